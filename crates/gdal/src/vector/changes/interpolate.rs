//! The value that a new vertex gets, from those of the two that it lies between.

use chrono::{NaiveDateTime, TimeDelta};

use crate::vector::ogr::row::exact;

/// The number or the time that is `fraction` of the way from `start` to `end`. Whole numbers give a whole number.
pub(crate) fn between(start: &str, end: &str, fraction: f64) -> Option<String> {
    let (Ok(first), Ok(last)) = (start.parse::<f64>(), end.parse::<f64>()) else {
        return time_between(start, end, fraction);
    };
    let number = first + (last - first) * fraction;
    let are_whole = start.parse::<i64>().is_ok() && end.parse::<i64>().is_ok();
    number.is_finite().then(|| exact(if are_whole { number.round() } else { number }))
}

/// The clock of an ISO 8601 date and time, and the text of its zone.
pub(crate) fn parse_time(text: &str) -> Option<(NaiveDateTime, &str)> {
    const DATE_LENGTH: usize = "2000-01-01".len();
    let zone_start = text.get(DATE_LENGTH..)?.find(['Z', '+', '-']).map_or(text.len(), |index| DATE_LENGTH + index);
    let (clock, zone) = text.split_at(zone_start);
    Some((clock.replacen(' ', "T", 1).parse().ok()?, zone))
}

fn time_between(start: &str, end: &str, fraction: f64) -> Option<String> {
    let ((first, zone), (last, last_zone)) = parse_time(start).zip(parse_time(end))?;
    if zone != last_zone {
        return None;
    }
    let elapsed_ms = ((last - first).num_milliseconds() as f64 * fraction).round();
    let time = first.checked_add_signed(TimeDelta::try_milliseconds(elapsed_ms as i64)?)?;
    let separator = if start.contains('T') { 'T' } else { ' ' };
    Some(format!("{}{separator}{}{zone}", time.date(), time.time()))
}
