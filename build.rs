//! Links the functions that a running server needs side by side.
//!
//! Linux maps a program's code 64 KiB at a time, so scattered functions make most of it resident.
//! `scripts/order-functions` writes the list. A stale one costs memory and nothing else.

use std::env;

const ORDER: &str = "resources/function-order.ld";

fn main() {
    println!("cargo::rerun-if-changed={ORDER}");
    let var = |name| env::var(name).unwrap_or_default();
    // The default linkers read the list. Some that a user may have chosen, such as mold, cannot.
    let has_own_linker = !var("RUSTC_LINKER").is_empty()
        || !var("MOLD_PATH").is_empty()
        || ["linker", "fuse-ld"].iter().any(|flag| var("CARGO_ENCODED_RUSTFLAGS").contains(flag));
    if var("CARGO_CFG_TARGET_OS") == "linux" && var("PROFILE") == "release" && !has_own_linker {
        println!("cargo::rustc-link-arg-bins=-T{}/{ORDER}", var("CARGO_MANIFEST_DIR"));
    }
}
