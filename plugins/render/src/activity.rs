//! The state of the background work: whether it is busy, and what has failed.

use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::window::RequestRedraw;

use crate::error::{DrapeError, ErrorKind};
use crate::job_queue::{JobHandle, JobQueue};

/// What drape is doing in the background, and what has gone wrong there.
///
/// ```
/// use bevy::prelude::*;
/// use drape_render::Activity;
///
/// fn show_progress(mut activity: ResMut<Activity>) {
///     if let Some(work) = activity.doing() {
///         info!("{work}...");
///     }
///     for message in activity.take_errors() {
///         warn!("{message}");
///     }
/// }
/// # bevy::ecs::system::assert_is_system(show_progress);
/// ```
#[derive(Resource, Debug, Default, Reflect)]
#[reflect(Resource, Default)]
pub struct Activity {
    /// The label of the first work that was reported in this frame.
    #[reflect(ignore)]
    first_reported: Option<&'static str>,
    /// Whether something is fading, and so needs more frames but no work.
    #[reflect(ignore)]
    is_animating: bool,
    /// The messages for [`Activity::take_errors`].
    errors: Vec<String>,
    /// The errors that have yet to be sent as Bevy messages.
    #[reflect(ignore)]
    unsent_errors: Vec<DrapeError>,
    #[reflect(ignore)]
    jobs: JobQueue,
}

impl Activity {
    /// Whether the last frame showed the final picture.
    pub fn is_idle(&self) -> bool {
        self.first_reported.is_none()
    }

    /// A label for the work in progress, such as `"Reading the DEM"`. `None` when idle.
    pub fn doing(&self) -> Option<&'static str> {
        self.first_reported
    }

    /// Takes the text of each error since the last call. For their types and entities, read [`DrapeError`] messages.
    pub fn take_errors(&mut self) -> Vec<String> {
        std::mem::take(&mut self.errors)
    }

    /// The queue that runs all background work.
    pub fn jobs(&self) -> &JobQueue {
        &self.jobs
    }

    /// Marks this frame's picture as unfinished, because the work with this label is still going on.
    /// Polling a [`JobHandle`] does this for its job.
    pub fn report(&mut self, label: &'static str) {
        self.first_reported.get_or_insert(label);
    }

    /// Asks for another frame without counting as work, as a fade needs.
    pub fn report_animation(&mut self) {
        self.is_animating = true;
    }

    /// Logs an error, keeps it for [`Activity::take_errors`], and sends it as a [`DrapeError`] at the end of the frame.
    pub fn fail(&mut self, entity: impl Into<Option<Entity>>, error: impl Into<ErrorKind>) {
        let error = DrapeError { entity: entity.into(), kind: error.into() };
        error!("{error}");
        self.errors.push(error.to_string());
        self.unsent_errors.push(error);
    }
}

impl<T> JobHandle<T> {
    /// Returns the job's result once it is ready, and only once. Call it in every frame.
    ///
    /// The [`Activity`] is busy up to and including the frame that returns the result, since the next stage has yet to
    /// see that result.
    ///
    /// # Panics
    ///
    /// If the job panicked.
    pub fn poll(&mut self, activity: &mut Activity) -> Option<T> {
        self.report(activity);
        self.try_take()
    }

    /// Marks the [`Activity`] as busy, unless the result has been taken.
    pub(crate) fn report(&self, activity: &mut Activity) {
        if let Some(label) = self.pending_label() {
            activity.report(label);
        }
    }
}

pub(crate) fn begin_frame(mut activity: ResMut<Activity>) {
    activity.first_reported = None;
    activity.is_animating = false;
    activity.jobs.begin_frame();
}

/// Sends the frame's errors, and keeps a window that sleeps between events awake to collect results.
pub(crate) fn end_frame(
    mut activity: ResMut<Activity>,
    mut errors: MessageWriter<DrapeError>,
    redraw: Option<MessageWriter<RequestRedraw>>,
) {
    let needs_frame = !activity.is_idle() || activity.is_animating || !activity.unsent_errors.is_empty();
    errors.write_batch(activity.unsent_errors.drain(..));
    if needs_frame && let Some(mut redraw) = redraw {
        redraw.write(RequestRedraw);
    }
}

/// Keeps a failing source from being retried, and its error from being reported, in every frame.
#[derive(Default)]
pub struct Backoff {
    /// When the last attempt failed. `None` if it succeeded.
    failed_at: Option<Instant>,
}

impl Backoff {
    const RETRY_DELAY: Duration = Duration::from_secs(30);

    /// Whether it is too soon for another attempt.
    pub fn is_waiting(&self) -> bool {
        self.failed_at.is_some_and(|failed_at| failed_at.elapsed() < Self::RETRY_DELAY)
    }

    /// Records the outcome of an attempt for `entity`. Of several failures in a row, only the first is reported.
    pub fn record(
        &mut self,
        activity: &mut Activity,
        entity: impl Into<Option<Entity>>,
        error: Option<impl Into<ErrorKind>>,
    ) {
        let Some(error) = error else {
            self.failed_at = None;
            return;
        };
        let was_failing = self.failed_at.replace(Instant::now()).is_some();
        if !was_failing {
            activity.fail(entity, error);
        }
    }
}

#[cfg(test)]
mod tests {
    use drape_data::FileError;

    use super::*;

    #[test]
    fn repeated_failures_give_one_typed_message_that_names_the_entity() {
        let mut app = App::new();
        app.init_resource::<Activity>().add_message::<DrapeError>().add_systems(Update, end_frame);
        let layer = app.world_mut().spawn_empty().id();
        let error = FileError::new("roads.gpkg", "not found");

        let mut activity = app.world_mut().resource_mut::<Activity>();
        let mut backoff = Backoff::default();
        backoff.record(&mut activity, layer, Some(error.clone()));
        backoff.record(&mut activity, layer, Some(error.clone()));
        assert!(backoff.is_waiting());
        assert_eq!(activity.take_errors(), [error.to_string()]);

        app.update();
        let sent: Vec<_> = app.world_mut().resource_mut::<Messages<DrapeError>>().drain().collect();
        assert_eq!(sent.len(), 1);
        assert_eq!(sent[0].entity, Some(layer));
        assert!(matches!(&sent[0].kind, ErrorKind::File(sent_error) if *sent_error == error));
    }
}
