//! Reads the finer pages of a large DEM in the background, as cameras come to need them.

use std::collections::HashSet;
use std::sync::{Arc, PoisonError};

use drape_data::{FileError, side_by_side};
use drape_render::{Activity, Backoff, Gpu, Job};

use crate::baking::Needs;
use crate::envelope::Envelope;
use crate::heights::Surface;
use crate::paged_dem::Page;
use crate::quadtree::Window;

/// Pages that are out of view are dropped beyond this many, at about 3 MB each.
const MOST_PAGES: usize = 128;
const PAGES_PER_LOAD: usize = 8;

/// The pages that the cameras draw, and those that they lack.
#[derive(Default)]
pub struct PageUse {
    pub used: Vec<Window>,
    pub wanted: Vec<Window>,
}

#[derive(Clone, Default, PartialEq)]
struct Request {
    /// Tells it from an earlier one for the same pages.
    number: u64,
    windows: Vec<Window>,
}

struct Loaded {
    pages: Vec<Result<Page, FileError>>,
    /// A wider one, if the pages do not fit the envelope that they were loaded under.
    envelope: Option<Envelope>,
}

#[derive(Default)]
pub struct Loader {
    job: Job<Request, Loaded>,
    request: Request,
    backoff: Backoff,
}

/// As many as one load takes, each once.
fn coarsest(mut windows: Vec<Window>) -> Vec<Window> {
    let mut listed = HashSet::new();
    windows.retain(|&window| listed.insert(window));
    windows.sort_by_key(|window| std::cmp::Reverse(window.stride));
    windows.truncate(PAGES_PER_LOAD);
    windows
}

impl Loader {
    /// Reports a failure to read the heights under markers or a profile, unless the source is known to be failing.
    pub fn report_read_error(&mut self, surface: &Surface, activity: &mut Activity) {
        if let Some(error) = surface.relief.read_error.lock().unwrap_or_else(PoisonError::into_inner).take() {
            self.backoff.record(activity, None, Some(error));
        }
    }

    /// Sends for the coarsest of the wanted pages, and gives the relief those that have come. If those leave the
    /// envelope of `surface`, it is replaced.
    pub fn run(
        &mut self,
        surface: &mut Arc<Surface>,
        PageUse { used, mut wanted }: PageUse,
        needs: Needs,
        gpu: &Gpu,
        activity: &mut Activity,
    ) {
        let relief = surface.relief.clone();
        wanted.extend(relief.asked_for.lock().unwrap_or_else(PoisonError::into_inner).take());
        if self.backoff.is_waiting() || (wanted.is_empty() && !self.job.is_running()) {
            return;
        }
        // While a load runs, the wanted pages are mostly the ones that it brings.
        if !self.job.is_running() {
            self.request.windows = coarsest(wanted);
        }
        let known = surface.clone();
        let gpu = gpu.clone();
        let load = move |request: Request| {
            let Surface { relief, envelope } = &*known;
            relief.prepare_to_bake(needs);
            let pages = side_by_side(request.windows, |window| relief.load(window, needs, &gpu));
            Loaded { envelope: envelope.widened(&relief.dem, pages.iter().flatten().map(|page| &page.field)), pages }
        };
        let Some(loaded) = self.job.run(activity, "Reading the DEM", self.request.clone(), load) else { return };
        if let Some(envelope) = loaded.envelope {
            *surface = Arc::new(Surface { relief: relief.clone(), envelope });
        }
        self.backoff.record(activity, None, loaded.pages.iter().find_map(|page| page.as_ref().err()).cloned());
        let mut pages = relief.pages.write().unwrap_or_else(PoisonError::into_inner);
        if pages.len() > MOST_PAGES {
            pages.retain(|window, _| used.contains(window));
        }
        pages.extend(loaded.pages.into_iter().flatten().map(|page| (page.field.window, Arc::new(page))));
        self.request.number += 1;
    }
}
