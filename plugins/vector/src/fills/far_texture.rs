//! Rasterises a layer's polygons into the texture that draws them beyond the far threshold.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::Gpu;
use rayon::prelude::*;

use crate::lod::{FAR_TEXELS, LodMap, Tolerance};
use crate::mesh::arcs::FillBatch;
use crate::paint::{GroundTexture, TEXTURE_SIZE_MULTIPLE};
use crate::style::Paint;

/// A point at which a border crosses a row of texel centres.
#[derive(Clone, Copy)]
struct Crossing {
    row: u16,
    batch: u32,
    /// The first texel to the right of the crossing.
    column: u16,
    winding_change: i32,
}

impl Crossing {
    /// Sorts by row, then by batch, and then by column.
    fn sort_key(&self) -> u64 {
        u64::from(self.row) << 48 | u64::from(self.batch) << 16 | u64::from(self.column)
    }
}

/// Scan-converts `batches` over `area`. It uses the non-zero winding rule, as the volumes do, so that the two agree.
///
/// `tolerance_of` gives the tolerance that each arc is simplified to.
pub fn rasterise_fills(
    gpu: &Gpu,
    map: &LodMap,
    area: Bounds,
    batches: &[FillBatch],
    paints: &[Paint],
    tolerance_of: impl Fn(u32) -> Tolerance + Sync,
) -> GroundTexture {
    let texel_m = map.ground.span_m() / FAR_TEXELS;
    let size = ((area.size() / texel_m).ceil().as_uvec2() + 1)
        .map(|side| side.next_multiple_of(TEXTURE_SIZE_MULTIPLE))
        .min(UVec2::splat(FAR_TEXELS as u32));
    let bounds = Bounds { min: area.min, max: area.min + size.as_dvec2() * texel_m };

    let crossings_of = |(index, batch): (usize, &FillBatch)| {
        let mut crossings = Vec::new();
        for &(arc, weight) in &batch.arcs {
            let points = map.simplified_arc(arc, tolerance_of(arc)).map(|point| (point - bounds.min) / texel_m - 0.5);
            add_crossings(points, size, index as u32, weight, &mut crossings);
        }
        crossings
    };
    let mut crossings: Vec<_> = batches.par_iter().enumerate().flat_map_iter(crossings_of).collect();
    crossings.par_sort_unstable_by_key(Crossing::sort_key);

    let width = size.x as usize;
    let view = gpu.mipmapped_texture_from_rows(size, |first_row, band| {
        let start_of_row = |row: usize| crossings.partition_point(|crossing| usize::from(crossing.row) < row);
        let in_band = &crossings[start_of_row(first_row)..start_of_row(first_row + band.len() / width)];
        // The crossings of one batch in one row add up to zero, so the winding number never has to be reset.
        let mut winding = 0;
        for pair in in_band.windows(2) {
            let [left, right] = [pair[0], pair[1]];
            winding += left.winding_change;
            if winding != 0 && left.row == right.row && left.batch == right.batch {
                let colour = paints[usize::from(batches[left.batch as usize].paint)].colour;
                let row = &mut band[(usize::from(left.row) - first_row) * width..];
                row[left.column.into()..right.column.into()].fill(colour);
            }
        }
    });
    GroundTexture { view, sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest), bounds, size }
}

/// Appends the crossings of one arc, whose `points` are in units that put texel centres at whole numbers.
fn add_crossings(
    mut points: impl Iterator<Item = DVec2>,
    size: UVec2,
    batch: u32,
    weight: i32,
    crossings: &mut Vec<Crossing>,
) {
    let Some(mut a) = points.next() else { return };
    let next_row = |y: f64| (y.ceil() as u32).min(size.y);
    for b in points {
        let winding_change = if b.y > a.y { weight } else { -weight };
        crossings.extend((next_row(a.y.min(b.y))..next_row(a.y.max(b.y))).map(|row| {
            let x = a.x + (b.x - a.x) * (f64::from(row) - a.y) / (b.y - a.y);
            Crossing { row: row as u16, batch, column: (x.ceil() as u32).min(size.x) as u16, winding_change }
        }));
        a = b;
    }
}
