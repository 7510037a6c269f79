//! Settings for the system's allocator.

/// glibc grows a thread's heap one page at a time, with a system call each, which slows a
/// load. Pages that are never used cost no memory.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "no safe crate wraps `mallopt`")]
pub fn tune() {
    // SAFETY: `mallopt` takes two integers, and no other thread has started.
    unsafe { libc::mallopt(libc::M_TOP_PAD, 1 << 20) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune() {}
