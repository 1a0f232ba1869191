//! Paints the pages that the cameras want, in the background, and keeps them.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::tiles::{Page, TiledMap};
use drape_data::{FileError, Picture, side_by_side};
use drape_geometry::plane::Bounds;
use drape_render::{Activity, Backoff, Gpu, Heights, Job, Shared, View};
use rayon::prelude::*;

use super::atlas::{Atlas, Painted};
use super::draw::PyramidView;
use crate::pyramid::page_style::LayerInks;
use crate::pyramid::page_table::{Layout, PageKey, PageTable, Wanted};

/// So many pages are painted at once, and sent to the GPU in one frame.
const PAGES_PER_BATCH: usize = 16;

/// What pages are painted from.
#[derive(Clone, PartialEq)]
pub enum Painter {
    Crowd(Shared<TiledMap>, LayerInks),
    /// One that has a source of pixels.
    Image(Shared<Picture>),
}

/// Pages to paint.
#[derive(Clone, PartialEq)]
struct Batch {
    /// Tells it from an earlier one of the same pages.
    number: u64,
    keys: Vec<PageKey>,
    layout: Layout,
    painter: Painter,
}

fn page_of(picture: &Picture, Page { corner, texel_m, side }: Page) -> Result<Painted, FileError> {
    let square = Bounds { min: corner, max: corner + texel_m * f64::from(side) };
    let pixels = picture.source.as_ref().map(|source| source.pixels(square, side)).transpose()?;
    Ok(Painted::new(pixels.map(|pixels| pixels.values)))
}

impl Batch {
    fn paint(self) -> Vec<Result<(PageKey, Painted), FileError>> {
        let Self { keys, layout, painter, .. } = self;
        match painter {
            Painter::Crowd(tiles, inks) => {
                keys.into_par_iter().map(|key| Ok((key, Painted::new(tiles.paint(layout.page(key), &inks))))).collect()
            }
            Painter::Image(picture) => side_by_side(keys, |key| Ok((key, page_of(&picture, layout.page(key))?))),
        }
    }
}

/// One camera that shows a pyramid.
pub struct Viewer<'a> {
    pub camera: Entity,
    pub view: &'a View,
    /// Nearer ground takes the level of this distance.
    pub least_distance_m: f64,
}

pub struct PageStore {
    /// The entity that errors are reported for.
    layer: Entity,
    /// The last one that was started. Its layout and painter are those of the pyramid.
    batch: Batch,
    painting: Job<Batch, Vec<Result<(PageKey, Painted), FileError>>>,
    backoff: Backoff,
    atlas: Atlas,
    tables: Vec<(Entity, PageTable)>,
}

impl PageStore {
    pub fn new(gpu: &Gpu, layer: Entity, layout: Layout, painter: Painter) -> Self {
        let batch = Batch { number: 0, keys: Vec::new(), layout, painter };
        Self { layer, batch, painting: default(), backoff: default(), atlas: Atlas::new(gpu), tables: Vec::new() }
    }

    /// Whether its pages show the same things, in whatever colours.
    pub fn is_for(&self, layout: Layout, painter: &Painter) -> bool {
        let is_alike = match (&self.batch.painter, painter) {
            (Painter::Crowd(own, _), Painter::Crowd(other, _)) => own == other,
            (own, other) => own == other,
        };
        is_alike && self.batch.layout == layout
    }

    pub fn bytes(&self) -> u64 {
        self.atlas.bytes()
    }

    /// Takes the pages that are done, and starts on the coarsest that are missing.
    fn paint(&mut self, gpu: &Gpu, wanted: &[Wanted], painter: Painter, activity: &mut Activity) {
        let wanted = || wanted.iter().flat_map(|own| &own.keys).copied();
        self.atlas.begin_frame(wanted());
        if let Some(pages) = self.painting.run(activity, "Draping", self.batch.clone(), Batch::paint) {
            self.backoff.record(activity, self.layer, pages.iter().find_map(|page| page.as_ref().err()).cloned());
            pages.into_iter().flatten().for_each(|(key, painted)| self.atlas.insert(gpu, key, painted));
        }
        if self.painting.is_running() || self.backoff.is_waiting() {
            return;
        }
        if painter != self.batch.painter {
            self.atlas.outdate();
        }
        let mut keys: Vec<PageKey> = wanted().filter(|&key| !self.atlas.is_current(key)).collect();
        keys.sort_unstable();
        keys.dedup();
        // The top page goes alone, since it is the first picture.
        keys.truncate(if keys.first() == Some(&PageKey::TOP) { 1 } else { PAGES_PER_BATCH });
        if !keys.is_empty() || painter != self.batch.painter {
            self.batch = Batch { number: self.batch.number + 1, keys, painter, layout: self.batch.layout };
            self.painting.run(activity, "Draping", self.batch.clone(), Batch::paint);
        }
    }

    /// Goes on painting what the viewers want, and gives each the best that there is so far.
    pub fn stream(
        &mut self,
        gpu: &Gpu,
        ground: &(dyn Heights + 'static),
        viewers: &[Viewer],
        painter: Painter,
        activity: &mut Activity,
    ) -> Vec<PyramidView> {
        let (layout, most_pages) = (self.batch.layout, self.atlas.most_wanted() / viewers.len().max(1));
        let want = |viewer: &Viewer| {
            Wanted::new(layout, &self.atlas, ground, viewer.view, viewer.least_distance_m, most_pages)
        };
        let wanted: Vec<Wanted> = viewers.iter().map(want).collect();
        self.paint(gpu, &wanted, painter, activity);

        let mut last = std::mem::take(&mut self.tables);
        let show = |(&Viewer { camera, least_distance_m, .. }, wanted): (&Viewer, &Wanted)| {
            let known =
                last.iter().position(|(own, _)| *own == camera).map(|at| last.swap_remove(at)).map(|(_, table)| table);
            let (_, table) = self.tables.push_mut((camera, PageTable::new(gpu, wanted, &self.atlas, known)));
            let (bindings, top_texel_m) = (Arc::new(self.atlas.bindings(table)), layout.texel_m(0) / wanted.coarseness);
            PyramidView { bindings, square: layout.square(), top_texel_m, least_distance_m }
        };
        viewers.iter().zip(&wanted).map(show).collect()
    }
}
