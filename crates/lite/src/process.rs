//! How a program starts and ends.

use std::io::Write;

use crate::Common;
use crate::report::{Failure, say};

const BAD_INPUT: i32 = 2;
const INTERRUPTED: i32 = 130;

/// What `--version` prints after the program's name.
pub fn version() -> &'static str {
    format!("{} (GDAL {})", env!("CARGO_PKG_VERSION"), drape_gdal::gdal_version()).leak()
}

/// Runs `command`, prints its failure if it has one, and exits with its status. No draft of an output stays behind.
/// Call it before any thread is started.
pub fn run_to_exit(common: &Common, command: impl FnOnce() -> Result<i32, Failure>) -> ! {
    drape_data::option_names::spell_as_flags();
    if !common.allow_network {
        #[expect(unsafe_code, reason = "libcurl is configured through the environment")]
        // SAFETY: the programs call this before they start any thread.
        unsafe {
            drape_gdal::forbid_network()
        };
    }
    // Without the handler an interrupt only leaves a hidden draft behind.
    ctrlc::set_handler(|| drape_gdal::abandon_outputs(INTERRUPTED)).ok();
    let status = command().unwrap_or_else(|failure| {
        say(format_args!("error: {failure}"));
        BAD_INPUT
    });
    std::io::stdout().flush().ok();
    drape_gdal::abandon_outputs(status);
}
