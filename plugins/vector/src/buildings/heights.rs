//! Works out how high each raised polygon stands.

use std::ops::Range;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::{Bounds, is_inside};
use drape_render::{Box3, Heights};
use drape_style::{DistanceRange, Elevation, Field};
use rustc_hash::FxHashMap;

use crate::build::snapshot::LayerSource;
use crate::style::extrusion::{MAX_HEIGHT_M, extrusion_m};
use crate::style::resolved::Styled;

/// On a steep slope, a roof is raised until it clears the ground by this, or by its own height if that is less.
const LEAST_CLEARANCE_M: f64 = 2.5;
/// The ground inside a larger polygon is looked at too, at so many places each way.
const LEAST_SAMPLED_M: f64 = 100.0;
const SAMPLES_ACROSS: u32 = 12;

/// One polygon, as a block with a flat roof.
#[derive(Clone)]
pub struct Solid {
    pub feature: u32,
    /// Its shell and holes among the layer's paths or, if it is aloft, among those that have a Z.
    pub rings: Range<usize>,
    pub is_aloft: bool,
    /// From its foot to its roof.
    pub bounds: Box3,
    /// Whether its foot is in the ground. If not, it has an underside.
    pub is_grounded: bool,
    /// How large it counts as, for its level of detail.
    pub size_m: f32,
    pub paint: u16,
    pub distances: DistanceRange,
}

impl Solid {
    pub fn rings<'a>(&self, shapes: &'a Features) -> impl Iterator<Item = &'a [DVec2]> + Clone + use<'a> {
        let map = shapes.altitudes.as_ref().filter(|_| self.is_aloft).map_or(&shapes.paths, |own| &own.paths);
        map.paths[self.rings.clone()].iter().map(|ring| map.coords_of(ring))
    }
}

/// The heights of the ground under a polygon.
#[derive(Clone, Copy)]
struct GroundRange {
    lowest_m: f64,
    highest_m: f64,
}

impl GroundRange {
    /// None if it is off the ground.
    fn of(ring: &[DVec2], ground: &dyn Heights) -> Option<Self> {
        let bounds = Bounds::from_points(ring.iter().copied());
        let count = if bounds.size().max_element() > LEAST_SAMPLED_M { SAMPLES_ACROSS } else { 0 };
        let grid = (0..count * count).map(|i| (UVec2::new(i % count, i / count).as_dvec2() + 0.5) / f64::from(count));
        let inner = grid.map(|share| bounds.min + share * bounds.size()).filter(|&own| is_inside([ring], own));
        let heights = ring.iter().copied().chain(inner).filter_map(|place| ground.height_m(place));
        heights.map(|own| Self { lowest_m: own, highest_m: own }).reduce(Self::union)
    }

    fn union(self, other: Self) -> Self {
        Self { lowest_m: self.lowest_m.min(other.lowest_m), highest_m: self.highest_m.max(other.highest_m) }
    }

    fn middle_m(self) -> f64 {
        self.lowest_m.midpoint(self.highest_m)
    }
}

/// The polygons of a map, each as its place among the paths.
fn polygons(map: &Paths) -> impl Iterator<Item = (Range<usize>, &Path)> {
    let places = map.parts().scan(0, |end, rings| {
        *end += rings.len();
        Some((*end - rings.len()..*end, &rings[0]))
    });
    places.filter(|(_, shell)| shell.kind == PathKind::Shell && shell.range().len() >= 3)
}

struct SolidBuilder<'a> {
    source: &'a LayerSource,
    styled: &'a Styled,
    ground: &'a dyn Heights,
    fields: FxHashMap<&'a str, Option<Field<'a>>>,
    profile: Vec<drape_render::ProfileSample>,
}

impl<'a> SolidBuilder<'a> {
    fn extrusion_m(&mut self, raising: &'a Elevation, feature: u32) -> Option<f64> {
        extrusion_m(raising, |name| {
            let field = self.fields.entry(name).or_insert_with(|| Field::find(&self.source.mapped.features, name));
            field.map(|field| field.get(feature))
        })
    }

    /// How far down the walls must go, to reach the ground between the vertices too.
    fn foot_m(&mut self, map: &Paths, rings: Range<usize>, under: GroundRange) -> f64 {
        let mut foot_m = under.lowest_m;
        for edge in map.paths[rings].iter().flat_map(|ring| map.coords_of(ring).windows(2)) {
            self.ground.profile(edge[0], edge[1], &mut self.profile);
            foot_m = self.profile.iter().map(|sample| sample.height_m - sample.slack_m).fold(foot_m, f64::min);
        }
        foot_m
    }

    /// Those that stand on the ground.
    fn extruded(&mut self, solids: &mut Vec<Solid>) {
        let (mapped, palette) = (&self.source.mapped, &self.styled.solids);
        let map = &mapped.shapes().paths;
        let raised = || polygons(map).filter(|(_, shell)| palette.index(shell.feature).is_some());
        // The tiles of a streamed layer may have cut a building in two, and it must keep one roof. Its pieces are known
        // by their feature and the size of the whole. The other parts of a multipolygon have roofs of their own.
        let cut_from = |rings: &Range<usize>, shell: &Path| {
            let facts = mapped.working_set.as_ref()?.path_info[rings.start];
            (!facts.is_stroked).then_some((shell.feature, facts.class))
        };
        let mut ranges = FxHashMap::<(u32, u8), GroundRange>::default();
        for (rings, shell) in raised() {
            if let Some(whole) = cut_from(&rings, shell)
                && let Some(under) = GroundRange::of(map.coords_of(shell), self.ground)
            {
                ranges.entry(whole).and_modify(|known| *known = known.union(under)).or_insert(under);
            }
        }
        let tiles = mapped.features.tiles().zip(mapped.working_set.as_ref());
        for (rings, shell) in raised() {
            let (feature, area) = (shell.feature, Bounds::from_points(map.coords_of(shell).iter().copied()));
            let under_whole = cut_from(&rings, shell).and_then(|whole| ranges.get(&whole).copied());
            let Some(under) = under_whole.or_else(|| GroundRange::of(map.coords_of(shell), self.ground)) else {
                continue;
            };
            for (paint, symbol) in palette.with_symbols(feature).filter(|(_, symbol)| !symbol.elevation.is_elevated()) {
                let Some(height_m) = self.extrusion_m(&symbol.elevation, feature) else { continue };
                let roof_m = (under.middle_m() + height_m).max(under.highest_m + height_m.min(LEAST_CLEARANCE_M));
                // A streamed layer is loaded by classes of footprints, and each block must have sunk before it goes.
                let loaded_size_m = tiles.map(|(tiles, set)| tiles.classes().size_m(set.path_info[rings.start].class));
                solids.push(Solid {
                    feature,
                    bounds: Box3 {
                        min: area.min.extend(self.foot_m(map, rings.clone(), under)),
                        max: area.max.extend(roof_m),
                    },
                    rings: rings.clone(),
                    is_aloft: false,
                    is_grounded: true,
                    size_m: loaded_size_m.unwrap_or(area.size().max_element()).max(height_m) as f32,
                    paint,
                    distances: symbol.distances,
                });
            }
        }
    }

    /// Those that are level at the mean of their Z.
    fn aloft(&mut self, solids: &mut Vec<Solid>) {
        let Some(altitudes) = &self.source.mapped.shapes().altitudes else { return };
        let map = &altitudes.paths;
        for (rings, shell) in polygons(map) {
            let (feature, area) = (shell.feature, Bounds::from_points(map.coords_of(shell).iter().copied()));
            for (paint, symbol) in
                self.styled.solids.with_symbols(feature).filter(|(_, own)| own.elevation.is_elevated())
            {
                let (raising, Some(under)) = (&symbol.elevation, GroundRange::of(map.coords_of(shell), self.ground))
                else {
                    continue;
                };
                let mean_z = match &self.source.mapped.working_set {
                    Some(set) => set.mean_z[rings.start].into(),
                    None => altitudes.mean_z(shell),
                };
                let level_m = raising.altitude.height_m(mean_z, under.middle_m());
                let roof_m = level_m + self.extrusion_m(raising, feature).unwrap_or(0.0);
                let foot_m =
                    if raising.has_curtain { self.foot_m(map, rings.clone(), under).min(level_m) } else { level_m };
                solids.push(Solid {
                    feature,
                    bounds: Box3 { min: area.min.extend(foot_m), max: area.max.extend(roof_m) },
                    rings: rings.clone(),
                    is_aloft: true,
                    is_grounded: raising.has_curtain,
                    // It has no fill on the ground to sink into.
                    size_m: MAX_HEIGHT_M as f32,
                    paint,
                    distances: symbol.distances,
                });
            }
        }
    }
}

/// All the raised polygons of a layer that are in memory.
pub fn solids_of(source: &LayerSource, styled: &Styled) -> Vec<Solid> {
    let mut solids = Vec::new();
    if !styled.solids.paints.is_empty() {
        let mut builder =
            SolidBuilder { source, styled, ground: source.footing(), fields: default(), profile: Vec::new() };
        builder.extruded(&mut solids);
        builder.aloft(&mut solids);
    }
    solids
}
