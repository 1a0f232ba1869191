//! Chooses the patches of each camera, and the pages that they need.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, PoisonError};

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_data::{FileError, side_by_side};
use drape_geometry::internal::Bounds;
use drape_style::Legend;
use drape_view::{
    Activity, Box3, DrapeSettings, Gpu, GroundLight, Job, Lighting, Setback, ThematicCover, View, ViewGround,
    ViewShadows,
};

use crate::baking::{Baker, Needs};
use crate::draws::{Chosen, Mesh, Patches, TerrainDraws};
use crate::field::{ERROR_RATIO, FINEST_LEVEL, Patch, Window};
use crate::relief::{PAGE_LEVEL, Page, Relief};
use crate::slots::Slots;
use crate::{PreparedTerrain, TerrainStyle};

/// A finer page is wanted once a sample covers this many pixels.
const SAMPLE_PX: f64 = 1.5;
/// Pages that are out of view are dropped beyond this many, at about 3 MB each.
const MOST_PAGES: usize = 128;
/// Patches that only cast shadows may have this many times the error.
const UNSEEN_TOLERANCE: f64 = 3.0;
const PAGES_PER_LOAD: usize = 8;

/// What a terrain keeps from frame to frame.
pub struct PatchCache {
    relief: Arc<Relief>,
    mesh: Mesh,
    slots: Slots,
    loading: Job<(u64, Vec<Window>), Vec<Result<Page, FileError>>>,
    requested: Vec<Window>,
    baker: Baker,
    loads: u64,
    setback: Setback,
}

impl PatchCache {
    pub fn new(relief: Arc<Relief>, gpu: &Gpu) -> Self {
        Self {
            relief,
            mesh: Mesh::new(gpu),
            slots: Slots::new(gpu),
            loading: default(),
            requested: Vec::new(),
            baker: default(),
            loads: 0,
            setback: default(),
        }
    }
}

/// One walk down the quadtrees.
struct Selection<'a> {
    relief: &'a Relief,
    pages: &'a HashMap<Window, Arc<Page>>,
    view: &'a View,
    tolerance_px: f64,
    casts_shadows: bool,
    shows_sides: bool,
    patches: Vec<Chosen<'a>>,
    used: Vec<Window>,
    wanted: Vec<Window>,
}

impl<'a> Selection<'a> {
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
        let area = Bounds::of(
            corners
                .map(|corner| dem.frame_from_lattice.transform_point2(first.as_dvec2() + corner * f64::from(stride))),
        );
        let bounds =
            Box3 { min: area.min.extend(node.range_m[0].into()), max: area.max.extend(node.range_m[1].into()) };
        let with_walls = || Box3 { min: bounds.min.with_z(self.relief.base_m(view)), ..bounds };
        let is_seen = view.sees(bounds, 2.0 * self.tolerance_px)
            || (self.shows_sides && self.relief.has_walls_in(samples) && view.sees(with_walls(), 0.0));
        if !is_seen && !self.casts_shadows {
            return;
        }
        let distance_m = view.distance_m(view.eye, bounds).max(0.05);
        let pixels_per_m = view.focal_px / distance_m;
        let wants_page = is_seen
            && stride > 1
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
        let tolerance_px = self.tolerance_px * if is_seen { 1.0 } else { UNSEEN_TOLERANCE };
        let excess = f64::from(node.error_m) * view.exaggeration * pixels_per_m / tolerance_px;
        if patch.level > FINEST_LEVEL && (excess > 1.0 || (wants_page && patch.level > PAGE_LEVEL)) {
            let morph = ((excess as f32 - 1.0) / (ERROR_RATIO - 1.0)).clamp(0.0, 1.0);
            patch
                .children()
                .into_iter()
                .for_each(|child| self.visit(page, child, if wants_page { 1.0 } else { morph }));
        } else {
            self.patches.push(Chosen { page, patch, bounds, distance_m, morph, is_seen });
        }
    }
}

/// The pages that the cameras draw, and those that they lack.
#[derive(Default)]
struct PageUse {
    used: Vec<Window>,
    wanted: Vec<Window>,
}

impl PatchCache {
    /// The patches of each of `views`.
    fn select(
        &mut self,
        views: &[&View],
        settings: &DrapeSettings,
        style: &TerrainStyle,
        casts_shadows: bool,
        gpu: &Gpu,
    ) -> (Vec<Patches>, PageUse) {
        let relief = &*self.relief;
        let pages = relief.pages.read().unwrap_or_else(PoisonError::into_inner);
        let walk = |view, tolerance_px| {
            let (patches, used, wanted) = default();
            let shows_sides = relief.shows_sides(view, style);
            let mut selection = Selection {
                relief,
                pages: &pages,
                view,
                tolerance_px,
                casts_shadows,
                shows_sides,
                patches,
                used,
                wanted,
            };
            selection.visit(&relief.overview, relief.overview.field.root(), 1.0);
            selection
        };
        let mut tolerance_px = f64::from(settings.terrain_error_px.max(0.1));
        let selections = loop {
            let selections: Vec<_> = views.iter().map(|view| walk(view, tolerance_px)).collect();
            let count: usize = selections.iter().map(|selection| selection.patches.len()).sum();
            if count <= Slots::most(gpu) || tolerance_px > 1e6 {
                break selections;
            }
            tolerance_px *= 1.5;
        };
        let all = selections.iter().flat_map(|selection| &selection.patches);
        self.slots.reserve(gpu, all.map(|chosen| (chosen.page.field.window, chosen.patch)));

        let (mut draws, mut page_use) = (Vec::new(), PageUse::default());
        for Selection { view, mut patches, used, wanted, .. } in selections {
            // Near to far within each page, so that hidden ground fails the depth test before it is shaded.
            let group = |chosen: &Chosen| {
                let Window { first, stride } = chosen.page.field.window;
                (!chosen.is_seen, stride, first.to_array())
            };
            patches.sort_unstable_by(|a, b| group(a).cmp(&group(b)).then(a.distance_m.total_cmp(&b.distance_m)));
            let slots: Vec<_> =
                patches.iter().map(|chosen| self.slots.slot(gpu, &chosen.page.field, chosen.patch)).collect();
            let placed: Vec<_> = patches.into_iter().zip(slots).collect();
            draws.push(Patches::new(relief, &self.mesh, &self.slots.buffer, &placed, view, style));
            page_use.used.extend(used);
            page_use.wanted.extend(wanted);
        }
        (draws, page_use)
    }

    fn bake_pages(&mut self, used: &[Window], needs: Needs, gpu: &Gpu, activity: &mut Activity) {
        let pages = self.relief.pages.read().unwrap_or_else(PoisonError::into_inner);
        let drawn = pages.iter().filter(|(window, _)| used.contains(window)).map(|(_, page)| page);
        self.baker.run(&self.relief, drawn.chain([&self.relief.overview]).cloned().collect(), needs, gpu, activity);
    }

    fn ground_light(&self) -> Option<GroundLight> {
        let overview = &self.relief.overview;
        let uv_from_map = overview.uv_from_lattice() * self.relief.lattice_from_frame;
        Some(GroundLight { texture: overview.baked().light?, uv_from_map })
    }

    /// Reads the coarsest of the wanted pages in the background.
    fn load_pages(&mut self, PageUse { used, mut wanted }: PageUse, needs: Needs, gpu: &Gpu, activity: &mut Activity) {
        wanted.extend(self.relief.asked_for.lock().unwrap_or_else(PoisonError::into_inner).take());
        if self.setback.is_resting() || (wanted.is_empty() && !self.loading.is_running()) {
            return;
        }
        let mut listed = HashSet::new();
        wanted.retain(|&window| listed.insert(window));
        wanted.sort_by_key(|window| std::cmp::Reverse(window.stride));
        wanted.truncate(PAGES_PER_LOAD);
        let (source, gpu) = (self.relief.clone(), gpu.clone());
        let load = move |(_, windows): (u64, Vec<Window>)| {
            source.prepare_to_bake(needs);
            side_by_side(windows, |window| source.load(window, needs, &gpu))
        };
        // While a load runs, the wanted pages are mostly the ones that it brings.
        if !self.loading.is_running() {
            self.requested = wanted;
        }
        let Some(loaded) = self.loading.run(activity, "Reading the DEM", (self.loads, self.requested.clone()), load)
        else {
            return;
        };
        self.setback.record(activity, loaded.iter().find_map(|page| page.as_ref().err()));
        let mut pages = self.relief.pages.write().unwrap_or_else(PoisonError::into_inner);
        if pages.len() > MOST_PAGES {
            pages.retain(|window, _| used.contains(window));
        }
        pages.extend(loaded.into_iter().flatten().map(|page| (page.field.window, Arc::new(page))));
        self.loads += 1;
    }
}

pub fn select_patches(
    mut terrains: Query<(
        &mut PreparedTerrain,
        &TerrainStyle,
        &mut Legend,
        &InheritedVisibility,
        Option<&RenderLayers>,
    )>,
    mut cameras: Query<(&View, &mut ViewGround, &mut TerrainDraws, &mut ViewShadows)>,
    settings: Res<DrapeSettings>,
    lighting: Res<Lighting>,
    cover: Res<ThematicCover>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (_, mut ground, mut draws, mut shadows) in &mut cameras {
        (*ground, *draws, shadows.of_ground) = default();
    }
    let Some((prepared, style, mut legend, visibility, layers)) = terrains.iter_mut().next() else { return };
    let PreparedTerrain { heights: Some(heights), patches, .. } = prepared.into_inner() else { return };
    let showing: Vec<_> =
        cameras.iter_mut().filter(|(view, ..)| view.is_active && view.shows(visibility, layers)).collect();
    let Some(cache) = patches else {
        let bounds = heights.enclose(heights.extent());
        return showing.into_iter().for_each(|(_, mut ground, ..)| *ground = ViewGround::External(bounds));
    };
    let style = style.resolved(cover.0);
    legend.set_if_neq(style.colours.legend(&cache.relief.palette));
    let views: Vec<_> = showing.iter().map(|&(view, ..)| view).collect();
    let (all_patches, page_use) =
        cache.select(&views, &settings, &style, lighting.casts_shadows && !settings.plain, &gpu);
    let Some(first) = views.first() else { return };
    let needs = Needs {
        sun_bearing: first.has_own_shadows().then(|| first.sun.bearing()),
        has_contours: style.contours_m.is_some() && !first.is_plain,
    };
    for ((_, mut ground, mut draws, mut shadows), patches) in showing.into_iter().zip(all_patches) {
        shadows.of_ground = cache.ground_light();
        (*ground, *draws) = (ViewGround::Dem, TerrainDraws(Some(Arc::new(patches))));
    }
    cache.bake_pages(&page_use.used, needs, &gpu, &mut activity);
    cache.load_pages(page_use, needs, &gpu, &mut activity);
}
