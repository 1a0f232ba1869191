//! Draws the chosen patches, then the sky behind them.

use std::ops::Range;
use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use bevy::render::renderer::RenderContext;
use bytemuck::{Pod, Zeroable};
use drape_shaders::TERRAIN;
use drape_view::{DrapeSettings, Gpu, PipelineSpec, View, ViewPassParam};
use wgpu::{BindingResource, BufferUsages, CompareFunction, TextureFormat};

use crate::field::{FINEST_LEVEL, Patch, QUADS};
use crate::relief::{Page, Relief};

/// The GPU counts the lattice in these parts of a step.
const PARTS: f64 = (1 << -FINEST_LEVEL) as f64;

/// `Terrain` in `terrain.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TerrainUniform {
    metres_from_lattice: [f32; 4],
    footprint: [[i32; 2]; 2],
    eye_lattice: [i32; 2],
    eye_rest_m: [f32; 2],
    sun: [f32; 3],
    slope_scale: f32,
    uv_from_lattice: [[f32; 2]; 2],
    tint_m: [f32; 2],
    is_mirrored: u32,
    alignment: u32,
    ramp: [f32; 2],
    padding: [u32; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Instance {
    first: [i32; 2],
    step: i32,
    slot: u32,
    morph: f32,
}

const _: () = assert!(size_of::<TerrainUniform>() == 112 && size_of::<Instance>() == 20);
const INSTANCE: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 20,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Sint32x4, 1 => Float32],
};

/// What all patches share.
#[derive(Clone)]
pub struct Mesh {
    indices: wgpu::Buffer,
    sampler: wgpu::Sampler,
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
        }
    }
}

struct Draws {
    mesh: Mesh,
    heights: wgpu::Buffer,
    instances: Vec<Instance>,
    pages: Vec<(TerrainUniform, wgpu::TextureView, Range<u32>)>,
    is_in_ocean: bool,
    plain: bool,
}

/// The terrain's draws for this frame.
#[derive(Resource, Clone, Default, ExtractResource)]
pub struct TerrainFrame(Option<Arc<Draws>>);

impl TerrainFrame {
    /// `patches` are sorted by page, and come with their slot and morph.
    pub(crate) fn new(
        relief: &Relief,
        mesh: &Mesh,
        heights: &wgpu::Buffer,
        patches: &[(&Page, Patch, u32, f32)],
        view: &View,
        settings: &DrapeSettings,
    ) -> Self {
        let (dem, palette) = (&relief.dem, &relief.palette);
        let eye_lattice = (relief.lattice_from_frame.transform_point2(view.eye.xy()) * PARTS)
            .round()
            .clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let (azimuth, altitude) = (settings.sun_azimuth_deg.to_radians(), settings.sun_altitude_deg.to_radians());
        let shared = TerrainUniform {
            metres_from_lattice: (dem.frame_from_lattice.matrix2 / PARTS).as_mat2().to_cols_array(),
            footprint: [dem.footprint().min, dem.footprint().max].map(|corner| (corner * PARTS).as_ivec2().into()),
            eye_lattice: eye_lattice.as_ivec2().into(),
            eye_rest_m: (view.eye.xy() - dem.frame_from_lattice.transform_point2(eye_lattice / PARTS)).as_vec2().into(),
            sun: [azimuth.sin() * altitude.cos(), azimuth.cos() * altitude.cos(), altitude.sin()],
            slope_scale: palette.slope_scale(view.exaggeration as f32),
            tint_m: [palette.tint_m[0], (palette.tint_m[1] - palette.tint_m[0]).max(1e-3)],
            is_mirrored: (dem.frame_from_lattice.matrix2.determinant() < 0.0).into(),

            ramp: palette.ramp(),
            ..Zeroable::zeroed()
        };
        let (mut instances, mut pages) = (Vec::with_capacity(patches.len()), Vec::new());
        for group in patches.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
            let (page, start) = (group[0].0, instances.len() as u32);
            let (first, stride) =
                (page.field.window.first.as_dvec2() * PARTS, f64::from(page.field.window.stride) * PARTS);
            instances.extend(group.iter().map(|&(_, patch, slot, morph)| Instance {
                first: (first + patch.area().min * stride).as_ivec2().into(),
                step: (patch.step() * stride) as i32,
                slot,
                morph,
            }));
            let uv_from_lattice =
                [first - stride / 2.0, (page.shading_size.as_dvec2() * stride).recip()].map(|v| v.as_vec2().into());
            pages.push((
                TerrainUniform { uv_from_lattice, ..shared },
                page.shading.clone(),
                start..instances.len() as u32,
            ));
        }
        Self(Some(Arc::new(Draws {
            mesh: mesh.clone(),
            heights: heights.clone(),
            instances,
            pages,
            is_in_ocean: palette.is_in_ocean && view.eye.z > 0.0,
            plain: settings.plain,
        })))
    }

    /// How many triangles the ground has, skirts aside.
    pub fn triangles(&self) -> usize {
        self.0.as_ref().map_or(0, |draws| draws.instances.len() * 2 * (QUADS * QUADS) as usize)
    }
}

pub fn terrain_pass(stage: ViewPassParam, frame: Res<TerrainFrame>, mut context: RenderContext) {
    let Some(draws) = &frame.0 else { return };
    let stage = stage.open();
    let (colour, depth) = (stage.target.get_color_attachment(), stage.depth.get_attachment(wgpu::StoreOp::Store));
    stage.pass(context.command_encoder(), "terrain", &[Some(colour)], Some(depth), |pass| {
        let spec = |vertex, fragment| {
            PipelineSpec::new(TERRAIN, vertex, if draws.plain { "plain_fragment" } else { fragment })
                .target(stage.format, None)
        };
        let ground = PipelineSpec { buffer: Some(INSTANCE), ..spec("patch_vertex", "patch_fragment") };
        let ground = ground.cull(wgpu::Face::Back).depth(TextureFormat::Depth32Float, CompareFunction::Greater, true);
        pass.set_index_buffer(draws.mesh.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.set_vertex_buffer(0, stage.gpu.buffer(BufferUsages::VERTEX, &draws.instances).slice(..));
        for (uniform, shading, instances) in &draws.pages {
            let uniform = stage.gpu.buffer(BufferUsages::UNIFORM, &[*uniform]);
            let shaded =
                [(3, BindingResource::TextureView(shading)), (4, BindingResource::Sampler(&draws.mesh.sampler))];
            let shape = [stage.camera(), (1, uniform.as_entire_binding()), (2, draws.heights.as_entire_binding())];
            stage.prepare(pass, ground.clone(), shape.into_iter().chain(shaded.into_iter().filter(|_| !draws.plain)));
            pass.draw_indexed(0..draws.mesh.indices.size() as u32 / 2, 0, instances.clone());
        }

        let sky =
            spec("whole_view", "sky_fragment").depth(TextureFormat::Depth32Float, CompareFunction::GreaterEqual, false);
        stage.prepare(pass, sky.switch("IS_IN_OCEAN", draws.is_in_ocean), (!draws.plain).then(|| stage.camera()));
        pass.draw(0..3, 0..1);
    });
}
