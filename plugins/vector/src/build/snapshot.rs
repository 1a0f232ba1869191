//! What a layer is built from, and what every overlay method needs of it.

use crate::lod::{Essentials, MappedLayer};
use bevy::math::DVec2;
use bytemuck::Zeroable;
use drape_data::tiles::{ExtrusionHeights, TiledMap, size_m};
use drape_geometry::paths::Path;
use drape_geometry::plane::Bounds;
use drape_render::{Box3, DataTexture, Gpu, Heights, Shared};
use drape_style::{FieldNames, Styling, Symbology};

use crate::buildings::{Buildings, block_heights};
use crate::elevated::Aloft;
use crate::markers::build::Markers;
use crate::mesh::arcs::{self as arc_paints, StrokeTag};
use crate::mesh::lattice::Lattice;
use crate::pyramid::dense as crowd;
use crate::style::paint::Paint;
use crate::style::resolved::Styled;

/// A layer in its map, with its style.
#[derive(Clone, PartialEq)]
pub struct LayerSource {
    pub mapped: MappedLayer,
    pub styling: Styling,
    /// What its points and buildings stand on, if it has any and that is not the map's ground.
    pub footing: Option<Shared<dyn Heights>>,
    /// Whether every feature is drawn, however small.
    pub is_exact: bool,
}

impl LayerSource {
    /// The heights that its points and buildings stand on.
    pub fn footing(&self) -> &dyn Heights {
        &***self.footing.as_ref().unwrap_or(&self.mapped.map.ground)
    }

    /// The finest of those at some places. A layer that is built within a frame cannot wait for them.
    pub fn footing_heights_m(&self, places: &[DVec2]) -> Vec<Option<f64>> {
        match self.mapped.is_quick() {
            true => places.iter().map(|&at| self.footing().finest_height_nonblocking_m(at)).collect(),
            false => self.footing().finest_heights_m(places),
        }
    }
}

/// What follows from a layer and its style, under any method.
pub struct LayerResources {
    pub(crate) source: LayerSource,
    /// Its symbols and paints.
    pub styled: Shared<Styled>,
    /// What is wrong with its filters.
    pub(crate) mistake: Option<String>,
    pub(crate) essentials: Option<Shared<Essentials>>,
    pub(crate) block_heights: Option<Shared<ExtrusionHeights>>,
    /// Its tiles, if it is a crowd.
    pub(crate) crowd: Option<Shared<TiledMap>>,
    pub(crate) lattice: Lattice,
    /// The ground, and a little more.
    pub(crate) area: Bounds,
    /// The box round the layer's part of the ground.
    pub(crate) bounds: Box3,
    pub(crate) stroke_paints: DataTexture,
    pub(crate) pattern_paints: DataTexture,
    /// Its points.
    pub markers: Markers,
    /// Its raised polygons.
    pub buildings: Buildings,
    /// Its lines that hang at their Z.
    pub aloft: Option<Aloft>,
}

/// It has a paint even if there are none, since shaders are bound to it all the same.
fn paint_table(gpu: &Gpu, paints: impl IntoIterator<Item = Paint>) -> DataTexture {
    DataTexture::new(gpu, &paints.into_iter().chain([Paint::zeroed()]).collect::<Vec<_>>())
}

impl LayerResources {
    /// Keeps what still fits of `previous`.
    pub(crate) fn new(gpu: &Gpu, source: &LayerSource, previous: Option<&Self>) -> Self {
        let LayerSource { mapped, styling, is_exact, .. } = source;
        let (features, ground) = (&mapped.features, &mapped.map.ground);
        let previous = previous.filter(|previous| previous.source.mapped.features == *features);
        let alike = previous.filter(|previous| previous.source.styling == *styling);
        let styled: Shared<Styled> =
            alike.map_or_else(|| Styled::new(Symbology::new(styling, features)).into(), |own| own.styled.clone());
        let mistake = alike.is_none().then(|| styling.check(&FieldNames::new(features)).err()).flatten();
        let find_essentials = || crowd::essentials(features, &styled.symbology).map(Shared::from);
        let essentials = alike.map_or_else(find_essentials, |own| own.essentials.clone());
        let block_heights = match alike {
            Some(alike) => alike.block_heights.clone(),
            // New heights have the tiles read again, which a change of colour should not.
            None => block_heights(features, &styled.symbology).map(|heights| {
                let known = previous.and_then(|previous| previous.block_heights.clone());
                known.filter(|known| ***known == heights).unwrap_or_else(|| heights.into())
            }),
        };
        let is_held = *is_exact || essentials.as_ref().is_some_and(|own| matches!(*own.0, Essentials::All(_)));
        let known_crowd = previous.and_then(|previous| previous.crowd.clone());
        let crowd = if is_held { None } else { crowd::tiles_of(mapped, &styled.symbology, known_crowd) };

        let area = ground.extent().grown(ground.span_m() / 100.0);
        let lattice = Lattice::over(area);
        let own = features.bounds().grown(styled.reach().metres);
        let [min, max] = [own.min, own.max].map(|corner| corner.clamp(area.min, area.max));
        Self {
            bounds: ground.bounding_box(Bounds { min: min.min(max), max }),
            stroke_paints: paint_table(gpu, styled.stroke_paints().copied()),
            pattern_paints: paint_table(gpu, styled.pattern_paints()),
            markers: Markers::new(gpu, source, &styled, lattice),
            buildings: Buildings::new(gpu, source, &styled, lattice),
            aloft: Aloft::new(gpu, source, &styled, area, lattice),
            mistake,
            essentials,
            block_heights,
            source: source.clone(),
            styled,
            crowd,
            lattice,
            area,
        }
    }

    /// Its features, and the part of them that is in memory.
    pub fn mapped(&self) -> &MappedLayer {
        &self.source.mapped
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.markers.bytes() + self.buildings.bytes() + self.aloft.as_ref().map_or(0, Aloft::bytes)
    }

    /// The arcs that have a stroke, where `paints_of` gives those of each feature.
    pub(crate) fn stroked_arcs<'a>(&self, paints_of: impl Fn(u32) -> &'a [u16]) -> Vec<(u32, StrokeTag)> {
        let (mapped, shapes) = (&self.source.mapped, self.source.mapped.shapes());
        let tags_of = |index: usize, path: &Path| {
            let path_info = mapped.working_set.as_ref().map(|set| set.path_info[index]);
            let class_in = |tiles: &Shared<TiledMap>| {
                path_info.map_or_else(
                    || tiles.classes().class_of(size_m(shapes.paths.coords_of(path))),
                    |path_info| path_info.class,
                )
            };
            let paints =
                if path_info.is_none_or(|path_info| path_info.is_stroked) { paints_of(path.feature) } else { &[] };
            let class = self.crowd.as_ref().filter(|_| !paints.is_empty()).map_or(0, class_in);
            paints.iter().map(move |&paint| StrokeTag { paint, class })
        };
        arc_paints::stroked(&mapped.map.topology, shapes, tags_of)
    }
}
