//! Results on stdout; progress, notes and errors on stderr.

use std::fmt::Display;
use std::io::Write;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use drape_data::FileError;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// When the process began. Linux can tell how long it took to load its libraries.
pub static STARTED: LazyLock<Instant> = LazyLock::new(|| {
    const TICKS_PER_SECOND: f64 = 100.0;
    let number = |path: &str, skip: usize| {
        std::fs::read_to_string(path).ok()?.rsplit(')').next()?.split_whitespace().nth(skip)?.parse::<f64>().ok()
    };
    let age =
        number("/proc/uptime", 0).zip(number("/proc/self/stat", 19)).map(|(now, start)| now - start / TICKS_PER_SECOND);
    let age = age.filter(|age| (0.0..10.0).contains(age)).map_or(Duration::ZERO, Duration::from_secs_f64);
    Instant::now().checked_sub(age).unwrap_or_else(Instant::now)
});

/// Why a command did not finish.
#[derive(Debug)]
pub struct Failure(pub String);

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// Text from a file must not steer the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
}

/// Writes a line on stderr.
pub fn say(text: impl Display) {
    writeln!(std::io::stderr(), "{}", printable(text)).ok();
}

/// Tells of a guess or a loss.
pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

/// Writes a line on stdout. A reader that has had enough, such as `head`, is no failure.
pub fn print(text: impl Display) -> Result<(), Failure> {
    match writeln!(std::io::stdout(), "{}", printable(text)) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(FileError::new("stdout", error).into()),
        _ => Ok(()),
    }
}

/// Ends a command with its summary on stderr and, if asked, its JSON on stdout.
pub fn conclude(summary: impl Display, json: Option<serde_json::Value>) -> Result<(), Failure> {
    say(summary);
    json.map_or(Ok(()), print)
}

/// A time as JSON gives it, to the millisecond.
pub fn seconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e3).round() / 1e3
}

/// Shows what is being done, on a terminal, until it is dropped. With `steps` it is a bar.
pub fn progress(what: impl Display, steps: Option<u32>) -> ProgressBar {
    let template = if steps.is_some() { "{msg} {bar:30} {pos}/{len}, {eta} left" } else { "{spinner} {msg} {elapsed}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new(steps.unwrap_or(0).into()).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.set_message(printable(what));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}
