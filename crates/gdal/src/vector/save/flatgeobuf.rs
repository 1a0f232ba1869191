//! Compares the headers of two FlatGeobuf files.
//!
//! The header holds everything in such a file except its rows, and GDAL shows only part of it. The constants are the
//! slots of its fields in the format's FlatBuffers schema.

use std::io::Read;
use std::path::Path;

use crate::address;
use crate::vector::convert::flatbuffer::{INDEX_NODE_SIZE_SLOT, MAGIC_BYTES, Table, read_length};

/// The name, title, description and metadata of the layer.
const HEADER_TEXTS: [usize; 4] = [0, 11, 12, 13];
/// Whether vertices have times, of either kind.
const HEADER_FLAGS: [usize; 2] = [5, 6];
const COLUMNS: usize = 7;
/// The name, title, description and metadata of a column.
const COLUMN_TEXTS: [usize; 4] = [0, 2, 3, 10];
/// The type of a column and whether it is nullable, unique and a key, each with its default.
const COLUMN_BYTES: [(usize, u8); 4] = [(1, 0), (7, 1), (8, 0), (9, 0)];
/// The width, precision and scale of a column.
const COLUMN_SIZES: [usize; 3] = [4, 5, 6];

/// Whether the header of the file `new` has everything that the header of `old` has. Returns `None` if either cannot be
/// read.
pub(super) fn keeps_header(old: &Path, new: &Path) -> Option<bool> {
    let old_bytes = read_header(old)?;
    let new_bytes = read_header(new)?;
    let old = Table::pointed_to(&old_bytes, 0)?;
    let new = Table::pointed_to(&new_bytes, 0)?;
    let has_index = |header: Table| header.value::<2>(INDEX_NODE_SIZE_SLOT) != Some([0; 2]);
    let old_columns = old.tables(COLUMNS)?;
    let new_columns = new.tables(COLUMNS)?;
    Some(
        keeps_texts(old, new, HEADER_TEXTS)
            && HEADER_FLAGS.into_iter().all(|slot| old.byte(slot, 0) == new.byte(slot, 0))
            && (has_index(new) || !has_index(old))
            && old_columns.len() == new_columns.len()
            && old_columns.into_iter().zip(new_columns).all(|(old, new)| keeps_column(old, new)),
    )
}

fn keeps_column(old: Table, new: Table) -> bool {
    // Writers spell an unknown size as 0 or as -1.
    let size = |column: Table, slot| column.value(slot).map_or(0, i32::from_le_bytes).max(0);
    keeps_texts(old, new, COLUMN_TEXTS)
        && COLUMN_BYTES.into_iter().all(|(slot, default)| old.byte(slot, default) == new.byte(slot, default))
        && COLUMN_SIZES.into_iter().all(|slot| size(old, slot) == size(new, slot))
}

/// Whether each text in `slots` that is set in `old` is the same in `new`.
fn keeps_texts(old: Table, new: Table, slots: [usize; 4]) -> bool {
    slots.into_iter().all(|slot| old.text(slot).is_none_or(|text| text.is_empty() || new.text(slot) == Some(text)))
}

fn read_header(address: &Path) -> Option<Vec<u8>> {
    let mut file = address::reader(address).ok()?;
    let mut start = [0; MAGIC_BYTES + 4];
    file.read_exact(&mut start).ok()?;
    let mut header = Vec::new();
    file.take(read_length(&start, MAGIC_BYTES)? as u64).read_to_end(&mut header).ok()?;
    Some(header)
}
