//! Lines that are drawn over all layers and are not part of the map.

use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_render::{Activity, DataTexture, DrapeSystems, Gpu, Ground, Heights, Job, Shared, View};
use drape_style::Width;

use crate::lines::{Draper, StrokeDraw};
use crate::lod::coarse_tolerance_m;
use crate::mesh::{GpuVertices, Lattice, MeshBuilder, VertexRanges};
use crate::paint::{DrawOrder, LayerUniform, QueueSystems, ScreenTiles, ViewQueue};
use crate::select::ViewLayers;
use crate::style::Paint;

const LINE_WIDTH: Width = Width::Pixels(3.0);
const CASING_WIDTH: Width = Width::Pixels(5.5);
const CASING_COLOUR: Srgba = Srgba::new(0.0, 0.0, 0.0, 0.7);

/// Draws each [`Highlight`].
pub struct HighlightPlugin;

impl Plugin for HighlightPlugin {
    fn build(&self, app: &mut App) {
        let build = build_highlights.in_set(DrapeSystems::Build).run_if(resource_exists::<Gpu>);
        app.add_systems(PostUpdate, (build, queue_highlights.in_set(QueueSystems::Draws)));
    }
}

/// Lines over all layers, such as a selection or a measurement.
#[derive(Component, Clone, PartialEq)]
#[require(HighlightState)]
pub struct Highlight {
    /// The vertices of each line, in map coordinates.
    pub chains: Shared<Vec<Vec<DVec2>>>,
    /// The colour of the lines. They also get a dark casing.
    pub colour: Srgba,
}

struct HighlightMesh {
    lattice: Lattice,
    vertices: Arc<GpuVertices>,
    /// The casing, and then the line.
    paints: DataTexture,
}

impl HighlightMesh {
    fn new(gpu: &Gpu, highlight: &Highlight, ground: &(dyn Heights + 'static)) -> Self {
        let lattice = Lattice::over(ground.extent());
        let mut draper = Draper::new(ground, lattice, coarse_tolerance_m(ground.span_m(), 0), false);
        let mut mesh = MeshBuilder::default();
        for chain in highlight.chains.iter() {
            draper.add_line(chain.iter().map(|&position| (position, 0.0)), 0, &mut mesh);
        }
        let paints = [Paint::new(CASING_COLOUR, CASING_WIDTH), Paint::new(highlight.colour, LINE_WIDTH)];
        Self { lattice, vertices: GpuVertices::new(gpu, &mesh.vertices, &[]), paints: DataTexture::new(gpu, &paints) }
    }
}

#[derive(Component, Default)]
struct HighlightState {
    mesh: Option<HighlightMesh>,
    job: Job<(Highlight, Shared<dyn Heights>), HighlightMesh>,
}

fn build_highlights(
    mut highlights: Query<(&Highlight, &mut HighlightState)>,
    ground: Res<Ground>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    let Some(ground) = &ground.0 else { return };
    for (highlight, mut state) in &mut highlights {
        let gpu = gpu.clone();
        let build =
            move |(highlight, ground): (_, Shared<dyn Heights>)| HighlightMesh::new(&gpu, &highlight, &**ground);
        if let Some(mesh) = state.job.run(&mut activity, "Draping", (highlight.clone(), ground.clone()), build) {
            state.mesh = Some(mesh);
        }
    }
}

fn queue_highlights(mut cameras: Query<(&View, &ViewLayers, &mut ViewQueue)>, highlights: Query<&HighlightState>) {
    for (view, visible, mut queue) in &mut cameras {
        if !visible.is_enabled {
            continue;
        }
        let meshes = highlights.iter().filter_map(|state| state.mesh.as_ref());
        for mesh in meshes.filter(|mesh| mesh.vertices.count > 0) {
            let list = queue.list_at(DrawOrder::Highlights);
            for first_paint in 0..2 {
                let draw = StrokeDraw::solid_volumes(VertexRanges::all(&mesh.vertices), mesh.paints.clone());
                let uniform = LayerUniform { first_paint, ..LayerUniform::new(mesh.lattice, view, None) };
                list.push(draw, uniform, ScreenTiles::full(view));
            }
        }
    }
}
