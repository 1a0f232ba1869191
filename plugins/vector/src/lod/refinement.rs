//! Continuous levels of detail for the deferred overlay.
//!
//! Each arc gets a refinement tree. Each point then gets a *radius*: it is drawn when the camera is nearer than that.
//! The trees depend only on the map, and the radii also on the focal length and the layers' tolerances, so they are
//! two background stages. Neither runs under the other overlay methods.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::Method;
use drape_geometry::simplify::RefinementTrees;
use drape_render::{Activity, DrapeSettings, Job, Shared, View};
use drape_style::{OverlayMethod, Refinement, Style};

use super::focus::FocusedArcs;
use super::geometry::LayerGeometry;
use super::simplification::Simplification;
use super::thresholds::Thresholds;
use super::topology::Topology;
use crate::layer::Layer;

/// The refinement trees of a map, with the radius of each point.
pub struct Radii {
    pub topology: Shared<Topology>,
    pub trees: Shared<RefinementTrees>,
    /// For each point of the network, the distance from the camera within which it is drawn.
    pub radii_m: Vec<f32>,
    /// The focal length that the radii are for.
    pub focal_px: f64,
    /// The largest number of physical pixels per logical pixel among the cameras.
    pub pixel_scale: f64,
}

/// Everything that radii depend on, apart from the trees.
#[derive(Clone, PartialEq)]
pub struct RadiiInput {
    topology: Shared<Topology>,
    /// The screen error that each layer allows.
    tolerances_px: Vec<(Shared<Features>, f64)>,
    focused_arcs: Arc<[u32]>,
    focal_px: f64,
    pixel_scale: f64,
}

impl RadiiInput {
    fn compute(self, trees: Shared<RefinementTrees>) -> Radii {
        let Self { topology, tolerances_px, focused_arcs, focal_px, pixel_scale } = self;
        // An arc that several layers draw takes the smallest of their tolerances.
        let arcs = &topology.network.arcs;
        let mut arc_tolerances_px = vec![f64::MAX; arcs.count()];
        for (layer, layer_px) in &tolerances_px {
            for arc_use in topology.paths_of(layer).flat_map(|(index, _)| arcs.of_path(index)) {
                let arc_px = &mut arc_tolerances_px[arc_use.arc as usize];
                *arc_px = layer_px.min(*arc_px);
            }
        }
        for &arc in focused_arcs.iter() {
            arc_tolerances_px[arc as usize] = 0.0;
        }
        let radii_m = trees.radii_m(&topology.network, |arc| focal_px / arc_tolerances_px[arc]);
        Radii { topology, trees, radii_m, focal_px, pixel_scale }
    }
}

/// Where one layer's radii come from.
#[derive(Clone, PartialEq)]
pub enum RadiiSource {
    /// The radii of the shared map, which are ready.
    SharedMap(Shared<Radii>),
    /// A working set has its own radii, which are computed in the job that builds its index.
    WorkingSet(RadiiInput, Refinement),
}

impl RadiiSource {
    /// Returns the radii. For a working set this computes them, so call it in the background.
    pub fn resolve(&self) -> Shared<Radii> {
        match self {
            Self::SharedMap(radii) => radii.clone(),
            Self::WorkingSet(input, order) => input.clone().compute(build_trees(&input.topology, *order)).into(),
        }
    }
}

fn build_trees(topology: &Topology, order: Refinement) -> Shared<RefinementTrees> {
    let method = match order {
        Refinement::Visvalingam => Method::Visvalingam,
        Refinement::WangMuller => Method::WangMuller,
        _ => Method::DouglasPeucker,
    };
    RefinementTrees::new(&topology.network, method).into()
}

fn tolerance_px(style: &Style, settings: &DrapeSettings) -> f64 {
    style.tolerance.unwrap_or(settings.tolerance_px.into()).max(0.0)
}

#[derive(Clone)]
struct MapTrees {
    topology: Shared<Topology>,
    trees: Shared<RefinementTrees>,
}

/// The latest trees and radii of the shared map.
#[derive(Resource, Default)]
pub struct Refinements {
    /// The longest focal length, rounded up so that resizing a window seldom rebuilds an index.
    focal_px: f64,
    pixel_scale: f64,
    trees: Option<MapTrees>,
    radii: Option<Shared<Radii>>,
    trees_job: Job<(Shared<Topology>, Refinement), MapTrees>,
    radii_job: Job<(RadiiInput, Shared<RefinementTrees>), Radii>,
}

impl Refinements {
    /// Returns `None` while the radii of the layer's map are still being computed.
    pub fn radii_for(
        &self,
        geometry: &LayerGeometry,
        style: &Style,
        settings: &DrapeSettings,
        focused: &FocusedArcs,
    ) -> Option<RadiiSource> {
        let topology = &geometry.map.topology;
        let Some(working_set) = &geometry.working_set else {
            return self.radii.clone().filter(|radii| radii.topology == *topology).map(RadiiSource::SharedMap);
        };
        let tolerances_px = vec![(working_set.shapes.clone(), tolerance_px(style, settings))];
        Some(RadiiSource::WorkingSet(self.radii_input(topology, tolerances_px, focused), settings.refinement))
    }

    fn radii_input(
        &self,
        topology: &Shared<Topology>,
        tolerances_px: Vec<(Shared<Features>, f64)>,
        focused: &FocusedArcs,
    ) -> RadiiInput {
        RadiiInput {
            topology: topology.clone(),
            tolerances_px,
            focused_arcs: focused.get(topology),
            focal_px: self.focal_px,
            pixel_scale: self.pixel_scale,
        }
    }
}

pub fn update_refinements(
    layers: Query<(&Layer, &Style)>,
    views: Query<&View>,
    simplification: Res<Simplification>,
    focused: Res<FocusedArcs>,
    settings: Res<DrapeSettings>,
    thresholds: Res<Thresholds>,
    mut state: ResMut<Refinements>,
    mut activity: ResMut<Activity>,
) {
    // Rounded up to a quarter of an octave.
    let focal_px = ((thresholds.focal_px.max(1.0).log2() * 4.0).ceil() / 4.0).exp2();
    let pixel_scale = views.iter().map(|view| view.pixel_scale).fold(1.0, f64::max);
    let topology = match &simplification.topology {
        Some(topology) if settings.overlay == OverlayMethod::Deferred => topology.clone(),
        _ => {
            *state = Refinements { focal_px, pixel_scale, ..default() };
            return;
        }
    };
    state.focal_px = focal_px;
    state.pixel_scale = pixel_scale;

    let build = |(topology, order): (Shared<Topology>, _)| MapTrees { trees: build_trees(&topology, order), topology };
    let input = (topology, settings.refinement);
    if let Some(trees) = state.trees_job.run(&mut activity, "Building refinement trees", input, build) {
        state.trees = Some(trees);
    }

    // The focused arcs are numbered as in the finished map, so the radii wait until that matches the trees.
    let Some(MapTrees { topology, trees }) = state.trees.clone() else { return };
    if simplification.map.as_ref().is_none_or(|map| map.topology != topology) {
        return;
    }
    // Several entities may show the same features, and a member of the map may no longer have an entity.
    let smallest_tolerance_px = |member: &Shared<Features>| {
        let entities = layers.iter().filter(|(layer, _)| layer.features() == member);
        let smallest_px = entities.map(|(_, style)| tolerance_px(style, &settings)).reduce(f64::min);
        smallest_px.unwrap_or_else(|| tolerance_px(&Style::default(), &settings))
    };
    let tolerances_px = topology.layers.iter().map(|member| (member.clone(), smallest_tolerance_px(member))).collect();
    let input = (state.radii_input(&topology, tolerances_px, &focused), trees);
    let compute = |(input, trees): (RadiiInput, _)| input.compute(trees);
    if let Some(radii) = state.radii_job.run(&mut activity, "Saturating errors", input, compute) {
        state.radii = Some(radii.into());
    }
}
