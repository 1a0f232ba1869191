//! Gets an image onto the GPU: as one texture, or page by page if it is streamed.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_data::Picture;
use drape_geometry::plane::Bounds;
use drape_render::{Activity, Gpu, Ground, Job, JobSpec, Shared, View};
use drape_style::Style;

use crate::build::OverlayMemory;
use crate::paint::{GroundTexture, TEXTURE_SIZE_MULTIPLE};
use crate::pyramid::{PageSource, PageStore, PyramidCamera, PyramidLayout, PyramidView};

/// However near the camera is, a streamed image uses no level whose texels are smaller than this fraction of the
/// source's finest pixels.
const MIN_TEXEL_FRACTION: f64 = 0.6;

/// A georeferenced image on the ground. The entity's [`Style`] gives its opacity.
#[derive(Component, Clone)]
#[require(Visibility, Style, ImageState)]
pub struct Imagery {
    /// The pixels, and where they lie on the map.
    pub picture: Shared<Picture>,
    /// The image is drawn over layers and images with a lower order.
    pub order: i32,
    /// Whether pixels stay sharp squares when they are magnified, rather than being blended.
    pub is_crisp: bool,
}

/// The GPU data of an [`Imagery`]. It has either a texture or a pyramid.
#[derive(Component, Default)]
pub struct ImageState {
    pub texture: Option<GroundTexture>,
    /// Uploads the picture to the GPU. The job's input is the picture and [`Imagery::is_crisp`].
    upload_job: Job<(Shared<Picture>, bool), GroundTexture>,
    pages: Option<PageStore>,
    pyramid_by_camera: Vec<(Entity, PyramidView)>,
}

impl ImageState {
    /// What a camera draws of a streamed image in this frame.
    pub fn pyramid_for(&self, camera: Entity) -> Option<&PyramidView> {
        self.pyramid_by_camera.iter().find(|&&(entity, _)| entity == camera).map(|(_, pyramid)| pyramid)
    }

    fn gpu_bytes(&self) -> u64 {
        self.texture.as_ref().map_or(0, GroundTexture::gpu_bytes) + self.pages.as_ref().map_or(0, PageStore::gpu_bytes)
    }
}

/// Uploads a picture, padded with transparent texels to a size that mipmaps evenly.
fn upload(gpu: &Gpu, picture: &Picture, is_crisp: bool) -> GroundTexture {
    let picture_size = picture.pixels.size;
    let size = picture_size.map(|side| side.next_multiple_of(TEXTURE_SIZE_MULTIPLE));
    let view = gpu.mipmapped_texture_from_rows(size, |first_row, band| {
        let source_rows = picture.pixels.values.chunks(picture_size.x as usize).skip(first_row);
        for (row, source_row) in band.chunks_mut(size.x as usize).zip(source_rows) {
            row[..source_row.len()].copy_from_slice(source_row);
        }
    });

    let min = picture.bounds.min;
    let bounds = Bounds { min, max: min + picture.bounds.size() * size.as_dvec2() / picture_size.as_dvec2() };
    let sampler = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter: if is_crisp { wgpu::FilterMode::Nearest } else { wgpu::FilterMode::Linear },
        min_filter: wgpu::FilterMode::Linear,
        mipmap_filter: wgpu::MipmapFilterMode::Linear,
        ..default()
    });
    GroundTexture { view, sampler, bounds, size }
}

/// Makes a texture of each image that is not streamed.
pub fn upload_images(mut images: Query<(&Imagery, &mut ImageState)>, gpu: Res<Gpu>, mut activity: ResMut<Activity>) {
    for (imagery, mut state) in &mut images {
        if imagery.picture.source.is_some() {
            state.texture = None;
            state.upload_job = default();
            continue;
        }
        state.pages = None;
        state.pyramid_by_camera.clear();

        let gpu = gpu.clone();
        let spec = JobSpec::compute("Draping an image").with_memory(size_of_val(&imagery.picture.pixels.values[..]));
        let input = (imagery.picture.clone(), imagery.is_crisp);
        let work = move |(picture, is_crisp): (Shared<Picture>, bool)| upload(&gpu, &picture, is_crisp);
        if let Some(texture) = state.upload_job.run(&mut activity, spec, input, work) {
            state.texture = Some(texture);
        }
    }
}

/// Loads the pages that the cameras want of each streamed image, and counts the memory of all images.
pub fn stream_image_pages(
    mut images: Query<(Entity, &Imagery, &InheritedVisibility, Option<&RenderLayers>, &mut ImageState)>,
    cameras: Query<(Entity, &View)>,
    ground: Res<Ground>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
    mut memory: ResMut<OverlayMemory>,
) {
    for (entity, Imagery { picture, .. }, visibility, render_layers, mut state) in &mut images {
        if let Some((source, ground)) = picture.source.as_ref().zip(ground.0.as_ref()) {
            let min_texel_m = MIN_TEXEL_FRACTION * source.pixel_m();
            let showing: Vec<_> = cameras
                .iter()
                .filter(|(_, view)| view.is_active && view.shows(visibility, render_layers))
                .map(|(entity, view)| PyramidCamera { entity, view, min_distance_m: min_texel_m * view.focal_px })
                .collect();
            let layout = PyramidLayout::for_image(picture.bounds);
            let page_source = PageSource::Image(picture.clone());
            let pages = PageStore::reuse_or_create(&mut state.pages, &gpu, entity, layout, page_source);
            let views = pages.update(&gpu, &***ground, &showing, &mut activity);
            state.pyramid_by_camera = showing.iter().map(|camera| camera.entity).zip(views).collect();
        }
        memory.0 += state.gpu_bytes();
    }
}
