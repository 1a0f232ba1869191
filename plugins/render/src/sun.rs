//! The built-in sun, which lights the scene in an app that has no lights of its own.

use bevy::prelude::*;

use crate::settings::DrapeSettings;

/// Half the penumbra spans this many degrees of the sun's altitude, plus [`PENUMBRA_FRACTION`] of that altitude.
const PENUMBRA_DEG: f32 = 0.35;
const PENUMBRA_FRACTION: f32 = 0.04;
/// The penumbra spans at least a few steps of an 8-bit horizon, so that those steps do not show.
const MIN_PENUMBRA: f32 = 3.0 / 255.0;

/// The position of the built-in sun in the sky.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sun {
    /// The direction, clockwise from north.
    pub azimuth_deg: f32,
    /// The angle above the horizon. It is negative at night.
    pub altitude_deg: f32,
}

/// Maps the slope up to a horizon (rise over run) into the range 0 to 1, for storing in a texture.
///
/// Low horizons get the finest steps, since their shadows are the longest.
#[inline]
pub fn packed_horizon(slope: f32) -> f32 {
    let slope = slope.max(0.0);
    (slope / (1.0 + slope)).sqrt()
}

impl Sun {
    pub(crate) fn from_settings(settings: &DrapeSettings) -> Self {
        let finite_or_zero = |degrees: f32| if degrees.is_finite() { degrees } else { 0.0 };
        Self {
            azimuth_deg: finite_or_zero(settings.sun_azimuth_deg),
            altitude_deg: finite_or_zero(settings.sun_altitude_deg),
        }
    }

    /// The horizontal unit vector towards the sun: east and north.
    pub fn bearing(self) -> Vec2 {
        Vec2::from(self.azimuth_deg.to_radians().sin_cos())
    }

    /// The unit vector towards the sun: east, north and up.
    pub fn direction(self) -> Vec3 {
        let (vertical, horizontal) = self.altitude_deg.to_radians().sin_cos();
        (self.bearing() * horizontal).extend(vertical)
    }

    /// The [`packed_horizon`] of the unexaggerated ground at which the sun starts to be hidden, and at which it is
    /// gone.
    pub(crate) fn penumbra(self, exaggeration: f64) -> [f32; 2] {
        let horizon_at =
            |degrees: f32| packed_horizon(degrees.clamp(0.0, 89.9).to_radians().tan() / exaggeration as f32);
        let half_deg = PENUMBRA_DEG + PENUMBRA_FRACTION * self.altitude_deg.abs();
        let start = horizon_at(self.altitude_deg - half_deg);
        let end = horizon_at(self.altitude_deg + half_deg);
        [start, end.max(start + MIN_PENUMBRA)]
    }
}
