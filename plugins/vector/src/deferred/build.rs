//! Builds a layer's index: one texture with its nodes and its quadtrees.

use bytemuck::{Pod, Zeroable};
use drape_data::option_names::OptionName;
use drape_render::{Binding, Box3, DataTexture, Gpu, GpuError, Shared};

use super::cell::{GRID_LEVEL, NO_BATCH};
use super::lists::{Content, TaggedArc, borders};
use super::nodes::{Nodes, Texel};
use super::quadtree::QuadtreeBuilder;
use crate::build::{BuildRequest, DrawMethod, IndexTuning, LayerFeature, LayerSnapshot};
use crate::lod::{Radii, RadiiSource};
use crate::mesh::Lattice;
use crate::mesh::arcs::{fill_batches, stroked_arcs};
use crate::style::{Paint, pattern_id};

/// How far from a pixel's centre its samples of a fill may be.
const FILL_REACH_PX: f64 = 0.75;
/// The root cell spans at least this many steps of the lattice, which leaves room for the full grids.
const MIN_ROOT_STEPS: u32 = 1 << 12;

/// Matches `Search` in `deferred.wgsl`, where the fields are described.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SearchUniform {
    corner: [i32; 2],
    root_shift: u32,
    row_shift: u32,
    root: u32,
    first_level: u32,
    grid_level: u32,
    lengths: u32,
    root_pixel_m: f32,
    focal_px: f32,
    reach_px: f32,
    reach_m: f32,
    max_stretch: f32,
    padding: [u32; 3],
}

const _: () = assert!(size_of::<SearchUniform>() == 64);

/// One quadtree of an index, with all that a shader needs to search it.
#[derive(Clone)]
pub struct Search {
    texels: DataTexture,
    uniform: wgpu::Buffer,
    paints: DataTexture,
    /// Whether all the layer's strokes differ only in colour, and all its casings too.
    pub has_one_width: bool,
}

impl Search {
    pub fn bindings(&self) -> [(u32, Binding); 3] {
        [(3, self.paints.binding()), (5, self.texels.binding()), (6, Binding::Buffer(self.uniform.clone()))]
    }
}

/// The fills and lines of one layer, indexed for the deferred overlay.
pub struct DeferredIndex {
    /// This differs from the snapshot's lattice. A segment that leaves the ground must keep its direction, so this one
    /// holds the whole layer.
    pub lattice: Lattice,
    pub highest_ground_m: f64,
    pub fills: Option<Search>,
    pub patterns: Option<Search>,
    pub strokes: Option<Search>,
    pub fill_footprint: Vec<Box3>,
    pub stroke_footprint: Vec<Box3>,
    gpu_bytes: u64,
}

impl LayerFeature for DeferredIndex {
    type Options = (RadiiSource, IndexTuning);

    fn options(request: &BuildRequest) -> Option<Self::Options> {
        match &request.method {
            DrawMethod::Deferred(radii, tuning) => Some((radii.clone(), *tuning)),
            DrawMethod::Hybrid(_) => None,
        }
    }

    fn build(
        gpu: &Gpu,
        layer: &Shared<LayerSnapshot>,
        (radii, tuning): Self::Options,
        _previous: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let style = &layer.style;
        let radii = radii.resolve();
        let lattice = Lattice::over(layer.area.union(layer.shapes().paths.bounds()));

        let plain_batches = fill_batches(layer, &style.fills);
        let pattern_batches = fill_batches(layer, &style.patterns);
        let colours: Vec<_> =
            plain_batches.iter().map(|batch| style.fills.paints[usize::from(batch.paint)].colour).collect();
        let pattern_ids: Vec<_> = pattern_batches.iter().map(|batch| pattern_id(batch.paint)).collect();
        let plain_arcs = borders(&plain_batches);
        let pattern_arcs = borders(&pattern_batches);
        let stroke_arcs: Vec<TaggedArc> =
            stroked_arcs(layer, layer.size_classes(), |feature| style.strokes.indices(feature))
                .into_iter()
                .map(|(arc, tag)| (arc, [tag.to_bits().into(), NO_BATCH]))
                .collect();

        let all_arcs = stroke_arcs.iter().chain(&plain_arcs).chain(&pattern_arcs).map(|&(arc, _)| arc);
        let nodes = Nodes::new(&radii, lattice, all_arcs);
        let after_nodes = if style.is_dashed { nodes.length_texels(&layer.map.topology) } else { Vec::new() };
        let mut writer = IndexWriter { layer, radii: &radii, tuning, lattice, nodes, after_nodes };
        let reach = style.stroke_reach();
        let stroke_reach_px = reach.pixels * radii.pixel_scale + 0.5;
        let fills = writer.add_quadtree(&plain_arcs, Content::Fills(&colours), FILL_REACH_PX, 0.0);
        let patterns = writer.add_quadtree(&pattern_arcs, Content::Fills(&pattern_ids), FILL_REACH_PX, 0.0);
        let strokes = writer.add_quadtree(&stroke_arcs, Content::Strokes, stroke_reach_px, reach.metres);
        let (texels, row_shift) = writer.upload(gpu)?;

        let has_one_shape = |paints: &[Paint]| paints.windows(2).all(|pair| pair[0].has_same_shape(&pair[1]));
        let has_one_width = has_one_shape(&style.strokes.paints) && has_one_shape(&style.casings);
        let search = |uniform: SearchUniform, paints: DataTexture| Search {
            texels: texels.clone(),
            uniform: gpu.buffer(wgpu::BufferUsages::UNIFORM, &[SearchUniform { row_shift, ..uniform }]),
            paints,
            has_one_width,
        };
        let [_, highest_ground_m] = layer.ground().range_m(layer.ground().extent());
        Ok(Self {
            lattice,
            highest_ground_m,
            // Plain fills read no paints, but share their shader with the patterns.
            fills: fills.map(|uniform| search(uniform, style.pattern_table(gpu))),
            patterns: patterns.map(|uniform| search(uniform, style.pattern_table(gpu))),
            strokes: strokes.map(|uniform| search(uniform, style.stroke_table(gpu))),
            fill_footprint: layer.footprints().of_fills(),
            stroke_footprint: layer.footprints().of_strokes(reach.metres, None),
            gpu_bytes: texels.bytes(),
        })
    }

    fn gpu_bytes(&self) -> u64 {
        self.gpu_bytes
    }
}

/// Collects the texels of an index.
struct IndexWriter<'a> {
    layer: &'a LayerSnapshot,
    radii: &'a Radii,
    tuning: IndexTuning,
    lattice: Lattice,
    nodes: Nodes,
    /// The lengths for dashes, and the quadtrees so far.
    after_nodes: Vec<Texel>,
}

impl IndexWriter<'_> {
    /// Appends a quadtree, unless there are no arcs. Returns its uniform, which still lacks the `row_shift`.
    fn add_quadtree(
        &mut self,
        arcs: &[TaggedArc],
        content: Content,
        reach_px: f64,
        reach_m: f64,
    ) -> Option<SearchUniform> {
        if arcs.is_empty() {
            return None;
        }
        let corner = self.lattice.snap(self.layer.area.min) - 1;
        let side = (self.lattice.snap(self.layer.area.max) - corner).max_element() as u32;
        let root_shift = side.max(MIN_ROOT_STEPS).next_power_of_two().ilog2();
        let root = (self.nodes.texels.len() + self.after_nodes.len()) as u32;
        // Wide lines get wide cells, or else each would be listed in very many of them.
        let cell_px = self.tuning.cell_px.max(reach_px);
        let builder = QuadtreeBuilder {
            nodes: &self.nodes,
            content,
            cell_px,
            leaf_steps: self.tuning.leaf_steps,
            focal_px: self.radii.focal_px,
            lattice_step_m: self.lattice.step_m,
            reach_px,
            reach_m,
        };
        self.after_nodes.extend(builder.build(arcs, corner, root_shift, root));
        Some(SearchUniform {
            corner: corner.into(),
            root_shift,
            root,
            first_level: content.first_level(),
            grid_level: GRID_LEVEL,
            lengths: self.nodes.texels.len() as u32,
            root_pixel_m: (f64::from(1 << root_shift) * self.lattice.step_m / cell_px) as f32,
            focal_px: self.radii.focal_px as f32,
            reach_px: reach_px as f32,
            reach_m: reach_m as f32,
            max_stretch: self.tuning.max_stretch as f32,
            ..Zeroable::zeroed()
        })
    }

    /// Uploads the texels as a roughly square texture. Also returns the base-2 logarithm of its width.
    fn upload(self, gpu: &Gpu) -> Result<(DataTexture, u32), GpuError> {
        let mut texels = self.nodes.texels;
        texels.extend(self.after_nodes);
        let max_side = gpu.device.limits().max_texture_dimension_2d as usize;
        let width = (texels.len().isqrt() + 1).next_power_of_two().min(1 << max_side.ilog2());
        if texels.len().div_ceil(width) > max_side {
            let name = &self.layer.features.name;
            let remedy = OptionName::new("overlay").with_value("hybrid");
            return Err(GpuError::Device(format!("layer `{name}` is too large for its textures; use {remedy}")));
        }
        Ok((DataTexture::in_rows(gpu, &texels, width), width.ilog2()))
    }
}
