//! Measures and reports frame times, for `drape capture` and `drape bench`.

mod chart;
mod frame;
mod run;
mod warm_up;

pub use self::chart::chart_svg;
pub use self::frame::{FrameRecord, plugin};
pub use self::run::Run;
pub use self::warm_up::{draw_first_frame, warm_up};
