//! A background computation that is repeated whenever its input changes.

use std::sync::LazyLock;

use crate::activity::Activity;
use crate::job_queue::{JobHandle, JobSpec};

/// Computes a `T` from an input on the job queue, and again whenever the input changes.
///
/// Only one run is in flight at a time, and the next one takes the latest input. Dragging a slider therefore gives a
/// steady stream of results and no backlog. Dropping the `Job` cancels the run.
pub struct Job<Input, T> {
    /// The input of the latest run.
    input: Option<Input>,
    handle: Option<JobHandle<T>>,
}

impl<Input, T> Default for Job<Input, T> {
    fn default() -> Self {
        Self { input: None, handle: None }
    }
}

impl<Input: Clone + PartialEq + Send + 'static, T: Send + 'static> Job<Input, T> {
    /// Starts `work` if the input has changed, and returns each result once. Call it in every frame.
    pub fn run(
        &mut self,
        activity: &mut Activity,
        spec: impl Into<JobSpec>,
        input: Input,
        work: impl FnOnce(Input) -> T + Send + 'static,
    ) -> Option<T> {
        let result = self.handle.as_mut().and_then(|handle| handle.poll(activity));
        if result.is_some() {
            self.handle = None;
        }
        if self.handle.is_none() && self.input.as_ref() != Some(&input) {
            self.input = Some(input.clone());
            let handle = activity.jobs().spawn(spec, move |_| work(input));
            handle.report(activity);
            self.handle = Some(handle);
        }
        result
    }

    /// Like [`Job::run`], but returns the result in the same frame. Meant for work of well under a millisecond.
    pub fn run_inline(&mut self, input: Input, work: impl FnOnce(Input) -> T + Send) -> Option<T> {
        // On rayon's global pool, parallel code in `work` would queue up behind a long background job. Where there are
        // no threads this pool cannot be built, and is not needed.
        static PRIVATE_POOL: LazyLock<Option<rayon::ThreadPool>> =
            LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().ok());

        let was_running = self.handle.take().is_some();
        if !was_running && self.input.as_ref() == Some(&input) {
            return None;
        }
        self.input = Some(input.clone());
        Some(match &*PRIVATE_POOL {
            Some(pool) => pool.install(|| work(input)),
            None => work(input),
        })
    }

    /// Whether the job has never been started.
    pub fn is_new(&self) -> bool {
        self.input.is_none()
    }

    /// Whether a run is queued or in progress, or its result has yet to be collected.
    pub fn is_running(&self) -> bool {
        self.handle.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inputs_that_arrive_during_a_run_are_skipped_except_for_the_latest() {
        let mut activity = Activity::default();
        let mut job = Job::default();
        let (release, released) = std::sync::mpsc::channel();
        let blocked = move |input: u32| released.recv().map_or(0, |()| input);
        assert_eq!(job.run(&mut activity, JobSpec::io("Test"), 1, blocked), None);
        assert_eq!(job.run(&mut activity, "Test", 2, |input| input), None);
        assert!(!activity.is_idle());

        release.send(()).unwrap();
        let mut results = Vec::new();
        while job.is_running() {
            results.extend(job.run(&mut activity, "Test", 3, |input| input));
        }
        assert_eq!(results, [1, 3]);
        assert_eq!(job.run_inline(3, |input| input), None);
        assert_eq!(job.run_inline(4, |input| input), Some(4));
    }
}
