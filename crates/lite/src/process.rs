//! Starts and ends the process in the same way for both programs.

use std::io::Write;

use crate::args::Common;
use crate::report::{Failure, say};

const EXIT_BAD_INPUT: i32 = 2;
/// The status that shells use for a process that was stopped with Ctrl-C.
const EXIT_INTERRUPTED: i32 = 130;

/// The text that `--version` prints after the program's name.
pub fn version() -> &'static str {
    format!("{} (GDAL {})", env!("CARGO_PKG_VERSION"), drape_gdal::gdal_version()).leak()
}

/// Runs `command`, prints its error if it fails, and exits with its status. No unfinished output is left behind.
///
/// This changes the process's environment, so it must be called before any thread is started.
pub fn run_to_exit(common: &Common, command: impl FnOnce() -> Result<i32, Failure>) -> ! {
    drape_data::option_names::spell_as_flags();
    if !common.allow_network {
        #[expect(unsafe_code, reason = "libcurl is configured through the environment")]
        // SAFETY: the programs call this before they start any thread.
        unsafe {
            drape_gdal::forbid_network()
        };
    }
    // If the handler cannot be installed, the worst that an interrupt can do is to leave a hidden, unfinished file.
    ctrlc::set_handler(|| drape_gdal::abandon_outputs(EXIT_INTERRUPTED)).ok();
    let status = command().unwrap_or_else(|failure| {
        say(format_args!("error: {failure}"));
        EXIT_BAD_INPUT
    });
    std::io::stdout().flush().ok();
    // This exits, after removing any output that the command did not finish.
    drape_gdal::abandon_outputs(status);
}
