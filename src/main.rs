//! The `drape` program.

mod cli;

use std::sync::LazyLock;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches};
use drape_lite::report::{Failure, STARTED, print};
use drape_lite::{run_to_exit, version};

use crate::cli::args::{Cli, Command};
use crate::cli::backends::BackendFlag;

/// It asks for large pages, and so spares most of the page faults of a large map.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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

    let mut command = Cli::command().version(version());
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
    run_to_exit(&cli.common.shared, || run(&cli));
}

/// Returns the exit status.
fn run(Cli { command, window, common }: &Cli) -> Result<i32, Failure> {
    if matches!(command, None | Some(Command::Capture(_) | Command::Bench(_))) {
        cli::allocator::keep_freed_memory();
    }
    drape_data::cache::Cache::limit_mb_from_env().map_err(Failure)?;
    match command {
        None => cli::window::run(window, common)?,
        Some(Command::Render(args)) => cli::render::run(args, common)?,
        Some(Command::Capture(args)) => cli::capture::run(args, common)?,
        Some(Command::Bench(args)) => cli::bench::run(args, common)?,
        Some(Command::OnMaps(command)) => return command.run(&common.shared, &BackendFlag(common.backend)),
        Some(Command::Info { inputs, height_unit }) => cli::info::run(inputs, height_unit.clone(), common)?,
        Some(Command::Cache { action }) => cli::cache::run(*action, common)?,
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "drape", &mut script);
            print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(0)
}
