//! Plays one transcript in a copy of the fixture workspace.
//!
//! Each `<` line waits for one line of output before anything more is sent. That is what makes a
//! replay deterministic, although the server may answer out of order.

use std::collections::VecDeque;
use std::sync::LazyLock;

use regex::{Regex, bytes};
use rustix::process::Signal;

use crate::harness::{Process, Workspace};

/// What happened, unmasked.
pub enum Event {
    Started,
    Sent(Vec<u8>),
    Received(String),
}

#[derive(Default)]
pub struct Recording {
    /// The transcript, with the `<` lines that the server really wrote.
    pub text: String,
    pub events: Vec<Event>,
}

pub fn play(transcript: &str) -> Recording {
    let mut player = Player {
        workspace: Workspace::fixture(),
        process: None,
        last_words: VecDeque::new(),
        recording: Recording::default(),
    };
    transcript.lines().for_each(|line| player.step(line));
    player.finish_session();
    player.recording
}

struct Player {
    workspace: Workspace,
    process: Option<Process>,
    /// What the server wrote after the end of its input.
    last_words: VecDeque<String>,
    recording: Recording,
}

impl Player {
    fn step(&mut self, line: &str) {
        let (marker, rest) = line.split_once(' ').unwrap_or((line, ""));
        match marker {
            "" | "#" => {}
            "$" => self.start(rest),
            ">" => self.send(rest),
            "<" => return self.receive(),
            "!" => self.act(rest),
            _ => panic!("a line must start with #, $, >, < or !: {line}"),
        }
        self.recording.text += &format!("{line}\n");
    }

    fn start(&mut self, args: &str) {
        self.finish_session();
        let args: Vec<_> = args.split_whitespace().collect();
        self.process = Some(Process::spawn(&mut self.workspace.command(&args)));
        self.recording.events.push(Event::Started);
    }

    fn send(&mut self, line: &str) {
        let bytes = expand(&line.replace("<<root>>", self.root()));
        self.running().write_line(&bytes);
        self.recording.events.push(Event::Sent(bytes));
    }

    fn receive(&mut self) {
        let line = match &mut self.process {
            Some(process) => Some(process.read_line()),
            None => self.last_words.pop_front(),
        };
        if let Some(line) = line {
            self.recording.text += &format!("< {}\n", mask(&line, self.root()));
            self.recording.events.push(Event::Received(line));
        }
    }

    fn act(&mut self, action: &str) {
        match action.splitn(3, ' ').collect::<Vec<_>>()[..] {
            ["close"] => self.close(),
            ["hangup"] => self.running().signal(Signal::HUP),
            ["write", path, text] => _ = self.workspace.write(path, expand(text)),
            _ => panic!("an action is close, hangup or write PATH TEXT: {action}"),
        }
    }

    fn close(&mut self) {
        if let Some(mut process) = self.process.take() {
            let output = process.feed("").exits(0);
            self.last_words = output.stdout.split_terminator('\n').map(String::from).collect();
        }
    }

    /// Records even what no `<` line asked for, so that a stray reply is a difference.
    fn finish_session(&mut self) {
        self.close();
        while !self.last_words.is_empty() {
            self.receive();
        }
    }

    fn running(&mut self) -> &mut Process {
        self.process.as_mut().expect("a `$` line must start the server first")
    }

    fn root(&self) -> &str {
        self.workspace.root.to_str().unwrap()
    }
}

/// Replaces `<<bytes HEX…>>` and `<<repeat COUNT TEXT>>`.
fn expand(line: &str) -> Vec<u8> {
    static ESCAPE: LazyLock<bytes::Regex> = LazyLock::new(|| bytes::Regex::new("<<(bytes|repeat) (.+?)>>").unwrap());
    let replace = |found: &bytes::Captures| -> Vec<u8> {
        let operands = str::from_utf8(&found[2]).unwrap();
        if &found[1] == b"bytes" {
            return operands.split(' ').map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect();
        }
        let (count, text) = operands.split_once(' ').expect("<<repeat COUNT TEXT>>");
        text.repeat(count.parse().unwrap()).into_bytes()
    };
    ESCAPE.replace_all(line.as_bytes(), replace).into_owned()
}

fn mask(line: &str, root: &str) -> String {
    // ISO 8601, also in the compact form that file names take.
    static TIME: LazyLock<Regex> = LazyLock::new(|| Regex::new("[0-9]{4}-?[0-9]{2}-?[0-9]{2}T[0-9:.-]+Z").unwrap());
    TIME.replace_all(&line.replace(root, "<<root>>"), "<<time>>").into_owned()
}

#[test]
fn escapes_expand_to_bytes() {
    assert_eq!(expand("<<bytes ef ff>>a<<repeat 3 []>>"), b"\xef\xffa[][][]");
}

#[test]
fn paths_and_clock_values_are_masked_but_revisions_are_not() {
    let line = "/w/a 2026-12-21T10:00:00.5Z state.20261221T100000Z 2025-11-25";
    assert_eq!(mask(line, "/w"), "<<root>>/a <<time>> state.<<time>> 2025-11-25");
}
