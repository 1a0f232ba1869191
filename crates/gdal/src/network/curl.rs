//! Stops libcurl in every library that uses it, by giving it a proxy that it rejects before it looks up any host.
//!
//! Our own tile client must still find the user's proxy, as must a second drape that this one starts. It reads
//! `ALL_PROXY` and `NO_PROXY` first, and libcurl reads them last. So the user's settings move there.

use std::env::{set_var, var_os};

/// Neither libcurl nor our client knows this scheme. The first fails, and the second passes over it.
const UNUSABLE_PROXY: &str = "forbidden://proxy.invalid";
/// In the order in which our client reads them.
const PROXY_VARIABLES: [&str; 6] = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
const EXCEPTION_VARIABLES: [&str; 2] = ["NO_PROXY", "no_proxy"];

/// # Safety
/// No other thread may be running.
pub(super) unsafe fn disable() {
    // SAFETY: the caller's promise.
    unsafe {
        for names in [&PROXY_VARIABLES[..], &EXCEPTION_VARIABLES] {
            if let Some(value) = names.iter().filter_map(var_os).find(|value| !value.is_empty()) {
                set_var(names[0], value);
            }
        }
        for name in ["http_proxy", "https_proxy", "ftp_proxy"] {
            set_var(name, UNUSABLE_PROXY);
        }
        // An empty list would count as unset.
        set_var("no_proxy", "none.invalid");
    }
}
