//! Chooses the patches of one camera, and the pages that they need.

use std::collections::HashMap;
use std::sync::Arc;

use drape_geometry::plane::Bounds;
use drape_render::{Box3, View};

use crate::TerrainStyle;
use crate::draws::Chosen;
use crate::envelope::Envelope;
use crate::heights::Surface;
use crate::paged_dem::{PAGE_LEVEL, Page, Relief};
use crate::quadtree::{ERROR_RATIO, FINEST_LEVEL, Patch, Window};

/// A finer page is wanted once a sample covers this many pixels.
const SAMPLE_PX: f64 = 1.5;
/// Patches that only cast shadows may have this many times the error.
const UNSEEN_TOLERANCE: f64 = 3.0;
/// Finer pages are wanted where a spire of this height would be in view, though the ground known so far is not.
const UNKNOWN_SPIRE_M: f64 = 300.0;
/// From far away a whole mountain is lower than a pixel, and would be left out of the ground's heights. So an error of
/// this fraction of the DEM's relief counts as a pixel too, unless it is under the second.
const RELIEF_PER_PX: f64 = 1.0 / 80.0;
const MIN_RELIEF_PX_M: f64 = 10.0;

/// One walk down the quadtrees.
pub struct Selection<'a> {
    relief: &'a Relief,
    envelope: &'a Envelope,
    pages: &'a HashMap<Window, Arc<Page>>,
    pub view: &'a View,
    tolerance_px: f64,
    /// The error that counts as a pixel at any distance.
    relief_px_m: f64,
    casts_shadows: bool,
    shows_sides: bool,
    pub patches: Vec<Chosen<'a>>,
    /// The finer pages that it went into.
    pub used: Vec<Window>,
    /// Those that it would have, had they been loaded.
    pub wanted: Vec<Window>,
}

impl<'a> Selection<'a> {
    /// If the ground `casts_shadows`, patches out of view are chosen too.
    pub fn new(
        Surface { relief, envelope }: &'a Surface,
        pages: &'a HashMap<Window, Arc<Page>>,
        view: &'a View,
        style: &TerrainStyle,
        tolerance_px: f64,
        casts_shadows: bool,
    ) -> Self {
        let mut selection = Self {
            relief,
            envelope,
            pages,
            view,
            tolerance_px,
            relief_px_m: (RELIEF_PER_PX * f64::from(relief.dem.range_m[1] - relief.dem.range_m[0]))
                .max(MIN_RELIEF_PX_M),
            casts_shadows,
            shows_sides: relief.shows_sides(view, style),
            patches: Vec::new(),
            used: Vec::new(),
            wanted: Vec::new(),
        };
        selection.visit(&relief.overview, relief.overview.field.root(), 1.0);
        selection
    }

    /// The box that may hold the ground of a patch once its finer pages have come. `samples` is its area of the overview.
    fn with_finer_pages(&self, bounds: Box3, samples: Bounds) -> Box3 {
        let [low_m, high_m] = self.envelope.range_m(samples).map(f64::from);
        Box3 { min: bounds.min.with_z(low_m), max: bounds.max.with_z(high_m.max(bounds.max.z + UNKNOWN_SPIRE_M)) }
    }

    fn visit(&mut self, page: &'a Page, patch: Patch, morph: f32) {
        let (field, dem, view) = (&page.field, &self.relief.dem, self.view);
        if !field.has(patch) {
            return;
        }
        let samples = self.relief.overview_area(page, patch.area());
        if self.relief.cutout.as_ref().is_some_and(|cutout| !cutout.spares_any_of(samples)) {
            return;
        }
        let (node, Window { first, stride }) = (field.node(patch), field.window);
        let corners = patch.area().intersection(field.footprint).corners();
        let area = Bounds::from_points(
            corners
                .map(|corner| dem.frame_from_lattice.transform_point2(first.as_dvec2() + corner * f64::from(stride))),
        );
        let bounds =
            Box3 { min: area.min.extend(node.range_m[0].into()), max: area.max.extend(node.range_m[1].into()) };
        let with_walls = || Box3 { min: bounds.min.with_z(self.relief.base_m(view)), ..bounds };
        let is_seen = view.may_see(bounds, 2.0 * self.tolerance_px)
            || (self.shows_sides && self.relief.has_walls_in(samples) && view.may_see(with_walls(), 0.0));
        let has_finer_pages = stride > 1 && patch.level >= PAGE_LEVEL;
        let may_be_seen = is_seen || (has_finer_pages && view.may_see(self.with_finer_pages(bounds, samples), 0.0));
        if !may_be_seen && !self.casts_shadows {
            return;
        }
        let distance_m = view.distance_m(view.eye, bounds).max(0.05);
        let pixels_per_m = view.focal_px / distance_m;
        let wants_page =
            may_be_seen && has_finer_pages && dem.cell_m().max_element() * f64::from(stride) * pixels_per_m > SAMPLE_PX;
        if wants_page && patch.level == PAGE_LEVEL {
            let window = Window { first: first + patch.area().min.as_uvec2() * stride, stride: stride / 2 };
            if let Some(finer) = self.pages.get(&window) {
                self.used.push(window);
                return self.visit(finer, finer.field.root(), morph);
            }
            self.wanted.push(window);
        }
        let tolerance_px = self.tolerance_px * if is_seen { 1.0 } else { UNSEEN_TOLERANCE };
        let mut error_px = f64::from(node.error_m) * view.exaggeration * pixels_per_m;
        if is_seen {
            let quad_px = dem.cell_m().max_element() * f64::from(stride) * patch.step() * pixels_per_m;
            error_px = error_px.max((f64::from(node.error_m) / self.relief_px_m).min(quad_px));
        }
        let excess = error_px / tolerance_px;
        if patch.level > FINEST_LEVEL && (excess > 1.0 || (wants_page && patch.level > PAGE_LEVEL)) {
            let morph = ((excess as f32 - 1.0) / (ERROR_RATIO - 1.0)).clamp(0.0, 1.0);
            for child in patch.children() {
                self.visit(page, child, if wants_page { 1.0 } else { morph });
            }
        } else if is_seen || self.casts_shadows {
            self.patches.push(Chosen { page, patch, bounds, distance_m, morph, is_seen });
        }
    }
}
