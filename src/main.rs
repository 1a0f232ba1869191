//! The `drape` program.

mod cli;

use std::io::Write;
use std::sync::LazyLock;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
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
    let mut command = Cli::command().version(&*version.leak());
    let matches = command.get_matches_mut();
    let is_misplaced = |flag: &&clap::Arg| {
        !flag.is_global_set()
            && matches.ids().any(|id| id == flag.get_id())
            && matches.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine)
    };
    let misplaced = command.get_arguments().find(is_misplaced).map(ToString::to_string);
    if let Some((name, flag)) = matches.subcommand_name().zip(misplaced) {
        command.error(ErrorKind::ArgumentConflict, format!("{flag} belongs after `{name}`")).exit();
    }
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
    if matches!(command, None | Some(Command::Capture(_))) {
        cli::allocator::keep_freed_memory();
    }
    drape_gis::Cache::named_limit_mb().map_err(Failure::Other)?;
    match command {
        None => cli::window::run(&window, &common)?,
        Some(Command::Render(args)) => cli::render::run(&args, &common)?,
        Some(Command::Capture(args)) => cli::capture::run(&args, &common)?,
        Some(Command::Simplify(args)) => cli::simplify::run(&args, &common)?,
        Some(Command::Check(args)) => return cli::check::run(&args, &common).map(i32::from),
        Some(Command::Info { inputs, height_unit }) => cli::info::run(&inputs, height_unit, &common)?,
        Some(Command::Cache { action }) => cli::cache::run(action, &common)?,
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "drape", &mut script);
            cli::report::print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(0)
}
