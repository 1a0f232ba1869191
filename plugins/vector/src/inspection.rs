//! The two aids that show a layer's original pieces: their ε-Voronoi cells, and the lines themselves.

use crate::lod::Level;
use bevy::prelude::*;
use drape_render::{DataTexture, Gpu, ShaderSpec};
use drape_shaders::STROKES;
use drape_style::{DistanceRange, Width};
use wgpu::RenderPass;

use crate::build::snapshot::LayerResources;
use crate::fills::queue::ViewDetail;
use crate::lines::drape::StrokePlan;
use crate::lines::draw::{SegmentMesh, StrokeDraw};
use crate::mesh::lattice::LayerUniform;
use crate::mesh::lod_mesh::Ladder;
use crate::mesh::vertices::Draws;
use crate::paint::list::{PaintDraw, PaintList, Placement, Technique};
use crate::paint::recorder::{Meshes, Recorder};
use crate::paint::screen_tiles::ScreenTiles;
use crate::style::paint::Paint;
use crate::style::resolved::STYLES_PER_PASS;

/// Every original piece of a layer, each with a paint of its own.
pub fn piece_ladder(gpu: &Gpu, layer: &LayerResources) -> Ladder {
    let plan = StrokePlan {
        arcs: layer.stroked_arcs(|_| &[0]),
        distances: vec![DistanceRange::ALL],
        is_dashed: false,
        by_piece: true,
        exaggeration: 1.0,
        classes_per_batch: u8::MAX,
    };
    plan.ladder(&layer.source.mapped.map, layer.lattice).with_steps(gpu, None)
}

struct CellDraw {
    draws: Draws,
    paints: DataTexture,
}

impl PaintDraw for CellDraw {
    fn technique(&self) -> Technique {
        Technique::Marks
    }

    fn mark(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        let mut bindings = recorder.ground_bindings(placement.uniform);
        bindings.push((3, self.paints.binding()));
        let cones = Meshes { draws: &self.draws, pattern: &recorder.patterns.boxes, has_alongs: true };
        let spec = SegmentMesh::Volume.spec(ShaderSpec::from(STROKES).switch("IS_CONE", true));
        recorder.draw_meshes(pass, &spec, &bindings, cones);
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        recorder.paint_marks(pass, "cell_fragment", placement.uniform, &placement.tiles);
    }
}

/// The pieces of one layer, for one camera.
pub struct PieceAids<'a> {
    pub pieces: &'a Ladder,
    pub layer: &'a LayerResources,
    pub camera: ViewDetail<'a>,
}

impl PieceAids<'_> {
    fn in_view(&self) -> Draws {
        let levels = self.camera.levels;
        self.pieces.originals(|block| levels.get(block as usize).is_some_and(|detail| detail.level != Level::Invisible))
    }

    fn uniform(&self) -> LayerUniform {
        self.layer.lattice.uniform(self.camera.view, None)
    }

    pub fn queue_cells(&self, list: &mut PaintList, gpu: &Gpu) {
        let paints = same_paints(gpu, Srgba::WHITE, Width::Metres(2.0 * self.camera.thresholds.epsilon_m));
        let uniform = LayerUniform { unlit: 1.0, ..self.uniform() };
        list.push(CellDraw { draws: self.in_view(), paints }, uniform, ScreenTiles::all(self.camera.view));
    }

    pub fn queue_originals(&self, list: &mut PaintList, gpu: &Gpu) {
        let paints = same_paints(gpu, Srgba::rgb(0.9, 0.0, 0.5), Width::Pixels(1.0));
        list.push(StrokeDraw::volumes(self.in_view(), paints), self.uniform(), ScreenTiles::all(self.camera.view));
    }
}

fn same_paints(gpu: &Gpu, colour: Srgba, width: Width) -> DataTexture {
    DataTexture::new(gpu, &[Paint::new(colour, width); STYLES_PER_PASS as usize])
}
