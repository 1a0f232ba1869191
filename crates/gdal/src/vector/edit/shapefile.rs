//! Edits the records of a Shapefile.
//!
//! Its attribute table is copied byte for byte, except that a new file does not get the values of deleted rows.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;

use drape_geometry::plane::Bounds;
use encoding_rs::Encoding;
use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;
use rayon::prelude::*;

use super::shapefile_record::{
    StoredRecord, ValueRange, add_to_ranges, empty_record, encode_bounds, read_u32, record_with_shape, stored_bounds,
};
use super::sidecars::{copy_sidecars, sidecar_path};
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::changes::{Cuts, WorkingCopy};
use crate::vector::database::query;
use crate::vector::read::Source;
use crate::vector::read::shapefile::{M_RANGE_OFFSET, iconv_name};
use crate::vector::read::shapefile_index::{
    ENTRY_BYTES, FILE_LENGTH_OFFSET, HEADER_BYTES, Reindexed, encode_size, read_size, reindex,
};
use crate::{address, dataset};

/// The code of the shape type for 3D surfaces.
const MULTIPATCH: usize = 31;
const DAMAGED_INDEX: &str = "its source's index does not match its shapes";
const RECORDS_PER_TASK: usize = 1024;
const BUFFER_BYTES: usize = 1 << 16;
/// Where the header has the shape type.
const TYPE_OFFSET: usize = 32;
/// Where the header has the bounding box.
const BOX_OFFSET: usize = 36;
/// Where the header has the range of Z, and that of M.
const RANGE_OFFSETS: [usize; 2] = [68, M_RANGE_OFFSET];

/// Whether the Shapefile at `address` can be edited. A multipatch can only be copied unchanged: GDAL builds its faces
/// from strips and fans, so they do not correspond to the parts of its records.
pub(super) fn is_editable(address: &Path, has_changes: bool) -> bool {
    let mut header = [0; HEADER_BYTES];
    address::reader(address).is_ok_and(|mut file| file.read_exact(&mut header).is_ok())
        && !(has_changes && is_multipatch(&header))
}

fn is_multipatch(header: &[u8]) -> bool {
    read_u32(header, TYPE_OFFSET) == Some(MULTIPATCH)
}

/// The `.shp` of the source. A plain file on disk is read piece by piece, and any other is held in memory.
enum OldShapes<'a> {
    OnDisk(&'a Path),
    InMemory(Vec<u8>),
}

trait ReadAndSeek: Read + Seek {}
impl<T: Read + Seek> ReadAndSeek for T {}

impl<'a> OldShapes<'a> {
    fn new(address: &'a Path, repaired: Option<Vec<u8>>) -> Result<Self, Cause> {
        Ok(match repaired {
            Some(bytes) => Self::InMemory(bytes),
            None if address.is_file() && address::for_gdal(address) == address => Self::OnDisk(address),
            None => Self::InMemory(address::read(address)?),
        })
    }

    fn reader(&self) -> Result<RecordReader<'_>, Cause> {
        let source: Box<dyn ReadAndSeek> = match self {
            Self::OnDisk(path) => Box::new(File::open(path)?),
            Self::InMemory(bytes) => Box::new(Cursor::new(bytes)),
        };
        Ok(RecordReader { source: BufReader::with_capacity(BUFFER_BYTES, source), offset: 0 })
    }
}

/// Reads records at any offset. They mostly follow each other, so the buffer is kept across seeks.
struct RecordReader<'a> {
    source: BufReader<Box<dyn ReadAndSeek + 'a>>,
    offset: usize,
}

impl RecordReader<'_> {
    fn read_at(&mut self, start: usize, length: usize, buffer: &mut Vec<u8>) -> Result<(), Cause> {
        buffer.clear();
        self.source.seek_relative(start as i64 - self.offset as i64)?;
        self.offset = start + self.source.by_ref().take(length as u64).read_to_end(buffer)?;
        if buffer.len() == length { Ok(()) } else { Err(DAMAGED_INDEX.into()) }
    }
}

/// Writes an edited copy of the Shapefile `source` to `path`. `encoding` is the one that its table was read in, if it
/// declares none.
pub(super) fn write(
    source: &Source,
    layer: &WorkingCopy,
    encoding: Option<&'static Encoding>,
    is_in_place: bool,
    path: &Path,
) -> Result<(), Cause> {
    let (repaired, old_index) = match reindex(&source.address) {
        Some(Reindexed { shapes, index }) => (Some(shapes), index),
        None => (None, address::sidecar(&source.address, "shx").ok_or(DAMAGED_INDEX)?),
    };
    let old = OldShapes::new(&source.address, repaired)?;
    let mut records = cut_records(&old, &old_index, &layer.cuts)?;
    if !layer.cuts.are_all_claimed() {
        let name = &layer.name;
        return Err(format!(
            "some lines of `{name}` are written in a way that cannot be edited in place; write a .gpkg instead"
        )
        .into());
    }
    if layer.is_reshaped() {
        for row in layer.changed_rows() {
            let (record, shape) = records.get_mut(row.id() as usize).zip(row.shapes().next()).ok_or(DAMAGED_INDEX)?;
            *record = record_with_shape(record, shape).ok_or(DAMAGED_INDEX)?;
        }
    }
    copy_sidecars(&source.address, path)?;
    if !is_in_place && layer.rows.len() < records.len() {
        erase_deleted_rows(&sidecar_path(path, "dbf"), &mut records)?;
    }
    let mut header = Vec::new();
    old.reader()?.read_at(0, HEADER_BYTES, &mut header)?;
    if !is_multipatch(&header) {
        update_extent(&mut header, &records);
    }
    write_records(header, &records, path)?;

    // The copy declares the encoding and the CRS that its source had to be read with.
    if let Some(encoding) = encoding {
        std::fs::write(sidecar_path(path, "cpg"), iconv_name(encoding))?;
    }
    let stored = source.dataset.layer(layer.index)?;
    if let Some(crs) = &layer.crs
        && stored.spatial_ref().is_none()
    {
        std::fs::write(sidecar_path(path, "prj"), crs.to_prj()?)?;
    }
    if ["qix", "sbn"].iter().any(|index| address::find_sidecar(&source.address, index).is_some()) {
        write_spatial_index(path)?;
    }
    Ok(())
}

/// Reads every record that the `.shx` content `index` lists, and keeps the vertices that `cuts` has selected.
fn cut_records(old: &OldShapes, index: &[u8], cuts: &Cuts) -> Result<Vec<Vec<u8>>, Cause> {
    let entries: &[[u8; ENTRY_BYTES]] = index.get(HEADER_BYTES..).unwrap_or_default().as_chunks().0;
    let run_task = |entries: &[[u8; ENTRY_BYTES]]| {
        let mut reader = old.reader()?;
        let mut bytes = Vec::new();
        let mut records = Vec::new();
        for entry in entries {
            let (start, length) = read_size(entry, 0).zip(read_size(entry, 4)).ok_or(DAMAGED_INDEX)?;
            reader.read_at(start + ENTRY_BYTES, length, &mut bytes)?;
            let cut = StoredRecord::parse(&bytes).and_then(|stored| stored.cut(cuts));
            records.push(cut.map_or_else(|| bytes.clone(), |record| record.to_bytes()));
        }
        Ok::<_, Cause>(records)
    };
    let records: Vec<Vec<Vec<u8>>> = entries.par_chunks(RECORDS_PER_TASK).map(run_task).collect::<Result<_, _>>()?;
    Ok(records.into_iter().flatten().collect())
}

/// Writes the `.shp` at `path`, and its `.shx`. Both start with `header`, apart from their lengths.
fn write_records(header: Vec<u8>, records: &[Vec<u8>], path: &Path) -> Result<(), Cause> {
    let mut shapes = header.clone();
    let mut index = header;
    shapes.reserve(records.iter().map(|content| ENTRY_BYTES + content.len()).sum());
    for (content, number) in records.iter().zip(1_u32..) {
        index.extend([encode_size(shapes.len()), encode_size(content.len())].as_flattened());
        shapes.extend([number.to_be_bytes(), encode_size(content.len())].as_flattened());
        shapes.extend(content);
    }
    for (mut bytes, path) in [(shapes, path.to_owned()), (index, sidecar_path(path, "shx"))] {
        let length = encode_size(bytes.len());
        bytes[FILE_LENGTH_OFFSET..][..4].copy_from_slice(&length);
        std::fs::write(path, bytes)?;
    }
    Ok(())
}

/// Blanks the values and the shapes of the rows that `table` marks as deleted, which no map shows. The marks stay, so
/// that the other rows keep their numbers.
fn erase_deleted_rows(table: &Path, records: &mut [Vec<u8>]) -> Result<(), Cause> {
    const DELETED: u8 = b'*';
    let mut bytes = std::fs::read(table)?;
    // A dBASE header has its own length at offset 8, and that of a row at offset 10.
    let Some(header) = bytes.first_chunk::<12>() else { return Ok(()) };
    let header_bytes = usize::from(u16::from_le_bytes([header[8], header[9]]));
    let row_bytes = usize::from(u16::from_le_bytes([header[10], header[11]])).max(1);
    let rows = bytes.get_mut(header_bytes..).unwrap_or_default().chunks_mut(row_bytes);
    for (row, record) in rows.zip(records) {
        if let [DELETED, values @ ..] = row {
            values.fill(b' ');
            *record = empty_record();
        }
    }
    Ok(std::fs::write(table, bytes)?)
}

/// Writes the bounding box of `records`, and their ranges of Z and M, into `header`.
fn update_extent(header: &mut [u8], records: &[Vec<u8>]) {
    let bounds = records.iter().filter_map(|record| stored_bounds(record)).reduce(Bounds::union);
    header[BOX_OFFSET..][..32].copy_from_slice(&bounds.map_or(vec![0; 32], encode_bounds));
    let mut ranges = [ValueRange::default(); 2];
    for record in records {
        add_to_ranges(record, &mut ranges);
    }
    for (range, offset) in ranges.into_iter().zip(RANGE_OFFSETS) {
        if let Some(bytes) = range.to_bytes() {
            header[offset..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
}

/// Writes a `.qix`. It also takes the place of ArcGIS's `.sbn`, whose format is not published.
fn write_spatial_index(shapes: &Path) -> Result<(), Cause> {
    let dataset = dataset::open(shapes, GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE)?;
    let name = dataset.layer(0)?.name().replace('\\', "\\\\").replace('"', "\\\"");
    query(&dataset, &format!("CREATE SPATIAL INDEX ON \"{name}\""))?;
    Ok(dataset.close()?)
}
