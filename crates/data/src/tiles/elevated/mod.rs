//! A second set of tiles that has the map's Z, for styles that draw it off the ground. A map without Z has none.
//!
//! The tiles on the ground cannot serve for this. They are simplified in the plane, which would flatten a climb. They
//! clip polygons, which would give each piece of a roof its own height. And what they leave out of far views is painted
//! into a texture, which cannot hang in the air.
//!
//! So these tiles clip nothing. A polygon goes whole into one tile. A line is divided at its own vertices into *runs*,
//! which are joined again when they are read. Each tile has several levels of detail, with errors measured in 3D.

mod levels;
mod runs;

use std::io;
use std::sync::Arc;

use drape_geometry::paths::PathKind;
use glam::DVec3;
use serde::{Deserialize, Serialize};

use self::levels::coarser_levels;
use self::runs::{RunHeader, Vertex};
pub(crate) use self::runs::{Runs, sort_into_tiles};
use super::altitudes::{Altitudes, bounding_corners};
use super::shapes::Quantiser;
use super::sorting::TileContent;
use super::tile::{DetailRequest, EXACT_LEVEL, Level, TileDetail, coarsest_within};
use crate::cache::{Blob, Store};

/// Describes one tile of an [`ElevatedMap`], and where its data is in the store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ElevatedTile {
    corners_m: [[f64; 3]; 2],
    /// From the exact level to the coarsest.
    levels: Vec<Level>,
    /// The indices of the tile's features, in ascending order.
    features: Blob,
}

impl ElevatedTile {
    /// Writes `runs` to `store` at all levels of detail, and returns the tile's entry for the index.
    pub(crate) fn write(runs: &Runs, quantiser: Quantiser, store: &Store) -> io::Result<Self> {
        let vertices = runs.vertices.iter().chain(runs.points.iter().map(|point| &point.vertex));
        let [min, max] = bounding_corners(vertices.map(|vertex| vertex.to_metres(quantiser)));
        let mut levels = vec![Level::write(runs, 0.0, store)?];
        for (error_m, level) in coarser_levels(runs, quantiser, (max - min).max_element()) {
            levels.push(Level::write(&level, error_m, store)?);
        }
        let features = store.put(bytemuck::cast_slice(&runs.sorted_features()))?;
        Ok(Self { corners_m: [min.into(), max.into()], levels, features })
    }

    /// Returns the minimum and the maximum corner of the tile's bounding box. Their Z is the map's own.
    pub fn corners(&self) -> [DVec3; 2] {
        self.corners_m.map(DVec3::from)
    }

    /// Returns the coarsest detail that is within the error of `request`. Its other limits are not used.
    pub fn detail_for(&self, request: DetailRequest) -> TileDetail {
        TileDetail { level: coarsest_within(&self.levels, request.error_m) as u8, ..TileDetail::default() }
    }

    /// Returns how many vertices and points the tile has at `detail`.
    pub fn vertices_at(&self, detail: TileDetail) -> usize {
        self.levels.get(usize::from(detail.level)).map_or(0, |level| level.vertex_count)
    }
}

/// Describes the tiles of an [`ElevatedMap`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ElevatedIndex {
    pub quantiser: Quantiser,
    pub tiles: Vec<ElevatedTile>,
}

/// Geometry that has been read from an [`ElevatedMap`], sorted by feature.
#[derive(Clone, Default)]
pub struct ElevatedExtract {
    /// The geometry, with its Z.
    pub altitudes: Altitudes,
    /// An entry for each path. For a ring it is the mean Z of all its vertices before simplification.
    pub mean_z: Vec<f32>,
}

/// The tiles of a map's geometry with its Z.
#[derive(Debug)]
pub struct ElevatedMap {
    pub(crate) store: Arc<Store>,
    pub(crate) index: ElevatedIndex,
}

impl ElevatedMap {
    /// Returns the tiles. Their indices are unrelated to those of the tiles on the ground.
    pub fn tiles(&self) -> &[ElevatedTile] {
        &self.index.tiles
    }

    /// Reads each tile at its entry of `details`.
    pub fn extract(&self, details: &[TileDetail]) -> ElevatedExtract {
        let mut runs = Runs::default();
        for (tile, detail) in self.tiles().iter().zip(details) {
            runs.append(&self.read_level(tile, detail.level.into()));
        }
        self.assemble(runs)
    }

    /// Reads every tile at its coarsest level.
    pub fn overview(&self) -> Altitudes {
        let request = DetailRequest { error_m: f64::INFINITY, ..DetailRequest::default() };
        let details: Vec<TileDetail> = self.tiles().iter().map(|tile| tile.detail_for(request)).collect();
        self.extract(&details).altitudes
    }

    /// Reads some features exactly, from all tiles.
    pub(crate) fn extract_features(&self, is_wanted: impl Fn(u32) -> bool) -> ElevatedExtract {
        let mut runs = Runs::default();
        for tile in self.tiles() {
            let features: Vec<u32> = bytemuck::pod_collect_to_vec(&self.store.get(tile.features).unwrap_or_default());
            if !features.into_iter().any(&is_wanted) {
                continue;
            }
            let exact = self.read_level(tile, EXACT_LEVEL);
            for (header, vertices) in exact.paths().filter(|(header, _)| is_wanted(header.path.feature)) {
                runs.push(header, vertices.iter().copied());
            }
            runs.points.extend(exact.points.iter().filter(|point| is_wanted(point.feature)));
        }
        self.assemble(runs)
    }

    /// Reads one level of `tile`. A level that it does not have, or that cannot be read, is empty.
    fn read_level(&self, tile: &ElevatedTile, level: usize) -> Runs {
        let bytes = tile.levels.get(level).and_then(|level| self.store.get(level.blob).ok());
        Runs::from_bytes(&bytes.unwrap_or_default())
    }

    /// Puts `runs` back in the order of the file, and joins the consecutive runs of each line.
    fn assemble(&self, mut runs: Runs) -> ElevatedExtract {
        let quantiser = self.index.quantiser;
        let mut extract = ElevatedExtract::default();
        runs.points.sort_by_key(|point| point.feature);
        for point in &runs.points {
            extract.altitudes.push_point(point.vertex.to_metres(quantiser), point.feature);
        }

        let mut paths: Vec<(RunHeader, &[Vertex])> = runs.paths().collect();
        paths.sort_unstable_by_key(|(header, _)| (header.path.feature, header.first));
        let continues_line = |(previous, _): &(RunHeader, _), (next, _): &(RunHeader, _)| {
            next.path.kind() == PathKind::Line
                && next.path.feature == previous.path.feature
                && next.first == previous.last
        };
        for consecutive_runs in paths.chunk_by(continues_line) {
            let (header, first_run) = consecutive_runs[0];
            // Each later run repeats the last vertex of the one before.
            let later_vertices = consecutive_runs[1..].iter().flat_map(|(_, run)| run.iter().skip(1));
            let vertices = first_run.iter().chain(later_vertices);
            let positions = vertices.clone().map(|vertex| quantiser.to_metres(vertex.position));
            extract.altitudes.paths.push(header.path.kind(), header.path.feature, positions);
            extract.altitudes.coord_z.extend(vertices.map(|vertex| vertex.z));
            extract.mean_z.push(header.mean_z);
        }
        extract
    }
}
