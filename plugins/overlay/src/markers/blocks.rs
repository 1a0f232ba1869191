//! A layer's points on the GPU, laid out so that a frame draws only those that can be seen.
//!
//! A marker fades as the one that stands for it comes to lie over it, and is then left out.

use std::sync::Arc;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::internal::cut;
use drape_tiles::spacings_m;
use drape_view::{Box3, Gpu, View};
use wgpu::BufferUsages;

use crate::lattice::Lattice;
use crate::layer::LayerSource;
use crate::records::{Draws, Record, Records};
use crate::style::resolve::Palette;

/// Fewer points are all drawn, in the order of their file.
const LEAST_POINTS_THINNED: usize = 5000;
const POINTS_PER_BLOCK: usize = 1024;

/// The bits of a marker's word that hold its spacing, as the top of a float. `markers.wgsl` has them too.
const SPACING: u32 = 0xFFFF_0000;
const NEVER_THINNED_M: f32 = 1e20;

struct Marker {
    at: DVec3,
    paint: u16,
    spacing_m: f32,
}

struct Block {
    bounds: Box3,
    first: u32,
    /// In ascending order, so that a marker comes in under those that were there.
    spacings_m: Vec<f32>,
}

pub struct Markers {
    pub paints: wgpu::Buffer,
    records: Arc<Records>,
    blocks: Vec<Block>,
    /// Of the smallest marker and of the largest.
    radii_px: [f64; 2],
}

/// The points that show and have ground under them.
fn placed(source: &LayerSource, palette: &Palette, is_thinned: bool) -> Vec<Marker> {
    let (mapped, points) = (&source.mapped, &source.mapped.shapes().paths.points);
    let footing = source.footing.as_ref().unwrap_or(&mapped.map.ground);
    let spacings_m = match &mapped.working_set {
        _ if !is_thinned => vec![NEVER_THINNED_M; points.len()],
        Some(set) => set.spacings_m.clone(),
        None => spacings_m(&points.iter().map(|&(at, _)| at).collect::<Vec<_>>()),
    };
    let marker = |(&(at, feature), spacing_m): (&(DVec2, u32), f32)| {
        Some(Marker { paint: palette.index(feature)?, at: at.extend(footing.height_m(at)?), spacing_m })
    };
    points.iter().zip(spacings_m).filter_map(marker).collect()
}

impl Markers {
    pub fn new(gpu: &Gpu, source: &LayerSource, palette: &Palette, lattice: Lattice) -> Self {
        let is_thinned = !source.is_exact && source.mapped.features.census().points >= LEAST_POINTS_THINNED;
        let mut markers = placed(source, palette, is_thinned);
        let (mut records, mut blocks, mut open) = (Vec::new(), Vec::new(), vec![&mut markers[..]]);
        while let Some(group) = open.pop() {
            if is_thinned && group.len() > POINTS_PER_BLOCK {
                let (low, high) = cut(group, group.len() / 2, &|marker| marker.at.xy());
                open.extend([high, low]);
            } else if !group.is_empty() {
                group.sort_by(|a, b| a.spacing_m.total_cmp(&b.spacing_m));
                blocks.push(Block {
                    bounds: group
                        .iter()
                        .map(|&Marker { at, .. }| Box3 { min: at, max: at })
                        .fold(Box3::EMPTY, Box3::union),
                    first: records.len() as u32,
                    spacings_m: group.iter().map(|marker| marker.spacing_m).collect(),
                });
                records.extend(group.iter().map(|marker| Record {
                    at: lattice.fix(marker.at.xy()).into(),
                    third: (marker.at.z as f32).to_bits(),
                    word: marker.spacing_m.to_bits() & SPACING | u32::from(marker.paint),
                }));
            }
        }
        let radii_px = || palette.paints.iter().map(|paint| f64::from(paint.half_width));
        Self {
            paints: gpu.buffer(BufferUsages::STORAGE, &palette.paints),
            records: Records::new(gpu, &records, &[]),
            blocks,
            radii_px: [radii_px().fold(f64::MAX, f64::min), radii_px().fold(0.0, f64::max)],
        }
    }

    /// Those that `view` may show.
    pub fn select(&self, view: &View) -> Draws {
        const RIM_PX: f64 = 4.0;
        let [least_px, most_px] = self.radii_px.map(|radius_px| (radius_px * view.pixel_scale).max(1.0));
        let mut draws = Draws::default();
        for block in self.blocks.iter().filter(|block| view.sees(block.bounds, most_px + RIM_PX * view.pixel_scale)) {
            let least_m = least_px * view.distance_m(view.eye, block.bounds) / view.focal_px;
            let hidden = block.spacings_m.partition_point(|&spacing_m| f64::from(spacing_m) < least_m);
            draws.add(&self.records, block.first + hidden as u32..block.first + block.spacings_m.len() as u32);
        }
        draws
    }

    pub fn bytes(&self) -> u64 {
        self.records.bytes()
    }
}
