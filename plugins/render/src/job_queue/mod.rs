//! The queue that all of drape's background work goes through.
//!
//! # Design
//!
//! Bevy's task pools run tasks in no particular order, and know nothing about memory. So each job is spawned as an
//! ordinary task that first awaits its turn in a [`Lane`]. The lane decides the order, and the task pool does the
//! rest: it stores the result, passes on a panic, and drops a job whose handle is gone.
//!
//! There are two lanes, which share neither threads nor memory budget, so a stalled server cannot hold up
//! computation:
//!
//! | Lane | For | Runs on |
//! |---|---|---|
//! | [`JobSpec::compute`] | Work that keeps a core busy | Bevy's `AsyncComputeTaskPool` |
//! | [`JobSpec::io`] | Work that waits for a disk or a server, or that takes minutes | A pool of its own |
//!
//! Bevy's `IoTaskPool` would not do for the second lane. It may have a single thread, which the asset server needs.
//!
//! In a browser, both pools are the page's only thread, and jobs run between frames. There, the compute lane stops
//! starting jobs once it has used its time for the frame, and work that waits must use [`JobQueue::spawn_async`].

mod lane;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, ConditionalSendFuture, Task, TaskPool, TaskPoolBuilder};

pub use self::lane::Priority;
use self::lane::{Lane, Limits};

const IS_BROWSER: bool = cfg!(target_family = "wasm");
const DEFAULT_MEMORY_BUDGET: usize = if IS_BROWSER { 256 << 20 } else { 1 << 30 };
/// How long the compute lane may go on starting jobs between two frames, when it shares their thread.
const BROWSER_TIME_PER_FRAME: Duration = Duration::from_millis(8);
/// How many jobs of the I/O lane run at once.
const MAX_IO_JOBS: usize = 32;

/// Describes a job to the [`JobQueue`]. A plain label converts into a [`JobSpec::compute`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobSpec {
    label: &'static str,
    is_io: bool,
    priority: Priority,
    memory_bytes: usize,
}

impl JobSpec {
    /// A job that keeps a core busy. The label tells the user what is going on, such as `"Casting shadows"`.
    pub const fn compute(label: &'static str) -> Self {
        Self { label, is_io: false, priority: Priority::Normal, memory_bytes: 0 }
    }

    /// A job that may wait for a disk or a server, or that runs too long to occupy a compute thread.
    pub const fn io(label: &'static str) -> Self {
        Self { is_io: true, ..Self::compute(label) }
    }

    /// Sets the job's priority. The default is [`Priority::Normal`].
    pub const fn with_priority(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    /// Sets an estimate of the memory that the job needs while it runs, which counts against the queue's budget.
    pub const fn with_memory(self, memory_bytes: usize) -> Self {
        Self { memory_bytes, ..self }
    }
}

impl From<&'static str> for JobSpec {
    fn from(label: &'static str) -> Self {
        Self::compute(label)
    }
}

/// Tells a running job whether its result is still wanted.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// Whether the job's [`JobHandle`] has been dropped. Long work should check this now and then, and return early.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A job that is queued, running or finished.
///
/// Dropping the handle cancels the job. A queued job then never starts, a future stops at its next `await`, and a
/// running closure can find out from its [`CancelToken`].
#[must_use = "dropping the handle cancels the job"]
pub struct JobHandle<T> {
    label: &'static str,
    /// `None` once the result has been taken.
    task: Option<Task<T>>,
    token: CancelToken,
}

impl<T> JobHandle<T> {
    /// The job's label, until its result has been taken.
    pub(crate) fn pending_label(&self) -> Option<&'static str> {
        self.task.is_some().then_some(self.label)
    }

    /// Takes the result, if the job has finished.
    pub(crate) fn try_take(&mut self) -> Option<T> {
        let result = check_ready(self.task.as_mut()?)?;
        self.task = None;
        Some(result)
    }
}

impl<T> Drop for JobHandle<T> {
    fn drop(&mut self) {
        self.token.0.store(true, Ordering::Relaxed);
    }
}

/// Runs background jobs in order of priority, within a memory budget. Clones share the same queue.
///
/// An app's queue is `Activity::jobs`.
///
/// ```
/// use drape_render::{Activity, JobSpec, Priority};
///
/// let mut activity = Activity::default();
/// let spec = JobSpec::compute("Adding up").with_priority(Priority::High);
/// let mut job = activity.jobs().spawn(spec, |_cancel| (1..=100).sum::<u32>());
///
/// // A system would poll once in each frame.
/// let sum = std::iter::repeat_with(|| job.poll(&mut activity)).flatten().next();
/// assert_eq!(sum, Some(5050));
/// ```
#[derive(Clone, Debug)]
pub struct JobQueue {
    compute: Arc<Lane>,
    io: Arc<Lane>,
}

impl Default for JobQueue {
    fn default() -> Self {
        let compute = Limits {
            max_running: || compute_pool().thread_num(),
            memory_bytes: DEFAULT_MEMORY_BUDGET,
            time_per_frame: IS_BROWSER.then_some(BROWSER_TIME_PER_FRAME),
        };
        let io = Limits { max_running: || MAX_IO_JOBS, memory_bytes: DEFAULT_MEMORY_BUDGET, time_per_frame: None };
        Self { compute: Lane::new(compute), io: Lane::new(io) }
    }
}

impl JobQueue {
    /// Queues a closure.
    pub fn spawn<T: Send + 'static>(
        &self,
        spec: impl Into<JobSpec>,
        work: impl FnOnce(&CancelToken) -> T + Send + 'static,
    ) -> JobHandle<T> {
        let token = CancelToken::default();
        let job_token = token.clone();
        self.enqueue(spec.into(), token, async move { work(&job_token) })
    }

    /// Queues a future, which is first polled when its turn comes.
    pub fn spawn_async<T: Send + 'static>(
        &self,
        spec: impl Into<JobSpec>,
        work: impl ConditionalSendFuture<Output = T> + 'static,
    ) -> JobHandle<T> {
        self.enqueue(spec.into(), CancelToken::default(), work)
    }

    /// Limits the memory that the running jobs of each lane may need together, by their [`JobSpec::with_memory`].
    ///
    /// A job that needs more than the whole budget still runs, but only while no other job of its lane holds any.
    /// The default is 1 GiB, or 256 MiB in a browser.
    pub fn set_memory_budget(&self, bytes: usize) {
        self.compute.set_memory_budget(bytes);
        self.io.set_memory_budget(bytes);
    }

    /// Renews the time that jobs may take between two frames.
    pub(crate) fn begin_frame(&self) {
        self.compute.begin_frame();
    }

    fn enqueue<T: Send + 'static>(
        &self,
        spec: JobSpec,
        token: CancelToken,
        work: impl ConditionalSendFuture<Output = T> + 'static,
    ) -> JobHandle<T> {
        let (lane, pool) = if spec.is_io { (&self.io, io_pool()) } else { (&self.compute, compute_pool()) };
        let mut ticket = lane.join(spec.priority, spec.memory_bytes);
        let task = pool.spawn(async move {
            ticket.wait_for_turn().await;
            let result = work.await;
            drop(ticket);
            result
        });
        JobHandle { label: spec.label, task: Some(task), token }
    }
}

fn compute_pool() -> &'static TaskPool {
    AsyncComputeTaskPool::get_or_init(TaskPool::default)
}

fn io_pool() -> &'static TaskPool {
    static POOL: LazyLock<TaskPool> =
        LazyLock::new(|| TaskPoolBuilder::new().num_threads(MAX_IO_JOBS).thread_name("drape I/O".into()).build());
    &POOL
}
