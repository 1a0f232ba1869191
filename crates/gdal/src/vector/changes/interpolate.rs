//! Interpolates numbers and times that are written as text, for a new vertex between two old ones.

use chrono::{NaiveDateTime, TimeDelta};

use crate::vector::ogr::format_exact;

/// The number or the time that is `fraction` of the way from `start` to `end`. Two whole numbers give a whole number.
///
/// Returns `None` for any other text, and for times in different zones.
pub(crate) fn interpolate(start: &str, end: &str, fraction: f64) -> Option<String> {
    let (Ok(first), Ok(last)) = (start.parse::<f64>(), end.parse::<f64>()) else {
        return interpolate_time(start, end, fraction);
    };
    let number = first + (last - first) * fraction;
    let are_whole = start.parse::<i64>().is_ok() && end.parse::<i64>().is_ok();
    number.is_finite().then(|| format_exact(if are_whole { number.round() } else { number }))
}

/// Splits an ISO 8601 date and time into the local time and the text of its zone.
pub(super) fn parse_time(text: &str) -> Option<(NaiveDateTime, &str)> {
    const DATE_LENGTH: usize = "2000-01-01".len();
    let zone_start = text.get(DATE_LENGTH..)?.find(['Z', '+', '-']).map_or(text.len(), |index| DATE_LENGTH + index);
    let (local_time, zone) = text.split_at(zone_start);
    Some((local_time.replacen(' ', "T", 1).parse().ok()?, zone))
}

fn interpolate_time(start: &str, end: &str, fraction: f64) -> Option<String> {
    let (first, zone) = parse_time(start)?;
    let (last, last_zone) = parse_time(end)?;
    if zone != last_zone {
        return None;
    }
    let elapsed_ms = ((last - first).num_milliseconds() as f64 * fraction).round();
    let time = first.checked_add_signed(TimeDelta::try_milliseconds(elapsed_ms as i64)?)?;
    let separator = if start.contains('T') { 'T' } else { ' ' };
    Some(format!("{}{separator}{}{zone}", time.date(), time.time()))
}
