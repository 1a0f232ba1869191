//! Finds where the sun stands over a scene at a given date and time.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};
use drape_data::Frame;
use drape_data::source::Projector;
use glam::DVec2;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How much earlier the sun rises for each degree of longitude to the east.
const SECONDS_PER_DEGREE: f64 = 240.0;

/// A date and a time of day, written like `2026-06-21T18:30+02:00`.
///
/// Without an offset from UTC it is the mean solar time of the place, because a map does not say
/// what time zone it is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SunTime {
    local: NaiveDateTime,
    utc_offset: Option<FixedOffset>,
}

/// The direction of the sun.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SunPosition {
    /// Degrees clockwise from the top of the map.
    pub azimuth_deg: f32,
    /// Degrees above the horizon. It is negative at night.
    pub altitude_deg: f32,
}

/// The place of a scene on the Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// Longitude and latitude, in degrees.
    lon_lat: DVec2,
    /// The direction of true north, in degrees clockwise from the top of the map.
    north_deg: f64,
}

impl Site {
    /// Locates the origin of `frame`. Returns `None` unless the frame has a CRS for the Earth.
    pub fn of_frame(frame: &Frame, projector: &dyn Projector) -> Option<Self> {
        let crs = frame.crs.as_ref().filter(|crs| crs.is_on_earth())?;
        let mut origin = [frame.to_crs(DVec2::ZERO)];
        match projector.wgs84() {
            Ok(wgs84) => projector.transform(crs, &wgs84, &mut origin).ok()?,
            // A program with no projection library can still find the degrees on the CRS's own datum.
            Err(_) => (crs.unproject)(&mut origin),
        }
        let [lon_lat] = origin;
        let north = frame.north_at(DVec2::ZERO);
        lon_lat.is_finite().then(|| Self { lon_lat, north_deg: north.x.atan2(north.y).to_degrees() })
    }
}

impl Default for SunTime {
    /// Returns an afternoon at the northern midsummer.
    fn default() -> Self {
        let local = NaiveDate::from_ymd_opt(2026, 6, 21).and_then(|date| date.and_hms_opt(16, 0, 0));
        Self { local: local.unwrap_or_default(), utc_offset: None }
    }
}

impl SunTime {
    /// Returns the position of the sun over `site` at this time.
    pub fn sun(self, site: Site) -> SunPosition {
        let longitude = (site.lon_lat.x + 180.0).rem_euclid(360.0) - 180.0;
        let offset_s = match self.utc_offset {
            Some(offset) => i64::from(offset.local_minus_utc()),
            None => (longitude * SECONDS_PER_DEGREE) as i64,
        };
        let unix_time_ms = self.local.and_utc().timestamp_millis() - 1000 * offset_s;
        let position = sun::pos(unix_time_ms, site.lon_lat.y, longitude);
        SunPosition {
            azimuth_deg: (position.azimuth.to_degrees() + site.north_deg).rem_euclid(360.0) as f32,
            altitude_deg: position.altitude.to_degrees() as f32,
        }
    }

    /// Returns whether this is a solar time, which is one that has no offset from UTC.
    pub fn is_solar(self) -> bool {
        self.utc_offset.is_none()
    }

    /// Returns the local date.
    pub fn date(self) -> NaiveDate {
        self.local.date()
    }

    /// Returns the minutes since local midnight.
    pub fn minute_of_day(self) -> u32 {
        self.local.num_seconds_from_midnight() / 60
    }

    /// Returns another date and time, with the same offset from UTC.
    #[must_use]
    pub fn at(self, date: NaiveDate, minute_of_day: u32) -> Self {
        Self { local: date.and_time(NaiveTime::MIN + TimeDelta::minutes(minute_of_day.into())), ..self }
    }
}

impl FromStr for SunTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let normalised = text.trim().to_uppercase().replacen(' ', "T", 1).replace('Z', "+00:00");
        for format in ["%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S%.f"] {
            if let Ok(time) = DateTime::parse_from_str(&normalised, &format!("{format}%#z")) {
                return Ok(Self { local: time.naive_local(), utc_offset: Some(*time.offset()) });
            }
            if let Ok(local) = NaiveDateTime::parse_from_str(&normalised, format) {
                return Ok(Self { local, utc_offset: None });
            }
        }
        Err(format!("`{text}` is not a date and time; write it like 2026-06-21T18:30+02:00"))
    }
}

impl fmt::Display for SunTime {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}T{}", self.local.date(), self.local.time())?;
        match self.utc_offset {
            Some(offset) => write!(formatter, "{offset}"),
            None => Ok(()),
        }
    }
}

impl Serialize for SunTime {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for SunTime {
    /// Reads a string, or a TOML date that has no quotes.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_written_as_they_were_parsed() {
        for text in ["2026-06-21T18:30:00+02:00", "1999-01-02T03:04:05"] {
            assert_eq!(text.parse::<SunTime>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn incomplete_and_impossible_times_are_rejected() {
        for text in ["", "18:30", "2026-06-21", "2026-02-30T12:00", "2026-06-21T25:00"] {
            assert!(text.parse::<SunTime>().is_err(), "{text}");
        }
    }
}
