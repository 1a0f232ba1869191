//! The two inspection aids that show a layer's original pieces: their ε-Voronoi cells, and the lines themselves.

use bevy::prelude::*;
use drape_render::{DataTexture, Gpu, GpuError, Inspection, ShaderSpec, Shared, View};
use drape_shaders::{STROKE_MASK, STROKES};
use drape_style::{DistanceRange, Width};
use wgpu::RenderPass;

use crate::build::{BuildRequest, Built, LayerFeature, LayerFeatureApp, LayerSnapshot};
use crate::lines::{LineMeshInput, LineVertex, SegmentShape, StrokeDraw};
use crate::lod::MeshLod;
use crate::mesh::arcs::stroked_arcs;
use crate::mesh::{LodMesh, VertexRanges};
use crate::paint::{
    DrawOrder, LayerUniform, MeshDraw, PaintDraw, Placement, QueueSystems, Recorder, ScreenTiles, Technique, ViewQueue,
    draw_tiles,
};
use crate::select::{Level, MapLevels, ViewLayers};
use crate::style::{Paint, STYLES_PER_PASS};

const ORIGINAL_COLOUR: Srgba = Srgba::rgb(0.9, 0.0, 0.5);

/// Draws the `cells` and `original` aids of `Inspection`.
pub struct InspectionPlugin;

impl Plugin for InspectionPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<OriginalPieces>().add_systems(PostUpdate, queue_aids.in_set(QueueSystems::Draws));
    }
}

/// Every piece of a layer at full detail, each with a different paint index from its neighbours.
struct OriginalPieces {
    layer: Shared<LayerSnapshot>,
    mesh: LodMesh<LineVertex>,
}

impl LayerFeature for OriginalPieces {
    type Options = ();

    fn options(request: &BuildRequest) -> Option<()> {
        request.inspects_pieces.then_some(())
    }

    fn build(gpu: &Gpu, layer: &Shared<LayerSnapshot>, (): (), previous: Option<&Self>) -> Result<Self, GpuError> {
        if let Some(previous) = previous
            && previous.layer.has_same_geometry(layer)
        {
            return Ok(Self { layer: layer.clone(), mesh: previous.mesh.clone() });
        }
        let input = LineMeshInput {
            arcs: stroked_arcs(layer, layer.size_classes(), |_| &[0]),
            distances: vec![DistanceRange::ALL],
            classes_per_batch: u8::MAX,
            is_dashed: false,
            paints_by_piece: true,
            exaggeration: 1.0,
        };
        Ok(Self { layer: layer.clone(), mesh: input.to_mesh(&layer.map, layer.lattice).with_lods(gpu, None) })
    }

    fn gpu_bytes(&self) -> u64 {
        self.mesh.gpu_bytes()
    }
}

impl OriginalPieces {
    fn in_view(&self, levels: &MapLevels) -> VertexRanges {
        let mut ranges = VertexRanges::default();
        for group in self.mesh.groups.iter() {
            if levels.get(group.block as usize).is_some_and(|detail| detail.level != Level::Invisible) {
                self.mesh.visit_ranges(group, MeshLod::Original, &[], |vertices, range, _| ranges.add(vertices, range));
            }
        }
        ranges
    }
}

/// A table that has the same paint at every index that a piece can have.
fn uniform_paints(gpu: &Gpu, colour: Srgba, width: Width) -> DataTexture {
    DataTexture::new(gpu, &[Paint::new(colour, width); STYLES_PER_PASS as usize])
}

fn queue_aids(
    mut cameras: Query<(&View, &ViewLayers, &mut ViewQueue)>,
    layers: Query<&Built<OriginalPieces>>,
    inspection: Res<Inspection>,
    gpu: Res<Gpu>,
) {
    for (view, visible, mut queue) in &mut cameras {
        for layer in &visible.layers {
            let Some(pieces) = layers.get(layer.entity).ok().and_then(Built::get) else { continue };
            let ranges = pieces.in_view(&layer.levels);
            // The aids ignore the layer's opacity.
            let uniform = LayerUniform::new(layer.snapshot.lattice, view, None);
            if inspection.cells {
                let paints = uniform_paints(&gpu, Srgba::WHITE, Width::Metres(2.0 * layer.thresholds.epsilon_m));
                let draw = CellDraw { ranges: ranges.clone(), paints };
                let unlit = LayerUniform { unlit: 1.0, ..uniform };
                queue.list_at(DrawOrder::Underlay).push(draw, unlit, ScreenTiles::full(view));
            }
            if inspection.original {
                let draw = StrokeDraw::solid_volumes(ranges, uniform_paints(&gpu, ORIGINAL_COLOUR, Width::Pixels(1.0)));
                queue.list_at(DrawOrder::Originals).push(draw, uniform, ScreenTiles::full(view));
            }
        }
    }
}

/// Draws a cone over each piece into the stroke mask. The highest cone at a pixel is that of the nearest piece.
struct CellDraw {
    ranges: VertexRanges,
    paints: DataTexture,
}

impl PaintDraw for CellDraw {
    fn technique(&self) -> Technique {
        Technique::StrokeMask
    }

    fn draw_mask(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        let spec = SegmentShape::Volume.pipeline(ShaderSpec::from(STROKES).switch("IS_CONE", true));
        let mut bindings = recorder.ground_bindings(placement.uniform);
        bindings.push((3, self.paints.binding()));
        let cones = MeshDraw { ranges: &self.ranges, shape: &recorder.shapes.boxes, binds_metres: true };
        recorder.draw_mesh(pass, &spec, &bindings, cones);
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let spec = recorder.ground_pipeline(STROKE_MASK, "cell_fragment");
        draw_tiles(recorder, pass, spec, recorder.stroke_mask_bindings(*uniform), tiles);
    }
}
