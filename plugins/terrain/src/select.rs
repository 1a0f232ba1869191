//! Selects the patches of one camera, and finds the pages that they need.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::math::DVec2;
use drape_geometry::plane::Bounds;
use drape_render::{Box3, View};

use crate::envelope::Envelope;
use crate::heights::DemHeights;
use crate::page::{PAGE_LEVEL, Page};
use crate::paged_dem::PagedDem;
use crate::patch::SelectedPatch;
use crate::quadtree::{ERROR_RATIO, FINEST_LEVEL, PageKey, Patch};
use crate::style::TerrainStyle;

/// A finer page is wanted once a sample covers more pixels than this.
const MAX_SAMPLE_PX: f64 = 1.5;
/// Patches that only cast shadows may have this many times the error of visible ones.
const SHADOW_TOLERANCE_FACTOR: f64 = 3.0;
/// Finer pages are also wanted where the known ground is out of view, but a spire of this height on it would not be.
const UNKNOWN_SPIRE_M: f64 = 300.0;
/// From far away a whole mountain is lower than a pixel, and would be flattened out of the mesh. To prevent that, an
/// error of this fraction of the DEM's height range counts as one pixel at any distance.
const HEIGHT_RANGE_PER_PX: f64 = 1.0 / 80.0;
/// The least error that [`HEIGHT_RANGE_PER_PX`] may count as one pixel, so that a plain is not refined for nothing.
const MIN_ERROR_PER_PX_M: f64 = 10.0;

/// What one camera needs of the DEM in this frame.
#[derive(Default)]
pub struct Selection<'a> {
    pub patches: Vec<SelectedPatch<'a>>,
    /// The finer pages that the traversal went into.
    pub used_pages: Vec<PageKey>,
    /// The finer pages that it would have gone into, had they been loaded.
    pub missing_pages: Vec<PageKey>,
}

/// Selects the coarsest patches whose error on screen is within `tolerance_px`.
///
/// If the ground `casts_shadows`, patches that are out of view are selected too.
pub fn select<'a>(
    DemHeights { terrain, envelope }: &'a DemHeights,
    pages: &'a HashMap<PageKey, Arc<Page>>,
    view: &'a View,
    style: &TerrainStyle,
    tolerance_px: f64,
    casts_shadows: bool,
) -> Selection<'a> {
    let [low_m, high_m] = terrain.dem.range_m;
    let mut traversal = Traversal {
        terrain,
        envelope,
        pages,
        view,
        tolerance_px,
        max_error_per_px_m: (HEIGHT_RANGE_PER_PX * f64::from(high_m - low_m)).max(MIN_ERROR_PER_PX_M),
        casts_shadows,
        shows_sides: terrain.shows_sides(view, style),
        selection: Selection::default(),
    };
    traversal.visit(&terrain.overview, terrain.overview.quadtree.root(), 1.0);
    traversal.selection
}

/// A depth-first walk down the overview's quadtree, and on into those of the finer pages.
struct Traversal<'a> {
    terrain: &'a PagedDem,
    envelope: &'a Envelope,
    pages: &'a HashMap<PageKey, Arc<Page>>,
    view: &'a View,
    tolerance_px: f64,
    /// The error that counts as one pixel at any distance.
    max_error_per_px_m: f64,
    casts_shadows: bool,
    shows_sides: bool,
    selection: Selection<'a>,
}

impl<'a> Traversal<'a> {
    /// Selects a patch with the given morph, or goes on to its children, or to the page that replaces it.
    fn visit(&mut self, page: &'a Page, patch: Patch, morph: f32) {
        if !page.quadtree.contains(patch) {
            return;
        }
        let overview_area = self.terrain.overview_area(page, patch.area());
        if self.terrain.cutout.as_ref().is_some_and(|cutout| !cutout.may_have_land_in(overview_area)) {
            return;
        }

        let PageKey { origin, stride } = page.key();
        let stats = page.quadtree.stats(patch);
        let bounds = self.map_bounds(page, patch, stats.range_m);
        let is_visible = self.is_visible(bounds, overview_area);
        let has_finer_pages = stride > 1 && patch.level >= PAGE_LEVEL;
        let may_become_visible = is_visible || (has_finer_pages && self.may_see_finer_pages(bounds, overview_area));
        if !may_become_visible && !self.casts_shadows {
            return;
        }

        let distance_m = self.view.distance_m(self.view.eye, bounds).max(0.05);
        let pixels_per_m = self.view.focal_px / distance_m;
        let sample_m = self.terrain.dem.cell_m().max_element() * f64::from(stride);
        let wants_finer_page = may_become_visible && has_finer_pages && sample_m * pixels_per_m > MAX_SAMPLE_PX;
        if wants_finer_page && patch.level == PAGE_LEVEL {
            let key = PageKey { origin: origin + patch.area().min.as_uvec2() * stride, stride: stride / 2 };
            if let Some(finer_page) = self.pages.get(&key) {
                self.selection.used_pages.push(key);
                return self.visit(finer_page, finer_page.quadtree.root(), morph);
            }
            self.selection.missing_pages.push(key);
        }

        let error_m = f64::from(stats.error_m);
        let projected_error_px = error_m * self.view.exaggeration * pixels_per_m;
        let error_over_tolerance = if is_visible {
            let quad_px = sample_m * patch.quad_size() * pixels_per_m;
            let flattening_error_px = (error_m / self.max_error_per_px_m).min(quad_px);
            projected_error_px.max(flattening_error_px) / self.tolerance_px
        } else {
            projected_error_px / (self.tolerance_px * SHADOW_TOLERANCE_FACTOR)
        };

        let leads_to_finer_page = wants_finer_page && patch.level > PAGE_LEVEL;
        if patch.level > FINEST_LEVEL && (error_over_tolerance > 1.0 || leads_to_finer_page) {
            let child_morph = if wants_finer_page {
                1.0
            } else {
                ((error_over_tolerance as f32 - 1.0) / (ERROR_RATIO - 1.0)).clamp(0.0, 1.0)
            };
            for child in patch.children() {
                self.visit(page, child, child_morph);
            }
        } else if is_visible || self.casts_shadows {
            self.selection.patches.push(SelectedPatch { page, patch, bounds, distance_m, morph, is_visible });
        }
    }

    /// The bounding box of a patch, in map coordinates.
    fn map_bounds(&self, page: &Page, patch: Patch, [low_m, high_m]: [f32; 2]) -> Box3 {
        let PageKey { origin, stride } = page.key();
        let to_map = |sample: DVec2| {
            self.terrain.dem.frame_from_lattice.transform_point2(origin.as_dvec2() + sample * f64::from(stride))
        };
        let area = Bounds::from_points(patch.area().intersection(page.quadtree.footprint).corners().map(to_map));
        Box3 { min: area.min.extend(low_m.into()), max: area.max.extend(high_m.into()) }
    }

    /// Whether a patch, or a wall under it, may be in view.
    fn is_visible(&self, bounds: Box3, overview_area: Bounds) -> bool {
        if self.view.may_see(bounds, 2.0 * self.tolerance_px) {
            return true;
        }
        self.shows_sides
            && self.terrain.has_walls_in(overview_area)
            && self.view.may_see(Box3 { min: bounds.min.with_z(self.terrain.base_m(self.view)), ..bounds }, 0.0)
    }

    /// Whether the ground of a patch may be in view once its finer pages have been loaded.
    fn may_see_finer_pages(&self, bounds: Box3, overview_area: Bounds) -> bool {
        let [low_m, high_m] = self.envelope.range_m(overview_area).map(f64::from);
        let top_m = high_m.max(bounds.max.z + UNKNOWN_SPIRE_M);
        self.view.may_see(Box3 { min: bounds.min.with_z(low_m), max: bounds.max.with_z(top_m) }, 0.0)
    }
}
