//! The `drape-lite` program.

use std::sync::LazyLock;

use clap::Parser;
use drape_lite::report::STARTED;
use drape_lite::{Command, Common, CpuOnly, run_to_exit, version};

/// mimalloc uses large pages, which avoids most of the page faults that a large map would cause.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Simplifies, checks and cleans maps. These are the same commands as drape's, without its renderer.
#[derive(Parser)]
#[command(
    name = "drape-lite",
    version = version(),
    after_help = "\
A distance D is in metres on the ground. It may also have a unit, as in 2km or 30ft, or be a
fraction of the map's width, as in 0.5% or 5permille.

The exit status is 0 on success, 1 if `check` found faults, and 2 for bad input or usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

fn main() {
    LazyLock::force(&STARTED);
    let Cli { command, common } = Cli::parse();
    run_to_exit(&common, || command.run(&common, &CpuOnly));
}
