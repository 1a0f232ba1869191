//! A map as flat arrays, which is the input of every algorithm in this crate.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use crate::error::{self, Error};
use crate::plane::{Bounds, signed_area};

/// Whether a [`Path`] is a line or a ring of a polygon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathKind {
    /// A line. Simplification keeps both its ends, even if they coincide.
    Line,
    /// The outer ring of a polygon.
    Shell,
    /// A hole in the last shell before it.
    Hole,
}

/// One line or ring of a [`Paths`], which stores its coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    /// Whether this is a line, a shell or a hole.
    pub kind: PathKind,
    /// The index of the feature that the path belongs to.
    pub feature: u32,
    /// Whether the path must keep every vertex. Other paths are simplified round it.
    pub fixed: bool,
    /// Whether the path bounds a polygon. That is true of every ring, and of a line that was cut out of a ring.
    pub is_border: bool,
    /// The index of the path's layer. Polygons of one layer are expected to lie side by side, whereas those of
    /// different layers may lie over each other.
    pub layer: u16,
    first: u32,
    end: u32,
}

impl Path {
    /// The indices of the path's coordinates in [`Paths::coords`].
    pub fn range(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }

    /// Whether the path is a shell or a hole.
    pub fn is_ring(&self) -> bool {
        self.kind != PathKind::Line
    }

    pub(crate) fn is_hole(&self) -> bool {
        self.kind == PathKind::Hole
    }
}

/// Groups `paths` into parts. A part is a line, or a shell with its holes.
pub(crate) fn parts_of(paths: &[Path]) -> impl Iterator<Item = &[Path]> {
    paths.chunk_by(|_, next| next.is_hole())
}

/// The lines, rings and points of a map, in the order of their features.
///
/// Every coordinate must pass [`Paths::is_valid_position`].
///
/// ```
/// use drape_geometry::glam::DVec2;
/// use drape_geometry::paths::{PathKind, Paths};
///
/// let mut map = Paths::default();
/// map.push(PathKind::Line, 0, [DVec2::ZERO, DVec2::X, DVec2::ONE]);
/// map.points.push((DVec2::Y, 1));
///
/// assert_eq!(map.coords_of(&map.paths[0]).len(), 3);
/// assert_eq!(map.vertex_count(), 4);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Paths {
    /// The coordinates of all paths, one path after another. A ring may or may not repeat its first vertex.
    pub coords: Vec<DVec2>,
    /// The lines and rings.
    pub paths: Vec<Path>,
    /// The points, each with the index of its feature. In simplification they act as control points.
    pub points: Vec<(DVec2, u32)>,
    /// The Z of each coordinate in metres, which counts towards the tolerance. A coordinate has no height if its value
    /// is NaN or lies beyond the end of this list.
    pub heights: Vec<f64>,
}

impl Paths {
    /// The largest number of coordinates that a map may have.
    pub const MAX_COORDS: usize = error::MAX_COORDS;

    /// Whether `position` is finite, and small enough for products of coordinates to be finite too.
    #[inline]
    pub fn is_valid_position(position: DVec2) -> bool {
        position.abs().cmplt(DVec2::splat(1e18)).all()
    }

    /// Checks that the map is not too large, and that all its positions are valid.
    pub fn validate(&self) -> Result<(), Error> {
        if self.coords.len() > Self::MAX_COORDS {
            return Err(Error::TooLarge(self.coords.len()));
        }
        let coords_are_valid =
            self.coords.par_chunks(1 << 16).all(|chunk| chunk.iter().all(|&coord| Self::is_valid_position(coord)));
        let points_are_valid = self.points.iter().all(|&(point, _)| Self::is_valid_position(point));
        if coords_are_valid && points_are_valid { Ok(()) } else { Err(Error::NotFinite) }
    }

    /// Adds a line or a ring, and returns it so that its other fields can be set.
    pub fn push(&mut self, kind: PathKind, feature: u32, coords: impl IntoIterator<Item = DVec2>) -> &mut Path {
        let first = self.coords.len() as u32;
        self.coords.extend(coords);
        let end = self.coords.len() as u32;
        let is_border = kind != PathKind::Line;
        self.paths.push_mut(Path { kind, feature, fixed: false, is_border, layer: 0, first, end })
    }

    /// Adds a path that differs from `model` only in its coordinates.
    pub(crate) fn push_like(&mut self, model: &Path, coords: impl IntoIterator<Item = DVec2>) {
        let path = self.push(model.kind, model.feature, coords);
        *path = Path { first: path.first, end: path.end, ..*model };
    }

    /// Sets the heights of the coordinates from index `first` on, and discards any later heights.
    ///
    /// A Z that no real place could have, such as a no-data value, is stored as NaN.
    pub fn set_heights(&mut self, first: usize, heights: impl IntoIterator<Item = f64>) {
        const MAX_HEIGHT: f64 = 1e8;
        self.heights.resize(first, f64::NAN);
        self.heights.extend(heights.into_iter().map(|z| if z.abs() < MAX_HEIGHT { z } else { f64::NAN }));
    }

    /// Multiplies all heights by `factor`.
    pub fn scale_heights(&mut self, factor: f64) {
        for height in &mut self.heights {
            *height *= factor;
        }
    }

    /// Whether any coordinate may have a height.
    pub fn has_heights(&self) -> bool {
        !self.heights.is_empty()
    }

    /// The height of the coordinate at `index`, or NaN if it has none.
    #[inline]
    pub(crate) fn height(&self, index: usize) -> f64 {
        self.heights.get(index).copied().unwrap_or(f64::NAN)
    }

    /// Adds all paths and points of `other`, without changing their feature indices.
    pub fn append(&mut self, other: &Self) {
        for path in &other.paths {
            self.push_copy(other, path);
        }
        self.points.extend(&other.points);
    }

    /// Adds one path of `other`, with its heights.
    pub fn push_copy(&mut self, other: &Self, path: &Path) {
        let first = self.coords.len();
        self.push(path.kind, path.feature, other.coords_of(path).iter().copied()).fixed = path.fixed;
        if other.has_heights() {
            self.set_heights(first, path.range().map(|index| other.height(index)));
        }
    }

    /// Adds all paths and points of `other` as a new layer.
    pub fn append_layer(&mut self, other: &Self) {
        let first = self.paths.len();
        let layer = self.paths.last().map_or(0, |last| last.layer.saturating_add(1));
        self.append(other);
        for path in &mut self.paths[first..] {
            path.layer = layer;
        }
    }

    /// The coordinates of one of this map's paths.
    pub fn coords_of(&self, path: &Path) -> &[DVec2] {
        &self.coords[path.range()]
    }

    /// The bounding box of one of this map's paths.
    pub(crate) fn bounds_of(&self, path: &Path) -> Bounds {
        Bounds::from_slice(self.coords_of(path))
    }

    /// Whether the polygon that `path` bounds is on its left, looking along the path. It always is for a line.
    pub(crate) fn fills_left(&self, path: &Path) -> bool {
        !path.is_ring() || (signed_area(self.coords_of(path)) >= 0.0) == (path.kind == PathKind::Shell)
    }

    /// The indices in [`Paths::paths`] of the lines and rings of one feature.
    pub fn range_of_feature(&self, feature: u32) -> Range<usize> {
        self.range_of_features(feature..feature.saturating_add(1))
    }

    /// The indices in [`Paths::paths`] of the lines and rings of a range of features.
    pub fn range_of_features(&self, features: Range<u32>) -> Range<usize> {
        let first = self.paths.partition_point(|path| path.feature < features.start);
        first..self.paths.partition_point(|path| path.feature < features.end)
    }

    /// The lines and rings of one feature.
    pub(crate) fn paths_of_feature(&self, feature: u32) -> &[Path] {
        &self.paths[self.range_of_feature(feature)]
    }

    /// The paths, grouped into parts. A part is a line, or a shell with its holes.
    pub fn parts(&self) -> impl Iterator<Item = &[Path]> {
        parts_of(&self.paths)
    }

    /// The number of vertices as a file counts them, including points and the closing vertices of rings.
    pub fn vertex_count(&self) -> usize {
        self.coords.len() + self.points.len()
    }

    /// The coordinates of all paths, followed by all points.
    pub fn positions(&self) -> impl Iterator<Item = DVec2> {
        self.coords.iter().copied().chain(self.points.iter().map(|&(point, _)| point))
    }

    /// Mutable references in the order of [`Paths::positions`].
    pub(crate) fn positions_mut(&mut self) -> impl Iterator<Item = &mut DVec2> {
        self.coords.iter_mut().chain(self.points.iter_mut().map(|(point, _)| point))
    }

    /// The bounding box of all paths and points.
    pub fn bounds(&self) -> Bounds {
        let point_bounds = Bounds::from_points(self.points.iter().map(|&(point, _)| point));
        Bounds::from_large_slice(&self.coords).union(point_bounds)
    }
}
