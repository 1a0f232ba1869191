//! A setting of the C library's allocator, for commands that draw frame after frame.

/// Lets freed memory stay with the process, up to a limit. A software rasteriser frees its bins after every pass, and
/// by default glibc may hand them back each time. Faulting them in again then takes a fifth of the frame.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // Setting the first stops glibc from raising the second as it goes, so that is set to where it would end.
    for (setting, bytes) in [(libc::M_TRIM_THRESHOLD, 128 << 20), (libc::M_MMAP_THRESHOLD, 32 << 20)] {
        #[expect(unsafe_code, reason = "the allocator has no other switch at run time")]
        // SAFETY: it takes two numbers, and locks the allocator while it sets them.
        unsafe {
            libc::mallopt(setting, bytes);
        }
    }
}
