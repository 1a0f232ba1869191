//! Adds a spatial index to a FlatGeobuf file, and supports rows that have no geometry.
//!
//! GDAL sorts the rows along a Hilbert curve to index them, and cannot index a row with no geometry. The format asks
//! for neither: its packed R-tree is valid over rows in any order. So GDAL writes the rows in their own order with no
//! index, and with a placeholder for each missing geometry. This module then unlinks the placeholders, and inserts the
//! tree.

use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::flatbuffer::{INDEX_NODE_SIZE_SLOT, MAGIC_BYTES, Table, read_length};
use crate::vector::ogr::{Row, bounds_of};

/// The size of the length that precedes the header and each feature.
const PREFIX_BYTES: usize = 4;
/// The number of children of each node of the tree.
const NODE_SIZE: u16 = 16;
/// The slot of a feature that has its geometry.
const GEOMETRY_SLOT: usize = 0;

/// A node of the tree. A leaf has the offset of its feature in bytes, and any other node the index of its first child.
struct Node {
    bounds: Bounds,
    offset: usize,
}

/// Returns `file`, which GDAL wrote from `rows`, with an index. Returns `None` if it is not laid out as expected.
pub(super) fn add_index(file: &[u8], rows: &[Row]) -> Option<Vec<u8>> {
    let (header, features) = file.split_at_checked(MAGIC_BYTES + buffer_length(file.get(MAGIC_BYTES..)?)?)?;
    let mut header = header.to_vec();
    let mut features = features.to_vec();
    let mut leaves = Vec::with_capacity(rows.len());
    let mut offset = 0;
    for row in rows {
        let bounds = bounds_of(std::slice::from_ref(row));
        let feature = features.get_mut(offset..)?;
        if bounds.is_empty() {
            let slot = Table::pointed_to(feature, PREFIX_BYTES)?.slot_offset(GEOMETRY_SLOT)?;
            feature.get_mut(slot..slot + 2)?.fill(0);
        }
        leaves.push(Node { bounds, offset });
        offset += buffer_length(feature)?;
    }
    let field = Table::pointed_to(&header, MAGIC_BYTES + PREFIX_BYTES)?.field_offset(INDEX_NODE_SIZE_SLOT)?;
    header.get_mut(field..field + 2)?.copy_from_slice(&NODE_SIZE.to_le_bytes());
    (offset == features.len()).then(|| [header, build_tree(leaves), features].concat())
}

/// The length of the buffer that `bytes` start with, including the prefix that gives it.
fn buffer_length(bytes: &[u8]) -> Option<usize> {
    Some(PREFIX_BYTES + read_length(bytes, 0)?)
}

/// Encodes the packed R-tree over `leaves`, level by level from the root.
fn build_tree(leaves: Vec<Node>) -> Vec<u8> {
    let node_size = usize::from(NODE_SIZE);
    let mut levels = vec![leaves];
    while let Some(children_level) = levels.last().filter(|level| level.len() > 1 || levels.len() == 1) {
        let parent = |(index, children): (usize, &[Node])| Node {
            bounds: children.iter().map(|child| child.bounds).fold(Bounds::EMPTY, Bounds::union),
            offset: index * node_size,
        };
        levels.push(children_level.chunks(node_size).enumerate().map(parent).collect());
    }
    let mut bytes = Vec::new();
    let mut nodes_so_far = 0;
    for (height, level) in levels.iter().enumerate().rev() {
        nodes_so_far += level.len();
        let first_child = if height == 0 { 0 } else { nodes_so_far };
        for node in level {
            let empty_box = [DVec2::INFINITY, DVec2::NEG_INFINITY];
            let [min, max] = if node.bounds.is_empty() { empty_box } else { [node.bounds.min, node.bounds.max] };
            bytes.extend([min.x, min.y, max.x, max.y].into_iter().flat_map(f64::to_le_bytes));
            bytes.extend(((first_child + node.offset) as u64).to_le_bytes());
        }
    }
    bytes
}
