//! Locates fields in the FlatBuffers that a FlatGeobuf file consists of.
//!
//! A FlatBuffers table starts with an offset back to its vtable. That has a numbered *slot* for each field, which holds
//! the offset of the field within the table.

/// The length of the signature that a FlatGeobuf file starts with.
pub(crate) const MAGIC_BYTES: usize = 8;
/// The slot of a FlatGeobuf header that has the number of children of each node of its index, or zero for no index.
pub(crate) const INDEX_NODE_SIZE_SLOT: usize = 9;

fn read_bytes<const N: usize>(buffer: &[u8], offset: usize) -> Option<[u8; N]> {
    buffer.get(offset..)?.first_chunk().copied()
}

/// Reads the 32-bit length or relative offset at `offset`.
pub(crate) fn read_length(buffer: &[u8], offset: usize) -> Option<usize> {
    read_bytes(buffer, offset).map(|bytes| u32::from_le_bytes(bytes) as usize)
}

/// A FlatBuffers table in a buffer. All offsets that its methods return count from the start of that buffer.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    buffer: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    /// The table that the relative offset stored at `offset` points to.
    pub fn pointed_to(buffer: &'a [u8], offset: usize) -> Option<Self> {
        Some(Self { buffer, start: offset + read_length(buffer, offset)? })
    }

    /// The offset of `slot` in the vtable, if that is long enough. The slot holds zero if its field is absent.
    pub fn slot_offset(self, slot: usize) -> Option<usize> {
        let vtable =
            self.start.checked_add_signed(-(i32::from_le_bytes(read_bytes(self.buffer, self.start)?) as isize))?;
        let entry = 4 + 2 * slot;
        (entry < self.read_u16(vtable)?).then_some(vtable + entry)
    }

    /// The offset of the field in `slot`. Returns `None` if it is absent, which means that it has its default value.
    pub fn field_offset(self, slot: usize) -> Option<usize> {
        let offset = self.read_u16(self.slot_offset(slot)?)?;
        (offset != 0).then_some(self.start + offset)
    }

    fn read_u16(self, offset: usize) -> Option<usize> {
        read_bytes(self.buffer, offset).map(|bytes| usize::from(u16::from_le_bytes(bytes)))
    }

    /// The bytes of the scalar field in `slot`.
    pub fn value<const N: usize>(self, slot: usize) -> Option<[u8; N]> {
        read_bytes(self.buffer, self.field_offset(slot)?)
    }

    pub fn byte(self, slot: usize, default: u8) -> u8 {
        self.value(slot).map_or(default, |[byte]| byte)
    }

    /// The offset of the first item of the string or vector in `slot`, and the number of its items.
    fn list(self, slot: usize) -> Option<(usize, usize)> {
        let start = Self::pointed_to(self.buffer, self.field_offset(slot)?)?.start;
        Some((start + 4, read_length(self.buffer, start)?))
    }

    pub fn text(self, slot: usize) -> Option<&'a [u8]> {
        let (first, length) = self.list(slot)?;
        self.buffer.get(first..first + length)
    }

    /// The vector of tables in `slot`, which is empty if the field is absent.
    pub fn tables(self, slot: usize) -> Option<Vec<Self>> {
        let (first, count) = self.list(slot).unwrap_or_default();
        (0..count).map(|index| Self::pointed_to(self.buffer, first + 4 * index)).collect()
    }
}
