//! Finds the middle of a layer, which may lie across the antimeridian.

use drape_data::Features;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::vector::place::chains::{Wrap, unwrapped, wrap_within};

const SECTORS: usize = 360;

/// The longitudes that a layer has anything at.
pub(crate) struct Sectors {
    wrap: Wrap,
    is_used: [bool; SECTORS],
}

impl Sectors {
    pub fn new(wrap: Wrap) -> Self {
        Self { wrap, is_used: [false; SECTORS] }
    }

    fn width(&self) -> f64 {
        self.wrap.period / SECTORS as f64
    }

    pub fn add(&mut self, map: &Paths) {
        let (wrap, width) = (self.wrap, self.width());
        let spans = map.paths.iter().map(|path| Bounds::from_points(unwrapped(map, path, Some(wrap))));
        for span in spans.chain(map.points.iter().map(|&(point, _)| Bounds::from_points([point]))) {
            let [west, east] = [span.min.x, span.max.x].map(|x| (x / width).floor() as i64);
            (west..=east)
                .take(SECTORS)
                .for_each(|sector| self.is_used[sector.rem_euclid(SECTORS as i64) as usize] = true);
        }
    }

    /// The middle of the layer that has these `bounds`.
    pub fn centre(&self, bounds: Bounds) -> DVec2 {
        let gap_from = |start: usize| (0..SECTORS).take_while(|step| !self.is_used[(start + step) % SECTORS]).count();
        match (0..SECTORS).map(|start| (gap_from(start), start)).max() {
            Some((gap, start)) if 2 * gap >= SECTORS => {
                let opposite = (start as f64 + (gap + SECTORS) as f64 / 2.0) * self.width();
                DVec2::new(opposite.rem_euclid(self.wrap.period), bounds.centre().y)
            }
            _ => bounds.centre(),
        }
    }
}

/// The middle of the layer in its own CRS. That of islands on either side of 180° is between them.
pub fn layer_centre(layer: &Features) -> DVec2 {
    let bounds = layer.paths.bounds();
    let Some(mut sectors) = wrap_within(layer.crs.as_ref(), bounds).map(Sectors::new) else { return bounds.centre() };
    sectors.add(&layer.paths);
    sectors.centre(bounds)
}
