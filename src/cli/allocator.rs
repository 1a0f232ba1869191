//! Tunes the C library's allocator, which graphics drivers use, for commands that draw many frames.

/// Makes glibc keep up to 128 MB of freed memory instead of returning it to the system. Does nothing elsewhere.
///
/// A software rasteriser frees its bins after every pass. By default glibc may return them each time, and faulting them
/// back in then takes a fifth of the frame.
pub fn keep_freed_memory() {
    // Setting the trim threshold stops glibc from raising the mmap threshold by itself. So that is set too, to the
    // highest value that glibc would have reached.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_TRIM_THRESHOLD, 128 << 20), (libc::M_MMAP_THRESHOLD, 32 << 20)] {
        #[expect(unsafe_code, reason = "`mallopt` is the only way to configure the allocator at run time")]
        // SAFETY: `mallopt` takes two integers, and locks the allocator while it applies them.
        unsafe {
            libc::mallopt(parameter, bytes);
        }
    }
}
