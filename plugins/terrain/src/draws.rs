//! The patches of one camera, as the GPU takes them.

use std::ops::Range;
use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bytemuck::{Pod, Zeroable};
use drape_render::{Box3, Gpu, View};
use drape_style::TerrainColours;
use wgpu::BufferUsages;

use crate::baking::Baked;
use crate::paged_dem::{Page, Relief};
use crate::quadtree::{FINEST_LEVEL, Patch, QUADS};
use crate::sides::Wall;
use crate::style::{ColourScheme, TerrainStyle};

/// The GPU counts the lattice in these parts of a step.
const PARTS: f64 = (1 << -FINEST_LEVEL) as f64;

/// A sea that is no deeper than this never gets the darkest blue.
const SHALLOW_M: f32 = 200.0;

/// `Terrain` in `terrain.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TerrainUniform {
    metres_from_lattice: [f32; 4],
    footprint: [[i32; 2]; 2],
    eye_lattice: [i32; 2],
    eye_rest_m: [f32; 2],
    uv_from_lattice: [[f32; 2]; 2],
    tint_m: [f32; 2],
    is_mirrored: u32,
    slope_scale: f32,
    ramp: [f32; 2],
    usual_slope: f32,
    steep_rad: f32,
    stops: [[f32; 4]; 5],
    cut_from_uv: [[f32; 2]; 2],
    texels: [f32; 2],
    contours_m: f32,
    base_m: f32,
    deepest_m: f32,
    texel_m: f32,
    eye_uv: [f32; 2],
    uv_from_metres: [f32; 4],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Instance {
    first: [i32; 2],
    step: i32,
    slot: u32,
    morph: f32,
}

const _: () = assert!(size_of::<TerrainUniform>() == 240 && size_of::<Instance>() == 20);
pub const INSTANCE: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 20,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Sint32x4, 1 => Float32],
};

/// What all patches share.
#[derive(Clone)]
pub struct Mesh {
    pub indices: wgpu::Buffer,
    pub sampler: wgpu::Sampler,
    /// Stands in for a texture that a switch leaves unread.
    pub blank: wgpu::TextureView,
}

impl Mesh {
    pub fn new(gpu: &Gpu) -> Self {
        const SIDE: u16 = QUADS as u16 + 2;
        let is_rim = |i: u16| i == 0 || i == SIDE - 1;
        let quads = (0..SIDE).flat_map(|y| (0..SIDE).map(move |x| (x, y))).filter(|&(x, y)| !(is_rim(x) && is_rim(y)));
        let indices: Vec<u16> =
            quads.flat_map(|(x, y)| [0, 1, 33, 0, 33, 32].map(|offset| y * 32 + x + offset)).collect();
        Self {
            indices: gpu.buffer(BufferUsages::INDEX, &indices),
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Linear),
            blank: gpu.mipmapped_texture(UVec2::ONE, &[[0]]),
        }
    }
}

impl TerrainUniform {
    fn new(relief: &Relief, view: &View, style: &TerrainStyle) -> Self {
        let (dem, palette) = (&relief.dem, &relief.palette);
        let eye_lattice = (relief.lattice_from_frame.transform_point2(view.eye.xy()) * PARTS)
            .round()
            .clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let exaggeration = view.exaggeration as f32;
        Self {
            metres_from_lattice: (dem.frame_from_lattice.matrix2 / PARTS).as_mat2().to_cols_array(),
            footprint: [dem.footprint().min, dem.footprint().max].map(|corner| (corner * PARTS).as_ivec2().into()),
            eye_lattice: eye_lattice.as_ivec2().into(),
            eye_rest_m: (view.eye.xy() - dem.frame_from_lattice.transform_point2(eye_lattice / PARTS)).as_vec2().into(),
            slope_scale: if view.is_lit {
                palette.usual_slope * exaggeration
            } else {
                palette.slope_scale(exaggeration)
            },
            tint_m: [palette.tint_m[0], (palette.tint_m[1] - palette.tint_m[0]).max(1e-3)],
            is_mirrored: (dem.frame_from_lattice.matrix2.determinant() < 0.0).into(),
            ramp: if let TerrainColours::Height(_) = style.colours { [0.0, 1.0] } else { palette.ramp() },
            usual_slope: palette.usual_slope,
            steep_rad: palette.steep_deg().to_radians(),
            stops: style.colours.stops().map(|stop| stop.to_f32_array()),
            contours_m: style.contours_m.unwrap_or(1.0) as f32,
            base_m: relief.base_m(view) as f32,
            deepest_m: (-dem.range_m[0]).max(SHALLOW_M),
            ..Zeroable::zeroed()
        }
    }

    fn for_page(self, relief: &Relief, page: &Page, view: &View) -> Self {
        let (texels, uv_from_lattice) = (page.shading_size.as_dvec2(), page.uv_from_lattice());
        let uv_per_step = uv_from_lattice.transform_vector2(DVec2::ONE);
        let (overview_from_own, mask) = (relief.overview_from(page), relief.dem.overview.size.as_dvec2());
        let cut_at = |uv: DVec2| (overview_from_own.transform_point2(uv * texels - 0.5) + 0.5) / mask;
        let uv_from_map = uv_from_lattice * relief.lattice_from_frame;
        let pair = |vectors: [DVec2; 2]| vectors.map(|vector| vector.as_vec2().into());
        Self {
            uv_from_lattice: pair([-uv_from_lattice.translation / uv_per_step * PARTS, uv_per_step / PARTS]),
            cut_from_uv: pair([cut_at(DVec2::ZERO), cut_at(DVec2::ONE) - cut_at(DVec2::ZERO)]),
            texels: texels.as_vec2().into(),
            texel_m: (relief.dem.cell_m().min_element() * f64::from(page.field.window.stride)) as f32,
            eye_uv: uv_from_map.transform_point2(view.eye.xy()).as_vec2().into(),
            uv_from_metres: uv_from_map.matrix2.as_mat2().to_cols_array(),
            ..self
        }
    }
}

/// A patch that a camera has chosen.
pub struct Chosen<'a> {
    pub page: &'a Page,
    pub patch: Patch,
    pub bounds: Box3,
    pub distance_m: f64,
    /// How far it has changed from its parent's shape to its own.
    pub morph: f32,
    /// If not, it only casts a shadow.
    pub is_seen: bool,
}

impl Chosen<'_> {
    fn instance(&self, slot: u32) -> Instance {
        let window = self.page.field.window;
        let (first, stride) = (window.first.as_dvec2() * PARTS, f64::from(window.stride) * PARTS);
        Instance {
            first: (first + self.patch.area().min * stride).as_ivec2().into(),
            step: (self.patch.step() * stride) as i32,
            slot,
            morph: self.morph,
        }
    }
}

/// The patches in view that one texture shades.
pub struct PageDraw {
    pub uniform: TerrainUniform,
    pub shading: wgpu::TextureView,
    pub baked: Baked,
    pub instances: Range<u32>,
}

pub struct Patches {
    pub mesh: Mesh,
    pub heights: wgpu::Buffer,
    pub uniform: TerrainUniform,
    /// Those in view, page by page, and then those that only cast shadows.
    pub instances: Vec<Instance>,
    /// One for each instance.
    pub bounds: Vec<Box3>,
    pub pages: Vec<PageDraw>,
    pub is_in_ocean: bool,
    pub colours: TerrainColours,
    /// The mask of what is cut away.
    pub cutout: Option<wgpu::TextureView>,
    pub walls: Vec<Wall>,
}

impl Patches {
    /// `chosen` has those in view first, sorted by page, and each with its slot in `heights`.
    pub fn new(
        relief: &Relief,
        mesh: &Mesh,
        heights: &wgpu::Buffer,
        chosen: &[(Chosen, u32)],
        view: &View,
        style: &TerrainStyle,
    ) -> Self {
        let uniform = TerrainUniform::new(relief, view, style);
        let seen = &chosen[..chosen.partition_point(|(patch, _)| patch.is_seen)];
        let (mut pages, mut end) = (Vec::new(), 0);
        for group in seen.chunk_by(|(a, _), (b, _)| std::ptr::eq(a.page, b.page)) {
            let (Chosen { page, .. }, _) = group[0];
            let instances = end..end + group.len() as u32;
            end = instances.end;
            pages.push(PageDraw {
                uniform: uniform.for_page(relief, page, view),
                shading: page.shading.clone(),
                baked: page.baked(),
                instances,
            });
        }
        let mut walls = Vec::new();
        for (patch, slot) in seen.iter().filter(|_| relief.shows_sides(view, style)) {
            relief.add_walls(patch, patch.instance(*slot), &mut walls);
        }
        Self {
            mesh: mesh.clone(),
            heights: heights.clone(),
            uniform: uniform.for_page(relief, &relief.overview, view),
            instances: chosen.iter().map(|(patch, slot)| patch.instance(*slot)).collect(),
            bounds: chosen.iter().map(|(patch, _)| patch.bounds).collect(),
            pages,
            walls,
            colours: style.colours,
            cutout: relief.cutout.as_ref().map(|cutout| cutout.mask.clone()),
            is_in_ocean: relief.palette.is_in_ocean && view.eye.z > 0.0,
        }
    }
}

/// What one camera draws of the terrain in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct TerrainDraws(pub(crate) Option<Arc<Patches>>);

impl TerrainDraws {
    /// How many triangles the ground in view has, skirts aside.
    pub fn triangles(&self) -> usize {
        let patches = self.0.iter().flat_map(|patches| &patches.pages).map(|page| page.instances.len());
        patches.sum::<usize>() * 2 * (QUADS * QUADS) as usize
    }
}
