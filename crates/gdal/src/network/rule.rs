//! Whether the network is forbidden, and the message for a file that needs it.

use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use drape_data::names_server;
use drape_data::option_names::ALLOW_NETWORK;

static IS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// False once this thread has lost its sockets, or has been exempted from that.
    static NEEDS_GUARD: Cell<bool> = const { Cell::new(true) };
}

/// Whether files and addresses may be fetched from servers.
pub(crate) fn is_allowed() -> bool {
    !IS_FORBIDDEN.load(Relaxed)
}

pub(super) fn forbid() {
    IS_FORBIDDEN.store(true, Relaxed);
}

/// Exempts the calling thread from losing its sockets under [`forbid_network`](crate::forbid_network).
///
/// A thread that talks to a display over TCP needs this. Call it before the thread reads any file.
pub fn keep_sockets_on_this_thread() {
    NEEDS_GUARD.set(false);
}

/// Denies internet sockets to the calling thread if the network is forbidden. Call it before the thread uses GDAL.
pub(crate) fn guard_this_thread() {
    if !is_allowed() && NEEDS_GUARD.replace(false) {
        #[cfg(target_os = "linux")]
        super::sockets::deny_to_this_thread();
    }
}

/// The error message for a file that needs the network while that is forbidden.
pub(crate) fn refusal() -> String {
    format!("names a network address; pass {ALLOW_NETWORK} to let drape fetch it")
}

/// Returns the [`refusal`] if that is the real cause of `failure`, and otherwise `failure` itself.
///
/// When GDAL is refused a source, it reports that the source is missing or in an unknown format. Recognising those
/// messages only improves the error. The rule itself does not depend on it.
pub(crate) fn explain_failure(failure: String) -> String {
    const OPEN_FAILURES: [&str; 5] = ["No such file", "not recognized as", "does not exist", "to open", "not open"];
    if is_allowed() {
        return failure;
    }
    let refusal = refusal();
    let could_not_open = OPEN_FAILURES.iter().any(|phrase| failure.contains(phrase));
    let was_refused =
        failure.contains(&refusal) || (could_not_open && (names_server(&failure) || quotes_web_service(&failure)));
    if was_refused { refusal } else { failure }
}

/// Whether the file that GDAL quotes in `failure` describes a web map service, whose driver has been removed.
fn quotes_web_service(failure: &str) -> bool {
    const ROOT_ELEMENTS: [&str; 5] =
        ["<GDAL_WMS", "WMS_Capabilities", "<WMT_MS_Capabilities", "<WMS_Tile_Service", "<TileMap"];
    let Some((path, _)) = failure.split_once('`').and_then(|(_, quoted)| quoted.split_once("' not recognized")) else {
        return false;
    };
    let mut head = Vec::new();
    if File::open(path).and_then(|file| file.take(1024).read_to_end(&mut head)).is_err() {
        return false;
    }
    let head = String::from_utf8_lossy(&head);
    ROOT_ELEMENTS.iter().any(|root| head.contains(root))
}
