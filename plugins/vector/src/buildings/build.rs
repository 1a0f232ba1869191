//! A layer's buildings on the GPU, in batches that can be culled and thinned by range.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::MIN_EXTRUDED_PX;
use drape_geometry::box_tree::split_spatially;
use drape_render::{Box3, DataTexture, Gpu, GpuError, Shared, View};
use rayon::prelude::*;
use wgpu::BufferUsages;

use super::heights::{Building, place_buildings};
use super::mesh::BuildingMesh;
use crate::build::{BuildRequest, LayerFeature, LayerSnapshot};
use crate::mesh::Lattice;

const BUILDINGS_PER_BATCH: usize = 512;
/// A layer in memory with fewer buildings than this keeps each of them until it is one pixel large.
const MANY_BUILDINGS: usize = 50_000;

/// Neighbouring buildings, from the largest to the smallest.
pub struct Batch {
    pub buildings: Vec<Building>,
    pub bounds: Box3,
    /// For each building, the number of indices up to and including its own.
    index_ends: Vec<u32>,
    pub vertices: wgpu::Buffer,
    pub indices: wgpu::Buffer,
}

impl Batch {
    fn new(gpu: &Gpu, buildings: &mut [Building], shapes: &Features, lattice: Lattice) -> Self {
        buildings.sort_by(|a, b| b.size_m.total_cmp(&a.size_m));
        let mut mesh = BuildingMesh::default();
        let mut index_ends = Vec::with_capacity(buildings.len());
        for building in buildings.iter() {
            mesh.add(building, shapes, lattice);
            index_ends.push(mesh.indices.len() as u32);
        }
        Self {
            buildings: buildings.to_vec(),
            bounds: buildings.iter().map(|building| building.bounds).fold(Box3::EMPTY, Box3::union),
            index_ends,
            vertices: gpu.buffer(BufferUsages::VERTEX, &mesh.vertices),
            indices: gpu.buffer(BufferUsages::INDEX, &mesh.indices),
        }
    }
}

/// Halves `buildings` until each part fits in a batch, and appends the parts to `groups`.
fn split_into_groups<'a>(buildings: &'a mut [Building], groups: &mut Vec<&'a mut [Building]>) {
    if buildings.len() > BUILDINGS_PER_BATCH {
        let (low, high) = split_spatially(buildings, buildings.len() / 2, &|building| building.bounds.min.xy());
        split_into_groups(low, groups);
        split_into_groups(high, groups);
    } else if !buildings.is_empty() {
        groups.push(buildings);
    }
}

/// The largest buildings of one batch.
pub struct BatchDraw {
    pub batch: Arc<Batch>,
    pub index_count: u32,
}

/// The extruded and elevated polygons of one layer.
pub struct Buildings {
    pub(super) batches: Vec<Arc<Batch>>,
    pub(super) paints: DataTexture,
    /// The geometry that the buildings' rings refer to.
    pub(super) shapes: Shared<Features>,
    /// A building that is smaller than this on screen has sunk into the ground.
    pub(super) min_size_px: f64,
}

impl LayerFeature for Buildings {
    type Options = ();

    fn options(request: &BuildRequest) -> Option<()> {
        (!request.layer.style.buildings.is_empty()).then_some(())
    }

    fn build(gpu: &Gpu, layer: &Shared<LayerSnapshot>, (): (), _previous: Option<&Self>) -> Result<Self, GpuError> {
        let mut buildings = place_buildings(layer);
        let min_size_px = if layer.is_exact {
            0.0
        } else if layer.working_set.is_none() && buildings.len() < MANY_BUILDINGS {
            1.0
        } else {
            MIN_EXTRUDED_PX
        };

        let shapes = layer.shapes().clone();
        let mut groups = Vec::new();
        split_into_groups(&mut buildings, &mut groups);
        let batches =
            groups.into_par_iter().map(|group| Arc::new(Batch::new(gpu, group, &shapes, layer.lattice))).collect();
        Ok(Self { batches, paints: DataTexture::new(gpu, &layer.style.buildings.paints), shapes, min_size_px })
    }

    fn gpu_bytes(&self) -> u64 {
        self.batches.iter().map(|batch| batch.vertices.size() + batch.indices.size()).sum()
    }
}

impl Buildings {
    /// The box round each building, with the index of its feature.
    pub fn boxes(&self) -> impl Iterator<Item = (Box3, u32)> {
        self.batches.iter().flat_map(|batch| &batch.buildings).map(|building| (building.bounds, building.feature))
    }

    pub(super) fn bounds(&self) -> Box3 {
        self.batches.iter().map(|batch| batch.bounds).fold(Box3::EMPTY, Box3::union)
    }

    /// From the batches whose box passes `is_wanted`, selects the buildings that may be `min_size_px` large in `view`.
    ///
    /// The nearest batch comes first, so that the depth test rejects most of what is behind it.
    pub(super) fn select(&self, view: &View, min_size_px: f64, is_wanted: impl Fn(Box3) -> bool) -> Vec<BatchDraw> {
        let wanted = self.batches.iter().filter(|batch| is_wanted(batch.bounds));
        let mut by_distance: Vec<_> = wanted.map(|batch| (view.distance_m(view.eye, batch.bounds), batch)).collect();
        by_distance.sort_by(|(a, _), (b, _)| a.total_cmp(b));

        let draw_of = |(distance_m, batch): (f64, &Arc<Batch>)| {
            let is_large = |building: &Building| f64::from(building.size_m) * view.focal_px >= min_size_px * distance_m;
            let last = batch.buildings.partition_point(is_large).checked_sub(1)?;
            Some(BatchDraw { batch: batch.clone(), index_count: batch.index_ends[last] })
        };
        by_distance.into_iter().filter_map(draw_of).collect()
    }
}
