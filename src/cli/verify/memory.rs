//! Gives freed memory back to the system. A memory limit is on the whole process, so what one proof or check has
//! freed must not count against the next.

/// Call it before each proof and each check.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(super) fn release() {
    /// The most that a thread's heap keeps free at its end, where `malloc_trim` does not reach. By default it
    /// grows to 64 MiB.
    const KEPT_BYTES: libc::c_int = 4 << 20;
    /// Setting the above stops this threshold from adapting, so it gets the value that it would grow to.
    const LEAST_MAPPED_BYTES: libc::c_int = 32 << 20;
    static CONFIGURED: std::sync::Once = std::sync::Once::new();
    // SAFETY: these take no pointers, and the first call comes before any search has started its threads.
    unsafe {
        CONFIGURED.call_once(|| {
            libc::mallopt(libc::M_TRIM_THRESHOLD, KEPT_BYTES);
            libc::mallopt(libc::M_MMAP_THRESHOLD, LEAST_MAPPED_BYTES);
        });
        libc::malloc_trim(0);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn release() {}
