//! Builds the volumes and the far texture of a layer's polygons.

use std::sync::Arc;

use drape_render::{Box3, DataTexture, Gpu, GpuError, Shared};

use super::far_texture::rasterise_fills;
use super::prisms::Prisms;
use crate::build::{BuildRequest, HybridOptions, LayerFeature, LayerSnapshot};
use crate::lod::Tolerance;
use crate::mesh::arcs::{FillBatch, fill_batches};
use crate::paint::GroundTexture;
use crate::style::{Palette, ResolvedStyle};

/// The volumes of the polygons that one palette fills.
#[derive(Clone)]
pub struct FillVolumes {
    batches: Arc<[FillBatch]>,
    pub prisms: Prisms,
}

impl FillVolumes {
    fn new(gpu: &Gpu, layer: &LayerSnapshot, palette: &Palette) -> Self {
        let batches = fill_batches(layer, palette);
        // A dense layer may fill only a corner of the ground, and needs a fine grid there.
        let filled_area = layer.shapes().paths.bounds().grown(1.0).intersection(layer.area);
        let area = if layer.is_dense() && !filled_area.is_empty() { filled_area } else { layer.area };
        let prisms = Prisms::new(gpu, &layer.map, area, layer.lattice, &batches);
        Self { batches: batches.into(), prisms }
    }
}

/// The polygons of one layer, on the GPU.
pub struct Fills {
    layer: Shared<LayerSnapshot>,
    pub options: HybridOptions,
    /// The polygons that have one colour at all distances.
    pub plain: Option<FillVolumes>,
    /// The plain polygons beyond the far threshold. A dense layer has its pyramid instead.
    pub far_texture: Option<GroundTexture>,
    /// The polygons that are hatched or change with distance, and their paints.
    pub patterns: Option<(FillVolumes, DataTexture)>,
    pub footprint: Vec<Box3>,
}

impl LayerFeature for Fills {
    type Options = HybridOptions;

    fn options(request: &BuildRequest) -> Option<HybridOptions> {
        let layer = &request.layer;
        // A pyramid is drawn as a fill even if it holds only strokes.
        let is_needed = !layer.style.fills.is_empty() || !layer.style.patterns.is_empty() || layer.is_dense();
        if is_needed { request.hybrid_options().cloned() } else { None }
    }

    fn build(
        gpu: &Gpu,
        layer: &Shared<LayerSnapshot>,
        options: HybridOptions,
        previous: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let previous = previous.filter(|previous| previous.layer.has_same_geometry(layer));
        // Volumes hold no colours, so they can be reused as long as the same polygons share a paint.
        let reusable = |palette_of: fn(&ResolvedStyle) -> &Palette| {
            previous.filter(|previous| palette_of(&previous.layer.style).has_same_indices(palette_of(&layer.style)))
        };
        let build_volumes = |palette: &Palette, reused: Option<&FillVolumes>| {
            if palette.is_empty() {
                return None;
            }
            let mut volumes = reused.cloned().unwrap_or_else(|| FillVolumes::new(gpu, layer, palette));
            volumes.prisms.slivers = volumes.prisms.slivers.with_lods(gpu, options.epsilon_m);
            Some(volumes)
        };

        let with_same_plain = reusable(|style| &style.fills);
        let plain = build_volumes(&layer.style.fills, with_same_plain.and_then(|previous| previous.plain.as_ref()));
        let far_texture = match with_same_plain {
            Some(previous) if previous.has_same_texture(layer, &options) => previous.far_texture.clone(),
            _ => plain.as_ref().and_then(|plain| far_texture(gpu, layer, &options, &plain.batches)),
        };

        let reused_patterns = reusable(|style| &style.patterns).and_then(|previous| previous.patterns.as_ref());
        let patterns = build_volumes(&layer.style.patterns, reused_patterns.map(|(volumes, _)| volumes));
        Ok(Self {
            layer: layer.clone(),
            plain,
            far_texture,
            patterns: patterns.map(|volumes| (volumes, layer.style.pattern_table(gpu))),
            footprint: layer.footprints().of_fills(),
            options,
        })
    }

    fn gpu_bytes(&self) -> u64 {
        let volumes = self.plain.iter().chain(self.patterns.iter().map(|(volumes, _)| volumes));
        volumes.map(|volumes| volumes.prisms.gpu_bytes()).sum::<u64>()
            + self.far_texture.as_ref().map_or(0, GroundTexture::gpu_bytes)
    }
}

impl Fills {
    /// Whether the far texture would come out the same for another snapshot that has the same batches.
    fn has_same_texture(&self, layer: &LayerSnapshot, options: &HybridOptions) -> bool {
        self.options.epsilon_m == options.epsilon_m
            && self.options.focused_arcs == options.focused_arcs
            && self.layer.style.fills.paints == layer.style.fills.paints
            && self.layer.is_dense() == layer.is_dense()
    }
}

/// Returns `None` if the layer is drawn at full detail everywhere, or has a pyramid.
fn far_texture(
    gpu: &Gpu,
    layer: &LayerSnapshot,
    options: &HybridOptions,
    batches: &[FillBatch],
) -> Option<GroundTexture> {
    let epsilon_m = options.epsilon_m?;
    if layer.is_dense() {
        return None;
    }
    let tolerance_of = |arc: u32| {
        let is_focused = options.focused_arcs.binary_search(&arc).is_ok();
        if is_focused { Tolerance::Zero } else { Tolerance::Compliant(epsilon_m) }
    };
    let area = layer.bounds.footprint().intersection(layer.ground().extent());
    Some(rasterise_fills(gpu, &layer.map, area, batches, &layer.style.fills.paints, tolerance_of))
}
