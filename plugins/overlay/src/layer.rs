//! What a layer is built from, and what every overlay method needs of it.

use drape_geometry::internal::{Bounds, Path};
use drape_lod::MappedLayer;
use drape_tiles::{TiledMap, size_m};
use drape_view::{Box3, Gpu, Heights, Shared};
use wgpu::BufferUsages;

use crate::arc_paints::{self, StrokeTag};
use crate::crowd;
use crate::lattice::Lattice;
use crate::markers::blocks::Markers;
use crate::style::component::Style;
use crate::style::resolve::Styled;

/// A layer in its map, with its style.
#[derive(Clone, PartialEq)]
pub struct LayerSource {
    pub mapped: MappedLayer,
    pub style: Style,
    /// What its points stand on, if it has any and that is not the map's ground.
    pub footing: Option<Shared<dyn Heights>>,
    /// Whether every feature is drawn, however small.
    pub is_exact: bool,
}

/// What follows from a [`LayerSource`] alone.
pub struct LayerResources {
    pub source: LayerSource,
    pub styled: Shared<Styled>,
    /// Its tiles, if it is a crowd.
    pub crowd: Option<Shared<TiledMap>>,
    pub lattice: Lattice,
    /// The ground, and a little more.
    pub area: Bounds,
    /// The box round the layer's part of the ground.
    pub bounds: Box3,
    /// The paints of the strokes, and then those of their casings.
    pub stroke_paints: wgpu::Buffer,
    pub markers: Markers,
}

impl LayerResources {
    /// Keeps what still fits of `previous`.
    pub fn new(gpu: &Gpu, source: &LayerSource, previous: Option<&Self>) -> Self {
        let LayerSource { mapped, style, is_exact, .. } = source;
        let (features, ground) = (&mapped.features, &mapped.map.ground);
        let previous = previous.filter(|previous| previous.source.mapped.features == *features);
        let styled = match previous {
            Some(previous) if previous.source.style == *style => previous.styled.clone(),
            _ => Styled::new(style, features).into(),
        };
        let known_crowd = previous.and_then(|previous| previous.crowd.clone());
        let crowd = if *is_exact { None } else { known_crowd.or_else(|| crowd::tiles_of(mapped)) };

        let area = ground.extent().grown(ground.span_m() / 100.0);
        let lattice = Lattice::over(area);
        let own = features.bounds().grown(styled.reach().metres);
        let [min, max] = [own.min, own.max].map(|corner| corner.clamp(area.min, area.max));
        Self {
            bounds: ground.enclose(Bounds { min: min.min(max), max }),
            stroke_paints: gpu.buffer(BufferUsages::STORAGE, &[&styled.strokes.paints[..], &styled.casings].concat()),
            markers: Markers::new(gpu, source, &styled.markers, lattice),
            source: source.clone(),
            styled,
            crowd,
            lattice,
            area,
        }
    }

    /// The arcs that have a stroke, where `paint_of` gives that of each feature.
    pub fn stroked_arcs(&self, paint_of: impl Fn(u32) -> Option<u16>) -> Vec<(u32, StrokeTag)> {
        let (mapped, shapes) = (&self.source.mapped, self.source.mapped.shapes());
        let tag_of = |index: usize, path: &Path| {
            let facts = mapped.working_set.as_ref().map(|set| set.facts[index]);
            let class_in = |tiles: &Shared<TiledMap>| {
                facts.map_or_else(|| tiles.classes().class_of(size_m(shapes.paths.of(path))), |facts| facts.class)
            };
            let paint = paint_of(path.feature).filter(|_| facts.is_none_or(|facts| facts.is_stroked))?;
            Some(StrokeTag { paint, class: self.crowd.as_ref().map_or(0, class_in) })
        };
        arc_paints::stroked(&mapped.map.topology, shapes, tag_of)
    }
}
