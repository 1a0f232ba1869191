//! Georeferenced images on the ground.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_data::Picture;
use drape_render::{Activity, Box3, Gpu, Ground, Job, Shared, View};
use drape_shaders::FILLS;
use drape_style::Style;
use wgpu::RenderPass;

use crate::fills::far_texture::GroundTexture;
use crate::mesh::lattice::Lattice;
use crate::paint::list::{PaintDraw, PaintList, Placement, Technique};
use crate::paint::recorder::{Recorder, draw_tiles};
use crate::paint::screen_tiles::ScreenTiles;
use crate::pyramid::{Layout, PageStore, Painter, PyramidDraw, PyramidView, Viewer};

/// A georeferenced image. Its `Style` gives its opacity.
#[derive(Component, Clone)]
#[require(Visibility, Style, ImageTexture)]
pub struct Imagery {
    /// The image.
    pub picture: Shared<Picture>,
    /// Its place among the layers.
    pub order: i32,
    /// Whether its pixels stay squares from close by.
    pub is_crisp: bool,
}

/// A streamed image shows the level whose texels are this share of its finest pixels, however near it is.
const FINEST_TEXEL: f64 = 0.6;

/// An image on the GPU: whole, or as a pyramid if it is streamed.
#[derive(Component, Default)]
pub struct ImageTexture {
    job: Job<(Shared<Picture>, bool), GroundTexture>,
    texture: Option<GroundTexture>,
    store: Option<PageStore>,
    /// What each camera draws of that in this frame.
    pyramids: Vec<(Entity, PyramidView)>,
}

pub fn upload(mut images: Query<(&Imagery, &mut ImageTexture)>, gpu: Res<Gpu>, mut activity: ResMut<Activity>) {
    for (imagery, mut image) in &mut images {
        if imagery.picture.source.is_some() {
            (image.job, image.texture) = default();
            continue;
        }
        (image.store, image.pyramids) = default();
        let (gpu, input) = (gpu.clone(), (imagery.picture.clone(), imagery.is_crisp));
        let work =
            move |(picture, is_crisp): (Shared<Picture>, bool)| GroundTexture::of_picture(&gpu, &picture, is_crisp);
        if let Some(texture) = image.job.run(&mut activity, "Draping an image", input, work) {
            image.texture = Some(texture);
        }
    }
}

pub fn stream_images(
    mut images: Query<(Entity, &Imagery, &InheritedVisibility, Option<&RenderLayers>, &mut ImageTexture)>,
    cameras: Query<(Entity, &View)>,
    ground: Res<Ground>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (entity, Imagery { picture, .. }, visibility, render_layers, mut image) in &mut images {
        let Some((source, ground)) = picture.source.as_ref().zip(ground.0.as_ref()) else { continue };
        let (layout, painter) = (Layout::just_holding(picture.bounds), Painter::Image(picture.clone()));
        image.store.take_if(|store| !store.is_for(layout, &painter));
        let store = image.store.get_or_insert_with(|| PageStore::new(&gpu, entity, layout, painter.clone()));
        let showing = cameras.iter().filter(|(_, view)| view.is_active && view.shows(visibility, render_layers));
        let viewers: Vec<_> = showing
            .map(|(camera, view)| Viewer {
                camera,
                view,
                least_distance_m: FINEST_TEXEL * source.pixel_m() * view.focal_px,
            })
            .collect();
        let seen = store.stream(&gpu, &***ground, &viewers, painter, &mut activity);
        image.pyramids = viewers.iter().map(|viewer| viewer.camera).zip(seen).collect();
    }
}

struct ImageDraw(GroundTexture);

impl PaintDraw for ImageDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let bindings = [recorder.ground_bindings(*uniform), self.0.bindings()].concat();
        draw_tiles(recorder, pass, recorder.painting(FILLS, "image_fragment"), bindings, tiles);
    }
}

impl ImageTexture {
    pub fn queue(&self, list: &mut PaintList, (camera, view): (Entity, &View), bounds: Box3, style: &Style) {
        let mut uniform = Lattice::over(bounds.footprint()).uniform(view, None).styled(style);
        let tiles = ScreenTiles::covering(view, &[bounds], 0.0);
        if let Some(texture) = &self.texture {
            texture.place(view, &mut uniform);
            list.push(ImageDraw(texture.clone()), uniform, tiles);
        } else if let Some((_, pyramid)) = self.pyramids.iter().find(|(own, _)| *own == camera) {
            pyramid.place(view, &mut uniform);
            // It shows from any distance.
            uniform.far_m = 1e-6;
            list.push(PyramidDraw { bindings: pyramid.bindings.clone(), tiles: tiles.clone() }, uniform, tiles);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.texture.as_ref().map_or(0, GroundTexture::bytes) + self.store.as_ref().map_or(0, PageStore::bytes)
    }
}
