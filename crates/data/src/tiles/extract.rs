//! Reads the part of a tiled map that some views need, as an ordinary map in memory.

use drape_geometry::paths::{PathKind, Paths};

use super::elevated::ElevatedExtract;
use super::extrusion_heights::ExtrusionHeights;
use super::map::TiledMap;
use super::shapes::{PathHeader, is_same_part, split_at_seams};
use super::spacing::spacings_m;
use super::tile::{EXACT_LEVEL, Tile, TileDetail};

/// What is known about a path of an [`Extract`] beyond its clipped geometry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathInfo {
    /// The size class of the whole line or ring, before it was clipped.
    pub class: u8,
    /// Whether the path is drawn with a stroke.
    ///
    /// A ring that runs along the sides of its tile is only filled. The real parts of its outline follow its polygon
    /// in the extract, as lines.
    pub is_stroked: bool,
}

/// The geometry of some tiles, each at its own detail. Features keep the indices that they have in the whole map.
#[derive(Clone, Default)]
pub struct Extract {
    /// The geometry, as it is clipped to the tiles.
    pub paths: Paths,
    /// An entry for each path.
    pub path_info: Vec<PathInfo>,
    /// The spacing of each point. See [`spacings_m`].
    pub spacings_m: Vec<f32>,
    /// The geometry with its Z. It is empty unless that has been read too.
    pub elevated: ElevatedExtract,
}

impl TiledMap {
    /// Reads each tile at its entry of `details`. Geometry with Z is not read.
    ///
    /// `heights` must be given if it was used to choose the details.
    pub fn extract(&self, details: &[TileDetail], heights: Option<&ExtrusionHeights>) -> Extract {
        let mut extract = Extract::default();
        for (tile, &detail) in self.tiles().iter().zip(details) {
            let is_wanted = |header: PathHeader| {
                header.class() <= detail.last_class
                    || heights.is_some_and(|heights| heights.is_tall(header.feature, detail))
            };
            self.add_paths(tile, detail.level.into(), is_wanted, &mut extract);
            for point in self.read_points(tile, detail.point_bands.into()) {
                extract.paths.points.push(self.decode_point(point));
                extract.spacings_m.push(point.spacing_m);
            }
        }
        extract
    }

    /// Reads some features exactly, from all tiles and with their Z. Their points are spaced as if there were no others.
    pub fn extract_features(&self, is_wanted: impl Fn(u32) -> bool) -> Extract {
        let mut extract = Extract::default();
        for tile in self.tiles().iter().filter(|tile| self.read_features(tile).into_iter().any(&is_wanted)) {
            self.add_paths(tile, EXACT_LEVEL, |header| is_wanted(header.feature), &mut extract);
            let points = self.read_all_points(tile).into_iter().filter(|point| is_wanted(point.feature));
            extract.paths.points.extend(points.map(|point| self.decode_point(point)));
        }
        let positions: Vec<_> = extract.paths.points.iter().map(|&(position, _)| position).collect();
        extract.spacings_m = spacings_m(&positions);
        if let Some(elevated) = self.elevated() {
            extract.elevated = elevated.extract_features(is_wanted);
        }
        extract
    }

    /// Adds the wanted lines and polygons of one level of `tile` to `extract`. A polygon goes by its shell.
    fn add_paths(&self, tile: &Tile, level: usize, is_wanted: impl Fn(PathHeader) -> bool, extract: &mut Extract) {
        let shapes = self.read_level(tile, level);
        let paths: Vec<_> = shapes.paths().collect();
        let mut outlines = Vec::new();
        for part in paths.chunk_by(is_same_part) {
            let (first_header, _) = part[0];
            if !is_wanted(first_header) {
                continue;
            }
            for &(header, coords) in part {
                let stretches = if header.kind() == PathKind::Line { None } else { split_at_seams(coords) };
                self.decode_path(&mut extract.paths, header.kind(), header.feature, coords);
                extract.path_info.push(PathInfo { class: header.class(), is_stroked: stretches.is_none() });
                let stretches = stretches.into_iter().flatten().filter(|stretch| stretch.len() > 1);
                outlines.extend(stretches.map(|stretch| (header, stretch)));
            }
            // The holes of a polygon must directly follow its shell, so its outlines come only after all of them.
            for (header, stretch) in outlines.drain(..) {
                self.decode_path(&mut extract.paths, PathKind::Line, header.feature, &stretch);
                extract.path_info.push(PathInfo { class: header.class(), is_stroked: true });
            }
        }
    }
}
