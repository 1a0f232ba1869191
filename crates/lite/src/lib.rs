//! The commands `simplify`, `clean` and `check`, which the programs `drape` and `drape-lite` share. They need GDAL, but
//! no engine.
//!
//! A program parses a [`Command`] and the [`Common`] flags with clap, and passes [`Command::run`] to [`run_to_exit`].
//!
//! The programs' flags and outputs are a stable interface. This library's API is not.

mod args;
mod check;
mod clean;
mod control_points;
mod destination;
mod findings;
mod pipes;
mod process;
mod reading;
pub mod report;
mod simplify;
pub mod values;

pub use self::args::{Command, Common};
use self::pipes::Pipes;
pub use self::process::{run_to_exit, version};
use self::report::Failure;
pub use self::simplify::{Backends, CpuOnly};

impl Command {
    /// Runs the command, and returns its exit status: 1 if `check` found faults, and otherwise 0.
    pub fn run(&self, common: &Common, backends: &dyn Backends) -> Result<i32, Failure> {
        let mut pipes = Pipes::default();
        let status = match self {
            Self::Simplify(args) => simplify::run(args, common, backends, &mut pipes).map(|()| 0),
            Self::Clean(args) => clean::run(args, common, &mut pipes).map(|()| 0),
            Self::Check(args) => check::run(args, common, &mut pipes).map(i32::from),
        };
        status.map_err(|failure| Failure(pipes.with_pipe_names(failure)))
    }
}
