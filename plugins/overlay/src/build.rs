//! Builds each layer for the GPU in the background, again whenever its input changes.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::internal::Bounds;
use drape_lod::{DrawnMap, Focus, Layer, LodMap, Simplification, Thresholds, Topology};
use drape_view::{Activity, Box3, DrapeSettings, Gpu, GpuError, Inspection, Job, OverlayMethod, Shared};
use wgpu::BufferUsages;

use crate::deferred::{Deferred, IndexTuning, Radii, Refined};
use crate::hybrid::{Hybrid, Ladder, StrokePlan};
use crate::lattice::Lattice;
use crate::records::{Record, Records};
use crate::{Style, Styled, arc_paints};

/// All that a layer's GPU data follows from.
#[derive(Clone, PartialEq)]
pub struct BuildInput {
    pub map: Shared<LodMap>,
    pub features: Shared<Features>,
    pub style: Style,
    /// Unset for the baseline, which needs no simplified steps.
    pub epsilon_m: Option<f64>,
    /// Rounded up to a power of two, so that its slider seldom rebuilds anything.
    pub exaggeration: f64,
    /// The arcs that keep full detail, in ascending order.
    pub focus: Arc<[u32]>,
    /// Set for the deferred overlay.
    pub search: Option<(Shared<Radii>, IndexTuning)>,
    /// Whether to build the pieces for the inspection aids too.
    inspects: bool,
}

/// What every method needs of a layer.
pub struct LayerResources {
    pub styled: Styled,
    pub lattice: Lattice,
    /// The ground, and a little more.
    pub area: Bounds,
    /// The box round the layer's part of the ground.
    pub bounds: Box3,
    /// The paints of the strokes, and then those of their casings.
    pub stroke_paints: wgpu::Buffer,
    pub marker_paints: wgpu::Buffer,
    pub markers: Arc<Records>,
}

impl LayerResources {
    fn new(gpu: &Gpu, BuildInput { map, features, style, .. }: &BuildInput) -> Self {
        let (styled, ground) = (Styled::new(style, features), &map.ground);
        let area = ground.extent().grown(ground.span_m() / 100.0);
        let lattice = Lattice::over(area);
        let marker = |&(at, feature): &(_, u32)| {
            let (third, word) = ((ground.height_m(at)? as f32).to_bits(), styled.markers.index(feature)?.into());
            Some(Record { at: lattice.fix(at).into(), third, word })
        };
        let markers: Vec<_> = features.paths.points.iter().filter_map(marker).collect();
        let own = features.paths.bounds().grown(styled.reach().1);
        let [min, max] = [own.min, own.max].map(|corner| corner.clamp(area.min, area.max));
        Self {
            bounds: ground.enclose(Bounds { min: min.min(max), max }),
            stroke_paints: gpu.buffer(BufferUsages::STORAGE, &[&styled.strokes.paints[..], &styled.casings].concat()),
            marker_paints: gpu.buffer(BufferUsages::STORAGE, &styled.markers.paints),
            markers: Records::new(gpu, &markers, &[]),
            styled,
            lattice,
            area,
        }
    }
}

pub enum MethodData {
    Hybrid(Box<Hybrid>),
    Deferred(Box<Deferred>),
}

pub struct GpuLayer {
    pub input: BuildInput,
    pub resources: Arc<LayerResources>,
    pub form: MethodData,
    /// Every original piece, each with a paint of its own.
    pub pieces: Option<Ladder>,
}

impl GpuLayer {
    fn new(gpu: &Gpu, input: BuildInput, old: Option<Arc<Self>>) -> Result<Self, GpuError> {
        let old = old.as_deref().filter(|old| (&old.input.map, &old.input.features) == (&input.map, &input.features));
        let resources = old.filter(|old| old.input.style == input.style).map(|old| old.resources.clone());
        let resources = resources.unwrap_or_else(|| Arc::new(LayerResources::new(gpu, &input)));
        let form = match &input.search {
            Some((radii, tuning)) => {
                MethodData::Deferred(Box::new(Deferred::new(gpu, &input, &resources, radii, *tuning)?))
            }
            None => {
                let old = old.and_then(|old| match &old.form {
                    MethodData::Hybrid(hybrid) => Some((&old.input, &*old.resources, &**hybrid)),
                    MethodData::Deferred(_) => None,
                });
                MethodData::Hybrid(Box::new(Hybrid::new(gpu, &input, &resources, old)))
            }
        };
        let pieces = input.inspects.then(|| {
            old.and_then(|old| old.pieces.clone()).unwrap_or_else(|| {
                let arcs = arc_paints::stroked(&input.map.topology, &input.features, |_| Some(0));
                let plan = StrokePlan { arcs, is_dashed: false, by_piece: true, exaggeration: 1.0 };
                plan.ladder(&input.map, resources.lattice).with_steps(gpu, None)
            })
        });
        Ok(Self { input, resources, form, pieces })
    }

    pub fn bytes(&self) -> u64 {
        let form = match &self.form {
            MethodData::Hybrid(hybrid) => hybrid.bytes(),
            MethodData::Deferred(deferred) => deferred.bytes(),
        };
        form + self.resources.markers.bytes() + self.pieces.as_ref().map_or(0, Ladder::bytes)
    }
}

/// A layer as it was last built.
#[derive(Component, Default)]
pub struct PreparedLayer {
    job: Job<BuildInput, Result<GpuLayer, GpuError>>,
    pub(crate) built: Option<Arc<GpuLayer>>,
}

impl PreparedLayer {
    /// The colours that it is drawn in.
    pub fn styled(&self) -> Option<&Styled> {
        self.built.as_ref().map(|built| &built.resources.styled)
    }
}

/// The arcs of every layer's [`Focus`]. A border in focus is so for all layers that draw it.
#[derive(Resource, Default)]
pub struct FocusedArcs {
    source: Option<(Shared<Topology>, Vec<(Shared<Features>, Focus)>)>,
    pub arcs: Arc<[u32]>,
}

pub fn gather_focus(layers: Query<(&Layer, &Focus)>, state: Res<Simplification>, mut focused: ResMut<FocusedArcs>) {
    let foci = layers.iter().filter(|(_, focus)| !focus.0.is_empty());
    let foci: Vec<_> = foci.map(|(layer, focus)| (layer.features().clone(), focus.clone())).collect();
    let source = state.map.as_ref().map(|map| (map.topology.clone(), foci));
    if source != focused.source {
        let mut arcs = Vec::new();
        for (topology, foci) in source.iter() {
            arcs.extend(foci.iter().flat_map(|(layer, focus)| topology.arcs_of(layer, &focus.0)));
        }
        arcs.sort_unstable();
        *focused = FocusedArcs { source, arcs: arcs.into() };
    }
}

pub fn build(
    mut layers: Query<(&Layer, &Style, &mut PreparedLayer, &mut DrawnMap)>,
    (state, thresholds, focused, refined): (Res<Simplification>, Res<Thresholds>, Res<FocusedArcs>, Res<Refined>),
    (settings, inspection, tuning): (Res<DrapeSettings>, Res<Inspection>, Res<IndexTuning>),
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (layer, style, mut prepared, mut shown) in &mut layers {
        let Some(map) = &state.map else {
            (*prepared, *shown) = default();
            continue;
        };
        let radii = refined.radii.clone().filter(|radii| radii.topology == map.topology);
        let is_ready = match settings.overlay {
            OverlayMethod::None => false,
            OverlayMethod::Deferred => radii.is_some(),
            _ => true,
        };
        if !is_ready || !map.topology.layers.contains(layer.features()) {
            continue;
        }
        let is_deferred = settings.overlay == OverlayMethod::Deferred;
        let input = BuildInput {
            map: map.clone(),
            features: layer.features().clone(),
            style: style.clone().sanitised(),
            epsilon_m: (settings.overlay == OverlayMethod::Hybrid).then_some(thresholds.epsilon_m),
            exaggeration: if is_deferred { 1.0 } else { settings.exaggeration.max(1.0).log2().ceil().exp2() },
            focus: focused.arcs.clone(),
            search: radii.filter(|_| is_deferred).map(|radii| (radii, tuning.sanitised())),
            inspects: inspection.cells || inspection.original,
        };
        let (gpu, old) = (gpu.clone(), prepared.built.clone());
        match prepared.job.run(&mut activity, "Draping", input, move |input| GpuLayer::new(&gpu, input, old)) {
            Some(Ok(built)) => {
                let (margin_px, margin_m) = built.resources.styled.reach();
                *shown = DrawnMap { map: Some(built.input.map.clone()), margin_px, margin_m };
                prepared.built = Some(Arc::new(built));
            }
            Some(Err(error)) => activity.fail(error),
            None => {}
        }
    }
}
