//! Finds the code in Markdown: fenced blocks, indented blocks and spans in backticks.

use std::collections::HashMap;
use std::ops::Range;

/// Ranges of a text, in order.
pub(super) struct Code(Vec<Range<usize>>);

impl Code {
    pub(super) fn find(text: &str, start: usize) -> Self {
        let mut code = Self(Vec::new());
        let (mut open_fence, mut in_list) = (None::<&str>, false);
        let mut paragraph = start..start;
        for line in text[start..].split_inclusive('\n') {
            let range = paragraph.end..paragraph.end + line.len();
            let is_indented = line.starts_with("    ") || line.starts_with('\t');
            let (content, is_item) = without_markers(line);
            let is_code = match (open_fence, fence(content)) {
                (Some(open), Some((close, ""))) if close.starts_with(open) && !is_item => {
                    open_fence = None;
                    true
                }
                (Some(_), _) => true,
                (None, Some((open, _))) => {
                    open_fence = Some(open);
                    true
                }
                (None, None) => is_indented && paragraph.is_empty() && !in_list,
            };
            if !is_code && !content.is_empty() {
                in_list = is_item || (in_list && (line.starts_with([' ', '\t']) || !paragraph.is_empty()));
            }
            if is_code || is_item || content.is_empty() {
                code.add_spans(text, paragraph.clone());
                paragraph.start = if is_code || content.is_empty() { range.end } else { range.start };
            }
            paragraph.end = range.end;
            if is_code {
                code.0.push(range);
            }
        }
        code.add_spans(text, paragraph);
        code
    }

    pub(super) fn contains(&self, at: usize) -> bool {
        self.0.get(self.0.partition_point(|range| range.end <= at)).is_some_and(|range| range.contains(&at))
    }

    /// A run of backticks opens a span if the paragraph has a later run as long.
    fn add_spans(&mut self, text: &str, paragraph: Range<usize>) {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for at in memchr::memchr_iter(b'`', text[paragraph.clone()].as_bytes()).map(|at| paragraph.start + at) {
            match runs.last_mut() {
                Some(run) if run.end == at => run.end += 1,
                _ => runs.push(at..at + 1),
            }
        }
        let last_of_length: HashMap<usize, usize> = runs.iter().map(|run| (run.len(), run.start)).collect();
        let mut runs = runs.into_iter();
        while let Some(open) = runs.next() {
            if last_of_length[&open.len()] > open.start
                && !text[..open.start].ends_with('\\')
                && let Some(close) = runs.find(|run| run.len() == open.len())
            {
                self.0.push(open.start..close.end);
            }
        }
    }
}

/// A line without its margin, quote marks and list marker, and whether it had a list marker.
fn without_markers(line: &str) -> (&str, bool) {
    let line = line.trim_start_matches([' ', '\t', '>']).trim_end();
    let numbered = line.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix(['.', ')']);
    let item = line.strip_prefix(['-', '*', '+']).or(numbered).filter(|rest| rest.starts_with(' '));
    (item.map_or(line, str::trim_start), item.is_some())
}

/// The fence that a line starts with, and the rest of the line.
fn fence(line: &str) -> Option<(&str, &str)> {
    let mark = line.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
    let (fence, rest) = line.split_at(line.len() - line.trim_start_matches(mark).len());
    (fence.len() >= 3 && !rest.contains('`')).then_some((fence, rest))
}
