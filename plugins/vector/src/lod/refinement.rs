//! The refinement trees of the whole map, and the radius within which each point appears.

use std::sync::Arc;

use crate::lod::{FocusedArcs, Layer, MappedLayer, Simplification, Thresholds, Topology};
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::Method;
use drape_geometry::simplify::RefinementTrees;
use drape_render::{Activity, DrapeSettings, Job, Shared, View};
use drape_style::{OverlayMethod, Refinement, Style};

/// Trees, saturated for one focal length and the layers' tolerances.
pub struct Radii {
    pub topology: Shared<Topology>,
    pub trees: Shared<RefinementTrees>,
    pub radii_m: Vec<f32>,
    pub focal_px: f64,
    pub pixel_scale: f64,
}

/// All that radii follow from, besides their trees.
#[derive(Clone, PartialEq)]
pub struct Saturation {
    topology: Shared<Topology>,
    tolerances_px: Vec<(Shared<Features>, f64)>,
    focus: Arc<[u32]>,
    focal_px: f64,
    pixel_scale: f64,
}

fn grow_trees(topology: &Topology, order: Refinement) -> Shared<RefinementTrees> {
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

/// Where a layer's radii come from.
#[derive(Clone, PartialEq)]
pub enum RadiiSource {
    Common(Shared<Radii>),
    /// A working set has its own, which are made with its index.
    Own(Saturation, Refinement),
}

impl RadiiSource {
    pub fn resolve(self) -> Shared<Radii> {
        match self {
            Self::Common(radii) => radii,
            Self::Own(saturation, order) => {
                let trees = grow_trees(&saturation.topology, order);
                saturation.run(trees).into()
            }
        }
    }
}

impl Saturation {
    /// An arc that several layers draw takes the least of their tolerances.
    fn run(self, trees: Shared<RefinementTrees>) -> Radii {
        let Self { topology, focal_px, pixel_scale, .. } = self;
        let mut tolerances_px = vec![f64::MAX; topology.network.arcs.count()];
        for (layer, own) in &self.tolerances_px {
            let paths = topology.paths_of(layer).into_iter().flatten();
            for used in paths.flat_map(|(path, _)| topology.network.arcs.of_path(path)) {
                tolerances_px[used.arc as usize] = own.min(tolerances_px[used.arc as usize]);
            }
        }
        self.focus.iter().for_each(|&arc| tolerances_px[arc as usize] = 0.0);
        let radii_m = trees.radii_m(&topology.network, |arc| focal_px / tolerances_px[arc]);
        Radii { topology, trees, radii_m, focal_px, pixel_scale }
    }
}

/// The latest result of each stage.
#[derive(Resource, Default)]
pub struct Refined {
    /// Rounded up, so that resizing a window seldom rebuilds the index.
    focal_px: f64,
    pixel_scale: f64,
    radii: Option<Shared<Radii>>,
    trees: Option<(Shared<Topology>, Shared<RefinementTrees>)>,
    growing: Job<(Shared<Topology>, Refinement), (Shared<Topology>, Shared<RefinementTrees>)>,
    saturating: Job<(Saturation, Shared<RefinementTrees>), Radii>,
}

impl Refined {
    /// None until those of the layer's map are ready.
    pub fn radii_for(
        &self,
        mapped: &MappedLayer,
        style: &Style,
        settings: &DrapeSettings,
        focused: &FocusedArcs,
    ) -> Option<RadiiSource> {
        let topology = &mapped.map.topology;
        let Some(set) = &mapped.working_set else {
            return self.radii.clone().filter(|radii| radii.topology == *topology).map(RadiiSource::Common);
        };
        let tolerances_px = vec![(set.shapes.clone(), tolerance_px(style, settings))];
        Some(RadiiSource::Own(self.saturation(topology, tolerances_px, focused), settings.refinement))
    }

    fn saturation(
        &self,
        topology: &Shared<Topology>,
        tolerances_px: Vec<(Shared<Features>, f64)>,
        focused: &FocusedArcs,
    ) -> Saturation {
        let Self { focal_px, pixel_scale, .. } = *self;
        Saturation { topology: topology.clone(), tolerances_px, focus: focused.of(topology), focal_px, pixel_scale }
    }
}

pub fn refine(
    layers: Query<(&Layer, &Style)>,
    (state, focused): (Res<Simplification>, Res<FocusedArcs>),
    (settings, thresholds): (Res<DrapeSettings>, Res<Thresholds>),
    views: Query<&View>,
    mut refined: ResMut<Refined>,
    mut activity: ResMut<Activity>,
) {
    let focal_px = ((thresholds.focal_px.max(1.0).log2() * 4.0).ceil() / 4.0).exp2();
    let pixel_scale = views.iter().map(|view| view.pixel_scale).fold(1.0, f64::max);
    (refined.focal_px, refined.pixel_scale) = (focal_px, pixel_scale);
    let Some(topology) = state.topology.clone().filter(|_| settings.overlay == OverlayMethod::Deferred) else {
        *refined = Refined { focal_px, pixel_scale, ..default() };
        return;
    };
    let grow = |(topology, order): (Shared<Topology>, Refinement)| (topology.clone(), grow_trees(&topology, order));
    if let Some(trees) =
        refined.growing.run(&mut activity, "Building refinement trees", (topology, settings.refinement), grow)
    {
        refined.trees = Some(trees);
    }
    // The arcs in focus are numbered as in the finished map.
    let is_current = |(own, _): &(Shared<Topology>, _)| state.map.as_ref().is_some_and(|map| map.topology == *own);
    let Some((topology, trees)) = refined.trees.clone().filter(is_current) else { return };
    let least_px = |member: &Shared<Features>| {
        let styles = layers.iter().filter(|(layer, _)| layer.features() == member);
        let own = styles.map(|(_, style)| tolerance_px(style, &settings)).reduce(f64::min);
        own.unwrap_or_else(|| tolerance_px(&default(), &settings))
    };
    let tolerances_px = topology.layers.iter().map(|member| (member.clone(), least_px(member))).collect();
    let input = (refined.saturation(&topology, tolerances_px, &focused), trees);
    if let Some(radii) =
        refined.saturating.run(&mut activity, "Saturating errors", input, |(saturation, trees)| saturation.run(trees))
    {
        refined.radii = Some(radii.into());
    }
}
