//! Collects the Z values of a layer while it is read for drawing.

use drape_data::Altitudes;
use drape_geometry::paths::Paths;

/// No map reaches further up or down than this. A larger Z is a marker for "no data".
const MAX_Z: f64 = 1e8;

/// Z values by vertex index. Trailing zeros are not stored, so a flat layer allocates nothing.
#[derive(Default)]
pub(super) struct ZValues(Vec<f32>);

impl ZValues {
    /// Sets the Z at `index`. Indices must be given in increasing order.
    #[inline]
    pub fn set(&mut self, index: usize, z: f64) {
        if z != 0.0 && z.abs() < MAX_Z {
            self.0.resize(index, 0.0);
            self.0.push(z as f32);
        }
    }

    fn padded(mut self, count: usize) -> Vec<f32> {
        self.0.resize(count, 0.0);
        self.0
    }
}

/// The Z values of the [`Paths`] that are being filled alongside it.
#[derive(Default)]
pub(crate) struct AltitudeReader {
    pub(super) coord_z: ZValues,
    pub(super) point_z: ZValues,
}

impl AltitudeReader {
    /// Joins the Z values with `map`. Returns `None` if they are all zero.
    pub fn finish(self, map: &Paths) -> Option<Altitudes> {
        if self.coord_z.0.is_empty() && self.point_z.0.is_empty() {
            return None;
        }
        Some(Altitudes {
            paths: map.clone(),
            coord_z: self.coord_z.padded(map.coords.len()),
            point_z: self.point_z.padded(map.points.len()),
        })
    }
}
