//! The commands that work on maps alone, which `drape` and `drape-lite` share. It needs GDAL, but no engine.
//!
//! The programs' flags and outputs are a stable interface, and this library is none.

mod args;
mod check;
mod clean;
mod control;
mod destination;
mod findings;
mod pipes;
mod process;
pub mod report;
mod simplify;
pub mod values;

pub use self::args::{Command, Common};
use self::pipes::Pipes;
pub use self::process::{run_to_exit, version};
use self::report::Failure;
pub use self::simplify::{Backends, CpuOnly};

impl Command {
    /// Returns the exit status.
    pub fn run(&self, common: &Common, backends: &dyn Backends) -> Result<i32, Failure> {
        let mut pipes = Pipes::default();
        let status = match self {
            Self::Simplify(args) => simplify::run(args, common, backends, &mut pipes).map(|()| 0),
            Self::Clean(args) => clean::run(args, common, &mut pipes).map(|()| 0),
            Self::Check(args) => check::run(args, common, &mut pipes).map(i32::from),
        };
        status.map_err(|failure| Failure(pipes.named(failure)))
    }
}
