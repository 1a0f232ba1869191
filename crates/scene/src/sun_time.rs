//! Where the sun stands over a scene, at a date and a time.

use std::fmt;
use std::str::FromStr;

use bevy::math::DVec2;
use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};
use drape_data::{Crs, Frame};
use drape_gdal::Proj;
use drape_render::Sun;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A date and a time of day. With no offset from UTC it is the mean solar time of the place, since a map does not say
/// which time zone it is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SunTime {
    clock: NaiveDateTime,
    offset: Option<FixedOffset>,
}

impl Default for SunTime {
    /// An afternoon at midsummer.
    fn default() -> Self {
        let clock = NaiveDate::from_ymd_opt(2026, 6, 21).and_then(|date| date.and_hms_opt(16, 0, 0));
        Self { clock: clock.unwrap_or_default(), offset: None }
    }
}

/// Where a scene is on the Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// Longitude and latitude.
    degrees: DVec2,
    /// Where true north is on the map, clockwise from its top.
    north_deg: f64,
}

impl Site {
    /// That of the centre of a frame, if its CRS is one of the Earth's.
    pub fn of(frame: &Frame) -> Option<Self> {
        let crs = frame.crs.as_ref().filter(|crs| crs.is_on_earth())?;
        let mut centre = [frame.to_crs(DVec2::ZERO)];
        crs.transform(&Crs::wgs84().ok()?, &mut centre).ok()?;
        let north = frame.north_at(DVec2::ZERO);
        centre[0].is_finite().then(|| Self { degrees: centre[0], north_deg: north.x.atan2(north.y).to_degrees() })
    }
}

impl SunTime {
    /// The sun at a site, with its azimuth as the map has it.
    pub fn sun(self, site: Site) -> Sun {
        const SECONDS_PER_DEGREE: f64 = 240.0;
        let longitude = (site.degrees.x + 180.0).rem_euclid(360.0) - 180.0;
        let ahead_s =
            self.offset.map_or((longitude * SECONDS_PER_DEGREE) as i64, |offset| offset.local_minus_utc().into());
        let position = sun::pos(self.clock.and_utc().timestamp_millis() - 1000 * ahead_s, site.degrees.y, longitude);
        Sun {
            azimuth_deg: (position.azimuth.to_degrees() + site.north_deg).rem_euclid(360.0) as f32,
            altitude_deg: position.altitude.to_degrees() as f32,
        }
    }

    /// Whether it is by the sun, and not by a clock with a known offset.
    pub fn is_solar(self) -> bool {
        self.offset.is_none()
    }

    /// Its date.
    pub fn date(self) -> NaiveDate {
        self.clock.date()
    }

    /// The minutes since midnight.
    pub fn minute_of_day(self) -> u32 {
        self.clock.num_seconds_from_midnight() / 60
    }

    /// Another time by the same clock.
    #[must_use]
    pub fn at(self, date: NaiveDate, minute_of_day: u32) -> Self {
        Self { clock: date.and_time(NaiveTime::MIN + TimeDelta::minutes(minute_of_day.into())), ..self }
    }
}

impl FromStr for SunTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let spelt = text.trim().to_uppercase().replacen(' ', "T", 1).replace('Z', "+00:00");
        let read = |format: &str| {
            let zoned = DateTime::parse_from_str(&spelt, &format!("{format}%#z"));
            let zoned = zoned.map(|time| Self { clock: time.naive_local(), offset: Some(*time.offset()) });
            zoned
                .or_else(|_| NaiveDateTime::parse_from_str(&spelt, format).map(|clock| Self { clock, offset: None }))
                .ok()
        };
        let time = ["%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S%.f"].into_iter().find_map(read);
        time.ok_or_else(|| format!("`{text}` is no date and time; write it like 2026-06-21T18:30+02:00"))
    }
}

impl fmt::Display for SunTime {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}T{}", self.clock.date(), self.clock.time())?;
        self.offset.map_or(Ok(()), |offset| write!(f, "{offset}"))
    }
}

impl Serialize for SunTime {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for SunTime {
    /// From text, or from one of TOML's own dates.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        }
        .map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use drape_gdal::frame_at;

    use super::*;

    fn sun(time: &str, crs: &str, place: [f64; 2]) -> [f32; 2] {
        let site = Site::of(&frame_at(Crs::parse(crs).ok(), place.into())).unwrap();
        let sun = time.parse::<SunTime>().unwrap().sun(site);
        [sun.azimuth_deg, sun.altitude_deg]
    }

    #[test]
    fn the_sun_stands_where_geometry_puts_it() {
        let assert_near = |found: [f32; 2], right: [f32; 2], within: f32| {
            assert!(
                found.iter().zip(right).all(|(found, right)| (found - right).abs() < within),
                "{found:?} for {right:?}"
            );
        };
        // At noon of a solstice it is 90° less the latitude high, plus or less the tilt of the Earth.
        assert_near(sun("2026-06-21T12:02", "EPSG:4326", [120.0, 46.0]), [180.0, 67.44], 0.7);
        assert_near(sun("2026-06-21 06:02+02:00", "EPSG:4326", [120.0, 46.0]), [180.0, 67.44], 0.7);
        assert_near(sun("2026-12-21T15:58:00Z", "EPSG:4326", [-60.0, 30.0]), [180.0, 36.56], 0.7);
        // At an equinox it sets in the west.
        assert_near(sun("2026-03-20T18:07", "EPSG:4326", [0.0, -33.0]), [270.0, 0.0], 0.7);
        // On this polar map, the meridian of 45° east runs from the pole to the right.
        assert_near(sun("2026-06-21T12:02", "EPSG:3413", [1_085_920.0, 0.0]), [90.0, 33.44], 0.7);
    }

    #[test]
    fn times_are_read_back_as_they_are_written() {
        for text in ["2026-06-21T18:30:00+02:00", "1999-01-02T03:04:05"] {
            assert_eq!(text.parse::<SunTime>().unwrap().to_string(), text);
        }
        assert!(
            ["", "18:30", "2026-06-21", "2026-02-30T12:00", "2026-06-21T25:00"]
                .iter()
                .all(|text| text.parse::<SunTime>().is_err())
        );
    }
}
