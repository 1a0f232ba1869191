//! The lists of vertices in a Shapefile. Its table is copied byte for byte.
//!
//! A record of lines or rings holds its type, a box, the counts of its parts and points, where each part starts, and
//! the points' X and Y. Then may come a range and a list of Z, and the same of M. All of that is little-endian.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use drape_geometry::internal::{Bounds, Vertex, position};
use encoding_rs::Encoding;
use gdal::vector::LayerAccess;
use glam::DVec2;
use rayon::prelude::*;

use super::{Cuts, copy_sidecars, sidecar_path};
use crate::address;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::reindex::{HEADER_BYTES, bytes_at, rebuilt};
use crate::vector::shape::Shape;
use crate::vector::shapefile::iconv_name;
use crate::vector::sheet::Sheet;
use crate::vector::source::Source;

const TYPES_WITH_LISTS: [usize; 6] = [3, 5, 13, 15, 23, 25];
const POINT_TYPES: [usize; 3] = [1, 11, 21];
const TYPES_WITH_Z: [usize; 2] = [13, 15];
const NO_SHAPE: usize = 0;
const MULTIPATCH: usize = 31;
const TYPE_IN_HEADER: usize = 32;
const BOX_IN_HEADER: usize = 36;

fn count_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

fn number_at(bytes: &[u8], at: usize) -> Option<f64> {
    Some(f64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// A length or an offset, as the format counts them.
fn in_words(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

fn box_bytes(bounds: Bounds) -> Vec<u8> {
    [bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y].into_iter().flat_map(f64::to_le_bytes).collect()
}

/// GDAL builds the faces of a multipatch from strips and fans, which are no lists of theirs.
pub(super) fn is_editable(address: &Path) -> bool {
    let mut header = [0; HEADER_BYTES];
    address::reader(address).is_ok_and(|mut file| file.read_exact(&mut header).is_ok())
        && count_at(&header, TYPE_IN_HEADER) != Some(MULTIPATCH)
}

struct Record {
    shape_type: usize,
    parts: Vec<Vec<Vertex>>,
    /// How many lists follow X and Y. Whether they are Z or M makes no difference here.
    further_axes: usize,
}

impl Record {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let shape_type = count_at(bytes, 0).filter(|own| TYPES_WITH_LISTS.contains(own))?;
        let (part_count, point_count) = (count_at(bytes, 36)?, count_at(bytes, 40)?);
        let points_start = 44 + 4 * part_count;
        let (lists_start, list_bytes) = (points_start + 16 * point_count, 16 + 8 * point_count);
        let further_axes = (bytes.len().checked_sub(lists_start)? / list_bytes).min(2);
        let vertex = |index: usize| {
            let further =
                |axis: usize| number_at(bytes, lists_start + axis * list_bytes + 16 + 8 * index).unwrap_or(0.0);
            let at = points_start + 16 * index;
            Some([number_at(bytes, at)?, number_at(bytes, at + 8)?, further(0), further(1)])
        };
        let start = |part: usize| if part < part_count { count_at(bytes, 44 + 4 * part) } else { Some(point_count) };
        let parts = (0..part_count).map(|part| (start(part)?..start(part + 1)?).map(vertex).collect());
        Some(Self { shape_type, parts: parts.collect::<Option<_>>()?, further_axes })
    }

    /// Says whether anything changed.
    fn cut(&mut self, cuts: &Cuts) -> bool {
        let mut is_cut = false;
        for part in &mut self.parts {
            if let Some(steps) = cuts.claim(part.iter().map(position)) {
                *part = steps.iter().map(|step| step.vertex(part)).collect();
                is_cut = true;
            }
        }
        is_cut
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(self.parts.iter().flatten().map(position).filter(|p: &DVec2| p.is_finite()))
    }

    fn to_bytes(&self) -> Vec<u8> {
        let vertices = self.parts.concat();
        let starts = self.parts.iter().scan(0, |next, part| Some(std::mem::replace(next, *next + part.len())));
        let counts = [self.parts.len(), vertices.len()].into_iter().chain(starts);
        let mut bytes = (self.shape_type as u32).to_le_bytes().to_vec();
        bytes.extend(box_bytes(self.bounds()));
        bytes.extend(counts.flat_map(|count| (count as u32).to_le_bytes()));
        bytes.extend(vertices.iter().flat_map(|vertex| &vertex[..2]).flat_map(|number| number.to_le_bytes()));
        for axis in 2..2 + self.further_axes {
            let values = vertices.iter().map(|vertex| vertex[axis]);
            let range = [values.clone().fold(f64::MAX, f64::min), values.clone().fold(f64::MIN, f64::max)];
            bytes.extend(range.into_iter().chain(values).flat_map(f64::to_le_bytes));
        }
        bytes
    }
}

/// The box that a record has, or its point.
fn stored_bounds(bytes: &[u8]) -> Option<Bounds> {
    let corner =
        |at: usize| Some(DVec2::new(number_at(bytes, at)?, number_at(bytes, at + 8)?)).filter(|p| p.is_finite());
    match count_at(bytes, 0)? {
        NO_SHAPE => None,
        shape_type if POINT_TYPES.contains(&shape_type) => Some(Bounds::of([corner(4)?])),
        _ => Some(Bounds::of([corner(4)?, corner(20)?])).filter(|_| count_at(bytes, 36) != Some(0)),
    }
}

/// A record of the same type as `old`, that holds `shape`.
fn with_shape(old: &[u8], shape: Shape) -> Option<Vec<u8>> {
    shape.wind_for_shapefile();
    let (shape_type, mut parts) = (count_at(old, 0)?, shape.lists());
    if parts.is_empty() {
        return Some((NO_SHAPE as u32).to_le_bytes().to_vec());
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

/// `encoding` is the one that the table was read in, if it declares none.
pub(super) fn write(
    source: &Source,
    sheet: &Sheet,
    encoding: Option<&'static Encoding>,
    to: &Path,
) -> Result<(), Cause> {
    const DAMAGED: &str = "its source's index does not match its shapes";
    let [old_shapes, old_index] = match rebuilt(&source.address) {
        Some(mended) => mended,
        None => [address::read(&source.address)?, address::sidecar(&source.address, "shx").ok_or(DAMAGED)?],
    };
    let header = old_shapes.get(..HEADER_BYTES).ok_or(DAMAGED)?;
    let old_record = |entry: &[u8; 8]| {
        let (start, length) = bytes_at(entry, 0).zip(bytes_at(entry, 4))?;
        old_shapes.get(start + 8..start + 8 + length).map(Cow::Borrowed)
    };
    let entries = old_index.get(HEADER_BYTES..).unwrap_or_default().as_chunks().0;
    let mut records: Vec<Cow<[u8]>> = entries.iter().map(old_record).collect::<Option<_>>().ok_or(DAMAGED)?;
    if sheet.has_new_shapes() {
        for (row, shape) in sheet.changed_rows().filter_map(|row| Some((row, row.shapes().next()?))) {
            let record = records.get_mut(row.id() as usize).ok_or(DAMAGED)?;
            *record = with_shape(record, shape).ok_or(DAMAGED)?.into();
        }
    } else {
        let cuts = &sheet.cuts;
        records.par_iter_mut().for_each(|bytes| {
            let cut = Record::parse(bytes).and_then(|mut record| record.cut(cuts).then(|| record.to_bytes()));
            cut.into_iter().for_each(|cut| *bytes = cut.into());
        });
    }
    let (mut shapes, mut index, mut bounds) = (header.to_vec(), header.to_vec(), Bounds::EMPTY);
    for (content, number) in records.iter().zip(1_u32..) {
        bounds = stored_bounds(content).map_or(bounds, |own| bounds.union(own));
        index.extend([in_words(shapes.len()), in_words(content.len())].as_flattened());
        shapes.extend([number.to_be_bytes(), in_words(content.len())].as_flattened());
        shapes.extend(content.iter());
    }
    for (mut bytes, path) in [(shapes, to.to_owned()), (index, sidecar_path(to, "shx"))] {
        let length = in_words(bytes.len());
        bytes[24..28].copy_from_slice(&length);
        if !bounds.is_empty() {
            bytes[BOX_IN_HEADER..][..32].copy_from_slice(&box_bytes(bounds));
        }
        std::fs::write(path, bytes)?;
    }
    copy_sidecars(&source.address, &["dbf", "prj", "cpg", "qpj"], to)?;

    // The copy says what its source had to be told.
    if let Some(encoding) = encoding {
        std::fs::write(sidecar_path(to, "cpg"), iconv_name(encoding))?;
    }
    let layer = source.dataset.layer(sheet.layer.index)?;
    if let Some(crs) = sheet.crs.as_ref().filter(|_| layer.spatial_ref().is_none()) {
        std::fs::write(sidecar_path(to, "prj"), crs.to_prj()?)?;
    }
    Ok(())
}
