//! Keeps a text within its cap, and marks the cut.

use std::fmt::Write;

/// Collects at most `cap` bytes of a text from `offset` on. The rest is only counted, so a text
/// of any size costs no more memory than the cap.
pub struct Window {
    text: String,
    to_skip: usize,
    cap: usize,
    left_out: usize,
}

/// What a [`Window`] kept.
pub struct Capped {
    /// Ends in `…\n[truncated N bytes]` if anything was left out.
    pub text: String,
    pub is_cut: bool,
}

impl Window {
    pub fn new(offset: usize, cap: usize) -> Self {
        Self { text: String::new(), to_skip: offset, cap, left_out: 0 }
    }

    pub fn reserve(&mut self, bytes: usize) {
        self.text.reserve(bytes.min(self.cap));
    }

    pub fn push(&mut self, piece: &str) {
        if self.to_skip >= piece.len() {
            self.to_skip -= piece.len();
            return;
        }
        let piece = &piece[piece.floor_char_boundary(std::mem::take(&mut self.to_skip))..];
        let room = if self.left_out == 0 { self.cap - self.text.len() } else { 0 };
        let kept = piece.floor_char_boundary(room);
        self.text.push_str(&piece[..kept]);
        self.left_out = self.left_out.saturating_add(piece.len() - kept);
    }

    pub fn finish(mut self) -> Capped {
        if self.left_out > 0 {
            let _ = write!(self.text, "…\n[truncated {} bytes]", self.left_out);
        }
        Capped { text: self.text, is_cut: self.left_out > 0 }
    }
}

/// `text` within `cap` bytes, and the mark if it was cut.
pub fn cut(text: &str, cap: usize) -> String {
    let mut window = Window::new(0, cap);
    window.push(text);
    window.finish().text
}

/// `text` within `limit` characters, ending in `…` if it was shortened. For titles and descriptions.
pub fn shorten(text: &str, limit: usize) -> String {
    if text.len() <= limit || text.chars().nth(limit).is_none() {
        return text.to_owned();
    }
    let kept: String = text.chars().take(limit.saturating_sub(1)).collect();
    format!("{}…", kept.trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_on_a_character_and_counts_the_rest() {
        assert_eq!(cut("日本語", 9), "日本語");
        assert_eq!(cut("日本語", 8), "日本…\n[truncated 3 bytes]");
    }

    #[test]
    fn keeps_nothing_that_follows_a_cut() {
        let mut window = Window::new(2, 4);
        ["a", "bc日", "本", "d"].into_iter().for_each(|piece| window.push(piece));
        assert_eq!(window.finish().text, "c日…\n[truncated 4 bytes]");
    }
}
