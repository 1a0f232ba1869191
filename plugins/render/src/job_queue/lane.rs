//! Decides when each job may start: a semaphore with priorities and a memory budget.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use bevy::platform::time::Instant;
use parking_lot::Mutex;

/// Which queued job starts first. Jobs of equal priority start in the order in which they were queued, and a running
/// job is never interrupted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Priority {
    /// Work that only refines a picture that is already up, or that may never be needed.
    Low,
    /// Most work.
    #[default]
    Normal,
    /// Work that the first picture, or the user, is waiting for.
    High,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// How many jobs may run at once. It is a function because the app may not have set up its task pools yet.
    pub max_running: fn() -> usize,
    /// How much memory the running jobs may need together.
    pub memory_bytes: usize,
    /// Once finished jobs have taken more than this since the frame began, no more start until the next frame.
    pub time_per_frame: Option<Duration>,
}

/// A job's place in the queue. The smallest starts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    priority: Reverse<Priority>,
    sequence: u64,
}

#[derive(Debug)]
struct WaitingJob {
    memory_bytes: usize,
    /// `None` until the job's task is first polled.
    waker: Option<Waker>,
}

#[derive(Debug)]
struct State {
    limits: Limits,
    waiting: BTreeMap<Position, WaitingJob>,
    next_sequence: u64,
    running: usize,
    reserved_bytes: usize,
    time_this_frame: Option<Duration>,
}

impl State {
    /// The next job that may start now.
    ///
    /// While a job waits for memory, only jobs that need none may overtake it. Otherwise a stream of small jobs could
    /// keep a large one waiting for ever.
    fn next_to_start(&self) -> Option<Position> {
        let is_out_of_time =
            self.time_this_frame.zip(self.limits.time_per_frame).is_some_and(|(used, max)| used >= max);
        if is_out_of_time || self.waiting.is_empty() || self.running >= (self.limits.max_running)() {
            return None;
        }
        let (&first, job) = self.waiting.first_key_value()?;
        let fits = self.reserved_bytes.saturating_add(job.memory_bytes) <= self.limits.memory_bytes;
        if fits || self.reserved_bytes == 0 {
            return Some(first);
        }
        self.waiting.iter().find(|(_, job)| job.memory_bytes == 0).map(|(&position, _)| position)
    }
}

/// A set of jobs that compete for the same threads and memory.
#[derive(Debug)]
pub(super) struct Lane(Mutex<State>);

impl Lane {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            limits,
            waiting: BTreeMap::new(),
            next_sequence: 0,
            running: 0,
            reserved_bytes: 0,
            time_this_frame: None,
        })))
    }

    /// Adds a job to the queue.
    pub fn join(self: &Arc<Self>, priority: Priority, memory_bytes: usize) -> Ticket {
        let position = self.update(|state| {
            let position = Position { priority: Reverse(priority), sequence: state.next_sequence };
            state.next_sequence += 1;
            state.waiting.insert(position, WaitingJob { memory_bytes, waker: None });
            position
        });
        Ticket { lane: self.clone(), position, memory_bytes, started_at: None }
    }

    pub fn set_memory_budget(&self, bytes: usize) {
        self.update(|state| state.limits.memory_bytes = bytes);
    }

    pub fn begin_frame(&self) {
        self.update(|state| state.time_this_frame = None);
    }

    /// Changes the state, and then starts every job that the change has made room for.
    fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.0.lock();
        let result = change(&mut state);
        let mut wakers = Vec::new();
        while let Some(job) = state.next_to_start().and_then(|position| state.waiting.remove(&position)) {
            state.running += 1;
            state.reserved_bytes += job.memory_bytes;
            wakers.extend(job.waker);
        }
        // Waking may run or drop a task, which would lock the lane again.
        drop(state);
        for waker in wakers {
            waker.wake();
        }
        result
    }
}

/// A job's claim on its [`Lane`]. Dropping it leaves the queue, or frees the job's thread and memory.
pub(super) struct Ticket {
    lane: Arc<Lane>,
    position: Position,
    memory_bytes: usize,
    started_at: Option<Instant>,
}

impl Ticket {
    /// Completes when the job may start.
    pub async fn wait_for_turn(&mut self) {
        std::future::poll_fn(|context| match self.lane.0.lock().waiting.get_mut(&self.position) {
            Some(job) => {
                job.waker = Some(context.waker().clone());
                Poll::Pending
            }
            None => Poll::Ready(()),
        })
        .await;
        self.started_at = Some(Instant::now());
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        // A job that was still waiting is returned, so that its waker is dropped outside the lock.
        let _never_started = self.lane.update(|state| {
            let waiting = state.waiting.remove(&self.position);
            if waiting.is_none() {
                state.running -= 1;
                state.reserved_bytes -= self.memory_bytes;
            }
            if let Some(started_at) = self.started_at {
                *state.time_this_frame.get_or_insert_default() += started_at.elapsed();
            }
            waiting
        });
    }
}

#[cfg(test)]
mod tests {
    use bevy::tasks::futures::now_or_never;

    use super::*;

    const ONE_THREAD: Limits = Limits { max_running: || 1, memory_bytes: 100, time_per_frame: None };
    const MANY_THREADS: Limits = Limits { max_running: || 8, ..ONE_THREAD };

    fn may_start(ticket: &mut Ticket) -> bool {
        now_or_never(ticket.wait_for_turn()).is_some()
    }

    #[test]
    fn jobs_start_by_priority_and_then_in_order_of_arrival() {
        let lane = Lane::new(ONE_THREAD);
        let blocker = lane.join(Priority::Low, 0);
        let priorities = [Priority::Low, Priority::Normal, Priority::High, Priority::Normal, Priority::High];
        let mut queued: Vec<_> = priorities.into_iter().map(|priority| lane.join(priority, 0)).enumerate().collect();
        assert!(queued.iter_mut().all(|(_, ticket)| !may_start(ticket)));

        drop(blocker);
        let mut order = Vec::new();
        while let Some(started) = queued.iter_mut().position(|(_, ticket)| may_start(ticket)) {
            order.push(queued.remove(started).0);
        }
        assert_eq!(order, [2, 4, 1, 3, 0]);
    }

    #[test]
    fn running_jobs_stay_within_the_memory_budget() {
        let lane = Lane::new(MANY_THREADS);
        let [mut first, mut second, mut third] = [60, 40, 1].map(|bytes| lane.join(Priority::Normal, bytes));
        assert!(may_start(&mut first) && may_start(&mut second) && !may_start(&mut third));
        drop(second);
        assert!(may_start(&mut third));
    }

    #[test]
    fn a_job_larger_than_the_budget_runs_alone_and_only_jobs_without_memory_overtake_it() {
        let lane = Lane::new(MANY_THREADS);
        let [first, mut huge, mut small, mut free] =
            [10, usize::MAX, 10, 0].map(|bytes| lane.join(Priority::Normal, bytes));
        assert!(!may_start(&mut huge) && !may_start(&mut small) && may_start(&mut free));
        drop(first);
        assert!(may_start(&mut huge) && !may_start(&mut small));
        drop(huge);
        assert!(may_start(&mut small));
    }

    #[test]
    fn leaving_the_queue_or_raising_the_budget_lets_later_jobs_start() {
        let lane = Lane::new(MANY_THREADS);
        let [_running, large, mut small, mut last] = [50, 80, 50, 50].map(|bytes| lane.join(Priority::Normal, bytes));
        assert!(!may_start(&mut small));
        drop(large);
        assert!(may_start(&mut small) && !may_start(&mut last));
        lane.set_memory_budget(150);
        assert!(may_start(&mut last));
    }

    #[test]
    fn a_lane_that_has_used_its_time_waits_for_the_next_frame() {
        let lane = Lane::new(Limits { time_per_frame: Some(Duration::ZERO), ..ONE_THREAD });
        let [mut first, mut second] = [0, 0].map(|bytes| lane.join(Priority::Normal, bytes));
        assert!(may_start(&mut first));
        drop(first);
        assert!(!may_start(&mut second));
        lane.begin_frame();
        assert!(may_start(&mut second));
    }
}
