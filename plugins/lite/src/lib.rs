//! The commands that work on maps alone, which `drape` and `drape-lite` share. It needs GDAL, but no engine.
//!
//! The programs' flags and outputs are a stable interface, and this library is none.

mod args;
mod check;
mod process;
pub mod report;
mod simplify;
pub mod values;

pub use self::args::{Command, Common};
pub use self::process::{run_to_exit, version};
pub use self::simplify::{Backends, CpuOnly};
use crate::report::Failure;

impl Command {
    /// Returns the exit status.
    pub fn run(&self, common: &Common, backends: &dyn Backends) -> Result<i32, Failure> {
        match self {
            Self::Simplify(args) => simplify::run(args, common, backends).map(|()| 0),
            Self::Check(args) => check::run(args, common).map(i32::from),
        }
    }
}
