//! Geometry as it is stored: whole numbers, in flat arrays.
//!
//! A map's own vertices have odd coordinates, and the sides of tiles are even. So no vertex lies on a side, and an edge
//! that clipping has added, a *seam*, is known by its ends alone.

use bytemuck::{Pod, Zeroable};
use drape_geometry::paths::PathKind;
use drape_geometry::plane::Bounds;
use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use crate::tiles::sorting::TileContent;

/// A position in steps of a [`Quantiser`].
pub(crate) type Fixed = [i32; 2];

/// Spreads 2³⁰ steps over a map.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Quantiser {
    origin: [f64; 2],
    pub step_m: f64,
}

impl Quantiser {
    const REACH: f64 = (1 << 29) as f64;

    pub fn over(area: Bounds) -> Self {
        Self { origin: area.centre().into(), step_m: (area.size().max_element() * 0.51 / Self::REACH).max(1e-9) }
    }

    pub fn fix(self, position: DVec2) -> Fixed {
        (((position - DVec2::from(self.origin)) / self.step_m).floor().as_ivec2() | 1).into()
    }

    #[inline]
    pub fn metres(self, position: Fixed) -> DVec2 {
        steps(position) * self.step_m + DVec2::from(self.origin)
    }
}

#[inline]
pub(crate) fn steps(position: Fixed) -> DVec2 {
    IVec2::from(position).as_dvec2()
}

/// Whether an edge runs along the side of a tile.
pub(crate) fn is_seam(a: Fixed, b: Fixed) -> bool {
    (0..2).any(|axis| a[axis] == b[axis] && a[axis] % 2 == 0)
}

/// The stretches of a ring between its seams. One of a single point is a corner of the tile. None if it has no seam.
pub(crate) fn between_seams(ring: &[Fixed]) -> Option<Vec<Vec<Fixed>>> {
    let start = (0..ring.len()).find(|&end| is_seam(ring[end.checked_sub(1).unwrap_or(ring.len() - 1)], ring[end]))?;
    let turned = [&ring[start..], &ring[..start]].concat();
    Some(turned.chunk_by(|&a, &b| !is_seam(a, b)).map(<[_]>::to_vec).collect())
}

/// One line or ring, or the part of it in one tile.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PathHead {
    pub feature: u32,
    pub vertices: u32,
    kind: u16,
    /// The size of the whole line or ring.
    class: u16,
}

impl PathHead {
    const KINDS: [PathKind; 3] = [PathKind::Line, PathKind::Shell, PathKind::Hole];

    pub fn new(kind: PathKind, feature: u32, class: u8) -> Self {
        let kind = Self::KINDS.iter().position(|&known| known == kind).unwrap_or(0) as u16;
        Self { feature, vertices: 0, kind, class: class.into() }
    }

    pub fn kind(&self) -> PathKind {
        Self::KINDS[usize::from(self.kind)]
    }

    pub fn class(&self) -> u8 {
        self.class as u8
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredPoint {
    pub at: Fixed,
    pub feature: u32,
    pub spacing_m: f32,
}

/// Lines, rings and points. A ring does not repeat its start.
#[derive(Clone, Default)]
pub(crate) struct Shapes {
    pub heads: Vec<PathHead>,
    pub coords: Vec<Fixed>,
    pub points: Vec<StoredPoint>,
}

impl Shapes {
    pub fn push(&mut self, head: PathHead, coords: impl IntoIterator<Item = Fixed>) {
        let before = self.coords.len();
        self.coords.extend(coords);
        self.heads.push(PathHead { vertices: (self.coords.len() - before) as u32, ..head });
    }

    pub fn clear(&mut self) {
        self.heads.clear();
        self.coords.clear();
        self.points.clear();
    }

    /// The lowest and the highest corner of the box round it all.
    pub fn corners(&self) -> [Fixed; 2] {
        let all = self.coords.iter().copied().chain(self.points.iter().map(|point| point.at)).map(IVec2::from);
        all.fold([IVec2::MAX, IVec2::MIN], |[low, high], p| [low.min(p), high.max(p)]).map(Fixed::from)
    }

    /// Each line or ring with its coordinates.
    pub fn paths(&self) -> impl Iterator<Item = (PathHead, &[Fixed])> {
        self.heads.iter().scan(&self.coords[..], |rest, &head| Some((head, rest.split_off(..head.vertices as usize)?)))
    }
}

impl TileContent for Shapes {
    fn append(&mut self, other: &Self) {
        self.heads.extend(&other.heads);
        self.coords.extend(&other.coords);
        self.points.extend(&other.points);
    }

    fn vertex_count(&self) -> usize {
        self.coords.len() + self.points.len()
    }

    fn to_bytes(&self) -> Vec<u8> {
        join([
            bytemuck::cast_slice(&self.heads),
            bytemuck::cast_slice(&self.coords),
            bytemuck::cast_slice(&self.points),
        ])
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        use bytemuck::pod_collect_to_vec as collect;
        let [heads, coords, points] = split(bytes);
        Self { heads: collect(heads), coords: collect(coords), points: collect(points) }
    }
}

/// Whether a path goes with the one before it, as part of one polygon.
pub(crate) fn is_same_part(_: &(PathHead, &[Fixed]), (next, _): &(PathHead, &[Fixed])) -> bool {
    next.kind() == PathKind::Hole
}

/// Several arrays as one, each after its length.
pub(crate) fn join<const N: usize>(arrays: [&[u8]; N]) -> Vec<u8> {
    let mut all = Vec::with_capacity(arrays.iter().map(|array| 8 + array.len()).sum());
    for array in arrays {
        all.extend((array.len() as u64).to_le_bytes());
        all.extend_from_slice(array);
    }
    all
}

/// Undoes [`join`]. What is missing comes out empty.
pub(crate) fn split<const N: usize>(mut bytes: &[u8]) -> [&[u8]; N] {
    let mut next = || {
        let length = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
        bytes.split_off(..length as usize)
    };
    std::array::from_fn(|_| next().unwrap_or_default())
}
