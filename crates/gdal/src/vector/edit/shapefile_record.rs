//! One record of a Shapefile.
//!
//! A record of lines or rings holds its type, a box, the counts of its parts and points, where each part starts, and
//! the points' X and Y. Then may come a range and a list of Z, and the same of M. All of that is little-endian.

use std::ops::Range;

use drape_geometry::plane::Bounds;
use drape_geometry::vertices::{Vertex, VertexSource, position};
use glam::DVec2;

use crate::vector::edit::Cuts;
use crate::vector::ogr::shape::Shape;
use crate::vector::read::shapefile::MIN_MEASURE;

const TYPES_WITH_LISTS: [usize; 6] = [3, 5, 13, 15, 23, 25];
const POINT_TYPES: [usize; 3] = [1, 11, 21];
const MULTIPOINT_TYPES: [usize; 3] = [8, 18, 28];
const TYPES_WITH_Z: [usize; 4] = [11, 13, 15, 18];
const NO_SHAPE: usize = 0;
const RANGE_BYTES: usize = 16;

/// The lowest and the highest Z or M.
#[derive(Clone, Copy, Default)]
pub(crate) struct ValueRange(Option<[f64; 2]>);

impl ValueRange {
    /// Widens the range to hold `values`, except those that stand for "no data".
    fn add(&mut self, values: impl Iterator<Item = f64>) {
        for value in values.filter(|&value| value >= MIN_MEASURE) {
            let [low, high] = self.0.unwrap_or([value; 2]);
            self.0 = Some([low.min(value), high.max(value)]);
        }
    }

    /// The range as the format stores it, unless it holds no value.
    pub(crate) fn to_bytes(self) -> Option<Vec<u8>> {
        Some(self.0?.into_iter().flat_map(f64::to_le_bytes).collect())
    }
}

/// Widens the ranges of Z and of M to hold the values in a record of any type.
pub(crate) fn add_to_ranges(record: &[u8], ranges: &mut [ValueRange; 2]) -> Option<()> {
    const FIRST_TYPE_WITH_RANGES: usize = 11;
    let shape_type = count_at(record, 0).filter(|&shape_type| shape_type >= FIRST_TYPE_WITH_RANGES)?;
    let (places_start, point_count, range_bytes) = if POINT_TYPES.contains(&shape_type) {
        (4, 1, 0)
    } else if MULTIPOINT_TYPES.contains(&shape_type) {
        (40, count_at(record, 36)?, RANGE_BYTES)
    } else {
        (44 + 4 * count_at(record, 36)?, count_at(record, 40)?, RANGE_BYTES)
    };
    let lists = record.get(places_start + 16 * point_count..)?.chunks_exact(range_bytes + 8 * point_count);
    let first_axis = if TYPES_WITH_Z.contains(&shape_type) { 0 } else { 1 };
    for (range, list) in ranges[first_axis..].iter_mut().zip(lists) {
        range.add(list[range_bytes..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
    }
    Some(())
}

pub(crate) fn count_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

fn number_at(bytes: &[u8], at: usize) -> Option<f64> {
    Some(f64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub(crate) fn box_bytes(bounds: Bounds) -> Vec<u8> {
    [bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y].into_iter().flat_map(f64::to_le_bytes).collect()
}

/// A record of lines or rings, as it lies in its file.
pub(crate) struct Stored<'a> {
    shape_type: usize,
    parts: Vec<Range<usize>>,
    places: &'a [[u8; 16]],
    /// The lists that follow X and Y. Whether they are Z or M makes no difference here.
    further_axes: Vec<&'a [u8]>,
}

impl<'a> Stored<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let shape_type = count_at(bytes, 0).filter(|own| TYPES_WITH_LISTS.contains(own))?;
        let (part_count, point_count) = (count_at(bytes, 36)?, count_at(bytes, 40)?);
        let (places, rest) = bytes.get(44 + 4 * part_count..)?.split_at_checked(16 * point_count)?;
        let further_axes = rest.chunks_exact(RANGE_BYTES + 8 * point_count).take(2).map(|list| &list[RANGE_BYTES..]);
        let start = |part: usize| if part < part_count { count_at(bytes, 44 + 4 * part) } else { Some(point_count) };
        let parts =
            (0..part_count).map(|part| Some(start(part)?..start(part + 1)?).filter(|own| own.end <= point_count));
        let parts = parts.collect::<Option<_>>()?;
        Some(Self { shape_type, parts, places: places.as_chunks().0, further_axes: further_axes.collect() })
    }

    fn position(&self, index: usize) -> DVec2 {
        DVec2::from([0, 8].map(|at| number_at(&self.places[index], at).unwrap_or(f64::NAN)))
    }

    fn vertex(&self, index: usize) -> Vertex {
        let further =
            |axis: usize| self.further_axes.get(axis).and_then(|list| number_at(list, 8 * index)).unwrap_or(0.0);
        self.position(index).extend(further(0)).extend(further(1)).to_array()
    }

    /// None if nothing changes.
    pub(crate) fn cut(&self, cuts: &Cuts) -> Option<Record> {
        let claim = |part: &Range<usize>| cuts.claim(part.clone().map(|index| self.position(index)));
        let steps: Vec<Option<&[VertexSource]>> = self.parts.iter().map(claim).collect();
        let vertices = |(part, steps): (&Range<usize>, &Option<&[VertexSource]>)| match steps {
            Some(steps) => steps.iter().map(|step| step.vertex(|index| self.vertex(part.start + index))).collect(),
            None => part.clone().map(|index| self.vertex(index)).collect(),
        };
        steps.iter().any(Option::is_some).then(|| Record {
            shape_type: self.shape_type,
            parts: self.parts.iter().zip(&steps).map(vertices).collect(),
            further_axes: self.further_axes.len(),
        })
    }
}

/// A record of lines or rings that is to be written.
pub(crate) struct Record {
    shape_type: usize,
    parts: Vec<Vec<Vertex>>,
    /// How many lists follow X and Y.
    further_axes: usize,
}

impl Record {
    fn bounds(&self) -> Bounds {
        Bounds::from_points(self.parts.iter().flatten().map(position).filter(|p: &DVec2| p.is_finite()))
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let vertices = self.parts.concat();
        let starts = self.parts.iter().scan(0, |next, part| Some(std::mem::replace(next, *next + part.len())));
        let counts = [self.parts.len(), vertices.len()].into_iter().chain(starts);
        let mut bytes = (self.shape_type as u32).to_le_bytes().to_vec();
        bytes.reserve(64 + 16 * vertices.len());
        bytes.extend(box_bytes(self.bounds()));
        bytes.extend(counts.flat_map(|count| (count as u32).to_le_bytes()));
        vertices.iter().flat_map(|vertex| &vertex[..2]).for_each(|number| bytes.extend(number.to_le_bytes()));
        for axis in 2..2 + self.further_axes {
            let values = vertices.iter().map(|vertex| vertex[axis]);
            let mut range = ValueRange::default();
            range.add(values.clone());
            bytes.extend(range.to_bytes().unwrap_or_else(|| f64::MIN.to_le_bytes().repeat(2)));
            bytes.extend(values.flat_map(f64::to_le_bytes));
        }
        bytes
    }
}

/// The box that a record has, or its point.
pub(crate) fn stored_bounds(bytes: &[u8]) -> Option<Bounds> {
    let corner =
        |at: usize| Some(DVec2::new(number_at(bytes, at)?, number_at(bytes, at + 8)?)).filter(|p| p.is_finite());
    match count_at(bytes, 0)? {
        NO_SHAPE => None,
        shape_type if POINT_TYPES.contains(&shape_type) => Some(Bounds::from_points([corner(4)?])),
        _ => Some(Bounds::from_points([corner(4)?, corner(20)?])).filter(|_| count_at(bytes, 36) != Some(0)),
    }
}

/// The record of a row that has no shape.
pub(crate) fn empty_record() -> Vec<u8> {
    (NO_SHAPE as u32).to_le_bytes().to_vec()
}

/// A record of the same type as `old`, that holds `shape`.
pub(crate) fn with_shape(old: &[u8], shape: Shape) -> Option<Vec<u8>> {
    shape.wind_for_shapefile();
    let (shape_type, mut parts) = (count_at(old, 0)?, shape.lists());
    if parts.is_empty() {
        return Some(empty_record());
    }
    if TYPES_WITH_LISTS.contains(&shape_type) {
        let has_z = TYPES_WITH_Z.contains(&shape_type);
        parts.iter_mut().flatten().filter(|_| !has_z).for_each(|vertex| vertex.swap(2, 3));
        return Some(
            Record { shape_type, parts, further_axes: usize::from(has_z) + usize::from(shape.has_m()) }.to_bytes(),
        );
    }
    // Points only ever move, so all else in their record stays.
    let places: Vec<u8> =
        parts.iter().flatten().flat_map(|vertex| &vertex[..2]).flat_map(|own| own.to_le_bytes()).collect();
    let (mut bytes, first) = (old.to_vec(), if POINT_TYPES.contains(&shape_type) { 4 } else { 40 });
    bytes.get_mut(first..first + places.len())?.copy_from_slice(&places);
    if first > 4 {
        bytes[4..36].copy_from_slice(&box_bytes(shape.bounds()));
    }
    Some(bytes)
}
