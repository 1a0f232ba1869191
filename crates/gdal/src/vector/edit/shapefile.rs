//! The records of a Shapefile. Its table is copied byte for byte, except that a new file lacks what deleted rows held.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;

use drape_geometry::plane::Bounds;
use encoding_rs::Encoding;
use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;
use rayon::prelude::*;

use crate::address;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::database::query;
use crate::vector::edit::shapefile_record::{
    Stored, ValueRange, add_to_ranges, box_bytes, count_at, empty_record, stored_bounds, with_shape,
};
use crate::vector::edit::{copy_sidecars, sidecar_path};
use crate::vector::read::shapefile::iconv_name;
use crate::vector::read::shapefile_index::{HEADER_BYTES, Rebuilt, bytes_at, rebuilt};
use crate::vector::read::source::Source;

const MULTIPATCH: usize = 31;
const DAMAGED: &str = "its source's index does not match its shapes";
const RECORDS_PER_TASK: usize = 1024;
const BUFFER_BYTES: usize = 1 << 16;
const TYPE_IN_HEADER: usize = 32;
const BOX_IN_HEADER: usize = 36;
/// Where the header has the range of Z, and that of M.
const RANGES_IN_HEADER: [usize; 2] = [68, 84];

/// A length or an offset, as the format counts them.
fn in_words(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

/// GDAL builds the faces of a multipatch from strips and fans, which are no lists of theirs. So that can only be copied.
pub(crate) fn is_editable(address: &Path, has_changes: bool) -> bool {
    let mut header = [0; HEADER_BYTES];
    address::reader(address).is_ok_and(|mut file| file.read_exact(&mut header).is_ok())
        && !(has_changes && is_multipatch(&header))
}

fn is_multipatch(header: &[u8]) -> bool {
    count_at(header, TYPE_IN_HEADER) == Some(MULTIPATCH)
}

/// The `.shp` of the source. One on disk is not held in memory.
enum OldShapes<'a> {
    OnDisk(&'a Path),
    InMemory(Vec<u8>),
}

trait ReadAndSeek: Read + Seek {}
impl<T: Read + Seek> ReadAndSeek for T {}

impl<'a> OldShapes<'a> {
    fn new(address: &'a Path, mended: Option<Vec<u8>>) -> Result<Self, Cause> {
        Ok(match mended {
            Some(bytes) => Self::InMemory(bytes),
            None if address.is_file() && address::for_gdal(address) == address => Self::OnDisk(address),
            None => Self::InMemory(address::read(address)?),
        })
    }

    fn reader(&self) -> Result<Reader<'_>, Cause> {
        let source: Box<dyn ReadAndSeek> = match self {
            Self::OnDisk(path) => Box::new(File::open(path)?),
            Self::InMemory(bytes) => Box::new(Cursor::new(bytes)),
        };
        Ok(Reader { source: BufReader::with_capacity(BUFFER_BYTES, source), at: 0 })
    }
}

/// Records mostly follow each other, and then come out of one buffer.
struct Reader<'a> {
    source: BufReader<Box<dyn ReadAndSeek + 'a>>,
    at: usize,
}

impl Reader<'_> {
    fn read_at(&mut self, start: usize, length: usize, into: &mut Vec<u8>) -> Result<(), Cause> {
        into.clear();
        self.source.seek_relative(start as i64 - self.at as i64)?;
        self.at = start + self.source.by_ref().take(length as u64).read_to_end(into)?;
        if into.len() == length { Ok(()) } else { Err(DAMAGED.into()) }
    }
}

/// `encoding` is the one that the table was read in, if it declares none.
pub(crate) fn write(
    source: &Source,
    layer: &LoadedLayer,
    encoding: Option<&'static Encoding>,
    is_in_place: bool,
    to: &Path,
) -> Result<(), Cause> {
    let (mended, old_index) = match rebuilt(&source.address) {
        Some(Rebuilt { shapes, index }) => (Some(shapes), index),
        None => (None, address::sidecar(&source.address, "shx").ok_or(DAMAGED)?),
    };
    let old = OldShapes::new(&source.address, mended)?;
    let entries: &[[u8; 8]] = old_index.get(HEADER_BYTES..).unwrap_or_default().as_chunks().0;
    let cuts = &layer.cuts;
    let cut_some = |entries: &[[u8; 8]]| {
        let (mut reader, mut bytes, mut records) = (old.reader()?, Vec::new(), Vec::new());
        for entry in entries {
            let (start, length) = bytes_at(entry, 0).zip(bytes_at(entry, 4)).ok_or(DAMAGED)?;
            reader.read_at(start + 8, length, &mut bytes)?;
            let cut = Stored::parse(&bytes).and_then(|stored| stored.cut(cuts));
            records.push(cut.map_or_else(|| bytes.clone(), |record| record.to_bytes()));
        }
        Ok::<_, Cause>(records)
    };
    let records: Vec<Vec<Vec<u8>>> = entries.par_chunks(RECORDS_PER_TASK).map(cut_some).collect::<Result<_, _>>()?;
    let mut records: Vec<Vec<u8>> = records.into_iter().flatten().collect();
    for row in layer.changed_rows().filter(|_| layer.has_new_shapes()) {
        let (record, shape) = records.get_mut(row.id() as usize).zip(row.shapes().next()).ok_or(DAMAGED)?;
        *record = with_shape(record, shape).ok_or(DAMAGED)?;
    }
    copy_sidecars(&source.address, &["dbf", "prj", "cpg", "qpj"], to)?;
    if !is_in_place && layer.rows.len() < records.len() {
        erase_deleted_rows(&sidecar_path(to, "dbf"), &mut records)?;
    }
    let mut header = Vec::new();
    old.reader()?.read_at(0, HEADER_BYTES, &mut header)?;
    if !is_multipatch(&header) {
        update_extent(&mut header, &records);
    }
    let mut shapes = header.clone();
    let mut index = header;
    shapes.reserve(records.iter().map(|content| 8 + content.len()).sum());
    for (content, number) in records.iter().zip(1_u32..) {
        index.extend([in_words(shapes.len()), in_words(content.len())].as_flattened());
        shapes.extend([number.to_be_bytes(), in_words(content.len())].as_flattened());
        shapes.extend(content);
    }
    for (mut bytes, path) in [(shapes, to.to_owned()), (index, sidecar_path(to, "shx"))] {
        let length = in_words(bytes.len());
        bytes[24..28].copy_from_slice(&length);
        std::fs::write(path, bytes)?;
    }

    // The copy says what its source had to be told.
    if let Some(encoding) = encoding {
        std::fs::write(sidecar_path(to, "cpg"), iconv_name(encoding))?;
    }
    let stored = source.dataset.layer(layer.index)?;
    if let Some(crs) = layer.crs.as_ref().filter(|_| stored.spatial_ref().is_none()) {
        std::fs::write(sidecar_path(to, "prj"), crs.to_prj()?)?;
    }
    if ["qix", "sbn"].iter().any(|index| address::find_sidecar(&source.address, index).is_some()) {
        write_spatial_index(to)?;
    }
    Ok(())
}

/// Blanks the values and the shapes of the rows that `table` marks as deleted, which no map shows. The marks stay, so
/// that the other rows keep their numbers.
fn erase_deleted_rows(table: &Path, records: &mut [Vec<u8>]) -> Result<(), Cause> {
    const DELETED: u8 = b'*';
    let mut bytes = std::fs::read(table)?;
    let Some(&[.., a, b, c, d]) = bytes.first_chunk::<12>() else { return Ok(()) };
    let header_bytes = usize::from(u16::from_le_bytes([a, b]));
    let row_bytes = usize::from(u16::from_le_bytes([c, d])).max(1);
    let rows = bytes.get_mut(header_bytes..).unwrap_or_default().chunks_mut(row_bytes);
    for (row, record) in rows.zip(records) {
        if let [DELETED, values @ ..] = row {
            values.fill(b' ');
            *record = empty_record();
        }
    }
    Ok(std::fs::write(table, bytes)?)
}

/// Gives `header` the box of `records`, and their ranges of Z and M.
fn update_extent(header: &mut [u8], records: &[Vec<u8>]) {
    let bounds = records.iter().filter_map(|record| stored_bounds(record)).reduce(Bounds::union);
    header[BOX_IN_HEADER..][..32].copy_from_slice(&bounds.map_or(vec![0; 32], box_bytes));
    let mut ranges = [ValueRange::default(); 2];
    for record in records {
        add_to_ranges(record, &mut ranges);
    }
    for (range, at) in ranges.into_iter().zip(RANGES_IN_HEADER) {
        if let Some(bytes) = range.to_bytes() {
            header[at..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
}

/// Writes a `.qix`. It also takes the place of ArcGIS's `.sbn`, whose format is not published.
fn write_spatial_index(shapes: &Path) -> Result<(), Cause> {
    let dataset = crate::dataset::open(shapes, GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE)?;
    let name = dataset.layer(0)?.name().replace('\\', "\\\\").replace('"', "\\\"");
    query(&dataset, &format!("CREATE SPATIAL INDEX ON \"{name}\""))?;
    Ok(dataset.close()?)
}
