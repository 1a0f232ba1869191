//! The `drape` program: parses the command line and runs the command.

mod cli;

use std::sync::LazyLock;

use clap::CommandFactory;
use drape_lite::report::{Failure, STARTED, print};
use drape_lite::run_to_exit;

use crate::cli::args::{Cli, Command};
use crate::cli::backends::GpuBackend;

/// mimalloc asks the system for huge pages, which avoids most of the page faults of loading a large map.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    LazyLock::force(&STARTED);
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Without that folder, Mesa's device selection layer fails to find Wayland and prints a misleading error.
        #[expect(unsafe_code, reason = "the driver can only be configured through the environment")]
        // SAFETY: no other thread has started.
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1")
        };
    }
    let cli = Cli::parse_or_exit();
    run_to_exit(&cli.global.shared, || run(&cli));
}

/// Runs the command, and returns the exit status.
fn run(Cli { command, window, global }: &Cli) -> Result<i32, Failure> {
    let draws_many_frames = matches!(command, None | Some(Command::Capture(_) | Command::Bench(_)));
    if draws_many_frames {
        cli::allocator::keep_freed_memory();
    }
    // A malformed `DRAPE_CACHE_MB` is an error at once, rather than being ignored when the cache is first used.
    drape_data::cache::Cache::limit_mb_from_env().map_err(|error| Failure(error.to_string()))?;

    match command {
        None => cli::window::run(window, global)?,
        Some(Command::Render(args)) => cli::render::run(args, global)?,
        Some(Command::Capture(args)) => cli::capture::run(args, global)?,
        Some(Command::Bench(args)) => cli::bench::run(args, global)?,
        Some(Command::Lite(command)) => return command.run(&global.shared, &GpuBackend(global.backend)),
        Some(Command::Info(args)) => cli::info::run(args, global)?,
        Some(Command::Cache { action }) => cli::cache::run(*action, global)?,
        Some(Command::Completions { shell }) => print_completions(*shell)?,
    }
    Ok(0)
}

fn print_completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "drape", &mut script);
    print(String::from_utf8_lossy(&script))
}
