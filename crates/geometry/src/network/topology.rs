//! Builds a [`Network`] from a map.

use std::sync::OnceLock;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::bundles::borders::{Borders, PathBorders};
use super::bundles::{BundleLayout, Bundles};
use super::heights::{Profiles, VerticalEdges};
use super::walks::Walks;
use super::{Arcs, NodedMap};
use crate::ground::{GroundScale, Metric};
use crate::paths::{Path, Paths};
use crate::plane::farthest_inner_vertex;
use crate::segment_index::SegmentIndex;
use crate::shortcut::Stretch;

/// A map that has been cut into arcs, with everything that is needed to simplify those arcs safely.
///
/// The [module's documentation](crate::network) defines the terms.
///
/// ```
/// use drape_geometry::Metric;
/// use drape_geometry::geo::Rect;
/// use drape_geometry::network::Network;
/// use drape_geometry::paths::Paths;
///
/// let squares = [0.0, 1.0].map(|x| Rect::new((x, 0.0), (x + 1.0, 1.0)).to_polygon().into());
/// let network = Network::new(&Paths::from_geometries(&squares), &[], Metric::default());
/// // The shared border, and the rest of each square.
/// assert_eq!(network.arcs.count(), 3);
/// ```
pub struct Network {
    /// The arcs, and which of them make up each path.
    pub arcs: Arcs,
    /// For each point, whether it must stay. That is true of nodes, of the ends of bundled borders, and of the ends of
    /// segments that cross.
    pub pinned: Vec<bool>,
    /// The borders that run together, and are simplified in step.
    pub bundles: Bundles,
    /// The control points, which must stay on their side of every arc.
    pub control: Vec<DVec2>,
    /// The arcs that have a segment that crosses another.
    pub(crate) crossed_arcs: Vec<u32>,
    /// The layers in which borders of polygons cross each other.
    pub(crate) crossed_layers: Vec<u16>,
    pub(crate) scale: GroundScale,
    pub(crate) profiles: Profiles,
    pub(crate) segments: SegmentIndex,
    /// For each arc, the flattest of all arcs between the same two nodes. At most one of those may become straight.
    pub(crate) flattest_twin: Vec<u32>,
    pub(super) vertical_edges: VerticalEdges,
    pub(super) walks: Walks,
    /// The segments that do not follow the leader of a bundle. It is built on first use.
    leading_segments: OnceLock<SegmentIndex>,
    weld_tolerance: f64,
}

impl Network {
    /// Builds the topology of `map`, for use at any tolerance. The map's points and `control` become control points.
    pub fn new(map: &Paths, control: &[DVec2], metric: Metric) -> Self {
        Self::for_tolerance(map, control, &[], metric.into(), |_| f64::INFINITY)
    }

    /// Builds the topology of `map` for known tolerances. Borders are then bundled only if the distance between them is
    /// far below the `tolerance_m` of their paths.
    ///
    /// The coordinates whose indices are `required` are pinned.
    pub(crate) fn for_tolerance(
        map: &Paths,
        control: &[DVec2],
        required: &[u32],
        scale: GroundScale,
        tolerance_m: impl Fn(&Path) -> f64 + Sync,
    ) -> Self {
        let (noded, path_borders) = rayon::join(|| NodedMap::new(map), || PathBorders::new(map, &scale, &tolerance_m));
        let NodedMap { walks, mut arcs, mut segments, mut pins, weld_tolerance, crossed_layers } = noded;

        let uses_heights = map.has_heights() && !scale.ignores_heights();
        let vertical_edges =
            if uses_heights { VerticalEdges::new(map, &walks, &tolerance_m) } else { VerticalEdges::default() };
        for &coord in required.iter().chain(&vertical_edges.pinned_coords) {
            pins.require(walks.vertex_of[coord as usize]);
        }

        let find_layout = || {
            let borders = Borders::new(&path_borders, &arcs, &crossed_layers);
            BundleLayout::new(&arcs, &segments, borders, 4.0 * weld_tolerance)
        };
        let (layout, flattest_twin) = rayon::join(find_layout, || flattest_twins(&arcs));
        if let Some(layout) = &layout {
            arcs.insert_feet(&layout.feet, map.coords.len() as u32);
        }

        let (mut pinned, is_crossing) =
            rayon::join(|| pins.unconditional_points(&arcs), || pins.crossing_points(&arcs));
        let has_crossing = |&arc: &u32| is_crossing[arcs.range(arc as usize)].contains(&true);
        let crossed_arcs = (0..arcs.count() as u32).filter(has_crossing).collect();
        let mut bundles = Bundles::default();
        if let Some(layout) = layout {
            layout.pin_crossings(&arcs, &is_crossing, weld_tolerance, &mut pinned);
            segments = layout.update_index(&arcs, segments);
            bundles = layout.into_bundles(&arcs, &mut pinned);
        } else {
            for (is_pinned, is_crossing) in pinned.iter_mut().zip(is_crossing) {
                *is_pinned |= is_crossing;
            }
        }

        let mut control = control.to_vec();
        control.extend(map.points.iter().map(|&(point, _)| point));
        // A path of a single vertex has no arc, so it counts as a point.
        for path in 0..map.paths.len() {
            if let &[coord] = walks.steps(path) {
                control.push(map.coords[coord as usize]);
            }
        }

        let profiles =
            if uses_heights { Profiles::new(map, &walks, &arcs, &vertical_edges) } else { Profiles::default() };
        Self {
            arcs,
            pinned,
            bundles,
            control,
            crossed_arcs,
            crossed_layers,
            scale,
            profiles,
            segments,
            flattest_twin,
            vertical_edges,
            walks,
            leading_segments: OnceLock::new(),
            weld_tolerance,
        }
    }

    /// The segments that have a Voronoi cell in the compliance test. All strands of a bundle share their leader's cell.
    pub(crate) fn voronoi_segments(&self) -> &SegmentIndex {
        if self.bundles.is_empty() {
            return &self.segments;
        }
        if let Some(index) = self.leading_segments.get() {
            return index;
        }
        // The index is built outside the lock. Building uses the thread pool, so a thread that held the lock could pick
        // up a task that waits for it.
        let index = SegmentIndex::from_chains(&self.arcs.points, self.leading_spans().map(Stretch::points));
        self.leading_segments.get_or_init(|| index)
    }

    /// The smallest of `arc_values`, which has a value for each arc, over `stretch` and the stretches that are
    /// simplified in step with it.
    pub fn min_over_bundle(&self, stretch: Stretch, arc_values: &[f64]) -> f64 {
        self.bundles.together(stretch).map(|strand| arc_values[strand.arc as usize]).fold(f64::INFINITY, f64::min)
    }

    /// The distance that a shortcut must keep from other vertices. It is more than would count as touching them.
    pub(crate) fn clearance(&self) -> f64 {
        1.5 * self.weld_tolerance
    }

    /// All arcs, cut at their pinned points.
    pub fn spans(&self) -> impl Iterator<Item = Stretch> {
        (0..self.arcs.count()).flat_map(|arc| self.split_arc(arc, &self.pinned))
    }

    /// The spans that do not follow the leader of a bundle.
    pub(crate) fn leading_spans(&self) -> impl Iterator<Item = Stretch> {
        self.spans().filter(|span| !self.bundles.follows(span.first))
    }

    /// Splits one arc at the points for which `is_split` is true. Those must include the arc's last point.
    pub(crate) fn split_arc(&self, arc: usize, is_split: &[bool]) -> impl Iterator<Item = Stretch> {
        let range = self.arcs.range(arc);
        let mut first = range.start as u32;
        range.skip(1).filter(move |&point| is_split[point]).map(move |last| {
            let stretch = Stretch { arc: arc as u32, first, last: last as u32 };
            first = stretch.last;
            stretch
        })
    }
}

/// Computes [`Network::flattest_twin`].
fn flattest_twins(arcs: &Arcs) -> Vec<u32> {
    let node_pair = |arc: u32| {
        let [start, end] = arcs.ends(arc as usize);
        (start.min(end), start.max(end))
    };
    // A single segment is flatter than any other arc, even a straight one.
    let bulge = |arc: u32| match arcs.positions(arc as usize) {
        [_, _] => -1.0,
        chain => farthest_inner_vertex(chain).1,
    };
    let mut flattest: FxHashMap<(u32, u32), u32> = FxHashMap::default();
    flattest.reserve(arcs.count());
    for arc in 0..arcs.count() as u32 {
        let best = flattest.entry(node_pair(arc)).or_insert(arc);
        if *best != arc && bulge(arc) < bulge(*best) {
            *best = arc;
        }
    }
    (0..arcs.count() as u32).map(|arc| flattest[&node_pair(arc)]).collect()
}
