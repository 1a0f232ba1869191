//! What lies on the ground without being part of the map's topology: images, and sketched lines.

use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Picture;
use drape_lod::rung_m;
use drape_view::{Activity, Gpu, Ground, Heights, Job, Shared};

use crate::hybrid::{Draper, Mesh};
use crate::lattice::Lattice;
use crate::records::Records;
use crate::texture::GroundTexture;

/// A georeferenced image. Its `Style` gives its opacity.
#[derive(Component, Clone)]
#[require(Visibility, crate::Style, ImageTexture)]
pub struct Imagery {
    /// The image.
    pub picture: Shared<Picture>,
    /// Its place among the layers.
    pub order: i32,
}

#[derive(Component, Default)]
pub struct ImageTexture {
    job: Job<Shared<Picture>, GroundTexture>,
    pub texture: Option<GroundTexture>,
}

pub fn upload(mut images: Query<(&Imagery, &mut ImageTexture)>, gpu: Res<Gpu>, mut activity: ResMut<Activity>) {
    for (imagery, mut uploaded) in &mut images {
        let gpu = gpu.clone();
        let work = move |picture: Shared<Picture>| GroundTexture::of_picture(&gpu, &picture);
        if let Some(texture) = uploaded.job.run(&mut activity, "Draping an image", imagery.picture.clone(), work) {
            uploaded.texture = Some(texture);
        }
    }
}

/// Lines over all layers, such as a highlight or a measurement.
#[derive(Component, Clone)]
#[require(HighlightMesh)]
pub struct Highlight {
    /// The lines, in the frame.
    pub chains: Shared<Vec<Vec<DVec2>>>,
    /// Their colour.
    pub colour: Srgba,
}

#[derive(Component, Default)]
pub struct HighlightMesh {
    job: Job<(Shared<Vec<Vec<DVec2>>>, Shared<dyn Heights>), (Lattice, Arc<Records>)>,
    pub records: Option<(Lattice, Arc<Records>)>,
}

pub fn lay(
    mut sketches: Query<(&Highlight, &mut HighlightMesh)>,
    ground: Res<Ground>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    let Some(ground) = &ground.0 else { return };
    for (sketch, mut laid) in &mut sketches {
        let gpu = gpu.clone();
        let work = move |(chains, ground): (Shared<Vec<Vec<DVec2>>>, Shared<dyn Heights>)| {
            let (lattice, mut mesh) = (Lattice::over(ground.extent()), Mesh::default());
            let mut draper = Draper::new(&*ground.0, lattice, rung_m(ground.span_m(), 0), false);
            for chain in chains.iter() {
                draper.add(chain.iter().map(|&p| (p, 0.0)), 0, &mut mesh);
            }
            (lattice, Records::new(&gpu, &mesh.records, &[]))
        };
        if let Some(records) = laid.job.run(&mut activity, "Draping", (sketch.chains.clone(), ground.clone()), work) {
            laid.records = Some(records);
        }
    }
}
