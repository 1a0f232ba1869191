//! Measures and reports frame times, for `drape capture` and `drape bench`.

mod chart;
mod run;
mod warm_up;

pub use self::chart::chart;
pub use self::run::{Run, add_stopwatch, measure};
pub use self::warm_up::{draw_first_frame, finished_run, warm_up};
