//! Collects the errors and warnings that GDAL logs, separately for each thread.
//!
//! Many drivers report a problem, such as a truncated file, only through the log, and still return success. So callers
//! check [`take_failure`] after they have read or written.

use std::cell::RefCell;

use drape_data::format_count;
use gdal::errors::CplErrType;

use crate::network::rule;

/// The most kinds of warning that are kept. Further kinds are counted with the last, so that memory stays bounded.
const MAX_WARNING_KINDS: usize = 200;

/// Parts of warnings that are not worth a note. An older GDAL gives the first for every newer GeoPackage, although it
/// reads those well. The second is a fault that `check` reports itself.
const IGNORED_WARNINGS: [&str; 2] = ["may only be partially supported", "Non closed ring detected"];

thread_local! {
    static FIRST_FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<WarningKind>> = const { RefCell::new(Vec::new()) };
}

/// A group of warnings that differ only in their numbers and quoted values.
struct WarningKind {
    first_message: String,
    /// The message without its digits and quoted values.
    pattern: String,
    count: usize,
}

/// GDAL's error handler.
pub(super) fn on_message(class: CplErrType, _code: i32, message: &str) {
    match class {
        CplErrType::Failure | CplErrType::Fatal => record_failure(message.trim()),
        CplErrType::Warning => WARNINGS.with_borrow_mut(|warnings| add_warning(warnings, message.trim())),
        _ => {}
    }
}

fn add_warning(warnings: &mut Vec<WarningKind>, message: &str) {
    if IGNORED_WARNINGS.iter().any(|ignored| message.contains(ignored)) {
        return;
    }
    let message = message.split(" This warning will not").next().unwrap_or(message);
    let outside_quotes = message.split('\'').step_by(2).flat_map(str::chars);
    let pattern: String = outside_quotes.filter(|character| !character.is_ascii_digit()).collect();
    let index = warnings.iter().position(|kind| kind.pattern == pattern).unwrap_or(MAX_WARNING_KINDS - 1);
    match warnings.get_mut(index) {
        Some(kind) => kind.count += 1,
        None => warnings.push(WarningKind { first_message: message.to_owned(), pattern, count: 1 }),
    }
}

/// Stores `message` for [`take_failure`], unless an earlier failure is still stored.
pub(crate) fn record_failure(message: &str) {
    FIRST_FAILURE.with_borrow_mut(|failure| {
        failure.get_or_insert_with(|| message.to_owned());
    });
}

/// Returns and clears the first error that GDAL has logged on this thread since the last call.
pub(crate) fn take_failure() -> Option<String> {
    FIRST_FAILURE.take().map(rule::explain_failure)
}

/// Returns and clears the warnings that GDAL has logged on this thread, with one line for each kind.
pub(crate) fn take_warnings() -> Vec<String> {
    let describe = |WarningKind { first_message, count, .. }| match count {
        1 => first_message,
        _ => format!("{first_message} (and {} more like it)", format_count(count - 1)),
    };
    WARNINGS.take().into_iter().map(describe).collect()
}

/// Runs `attempt`, and discards the errors and warnings that GDAL logs meanwhile. Earlier ones are kept.
pub(crate) fn quietly<T>(attempt: impl FnOnce() -> T) -> T {
    let earlier_failure = FIRST_FAILURE.take();
    let earlier_warnings = WARNINGS.take();
    let value = attempt();
    FIRST_FAILURE.set(earlier_failure);
    WARNINGS.set(earlier_warnings);
    value
}
