//! Finds the centre of a layer that may lie across the antimeridian.

use drape_data::Features;
use drape_geometry::antimeridian::Wrap;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::chains::{unwrapped, wrap_within};

/// How many equal ranges of longitude the globe is divided into.
const SECTOR_COUNT: usize = 360;

/// The ranges of longitude in which a layer has any geometry.
pub(crate) struct UsedLongitudes {
    wrap: Wrap,
    is_sector_used: [bool; SECTOR_COUNT],
}

impl UsedLongitudes {
    pub fn new(wrap: Wrap) -> Self {
        Self { wrap, is_sector_used: [false; SECTOR_COUNT] }
    }

    fn sector_width(&self) -> f64 {
        self.wrap.period / SECTOR_COUNT as f64
    }

    /// Marks the longitudes that the paths and points of `map` cover.
    pub fn add(&mut self, map: &Paths) {
        for path in &map.paths {
            let bounds = Bounds::from_points(unwrapped(map, path, Some(self.wrap)));
            self.mark(bounds.min.x, bounds.max.x);
        }
        for (point, _) in &map.points {
            self.mark(point.x, point.x);
        }
    }

    fn mark(&mut self, west: f64, east: f64) {
        let [first, last] = [west, east].map(|x| (x / self.sector_width()).floor() as i64);
        for sector in (first..=last).take(SECTOR_COUNT) {
            self.is_sector_used[sector.rem_euclid(SECTOR_COUNT as i64) as usize] = true;
        }
    }

    /// The centre of the layer, whose bounding box is `bounds`. If at least half of the globe is empty, the centre is
    /// opposite that gap.
    pub fn centre(&self, bounds: Bounds) -> DVec2 {
        let gap_length = |start: usize| {
            (0..SECTOR_COUNT).take_while(|step| !self.is_sector_used[(start + step) % SECTOR_COUNT]).count()
        };
        match (0..SECTOR_COUNT).map(|start| (gap_length(start), start)).max() {
            Some((length, start)) if 2 * length >= SECTOR_COUNT => {
                let opposite = (start as f64 + (length + SECTOR_COUNT) as f64 / 2.0) * self.sector_width();
                DVec2::new(opposite.rem_euclid(self.wrap.period), bounds.centre().y)
            }
            _ => bounds.centre(),
        }
    }
}

/// The centre of `layer` in its own CRS. For islands on both sides of 180°, it lies between them rather than near 0°.
pub fn layer_centre(layer: &Features) -> DVec2 {
    let bounds = layer.paths.bounds();
    let Some(wrap) = wrap_within(layer.crs.as_ref(), bounds) else { return bounds.centre() };
    let mut longitudes = UsedLongitudes::new(wrap);
    longitudes.add(&layer.paths);
    longitudes.centre(bounds)
}
