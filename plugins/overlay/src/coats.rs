//! Lists what a frame draws, from the bottom up.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use drape_lod::{Layer, Level, Levels, Thresholds};
use drape_view::{Box3, DrapeSettings, Gpu, Ground, Inspection, OverlayMethod, View};
use wgpu::BufferUsages;

use crate::build::{GpuLayer, MethodData, PreparedLayer};
use crate::deferred::{Deferred, Search};
use crate::extras::{Highlight, HighlightMesh, ImageTexture, Imagery};
use crate::hybrid::Hybrid;
use crate::lattice::{Lattice, LayerUniform};
use crate::records::Draws;
use crate::style::Paint;
use crate::texture::GroundTexture;
use crate::{STYLES_PER_PASS, Style, Width};

/// Polygons of one colour, and the pixels that they can cover.
pub struct Stencilled {
    pub colour: [u8; 4],
    pub area: URect,
    pub draws: Draws,
}

/// How the near part of a fill is found.
pub enum Near {
    Volumes(Vec<Stencilled>),
    Search(Search),
}

/// What is drawn for each segment.
#[derive(Clone, Copy)]
pub enum Mesh {
    Volume,
    Silhouette,
    Ribbon,
}

/// How the pixels of strokes are found.
#[derive(Clone)]
pub enum Marks {
    /// By [`Level`].
    Meshes(Arc<[Draws; 3]>, [Mesh; 3]),
    Search(Search),
}

pub enum Kind {
    Fill {
        near: Option<Near>,
        far: Option<wgpu::TextureView>,
    },
    Stroke {
        marks: Marks,
        paints: wgpu::Buffer,
        is_dashed: bool,
    },
    Markers {
        draws: Draws,
        paints: wgpu::Buffer,
    },
    Cells {
        draws: Draws,
        paints: wgpu::Buffer,
    },
    StrokeWires {
        draws: Arc<[Draws; 3]>,
        paints: wgpu::Buffer,
    },
    FillWires(Vec<Draws>),
    /// The work of some searches, added up.
    Heat(Vec<(LayerUniform, Search, Option<wgpu::Buffer>)>),
}

/// One thing that is laid over the scene in one step.
pub struct Coat {
    pub kind: Kind,
    pub uniform: LayerUniform,
    /// The pixels that it can touch.
    pub area: URect,
}

/// What the overlay draws this frame.
#[derive(Resource, Clone, Default, ExtractResource)]
pub struct OverlayFrame {
    pub(crate) coats: Arc<[Coat]>,
    /// How many of the map's vertices are drawn as meshes or markers.
    pub vertices: usize,
    /// How much GPU memory the layers hold.
    pub bytes: u64,
}

struct Painter<'a> {
    gpu: &'a Gpu,
    view: &'a View,
    thresholds: &'a Thresholds,
    inspection: &'a Inspection,
    coats: Vec<Coat>,
    /// Aids for inspection, which go over all layers.
    aids: Vec<Coat>,
    heat: Vec<(LayerUniform, Search, Option<wgpu::Buffer>)>,
    vertices: usize,
}

impl Painter<'_> {
    fn area(&self, bounds: Box3, margin_px: f64) -> URect {
        self.view.cover(bounds, margin_px * self.view.pixel_scale + self.view.ground_error_px + 2.0)
    }

    fn whole(&self) -> URect {
        URect { min: UVec2::ZERO, max: self.view.size_px.as_uvec2() }
    }

    fn layer(&mut self, built: &GpuLayer, levels: &Levels, style: &Style) {
        let (resources, inspection) = (&built.resources, self.inspection);
        let uniform = LayerUniform { opacity: opacity(style), ..resources.lattice.uniform(self.view, inspection.lens) };
        match &built.form {
            MethodData::Hybrid(hybrid) => self.hybrid(built, hybrid, levels, uniform),
            MethodData::Deferred(deferred) => self.deferred(built, deferred, uniform.opacity),
        }
        let (draws, paints) = (Draws::all(&resources.markers), resources.marker_paints.clone());
        if !draws.is_empty() {
            self.vertices += draws.count();
            self.coats.push(Coat { kind: Kind::Markers { draws, paints }, uniform, area: self.whole() });
        }
        let Some(pieces) = &built.pieces else { return };
        let seen =
            || pieces.originals(|block| levels.get(block as usize).is_some_and(|own| own.level != Level::Invisible));
        let table = |colour: Srgba, width: Width| {
            self.gpu.buffer(BufferUsages::STORAGE, &[Paint::new(colour, width); STYLES_PER_PASS as usize])
        };
        let (uniform, area) = (LayerUniform { opacity: 1.0, ..uniform }, self.whole());
        if inspection.cells {
            let paints = table(Srgba::WHITE, Width::Metres(2.0 * self.thresholds.epsilon_m));
            self.coats.insert(0, Coat { kind: Kind::Cells { draws: seen(), paints }, uniform, area });
        }
        if inspection.original {
            let marks = Marks::Meshes(Arc::new([seen(), default(), default()]), [Mesh::Volume; 3]);
            let paints = table(Srgba::rgb(0.9, 0.0, 0.5), Width::Pixels(1.0));
            self.aids.push(Coat { kind: Kind::Stroke { marks, paints, is_dashed: false }, uniform, area });
        }
    }

    fn hybrid(&mut self, built: &GpuLayer, hybrid: &Hybrid, levels: &Levels, mut uniform: LayerUniform) {
        let (GpuLayer { input, resources, .. }, view) = (built, self.view);
        let [full_m, far_m] = match input.epsilon_m {
            Some(_) => [self.thresholds.near_m, self.thresholds.far_m],
            None => [1e30; 2],
        };
        (uniform.full_m, uniform.far_m, uniform.heights_m) = (full_m as f32, far_m as f32, hybrid.heights_m());
        if self.inspection.tint {
            uniform.tint = 0;
        }
        let batches = || hybrid.fill_draws(input, levels, view, far_m, self.inspection.lens).into_iter();
        let stencilled: Vec<_> = batches()
            .map(|batch| Stencilled {
                colour: resources.styled.fills.paints[usize::from(batch.paint)].colour,
                area: self.area(batch.bounds, 0.0),
                draws: batch.draws,
            })
            .collect();
        self.vertices += stencilled.iter().map(|batch| batch.draws.count()).sum::<usize>();
        hybrid.far.iter().for_each(|far| far.place(view, &mut uniform));
        let near = (!stencilled.is_empty()).then_some(Near::Volumes(stencilled));
        if near.is_some() || hybrid.far.is_some() {
            let far = hybrid.far.as_ref().map(|far| far.view.clone());
            self.coats.push(Coat { kind: Kind::Fill { near, far }, uniform, area: self.area(resources.bounds, 0.0) });
        }

        let draws = Arc::new(hybrid.stroke_draws(levels));
        self.vertices += draws.iter().map(Draws::count).sum::<usize>();
        if draws.iter().any(|draws| !draws.is_empty()) {
            // A quad on screen has its width in pixels, needs true heights, and must not come close to the eye.
            let has_quads = resources.styled.reach().1 == 0.0 && input.map.ground.is_surveyed();
            let is_distant = full_m > input.map.ground.span_m() / 400.0 && view.lod_eye == view.eye;
            let medium = if is_distant { Mesh::Silhouette } else { Mesh::Volume };
            let meshes = if has_quads { [Mesh::Volume, medium, Mesh::Ribbon] } else { [Mesh::Volume; 3] };
            self.strokes(built, &Marks::Meshes(draws.clone(), meshes), uniform);
        }
        if self.inspection.wireframe {
            let fills = Kind::FillWires(batches().map(|batch| batch.draws).collect());
            let (strokes, area) = (Kind::StrokeWires { draws, paints: resources.stroke_paints.clone() }, self.whole());
            self.aids.extend([fills, strokes].map(|kind| Coat { kind, uniform, area }));
        }
    }

    fn deferred(&mut self, built: &GpuLayer, deferred: &Deferred, opacity: f32) {
        let uniform = LayerUniform { opacity, ..deferred.uniform(self.view, self.inspection.lens) };
        if let Some(search) = &deferred.fills {
            self.heat.push((uniform, search.clone(), None));
            let kind = Kind::Fill { near: Some(Near::Search(search.clone())), far: None };
            self.coats.push(Coat { kind, uniform, area: self.area(built.resources.bounds, 0.0) });
        }
        if let Some(search) = &deferred.strokes {
            self.heat.push((uniform, search.clone(), Some(built.resources.stroke_paints.clone())));
            self.strokes(built, &Marks::Search(search.clone()), uniform);
        }
    }

    /// All casings, and then all strokes, so that lines which meet join up.
    fn strokes(&mut self, GpuLayer { resources, .. }: &GpuLayer, marks: &Marks, uniform: LayerUniform) {
        let (styled, count) = (&resources.styled, resources.styled.strokes.paints.len() as u32);
        let area = self.area(resources.bounds, styled.reach().0);
        let casings = (!styled.casings.is_empty()).then_some((count, false));
        for (tier, is_dashed) in casings.into_iter().chain([(0, styled.is_dashed)]) {
            for first_style in (0..count).step_by(STYLES_PER_PASS as usize) {
                let kind = Kind::Stroke { marks: marks.clone(), paints: resources.stroke_paints.clone(), is_dashed };
                let uniform = LayerUniform { first_style, first_paint: tier + first_style, ..uniform };
                self.coats.push(Coat { kind, uniform, area });
            }
        }
    }

    fn image(&mut self, texture: &GroundTexture, bounds: Box3, style: &Style) {
        let mut uniform = Lattice::over(texture.bounds).uniform(self.view, None);
        (uniform.far_m, uniform.opacity) = (0.0, opacity(style));
        texture.place(self.view, &mut uniform);
        let kind = Kind::Fill { near: None, far: Some(texture.view.clone()) };
        self.coats.push(Coat { kind, uniform, area: self.area(bounds, 0.0) });
    }

    fn sketch(&mut self, sketch: &Highlight, laid: &HighlightMesh) {
        let Some((lattice, records)) = laid.records.as_ref().filter(|laid| laid.1.count > 0) else { return };
        let marks = Marks::Meshes(Arc::new([Draws::all(records), default(), default()]), [Mesh::Volume; 3]);
        for (colour, width_px) in [(Srgba::new(0.0, 0.0, 0.0, 0.7), 5.5), (sketch.colour, 3.0)] {
            let paints = self.gpu.buffer(BufferUsages::STORAGE, &[Paint::new(colour, Width::Pixels(width_px))]);
            let kind = Kind::Stroke { marks: marks.clone(), paints, is_dashed: false };
            self.aids.push(Coat { kind, uniform: lattice.uniform(self.view, None), area: self.whole() });
        }
    }
}

fn opacity(style: &Style) -> f32 {
    style.opacity.map_or(1.0, |opacity| opacity.clamp(0.0, 1.0) as f32)
}

pub fn queue(
    layers: Query<(&Layer, &PreparedLayer, &Levels)>,
    images: Query<(&Imagery, &ImageTexture)>,
    shown: Query<(Entity, &Style, &Visibility)>,
    sketches: Query<(&Highlight, &HighlightMesh)>,
    (gpu, view, ground, thresholds): (Res<Gpu>, Res<View>, Res<Ground>, Res<Thresholds>),
    (settings, inspection): (Res<DrapeSettings>, Res<Inspection>),
    mut frame: ResMut<OverlayFrame>,
) {
    let Some(ground) = ground.0.as_ref().filter(|_| settings.overlay != OverlayMethod::None) else {
        *frame = default();
        return;
    };
    let order =
        |entity| layers.get(entity).map(|layer| layer.0.order).or(images.get(entity).map(|image| image.0.order));
    let mut shown: Vec<_> = shown.iter().filter(|item| item.2 != Visibility::Hidden).collect();
    shown.sort_by_key(|item| (order(item.0).ok(), item.0.index()));
    let mut painter = Painter {
        gpu: &gpu,
        view: &view,
        thresholds: &thresholds,
        inspection: &inspection,
        coats: Vec::new(),
        aids: Vec::new(),
        heat: Vec::new(),
        vertices: 0,
    };
    for (entity, style, _) in shown {
        if let Ok((_, ImageTexture { texture: Some(texture), .. })) = images.get(entity) {
            painter.image(texture, ground.enclose(texture.bounds), style);
        }
        if let Ok((_, PreparedLayer { built: Some(built), .. }, levels)) = layers.get(entity) {
            painter.layer(built, levels, style);
        }
    }
    sketches.iter().for_each(|(sketch, laid)| painter.sketch(sketch, laid));
    let area = painter.whole();
    let Painter { mut coats, aids, heat, vertices, .. } = painter;
    if let Some(&(uniform, ..)) = heat.first().filter(|_| inspection.heatmap) {
        coats.push(Coat { kind: Kind::Heat(heat), uniform, area });
    }
    let textures = images.iter().filter_map(|image| image.1.texture.as_ref()).map(GroundTexture::bytes);
    let bytes = layers.iter().filter_map(|layer| layer.1.built.as_deref()).map(GpuLayer::bytes).chain(textures).sum();
    let coats = coats.into_iter().chain(aids).filter(|coat| !coat.area.is_empty()).collect();
    *frame = OverlayFrame { coats, vertices, bytes };
}
