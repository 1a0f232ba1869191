//! Keeps GDAL off the network, whatever a file tells it to fetch.
//!
//! Reading a file cannot tell where GDAL will go with it, so the ways out are closed instead:
//!
//! | Way out | Closed by |
//! |---|---|
//! | GDAL's remote file systems, its HTTP client, its database drivers, PROJ's grids | [`gdal_clients`] |
//! | libcurl, as other libraries use it, such as netCDF for OPeNDAP | [`curl`] |
//! | Any other, on Linux | [`sockets`] |
//!
//! This module looks at names only to explain a failure that has already happened.

mod curl;
mod gdal_clients;
#[cfg(target_os = "linux")]
mod sockets;

use std::cell::Cell;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use drape_data::names_server;

use crate::error::Cause;
use crate::{address, library};

static FORBIDDEN: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Whether this thread has lost its sockets already, or is to keep them.
    static IS_SETTLED: Cell<bool> = const { Cell::new(false) };
}

const REFUSAL: &str = "names a network address; pass --allow-network to let drape fetch it";

/// From now on, GDAL reads local files only. It holds for the whole process, and cannot be undone. On Linux, a thread
/// that reads a file loses the right to open internet sockets, as do the threads and programs that it starts.
///
/// # Safety
/// It changes the environment, so no other thread may be running.
pub unsafe fn forbid_network() {
    library::start();
    if FORBIDDEN.swap(true, Relaxed) {
        return;
    }
    // SAFETY: the caller's promise.
    unsafe { curl::disable() };
    gdal_clients::disable();
    #[cfg(feature = "web")]
    drape_web::reserve_thread();
}

/// Lets this thread go on opening sockets under [`forbid_network`], as one must that talks to a display over TCP. Call it
/// before the thread reads any file.
pub fn keep_sockets_on_this_thread() {
    IS_SETTLED.set(true);
}

/// Takes its internet sockets from a thread that is about to call GDAL, if the network is forbidden.
pub(crate) fn guard_thread() {
    if !is_allowed() && !IS_SETTLED.replace(true) {
        #[cfg(target_os = "linux")]
        sockets::deny_to_this_thread();
    }
}

/// Whether addresses may be fetched.
pub(crate) fn is_allowed() -> bool {
    !FORBIDDEN.load(Relaxed)
}

/// Refuses the address of a server at once, if the network is forbidden.
pub(crate) fn screen(address: &Path) -> Result<(), Cause> {
    if !is_allowed() && address::is_remote(address) { Err(REFUSAL.into()) } else { Ok(()) }
}

/// Whether `failure` is one that [`explain`] has put down to the network being forbidden.
pub(crate) fn is_refusal(failure: &str) -> bool {
    failure == REFUSAL
}

/// Gives the real cause of a failure that comes of the network being forbidden. GDAL says that the source is missing.
pub(crate) fn explain(failure: String) -> String {
    const NOT_OPENED: [&str; 5] = ["No such file", "not recognized as", "does not exist", "to open", "not open"];
    if is_allowed() {
        return failure;
    }
    let is_not_opened = NOT_OPENED.iter().any(|phrase| failure.contains(phrase));
    let is_refused =
        failure.contains(REFUSAL) || (is_not_opened && (names_server(&failure) || names_service(&failure)));
    if is_refused { REFUSAL.to_owned() } else { failure }
}

/// Whether the file that GDAL quotes in `failure` describes a web map service, whose driver we took away.
fn names_service(failure: &str) -> bool {
    const ROOTS: [&str; 5] = ["<GDAL_WMS", "WMS_Capabilities", "<WMT_MS_Capabilities", "<WMS_Tile_Service", "<TileMap"];
    let Some((name, _)) = failure.split_once('`').and_then(|(_, quoted)| quoted.split_once("' not recognized")) else {
        return false;
    };
    let mut head = Vec::new();
    let read =
        library::quietly(|| Ok::<_, Cause>(address::reader(Path::new(name))?.take(1024).read_to_end(&mut head)?));
    read.is_ok() && ROOTS.iter().any(|root| String::from_utf8_lossy(&head).contains(root))
}
