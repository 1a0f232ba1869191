//! Pictures on the ground: imagery, and polygons beyond f1.

use crate::lod::{FAR_TEXELS, LodMap, Tolerance};
use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Picture;
use drape_geometry::plane::Bounds;
use drape_render::{Binding, Bindings, Gpu, View};
use rayon::prelude::*;

use crate::mesh::arcs::Batch;
use crate::mesh::lattice::LayerUniform;
use crate::style::paint::Paint;

/// Sides are multiples of this, so that they halve evenly six times.
const GRAIN: u32 = 64;

/// Where a border crosses a row of texel centres.
#[derive(Clone, Copy)]
struct Crossing {
    row: u16,
    batch: u32,
    column: u16,
    weight: i32,
}

impl Crossing {
    fn order(&self) -> u64 {
        u64::from(self.row) << 48 | u64::from(self.batch) << 16 | u64::from(self.column)
    }
}

#[derive(Clone)]
pub struct GroundTexture {
    view: wgpu::TextureView,
    sampler: wgpu::Sampler,
    bounds: Bounds,
    size: UVec2,
}

impl GroundTexture {
    pub fn of_picture(gpu: &Gpu, picture: &Picture, is_crisp: bool) -> Self {
        let own = picture.pixels.size;
        let size = own.map(|side| side.next_multiple_of(GRAIN));
        let view = gpu.mipmapped_texture_from_rows(size, |first_row, band| {
            let sources = picture.pixels.values.chunks(own.x as usize).skip(first_row);
            for (row, source) in band.chunks_mut(size.x as usize).zip(sources) {
                row[..source.len()].copy_from_slice(source);
            }
        });
        let Bounds { min, .. } = picture.bounds;
        let bounds = Bounds { min, max: min + picture.bounds.size() * size.as_dvec2() / own.as_dvec2() };
        let (min_filter, mipmap_filter) = (wgpu::FilterMode::Linear, wgpu::MipmapFilterMode::Linear);
        let crisp = || gpu.device.create_sampler(&wgpu::SamplerDescriptor { min_filter, mipmap_filter, ..default() });
        let sampler = if is_crisp { crisp() } else { gpu.sampler(mipmap_filter) };
        Self { view, sampler, bounds, size }
    }

    /// Scan-converts `batches` over `area` by the rule of the volumes, each arc at its own tolerance.
    pub fn of_polygons(
        gpu: &Gpu,
        map: &LodMap,
        area: Bounds,
        batches: &[Batch],
        paints: &[Paint],
        tolerance: impl Fn(u32) -> Tolerance + Sync,
    ) -> Self {
        let texel_m = map.ground.span_m() / FAR_TEXELS;
        let size = ((area.size() / texel_m).ceil().as_uvec2() + 1).map(|side| side.next_multiple_of(GRAIN));
        let size = size.min(UVec2::splat(FAR_TEXELS as u32));
        let bounds = Bounds { min: area.min, max: area.min + size.as_dvec2() * texel_m };
        let crossings_of = |(index, batch): (usize, &Batch)| {
            let mut crossings = Vec::new();
            for &(arc, weight) in &batch.arcs {
                let mut points = map.kept_of_arc(arc, tolerance(arc)).map(|p| (p - bounds.min) / texel_m - 0.5);
                let mut a = points.next().unwrap_or(DVec2::ZERO);
                for b in points {
                    let rows = [a.y.min(b.y), a.y.max(b.y)].map(|y| (y.ceil() as u32).min(size.y));
                    crossings.extend((rows[0]..rows[1]).map(|row| {
                        let x = a.x + (b.x - a.x) * (f64::from(row) - a.y) / (b.y - a.y);
                        let column = (x.ceil() as u32).min(size.x);
                        let weight = if b.y > a.y { weight } else { -weight };
                        Crossing { row: row as u16, batch: index as u32, column: column as u16, weight }
                    }));
                    a = b;
                }
            }
            crossings
        };
        let mut crossings: Vec<_> = batches.par_iter().enumerate().flat_map_iter(crossings_of).collect();
        crossings.par_sort_unstable_by_key(Crossing::order);

        let width = size.x as usize;
        let view = gpu.mipmapped_texture_from_rows(size, |first_row, band| {
            let [first, end] = [first_row, first_row + band.len() / width]
                .map(|row| crossings.partition_point(|crossing| usize::from(crossing.row) < row));
            // The crossings of one batch in one row add up to zero, so no span runs on into the next.
            let mut winding = 0;
            for pair in crossings[first..end].windows(2) {
                let (Crossing { row, batch, column, weight }, next) = (pair[0], pair[1]);
                winding += weight;
                if winding != 0 && (row, batch) == (next.row, next.batch) {
                    let row = &mut band[(usize::from(row) - first_row) * width..];
                    row[column.into()..next.column.into()]
                        .fill(paints[usize::from(batches[batch as usize].paint)].colour);
                }
            }
        });
        Self { view, sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest), bounds, size }
    }

    /// Tells a layer's uniform where the texture lies.
    pub fn place(&self, view: &View, uniform: &mut LayerUniform) {
        uniform.place_texture(view, self.bounds, self.bounds.size().x / f64::from(self.view.texture().width()));
    }

    /// As `fills.wgsl` reads it.
    pub fn bindings(&self) -> Bindings {
        vec![(5, Binding::Texture(self.view.clone())), (6, Binding::Sampler(self.sampler.clone()))]
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.size.element_product()) * 16 / 3
    }
}
