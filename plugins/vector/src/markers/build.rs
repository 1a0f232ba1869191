//! A layer's markers on the GPU, in clusters that can be culled and thinned by range.

use std::ops::Range;
use std::sync::Arc;

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_geometry::box_tree::split_spatially;
use drape_render::{Box3, DataTexture, Gpu, GpuError, Shared, View};

use super::placement::{MIN_SPACING_RADII, PlacedMarker, place_markers};
use crate::build::{BuildRequest, LayerFeature, LayerSnapshot};
use crate::mesh::{GpuVertices, Lattice, VertexRanges};

const MARKERS_PER_CLUSTER: usize = 1024;
/// [`MIN_SPACING_RADII`] for a plain picture, which hides only markers that another one covers.
/// Must match `markers.wgsl`.
const MIN_PLAIN_SPACING_RADII: f64 = 0.5;
/// No shape reaches further from its centre than this many radii. Must match `markers.wgsl`.
const MAX_REACH_RADII: f64 = 1.5;

/// Matches `MarkerVertex` in `markers.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct MarkerVertex {
    position: [i32; 2],
    height_m: f32,
    /// The index of the marker's paint, with [`MarkerVertex::BURIED_BIT`] set if it is under the ground.
    paint_index: u16,
    /// The upper half of an `f32`, in metres.
    spacing: u16,
}

impl MarkerVertex {
    const BURIED_BIT: u16 = 0x8000;

    fn new(marker: &PlacedMarker, lattice: Lattice) -> Self {
        Self {
            position: lattice.snap(marker.position.xy()).into(),
            height_m: marker.position.z as f32,
            paint_index: marker.paint_index | if marker.is_buried { Self::BURIED_BIT } else { 0 },
            spacing: (marker.spacing_m.to_bits() >> 16) as u16,
        }
    }
}

/// Neighbouring markers of one rule.
struct Cluster {
    bounds: Box3,
    /// They are sorted by spacing, so a marker that fades in appears under those that were already there.
    markers: Range<usize>,
    /// The greatest distance at which any of them is visible.
    furthest_m: f32,
    min_radius_px: f32,
    max_radius_px: f32,
}

/// Splits the markers of one rule into clusters, reorders them to match, and appends those clusters.
fn add_clusters(markers: &mut [PlacedMarker], clusters: &mut Vec<Cluster>) {
    // Markers that are not thinned stay in one cluster, which keeps them in drawing order.
    if markers[0].is_thinned && markers.len() > MARKERS_PER_CLUSTER {
        let (low, high) = split_spatially(markers, markers.len() / 2, &|marker| marker.position.xy());
        add_clusters(low, clusters);
        add_clusters(high, clusters);
        return;
    }
    markers.sort_by(|a, b| a.spacing_m.total_cmp(&b.spacing_m));
    let first = clusters.last().map_or(0, |last| last.markers.end);
    let boxes = markers.iter().map(|marker| Box3 { min: marker.position, max: marker.position });
    let radii_px = markers.iter().map(|marker| marker.radius_px);
    clusters.push(Cluster {
        bounds: boxes.fold(Box3::EMPTY, Box3::union),
        markers: first..first + markers.len(),
        furthest_m: markers.iter().map(|marker| marker.distances.furthest_m).fold(0.0, f32::max),
        min_radius_px: radii_px.clone().fold(f32::MAX, f32::min),
        max_radius_px: radii_px.fold(0.0, f32::max),
    });
}

/// The markers of one layer.
pub struct Markers {
    /// In the same order as `vertices`.
    markers: Vec<PlacedMarker>,
    clusters: Vec<Cluster>,
    vertices: Arc<GpuVertices>,
    pub(super) paints: DataTexture,
}

impl LayerFeature for Markers {
    type Options = ();

    fn options(request: &BuildRequest) -> Option<()> {
        (!request.layer.style.markers.is_empty()).then_some(())
    }

    fn build(gpu: &Gpu, layer: &Shared<LayerSnapshot>, (): (), _previous: Option<&Self>) -> Result<Self, GpuError> {
        let mut markers = place_markers(layer);
        let mut clusters = Vec::new();
        for of_rule in markers.chunk_by_mut(|a, b| a.rule == b.rule) {
            add_clusters(of_rule, &mut clusters);
        }
        let vertices: Vec<_> = markers.iter().map(|marker| MarkerVertex::new(marker, layer.lattice)).collect();
        Ok(Self {
            markers,
            clusters,
            vertices: GpuVertices::new(gpu, &vertices, &[]),
            paints: DataTexture::new(gpu, &layer.style.markers.paints),
        })
    }

    /// Markers stand at the finest heights, which streamed ground has to fetch.
    fn waits_for_io(layer: &LayerSnapshot) -> bool {
        layer.base_heights().finest_spacing_m().is_some()
    }

    fn gpu_bytes(&self) -> u64 {
        self.vertices.gpu_bytes()
    }
}

impl Markers {
    /// Every marker, whether or not any camera shows it.
    pub fn all(&self) -> &[PlacedMarker] {
        &self.markers
    }

    /// The markers that a camera draws in or near its view, provided that nothing hides them.
    pub fn shown_in<'a>(&'a self, view: &'a View) -> impl Iterator<Item = &'a PlacedMarker> {
        self.candidate_ranges(view).flat_map(|range| &self.markers[range]).filter(|marker| marker.shows_in(view))
    }

    /// The vertices to draw for a camera. The shader hides those among them that are thinned out after all.
    pub(super) fn select(&self, view: &View) -> VertexRanges {
        let mut ranges = VertexRanges::default();
        for range in self.candidate_ranges(view) {
            ranges.add(&self.vertices, range.start as u32..range.end as u32);
        }
        ranges
    }

    /// For each cluster in view, the markers whose spacing may be large enough for them to be drawn.
    fn candidate_ranges(&self, view: &View) -> impl Iterator<Item = Range<usize>> {
        let min_spacing_radii = if view.is_plain { MIN_PLAIN_SPACING_RADII } else { MIN_SPACING_RADII };
        self.clusters.iter().filter_map(move |cluster| {
            let min_radius_px = f64::from(cluster.min_radius_px) * view.pixel_scale;
            let max_radius_px = f64::from(cluster.max_radius_px) * view.pixel_scale;
            let distance_m = view.distance_m(view.eye, cluster.bounds);
            let is_in_view = view.may_see(cluster.bounds, MAX_REACH_RADII * max_radius_px + 2.0);
            if distance_m > f64::from(cluster.furthest_m) || !is_in_view {
                return None;
            }
            let min_spacing_m = min_spacing_radii * min_radius_px * distance_m / view.focal_px;
            let markers = &self.markers[cluster.markers.clone()];
            let hidden_count = markers.partition_point(|marker| f64::from(marker.spacing_m) < min_spacing_m);
            Some(cluster.markers.start + hidden_count..cluster.markers.end)
        })
    }
}
