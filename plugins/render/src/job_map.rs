//! Background jobs that are told apart by a key, such as one for each page or tile.

use crate::activity::Activity;
use crate::job_queue::{CancelToken, JobHandle, JobSpec};

/// At most one pending job for each key. Dropping the map cancels them all.
///
/// In each frame, a streaming system collects what has finished, drops what it no longer wants, and starts what is
/// missing. Keys are searched one by one, so keep the pending jobs to a few hundred.
pub struct JobMap<K, T> {
    /// In the order in which they were started.
    pending: Vec<(K, JobHandle<T>)>,
}

impl<K, T> Default for JobMap<K, T> {
    fn default() -> Self {
        Self { pending: Vec::new() }
    }
}

impl<K: PartialEq, T: Send + 'static> JobMap<K, T> {
    /// Queues `work`, unless a job for `key` is already pending.
    pub fn start(
        &mut self,
        activity: &mut Activity,
        key: K,
        spec: impl Into<JobSpec>,
        work: impl FnOnce(&CancelToken) -> T + Send + 'static,
    ) {
        if !self.contains(&key) {
            let handle = activity.jobs().spawn(spec, work);
            handle.report(activity);
            self.pending.push((key, handle));
        }
    }

    /// Removes and returns the results that are ready, in the order in which their jobs were started.
    /// Call it in every frame.
    pub fn take_finished(&mut self, activity: &mut Activity) -> Vec<(K, T)> {
        let mut finished = Vec::new();
        for (key, mut handle) in std::mem::take(&mut self.pending) {
            match handle.poll(activity) {
                Some(result) => finished.push((key, result)),
                None => self.pending.push((key, handle)),
            }
        }
        finished
    }

    /// Cancels the jobs whose keys are no longer wanted.
    pub fn retain(&mut self, mut is_wanted: impl FnMut(&K) -> bool) {
        self.pending.retain(|(key, _)| is_wanted(key));
    }

    /// Whether a job for `key` is pending.
    pub fn contains(&self, key: &K) -> bool {
        self.pending.iter().any(|(pending, _)| pending == key)
    }

    /// The number of jobs whose results have yet to be taken.
    pub fn len(&self) -> usize {
        self.pending.len()
    }

    /// Whether no job is pending.
    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finish_all(jobs: &mut JobMap<char, u32>, activity: &mut Activity) -> Vec<(char, u32)> {
        let mut results = Vec::new();
        while !jobs.is_empty() {
            results.extend(jobs.take_finished(activity));
        }
        results.sort_unstable();
        results
    }

    #[test]
    fn a_key_has_one_job_at_a_time_and_unwanted_jobs_give_no_result() {
        let mut activity = Activity::default();
        let mut jobs = JobMap::default();
        for (key, value) in [('a', 1), ('b', 2), ('a', 3), ('c', 4)] {
            jobs.start(&mut activity, key, "Test", move |_| value);
        }
        assert!(!activity.is_idle());
        jobs.retain(|&key| key != 'b');
        assert_eq!(finish_all(&mut jobs, &mut activity), [('a', 1), ('c', 4)]);

        jobs.start(&mut activity, 'a', "Test", |_| 5);
        assert_eq!(finish_all(&mut jobs, &mut activity), [('a', 5)]);
    }
}
