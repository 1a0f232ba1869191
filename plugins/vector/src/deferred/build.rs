//! A layer's texture of nodes and cells.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::{Binding, DataTexture, Gpu, GpuError, Lens, View};

use crate::build::snapshot::LayerResources;
use crate::deferred::cell::{GRID_LEVEL, NO_BATCH};
use crate::deferred::lists::{Content, borders};
use crate::deferred::nodes::{Nodes, Texel};
use crate::deferred::quadtree::Quadtree;
use crate::lod::refinement::Radii;
use crate::mesh::arcs;
use crate::mesh::lattice::{Lattice, LayerUniform};
use crate::style::resolved::pattern_word;

/// The parameters of the deferred overlay's index. They trade memory for speed.
#[derive(Resource, Clone, Copy, Debug, PartialEq)]
pub struct IndexTuning {
    /// A pixel searches a cell that is from this many pixels wide to twice as many.
    pub cell_px: f64,
    /// A cell is not divided if a pixel takes no more steps than about this there, however close.
    pub leaf_steps: u32,
    /// Lines keep their full width until a pixel covers this many times more ground than it would face on.
    pub most_stretch: f64,
}

impl Default for IndexTuning {
    fn default() -> Self {
        Self { cell_px: 2.0, leaf_steps: 28, most_stretch: 5.0 }
    }
}

impl IndexTuning {
    pub(crate) fn sanitised(self) -> Self {
        Self {
            cell_px: self.cell_px.max(1.0),
            leaf_steps: self.leaf_steps.max(4),
            most_stretch: self.most_stretch.max(1.0),
        }
    }
}

/// `Search` in `deferred.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SearchUniform {
    corner: [i32; 2],
    root_shift: u32,
    row_shift: u32,
    root: u32,
    first_level: u32,
    grid_level: u32,
    alongs: u32,
    root_pixel_m: f32,
    focal_px: f32,
    reach_px: f32,
    reach_m: f32,
    most_stretch: f32,
    padding: [u32; 3],
}

const _: () = assert!(size_of::<SearchUniform>() == 64);

/// One index, ready to bind.
#[derive(Clone)]
pub struct Search {
    texels: DataTexture,
    uniform: wgpu::Buffer,
    pub has_one_width: bool,
}

impl Search {
    /// As `deferred.wgsl` reads it.
    pub fn bindings(&self) -> [(u32, Binding); 2] {
        [(5, self.texels.binding()), (6, Binding::Buffer(self.uniform.clone()))]
    }
}

/// A layer, ready for this method.
pub struct Deferred {
    lattice: Lattice,
    highest_m: f64,
    bytes: u64,
    pub fills: Option<Search>,
    pub patterns: Option<Search>,
    pub strokes: Option<Search>,
}

impl Deferred {
    pub fn new(gpu: &Gpu, resources: &LayerResources, radii: &Radii, tuning: IndexTuning) -> Result<Self, GpuError> {
        let (mapped, styled) = (&resources.source.mapped, &resources.styled);
        let (map, features, shapes) = (&mapped.map, &mapped.features, mapped.shapes());
        // Segments that leave the ground must keep their direction, so the lattice holds them whole.
        let lattice = Lattice::over(resources.area.union(shapes.paths.bounds()));
        let stroked = resources.stroked_arcs(|feature| styled.strokes.indices(feature));
        let stroked: Vec<_> = stroked.into_iter().map(|(arc, tag)| (arc, [tag.bits().into(), NO_BATCH])).collect();
        let batches = arcs::filled(&map.topology, shapes, &styled.fills);
        let pattern_batches = arcs::filled(&map.topology, shapes, &styled.patterns);
        let (borders, pattern_borders) = (borders(&batches), borders(&pattern_batches));
        let arcs = stroked.iter().chain(&borders).chain(&pattern_borders).map(|&(arc, _)| arc);
        let nodes = Nodes::new(radii, lattice, arcs);

        let (mut texels, first_along) = (Vec::<Texel>::new(), nodes.texels.len());
        if styled.is_dashed {
            texels = nodes.alongs(&map.topology);
        }
        let colours: Vec<_> =
            batches.iter().map(|batch| styled.fills.paints[usize::from(batch.paint)].colour).collect();
        let pattern_words: Vec<_> = pattern_batches.iter().map(|batch| pattern_word(batch.paint)).collect();
        let reach = styled.reach();
        let plans = [
            (borders, Content::Fills(&colours), 0.75, 0.0),
            (pattern_borders, Content::Fills(&pattern_words), 0.75, 0.0),
            (stroked, Content::Strokes, reach.pixels * radii.pixel_scale + 0.5, reach.metres),
        ];
        let uniforms = plans.map(|(arcs, content, reach_px, reach_m)| {
            if arcs.is_empty() {
                return None;
            }
            let Bounds { min, max } = resources.area;
            let (corner, root) = (lattice.fix(min) - 1, first_along + texels.len());
            let root_shift =
                ((lattice.fix(max) - corner).max_element() as u32).max(1 << 12).next_power_of_two().ilog2();
            // Wide lines get wide cells, or each would be listed in very many.
            let cell_px = tuning.cell_px.max(reach_px);
            let tree = Quadtree {
                nodes: &nodes,
                content,
                cell_px,
                leaf_steps: tuning.leaf_steps,
                focal_px: radii.focal_px,
                quantum_m: lattice.quantum_m,
                reach_px,
                reach_m,
            };
            texels.extend(tree.build(&arcs, corner, root_shift, root as u32));
            Some(SearchUniform {
                corner: corner.into(),
                root_shift,
                root: root as u32,
                first_level: content.first_level(),
                grid_level: GRID_LEVEL,
                alongs: first_along as u32,
                root_pixel_m: (f64::from(1 << root_shift) * lattice.quantum_m / cell_px) as f32,
                focal_px: radii.focal_px as f32,
                reach_px: reach_px as f32,
                reach_m: reach_m as f32,
                most_stretch: tuning.most_stretch as f32,
                ..Zeroable::zeroed()
            })
        });

        let mut all = nodes.texels;
        all.append(&mut texels);
        let row_texels = row_texels(gpu, all.len()).ok_or_else(|| {
            GpuError::Device(format!("layer `{}` is too large for its textures; use --overlay hybrid", features.name))
        })?;
        let (texels, row_shift) = (DataTexture::in_rows(gpu, &all, row_texels), row_texels.ilog2());
        let has_one_width = [&styled.strokes.paints, &styled.casings]
            .iter()
            .all(|paints| paints.windows(2).all(|pair| pair[0].is_shaped_like(&pair[1])));
        let search = |uniform: SearchUniform| Search {
            texels: texels.clone(),
            uniform: gpu.buffer(wgpu::BufferUsages::UNIFORM, &[SearchUniform { row_shift, ..uniform }]),
            has_one_width,
        };
        let [fills, patterns, strokes] = uniforms.map(|uniform| uniform.map(search));
        let highest_m = map.ground.range_m(map.ground.extent())[1];
        Ok(Self { lattice, highest_m, bytes: texels.bytes(), fills, patterns, strokes })
    }

    pub fn uniform(&self, view: &View, lens: Option<Lens>) -> LayerUniform {
        let mut uniform = self.lattice.uniform(view, lens);
        uniform.lod_eye[2] = (view.lod_eye.z - self.highest_m * view.exaggeration).max(0.0) as f32;
        uniform
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// The length of row that makes a table of so many texels about square. None if the device has no texture so large.
fn row_texels(gpu: &Gpu, texels: usize) -> Option<usize> {
    let most = gpu.device.limits().max_texture_dimension_2d as usize;
    let width = (texels.isqrt() + 1).next_power_of_two().min(1 << most.ilog2());
    (texels.div_ceil(width) <= most).then_some(width)
}
