//! A layer's meshes and its far texture.

use std::sync::Arc;

use crate::lod::Tolerance;
use drape_render::Gpu;

use crate::build::snapshot::LayerResources;
use crate::fills::far_texture::GroundTexture;
use crate::fills::prisms::Prisms;
use crate::lines::drape::StrokePlan;
use crate::mesh::arcs::{self as arc_paints, Batch};
use crate::mesh::lod_mesh::Ladder;
use crate::style::paint::{Paint, Palette};
use crate::style::resolved::Styled;

/// The strokes of a crowd are culled in batches, whose sizes span this much.
const OCTAVES_PER_BATCH: f64 = 0.5;

#[derive(Clone, PartialEq)]
pub struct HybridOptions {
    /// Unset where everything is at full detail, which needs no simplified steps and no far texture.
    pub epsilon_m: Option<f64>,
    /// Rounded up to a power of two, so that its slider seldom rebuilds anything.
    pub exaggeration: f64,
    /// The arcs that keep full detail, in ascending order.
    pub focus: Arc<[u32]>,
}

pub struct Strokes {
    pub plan: StrokePlan,
    pub ladder: Ladder,
}

/// Which of a layer's polygons.
#[derive(Clone, Copy, PartialEq)]
pub enum FillKind {
    Plain,
    Pattern,
}

impl FillKind {
    fn palette(self, styled: &Styled) -> &Palette {
        if self == Self::Plain { &styled.fills } else { &styled.patterns }
    }

    fn built(self, hybrid: &Hybrid) -> Option<&Fills> {
        if self == Self::Plain { hybrid.fills.as_ref() } else { hybrid.patterns.as_ref() }
    }
}

pub struct Fills {
    pub kind: FillKind,
    batches: Arc<[Batch]>,
    pub prisms: Prisms,
    pub far: Option<GroundTexture>,
}

/// A layer, ready for this method.
pub struct Hybrid {
    pub layer: Arc<LayerResources>,
    pub options: HybridOptions,
    pub strokes: Option<Strokes>,
    pub fills: Option<Fills>,
    pub patterns: Option<Fills>,
}

impl Strokes {
    fn new(gpu: &Gpu, layer: &LayerResources, options: &HybridOptions, previous: Option<&Hybrid>) -> Self {
        let (map, styled) = (&layer.source.mapped.map, &layer.styled);
        let plan = StrokePlan {
            arcs: layer.stroked_arcs(|feature| styled.strokes.indices(feature)),
            distances: styled.strokes.paints.iter().map(Paint::distances).collect(),
            is_dashed: styled.is_dashed,
            by_piece: false,
            exaggeration: options.exaggeration,
            classes_per_batch: layer
                .crowd
                .as_ref()
                .map_or(1, |tiles| (OCTAVES_PER_BATCH / tiles.classes().octaves).ceil() as u8),
        };
        let ladder = match previous.and_then(|previous| previous.strokes.as_ref()) {
            Some(known) if known.plan == plan => known.ladder.clone(),
            _ => plan.ladder(map, layer.lattice),
        };
        Self { plan, ladder: ladder.with_steps(gpu, options.epsilon_m) }
    }
}

impl Fills {
    fn new(
        gpu: &Gpu,
        layer: &LayerResources,
        kind: FillKind,
        options: &HybridOptions,
        previous: Option<&Hybrid>,
    ) -> Self {
        let (map, shapes, palette) =
            (&layer.source.mapped.map, layer.source.mapped.shapes(), kind.palette(&layer.styled));
        let with_same_batches = previous.filter(|previous| kind.palette(&previous.layer.styled).sorts_like(palette));
        let with_same_texture = with_same_batches.filter(|previous| {
            let is_cut_alike =
                previous.options.epsilon_m == options.epsilon_m && previous.options.focus == options.focus;
            is_cut_alike && kind.palette(&previous.layer.styled).paints == palette.paints
        });
        let (batches, mut prisms) = match with_same_batches.and_then(|previous| kind.built(previous)) {
            Some(known) => (known.batches.clone(), known.prisms.clone()),
            None => {
                let batches = arc_paints::filled(&map.topology, shapes, palette);
                // A crowd may fill only a corner of the ground, and needs a fine grid there.
                let own = shapes.paths.bounds().grown(1.0).intersection(layer.area);
                let area = if layer.crowd.is_some() && !own.is_empty() { own } else { layer.area };
                let prisms = Prisms::new(gpu, map, area, layer.lattice, &batches);
                (batches.into(), prisms)
            }
        };
        prisms.slivers = prisms.slivers.with_steps(gpu, options.epsilon_m);
        let far = match with_same_texture.and_then(|previous| kind.built(previous)) {
            Some(known) => known.far.clone(),
            None => options.epsilon_m.filter(|_| layer.crowd.is_none() && kind == FillKind::Plain).map(|epsilon_m| {
                let is_in_focus = |arc: u32| options.focus.binary_search(&arc).is_ok();
                let tolerance = |arc| if is_in_focus(arc) { Tolerance::Zero } else { Tolerance::Epsilon(epsilon_m) };
                let area = layer.bounds.footprint().intersection(map.ground.extent());
                GroundTexture::of_polygons(gpu, map, area, &batches, &palette.paints, tolerance)
            }),
        };
        Self { kind, batches, prisms, far }
    }
}

impl Hybrid {
    /// Keeps what still fits of `previous`, which was built for the same map.
    pub fn new(gpu: &Gpu, layer: &Arc<LayerResources>, options: HybridOptions, previous: Option<&Self>) -> Self {
        let fills_of = |kind: FillKind| {
            (!kind.palette(&layer.styled).paints.is_empty()).then(|| Fills::new(gpu, layer, kind, &options, previous))
        };
        let (strokes, [fills, patterns]) = rayon::join(
            || (!layer.styled.strokes.paints.is_empty()).then(|| Strokes::new(gpu, layer, &options, previous)),
            || [FillKind::Plain, FillKind::Pattern].map(fills_of),
        );
        Self { layer: layer.clone(), options, strokes, fills, patterns }
    }

    pub fn bytes(&self) -> u64 {
        let of_fills = |Fills { prisms, far, .. }: &Fills| {
            prisms.records.bytes() + prisms.slivers.bytes() + far.as_ref().map_or(0, GroundTexture::bytes)
        };
        self.fills.iter().chain(&self.patterns).map(of_fills).sum::<u64>()
            + self.strokes.as_ref().map_or(0, |strokes| strokes.ladder.bytes())
    }
}
