//! The topology of a map: welded vertices, shared arcs, and the points that must stay.
//!
//! Every proof in this crate assumes that arcs meet only at their ends. Real maps break that in
//! two ways, and both are settled here. A vertex on another path's segment is inserted into that
//! segment. Segments that cross are pinned at both ends, so the crossing stays exactly where it is.
//! Borders that run together are the exception: see [`bundles`].

mod arcs;
pub(crate) mod bundles;
pub(crate) mod contacts;
mod heights;
mod noding;
mod trace;
mod walks;
pub(crate) mod weld;

use std::sync::OnceLock;

use glam::DVec2;
use rustc_hash::FxHashMap;

pub use self::arcs::{ArcUse, Arcs};
use self::bundles::borders::{Borders, PathBorders};
use self::bundles::{Bundles, Layout};
pub(crate) use self::heights::Height;
use self::heights::{Profiles, VerticalEdges};
pub(crate) use self::noding::Noded;
pub use self::trace::Kept;
pub(crate) use self::trace::KeptVertices;
use self::walks::Walks;
use crate::ground::{GroundScale, Metric};
use crate::paths::{Path, Paths};
use crate::segment_index::RunIndex;
use crate::shortcut::{Stretch, farthest};

/// A map cut into arcs.
pub struct Network {
    /// The arcs.
    pub arcs: Arcs,
    /// For each point, whether it must stay: it is a node, or ends a strand or a segment that crosses another.
    pub pinned: Vec<bool>,
    /// The borders that go in step.
    pub bundles: Bundles,
    /// Points that must keep their side of every arc.
    pub control: Vec<DVec2>,
    /// The arcs with a segment that crosses another.
    pub(crate) crossed_arcs: Vec<u32>,
    /// The layers in which borders of polygons cross each other.
    pub(crate) crossed_layers: Vec<u16>,
    pub(crate) scale: GroundScale,
    pub(crate) profiles: Profiles,
    vertical_edges: VerticalEdges,
    pub(crate) segments: RunIndex,
    leading_segments: OnceLock<RunIndex>,
    /// For each arc, the flattest arc between the same two nodes. Only one of them may become straight.
    pub(crate) flattest_twin: Vec<u32>,
    weld_tolerance: f64,
    walks: Walks,
}

impl Network {
    /// Builds the topology of `map` for any tolerance, with its points and `control` as control points.
    pub fn new(map: &Paths, control: &[DVec2], metric: Metric) -> Self {
        Self::for_tolerance(map, control, &[], metric.into(), |_| f64::INFINITY)
    }

    /// As [`Network::new`], but borders are bundled only if they run together far inside their paths' tolerance.
    /// The coordinates whose indices are `required` stay.
    pub(crate) fn for_tolerance(
        map: &Paths,
        control: &[DVec2],
        required: &[u32],
        scale: GroundScale,
        tolerance_m: impl Fn(&Path) -> f64 + Sync,
    ) -> Self {
        let (Noded { walks, mut arcs, mut segments, mut pins, weld_tolerance, crossed_layers }, path_borders) =
            rayon::join(|| Noded::new(map), || PathBorders::new(map, &scale, &tolerance_m));
        let counts_heights = map.has_heights() && !scale.ignores_heights();
        let vertical_edges =
            if counts_heights { VerticalEdges::new(map, &walks, &tolerance_m) } else { VerticalEdges::default() };
        for &coordinate in required.iter().chain(&vertical_edges.pinned) {
            pins.require(walks.vertex_of[coordinate as usize]);
        }
        let lay_out =
            || Layout::new(&arcs, &segments, Borders::new(&path_borders, &arcs, &crossed_layers), 4.0 * weld_tolerance);
        let (layout, flattest_twin) = rayon::join(lay_out, || flattest_twins(&arcs));
        if let Some(layout) = &layout {
            arcs.add_feet(&layout.feet, map.coords.len() as u32);
        }
        let (mut pinned, crossings) = rayon::join(|| pins.but_for_crossings(&arcs), || pins.crossings(&arcs));
        let is_crossed = |&arc: &u32| crossings[arcs.range(arc as usize)].contains(&true);
        let crossed_arcs = (0..arcs.count() as u32).filter(is_crossed).collect();
        let mut bundles = Bundles::default();
        if let Some(layout) = layout {
            layout.pin_crossings(&arcs, &crossings, weld_tolerance, &mut pinned);
            segments = layout.index(&arcs, segments);
            bundles = layout.bundles(&arcs, &mut pinned);
        } else {
            pinned.iter_mut().zip(crossings).for_each(|(pinned, crosses)| *pinned |= crosses);
        }
        let dots = (0..map.paths.len()).filter_map(|path| match walks.steps(path) {
            &[only] => Some(map.coords[only as usize]),
            _ => None,
        });
        Self {
            control: control.iter().copied().chain(map.points.iter().map(|point| point.0)).chain(dots).collect(),
            leading_segments: OnceLock::new(),
            profiles: if counts_heights {
                Profiles::new(map, &walks, &arcs, &vertical_edges)
            } else {
                Profiles::default()
            },
            vertical_edges,
            pinned,
            flattest_twin,
            arcs,
            bundles,
            crossed_arcs,
            crossed_layers,
            scale,
            segments,
            weld_tolerance,
            walks,
        }
    }

    /// The segments that have a Voronoi cell. A bundle has one between its strands, which is its leader's.
    pub(crate) fn cell_segments(&self) -> &RunIndex {
        if self.bundles.is_empty() {
            return &self.segments;
        }
        if let Some(index) = self.leading_segments.get() {
            return index;
        }
        // It is built outside the lock, which a thread of the pool could otherwise wait for while it holds it.
        let chains = self.leading_spans().map(|span| span.first as usize..span.last as usize + 1);
        let index = RunIndex::of_chains(&self.arcs.points, chains);
        self.leading_segments.get_or_init(|| index)
    }

    /// The least of a value for each arc, over `stretch` and those that go in step with it.
    pub fn min_over_bundle(&self, stretch: Stretch, of_arc: &[f64]) -> f64 {
        self.bundles.together(stretch).map(|own| of_arc[own.arc as usize]).fold(f64::INFINITY, f64::min)
    }

    /// How far a shortcut keeps from other vertices: more than would count as a touch.
    pub(crate) fn clearance(&self) -> f64 {
        1.5 * self.weld_tolerance
    }

    /// The arcs, cut at their pinned points.
    pub fn spans(&self) -> impl Iterator<Item = Stretch> {
        (0..self.arcs.count()).flat_map(|arc| self.cut_at(arc, &self.pinned))
    }

    /// The spans, less those that follow another.
    pub(crate) fn leading_spans(&self) -> impl Iterator<Item = Stretch> {
        self.spans().filter(|span| !self.bundles.follows(span.first))
    }

    /// The stretches of one arc between its marked points, which include its ends.
    pub(crate) fn cut_at(&self, arc: usize, marked: &[bool]) -> impl Iterator<Item = Stretch> {
        let range = self.arcs.range(arc);
        let mut first = range.start as u32;
        range.skip(1).filter(move |&point| marked[point]).map(move |last| Stretch {
            arc: arc as u32,
            first: std::mem::replace(&mut first, last as u32),
            last: last as u32,
        })
    }
}

fn flattest_twins(arcs: &Arcs) -> Vec<u32> {
    let key = |arc: usize| {
        let [a, b] = arcs.ends(arc);
        (a.min(b), a.max(b))
    };
    let bulge = |arc: u32| {
        let chain = &arcs.points[arcs.range(arc as usize)];
        if chain.len() == 2 { -1.0 } else { farthest(chain, 1..chain.len() - 1, DVec2::ONE).1 }
    };
    let mut flattest: FxHashMap<(u32, u32), u32> = FxHashMap::default();
    flattest.reserve(arcs.count());
    for arc in 0..arcs.count() as u32 {
        let best = flattest.entry(key(arc as usize)).or_insert(arc);
        if *best != arc && bulge(arc) < bulge(*best) {
            *best = arc;
        }
    }
    (0..arcs.count()).map(|arc| flattest[&key(arc)]).collect()
}
