//! Any text as a session's handle.

use super::handle::{Mark, Sent};
use crate::fuzz;

#[test]
fn only_a_handle_that_was_given_out_is_read() {
    let given = [0, 1, 3, 64].map(|count: usize| {
        let mut sent = Sent::default();
        sent.add(&Vec::from_iter((0..count).map(|id| Mark::new(&id.to_string(), "text"))));
        sent.to_handle("shop")
    });
    fuzz::run(&given, &["A", "AAAA", "=", "-", "_", "+", "/"], |bytes| {
        let text = String::from_utf8_lossy(bytes);
        let read = Sent::from_handle(&text, "shop").map(|sent| sent.to_handle("shop"));
        assert_eq!(read.as_ref(), given.iter().find(|handle| *handle == text.trim()));
        read.is_some()
    });
}
