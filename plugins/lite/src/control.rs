//! What the commands need beside a map: how to read it, its width, and its control points.

use std::path::Path;

use drape_geometry::internal::{Bounds, Paths};
use drape_gis::{Crs, FileError, MapFile, Proj, VectorOptions, format_count, read_layers};
use glam::DVec2;

use crate::args::{Common, MapArgs};

/// Points that must stay on their side of every line.
#[derive(Default)]
pub struct Control {
    pub points: Vec<DVec2>,
    pub notes: Vec<FileError>,
}

impl Common {
    /// How to read `path`.
    pub(crate) fn options(&self, path: &Path, layer: Option<&String>) -> Result<VectorOptions, FileError> {
        let crs = self.crs.as_deref().map(Crs::parse).transpose().map_err(|cause| FileError::new(path, cause))?;
        Ok(VectorOptions { layer: layer.cloned(), crs, encoding: self.encoding.clone() })
    }
}

impl MapArgs {
    /// The control points, in the CRS of `file`, whose map has these `bounds`. Every vertex of their own file counts.
    pub fn control(&self, file: &MapFile, bounds: Bounds, common: &Common) -> Result<Control, FileError> {
        let Some(path) = &self.points else { return Ok(Control::default()) };
        let (mut points, mut notes) = (Vec::new(), Vec::new());
        for mut layer in read_layers(path, &common.options(path, None)?)? {
            if let (Some(own), Some(crs)) = (&layer.crs, &file.crs) {
                own.transform_map(crs, &mut layer.paths).map_err(|cause| FileError::new(path, cause))?;
            }
            points.extend(layer.paths.points.iter().map(|&(point, _)| point).chain(layer.paths.coords));
            notes.extend(layer.notes);
        }
        let count = points.len();
        points.retain(|&p| Paths::admits(p));
        // Points just beyond the map's box are merely of no effect.
        let near = bounds.grown(bounds.size().max_element());
        let missing = count - points.iter().filter(|&&p| near.holds(p)).count();
        if missing == count {
            notes.push(
                "its control points all miss the map, so they hold nothing back; are they in another CRS?".into(),
            );
        } else if missing > 0 {
            notes.push(format!("{} of its {} control points miss the map", format_count(missing), format_count(count)));
        }
        notes.dedup();
        Ok(Control { points, notes: notes.iter().map(|note| FileError::new(path, note)).collect() })
    }
}

pub fn width_m(file: &MapFile, bounds: Bounds) -> f64 {
    bounds.size().x * file.metric().scale_at(bounds.centre().y).x
}
