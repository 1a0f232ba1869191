//! Paints the pages that the cameras want on the job queue, and keeps them in an atlas.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::tiles::{Page, TiledMap};
use drape_data::{FileError, Picture};
use drape_geometry::plane::Bounds;
use drape_render::{Activity, Backoff, Gpu, Heights, JobHandle, JobSpec, Priority, Shared, View};
use rayon::prelude::*;

use super::atlas::{Atlas, PageContent};
use super::draw::PyramidView;
use super::layout::{PAGE_SIDE, PageKey, PyramidLayout};
use super::page_style::LayerPageStyle;
use super::page_table::{PageSelector, PageTable, WantedPages};

/// The most pages that are being painted at once, and so the most that are uploaded in one frame.
const MAX_PENDING_PAGES: usize = 16;
const PAGE_BYTES: usize = (PAGE_SIDE * PAGE_SIDE * 4) as usize;

/// What the pages of a pyramid are painted from.
#[derive(Clone, PartialEq)]
pub enum PageSource {
    Layer(Shared<TiledMap>, LayerPageStyle),
    /// A picture that has a source of pixels.
    Image(Shared<Picture>),
}

type PageResult = Result<PageContent, FileError>;

impl PageSource {
    /// Whether both show the same things, in whatever style.
    fn has_same_content(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Layer(tiles, _), Self::Layer(other_tiles, _)) => tiles == other_tiles,
            _ => self == other,
        }
    }

    /// A layer's pages keep the CPU busy, so one job paints them all in parallel. An image's pages mostly wait for a
    /// disk or a server, so each has a job of its own, and a slow one holds up no others.
    fn pages_per_job(&self) -> usize {
        match self {
            Self::Layer(..) => MAX_PENDING_PAGES,
            Self::Image(_) => 1,
        }
    }

    fn spawn_job(&self, activity: &Activity, pages: Vec<Page>, priority: Priority) -> JobHandle<Vec<PageResult>> {
        let bytes = pages.len() * PAGE_BYTES;
        let spec = |base: JobSpec| base.with_priority(priority).with_memory(bytes);
        match self.clone() {
            Self::Layer(tiles, page_style) => activity.jobs().spawn(spec(JobSpec::compute("Draping")), move |_| {
                pages.into_par_iter().map(|page| Ok(PageContent::new(tiles.paint(page, &page_style)))).collect()
            }),
            Self::Image(picture) => activity.jobs().spawn(spec(JobSpec::io("Draping")), move |_| {
                pages.into_iter().map(|page| read_image_page(&picture, page)).collect()
            }),
        }
    }
}

fn read_image_page(picture: &Picture, Page { corner, texel_m, side }: Page) -> PageResult {
    let square = Bounds { min: corner, max: corner + texel_m * f64::from(side) };
    let pixels = picture.source.as_ref().map(|source| source.pixels(square, side)).transpose()?;
    Ok(PageContent::new(pixels.map(|pixels| pixels.values)))
}

/// Pages that are being painted.
struct PendingPages {
    keys: Vec<PageKey>,
    /// False if the style has changed since the job started. Its pages are then shown, but painted again.
    is_current: bool,
    job: JobHandle<Vec<PageResult>>,
}

/// A camera that shows a pyramid.
pub struct PyramidCamera<'a> {
    pub entity: Entity,
    pub view: &'a View,
    /// Nearer ground uses the level of this distance.
    pub min_distance_m: f64,
}

/// The pages of one pyramid. Dropping it cancels those that are still being painted.
pub struct PageStore {
    /// The layer or image, which errors are reported for.
    owner: Entity,
    layout: PyramidLayout,
    source: PageSource,
    pending: Vec<PendingPages>,
    /// Delays new jobs after a page has failed.
    backoff: Backoff,
    atlas: Atlas,
    /// The page table of each camera.
    tables: Vec<(Entity, PageTable)>,
}

impl PageStore {
    /// Returns the store in `slot`, after replacing it if its pages are of no use for `layout` and `source`.
    /// If only the style has changed, the old pages stay on screen until they have been painted again.
    pub fn reuse_or_create<'a>(
        slot: &'a mut Option<Self>,
        gpu: &Gpu,
        owner: Entity,
        layout: PyramidLayout,
        source: PageSource,
    ) -> &'a mut Self {
        slot.take_if(|store| store.layout != layout || !store.source.has_same_content(&source));
        let store = slot.get_or_insert_with(|| Self {
            owner,
            layout,
            source: source.clone(),
            pending: Vec::new(),
            backoff: default(),
            atlas: Atlas::new(gpu),
            tables: Vec::new(),
        });
        if store.source != source {
            store.source = source;
            store.atlas.invalidate();
            for pending in &mut store.pending {
                pending.is_current = false;
            }
        }
        store
    }

    pub fn gpu_bytes(&self) -> u64 {
        self.atlas.gpu_bytes()
    }

    /// Goes on painting the pages that the cameras want. Returns the best that there is so far for each camera.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        ground: &(dyn Heights + 'static),
        cameras: &[PyramidCamera],
        activity: &mut Activity,
    ) -> Vec<PyramidView> {
        let layout = self.layout;
        let max_pages = self.atlas.page_budget() / cameras.len().max(1);
        let select = |&PyramidCamera { view, min_distance_m, .. }: &PyramidCamera| {
            PageSelector { layout, atlas: &self.atlas, ground, view, min_distance_m, max_pages }.select()
        };
        let wanted_by_camera: Vec<WantedPages> = cameras.iter().map(select).collect();
        let mut wanted: Vec<PageKey> = wanted_by_camera.iter().flat_map(|pages| &pages.keys).copied().collect();
        wanted.sort_unstable();
        wanted.dedup();

        self.atlas.begin_frame(&wanted);
        self.collect_finished(gpu, activity);
        self.pending.retain(|pending| pending.keys.iter().any(|key| wanted.binary_search(key).is_ok()));
        self.start_missing(&wanted, activity);

        let mut previous_tables = std::mem::take(&mut self.tables);
        let mut views = Vec::new();
        for (camera, wanted) in cameras.iter().zip(&wanted_by_camera) {
            let position = previous_tables.iter().position(|&(entity, _)| entity == camera.entity);
            let previous = position.map(|position| previous_tables.swap_remove(position)).map(|(_, table)| table);
            let table = PageTable::new(gpu, wanted, &self.atlas, previous);
            views.push(PyramidView {
                bindings: Arc::new(self.atlas.bindings(table.binding())),
                root_bounds: layout.root_bounds(),
                root_pixel_m: layout.texel_m(0) / wanted.coarseness,
                min_distance_m: camera.min_distance_m,
            });
            self.tables.push((camera.entity, table));
        }
        views
    }

    fn collect_finished(&mut self, gpu: &Gpu, activity: &mut Activity) {
        let mut has_results = false;
        let mut first_error = None;
        self.pending.retain_mut(|pending| {
            let Some(results) = pending.job.poll(activity) else { return true };
            has_results = true;
            for (&key, result) in pending.keys.iter().zip(results) {
                match result {
                    Ok(content) => self.atlas.insert(gpu, key, content, pending.is_current),
                    Err(error) => first_error = first_error.take().or(Some(error)),
                }
            }
            false
        });
        // A page that was already under way when another failed does not show that the source has recovered.
        if first_error.is_some() || (has_results && !self.backoff.is_waiting()) {
            self.backoff.record(activity, self.owner, first_error);
        }
    }

    /// Starts painting the coarsest of the `wanted` pages, which are sorted, that are missing or out of date.
    fn start_missing(&mut self, wanted: &[PageKey], activity: &mut Activity) {
        let pages_per_job = self.source.pages_per_job();
        let free_jobs = (MAX_PENDING_PAGES / pages_per_job).saturating_sub(self.pending.len());
        if free_jobs == 0 || self.backoff.is_waiting() {
            return;
        }
        // The root page goes first and alone, because it gives the first picture.
        let needs_root = wanted.first() == Some(&PageKey::ROOT) && !self.atlas.is_current(PageKey::ROOT);
        let (candidates, priority) =
            if needs_root { (&wanted[..1], Priority::High) } else { (wanted, Priority::Normal) };

        let is_pending = |key: &PageKey| self.pending.iter().any(|pending| pending.keys.contains(key));
        let missing = candidates.iter().copied().filter(|key| !self.atlas.is_current(*key) && !is_pending(key));
        let missing: Vec<PageKey> = missing.take(free_jobs * pages_per_job).collect();
        for keys in missing.chunks(pages_per_job) {
            let pages = keys.iter().map(|&key| self.layout.page(key)).collect();
            let job = self.source.spawn_job(activity, pages, priority);
            self.pending.push(PendingPages { keys: keys.to_vec(), is_current: true, job });
            activity.report("Draping");
        }
    }
}
