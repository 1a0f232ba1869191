//! Long work on Bevy's task pool, so that no frame waits for it.

use std::sync::LazyLock;

use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use crate::Activity;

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
