//! Weighs a document with its aliases expanded, without building it.
//!
//! The parser counts how often aliases are followed, but not how much each one repeats.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};

/// What each value weighs, besides its text.
const VALUE_BYTES: usize = 8;

/// False for a text that is not YAML, which is the parser's to report.
pub(super) fn grows_by_more_than(text: &str, bytes: usize) -> bool {
    // Without aliases, there is at most one value for each byte.
    let mut scale = Scale { weight: 0, limit: (text.len() + 1) * (VALUE_BYTES + 1) + bytes };
    scale.deserialize(serde_yaml::Deserializer::from_str(text)).is_err() && scale.weight > scale.limit
}

struct Scale {
    weight: usize,
    limit: usize,
}

impl Scale {
    fn add<E: de::Error>(&mut self, bytes: usize) -> Result<(), E> {
        self.weight += bytes;
        if self.weight > self.limit { Err(E::custom("too heavy")) } else { Ok(()) }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Scale {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        self.add(VALUE_BYTES)?;
        value.deserialize_any(self)
    }
}

macro_rules! weightless {
    ($($visit:ident($($kind:ty)?)),*) => {
        $(fn $visit<E>(self $(, _: $kind)?) -> Result<(), E> {
            Ok(())
        })*
    };
}

impl<'de> Visitor<'de> for &mut Scale {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    weightless! {
        visit_unit(), visit_none(), visit_bool(bool), visit_f64(f64),
        visit_i64(i64), visit_u64(u64), visit_i128(i128), visit_u128(u128)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.add(text.len())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(&mut *self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while members.next_key_seed(&mut *self)?.is_some() {
            members.next_value_seed(&mut *self)?;
        }
        Ok(())
    }

    /// A value with a `!tag`.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        let ((), value) = tagged.variant_seed(&mut *self)?;
        value.newtype_variant_seed(self)
    }
}
