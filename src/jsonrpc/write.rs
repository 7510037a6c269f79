//! Appends JSON to a buffer, with no tree in between.

use std::io::Write;

use serde_json::{Map, Value};

pub(crate) trait WriteJson {
    fn write_json(&self, out: &mut Vec<u8>);
}

/// The members of an object that is being written.
pub(crate) struct Object<'a> {
    out: &'a mut Vec<u8>,
    is_empty: bool,
}

pub(crate) fn object(out: &mut Vec<u8>, members: impl FnOnce(&mut Object<'_>)) {
    out.push(b'{');
    members(&mut Object { out, is_empty: true });
    out.push(b'}');
}

pub(crate) fn array<T>(out: &mut Vec<u8>, items: impl IntoIterator<Item = T>, mut write: impl FnMut(T, &mut Vec<u8>)) {
    out.push(b'[');
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write(item, out);
    }
    out.push(b']');
}

/// A whole message: the `jsonrpc` member, then the others.
pub(crate) fn message(out: &mut Vec<u8>, members: impl FnOnce(&mut Object<'_>)) {
    out.extend_from_slice(br#"{"jsonrpc":"2.0""#);
    members(&mut Object { out, is_empty: false });
    out.push(b'}');
}

impl Object<'_> {
    /// Starts a member. The caller writes exactly one value to the buffer returned.
    pub(crate) fn key(&mut self, key: &str) -> &mut Vec<u8> {
        if !std::mem::take(&mut self.is_empty) {
            self.out.push(b',');
        }
        key.write_json(self.out);
        self.out.push(b':');
        self.out
    }

    pub(crate) fn field(&mut self, key: &str, value: &(impl WriteJson + ?Sized)) {
        value.write_json(self.key(key));
    }

    /// Leaves an absent member out: some clients void a whole result over a `null`.
    pub(crate) fn optional(&mut self, key: &str, value: Option<&(impl WriteJson + ?Sized)>) {
        if let Some(value) = value {
            self.field(key, value);
        }
    }

    pub(crate) fn object(&mut self, key: &str, members: impl FnOnce(&mut Object<'_>)) {
        object(self.key(key), members);
    }

    pub(crate) fn extend(&mut self, members: &Map<String, Value>) {
        for (key, value) in members {
            self.field(key, value);
        }
    }
}

impl WriteJson for str {
    fn write_json(&self, out: &mut Vec<u8>) {
        let mut rest = self.as_bytes();
        out.reserve(rest.len() + 2);
        out.push(b'"');
        loop {
            let (plain, special) = rest.split_at(plain_prefix_len(rest));
            out.extend_from_slice(plain);
            rest = match special {
                [] => break,
                [byte @ (b'"' | b'\\'), rest @ ..] => append(out, &[b'\\', *byte], rest),
                [b'\n', rest @ ..] => append(out, br"\n", rest),
                [b'\r', rest @ ..] => append(out, br"\r", rest),
                [b'\t', rest @ ..] => append(out, br"\t", rest),
                // JSON allows U+2028 and U+2029, but some clients split lines at them.
                [SEPARATOR_LEAD, 0x80, 0xA8, rest @ ..] => append(out, br"\u2028", rest),
                [SEPARATOR_LEAD, 0x80, 0xA9, rest @ ..] => append(out, br"\u2029", rest),
                [SEPARATOR_LEAD, rest @ ..] => append(out, &[SEPARATOR_LEAD], rest),
                [control, rest @ ..] => append(out, format!(r"\u{control:04x}").as_bytes(), rest),
            };
        }
        out.push(b'"');
    }
}

/// The first byte of U+2028 and U+2029 in UTF-8.
const SEPARATOR_LEAD: u8 = 0xE2;

#[inline(always)]
fn append<'a>(out: &mut Vec<u8>, bytes: &[u8], rest: &'a [u8]) -> &'a [u8] {
    out.extend_from_slice(bytes);
    rest
}

/// How many leading bytes surely need no escape. Looks at eight at a time: most of a reply is text.
#[inline(always)]
fn plain_prefix_len(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // Sets the top bit of the first byte below `bound`. Later bits may be wrong, and are not read.
    let below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word & (ONES << 7);
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let special = below(word, b' ') | equal(word, b'"') | equal(word, b'\\') | equal(word, SEPARATOR_LEAD);
        if special != 0 {
            return index * 8 + special.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + tail.iter().take_while(|byte| !matches!(**byte, ..b' ' | b'"' | b'\\' | SEPARATOR_LEAD)).count()
}

impl WriteJson for String {
    fn write_json(&self, out: &mut Vec<u8>) {
        self.as_str().write_json(out);
    }
}

impl WriteJson for bool {
    fn write_json(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(if *self { b"true" } else { b"false" });
    }
}

macro_rules! write_as_displayed {
    ($($number:ty),*) => {$(
        impl WriteJson for $number {
            fn write_json(&self, out: &mut Vec<u8>) {
                // Writing to a vector cannot fail.
                let _ = write!(out, "{self}");
            }
        }
    )*};
}

write_as_displayed!(i64, usize, serde_json::Number);

impl<T: WriteJson> WriteJson for [T] {
    fn write_json(&self, out: &mut Vec<u8>) {
        array(out, self, T::write_json);
    }
}

impl WriteJson for Map<String, Value> {
    fn write_json(&self, out: &mut Vec<u8>) {
        object(out, |members| members.extend(self));
    }
}

impl WriteJson for Value {
    fn write_json(&self, out: &mut Vec<u8>) {
        match self {
            Value::Null => out.extend_from_slice(b"null"),
            Value::Bool(flag) => flag.write_json(out),
            Value::Number(number) => number.write_json(out),
            Value::String(text) => text.write_json(out),
            Value::Array(items) => items.write_json(out),
            Value::Object(members) => members.write_json(out),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_survives_and_stays_on_one_line() {
        let alphabet: Vec<char> = "ab \"\\\n\r\t\0\x1f\x7f!#[é€\u{2027}\u{2028}\u{2029}😀".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..random.usize(..40)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let mut json = Vec::new();
            text.write_json(&mut json);
            let json = String::from_utf8(json).unwrap();
            assert!(!json.contains(['\n', '\r', '\u{2028}', '\u{2029}']), "{json:?}");
            assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
        }
    }
}
