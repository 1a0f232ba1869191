//! Keeps GDAL off the network, whatever a file tells it to fetch.
//!
//! Inspecting a file cannot tell what GDAL will fetch for it: there are too many drivers, and too many ways to spell an
//! address. So every route to the network is closed instead:
//!
//! | Route | Closed by |
//! |---|---|
//! | GDAL's remote file systems, HTTP client and database drivers, and PROJ's grid downloads | [`gdal_clients`] |
//! | libcurl as other libraries use it, such as netCDF for OPeNDAP | [`curl`] |
//! | Any other, on Linux | `sockets` |
//!
//! [`rule`] holds the state, and explains the failures that result.

mod curl;
mod gdal_clients;
pub(crate) mod rule;
#[cfg(target_os = "linux")]
mod sockets;

pub use self::rule::keep_sockets_on_this_thread;

/// Restricts GDAL to local files. This holds for the whole process, and cannot be undone.
///
/// On Linux, each thread that reads a file also loses the right to open internet sockets, as do the threads and
/// programs that it starts.
///
/// # Safety
/// This changes environment variables, so no other thread may be running.
pub unsafe fn forbid_network() {
    crate::library::start();
    if !rule::is_allowed() {
        return;
    }
    rule::forbid();
    // SAFETY: the caller guarantees that no other thread is running.
    unsafe { curl::disable() };
    gdal_clients::disable();
    // The user may still allow the `world` tiles, which our own client fetches.
    #[cfg(feature = "web")]
    drape_web::reserve_thread();
}
