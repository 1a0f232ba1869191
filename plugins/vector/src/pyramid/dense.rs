//! The pyramid of a dense layer, and the distance at which it takes over from the layer's geometry.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_data::tiles::{MIN_DRAWN_PX, SizeClasses};
use drape_render::{Activity, Box3, Gpu, Lens, View};

use super::draw::{PyramidDraw, PyramidView};
use super::layout::PyramidLayout;
use super::page_style::LayerPageStyle;
use super::store::{PageSource, PageStore, PyramidCamera};
use crate::build::{LayerBuild, OverlayMemory};
use crate::paint::{LayerUniform, ScreenTiles};
use crate::select::ViewLevels;

/// The blend into the pyramid starts at this fraction of the distance at which it ends. Must match `layer.wgsl`.
const BLEND_START: f64 = 0.7;

/// A layer's pyramid. It is empty unless the layer is dense.
#[derive(Component, Default)]
pub struct DensePyramid {
    store: Option<PageStore>,
    by_camera: Vec<(Entity, DenseView)>,
}

impl DensePyramid {
    /// What a camera draws of the pyramid in this frame.
    pub fn for_camera(&self, camera: Entity) -> Option<&DenseView> {
        self.by_camera.iter().find(|&&(entity, _)| entity == camera).map(|(_, view)| view)
    }
}

/// A dense layer's pyramid, as one camera draws it in one frame.
#[derive(Clone)]
pub struct DenseView {
    pub pyramid: PyramidView,
    /// Beyond this distance, fills come from the pyramid alone.
    far_m: f64,
    classes: SizeClasses,
}

impl DenseView {
    /// Sets the fields of a layer's uniform that say where the pyramid lies, and where it takes over.
    pub fn apply_to(&self, uniform: &mut LayerUniform, view: &View) {
        uniform.far_m = self.far_m.max(1e-3) as f32;
        uniform.largest_class_m = self.classes.largest_m as f32;
        uniform.class_octaves = self.classes.octaves as f32;
        self.pyramid.apply_to(uniform, view);
    }

    /// A draw of the pyramid over the distant ground in `footprint`.
    pub fn draw(&self, view: &View, footprint: &[Box3]) -> PyramidDraw {
        let tiles = ScreenTiles::covering_beyond(view, footprint, 0.0, view.eye, BLEND_START * self.far_m);
        PyramidDraw { bindings: self.pyramid.bindings.clone(), tiles }
    }

    /// Whether the pyramid draws all the strokes of one size class in a box, so that their meshes can be skipped.
    pub fn replaces_strokes(&self, class: u8, bounds: Box3, view: &View, lens: Option<Lens>) -> bool {
        let distance_m = view.distance_m(view.eye, bounds);
        distance_m > self.far_m
            && self.classes.size_m(class) * view.focal_px < MIN_DRAWN_PX * distance_m
            && lens.is_none_or(|lens| bounds.footprint().distance(lens.centre) >= lens.radius_m)
    }
}

pub fn stream_dense_pages(
    mut layers: Query<(Entity, &LayerBuild, &InheritedVisibility, Option<&RenderLayers>, &mut DensePyramid)>,
    cameras: Query<(Entity, &View, &ViewLevels)>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
    mut memory: ResMut<OverlayMemory>,
) {
    // All cameras share the pages, so these are painted for the sharpest of them.
    let pixel_scale = cameras.iter().map(|(_, view, _)| view.pixel_scale).fold(1.0, f64::max);
    let focal_px = cameras.iter().map(|(_, view, _)| view.focal_px).fold(1.0, f64::max);

    for (entity, build, visibility, render_layers, mut pyramid) in &mut layers {
        let Some((layer, tiles)) = build.shown().and_then(|layer| Some((layer, layer.dense_tiles.as_ref()?))) else {
            *pyramid = default();
            continue;
        };
        let classes = *tiles.classes();
        let mut showing = Vec::new();
        let mut far_by_camera_m = Vec::new();
        for (camera, view, levels) in &cameras {
            if !view.is_active || !view.shows(visibility, render_layers) {
                continue;
            }
            // While the camera sees tiles that have yet to be loaded, the pyramid takes over nearer than usual. That
            // lasts only a moment, so it gets no finer pages than the usual distance needs.
            let usual_far_m = levels.thresholds.dense_far_m(&classes);
            showing.push(PyramidCamera { entity: camera, view, min_distance_m: BLEND_START * usual_far_m });
            far_by_camera_m.push(match &layer.working_set {
                Some(working_set) => working_set.complete_within_m(view, usual_far_m),
                None => usual_far_m,
            });
        }

        let layout = PyramidLayout::for_layer(tiles, layer.area);
        let source = PageSource::Layer(tiles.clone(), LayerPageStyle::new(layer.style.clone(), pixel_scale, focal_px));
        let store = PageStore::reuse_or_create(&mut pyramid.store, &gpu, entity, layout, source);
        let views = store.update(&gpu, &***layer.ground(), &showing, &mut activity);
        memory.0 += store.gpu_bytes();

        let views =
            views.into_iter().zip(far_by_camera_m).map(|(pyramid, far_m)| DenseView { pyramid, far_m, classes });
        pyramid.by_camera = showing.iter().map(|camera| camera.entity).zip(views).collect();
    }
}
