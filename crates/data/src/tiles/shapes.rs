//! The form in which tiles store their geometry: integer coordinates, in flat arrays.
//!
//! A map's own vertices have odd coordinates, and the sides of tiles have even ones. So no vertex lies on a side, and a
//! *seam*, which is an edge that clipping has added along a side, can be recognised from its two ends alone.

use bytemuck::{Pod, Zeroable, cast_slice, pod_collect_to_vec};
use drape_geometry::paths::PathKind;
use drape_geometry::plane::Bounds;
use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use super::sorting::TileContent;

/// A position in steps of a [`Quantiser`].
pub(crate) type GridPoint = [i32; 2];

/// The minimum and the maximum corner of a rectangle.
pub(crate) type GridRect = [GridPoint; 2];

/// Converts between map coordinates and an integer grid, which has about 2³⁰ steps across the map.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Quantiser {
    origin: [f64; 2],
    pub step_m: f64,
}

impl Quantiser {
    /// The greatest distance from the origin, in steps. The difference of any two coordinates then fits an `i32`.
    const MAX_STEPS: f64 = (1 << 29) as f64;

    /// Creates a grid that covers `area`, with a small margin.
    pub fn new(area: Bounds) -> Self {
        Self { origin: area.centre().into(), step_m: (area.size().max_element() * 0.51 / Self::MAX_STEPS).max(1e-9) }
    }

    /// Returns the nearest grid point whose coordinates are both odd.
    pub fn quantise(self, position: DVec2) -> GridPoint {
        (((position - DVec2::from(self.origin)) / self.step_m).floor().as_ivec2() | 1).into()
    }

    #[inline]
    pub fn to_metres(self, point: GridPoint) -> DVec2 {
        to_dvec2(point) * self.step_m + DVec2::from(self.origin)
    }
}

/// Converts a grid point to floats. It is still measured in steps.
#[inline]
pub(crate) fn to_dvec2(point: GridPoint) -> DVec2 {
    IVec2::from(point).as_dvec2()
}

/// Returns whether clipping has made `point`, on the side of a tile.
pub(crate) fn is_on_tile_side(point: GridPoint) -> bool {
    point.iter().any(|coordinate| coordinate % 2 == 0)
}

/// Returns whether the edge from `a` to `b` runs along the side of a tile.
fn is_seam(a: GridPoint, b: GridPoint) -> bool {
    (0..2).any(|axis| a[axis] == b[axis] && a[axis] % 2 == 0)
}

/// Returns the stretches of `ring` between its seams, or `None` if it has no seam.
///
/// A stretch of a single point lies between two seams, as at a corner of the tile.
pub(crate) fn split_at_seams(ring: &[GridPoint]) -> Option<Vec<Vec<GridPoint>>> {
    let previous = |index: usize| ring[index.checked_sub(1).unwrap_or(ring.len() - 1)];
    let start = (0..ring.len()).find(|&index| is_seam(previous(index), ring[index]))?;
    let rotated = [&ring[start..], &ring[..start]].concat();
    Some(rotated.chunk_by(|&a, &b| !is_seam(a, b)).map(<[_]>::to_vec).collect())
}

/// Describes one line or ring, or the part of it that lies in one tile.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PathHeader {
    pub feature: u32,
    pub vertex_count: u32,
    /// Index into [`PathHeader::KINDS`].
    kind: u16,
    /// The size class of the whole line or ring, before clipping.
    class: u16,
}

impl PathHeader {
    const KINDS: [PathKind; 3] = [PathKind::Line, PathKind::Shell, PathKind::Hole];

    /// Creates the header of a path that has no vertices yet.
    pub fn new(kind: PathKind, feature: u32, class: u8) -> Self {
        let kind = Self::KINDS.iter().position(|&known| known == kind).unwrap_or(0) as u16;
        Self { feature, vertex_count: 0, kind, class: class.into() }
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
    pub position: GridPoint,
    pub feature: u32,
    /// The point's spacing among those of its tile. See [`spacings_m`](super::spacings_m).
    pub spacing_m: f32,
}

/// Lines, rings and points in their stored form. A ring does not repeat its start, and holes follow their shell.
#[derive(Clone, Default)]
pub(crate) struct Shapes {
    pub headers: Vec<PathHeader>,
    /// The vertices of all paths, in the order of their headers.
    pub coords: Vec<GridPoint>,
    pub points: Vec<StoredPoint>,
}

impl Shapes {
    /// Adds a path, and sets the vertex count of its header.
    pub fn push(&mut self, header: PathHeader, coords: impl IntoIterator<Item = GridPoint>) {
        let start = self.coords.len();
        self.coords.extend(coords);
        self.headers.push(PathHeader { vertex_count: (self.coords.len() - start) as u32, ..header });
    }

    pub fn clear(&mut self) {
        self.headers.clear();
        self.coords.clear();
        self.points.clear();
    }

    pub fn bounding_rect(&self) -> GridRect {
        let positions = self.coords.iter().copied().chain(self.points.iter().map(|point| point.position));
        let grow = |[min, max]: [IVec2; 2], position: IVec2| [min.min(position), max.max(position)];
        positions.map(IVec2::from).fold([IVec2::MAX, IVec2::MIN], grow).map(GridPoint::from)
    }

    /// Returns each line or ring with its vertices.
    pub fn paths(&self) -> impl Iterator<Item = (PathHeader, &[GridPoint])> {
        let mut rest = &self.coords[..];
        self.headers.iter().map_while(move |&header| Some((header, rest.split_off(..header.vertex_count as usize)?)))
    }
}

impl TileContent for Shapes {
    fn append(&mut self, other: &Self) {
        self.headers.extend(&other.headers);
        self.coords.extend(&other.coords);
        self.points.extend(&other.points);
    }

    fn vertex_count(&self) -> usize {
        self.coords.len() + self.points.len()
    }

    fn features(&self) -> impl Iterator<Item = u32> {
        self.headers.iter().map(|header| header.feature).chain(self.points.iter().map(|point| point.feature))
    }

    fn to_bytes(&self) -> Vec<u8> {
        join_arrays([cast_slice(&self.headers), cast_slice(&self.coords), cast_slice(&self.points)])
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let [headers, coords, points] = split_arrays(bytes);
        Self {
            headers: pod_collect_to_vec(headers),
            coords: pod_collect_to_vec(coords),
            points: pod_collect_to_vec(points),
        }
    }
}

/// Returns whether the second of two consecutive paths belongs to the same polygon. It is meant for `chunk_by`.
pub(crate) fn is_same_part(_: &(PathHeader, &[GridPoint]), (next, _): &(PathHeader, &[GridPoint])) -> bool {
    next.kind() == PathKind::Hole
}

/// Concatenates `arrays`, each preceded by its length as a little-endian `u64`.
pub(crate) fn join_arrays<const N: usize>(arrays: [&[u8]; N]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(arrays.iter().map(|array| size_of::<u64>() + array.len()).sum());
    for array in arrays {
        bytes.extend((array.len() as u64).to_le_bytes());
        bytes.extend_from_slice(array);
    }
    bytes
}

/// Returns the first `N` arrays that [`join_arrays`] has concatenated. Any that is missing comes out empty.
pub(crate) fn split_arrays<const N: usize>(mut bytes: &[u8]) -> [&[u8]; N] {
    let mut next_array = || {
        let length = u64::from_le_bytes(bytes.split_off(..size_of::<u64>())?.try_into().ok()?);
        bytes.split_off(..length as usize)
    };
    std::array::from_fn(|_| next_array().unwrap_or_default())
}
