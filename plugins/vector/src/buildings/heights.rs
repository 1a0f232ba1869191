//! Works out the height of each building's base and roof.

use std::ops::Range;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::{Bounds, is_inside};
use drape_render::{Box3, Heights, ProfileSample};
use drape_style::{DistanceRange, Elevation, Field};
use rustc_hash::FxHashMap;

use crate::build::LayerSnapshot;
use crate::style::extrusion::{MAX_HEIGHT_M, extrusion_m};

/// On a steep slope, a roof is raised until it clears the ground by this much, or by its own height if that is less.
const MIN_CLEARANCE_M: f64 = 2.5;
/// Inside a polygon that is larger than this, the ground is also sampled on a grid of `INTERIOR_SAMPLES` each way.
const MIN_SAMPLED_SIZE_M: f64 = 100.0;
const INTERIOR_SAMPLES: u32 = 12;

/// One polygon, as a prism with a flat roof.
#[derive(Clone)]
pub struct Building {
    /// The index of the source feature.
    pub feature: u32,
    /// The indices of its shell and holes among the layer's paths or, if it is elevated, among the paths with Z.
    ring_indices: Range<usize>,
    is_elevated: bool,
    /// From its base to its roof.
    pub bounds: Box3,
    /// Whether its walls reach the ground. If they do not, it needs an underside.
    pub is_grounded: bool,
    /// The size that decides how far away it stays visible.
    pub size_m: f32,
    pub paint_index: u16,
    pub distances: DistanceRange,
}

impl Building {
    /// The shell and then the holes. `shapes` is the geometry that the building was made from.
    pub fn rings<'a>(&self, shapes: &'a Features) -> impl Iterator<Item = &'a [DVec2]> + Clone + use<'a> {
        let paths = match &shapes.altitudes {
            Some(altitudes) if self.is_elevated => &altitudes.paths,
            _ => &shapes.paths,
        };
        paths.paths[self.ring_indices.clone()].iter().map(|ring| paths.coords_of(ring))
    }
}

/// All the buildings of a layer that are in memory.
pub fn place_buildings(layer: &LayerSnapshot) -> Vec<Building> {
    let mut placer = BuildingPlacer {
        layer,
        ground: layer.base_heights(),
        fields: default(),
        profile: Vec::new(),
        buildings: Vec::new(),
    };
    placer.add_extruded();
    placer.add_elevated();
    placer.buildings
}

/// The lowest and the highest ground under a polygon.
#[derive(Clone, Copy)]
struct GroundRange {
    lowest_m: f64,
    highest_m: f64,
}

impl GroundRange {
    /// Returns `None` if the ring is off the ground.
    fn under(ring: &[DVec2], ground: &dyn Heights) -> Option<Self> {
        let bounds = Bounds::from_points(ring.iter().copied());
        let side = if bounds.size().max_element() > MIN_SAMPLED_SIZE_M { INTERIOR_SAMPLES } else { 0 };
        let sample = |index: u32| {
            let fraction = (UVec2::new(index % side, index / side).as_dvec2() + 0.5) / f64::from(side);
            bounds.min + fraction * bounds.size()
        };
        let interior = (0..side * side).map(sample).filter(|&point| is_inside([ring], point));
        let heights_m = ring.iter().copied().chain(interior).filter_map(|point| ground.height_m(point));
        heights_m.map(|height_m| Self { lowest_m: height_m, highest_m: height_m }).reduce(Self::union)
    }

    fn union(self, other: Self) -> Self {
        Self { lowest_m: self.lowest_m.min(other.lowest_m), highest_m: self.highest_m.max(other.highest_m) }
    }

    fn middle_m(self) -> f64 {
        self.lowest_m.midpoint(self.highest_m)
    }
}

/// Each polygon, as the range of its rings among `paths`, and its shell.
fn polygons(paths: &Paths) -> impl Iterator<Item = (Range<usize>, &Path)> {
    let parts = paths.parts().scan(0, |end, rings| {
        let start = *end;
        *end += rings.len();
        Some((start..*end, &rings[0]))
    });
    parts.filter(|(_, shell)| shell.kind == PathKind::Shell && shell.range().len() >= 3)
}

fn box_over(shell: &[DVec2], base_m: f64, roof_m: f64) -> Box3 {
    let area = Bounds::from_points(shell.iter().copied());
    Box3 { min: area.min.extend(base_m), max: area.max.extend(roof_m) }
}

struct BuildingPlacer<'a> {
    layer: &'a LayerSnapshot,
    ground: &'a dyn Heights,
    /// The fields that have been looked up so far, by name.
    fields: FxHashMap<&'a str, Option<Field<'a>>>,
    /// A buffer that is reused for the ground under each wall.
    profile: Vec<ProfileSample>,
    buildings: Vec<Building>,
}

impl<'a> BuildingPlacer<'a> {
    fn extrusion_m(&mut self, elevation: &'a Elevation, feature: u32) -> Option<f64> {
        extrusion_m(elevation, |name| {
            let field = self.fields.entry(name).or_insert_with(|| Field::find(&self.layer.features, name));
            field.map(|field| field.get(feature))
        })
    }

    /// How far down the walls must go to reach the ground everywhere, including between their vertices.
    fn base_m(&mut self, paths: &Paths, rings: Range<usize>, under: GroundRange) -> f64 {
        let mut base_m = under.lowest_m;
        for edge in paths.paths[rings].iter().flat_map(|ring| paths.coords_of(ring).windows(2)) {
            self.ground.profile(edge[0], edge[1], &mut self.profile);
            base_m = self.profile.iter().map(|sample| sample.height_m - sample.slack_m).fold(base_m, f64::min);
        }
        base_m
    }

    /// If a streamed layer's tiles have cut this polygon, returns a key that all its parts share.
    ///
    /// The key is the feature and the size class of the whole polygon. The class keeps the other polygons of a
    /// multipolygon apart, which have roofs of their own.
    fn cut_polygon_key(&self, shell_index: usize, feature: u32) -> Option<(u32, u8)> {
        let path_info = self.layer.working_set.as_ref()?.path_info[shell_index];
        (!path_info.is_stroked).then_some((feature, path_info.class))
    }

    /// The size of the class that a streamed layer loads a polygon with.
    fn streamed_size_m(&self, shell_index: usize) -> Option<f64> {
        let class = self.layer.working_set.as_ref()?.path_info[shell_index].class;
        Some(self.layer.features.tiles()?.classes().size_m(class))
    }

    /// Adds the polygons that are extruded from the ground.
    fn add_extruded(&mut self) {
        let layer = self.layer;
        let paths = &layer.shapes().paths;
        let palette = &layer.style.buildings;
        let with_paint = || polygons(paths).filter(|(_, shell)| palette.first_index(shell.feature).is_some());

        // The parts of a building that has been cut must get the same roof, so they share one range of ground.
        let mut under_cut_polygons = FxHashMap::<(u32, u8), GroundRange>::default();
        for (rings, shell) in with_paint() {
            if let Some(key) = self.cut_polygon_key(rings.start, shell.feature)
                && let Some(under) = GroundRange::under(paths.coords_of(shell), self.ground)
            {
                under_cut_polygons.entry(key).and_modify(|so_far| *so_far = so_far.union(under)).or_insert(under);
            }
        }

        for (rings, shell) in with_paint() {
            let feature = shell.feature;
            let outline = paths.coords_of(shell);
            let under_whole = self.cut_polygon_key(rings.start, feature).and_then(|key| under_cut_polygons.get(&key));
            let Some(under) = under_whole.copied().or_else(|| GroundRange::under(outline, self.ground)) else {
                continue;
            };

            let on_ground = palette.indices_with_symbols(feature).filter(|(_, symbol)| !symbol.elevation.is_elevated());
            for (paint_index, symbol) in on_ground {
                let Some(height_m) = self.extrusion_m(&symbol.elevation, feature) else { continue };
                let roof_m = (under.middle_m() + height_m).max(under.highest_m + height_m.min(MIN_CLEARANCE_M));
                let bounds = box_over(outline, self.base_m(paths, rings.clone(), under), roof_m);
                // A streamed building takes the size of its class, so that it has sunk before it is unloaded.
                let width_m = self.streamed_size_m(rings.start).unwrap_or(bounds.footprint().size().max_element());
                self.buildings.push(Building {
                    feature,
                    ring_indices: rings.clone(),
                    is_elevated: false,
                    bounds,
                    is_grounded: true,
                    size_m: width_m.max(height_m) as f32,
                    paint_index,
                    distances: symbol.distances,
                });
            }
        }
    }

    /// Adds the polygons that are at their own Z. Each is level, at the mean Z of its shell.
    fn add_elevated(&mut self) {
        let layer = self.layer;
        let Some(altitudes) = &layer.shapes().altitudes else { return };
        let paths = &altitudes.paths;
        for (rings, shell) in polygons(paths) {
            let feature = shell.feature;
            let outline = paths.coords_of(shell);
            let symbols = layer.style.buildings.indices_with_symbols(feature);
            for (paint_index, symbol) in symbols.filter(|(_, symbol)| symbol.elevation.is_elevated()) {
                let Some(under) = GroundRange::under(outline, self.ground) else { continue };
                let elevation = &symbol.elevation;
                let mean_z = match &layer.working_set {
                    Some(working_set) => working_set.mean_z[rings.start].into(),
                    None => altitudes.mean_z(shell),
                };
                let floor_m = elevation.altitude.height_m(mean_z, under.middle_m());
                let roof_m = floor_m + self.extrusion_m(elevation, feature).unwrap_or(0.0);
                let base_m =
                    if elevation.has_curtain { self.base_m(paths, rings.clone(), under).min(floor_m) } else { floor_m };
                self.buildings.push(Building {
                    feature,
                    ring_indices: rings.clone(),
                    is_elevated: true,
                    bounds: box_over(outline, base_m, roof_m),
                    is_grounded: elevation.has_curtain,
                    // It has no fill on the ground to sink into, so it stays visible at any distance.
                    size_m: MAX_HEIGHT_M as f32,
                    paint_index,
                    distances: symbol.distances,
                });
            }
        }
    }
}
