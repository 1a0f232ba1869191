//! Chooses the patches of a frame, and the pages that they need.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError};

use bevy::prelude::*;
use drape_data::FileError;
use drape_geometry::internal::Bounds;
use drape_view::{Activity, Box3, DrapeSettings, Gpu, Job, View};
use rayon::prelude::*;

use crate::PreparedTerrain;
use crate::field::{ERROR_RATIO, FINEST_LEVEL, Patch, Window};
use crate::pass::{Mesh, TerrainFrame};
use crate::relief::{PAGE_LEVEL, Page, Relief};
use crate::slots::Slots;

/// A finer page is wanted once a sample covers this many pixels.
const SAMPLE_PX: f64 = 1.5;
/// Pages that are out of view are dropped beyond this many, at about 3 MB each.
const MOST_PAGES: usize = 128;
const PAGES_PER_LOAD: usize = 8;

/// What a terrain keeps from frame to frame.
pub struct PatchCache {
    relief: Arc<Relief>,
    mesh: Mesh,
    slots: Slots,
    loading: Job<(u64, Vec<Window>), Result<Vec<Page>, FileError>>,
    loads: u64,
    has_failed: bool,
}

impl PatchCache {
    pub fn new(relief: Arc<Relief>, gpu: &Gpu) -> Self {
        Self { relief, mesh: Mesh::new(gpu), slots: Slots::new(gpu), loading: default(), loads: 0, has_failed: false }
    }
}

/// One walk down the quadtrees.
struct Selection<'a> {
    relief: &'a Relief,
    pages: &'a HashMap<Window, Arc<Page>>,
    view: &'a View,
    tolerance_px: f64,
    /// Each with its distance, and how far it has morphed from its parent's shape to its own.
    patches: Vec<(&'a Arc<Page>, Patch, f64, f32)>,
    used: Vec<Window>,
    wanted: Vec<Window>,
}

impl<'a> Selection<'a> {
    fn visit(&mut self, page: &'a Arc<Page>, patch: Patch, morph: f32) {
        let (field, dem, view) = (&page.field, &self.relief.dem, self.view);
        if !field.has(patch) {
            return;
        }
        let (node, Window { first, stride }) = (field.node(patch), field.window);
        let corners = patch.area().intersection(field.footprint).corners();
        let area = Bounds::of(
            corners
                .map(|corner| dem.frame_from_lattice.transform_point2(first.as_dvec2() + corner * f64::from(stride))),
        );
        let bounds =
            Box3 { min: area.min.extend(node.range_m[0].into()), max: area.max.extend(node.range_m[1].into()) };
        if !view.sees(bounds, 2.0 * self.tolerance_px) {
            return;
        }
        let distance_m = view.distance_m(view.eye, bounds).max(0.05);
        let pixels_per_m = view.focal_px / distance_m;
        let wants_page = stride > 1
            && patch.level >= PAGE_LEVEL
            && dem.cell_m().max_element() * f64::from(stride) * pixels_per_m > SAMPLE_PX;
        if wants_page && patch.level == PAGE_LEVEL {
            let window = Window { first: first + patch.area().min.as_uvec2() * stride, stride: stride / 2 };
            if let Some(finer) = self.pages.get(&window) {
                self.used.push(window);
                return self.visit(finer, finer.field.root(), morph);
            }
            self.wanted.push(window);
        }
        let excess = f64::from(node.error_m) * view.exaggeration * pixels_per_m / self.tolerance_px;
        if patch.level > FINEST_LEVEL && (excess > 1.0 || (wants_page && patch.level > PAGE_LEVEL)) {
            let morph = ((excess as f32 - 1.0) / (ERROR_RATIO - 1.0)).clamp(0.0, 1.0);
            patch
                .children()
                .into_iter()
                .for_each(|child| self.visit(page, child, if wants_page { 1.0 } else { morph }));
        } else {
            self.patches.push((page, patch, distance_m, morph));
        }
    }
}

pub fn select_patches(
    mut terrains: Query<&mut PreparedTerrain>,
    view: Res<View>,
    settings: Res<DrapeSettings>,
    gpu: Res<Gpu>,
    mut frame: ResMut<TerrainFrame>,
    mut activity: ResMut<Activity>,
) {
    let Some(drawn) = terrains.iter_mut().next().and_then(|prepared| prepared.into_inner().drawn.as_mut()) else {
        *frame = default();
        return;
    };
    let relief = drawn.relief.clone();
    let pages = relief.pages.read().unwrap_or_else(PoisonError::into_inner);
    let mut tolerance_px = f64::from(settings.terrain_error_px.max(0.1));
    let Selection { mut patches, used, mut wanted, .. } = loop {
        let mut selection = Selection {
            relief: &relief,
            pages: &pages,
            view: &view,
            tolerance_px,
            patches: Vec::new(),
            used: Vec::new(),
            wanted: Vec::new(),
        };
        selection.visit(&relief.overview, relief.overview.field.root(), 1.0);
        if selection.patches.len() <= Slots::most(&gpu) || tolerance_px > 1e6 {
            break selection;
        }
        tolerance_px *= 1.5;
    };
    // Near to far within each page, so that hidden ground fails the depth test before it is shaded.
    let order = |page: &Page| (page.field.window.stride, page.field.window.first.to_array());
    patches.sort_unstable_by(|a, b| order(a.0).cmp(&order(b.0)).then(a.2.total_cmp(&b.2)));
    drawn.slots.reserve(&gpu, patches.iter().map(|patch| (patch.0.field.window, patch.1)));
    let placed: Vec<_> = patches
        .iter()
        .map(|&(page, patch, _, morph)| (&**page, patch, drawn.slots.slot(&gpu, &page.field, patch), morph))
        .collect();
    *frame = TerrainFrame::new(&relief, &drawn.mesh, &drawn.slots.buffer, &placed, &view, &settings);
    drop(pages);

    if drawn.has_failed || (wanted.is_empty() && !drawn.loading.is_running()) {
        return;
    }
    wanted.sort_by_key(|window| std::cmp::Reverse(window.stride));
    wanted.truncate(PAGES_PER_LOAD);
    let (source, gpu) = (relief.clone(), gpu.clone());
    let load = move |(_, windows): (u64, Vec<Window>)| {
        windows.into_par_iter().map(|window| source.load(window, &gpu)).collect()
    };
    match drawn.loading.run(&mut activity, "Reading the DEM", (drawn.loads, wanted), load) {
        Some(Ok(loaded)) => {
            let mut pages = relief.pages.write().unwrap_or_else(PoisonError::into_inner);
            if pages.len() > MOST_PAGES {
                pages.retain(|window, _| used.contains(window));
            }
            pages.extend(loaded.into_iter().map(|page| (page.field.window, Arc::new(page))));
            drawn.loads += 1;
        }
        Some(Err(error)) => {
            activity.fail(error);
            drawn.has_failed = true;
        }
        None => {}
    }
}
