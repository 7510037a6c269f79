//! A small mutation fuzzer, compiled into the tests of both the library and the binary. Start at [`run`].
//!
//! Its targets are the other modules named `fuzz`. Each runs the same few cases every time, or with
//! `PROMPTS_MCP_LONG=1` goes on from there for two minutes.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe, Location};
use std::time::{Duration, Instant};

use fastrand::Rng;

const QUICK_CASES: usize = 500;
const LONG_RUN: Duration = Duration::from_mins(2);
const MAX_INPUT_BYTES: usize = 4 << 10;
const MAX_CORPUS: usize = 256;
/// What trips any parser: line ends, marks, wide characters and large numbers.
const COMMON_TOKENS: [&str; 14] = [
    "\n",
    "\r\n",
    "\r",
    " ",
    "\t",
    "\0",
    "\\",
    "\"",
    "é",
    "😀",
    "\u{a0}",
    "\u{2028}",
    "\u{feff}",
    "18446744073709551616",
];

/// Feeds `check` the `seeds` and then mutations of them, into which it splices `tokens`.
///
/// `check` panics where an invariant breaks, and says whether the parser accepted the input.
/// Accepted inputs are mutated further, which leads deeper than the first syntax error.
#[track_caller]
pub fn run(seeds: &[impl AsRef<[u8]>], tokens: &[&str], check: impl Fn(&[u8]) -> bool) {
    let is_long = std::env::var_os("PROMPTS_MCP_LONG").is_some_and(|value| value == "1");
    let attempt = |input: &[u8]| panic::catch_unwind(AssertUnwindSafe(|| check(input))).ok();
    let tokens = [tokens, &COMMON_TOKENS].concat();
    let mut corpus: Vec<Vec<u8>> = seeds.iter().map(|seed| seed.as_ref().to_vec()).collect();
    let (mut random, start) = (Rng::with_seed(1), Instant::now());
    let (mut cases, mut accepted) = (0, 0);
    while cases < QUICK_CASES || (is_long && start.elapsed() < LONG_RUN) {
        let input = if cases < seeds.len() { corpus[cases].clone() } else { mutant(&corpus, &tokens, &mut random) };
        cases += 1;
        let Some(is_accepted) = attempt(&input) else {
            let input = shrink(input, |input| attempt(input).is_none());
            panic!("case {cases} fails, and shrinks to b\"{}\"", input.escape_ascii());
        };
        if is_accepted {
            accepted += 1;
            corpus.push(input);
        }
        if corpus.len() > seeds.len() + MAX_CORPUS {
            corpus.swap_remove(random.usize(seeds.len()..corpus.len()));
        }
    }
    assert!(accepted > 0, "no input was accepted, so the seeds are out of date");
    if is_long {
        // Unlike `eprintln!`, this shows for a test that passes.
        let line = format!("{}: {cases} cases, {accepted} accepted, {:.0?}\n", Location::caller(), start.elapsed());
        io::stderr().write_all(line.as_bytes()).unwrap();
    }
}

fn mutant(corpus: &[Vec<u8>], tokens: &[&str], random: &mut Rng) -> Vec<u8> {
    let mut input = corpus[random.usize(..corpus.len())].clone();
    for _ in 0..1 << random.u8(..3) {
        let token = tokens[random.usize(..tokens.len())].as_bytes();
        let donor = &corpus[random.usize(..corpus.len())];
        let (here, there) = (stretch(&input, random), stretch(donor, random));
        let before = here.start..here.start;
        let (place, new) = match random.u8(..12) {
            0..=3 => (before, token.to_vec()),
            4 | 5 => (here, token.to_vec()),
            6 => (here, Vec::new()),
            7 => (before, donor[there].to_vec()),
            8 => (here.start..input.len(), donor[there.start..].to_vec()),
            9 => (here.start..input.len().min(here.start + 1), vec![random.u8(..)]),
            10 => (before, input[here].repeat(random.usize(1..4))),
            _ => (before, token.repeat(1 << random.u8(..9))),
        };
        input.splice(place, new);
    }
    input.truncate(MAX_INPUT_BYTES);
    input
}

/// Some range of `bytes`, more often short than long.
fn stretch(bytes: &[u8], random: &mut Rng) -> std::ops::Range<usize> {
    let (start, longest) = (random.usize(..=bytes.len()), 1 << random.u8(..7));
    start..bytes.len().min(start + random.usize(1..=longest))
}

/// Drops ever smaller parts of `input`, as long as what is left still fails.
fn shrink(mut input: Vec<u8>, fails: impl Fn(&[u8]) -> bool) -> Vec<u8> {
    let mut size = input.len();
    while size > 0 {
        let mut at = 0;
        while at + size <= input.len() {
            let shorter = [&input[..at], &input[at + size..]].concat();
            if fails(&shorter) { input = shorter } else { at += size }
        }
        size /= 2;
    }
    input
}

#[test]
#[should_panic(expected = r#"shrinks to b"!""#)]
fn finds_and_shrinks_a_planted_fault() {
    run(&["some text"], &["!"], |input| {
        assert!(!input.contains(&b'!'));
        true
    });
}
