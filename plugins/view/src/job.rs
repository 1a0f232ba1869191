//! Long work on Bevy's task pool, so that no frame waits for it.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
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

/// Keeps reading from a source that has failed from being tried in every frame, and its error from being told each time.
#[derive(Default)]
pub struct Setback {
    last: Option<Instant>,
}

impl Setback {
    const REST: Duration = Duration::from_secs(30);

    /// Whether it is too soon for another try.
    pub fn is_resting(&self) -> bool {
        self.last.is_some_and(|last| last.elapsed() < Self::REST)
    }

    /// Takes note of how a try went. Of failures in a row, only the first is told.
    pub fn record(&mut self, activity: &mut Activity, error: Option<impl std::fmt::Display>) {
        let was_failing = std::mem::replace(&mut self.last, error.as_ref().map(|_| Instant::now())).is_some();
        error.filter(|_| !was_failing).into_iter().for_each(|error| activity.fail(error));
    }
}

/// Works out a `T` from an input, again whenever the input changes.
///
/// One run goes at a time, and the next takes the latest input. So a dragged slider gives a steady
/// stream of results and no backlog.
pub struct Job<Input, T> {
    input: Option<Input>,
    task: Option<Task<T>>,
}

impl<Input, T> Default for Job<Input, T> {
    fn default() -> Self {
        Self { input: None, task: None }
    }
}

impl<Input: Clone + PartialEq + Send + 'static, T: Send + 'static> Job<Input, T> {
    /// Call every frame. Returns a result once, when it is ready.
    pub fn run(
        &mut self,
        activity: &mut Activity,
        what: &'static str,
        input: Input,
        work: impl FnOnce(Input) -> T + Send + 'static,
    ) -> Option<T> {
        let result = self.task.as_mut().and_then(check_ready);
        if result.is_some() {
            self.task = None;
        }
        if self.task.is_none() && self.input.as_ref() != Some(&input) {
            self.input = Some(input.clone());
            self.task = Some(AsyncComputeTaskPool::get().spawn(async move { work(input) }));
        }
        // A fresh result counts too, as the next stage has yet to see it.
        if self.task.is_some() || result.is_some() {
            activity.report(what);
        }
        result
    }

    /// As [`Job::run`], for work of well under a millisecond: the result comes in the same frame.
    pub fn run_at_once(&mut self, input: Input, work: impl FnOnce(Input) -> T + Send) -> Option<T> {
        // Parallel code would queue on rayon's shared pool, behind whatever long job has that.
        static OWN_POOL: LazyLock<Option<rayon::ThreadPool>> =
            LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().ok());
        if self.task.take().is_none() && self.input.as_ref() == Some(&input) {
            return None;
        }
        self.input = Some(input.clone());
        Some(match &*OWN_POOL {
            Some(pool) => pool.install(|| work(input)),
            None => work(input),
        })
    }

    /// Whether it has never been run.
    pub fn is_new(&self) -> bool {
        self.input.is_none()
    }

    /// Whether a run is under way.
    pub fn is_running(&self) -> bool {
        self.task.is_some()
    }
}
