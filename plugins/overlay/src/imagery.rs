//! Georeferenced images on the ground.

use bevy::prelude::*;
use drape_data::Picture;
use drape_shaders::FILLS;
use drape_style::Style;
use drape_view::{Activity, Gpu, Heights, Job, Shared, View};
use wgpu::RenderPass;

use crate::lattice::Lattice;
use crate::paint::list::{PaintDraw, PaintList, Placement, Technique};
use crate::paint::recorder::{Recorder, draw_tiles};
use crate::paint::tiles::ScreenTiles;
use crate::texture::GroundTexture;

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

#[derive(Component, Default)]
pub struct ImageTexture {
    job: Job<Shared<Picture>, GroundTexture>,
    pub texture: Option<GroundTexture>,
}

pub fn upload(mut images: Query<(&Imagery, &mut ImageTexture)>, gpu: Res<Gpu>, mut activity: ResMut<Activity>) {
    for (imagery, mut image) in &mut images {
        let (gpu, is_crisp) = (gpu.clone(), imagery.is_crisp);
        let work = move |picture: Shared<Picture>| GroundTexture::of_picture(&gpu, &picture, is_crisp);
        if let Some(texture) = image.job.run(&mut activity, "Draping an image", imagery.picture.clone(), work) {
            image.texture = Some(texture);
        }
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
    pub fn queue(&self, list: &mut PaintList, view: &View, ground: &(dyn Heights + 'static), style: &Style) {
        let Some(texture) = &self.texture else { return };
        let mut uniform = Lattice::over(texture.bounds).uniform(view, None).styled(style);
        texture.place(view, &mut uniform);
        list.push(
            ImageDraw(texture.clone()),
            uniform,
            ScreenTiles::covering(view, &[ground.enclose(texture.bounds)], 0.0),
        );
    }
}
