//! The terrain's work in each frame: it hands every camera its patches, and keeps their pages loaded and baked.

use std::sync::{Arc, PoisonError};

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, Gpu, View};
use drape_style::Legend;

use crate::baking::{Baker, Needs};
use crate::draws::{Chosen, Mesh, Patches, TerrainDraws};
use crate::heights::Surface;
use crate::loading::{Loader, PageUse};
use crate::quadtree::Window;
use crate::select::Selection;
use crate::style::ColourScheme;
use crate::vertex_cache::Slots;
use crate::{
    GroundLight, PreferGreyTerrain, PreparedTerrain, TerrainShadows, TerrainStyle, ViewGround, ViewGroundLight,
};

/// What a terrain keeps from frame to frame.
pub struct PatchCache {
    pub surface: Arc<Surface>,
    mesh: Mesh,
    slots: Slots,
    loader: Loader,
    baker: Baker,
}

impl PatchCache {
    pub fn new(surface: Arc<Surface>, gpu: &Gpu) -> Self {
        Self { surface, mesh: Mesh::new(gpu), slots: Slots::new(gpu), loader: default(), baker: default() }
    }

    /// The patches of each of `views`.
    fn select(
        &mut self,
        views: &[&View],
        settings: &DrapeSettings,
        style: &TerrainStyle,
        casts_shadows: bool,
        gpu: &Gpu,
    ) -> (Vec<Patches>, PageUse) {
        let surface = &*self.surface;
        let relief = &*surface.relief;
        let pages = relief.pages.read().unwrap_or_else(PoisonError::into_inner);
        let walk = |view, tolerance_px| Selection::new(surface, &pages, view, style, tolerance_px, casts_shadows);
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
        let pages = self.surface.relief.pages.read().unwrap_or_else(PoisonError::into_inner);
        let drawn = pages.iter().filter(|(window, _)| used.contains(window)).map(|(_, page)| page);
        self.baker.run(
            &self.surface.relief,
            drawn.chain([&self.surface.relief.overview]).cloned().collect(),
            needs,
            gpu,
            activity,
        );
    }

    fn ground_light(&self) -> Option<GroundLight> {
        let overview = &self.surface.relief.overview;
        let uv_from_map = overview.uv_from_lattice() * self.surface.relief.lattice_from_frame;
        Some(GroundLight { texture: overview.baked().light?, uv_from_map })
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
    mut cameras: Query<(&View, &mut ViewGround, &mut TerrainDraws, &mut ViewGroundLight)>,
    settings: Res<DrapeSettings>,
    lighting: Res<TerrainShadows>,
    cover: Res<PreferGreyTerrain>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (_, mut ground, mut draws, mut shadows) in &mut cameras {
        (*ground, *draws, shadows.0) = default();
    }
    let Some((prepared, style, mut legend, visibility, layers)) = terrains.iter_mut().next() else { return };
    let PreparedTerrain { heights: Some(heights), patches, .. } = prepared.into_inner() else { return };
    let showing: Vec<_> =
        cameras.iter_mut().filter(|(view, ..)| view.is_active && view.shows(visibility, layers)).collect();
    let Some(cache) = patches else {
        let bounds = heights.bounding_box(heights.extent());
        for (_, mut ground, ..) in showing {
            *ground = ViewGround::External(bounds);
        }
        return;
    };
    cache.loader.report_read_error(&cache.surface, &mut activity);
    let style = style.resolved(cover.0);
    legend.set_if_neq(style.colours.legend(&cache.surface.relief.palette));
    let views: Vec<_> = showing.iter().map(|&(view, ..)| view).collect();
    let casts_shadows = lighting.casts && !settings.plain;
    let (all_patches, page_use) = cache.select(&views, &settings, &style, casts_shadows, &gpu);
    let Some(first) = views.first() else { return };
    let needs = Needs {
        sun_bearing: first.has_builtin_shadows().then(|| first.sun.bearing()),
        has_contours: style.contours_m.is_some() && !first.is_plain,
    };
    for ((_, mut ground, mut draws, mut shadows), patches) in showing.into_iter().zip(all_patches) {
        shadows.0 = cache.ground_light();
        (*ground, *draws) = (ViewGround::Dem, TerrainDraws(Some(Arc::new(patches))));
    }
    cache.bake_pages(&page_use.used, needs, &gpu, &mut activity);
    cache.loader.run(&mut cache.surface, page_use, needs, &gpu, &mut activity);
}
