//! Streams the finer pages of a large DEM, as cameras come to need them.
//!
//! Pages are read in rounds. Each page of a round is a job of its own, and the round's pages are installed together,
//! after the [`Envelope`] has been widened for them if need be. Every widening makes the layers rebuild, so it should
//! happen once for a round. Rounds also keep the result independent of the order in which a server answers.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::FileError;
use drape_render::{Activity, Backoff, Gpu, JobHandle, JobMap, JobSpec, Priority};

use crate::envelope::{Envelope, Overshoot};
use crate::heights::DemHeights;
use crate::page::{BakeOptions, Page};
use crate::quadtree::PageKey;

/// When more pages than this are loaded, those out of view are dropped.
const MAX_PAGES: usize = 128;
const PAGES_PER_ROUND: usize = 8;
/// Roughly what a page holds, on the CPU and the GPU together.
const PAGE_BYTES: usize = 3 << 20;

const LABEL: &str = "Reading the DEM";
const READ_PAGE: JobSpec = JobSpec::io(LABEL).with_memory(2 * PAGE_BYTES);
const WIDEN_ENVELOPE: JobSpec = JobSpec::compute(LABEL).with_priority(Priority::High);

/// The finer pages that the cameras need in this frame. A page may be listed more than once.
#[derive(Default)]
pub struct PageDemand {
    /// The pages that are drawn.
    pub used: Vec<PageKey>,
    /// The pages that would be drawn if they were loaded.
    pub missing: Vec<PageKey>,
}

/// The state of one DEM's streaming.
pub struct PageLoader {
    /// The terrain's entity, which errors are reported for.
    entity: Entity,
    reads: JobMap<PageKey, Result<(Page, Overshoot), FileError>>,
    /// What the finished reads of this round have brought.
    pages: Vec<Page>,
    overshoots: Vec<Overshoot>,
    first_error: Option<FileError>,
    widening: Option<JobHandle<Envelope>>,
    backoff: Backoff,
}

impl PageLoader {
    pub fn new(entity: Entity) -> Self {
        Self {
            entity,
            reads: default(),
            pages: Vec::new(),
            overshoots: Vec::new(),
            first_error: None,
            widening: None,
            backoff: default(),
        }
    }

    /// Reports a failed height query, unless the source is already known to be failing.
    pub fn report_query_error(&mut self, heights: &DemHeights, activity: &mut Activity) {
        if let Some(error) = heights.terrain.query_error.lock().take() {
            self.backoff.record(activity, self.entity, Some(error));
        }
    }

    /// Carries on with the current round, or starts the next. `heights` is replaced if the envelope has to be widened.
    pub fn update(
        &mut self,
        heights: &mut Arc<DemHeights>,
        demand: PageDemand,
        options: BakeOptions,
        gpu: &Gpu,
        activity: &mut Activity,
    ) {
        if !self.reads.is_empty() {
            self.collect_reads(heights, activity);
        } else if self.widening.is_none() && !self.backoff.is_waiting() {
            self.start_round(heights, demand, options, gpu, activity);
        }

        if let Some(envelope) = self.widening.as_mut().and_then(|job| job.poll(activity)) {
            *heights = Arc::new(DemHeights { terrain: heights.terrain.clone(), envelope });
            self.widening = None;
        }
        if self.reads.is_empty() && self.widening.is_none() && !self.pages.is_empty() {
            heights.terrain.pages.write().extend(self.pages.drain(..).map(|page| (page.key(), Arc::new(page))));
        }
    }

    /// Starts to read the coarsest of the missing pages.
    fn start_round(
        &mut self,
        heights: &Arc<DemHeights>,
        PageDemand { used, mut missing }: PageDemand,
        options: BakeOptions,
        gpu: &Gpu,
        activity: &mut Activity,
    ) {
        missing.extend(heights.terrain.queried_page.lock().take());
        if missing.is_empty() {
            return;
        }
        let mut loaded = heights.terrain.pages.write();
        if loaded.len() > MAX_PAGES {
            loaded.retain(|key, _| used.contains(key));
        }
        let mut seen = HashSet::new();
        missing.retain(|&key| !loaded.contains_key(&key) && seen.insert(key));
        drop(loaded);

        missing.sort_by_key(|key| Reverse(key.stride));
        for key in missing.into_iter().take(PAGES_PER_ROUND) {
            let heights = heights.clone();
            let gpu = gpu.clone();
            self.reads.start(activity, key, READ_PAGE, move |_| {
                let DemHeights { terrain, envelope } = &*heights;
                let mut page = terrain.read_page(key, &gpu)?;
                *page.baked.get_mut() = terrain.bake(&page, options, &gpu);
                let overshoot = envelope.overshoot(&terrain.dem, &page.quadtree);
                Ok((page, overshoot))
            });
        }
    }

    /// Takes in the reads that have finished. After the last one, starts to widen the envelope if any page leaves it.
    fn collect_reads(&mut self, heights: &Arc<DemHeights>, activity: &mut Activity) {
        for (_, result) in self.reads.take_finished(activity) {
            match result {
                Ok((page, overshoot)) => {
                    self.pages.push(page);
                    self.overshoots.push(overshoot);
                }
                Err(error) => _ = self.first_error.get_or_insert(error),
            }
        }
        if !self.reads.is_empty() {
            return;
        }
        self.backoff.record(activity, self.entity, self.first_error.take());
        let overshoots = std::mem::take(&mut self.overshoots);
        if !overshoots.iter().all(Overshoot::is_empty) {
            let heights = heights.clone();
            let widen = move |_: &_| heights.envelope.widened(&heights.terrain.dem, &overshoots);
            self.widening = Some(activity.jobs().spawn(WIDEN_ENVELOPE, widen));
        }
    }
}
