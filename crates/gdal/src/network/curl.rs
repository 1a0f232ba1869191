//! Disables libcurl in every library that uses it, by setting a proxy that it rejects before it looks up any host.
//!
//! Our own tile client must still find the user's real proxy, and so must a second drape that this one starts. That
//! client prefers `ALL_PROXY` and `NO_PROXY`, whereas libcurl prefers the lower-case variables. So the user's settings
//! are copied to the former, and the latter are overwritten.

use std::env::{set_var, var_os};

/// A proxy whose scheme neither client knows. libcurl fails on it, and our client skips it.
const UNUSABLE_PROXY: &str = "forbidden://proxy.invalid";

/// The variables that name a proxy, in the order in which our client reads them.
const PROXY_VARIABLES: [&str; 6] = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/// The variables that list hosts to reach without the proxy, in the order in which our client reads them.
const NO_PROXY_VARIABLES: [&str; 2] = ["NO_PROXY", "no_proxy"];

/// Makes every later request through libcurl fail.
///
/// # Safety
/// No other thread may be running.
pub(super) unsafe fn disable() {
    // SAFETY: the caller guarantees that no other thread reads the environment.
    unsafe {
        for names in [&PROXY_VARIABLES[..], &NO_PROXY_VARIABLES] {
            if let Some(users_value) = names.iter().filter_map(var_os).find(|value| !value.is_empty()) {
                set_var(names[0], users_value);
            }
        }
        for name in ["http_proxy", "https_proxy", "ftp_proxy"] {
            set_var(name, UNUSABLE_PROXY);
        }
        // libcurl would treat an empty list as unset, and read `NO_PROXY` instead.
        set_var("no_proxy", "none.invalid");
    }
}
