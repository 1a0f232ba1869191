//! What the background work tells the app: that it is busy, and what has failed.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::window::RequestRedraw;

/// What drape is doing in the background, and what has gone wrong there.
#[derive(Resource, Debug, Default, Reflect)]
#[reflect(Resource, Default)]
pub struct Activity {
    #[reflect(ignore)]
    doing: Vec<&'static str>,
    errors: Vec<String>,
    /// Whether something is fading, and needs more frames but no work.
    #[reflect(ignore)]
    is_animating: bool,
}

impl Activity {
    /// Whether the last frame showed the final picture.
    pub fn is_idle(&self) -> bool {
        self.doing.is_empty()
    }

    /// Takes the errors that have arisen since the last call.
    pub fn take_errors(&mut self) -> Vec<String> {
        std::mem::take(&mut self.errors)
    }

    #[doc(hidden)]
    pub fn doing(&self) -> Option<&'static str> {
        self.doing.first().copied()
    }

    #[doc(hidden)]
    pub fn report(&mut self, what: &'static str) {
        self.doing.push(what);
    }

    #[doc(hidden)]
    pub fn report_animation(&mut self) {
        self.is_animating = true;
    }

    #[doc(hidden)]
    pub fn fail(&mut self, error: impl std::fmt::Display) {
        error!("{error}");
        self.errors.push(error.to_string());
    }
}

pub(crate) fn begin_frame(mut activity: ResMut<Activity>) {
    activity.doing.clear();
    activity.is_animating = false;
}

/// A window that sleeps between events must wake to collect the results.
pub(crate) fn end_frame(activity: Res<Activity>, redraw: Option<MessageWriter<RequestRedraw>>) {
    if let Some(mut redraw) = redraw.filter(|_| !activity.is_idle() || activity.is_animating) {
        redraw.write(RequestRedraw);
    }
}

/// Keeps a source that has failed from being tried, and its error from being told, in every frame.
#[derive(Default)]
pub struct Backoff {
    last: Option<Instant>,
}

impl Backoff {
    const REST: Duration = Duration::from_secs(30);

    /// Whether it is too soon for another try.
    pub fn is_resting(&self) -> bool {
        self.last.is_some_and(|last| last.elapsed() < Self::REST)
    }

    /// Takes note of how a try went. Of failures in a row, only the first is told.
    pub fn record(&mut self, activity: &mut Activity, error: Option<impl std::fmt::Display>) {
        let was_failing = self.last.is_some();
        self.last = error.is_some().then(Instant::now);
        if let Some(error) = error
            && !was_failing
        {
            activity.fail(error);
        }
    }
}
