//! A layer's points on the GPU, laid out so that a frame draws only those that can be seen.
//!
//! A marker fades as the one that stands for it comes close on screen, and is then left out. Only a marker of the same
//! rule stands for another, so a hamlet never takes a town's place.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_data::tiles::spacings_in_3d_m;
use drape_geometry::box_tree::split_spatially;
use drape_render::{Box3, DataTexture, Gpu, View};
use drape_style::DistanceRange;

use crate::build::snapshot::LayerSource;
use crate::mesh::lattice::Lattice;
use crate::mesh::vertices::{Draws, Record, Records};
use crate::style::resolved::Styled;

/// Fewer points are all drawn, unless their style says otherwise.
const LEAST_POINTS_THINNED: usize = 500;
const POINTS_PER_BLOCK: usize = 1024;
/// A marker is gone once the one that stands for it is so many of its radii away, rim included. `markers.wgsl` has all three.
const LEAST_SPACING: f64 = 2.6;
/// The same in a plain picture, which leaves out only what another marker covers.
const LEAST_PLAIN_SPACING: f64 = 0.5;
const RIM_PX: f64 = 1.3;
/// No shape reaches further from its middle than so many radii.
const MOST_REACH: f64 = 1.5;

/// The bits of a marker's word that hold its spacing, as the top of a float. `markers.wgsl` has them too.
const SPACING: u32 = 0xFFFF_0000;
const BURIED: u32 = 0x8000;
const NEVER_THINNED_M: f32 = 1e20;

/// One point, with one of its paints.
#[derive(Clone, Copy)]
pub struct PlacedMarker {
    /// In the map.
    pub at: DVec3,
    /// Whose it is.
    pub feature: u32,
    /// Where it shows.
    pub distances: DistanceRange,
    /// In logical pixels, with its rim.
    pub radius_px: f32,
    /// Whether it is at its own Z.
    pub is_aloft: bool,
    /// Whether that is under the ground, through which it then shows faintly.
    pub is_buried: bool,
    /// How far it is from the marker that stands for it when it is left out.
    pub spacing_m: f32,
    paint: u16,
    rule: usize,
    is_thinned: bool,
}

impl PlacedMarker {
    /// Whether a camera has it, if nothing is in the way.
    pub fn shows_in(&self, view: &View) -> bool {
        let pixel_m = view.pixel_m(self.at);
        let least_spacing_m = LEAST_SPACING * f64::from(self.radius_px) * view.pixel_scale * pixel_m;
        f64::from(self.spacing_m) > least_spacing_m && self.distances.contains(pixel_m * view.focal_px)
    }
}

struct Block {
    bounds: Box3,
    /// By their spacing, so that a marker comes in under those that were there.
    markers: Range<usize>,
    furthest_m: f32,
    /// Of its smallest marker and of its largest.
    radii_px: [f32; 2],
}

/// The markers of a layer.
pub struct Markers {
    pub(crate) paints: DataTexture,
    records: Arc<Records>,
    placed: Vec<PlacedMarker>,
    blocks: Vec<Block>,
}

/// A point of a layer, with its Z if that is to count.
struct Point {
    at: DVec3,
    feature: u32,
    spacing_m: f32,
    is_aloft: bool,
}

/// The points that show and have ground under them, from the bottom up.
fn placed(source: &LayerSource, styled: &Styled) -> Vec<PlacedMarker> {
    let (mapped, shapes) = (&source.mapped, source.mapped.shapes());
    let spacing_m = |index: usize| mapped.working_set.as_ref().map_or(NEVER_THINNED_M, |set| set.spacings_m[index]);
    let on_ground = shapes.paths.points.iter().enumerate().map(|(index, &(at, feature))| Point {
        at: at.extend(0.0),
        feature,
        spacing_m: spacing_m(index),
        is_aloft: false,
    });
    let aloft = shapes.altitudes.iter().flat_map(|altitudes| altitudes.points());
    let aloft = aloft.map(|(at, feature)| Point { at, feature, spacing_m: NEVER_THINNED_M, is_aloft: true });
    let symbols_of = |&Point { feature, is_aloft, .. }: &Point| {
        styled.markers.with_symbols(feature).filter(move |(_, own)| own.elevation.is_elevated() == is_aloft)
    };
    let points: Vec<Point> = on_ground.chain(aloft).filter(|point| symbols_of(point).next().is_some()).collect();
    let is_crowded = !points.is_empty() && mapped.features.counts().points >= LEAST_POINTS_THINNED;
    let grounds_m = source.footing_heights_m(&points.iter().map(|point| point.at.xy()).collect::<Vec<_>>());

    let mut markers = Vec::new();
    for (point, ground_m) in points.iter().zip(grounds_m).filter_map(|(point, ground_m)| Some((point, ground_m?))) {
        for (paint, symbol) in symbols_of(point) {
            let at = point.at.with_z(symbol.elevation.altitude.height_m(point.at.z, ground_m));
            markers.push(PlacedMarker {
                at,
                feature: point.feature,
                distances: symbol.distances,
                radius_px: styled.markers.paints[usize::from(paint)].half_width + RIM_PX as f32,
                is_aloft: point.is_aloft,
                is_buried: at.z < ground_m,
                spacing_m: point.spacing_m,
                paint,
                rule: symbol.rule,
                is_thinned: !source.is_exact && symbol.marker.and_then(|marker| marker.thin).unwrap_or(is_crowded),
            });
        }
    }
    // Small markers go over large ones.
    markers.sort_by_key(|marker| Reverse((marker.rule, marker.radius_px.to_bits())));
    markers
}

/// Gives the markers of one rule their spacings. The larger stands for the smaller.
fn space(markers: &mut [PlacedMarker]) {
    markers.sort_by(|a, b| a.radius_px.total_cmp(&b.radius_px));
    // Markers on the ground are spaced on the map. Those aloft may be one above the other.
    let is_aloft = markers.iter().any(|marker| marker.is_aloft);
    let positions: Vec<DVec3> =
        markers.iter().map(|marker| if is_aloft { marker.at } else { marker.at.with_z(0.0) }).collect();
    for (marker, spacing_m) in markers.iter_mut().zip(spacings_in_3d_m(positions.len(), |index| positions[index])) {
        marker.spacing_m = spacing_m;
    }
}

impl Block {
    fn new(group: &mut [PlacedMarker], first: usize) -> Self {
        group.sort_by(|a, b| a.spacing_m.total_cmp(&b.spacing_m));
        let radii_px = || group.iter().map(|marker| marker.radius_px);
        Self {
            bounds: group.iter().map(|marker| Box3 { min: marker.at, max: marker.at }).fold(Box3::EMPTY, Box3::union),
            markers: first..first + group.len(),
            furthest_m: group.iter().map(|marker| marker.distances.furthest_m).fold(0.0, f32::max),
            radii_px: [radii_px().fold(f32::MAX, f32::min), radii_px().fold(0.0, f32::max)],
        }
    }
}

impl Markers {
    pub(crate) fn new(gpu: &Gpu, source: &LayerSource, styled: &Styled, lattice: Lattice) -> Self {
        let (mut placed, mut blocks) = (placed(source, styled), Vec::<Block>::new());
        for of_rule in placed.chunk_by_mut(|a, b| a.rule == b.rule) {
            let is_thinned = of_rule[0].is_thinned;
            // A working set's own spacings stay as it is replaced, but they count on all its points being drawn.
            match source.mapped.working_set.as_ref() {
                _ if !is_thinned => of_rule.iter_mut().for_each(|marker| marker.spacing_m = NEVER_THINNED_M),
                Some(set) if set.spacings_m.len() == of_rule.len() && of_rule.iter().all(|marker| !marker.is_aloft) => {
                }
                _ => space(of_rule),
            }
            let mut open = vec![of_rule];
            while let Some(group) = open.pop() {
                if is_thinned && group.len() > POINTS_PER_BLOCK {
                    let (low, high) = split_spatially(group, group.len() / 2, &|marker| marker.at.xy());
                    open.extend([high, low]);
                } else {
                    blocks.push(Block::new(group, blocks.last().map_or(0, |last| last.markers.end)));
                }
            }
        }
        let record = |marker: &PlacedMarker| Record {
            at: lattice.fix(marker.at.xy()).into(),
            third: (marker.at.z as f32).to_bits(),
            word: marker.spacing_m.to_bits() & SPACING
                | if marker.is_buried { BURIED } else { 0 }
                | u32::from(marker.paint),
        };
        let records = Records::new(gpu, &placed.iter().map(record).collect::<Vec<_>>(), &[]);
        Self { paints: DataTexture::new(gpu, &styled.markers.paints), records, placed, blocks }
    }

    /// All of them.
    pub fn all(&self) -> &[PlacedMarker] {
        &self.placed
    }

    /// Those that `view` may show.
    fn ranges(&self, view: &View) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().filter_map(|block| {
            let [least_px, most_px] = block.radii_px.map(|radius_px| f64::from(radius_px) * view.pixel_scale);
            let distance_m = view.distance_m(view.eye, block.bounds);
            if distance_m > f64::from(block.furthest_m) || !view.may_see(block.bounds, MOST_REACH * most_px + 2.0) {
                return None;
            }
            let least_m =
                if view.is_plain { LEAST_PLAIN_SPACING } else { LEAST_SPACING } * least_px * distance_m / view.focal_px;
            let hidden = self.placed[block.markers.clone()].partition_point(|own| f64::from(own.spacing_m) < least_m);
            Some(block.markers.start + hidden..block.markers.end)
        })
    }

    /// Those that show in or near `view`, if nothing is in the way.
    pub fn shown_in<'a>(&'a self, view: &'a View) -> impl Iterator<Item = &'a PlacedMarker> {
        self.ranges(view).flat_map(|range| &self.placed[range]).filter(|marker| marker.shows_in(view))
    }

    pub(crate) fn select(&self, view: &View) -> Draws {
        let mut draws = Draws::default();
        self.ranges(view).for_each(|range| draws.add(&self.records, range.start as u32..range.end as u32));
        draws
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.records.bytes()
    }
}
