//! The far texture of a crowd: a pyramid of pages, of which only those in view are painted and kept.
//!
//! Pages share one atlas. Each camera has a small table that gives, for a place and a level, that page or the nearest
//! coarser one that is ready. So the picture is coarse first, and never has a hole.

mod atlas;
mod draw;
mod inks;
mod pages;

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use drape_lod::ViewLevels;
use drape_tiles::TiledMap;
use drape_view::{Activity, Gpu, Job, Shared, View};
use rayon::prelude::*;

use self::atlas::{Atlas, Painted};
pub use self::draw::{FarCrowd, PyramidDraw};
use self::inks::LayerInks;
use self::pages::{Layout, PageKey, Table, Wanted};
use crate::build::PreparedLayer;
use crate::crowd::{BLEND_START, Handover};
use crate::layer::LayerResources;

/// So many pages are painted at once, and sent to the GPU in one frame.
const PAGES_PER_BATCH: usize = 16;

/// Pages to paint.
#[derive(Clone, PartialEq)]
struct Batch {
    /// Tells it from an earlier one of the same pages.
    number: u64,
    keys: Vec<PageKey>,
    tiles: Shared<TiledMap>,
    layout: Layout,
    inks: LayerInks,
}

impl Batch {
    fn paint(self) -> Vec<(PageKey, Painted)> {
        let paint = |&key: &PageKey| (key, Painted::new(self.tiles.paint(self.layout.page(key), &self.inks)));
        self.keys.par_iter().map(paint).collect()
    }
}

/// What one camera needs of the pyramid.
struct Sight {
    camera: Entity,
    wanted: Wanted,
    handover: Handover,
    least_distance_m: f64,
}

struct Pages {
    /// The last one that was started. Its tiles, layout and inks are those of the pyramid.
    batch: Batch,
    painting: Job<Batch, Vec<(PageKey, Painted)>>,
    atlas: Atlas,
    cameras: Vec<(Entity, Table, FarCrowd)>,
}

/// A layer's pyramid, if it is a crowd.
#[derive(Component, Default)]
pub struct Pyramid(Option<Pages>);

impl Pyramid {
    /// What a camera draws of it in this frame.
    pub fn seen_by(&self, camera: Entity) -> Option<&FarCrowd> {
        self.0.as_ref()?.cameras.iter().find(|(own, ..)| *own == camera).map(|(.., far)| far)
    }

    pub fn bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, |pages| pages.atlas.bytes())
    }
}

impl Pages {
    fn new(gpu: &Gpu, tiles: &Shared<TiledMap>, layout: Layout, inks: LayerInks) -> Self {
        let batch = Batch { number: 0, keys: Vec::new(), tiles: tiles.clone(), layout, inks };
        Self { batch, painting: default(), atlas: Atlas::new(gpu), cameras: Vec::new() }
    }

    fn sights(&self, layer: &LayerResources, cameras: &[(Entity, &View, &ViewLevels)]) -> Vec<Sight> {
        let (mapped, classes) = (&layer.source.mapped, *self.batch.tiles.classes());
        let most_pages = self.atlas.most_wanted() / cameras.len().max(1);
        let sight = |&(camera, view, levels): &(Entity, &View, &ViewLevels)| {
            // Nearer ground needs pages only until its geometry has come, and these will do.
            let least_distance_m = BLEND_START * levels.thresholds.pyramid_far_m(&classes);
            let wanted =
                Wanted::new(self.batch.layout, &self.atlas, &*mapped.map.ground.0, view, least_distance_m, most_pages);
            Sight {
                camera,
                wanted,
                handover: Handover::new(mapped, classes, view, &levels.thresholds),
                least_distance_m,
            }
        };
        cameras.iter().map(sight).collect()
    }

    /// Takes the pages that are done, and starts on the coarsest that are missing.
    fn paint(&mut self, gpu: &Gpu, sights: &[Sight], inks: LayerInks, activity: &mut Activity) {
        let wanted = || sights.iter().flat_map(|sight| &sight.wanted.keys).copied();
        self.atlas.begin_frame(wanted());
        let mut run =
            |painting: &mut Job<_, _>, batch: &Batch| painting.run(activity, "Draping", batch.clone(), Batch::paint);
        for (key, painted) in run(&mut self.painting, &self.batch).into_iter().flatten() {
            self.atlas.insert(gpu, key, painted);
        }
        if self.painting.is_running() {
            return;
        }
        if inks != self.batch.inks {
            self.atlas.outdate();
        }
        let mut keys: Vec<PageKey> = wanted().filter(|&key| !self.atlas.is_current(key)).collect();
        keys.sort_unstable();
        keys.dedup();
        // The top page goes alone, since it is the first picture.
        keys.truncate(if keys.first() == Some(&PageKey::TOP) { 1 } else { PAGES_PER_BATCH });
        if !keys.is_empty() || inks != self.batch.inks {
            self.batch = Batch { number: self.batch.number + 1, keys, inks, ..self.batch.clone() };
            run(&mut self.painting, &self.batch);
        }
    }

    fn show(&mut self, gpu: &Gpu, sights: Vec<Sight>) {
        let mut last = std::mem::take(&mut self.cameras);
        for Sight { camera, wanted, handover, least_distance_m } in sights {
            let known = last.iter().position(|(own, ..)| *own == camera).map(|at| last.swap_remove(at).1);
            let table = Table::new(gpu, &wanted, &self.atlas, known);
            let far = FarCrowd {
                handover,
                bindings: Arc::new(self.atlas.bindings(&table)),
                square: self.batch.layout.square(),
                top_texel_m: self.batch.layout.texel_m(0) / wanted.coarseness,
                least_distance_m,
            };
            self.cameras.push((camera, table, far));
        }
    }
}

pub fn stream_pages(
    mut layers: Query<(&PreparedLayer, &InheritedVisibility, Option<&RenderLayers>, &mut Pyramid)>,
    cameras: Query<(Entity, &View, &ViewLevels)>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (prepared, visibility, render_layers, mut pyramid) in &mut layers {
        let layer = prepared.built.as_ref().map(|built| &built.resources);
        let Some((layer, tiles)) = layer.and_then(|layer| Some((layer, layer.crowd.as_ref()?))) else {
            pyramid.0 = None;
            continue;
        };
        let showing: Vec<_> =
            cameras.iter().filter(|(_, view, _)| view.is_active && view.shows(visibility, render_layers)).collect();
        let pixel_scale = cameras.iter().map(|(_, view, _)| view.pixel_scale).fold(1.0, f64::max);
        let focal_px = cameras.iter().map(|(_, view, _)| view.focal_px).fold(1.0, f64::max);
        let (layout, inks) =
            (Layout::over(tiles, layer.area), LayerInks::new(layer.styled.clone(), pixel_scale, focal_px));
        pyramid.0.take_if(|pages| pages.batch.tiles != *tiles || pages.batch.layout != layout);
        let pages = pyramid.0.get_or_insert_with(|| Pages::new(&gpu, tiles, layout, inks.clone()));

        let sights = pages.sights(layer, &showing);
        pages.paint(&gpu, &sights, inks, &mut activity);
        pages.show(&gpu, sights);
    }
}
