//! Finds the coordinates that are one vertex, although their last bits may differ.

use glam::{DVec2, I64Vec2};

use crate::plane::Bounds;

/// A hash cell is this many tolerances wide, so few coordinates need to look in a second one.
const CELL_TOLERANCES: f64 = 256.0;
const READ_AHEAD: usize = 128;
const VACANT: u32 = u32::MAX;

/// How far apart two copies of a vertex may be: about 20 µm for a country in metres.
pub(crate) fn tolerance(bounds: Bounds) -> f64 {
    let magnitude = bounds.min.abs().max(bounds.max.abs()).max_element();
    (2e-12 * magnitude + 1e-11 * bounds.size().max_element()).max(1e-300)
}

/// For each coordinate, the first one that lies within `tolerance` of it. That index names the vertex.
pub(crate) fn weld(coords: &[DVec2], tolerance: f64) -> Vec<u32> {
    let mut table = vec![VACANT; coords.len() * 2 + 1];
    let (slots, per_cell) = (table.len(), 1.0 / (tolerance * CELL_TOLERANCES));
    let cell = |p: DVec2| (p * per_cell).as_i64vec2();
    let slot = |cell: I64Vec2| {
        let mixed = (cell.x as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) ^ cell.y as u64;
        ((u128::from(mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93)) * slots as u128) >> 64) as usize
    };
    // The vertex at `p` among those hashed to `slot`, or else the first vacant slot.
    let search = |table: &[u32], mut slot: usize, p: DVec2| loop {
        match table[slot] {
            VACANT => return Err(slot),
            vertex if coords[vertex as usize].abs_diff_eq(p, tolerance) => return Ok(vertex),
            _ => slot = if slot + 1 == slots { 0 } else { slot + 1 },
        }
    };

    let mut vertex_of: Vec<u32> = Vec::with_capacity(coords.len());
    for (i, &p) in coords.iter().enumerate() {
        if i % READ_AHEAD == 0 {
            // These reads do not wait for each other, as the searches would. They leave all in the cache.
            let mut found = [VACANT; READ_AHEAD];
            found.iter_mut().zip(&coords[i..]).for_each(|(vertex, &p)| *vertex = table[slot(cell(p))]);
            std::hint::black_box(found.iter().map(|&vertex| coords[(vertex as usize).min(i)].x).sum::<f64>());
        }
        // A shared border repeats earlier coordinates in order, which spares the table.
        let previous = vertex_of.last().map_or(0, |&vertex| vertex as usize);
        if let Some(twin) = [previous.wrapping_sub(1), previous + 1].into_iter().find(|&c| c < i && coords[c] == p) {
            vertex_of.push(vertex_of[twin]);
            continue;
        }
        let vertex = search(&table, slot(cell(p)), p).unwrap_or_else(|vacant| {
            let (low, high) = (cell(p - tolerance), cell(p + tolerance));
            let cells = [low, high, low.with_x(high.x), high.with_x(low.x)];
            let nearby = (low != high).then(|| cells.into_iter().find_map(|c| search(&table, slot(c), p).ok()));
            nearby.flatten().unwrap_or_else(|| {
                table[vacant] = i as u32;
                i as u32
            })
        });
        vertex_of.push(vertex);
    }
    vertex_of
}
