//! The geometry of a map once more, with its Z, for styles that draw it off the ground. A map with no Z has none.
//!
//! The tiles on the ground cannot serve for this. They are simplified in the plane, which would flatten a climb, and
//! they clip polygons, which would give each piece of a roof its own height. And what they leave out from afar is
//! painted into a texture, which cannot hang in the air.
//!
//! So these tiles clip nothing. A polygon goes whole into one tile, and a line is divided at its vertices into *runs*,
//! which are joined again when they are read. Each tile has ever coarser cuts, with errors measured in 3D.

mod levels;
mod runs;

use std::io;
use std::sync::Arc;

use crate::cache::{Blob, Store};
use drape_geometry::paths::PathKind;
use glam::DVec3;
use serde::{Deserialize, Serialize};

use self::runs::{RunHead, Vertex};
pub(crate) use self::runs::{Runs, sort_into_tiles};
use crate::tiles::altitudes::{Altitudes, corners_of};
use crate::tiles::shapes::Quantiser;
use crate::tiles::sorting::TileContent;
use crate::tiles::tile::{Cut, DetailRequest, TileDetail, coarsest_within};

/// One tile of an [`ElevatedMap`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ElevatedTile {
    corners_m: [[f64; 3]; 2],
    /// The first is exact.
    cuts: Vec<Cut>,
    /// The features that it holds, in ascending order.
    features: Blob,
}

impl ElevatedTile {
    pub(crate) fn write(runs: &Runs, quantiser: Quantiser, store: &Store) -> io::Result<Self> {
        let of_paths = runs.heads.iter().map(|head| head.path.feature);
        let mut features: Vec<u32> = of_paths.chain(runs.points.iter().map(|point| point.feature)).collect();
        features.sort_unstable();
        features.dedup();
        let vertices = runs.vertices.iter().chain(runs.points.iter().map(|point| &point.vertex));
        let [min, max] = corners_of(vertices.map(|vertex| vertex.metres(quantiser)));

        let coarser = levels::coarser_cuts(runs, quantiser, (max - min).max_element());
        let write_cut = |error_m: f64, cut: &Runs| {
            Ok(Cut { error_m, vertices: cut.vertex_count(), blob: store.put(&cut.to_bytes())? })
        };
        let cuts =
            std::iter::once(write_cut(0.0, runs)).chain(coarser.iter().map(|(error_m, cut)| write_cut(*error_m, cut)));
        Ok(Self {
            corners_m: [min.into(), max.into()],
            cuts: cuts.collect::<io::Result<_>>()?,
            features: store.put(bytemuck::cast_slice(&features))?,
        })
    }

    /// The lowest and the highest corner of the box round what it holds. Their third coordinate is the map's Z.
    pub fn corners(&self) -> [DVec3; 2] {
        self.corners_m.map(DVec3::from)
    }

    /// The coarsest detail that is within the error of `need`.
    pub fn detail_for(&self, need: DetailRequest) -> TileDetail {
        TileDetail { cut: coarsest_within(&self.cuts, need.error_m) as u8, ..TileDetail::default() }
    }

    /// How many vertices it has at `detail`.
    pub fn vertices_at(&self, detail: TileDetail) -> usize {
        self.cuts.get(usize::from(detail.cut)).map_or(0, |cut| cut.vertices)
    }
}

/// All that is known of an [`ElevatedMap`] without reading a tile.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ElevatedIndex {
    pub quantiser: Quantiser,
    pub tiles: Vec<ElevatedTile>,
}

/// Some of an [`ElevatedMap`], in the order of its features.
#[derive(Clone, Default)]
pub struct ElevatedExtract {
    /// The geometry, with its Z.
    pub altitudes: Altitudes,
    /// For each ring among the paths, the mean Z of its vertices before any was left out.
    pub mean_z: Vec<f32>,
}

/// The tiles of a map's geometry with its Z.
#[derive(Debug)]
pub struct ElevatedMap {
    pub(crate) store: Arc<Store>,
    pub(crate) index: ElevatedIndex,
}

impl ElevatedMap {
    /// Its tiles.
    pub fn tiles(&self) -> &[ElevatedTile] {
        &self.index.tiles
    }

    /// Reads each tile at its entry of `details`.
    pub fn extract(&self, details: &[TileDetail]) -> ElevatedExtract {
        let mut runs = Runs::default();
        for (tile, detail) in self.tiles().iter().zip(details) {
            runs.append(&self.read_cut(tile, detail.cut.into()));
        }
        self.assemble(runs)
    }

    /// Reads every tile at its coarsest.
    pub fn overview(&self) -> Altitudes {
        let need = DetailRequest { error_m: f64::INFINITY, ..DetailRequest::default() };
        let details: Vec<TileDetail> = self.tiles().iter().map(|tile| tile.detail_for(need)).collect();
        self.extract(&details).altitudes
    }

    /// Reads some features exactly, wherever they are.
    pub(crate) fn extract_features(&self, is_wanted: impl Fn(u32) -> bool) -> ElevatedExtract {
        let mut runs = Runs::default();
        for tile in self.tiles() {
            let features: Vec<u32> = bytemuck::pod_collect_to_vec(&self.store.get(tile.features).unwrap_or_default());
            if !features.into_iter().any(&is_wanted) {
                continue;
            }
            let exact = self.read_cut(tile, 0);
            for (head, vertices) in exact.paths().filter(|(head, _)| is_wanted(head.path.feature)) {
                runs.push(head, vertices.iter().copied());
            }
            runs.points.extend(exact.points.iter().filter(|point| is_wanted(point.feature)));
        }
        self.assemble(runs)
    }

    fn read_cut(&self, tile: &ElevatedTile, cut: usize) -> Runs {
        let bytes = tile.cuts.get(cut).and_then(|cut| self.store.get(cut.blob).ok());
        Runs::from_bytes(&bytes.unwrap_or_default())
    }

    /// Puts what was read back in the order of the file, and joins the runs of each line.
    fn assemble(&self, mut runs: Runs) -> ElevatedExtract {
        let quantiser = self.index.quantiser;
        let mut extract = ElevatedExtract::default();
        runs.points.sort_by_key(|point| point.feature);
        for point in &runs.points {
            extract.altitudes.push_point(point.vertex.metres(quantiser), point.feature);
        }

        let mut paths: Vec<(RunHead, &[Vertex])> = runs.paths().collect();
        paths.sort_unstable_by_key(|(head, _)| (head.path.feature, head.first));
        let continues = |(previous, _): &(RunHead, _), (next, _): &(RunHead, _)| {
            next.path.kind() == PathKind::Line
                && (next.path.feature, next.first) == (previous.path.feature, previous.last)
        };
        let Altitudes { paths: map, coord_z, .. } = &mut extract.altitudes;
        for joined in paths.chunk_by(continues) {
            let (head, start) = joined[0];
            let vertices = start.iter().chain(joined[1..].iter().flat_map(|(_, run)| run.iter().skip(1)));
            map.push(head.path.kind(), head.path.feature, vertices.clone().map(|vertex| quantiser.metres(vertex.at)));
            coord_z.extend(vertices.map(|vertex| vertex.z));
            extract.mean_z.push(head.mean_z);
        }
        extract
    }
}
