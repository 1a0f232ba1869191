//! Parses and encodes the content of one record of a `.shp` file.
//!
//! A record of lines or rings holds its type, a bounding box, the numbers of its parts and points, the index at which
//! each part starts, and the X and Y of the points. Then may come a range and a list of Z, and the same for M. All of
//! it is little-endian.

use std::ops::Range;

use drape_geometry::plane::Bounds;
use drape_geometry::vertices::{Vertex, VertexSource, position};
use glam::DVec2;

use crate::vector::changes::Cuts;
use crate::vector::ogr::{MIN_MEASURE, Shape};

// The codes of the shape types. Adding 10 to a code gives the type with Z, and adding 20 the type with M.
const TYPES_WITH_PARTS: [usize; 6] = [3, 5, 13, 15, 23, 25];
const POINT_TYPES: [usize; 3] = [1, 11, 21];
const MULTIPOINT_TYPES: [usize; 3] = [8, 18, 28];
const TYPES_WITH_Z: [usize; 4] = [11, 13, 15, 18];
const NO_SHAPE: usize = 0;

/// The size of a minimum and a maximum of Z or M.
const RANGE_BYTES: usize = 16;
/// Where a record has its bounding box, or the X and Y of its single point.
const BOX_OFFSET: usize = 4;
/// Where a record has its number of parts, or a multipoint its number of points.
const COUNT_OFFSET: usize = 36;
/// Where a record with parts has its number of points, and a multipoint has its first point.
const POINT_COUNT_OFFSET: usize = 40;
/// Where a record has the start indices of its parts.
const PARTS_OFFSET: usize = 44;

/// The lowest and the highest Z or M.
#[derive(Clone, Copy, Default)]
pub(super) struct ValueRange(Option<[f64; 2]>);

impl ValueRange {
    /// Widens the range to hold `values`, except those that stand for "no data".
    fn add(&mut self, values: impl Iterator<Item = f64>) {
        for value in values.filter(|&value| value >= MIN_MEASURE) {
            let [low, high] = self.0.unwrap_or([value; 2]);
            self.0 = Some([low.min(value), high.max(value)]);
        }
    }

    /// The range as the format stores it, unless it holds no value.
    pub(super) fn to_bytes(self) -> Option<Vec<u8>> {
        Some(self.0?.into_iter().flat_map(f64::to_le_bytes).collect())
    }
}

/// Widens the ranges of Z and of M to hold the values in a record of any type.
pub(super) fn add_to_ranges(record: &[u8], ranges: &mut [ValueRange; 2]) -> Option<()> {
    const FIRST_TYPE_WITH_RANGES: usize = 11;
    let shape_type = read_u32(record, 0).filter(|&shape_type| shape_type >= FIRST_TYPE_WITH_RANGES)?;
    let (xy_offset, point_count, range_bytes) = if POINT_TYPES.contains(&shape_type) {
        (BOX_OFFSET, 1, 0)
    } else if MULTIPOINT_TYPES.contains(&shape_type) {
        (POINT_COUNT_OFFSET, read_u32(record, COUNT_OFFSET)?, RANGE_BYTES)
    } else {
        (PARTS_OFFSET + 4 * read_u32(record, COUNT_OFFSET)?, read_u32(record, POINT_COUNT_OFFSET)?, RANGE_BYTES)
    };
    let lists = record.get(xy_offset + 16 * point_count..)?.chunks_exact(range_bytes + 8 * point_count);
    let first_axis = if TYPES_WITH_Z.contains(&shape_type) { 0 } else { 1 };
    for (range, list) in ranges[first_axis..].iter_mut().zip(lists) {
        range.add(list[range_bytes..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
    }
    Some(())
}

pub(super) fn read_u32(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

fn read_f64(bytes: &[u8], offset: usize) -> Option<f64> {
    Some(f64::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

pub(super) fn encode_bounds(bounds: Bounds) -> Vec<u8> {
    [bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y].into_iter().flat_map(f64::to_le_bytes).collect()
}

/// A record of lines or rings, as it lies in its file.
pub(super) struct StoredRecord<'a> {
    shape_type: usize,
    parts: Vec<Range<usize>>,
    xy: &'a [[u8; 16]],
    /// The lists that follow X and Y. Whether they are Z or M makes no difference here.
    extra_axes: Vec<&'a [u8]>,
}

impl<'a> StoredRecord<'a> {
    /// Returns `None` if the record is of another type, or is damaged.
    pub(super) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let shape_type = read_u32(bytes, 0).filter(|code| TYPES_WITH_PARTS.contains(code))?;
        let part_count = read_u32(bytes, COUNT_OFFSET)?;
        let point_count = read_u32(bytes, POINT_COUNT_OFFSET)?;
        let (xy, rest) = bytes.get(PARTS_OFFSET + 4 * part_count..)?.split_at_checked(16 * point_count)?;
        let extra_axes = rest.chunks_exact(RANGE_BYTES + 8 * point_count).take(2).map(|list| &list[RANGE_BYTES..]);
        let start =
            |part: usize| if part < part_count { read_u32(bytes, PARTS_OFFSET + 4 * part) } else { Some(point_count) };
        let parts =
            (0..part_count).map(|part| Some(start(part)?..start(part + 1)?).filter(|range| range.end <= point_count));
        let parts = parts.collect::<Option<_>>()?;
        Some(Self { shape_type, parts, xy: xy.as_chunks().0, extra_axes: extra_axes.collect() })
    }

    fn position(&self, index: usize) -> DVec2 {
        DVec2::from([0, 8].map(|offset| read_f64(&self.xy[index], offset).unwrap_or(f64::NAN)))
    }

    fn vertex(&self, index: usize) -> Vertex {
        let extra = |axis: usize| self.extra_axes.get(axis).and_then(|list| read_f64(list, 8 * index)).unwrap_or(0.0);
        self.position(index).extend(extra(0)).extend(extra(1)).to_array()
    }

    /// Applies `cuts` to the parts. Returns `None` if none of them changes.
    pub(super) fn cut(&self, cuts: &Cuts) -> Option<NewRecord> {
        let claim = |part: &Range<usize>| cuts.claim(part.clone().map(|index| self.position(index)));
        let sources: Vec<Option<&[VertexSource]>> = self.parts.iter().map(claim).collect();
        let vertices = |(part, sources): (&Range<usize>, &Option<&[VertexSource]>)| match sources {
            Some(sources) => {
                sources.iter().map(|source| source.vertex(|index| self.vertex(part.start + index))).collect()
            }
            None => part.clone().map(|index| self.vertex(index)).collect(),
        };
        sources.iter().any(Option::is_some).then(|| NewRecord {
            shape_type: self.shape_type,
            parts: self.parts.iter().zip(&sources).map(vertices).collect(),
            extra_axes: self.extra_axes.len(),
        })
    }
}

/// A record of lines or rings that is to be written.
pub(super) struct NewRecord {
    shape_type: usize,
    parts: Vec<Vec<Vertex>>,
    /// How many lists follow X and Y.
    extra_axes: usize,
}

impl NewRecord {
    fn bounds(&self) -> Bounds {
        Bounds::from_points(self.parts.iter().flatten().map(position).filter(|position| position.is_finite()))
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let vertices = self.parts.concat();
        let starts = self.parts.iter().scan(0, |next, part| Some(std::mem::replace(next, *next + part.len())));
        let counts = [self.parts.len(), vertices.len()].into_iter().chain(starts);
        let mut bytes = (self.shape_type as u32).to_le_bytes().to_vec();
        bytes.reserve(64 + 16 * vertices.len());
        bytes.extend(encode_bounds(self.bounds()));
        bytes.extend(counts.flat_map(|count| (count as u32).to_le_bytes()));
        for vertex in &vertices {
            bytes.extend(vertex[0].to_le_bytes());
            bytes.extend(vertex[1].to_le_bytes());
        }
        for axis in 2..2 + self.extra_axes {
            let values = vertices.iter().map(|vertex| vertex[axis]);
            let mut range = ValueRange::default();
            range.add(values.clone());
            bytes.extend(range.to_bytes().unwrap_or_else(|| f64::MIN.to_le_bytes().repeat(2)));
            bytes.extend(values.flat_map(f64::to_le_bytes));
        }
        bytes
    }
}

/// The bounding box that a record declares, or that of its single point. Returns `None` if it has no vertices.
pub(super) fn stored_bounds(bytes: &[u8]) -> Option<Bounds> {
    let read_position = |offset: usize| {
        Some(DVec2::new(read_f64(bytes, offset)?, read_f64(bytes, offset + 8)?)).filter(|position| position.is_finite())
    };
    match read_u32(bytes, 0)? {
        NO_SHAPE => None,
        shape_type if POINT_TYPES.contains(&shape_type) => Some(Bounds::from_points([read_position(BOX_OFFSET)?])),
        _ if read_u32(bytes, COUNT_OFFSET) == Some(0) => None,
        _ => Some(Bounds::from_points([read_position(BOX_OFFSET)?, read_position(BOX_OFFSET + 16)?])),
    }
}

/// The record of a row that has no shape.
pub(super) fn empty_record() -> Vec<u8> {
    (NO_SHAPE as u32).to_le_bytes().to_vec()
}

/// Encodes `shape` as a record of the same type as `old`. Returns `None` if that is damaged.
pub(super) fn record_with_shape(old: &[u8], shape: Shape) -> Option<Vec<u8>> {
    shape.wind_for_shapefile();
    let shape_type = read_u32(old, 0)?;
    let mut parts = shape.vertex_lists();
    if parts.is_empty() {
        return Some(empty_record());
    }
    if TYPES_WITH_PARTS.contains(&shape_type) {
        let has_z = TYPES_WITH_Z.contains(&shape_type);
        if !has_z {
            // M then directly follows X and Y.
            for vertex in parts.iter_mut().flatten() {
                vertex.swap(2, 3);
            }
        }
        let extra_axes = usize::from(has_z) + usize::from(shape.has_m());
        return Some(NewRecord { shape_type, parts, extra_axes }.to_bytes());
    }
    // Points can only have moved, so the rest of their record stays.
    let xy: Vec<u8> =
        parts.iter().flatten().flat_map(|vertex| &vertex[..2]).flat_map(|number| number.to_le_bytes()).collect();
    let is_single_point = POINT_TYPES.contains(&shape_type);
    let xy_offset = if is_single_point { BOX_OFFSET } else { POINT_COUNT_OFFSET };
    let mut bytes = old.to_vec();
    bytes.get_mut(xy_offset..xy_offset + xy.len())?.copy_from_slice(&xy);
    if !is_single_point {
        bytes[BOX_OFFSET..COUNT_OFFSET].copy_from_slice(&encode_bounds(shape.bounds()));
    }
    Some(bytes)
}
