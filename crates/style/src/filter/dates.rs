//! Compares texts that spell dates, so that different spellings of one date are equal.

use std::cmp::Ordering;

use chrono::format::{Parsed, StrftimeItems, parse};
use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

/// A date and a time of day. A date alone means its midnight, as in QGIS and GDAL.
struct Moment {
    local: NaiveDateTime,
    /// The offset of the time zone from UTC, if the text names one.
    offset: Option<TimeDelta>,
}

/// Returns whether `text` starts with a four-digit year and a separator. This cheap test spares other text the parser.
fn starts_with_year(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'-' | b'/', ..])
}

/// Returns whether the month and the day of a date have two digits each.
fn is_padded(date: &str) -> bool {
    matches!(date.as_bytes(), [_, _, _, _, _, _, _, b'-' | b'/', _, b'0'..=b'9', ..])
}

impl Moment {
    /// Reads ISO 8601, also with slashes in the date or a space before the time.
    fn parse(text: &str) -> Option<Self> {
        let date_formats = ["%Y-%m-%d", "%Y/%m/%d"];
        let (date, rest) = date_formats.iter().find_map(|format| NaiveDate::parse_and_remainder(text, format).ok())?;
        if rest.is_empty() {
            return Some(Self { local: date.and_time(NaiveTime::MIN), offset: None });
        }
        let rest = rest.strip_prefix(['T', ' '])?;
        let time_formats = ["%H:%M:%S%.f", "%H:%M"];
        let (time, zone) = time_formats.iter().find_map(|format| NaiveTime::parse_and_remainder(rest, format).ok())?;
        let mut parsed = Parsed::new();
        if !zone.is_empty() {
            parse(&mut parsed, zone, StrftimeItems::new("%#z")).ok()?;
        }
        let offset = parsed.offset().map(|seconds| TimeDelta::seconds(seconds.into()));
        Some(Self { local: date.and_time(time), offset })
    }
}

/// Returns the order in time of two texts, or `None` unless both are dates.
///
/// If both name a time zone they are compared as instants, and otherwise by their local times.
pub fn compare_dates(a: &str, b: &str) -> Option<Ordering> {
    // Two codes such as `1204-3-1` are not dates.
    if !(starts_with_year(a) && starts_with_year(b) && (is_padded(a) || is_padded(b))) {
        return None;
    }
    let a = Moment::parse(a)?;
    let b = Moment::parse(b)?;
    let zone_difference = a.offset.zip(b.offset).map_or(TimeDelta::zero(), |(a, b)| a - b);
    Some((a.local - b.local).cmp(&zone_difference))
}
