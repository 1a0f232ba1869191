//! Lines over all layers that are no part of the map.

use std::sync::Arc;

use crate::lod::rung_m;
use bevy::math::DVec2;
use bevy::prelude::*;
use drape_render::{Activity, DataTexture, Gpu, Ground, Heights, Job, Shared, View};
use drape_style::Width;

use crate::lines::drape::Draper;
use crate::lines::draw::StrokeDraw;
use crate::mesh::lattice::{Lattice, LayerUniform};
use crate::mesh::lod_mesh::Mesh;
use crate::mesh::vertices::{Draws, Records};
use crate::paint::list::PaintList;
use crate::paint::screen_tiles::ScreenTiles;
use crate::style::paint::Paint;

/// Lines over all layers, such as a selection or a measurement.
#[derive(Component, Clone, PartialEq)]
#[require(HighlightMesh)]
pub struct Highlight {
    /// The lines, in the frame.
    pub chains: Shared<Vec<Vec<DVec2>>>,
    /// Their colour.
    pub colour: Srgba,
}

struct Lines {
    lattice: Lattice,
    records: Arc<Records>,
    /// The casing, and the line.
    paints: DataTexture,
}

impl Lines {
    fn new(gpu: &Gpu, highlight: &Highlight, ground: &(dyn Heights + 'static)) -> Self {
        let (lattice, mut mesh) = (Lattice::over(ground.extent()), Mesh::default());
        let mut draper = Draper::new(ground, lattice, rung_m(ground.span_m(), 0), false);
        for chain in highlight.chains.iter() {
            draper.add(chain.iter().map(|&p| (p, 0.0)), 0, &mut mesh);
        }
        let casing = Paint::new(Srgba::new(0.0, 0.0, 0.0, 0.7), Width::Pixels(5.5));
        let paints = DataTexture::new(gpu, &[casing, Paint::new(highlight.colour, Width::Pixels(3.0))]);
        Self { lattice, records: Records::new(gpu, &mesh.records, &[]), paints }
    }
}

#[derive(Component, Default)]
pub struct HighlightMesh {
    job: Job<(Highlight, Shared<dyn Heights>), Lines>,
    lines: Option<Lines>,
}

impl HighlightMesh {
    pub fn queue(&self, list: &mut PaintList, view: &View) {
        let Some(lines) = self.lines.as_ref().filter(|lines| lines.records.count > 0) else { return };
        for first_paint in 0..2 {
            let uniform = LayerUniform { first_paint, ..lines.lattice.uniform(view, None) };
            list.push(
                StrokeDraw::volumes(Draws::all(&lines.records), lines.paints.clone()),
                uniform,
                ScreenTiles::all(view),
            );
        }
    }
}

pub fn build_highlights(
    mut highlights: Query<(&Highlight, &mut HighlightMesh)>,
    ground: Res<Ground>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    let Some(ground) = &ground.0 else { return };
    for (highlight, mut mesh) in &mut highlights {
        let gpu = gpu.clone();
        let build =
            move |(highlight, ground): (Highlight, Shared<dyn Heights>)| Lines::new(&gpu, &highlight, &**ground);
        if let Some(lines) = mesh.job.run(&mut activity, "Draping", (highlight.clone(), ground.clone()), build) {
            mesh.lines = Some(lines);
        }
    }
}
