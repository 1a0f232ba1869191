//! The patches of one camera, in the form that the passes draw.

use std::ops::Range;
use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bytemuck::{Pod, Zeroable};
use drape_render::{Box3, View};
use drape_style::TerrainColours;

use crate::colours::colour_stops;
use crate::page::{BakedTextures, Page};
use crate::paged_dem::PagedDem;
use crate::patch::{PatchInstance, PatchMesh, SelectedPatch, UNITS_PER_STEP};
use crate::quadtree::PATCH_QUADS;
use crate::sides::Wall;
use crate::style::TerrainStyle;

/// A sea that is shallower than this never gets the darkest blue.
const MIN_DEEP_SEA_M: f32 = 200.0;

/// `Terrain` in `terrain.wgsl`, which documents the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TerrainUniform {
    metres_from_lattice: [f32; 4],
    footprint: [[i32; 2]; 2],
    eye_lattice: [i32; 2],
    eye_remainder_m: [f32; 2],
    uv_from_lattice: [[f32; 2]; 2],
    tint_start_m: f32,
    tint_span_m: f32,
    is_mirrored: u32,
    shading_slope_scale: f32,
    ramp_range: [f32; 2],
    mean_slope: f32,
    max_slope_rad: f32,
    colour_stops: [[f32; 4]; 5],
    cutout_from_uv: [[f32; 2]; 2],
    texture_size: [f32; 2],
    contour_interval_m: f32,
    base_m: f32,
    max_sea_depth_m: f32,
    texel_m: f32,
    eye_uv: [f32; 2],
    uv_from_metres: [f32; 4],
}

const _: () = assert!(size_of::<TerrainUniform>() == 240);

impl TerrainUniform {
    /// Fills in what all pages share. The rest is left to [`TerrainUniform::for_page`].
    fn new(terrain: &PagedDem, view: &View, style: &TerrainStyle) -> Self {
        let dem = &terrain.dem;
        let palette = &terrain.shading.palette;
        let eye_lattice = (terrain.lattice_from_map.transform_point2(view.eye.xy()) * UNITS_PER_STEP)
            .round()
            .clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let rounded_eye = dem.frame_from_lattice.transform_point2(eye_lattice / UNITS_PER_STEP);
        let footprint = [dem.footprint().min, dem.footprint().max];

        // The app's lights get the true normals.
        let exaggeration = view.exaggeration as f32;
        let shading_slope_scale =
            if view.is_lit { palette.mean_slope * exaggeration } else { palette.shading_slope_scale(exaggeration) };
        let ramp_range = match style.colours {
            TerrainColours::Height(_) => [0.0, 1.0],
            _ => palette.natural_ramp_range(),
        };
        let [tint_start_m, tint_end_m] = palette.tint_range_m;

        Self {
            metres_from_lattice: (dem.frame_from_lattice.matrix2 / UNITS_PER_STEP).as_mat2().to_cols_array(),
            footprint: footprint.map(|corner| (corner * UNITS_PER_STEP).as_ivec2().into()),
            eye_lattice: eye_lattice.as_ivec2().into(),
            eye_remainder_m: (view.eye.xy() - rounded_eye).as_vec2().into(),
            tint_start_m,
            tint_span_m: (tint_end_m - tint_start_m).max(1e-3),
            is_mirrored: (dem.frame_from_lattice.matrix2.determinant() < 0.0).into(),
            shading_slope_scale,
            ramp_range,
            mean_slope: palette.mean_slope,
            max_slope_rad: palette.max_slope_deg().to_radians(),
            colour_stops: colour_stops(style.colours).map(|stop| stop.to_f32_array()),
            contour_interval_m: style.contours_m.unwrap_or(1.0) as f32,
            base_m: terrain.base_m(view) as f32,
            max_sea_depth_m: (-dem.range_m[0]).max(MIN_DEEP_SEA_M),
            ..Zeroable::zeroed()
        }
    }

    /// Fills in the mappings to the textures of one page.
    fn for_page(self, terrain: &PagedDem, page: &Page, view: &View) -> Self {
        let texture_size = page.texture_size.as_dvec2();
        let uv_from_lattice = page.uv_from_lattice();
        let uv_from_map = uv_from_lattice * terrain.lattice_from_map;
        let uv_per_step = uv_from_lattice.transform_vector2(DVec2::ONE);
        let texture_origin = -uv_from_lattice.translation / uv_per_step * UNITS_PER_STEP;

        let overview_from_page = terrain.overview_from_page(page);
        let cutout_size = terrain.dem.overview.size.as_dvec2();
        let cutout_uv = |uv: DVec2| (overview_from_page.transform_point2(uv * texture_size - 0.5) + 0.5) / cutout_size;
        let cutout_offset = cutout_uv(DVec2::ZERO);
        let cutout_scale = cutout_uv(DVec2::ONE) - cutout_offset;

        let to_array = |vector: DVec2| vector.as_vec2().to_array();
        Self {
            uv_from_lattice: [texture_origin, uv_per_step / UNITS_PER_STEP].map(to_array),
            cutout_from_uv: [cutout_offset, cutout_scale].map(to_array),
            texture_size: to_array(texture_size),
            texel_m: (terrain.dem.cell_m().min_element() * f64::from(page.key().stride)) as f32,
            eye_uv: to_array(uv_from_map.transform_point2(view.eye.xy())),
            uv_from_metres: uv_from_map.matrix2.as_mat2().to_cols_array(),
            ..self
        }
    }
}

/// The visible patches of one page, which make one instanced draw.
pub struct PageDraw {
    pub uniform: TerrainUniform,
    pub shading: wgpu::TextureView,
    pub baked: BakedTextures,
    /// The range of [`DrawList::instances`].
    pub instances: Range<u32>,
}

/// Everything that the passes need to draw the DEM for one camera.
pub struct DrawList {
    pub mesh: PatchMesh,
    /// The buffer of the vertex cache.
    pub patch_heights: wgpu::Buffer,
    /// The overview's uniform, for the draws that do not go page by page.
    pub uniform: TerrainUniform,
    /// The visible patches, page by page, and then those that only cast shadows.
    pub instances: Vec<PatchInstance>,
    /// The bounding box of each instance.
    pub bounds: Vec<Box3>,
    pub pages: Vec<PageDraw>,
    pub walls: Vec<Wall>,
    pub colours: TerrainColours,
    /// The mask of what is cut away.
    pub cutout: Option<wgpu::TextureView>,
    /// Whether the sea is drawn out to the horizon.
    pub shows_ocean: bool,
}

impl DrawList {
    /// `patches` must have the visible ones first, grouped by page. `instances` has one item for each of them.
    pub fn new(
        terrain: &PagedDem,
        mesh: &PatchMesh,
        patch_heights: &wgpu::Buffer,
        patches: &[SelectedPatch],
        instances: Vec<PatchInstance>,
        view: &View,
        style: &TerrainStyle,
    ) -> Self {
        let uniform = TerrainUniform::new(terrain, view, style);
        let visible = &patches[..patches.partition_point(|patch| patch.is_visible)];

        let mut pages = Vec::new();
        let mut start = 0;
        for group in visible.chunk_by(|a, b| std::ptr::eq(a.page, b.page)) {
            let page = group[0].page;
            let end = start + group.len() as u32;
            pages.push(PageDraw {
                uniform: uniform.for_page(terrain, page, view),
                shading: page.shading.clone(),
                baked: page.baked.read().clone(),
                instances: start..end,
            });
            start = end;
        }

        let mut walls = Vec::new();
        if terrain.shows_sides(view, style) {
            for (patch, &instance) in visible.iter().zip(&instances) {
                terrain.add_walls(patch, instance, &mut walls);
            }
        }

        Self {
            mesh: mesh.clone(),
            patch_heights: patch_heights.clone(),
            uniform: uniform.for_page(terrain, &terrain.overview, view),
            instances,
            bounds: patches.iter().map(|patch| patch.bounds).collect(),
            pages,
            walls,
            colours: style.colours,
            cutout: terrain.cutout.as_ref().map(|cutout| cutout.mask.clone()),
            shows_ocean: terrain.shading.palette.is_in_ocean && view.eye.z > 0.0,
        }
    }
}

/// What one camera draws of the DEM in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct TerrainDraws(pub(crate) Option<Arc<DrawList>>);

impl TerrainDraws {
    /// The number of triangles of the visible patches, not counting their skirts.
    pub fn triangles(&self) -> usize {
        let Some(list) = &self.0 else { return 0 };
        let patch_count: usize = list.pages.iter().map(|page| page.instances.len()).sum();
        patch_count * 2 * (PATCH_QUADS * PATCH_QUADS) as usize
    }
}
