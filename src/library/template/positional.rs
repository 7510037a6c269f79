//! What `$1` needs: to be told from a price, and the words that fill it.

/// Words that make a price of the `$5` after them.
const PRICE_LEADS: [&str; 9] = ["cost", "costs", "costing", "price", "priced", "pay", "pays", "spend", "worth"];
/// Words that make a price of the `$5` before them.
const PRICE_TAILS: [&str; 7] = ["per", "thousand", "million", "billion", "trillion", "usd", "dollars"];
/// As in `$5/month`.
const UNITS: [&str; 13] = ["h", "hr", "hour", "day", "week", "mo", "month", "yr", "year", "seat", "user", "gb", "tb"];

/// Whether a dollar sign and one digit, between these texts, are part of an amount.
pub(super) fn is_amount(before: &str, after: &str) -> bool {
    let is_among = |word: Option<&str>, list: &[&str]| {
        word.is_some_and(|word| list.iter().any(|listed| listed.eq_ignore_ascii_case(word)))
    };
    let is_gap = |c: char| !c.is_ascii_alphabetic();
    let goes_on = match after.as_bytes() {
        [next, ..] if next.is_ascii_alphanumeric() => true,
        [b'.' | b',' | b'-', b'0'..=b'9', ..] | [b'-', b'$', b'0'..=b'9', b'0'..=b'9', ..] => true,
        [b'/', ..] => is_among(after[1..].split(|c| is_gap(c) && !matches!(c, '/' | '_' | '-')).next(), &UNITS),
        [b' ', ..] => is_among(after[1..].split(is_gap).next(), &PRICE_TAILS),
        _ => false,
    };
    goes_on
        || before.ends_with("US")
        || is_among(before.strip_suffix(' ').and_then(|before| before.rsplit(is_gap).next()), &PRICE_LEADS)
}

/// Splits as a shell would, but `#12` is a word, and with an unbalanced quote only spaces count.
pub(super) fn words(text: &str) -> Vec<String> {
    // `shlex` drops comments, so `#` passes through it as a byte that UTF-8 never has.
    const HASH: u8 = 0xFF;
    let swap = |bytes: &[u8], from, to| bytes.iter().map(|&byte| if byte == from { to } else { byte }).collect();
    let masked: Vec<u8> = swap(text.as_bytes(), b'#', HASH);
    match shlex::bytes::split(&masked) {
        Some(words) => words.iter().map(|word| String::from_utf8_lossy(&swap(word, HASH, b'#')).into_owned()).collect(),
        None => text.split_whitespace().map(str::to_owned).collect(),
    }
}
