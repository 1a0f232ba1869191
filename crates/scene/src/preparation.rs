//! A large layer while it is being prepared for streaming. Its scene is already open meanwhile.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use drape_data::source::LargeLayerTask;
use drape_data::tiles::GeometryCounts;
use drape_data::{Features, FileError, Picture};
use drape_geometry::plane::Bounds;
use parking_lot::{Condvar, Mutex};

use crate::auto_style::{AutoStyle, AutoStyler};

/// A large layer that is being prepared in the background. Dropping it cancels the work.
pub struct Preparation {
    task: Box<dyn LargeLayerTask>,
    outcome: Arc<OutcomeSlot>,
}

/// A prepared layer. Its automatic style is worked out in the background too, because that reads from the disk.
#[derive(Clone)]
pub(crate) struct PreparedLayer {
    pub features: Arc<Features>,
    pub auto_style: AutoStyle,
}

type Outcome = Result<PreparedLayer, FileError>;

#[derive(Default)]
struct OutcomeSlot {
    value: Mutex<Option<Outcome>>,
    filled: Condvar,
}

/// Fills an [`OutcomeSlot`] when it is dropped, so that a task that panics or is abandoned still ends, with an error.
struct Completion {
    slot: Arc<OutcomeSlot>,
    address: PathBuf,
    outcome: Option<Outcome>,
}

impl Completion {
    fn finish(mut self, result: Result<Features, FileError>, styler: &AutoStyler) {
        self.outcome = Some(result.map(|features| PreparedLayer {
            auto_style: styler.style_for(&features, &self.address),
            features: Arc::new(features),
        }));
    }
}

impl Drop for Completion {
    fn drop(&mut self) {
        let outcome =
            self.outcome.take().unwrap_or_else(|| Err(FileError::new(&self.address, "could not be prepared")));
        *self.slot.value.lock() = Some(outcome);
        self.slot.filled.notify_all();
    }
}

impl Preparation {
    pub(crate) fn start(task: Box<dyn LargeLayerTask>, styler: AutoStyler) -> Self {
        let outcome = Arc::<OutcomeSlot>::default();
        let completion = Completion { slot: outcome.clone(), address: task.address().to_owned(), outcome: None };
        task.start(Box::new(move |result| completion.finish(result, &styler)));
        Self { task, outcome }
    }

    /// Returns the fraction of the work that is done.
    pub fn progress(&self) -> f64 {
        self.task.progress()
    }

    /// Returns whether the work has ended, successfully or not.
    pub fn is_finished(&self) -> bool {
        self.outcome.value.lock().is_some()
    }

    /// Returns a box that contains the layer, in the frame of the scene. It may be larger than the layer.
    pub fn bounds(&self) -> Bounds {
        self.task.bounds()
    }

    /// Draws a coarse picture of the vertices that have been read so far, in a premultiplied colour.
    pub fn preview(&self, colour: [u8; 4]) -> Picture {
        self.task.preview(colour)
    }

    /// Counts the geometry in the layer's first rows.
    pub(crate) fn sample_counts(&self) -> GeometryCounts {
        self.task.sample_counts()
    }

    /// Returns the outcome, once the work has ended.
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        self.outcome.value.lock().clone()
    }

    /// Blocks until the work has ended, or for `timeout` at most.
    pub(crate) fn wait(&self, timeout: Duration) {
        let mut outcome = self.outcome.value.lock();
        if outcome.is_none() {
            self.outcome.filled.wait_for(&mut outcome, timeout);
        }
    }
}

impl Drop for Preparation {
    fn drop(&mut self) {
        self.task.cancel();
    }
}
