//! Builds each layer for the GPU in the background, again whenever what it is built from changes.

use std::sync::Arc;

use crate::lod::{DrawnMap, FocusedArcs, LayerMap, MappedLayer, Thresholds};
use crate::picking::Footing;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, ErrorKind, Gpu, GpuError, Inspection, Job, Shared};
use drape_style::{Filter, OverlayMethod, Rules, Style, Styling};

use crate::build::snapshot::{LayerResources, LayerSource};
use crate::deferred::build::{Deferred, IndexTuning};
use crate::fills::build::{Hybrid, HybridOptions};
use crate::inspection::piece_ladder;
use crate::lod::refinement::{RadiiSource, Refined};
use crate::mesh::footprint::Footprint;
use crate::mesh::lod_mesh::Ladder;
use crate::style::resolved::Styled;

#[derive(Clone, PartialEq)]
enum MethodOptions {
    Hybrid(HybridOptions),
    Deferred(RadiiSource, IndexTuning),
}

/// All that a layer's GPU data follows from.
#[derive(Clone, PartialEq)]
struct BuildInput {
    source: LayerSource,
    method: MethodOptions,
    /// Whether to build the pieces for the inspection aids too.
    inspects: bool,
}

pub enum MethodData {
    Hybrid(Box<Hybrid>),
    Deferred(Box<Deferred>),
}

pub struct GpuLayer {
    pub resources: Arc<LayerResources>,
    pub method: MethodData,
    pub footprint: Footprint,
    /// Every original piece, each with a paint of its own.
    pub pieces: Option<Ladder>,
}

impl GpuLayer {
    /// Keeps what still fits of `previous`.
    fn new(
        gpu: &Gpu,
        BuildInput { source, method, inspects }: BuildInput,
        previous: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let resources = match previous.map(|previous| &previous.resources) {
            Some(known) if known.source == source => known.clone(),
            known => Arc::new(LayerResources::new(gpu, &source, known.map(|known| &**known))),
        };
        let has_same_shapes = |known: &LayerSource| known.mapped == source.mapped && known.is_exact == source.is_exact;
        let previous = previous.filter(|previous| has_same_shapes(&previous.resources.source));
        let (method, stray_m) = match method {
            MethodOptions::Deferred(radii, tuning) => {
                (MethodData::Deferred(Box::new(Deferred::new(gpu, &resources, &radii.resolve(), tuning)?)), None)
            }
            MethodOptions::Hybrid(options) => {
                let reusable = previous.and_then(|previous| match &previous.method {
                    MethodData::Hybrid(hybrid) => Some(&**hybrid),
                    MethodData::Deferred(_) => None,
                });
                let stray_m = options.epsilon_m.unwrap_or(0.0);
                (MethodData::Hybrid(Box::new(Hybrid::new(gpu, &resources, options, reusable))), Some(stray_m))
            }
        };
        let known_pieces = previous.and_then(|previous| previous.pieces.clone());
        let pieces = inspects.then(|| known_pieces.unwrap_or_else(|| piece_ladder(gpu, &resources)));
        Ok(Self { footprint: Footprint::new(&resources, stray_m), resources, method, pieces })
    }

    pub fn bytes(&self) -> u64 {
        let method = match &self.method {
            MethodData::Hybrid(hybrid) => hybrid.bytes(),
            MethodData::Deferred(deferred) => deferred.bytes(),
        };
        method + self.resources.bytes() + self.pieces.as_ref().map_or(0, Ladder::bytes)
    }
}

/// A layer as it was last built.
#[derive(Component, Default)]
pub struct PreparedLayer {
    job: Job<BuildInput, Result<GpuLayer, GpuError>>,
    pub(crate) built: Option<Arc<GpuLayer>>,
}

impl PreparedLayer {
    /// What it is drawn from.
    pub fn resources(&self) -> Option<Shared<LayerResources>> {
        self.built.as_ref().map(|built| Shared(built.resources.clone()))
    }

    /// The colours that it is drawn in.
    pub fn styled(&self) -> Option<&Styled> {
        self.built.as_ref().map(|built| &**built.resources.styled)
    }
}

/// What the options of all layers follow from.
#[derive(SystemParam)]
pub struct MethodSettings<'w> {
    settings: Res<'w, DrapeSettings>,
    thresholds: Res<'w, Thresholds>,
    focused: Res<'w, FocusedArcs>,
    refined: Res<'w, Refined>,
    tuning: Res<'w, IndexTuning>,
}

impl MethodSettings<'_> {
    /// None while there is nothing to build. A layer that is kept apart is drawn as volumes under every method.
    fn options_for(&self, mapped: &MappedLayer, style: &Style) -> Option<MethodOptions> {
        let map = &mapped.map;
        match self.settings.overlay {
            OverlayMethod::None => None,
            OverlayMethod::Deferred if map.is_simplified() => {
                let radii = self.refined.radii_for(mapped, style, &self.settings, &self.focused)?;
                Some(MethodOptions::Deferred(radii, self.tuning.sanitised()))
            }
            method => Some(MethodOptions::Hybrid(HybridOptions {
                epsilon_m: (method == OverlayMethod::Hybrid && map.is_simplified())
                    .then_some(self.thresholds.epsilon_m),
                exaggeration: self.settings.exaggeration.max(1.0).log2().ceil().exp2(),
                focus: self.focused.of(&map.topology),
            })),
        }
    }
}

pub fn build_layers(
    mut layers: Query<(Entity, &LayerMap, &Style, Option<&Filter>, Option<&Rules>, &mut PreparedLayer, &mut DrawnMap)>,
    methods: MethodSettings,
    footing: Res<Footing>,
    inspection: Res<Inspection>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (entity, mapped, style, filter, rules, mut prepared, mut drawn) in &mut layers {
        let Some(mapped) = mapped.latest().filter(|_| methods.settings.overlay != OverlayMethod::None) else {
            (*prepared, *drawn) = default();
            continue;
        };
        let Some(method) = methods.options_for(mapped, style) else { continue };
        let styling = Styling::from_components(style, filter, rules);
        let leaves_ground = mapped.features.has_points()
            || mapped.features.has_z()
            || styling.styles().any(|style| style.extrude.is_some());
        let source = LayerSource {
            mapped: mapped.clone(),
            styling,
            footing: footing.0.clone().filter(|_| leaves_ground),
            is_exact: methods.settings.overlay == OverlayMethod::Volumes || !mapped.map.is_simplified(),
        };
        let input = BuildInput { source, method, inspects: inspection.cells || inspection.original };
        let (gpu, previous) = (gpu.clone(), prepared.built.clone());
        let build = move |input| GpuLayer::new(&gpu, input, previous.as_deref());
        let result = match mapped.is_quick() {
            true => prepared.job.run_inline(input, build),
            false => prepared.job.run(&mut activity, "Draping", input, build),
        };
        match result {
            Some(Ok(built)) => {
                let is_new = prepared.resources().is_none_or(|known| known != Shared(built.resources.clone()));
                built
                    .resources
                    .mistake
                    .iter()
                    .filter(|_| is_new)
                    .for_each(|mistake| activity.fail(entity, ErrorKind::Style(mistake.clone())));
                drawn.map = Some(built.resources.source.mapped.map.clone());
                drawn.essentials = built.resources.essentials.clone();
                drawn.reach = built.resources.styled.reach();
                drawn.is_extruded = !built.resources.styled.solids.paints.is_empty();
                let mut symbols = built.resources.styled.symbology.looks.iter().flatten();
                drawn.is_aloft = symbols.any(|symbol| symbol.elevation.is_elevated());
                drawn.block_heights = built.resources.block_heights.clone();
                prepared.built = Some(Arc::new(built));
            }
            Some(Err(error)) => activity.fail(entity, error),
            None => {}
        }
        drawn.is_being_built = prepared.job.is_running();
    }
}
