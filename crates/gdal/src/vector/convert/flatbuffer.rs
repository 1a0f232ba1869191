//! Finds the fields in the FlatBuffers that a FlatGeobuf file is made of.
//!
//! A table starts with an offset back to a list of slots, each of which gives the place of one field.

/// The bytes of a FlatGeobuf file before its header.
pub(crate) const MAGIC_BYTES: usize = 8;
/// The slot of a FlatGeobuf header that has the number of children of each node of its index, or zero for no index.
pub(crate) const INDEX_NODE_SIZE: usize = 9;

fn bytes_at<const N: usize>(buffer: &[u8], at: usize) -> Option<[u8; N]> {
    buffer.get(at..)?.first_chunk().copied()
}

pub(crate) fn count_at(buffer: &[u8], at: usize) -> Option<usize> {
    bytes_at(buffer, at).map(|bytes| u32::from_le_bytes(bytes) as usize)
}

#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    buffer: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    /// The table that the offset at `at` points to.
    pub fn behind(buffer: &'a [u8], at: usize) -> Option<Self> {
        Some(Self { buffer, start: at + count_at(buffer, at)? })
    }

    /// Where `slot` itself is, if the table has so many. It holds the offset of its field, or zero if that is absent.
    pub fn slot_place(self, slot: usize) -> Option<usize> {
        let slots =
            self.start.checked_add_signed(-(i32::from_le_bytes(bytes_at(self.buffer, self.start)?) as isize))?;
        let entry = 4 + 2 * slot;
        (entry < self.short_at(slots)?).then_some(slots + entry)
    }

    /// Where the field in `slot` is, unless it has its default value.
    pub fn place(self, slot: usize) -> Option<usize> {
        let offset = self.short_at(self.slot_place(slot)?)?;
        (offset != 0).then_some(self.start + offset)
    }

    fn short_at(self, at: usize) -> Option<usize> {
        bytes_at(self.buffer, at).map(|bytes| usize::from(u16::from_le_bytes(bytes)))
    }

    pub fn value<const N: usize>(self, slot: usize) -> Option<[u8; N]> {
        bytes_at(self.buffer, self.place(slot)?)
    }

    pub fn byte(self, slot: usize, default: u8) -> u8 {
        self.value(slot).map_or(default, |[byte]| byte)
    }

    /// The place of the first item of the text or list in `slot`, and the count of its items.
    fn list(self, slot: usize) -> Option<(usize, usize)> {
        let start = Self::behind(self.buffer, self.place(slot)?)?.start;
        Some((start + 4, count_at(self.buffer, start)?))
    }

    pub fn text(self, slot: usize) -> Option<&'a [u8]> {
        let (first, length) = self.list(slot)?;
        self.buffer.get(first..first + length)
    }

    pub fn tables(self, slot: usize) -> Option<Vec<Self>> {
        let (first, count) = self.list(slot).unwrap_or_default();
        (0..count).map(|index| Self::behind(self.buffer, first + 4 * index)).collect()
    }
}
