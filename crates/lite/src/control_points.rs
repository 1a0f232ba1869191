//! Reads the file of control points that `--points` names.

use std::path::Path;

use drape_data::{Crs, FileError, format_count};
use drape_gdal::{MapFile, Proj, datum_note, read_layers};
use drape_geometry::antimeridian::turn;
use drape_geometry::paths::Paths;
use glam::DVec2;

use crate::args::Common;

/// Points that must stay on their side of every line.
#[derive(Default)]
pub struct ControlPoints {
    /// The points, in the CRS of the map.
    pub positions: Vec<DVec2>,
    /// Notes for the user about the file of points.
    pub notes: Vec<FileError>,
}

impl ControlPoints {
    /// Reads every vertex of the file at `path`, if there is one, as a control point for `file`, whose geometry is
    /// `map`.
    pub fn read(path: Option<&Path>, file: &MapFile, map: &Paths, common: &Common) -> Result<Self, FileError> {
        let Some(path) = path else { return Ok(Self::default()) };
        let mut positions = Vec::new();
        let mut notes = Vec::new();
        let mut all_have_crs = file.crs.is_some();
        for mut layer in read_layers(path, &common.vector_options(path, None)?)? {
            if let (Some(layer_crs), Some(map_crs)) = (&layer.crs, &file.crs) {
                layer.notes.extend(datum_note(Some(layer_crs), Some(map_crs), layer.paths.bounds().centre()));
                layer_crs.transform_map(map_crs, &mut layer.paths).map_err(|cause| FileError::new(path, cause))?;
            }
            all_have_crs &= layer.crs.is_some();
            positions.extend(layer.paths.points.iter().map(|&(point, _)| point));
            positions.extend(layer.paths.coords);
            notes.extend(layer.notes);
        }

        let total = positions.len();
        positions.retain(|&position| Paths::is_valid_position(position));
        let far_count = total - count_near_map(&positions, map, file.crs.as_ref());
        if far_count == total && !all_have_crs {
            let cause =
                "its control points all miss the map, and either they or the map have no CRS; set it with --crs";
            return Err(FileError::new(path, cause));
        }
        if far_count == total {
            notes.push(
                "its control points all miss the map, so they have no effect; check that their CRS is right".into(),
            );
        } else if far_count > 0 {
            notes.push(format!(
                "{} of its {} control points miss the map",
                format_count(far_count),
                format_count(total)
            ));
        }
        notes.dedup();
        Ok(Self { positions, notes: notes.iter().map(|note| FileError::new(path, note)).collect() })
    }
}

/// How many of `positions` are no further from `map` than its own size. A point just outside the map is no sign of an
/// error.
fn count_near_map(positions: &[DVec2], map: &Paths, crs: Option<&Crs>) -> usize {
    let bounds = map.bounds();
    let surroundings = bounds.grown(bounds.size().max_element());
    let period = crs.and_then(Crs::period);
    let nearest_copy = |position: DVec2| match period {
        Some(period) => position.with_x(position.x + turn(position.x, surroundings.centre().x, period)),
        None => position,
    };
    positions.iter().filter(|&&position| surroundings.contains(nearest_copy(position))).count()
}
