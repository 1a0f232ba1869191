//! Extruded polygons.
//!
//! Their footprints stay on the ground as fills, and those are their coarse level of detail: a block that gets small on
//! screen sinks into its own fill, and is then left out. Blocks lie in batches of neighbours, the largest first, so a
//! frame draws the start of each batch in view.

pub(crate) mod draw;
pub(crate) mod heights;
pub(crate) mod mesh;
pub(crate) mod queue;
pub(crate) mod ray_cast;
pub(crate) mod shadows;

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::MIN_EXTRUDED_PX;
use drape_geometry::box_tree::split_spatially;
use drape_render::{Box3, DataTexture, Gpu, Shared, View};
use rayon::prelude::*;
use wgpu::BufferUsages;

use self::mesh::Mesh;
use crate::build::snapshot::LayerSource;
use crate::buildings::heights::{Solid, solids_of};
use crate::mesh::lattice::Lattice;
pub(crate) use crate::style::extrusion::block_heights;
use crate::style::resolved::Styled;

const SOLIDS_PER_BATCH: usize = 512;
/// A layer in memory with fewer blocks keeps them until they are this small. Others go at [`MIN_EXTRUDED_PX`].
const FEW_SOLIDS: usize = 50_000;
const LEAST_OF_FEW_PX: f64 = 1.0;

/// Neighbours, the largest first.
struct Batch {
    solids: Vec<Solid>,
    bounds: Box3,
    /// For each, how many indices it and those before it have.
    index_ends: Vec<u32>,
    corners: wgpu::Buffer,
    indices: wgpu::Buffer,
}

/// The start of a batch.
#[derive(Clone)]
pub(crate) struct BatchDraw {
    batch: Arc<Batch>,
    index_count: u32,
}

/// The raised polygons of a layer.
pub struct Buildings {
    batches: Vec<Arc<Batch>>,
    paints: DataTexture,
    shapes: Shared<Features>,
    /// A block that is smaller on screen has sunk.
    least_px: f64,
}

impl Batch {
    fn new(gpu: &Gpu, solids: &mut [Solid], shapes: &Features, lattice: Lattice) -> Self {
        solids.sort_by(|a, b| b.size_m.total_cmp(&a.size_m));
        let mut mesh = Mesh::default();
        let add = |solid: &Solid| {
            mesh.add(solid, shapes, lattice);
            mesh.indices.len() as u32
        };
        Self {
            index_ends: solids.iter().map(add).collect(),
            bounds: solids.iter().map(|solid| solid.bounds).fold(Box3::EMPTY, Box3::union),
            solids: solids.to_vec(),
            corners: gpu.buffer(BufferUsages::VERTEX, &mesh.corners),
            indices: gpu.buffer(BufferUsages::INDEX, &mesh.indices),
        }
    }
}

impl Buildings {
    pub(crate) fn new(gpu: &Gpu, source: &LayerSource, styled: &Styled, lattice: Lattice) -> Self {
        let (mut solids, shapes) = (solids_of(source, styled), source.mapped.shapes().clone());
        let least_px = match solids.len() {
            _ if source.is_exact => 0.0,
            ..FEW_SOLIDS if source.mapped.working_set.is_none() => LEAST_OF_FEW_PX,
            _ => MIN_EXTRUDED_PX,
        };
        let (mut open, mut groups) = (vec![&mut solids[..]], Vec::new());
        while let Some(group) = open.pop() {
            if group.len() > SOLIDS_PER_BATCH {
                let (low, high) = split_spatially(group, group.len() / 2, &|solid| solid.bounds.min.xy());
                open.extend([high, low]);
            } else if !group.is_empty() {
                groups.push(group);
            }
        }
        let batches = groups.into_par_iter().map(|group| Arc::new(Batch::new(gpu, group, &shapes, lattice))).collect();
        Self { batches, paints: DataTexture::new(gpu, &styled.solids.paints), shapes, least_px }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    fn bounds(&self) -> Box3 {
        self.batches.iter().map(|batch| batch.bounds).fold(Box3::EMPTY, Box3::union)
    }

    /// Of the wanted batches, the blocks that may be `least_px` large in `view`. The nearest come first, and hide the rest.
    fn select(&self, view: &View, least_px: f64, is_wanted: impl Fn(Box3) -> bool) -> Vec<BatchDraw> {
        let wanted = self.batches.iter().filter(|batch| is_wanted(batch.bounds));
        let mut wanted: Vec<_> = wanted.map(|batch| (view.distance_m(view.eye, batch.bounds), batch)).collect();
        wanted.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let draw = |(distance_m, batch): (f64, &Arc<Batch>)| {
            let count =
                batch.solids.partition_point(|solid| f64::from(solid.size_m) * view.focal_px >= least_px * distance_m);
            Some(BatchDraw { batch: batch.clone(), index_count: batch.index_ends[count.checked_sub(1)?] })
        };
        wanted.into_iter().filter_map(draw).collect()
    }

    /// The box of each block, with its feature.
    pub fn boxes(&self) -> impl Iterator<Item = (Box3, u32)> {
        self.batches.iter().flat_map(|batch| &batch.solids).map(|solid| (solid.bounds, solid.feature))
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.batches.iter().map(|batch| batch.corners.size() + batch.indices.size()).sum()
    }
}
