//! What the commands need beside a map: how to read it, and its control points.

use std::path::{Path, PathBuf};

use drape_data::{Crs, Distance, FileError, format_count};
use drape_gdal::{MapFile, Proj, VectorOptions, datum_note, read_layers};
use drape_geometry::antimeridian::turn;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use glam::DVec2;

use crate::args::{Common, MapArgs, Reading};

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

impl Reading {
    /// Reads `inputs` as one map. A command that `needs_metres` fails if the map's unit cannot be told.
    pub fn open(&self, inputs: &[PathBuf], common: &Common, needs_metres: bool) -> Result<(MapFile, Paths), FileError> {
        let (mut file, mut map) = MapFile::open_all(inputs, &common.options(&inputs[0], self.layer.as_ref())?)?;
        file.settle_units(&mut map, self.map_unit, needs_metres)?;
        Ok((file, map))
    }
}

impl MapArgs {
    /// How to measure in `map`, which is the geometry of `file`.
    pub fn scale(&self, file: &MapFile, map: &Paths) -> GroundScale {
        file.scale(map).ignoring_heights(self.ignore_z)
    }

    /// The control points, in the CRS of `file`, whose geometry is `map`. Every vertex of their own file counts.
    pub fn control(&self, file: &MapFile, map: &Paths, common: &Common) -> Result<Control, FileError> {
        let Some(path) = &self.points else { return Ok(Control::default()) };
        let (mut points, mut notes) = (Vec::new(), Vec::new());
        let mut are_placed = file.crs.is_some();
        for mut layer in read_layers(path, &common.options(path, None)?)? {
            if let (Some(own), Some(crs)) = (&layer.crs, &file.crs) {
                let datum = datum_note(Some(own), Some(crs), layer.paths.bounds().centre());
                layer.notes.extend(datum);
                own.transform_map(crs, &mut layer.paths).map_err(|cause| FileError::new(path, cause))?;
            }
            are_placed &= layer.crs.is_some();
            points.extend(layer.paths.points.iter().map(|&(point, _)| point).chain(layer.paths.coords));
            notes.extend(layer.notes);
        }
        let count = points.len();
        points.retain(|&p| Paths::is_valid_position(p));
        // Points just beyond the map's box are merely of no effect.
        let bounds = map.bounds();
        let near = bounds.grown(bounds.size().max_element());
        let period = file.crs.as_ref().and_then(Crs::period);
        let nearest_copy = |p: DVec2| p.with_x(p.x + period.map_or(0.0, |period| turn(p.x, near.centre().x, period)));
        let missing = count - points.iter().filter(|&&p| near.contains(nearest_copy(p))).count();
        if missing == count && !are_placed {
            let cause = "its control points all miss the map, and one of the two has no CRS; set it with --crs";
            return Err(FileError::new(path, cause));
        } else if missing == count {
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

/// Whether `distance` is a length, which means nothing without the map's unit. Zero and fractions of the width are not.
pub fn is_length(distance: Option<Distance>) -> bool {
    matches!(distance, Some(Distance::Metres(metres)) if metres > 0.0)
}
