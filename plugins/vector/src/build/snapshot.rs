//! One version of a layer, from which all of its features are built.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::{SizeClasses, TiledMap, size_m};
use drape_geometry::paths::{Path, PathKind};
use drape_geometry::plane::Bounds;
use drape_render::{Box3, Heights, Shared};
use drape_style::{Styling, Symbology};

use crate::lod::{LayerGeometry, MIN_DENSE_LINES, MIN_DENSE_POLYGONS, TileNeeds};
use crate::mesh::Lattice;
use crate::mesh::footprint::Footprints;
use crate::style::ResolvedStyle;

/// Only polygons that are smaller than this fraction of the ground count towards making a layer dense.
const SMALL_POLYGON_FRACTION: f64 = 1.0 / 128.0;
/// The style of a standalone layer with up to this many features is resolved within the frame.
const MAX_IMMEDIATE_FEATURES: usize = 512;

/// The style that goes into a snapshot.
#[derive(Clone, PartialEq)]
pub enum StyleInput {
    /// The style of a layer in memory, which is resolved along with the snapshot.
    Unresolved(Box<Styling>),
    /// The style of a streamed layer, which had to be resolved before its tiles could be chosen.
    Streamed(TileNeeds),
}

/// Everything that a [`LayerSnapshot`] depends on.
#[derive(Clone, PartialEq)]
pub struct SnapshotInput {
    pub geometry: LayerGeometry,
    pub style: StyleInput,
    /// The heights of the app's own meshes, if the layer has anything that stands on them.
    pub base_heights: Option<Shared<dyn Heights>>,
    /// Whether every feature is drawn as geometry, however small it is.
    pub is_exact: bool,
}

impl SnapshotInput {
    /// Whether the snapshot takes so little work that a background job would only delay it.
    pub fn is_cheap(&self) -> bool {
        match self.style {
            StyleInput::Streamed(_) => true,
            StyleInput::Unresolved(_) => {
                let is_small_standalone =
                    !self.geometry.map.is_simplified() && self.geometry.features.count <= MAX_IMMEDIATE_FEATURES;
                is_small_standalone || self.geometry.is_immediate()
            }
        }
    }
}

/// An immutable version of a layer: its geometry, with its style resolved. It dereferences to the geometry.
#[derive(Deref)]
pub struct LayerSnapshot {
    #[deref]
    geometry: LayerGeometry,
    /// The symbols of each feature.
    pub style: Shared<ResolvedStyle>,
    base_heights: Option<Shared<dyn Heights>>,
    /// Whether every feature is drawn as geometry, however small it is.
    pub(crate) is_exact: bool,
    /// The tiles that the layer's pyramid is painted from. `None` unless the layer is dense.
    pub(crate) dense_tiles: Option<Shared<TiledMap>>,
    /// The ground's extent with a small margin. Geometry is clipped to it.
    pub(crate) area: Bounds,
    /// The lattice over `area`, on which vertices are stored.
    pub(crate) lattice: Lattice,
    /// The box round the part of the ground that the layer can paint.
    pub(crate) bounds: Box3,
}

impl LayerSnapshot {
    /// Reuses the style and the tiles of `previous` where they still apply.
    pub(crate) fn new(input: SnapshotInput, previous: Option<&Self>) -> Self {
        let SnapshotInput { geometry, style, base_heights, is_exact } = input;
        let features = &geometry.features;
        let ground = geometry.ground();
        let previous = previous.filter(|previous| previous.features == *features);

        let is_fully_loaded = matches!(&style, StyleInput::Streamed(needs) if needs.is_fully_loaded());
        let style = match (style, previous) {
            (StyleInput::Streamed(needs), _) => needs.style,
            (StyleInput::Unresolved(styling), Some(previous)) if *previous.style.styling() == *styling => {
                previous.style.clone()
            }
            (StyleInput::Unresolved(styling), _) => ResolvedStyle::new(features.clone(), *styling).into(),
        };
        let dense_tiles = if is_exact || is_fully_loaded {
            None
        } else {
            let previous_tiles = previous.and_then(|previous| previous.dense_tiles.clone());
            dense_tiles(features, &style.symbology, ground.span_m(), previous_tiles)
        };

        let area = ground.extent().grown(ground.span_m() / 100.0);
        let painted = features.bounds().grown(style.stroke_reach().metres);
        let [min, max] = [painted.min, painted.max].map(|corner| corner.clamp(area.min, area.max));
        let bounds = ground.bounding_box(Bounds { min: min.min(max), max });
        Self { geometry, style, base_heights, is_exact, dense_tiles, area, lattice: Lattice::over(area), bounds }
    }

    /// Whether the layer has so many small features that a pyramid of textures draws them from a distance.
    pub(crate) fn is_dense(&self) -> bool {
        self.dense_tiles.is_some()
    }

    /// The classes by which a dense layer's lines and rings are sorted by size.
    pub(crate) fn size_classes(&self) -> Option<&SizeClasses> {
        self.dense_tiles.as_ref().map(|tiles| tiles.classes())
    }

    pub(crate) fn footprints(&self) -> Footprints<'_> {
        Footprints { geometry: &self.geometry, area: self.area, bounds: self.bounds.footprint() }
    }

    /// Whether meshes that were built for `other` have the right vertices for this snapshot too.
    pub(crate) fn has_same_geometry(&self, other: &Self) -> bool {
        self.geometry == other.geometry && self.is_exact == other.is_exact
    }

    /// The heights that the layer's markers and buildings stand on.
    pub(crate) fn base_heights(&self) -> &(dyn Heights + 'static) {
        &***self.base_heights.as_ref().unwrap_or(self.ground())
    }

    /// The most detailed base heights at some points. This may wait for a server, unless the layer is built within the
    /// frame.
    pub(crate) fn finest_base_heights_m(&self, points: &[DVec2]) -> Vec<Option<f64>> {
        let heights = self.base_heights();
        if self.is_immediate() {
            points.iter().map(|&point| heights.finest_height_nonblocking_m(point)).collect()
        } else {
            heights.finest_heights_m(points)
        }
    }
}

/// The tiles of a layer, if it is dense. A streamed layer is dense if it has any lines or polygons.
fn dense_tiles(
    features: &Features,
    symbology: &Symbology,
    span_m: f64,
    previous: Option<Shared<TiledMap>>,
) -> Option<Shared<TiledMap>> {
    if let Some(tiles) = features.tiles() {
        let counts = tiles.counts();
        return (counts.polygons + counts.lines > 0).then(|| Shared(tiles.clone()));
    }

    let paths = &features.paths;
    let drawn = || paths.paths.iter().filter(|path| !symbology.symbols(path.feature).is_empty());
    let is_small_polygon =
        |path: &&Path| path.kind == PathKind::Shell && size_m(paths.coords_of(path)) < span_m * SMALL_POLYGON_FRACTION;
    let is_dense = drawn().filter(is_small_polygon).count() >= MIN_DENSE_POLYGONS
        || drawn().filter(|path| path.kind == PathKind::Line).count() >= MIN_DENSE_LINES;
    if !is_dense {
        return None;
    }
    previous.or_else(|| TiledMap::in_memory(paths).ok().map(Shared::from))
}
