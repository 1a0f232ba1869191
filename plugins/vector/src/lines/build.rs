//! Builds the mesh of a layer's lines and outlines.

use drape_render::{Box3, DataTexture, Gpu, GpuError, Shared};

use super::drape::LineVertex;
use super::mesh::LineMeshInput;
use crate::build::{BuildRequest, HybridOptions, LayerFeature, LayerSnapshot};
use crate::mesh::LodMesh;
use crate::mesh::arcs::stroked_arcs;
use crate::style::Paint;

/// The strokes of a dense layer are culled in batches whose features differ in size by this many octaves.
const OCTAVES_PER_BATCH: f64 = 0.5;

/// The lines and outlines of one layer, on the GPU.
pub struct Lines {
    layer: Shared<LayerSnapshot>,
    pub options: HybridOptions,
    pub input: LineMeshInput,
    pub mesh: LodMesh<LineVertex>,
    pub paints: DataTexture,
    pub footprint: Vec<Box3>,
}

impl LayerFeature for Lines {
    type Options = HybridOptions;

    fn options(request: &BuildRequest) -> Option<HybridOptions> {
        if request.layer.style.strokes.is_empty() { None } else { request.hybrid_options().cloned() }
    }

    fn build(
        gpu: &Gpu,
        layer: &Shared<LayerSnapshot>,
        options: HybridOptions,
        previous: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let style = &layer.style;
        let classes = layer.size_classes();
        let input = LineMeshInput {
            arcs: stroked_arcs(layer, classes, |feature| style.strokes.indices(feature)),
            distances: style.strokes.paints.iter().map(Paint::distances).collect(),
            classes_per_batch: classes.map_or(1, |classes| (OCTAVES_PER_BATCH / classes.octaves).ceil() as u8),
            is_dashed: style.is_dashed,
            paints_by_piece: false,
            exaggeration: options.exaggeration,
        };
        let mesh = match previous {
            Some(previous) if previous.layer.has_same_geometry(layer) && previous.input == input => {
                previous.mesh.clone()
            }
            _ => input.to_mesh(&layer.map, layer.lattice),
        };
        let max_error_m = options.epsilon_m.unwrap_or(0.0);
        Ok(Self {
            layer: layer.clone(),
            input,
            mesh: mesh.with_lods(gpu, options.epsilon_m),
            paints: style.stroke_table(gpu),
            footprint: layer.footprints().of_strokes(style.stroke_reach().metres, Some(max_error_m)),
            options,
        })
    }

    fn gpu_bytes(&self) -> u64 {
        self.mesh.gpu_bytes()
    }
}
