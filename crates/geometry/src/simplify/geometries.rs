//! Runs the simplifier on `geo` types.

use geo::{Geometry, LineString};

use super::{Selection, Simplifier, select_vertices};
use crate::Error;
use crate::compliance::CpuCompliance;
use crate::geo_types::{for_each_free_path, to_line_string};
use crate::paths::Paths;

/// The result of [`Simplifier::simplify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simplified {
    /// One geometry for each input geometry, of the same type and with the same parts.
    pub geometries: Vec<Geometry>,
    /// The number of vertices that remain.
    pub vertices: usize,
    /// The largest distance in metres from an original vertex to the result.
    pub deviation_m: f64,
    /// The vertex count that was asked for, if the topology or the tolerance kept it out of reach.
    pub missed_target: Option<usize>,
}

impl Simplifier {
    /// Simplifies `geometries` together, as one map.
    ///
    /// The vertices that stay are unchanged, bit for bit. A line or ring can gain only a point that already lay on it:
    /// a neighbour's vertex, or the point opposite one where two borders run together. A `Line`, `Rect` or `Triangle`
    /// stays as it is, and the other geometries are simplified round it.
    ///
    /// # Errors
    ///
    /// Fails if there is neither a tolerance nor a count, if a setting is out of range, or if a coordinate is not
    /// finite.
    pub fn simplify(&self, geometries: &[Geometry]) -> Result<Simplified, Error> {
        let map = Paths::from_geometries(geometries);
        let selection = select_vertices(&map, self, &CpuCompliance)?;

        let mut free_paths = (0..map.paths.len()).filter(|&path| !map.paths[path].fixed);
        let mut replace_vertices = |line: &mut LineString| {
            if let Some(path) = free_paths.next() {
                *line = to_line_string(selection.positions(&map, path));
            }
        };
        let mut geometries = geometries.to_vec();
        for geometry in &mut geometries {
            for_each_free_path(geometry, &mut replace_vertices);
        }

        let Selection { vertices, deviation_m, missed_target, .. } = selection;
        Ok(Simplified { geometries, vertices, deviation_m, missed_target })
    }
}
