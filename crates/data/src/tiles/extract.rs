//! The part of a tiled map that some views need, as a map of its own.

use drape_geometry::paths::{PathKind, Paths};

use crate::tiles::elevated::ElevatedExtract;
use crate::tiles::extrusion_heights::ExtrusionHeights;
use crate::tiles::map::TiledMap;
use crate::tiles::shapes::{PathHead, between_seams, is_same_part};
use crate::tiles::spacing::spacings_m;
use crate::tiles::tile::{Tile, TileDetail};

/// What a path of an [`Extract`] does not tell of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathInfo {
    /// The size of the whole line or ring.
    pub class: u8,
    /// False for a ring that runs along its tile's sides. Its own stretches follow its polygon, as lines.
    pub is_stroked: bool,
}

/// Some tiles, each at its own detail. Features keep their numbers.
#[derive(Clone, Default)]
pub struct Extract {
    /// The geometry.
    pub paths: Paths,
    /// For each path.
    pub path_info: Vec<PathInfo>,
    /// For each point, as [`spacings_m`] has it.
    pub spacings_m: Vec<f32>,
    /// The geometry with its Z, as far as that has been read.
    pub elevated: ElevatedExtract,
}

impl TiledMap {
    /// Reads each tile at its entry of `details`, which were chosen with these `heights`. It reads no Z.
    pub fn extract(&self, details: &[TileDetail], heights: Option<&ExtrusionHeights>) -> Extract {
        let mut extract = Extract::default();
        for (tile, &detail) in self.tiles().iter().zip(details) {
            let is_wanted = |head: PathHead| {
                head.class() <= detail.last_class || heights.is_some_and(|all| all.is_tall(head.feature, detail))
            };
            self.add_paths(tile, detail.cut.into(), is_wanted, &mut extract);
            for point in self.read_points(tile, detail.bands.into()) {
                extract.paths.points.push(self.placed(point));
                extract.spacings_m.push(point.spacing_m);
            }
        }
        extract
    }

    /// Reads some features exactly, wherever they are. Their points are spaced as if there were no others.
    pub fn extract_features(&self, is_wanted: impl Fn(u32) -> bool) -> Extract {
        let mut extract = Extract::default();
        for tile in self.tiles().iter().filter(|tile| self.features_of(tile).into_iter().any(&is_wanted)) {
            self.add_paths(tile, 0, |head| is_wanted(head.feature), &mut extract);
            let points = self.read_points(tile, usize::MAX).into_iter().filter(|point| is_wanted(point.feature));
            extract.paths.points.extend(points.map(|point| self.placed(point)));
        }
        extract.spacings_m = spacings_m(&extract.paths.points.iter().map(|&(at, _)| at).collect::<Vec<_>>());
        extract.elevated = self.elevated().map(|map| map.extract_features(is_wanted)).unwrap_or_default();
        extract
    }

    fn add_paths(
        &self,
        tile: &Tile,
        cut: usize,
        is_wanted: impl Fn(PathHead) -> bool,
        Extract { paths, path_info, .. }: &mut Extract,
    ) {
        let shapes = self.read_cut(tile, cut);
        let (all, mut stretches): (Vec<_>, Vec<_>) = (shapes.paths().collect(), Vec::new());
        for part in all.chunk_by(is_same_part) {
            let (first, _) = part[0];
            if !is_wanted(first) {
                continue;
            }
            for &(head, coords) in part {
                let own = if head.kind() == PathKind::Line { None } else { between_seams(coords) };
                self.push_to(paths, head.kind(), head.feature, coords);
                path_info.push(PathInfo { class: head.class(), is_stroked: own.is_none() });
                stretches.extend(own.into_iter().flatten().filter(|own| own.len() > 1).map(|own| (head, own)));
            }
            for (head, stretch) in stretches.drain(..) {
                self.push_to(paths, PathKind::Line, head.feature, &stretch);
                path_info.push(PathInfo { class: head.class(), is_stroked: true });
            }
        }
    }
}
