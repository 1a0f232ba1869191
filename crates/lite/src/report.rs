//! Prints what a command has to say. Results go to standard output. Progress, notes and errors go to standard error.

use std::fmt::{self, Display};
use std::io::{ErrorKind, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use drape_data::FileError;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// The time at which the process started. On Linux, that is before its shared libraries were loaded. Elsewhere it is
/// the time of first use, so a program should force it at the start of `main`.
pub static STARTED: LazyLock<Instant> = LazyLock::new(|| {
    let now = Instant::now();
    process_age().and_then(|age| now.checked_sub(age)).unwrap_or(now)
});

/// How long the process has been running, if Linux's `/proc` gives a plausible answer.
fn process_age() -> Option<Duration> {
    const TICKS_PER_SECOND: f64 = 100.0;
    /// The index of `starttime` among the fields that follow the program's name in `/proc/self/stat`.
    const START_TIME_FIELD: usize = 19;
    /// A greater age means that the two clocks differ, as they can in a container.
    const MAX_AGE_S: f64 = 10.0;

    let uptime_s: f64 = std::fs::read_to_string("/proc/uptime").ok()?.split_whitespace().next()?.parse().ok()?;
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    // The name is in brackets, and may itself contain spaces and brackets.
    let (_, after_name) = stat.rsplit_once(')')?;
    let start_ticks: f64 = after_name.split_whitespace().nth(START_TIME_FIELD)?.parse().ok()?;
    let age_s = uptime_s - start_ticks / TICKS_PER_SECOND;
    (0.0..MAX_AGE_S).contains(&age_s).then(|| Duration::from_secs_f64(age_s))
}

/// The message that says why a command failed. Any error converts into one with `?`.
#[derive(Debug)]
pub struct Failure(pub String);

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Replaces control characters, so that text from a file cannot send commands to the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{fffd}")
}

/// Writes a line to standard error.
pub fn say(text: impl Display) {
    writeln!(std::io::stderr(), "{}", printable(text)).ok();
}

/// Writes a note to standard error, about something that was assumed or left out.
pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

/// Writes a line to standard output. It is not an error if the reader has closed the pipe, as `head` does.
pub fn print(text: impl Display) -> Result<(), Failure> {
    match writeln!(std::io::stdout(), "{}", printable(text)) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(FileError::new("stdout", error).into()),
        _ => Ok(()),
    }
}

/// Ends a command by writing its `summary` to standard error, and its `json`, if there is any, to standard output.
pub fn print_outcome(summary: impl Display, json: Option<serde_json::Value>) -> Result<(), Failure> {
    say(summary);
    match json {
        Some(json) => print(json),
        None => Ok(()),
    }
}

/// A duration in seconds, rounded to the millisecond for JSON output.
pub fn seconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e3).round() / 1e3
}

/// Shows `message` on the terminal, if there is one, until the result is dropped. It comes with a progress bar if the
/// number of `steps` is known, and otherwise with a spinner.
pub fn progress(message: impl Display, steps: Option<u32>) -> ProgressBar {
    let template = if steps.is_some() { "{msg} {bar:30} {pos}/{len}, {eta} left" } else { "{spinner} {msg} {elapsed}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new(steps.unwrap_or(0).into()).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.set_message(printable(message));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}
