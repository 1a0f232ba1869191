//! The `drape` program.

mod cli;

use std::io::Write;
use std::sync::LazyLock;

use clap::{CommandFactory, FromArgMatches};

use crate::cli::args::{Cli, Command};
use crate::cli::report::{Failure, STARTED, say};

fn main() {
    LazyLock::force(&STARTED);
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Mesa's device selector would look for Wayland, and print an error that is none.
        #[expect(unsafe_code, reason = "the driver reads only the environment")]
        // SAFETY: no other thread has started.
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1")
        };
    }
    let version = format!("{} (GDAL {})", env!("CARGO_PKG_VERSION"), drape_gis::gdal_version());
    let matches = Cli::command().version(&*version.leak()).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    // Without the handler an interrupt only leaves a hidden draft behind.
    ctrlc::set_handler(|| drape_gis::abandon_outputs(130)).ok();
    if !cli.common.allow_network {
        drape_gis::forbid_network();
    }
    let status = run(cli).unwrap_or_else(|failure| {
        say(format_args!("error: {failure}"));
        2
    });
    std::io::stdout().flush().ok();
    drape_gis::abandon_outputs(status);
}

/// Returns the exit status.
fn run(Cli { command, window, common }: Cli) -> Result<i32, Failure> {
    match command {
        None => cli::window::run(&window, &common)?,
        Some(Command::Render(args)) => cli::render::run(&args, &common)?,
        Some(Command::Capture(args)) => cli::capture::run(&args, &common)?,
        Some(Command::Simplify(args)) => cli::simplify::run(&args, &common)?,
        Some(Command::Check(args)) => return cli::check::run(&args, &common).map(i32::from),
        Some(Command::Info { inputs, height_unit }) => cli::info::run(&inputs, height_unit, &common)?,
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "drape", &mut script);
            cli::report::print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(0)
}
