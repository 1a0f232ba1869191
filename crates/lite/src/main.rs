//! The `drape-lite` program.

use std::sync::LazyLock;

use clap::Parser;
use drape_lite::report::STARTED;
use drape_lite::{Command, Common, CpuOnly, run_to_exit, version};

/// It asks for large pages, and so spares most of the page faults of a large map.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Simplifies, checks and cleans maps, just as drape does.
#[derive(Parser)]
#[command(
    name = "drape-lite",
    version = version(),
    after_help = "\
A distance is in metres, or written like 2km, 30ft, 0.5% or 5permille of the map's width.
The exit status is 0 when done, 1 if `check` found faults, and 2 for bad input or usage."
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
