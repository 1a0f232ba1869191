//! A map as flat arrays: the input of everything in this crate.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use crate::Error;
use crate::plane::{Bounds, signed_area};

/// What a path is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathKind {
    /// A line, whose ends stay even if they coincide.
    Line,
    /// The outer ring of a polygon.
    Shell,
    /// A hole in the last shell before it.
    Hole,
}

/// What is known of one line or ring, besides its coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    /// Line or ring.
    pub kind: PathKind,
    /// The feature that it belongs to.
    pub feature: u32,
    /// A fixed path keeps every vertex, and others give way to it.
    pub fixed: bool,
    /// Whether it bounds a polygon. A line may be a part of a ring.
    pub is_border: bool,
    /// Polygons of one layer lie side by side, and those of two over each other.
    pub layer: u16,
    first: u32,
    end: u32,
}

impl Path {
    /// Where its coordinates are in [`Paths::coords`].
    pub fn range(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }

    /// Whether it is a shell or a hole.
    pub fn is_ring(&self) -> bool {
        self.kind != PathKind::Line
    }

    pub(crate) fn is_hole(&self) -> bool {
        self.kind == PathKind::Hole
    }
}

/// Lines, rings and points, in the order of their features. All coordinates must pass [`Paths::is_valid_position`].
#[derive(Clone, Debug, Default)]
pub struct Paths {
    /// The coordinates of all paths. A ring may repeat its start, or not.
    pub coords: Vec<DVec2>,
    /// The lines and rings.
    pub paths: Vec<Path>,
    /// Points, each with its feature. They act as control points.
    pub points: Vec<(DVec2, u32)>,
    /// The Z of the coordinates, in metres, for the tolerance to count. It is NaN for a coordinate that has none, and it
    /// may end early.
    pub heights: Vec<f64>,
}

impl Paths {
    /// The most coordinates a map may have, so that an index and a flag fit 32 bits.
    pub const MAX_COORDS: usize = 1_000_000_000;

    /// Whether `p` can be a coordinate: it is finite, and so are products of such.
    #[inline]
    pub fn is_valid_position(p: DVec2) -> bool {
        p.abs().cmplt(DVec2::splat(1e18)).all()
    }

    /// Fails unless the map is within the limits.
    pub fn validate(&self) -> Result<(), Error> {
        if self.coords.len() > Self::MAX_COORDS {
            return Err(Error::TooLarge(self.coords.len()));
        }
        let are_admitted = |some: &[DVec2]| some.iter().all(|&p| Self::is_valid_position(p));
        if self.coords.par_chunks(1 << 16).all(are_admitted)
            && self.points.iter().all(|&(point, _)| Self::is_valid_position(point))
        {
            Ok(())
        } else {
            Err(Error::NotFinite)
        }
    }

    /// Adds a line or ring.
    pub fn push(&mut self, kind: PathKind, feature: u32, coords: impl IntoIterator<Item = DVec2>) -> &mut Path {
        let first = self.coords.len() as u32;
        self.coords.extend(coords);
        let (is_border, end) = (kind != PathKind::Line, self.coords.len() as u32);
        self.paths.push_mut(Path { kind, feature, fixed: false, is_border, layer: 0, first, end })
    }

    /// Adds a path that differs from `model` only in its coordinates.
    pub(crate) fn push_like(&mut self, model: &Path, coords: impl IntoIterator<Item = DVec2>) {
        let path = self.push(model.kind, model.feature, coords);
        *path = Path { first: path.first, end: path.end, ..*model };
    }

    /// Sets the heights of the last coordinates, from index `first` on. A Z that no place could have counts as none.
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

    /// The height of the coordinate with this index, or NaN.
    #[inline]
    pub(crate) fn height(&self, index: usize) -> f64 {
        self.heights.get(index).copied().unwrap_or(f64::NAN)
    }

    /// Adds all of `other`, with its feature numbers as they are.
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

    /// Adds all of `other` as a layer of its own.
    pub fn append_layer(&mut self, other: &Self) {
        let (first, layer) = (self.paths.len(), self.paths.last().map_or(0, |last| last.layer.saturating_add(1)));
        self.append(other);
        self.paths[first..].iter_mut().for_each(|path| path.layer = layer);
    }

    /// The coordinates of one path.
    pub fn coords_of(&self, path: &Path) -> &[DVec2] {
        &self.coords[path.range()]
    }

    /// Whether a path, in its own direction, has its polygon on the left.
    pub(crate) fn fills_left(&self, path: &Path) -> bool {
        !path.is_ring() || (signed_area(self.coords_of(path)) >= 0.0) == (path.kind == PathKind::Shell)
    }

    /// Where the lines and rings of one feature are in [`Paths::paths`].
    pub fn range_of_feature(&self, feature: u32) -> Range<usize> {
        self.range_of_features(feature..feature.saturating_add(1))
    }

    /// Where the lines and rings of a range of features are in [`Paths::paths`].
    pub fn range_of_features(&self, features: Range<u32>) -> Range<usize> {
        let first = self.paths.partition_point(|path| path.feature < features.start);
        first..self.paths.partition_point(|path| path.feature < features.end)
    }

    /// The paths, grouped into lines and whole polygons.
    pub fn parts(&self) -> impl Iterator<Item = &[Path]> {
        self.paths.chunk_by(|_, next| next.kind == PathKind::Hole)
    }

    /// All vertices, points included, as a file counts them.
    pub fn vertex_count(&self) -> usize {
        self.coords.len() + self.points.len()
    }

    /// The positions of all vertices, points included.
    pub fn positions(&self) -> impl Iterator<Item = DVec2> {
        self.coords.iter().copied().chain(self.points.iter().map(|&(point, _)| point))
    }

    /// The box round everything.
    pub fn bounds(&self) -> Bounds {
        Bounds::of_many(&self.coords).union(Bounds::from_points(self.points.iter().map(|point| point.0)))
    }
}
