//! Tests of the queue on real threads. The order of jobs is tested in `lane.rs`.

use std::sync::mpsc::channel;

use super::*;

/// A queue whose compute lane runs one job at a time.
fn serial_queue() -> JobQueue {
    let limits = Limits { max_running: || 1, memory_bytes: 100, time_per_frame: None };
    JobQueue { compute: Lane::new(limits), ..JobQueue::default() }
}

fn wait_for<T>(job: &mut JobHandle<T>) -> T {
    loop {
        if let Some(result) = job.try_take() {
            return result;
        }
        std::thread::yield_now();
    }
}

#[test]
fn a_result_is_returned_once() {
    let mut job = serial_queue().spawn_async("Test", async { 7 });
    assert_eq!(job.pending_label(), Some("Test"));
    assert_eq!(wait_for(&mut job), 7);
    assert_eq!((job.try_take(), job.pending_label()), (None, None));
}

#[test]
fn a_job_that_is_dropped_while_queued_never_runs() {
    let queue = serial_queue();
    let blocker = queue.spawn_async("Blocker", std::future::pending::<()>());
    let (sender, receiver) = channel();
    drop(queue.spawn("Dropped", move |_| sender.send(())));
    drop(blocker);
    assert!(receiver.recv().is_err(), "the closure should have been dropped without running");
    assert_eq!(wait_for(&mut queue.spawn("Next", |_| 1)), 1);
}

#[test]
fn a_running_job_sees_that_its_handle_was_dropped() {
    let (sender, receiver) = channel();
    let job = serial_queue().spawn(JobSpec::io("Long"), move |token| {
        sender.send(token.is_cancelled()).unwrap();
        while !token.is_cancelled() {
            std::thread::yield_now();
        }
        sender.send(true).unwrap();
    });
    assert_eq!(receiver.recv(), Ok(false));
    drop(job);
    assert_eq!(receiver.recv(), Ok(true));
}

#[test]
fn a_stalled_server_does_not_hold_up_computation() {
    let queue = serial_queue();
    queue.set_memory_budget(2 * MAX_IO_JOBS);
    let stall = |_| {
        let (release, released) = channel::<()>();
        (release, queue.spawn(JobSpec::io("Stalled").with_memory(2), move |_| released.recv()))
    };
    let mut stalled: Vec<_> = (0..2 * MAX_IO_JOBS).map(stall).collect();
    assert_eq!(wait_for(&mut queue.spawn(JobSpec::compute("Sum").with_memory(50), |_| 1 + 1)), 2);
    assert!(stalled.iter_mut().all(|(_, job)| job.try_take().is_none()));
}

#[test]
fn a_job_that_panics_frees_its_place() {
    let queue = serial_queue();
    let _failing = queue.spawn(JobSpec::compute("Failing").with_memory(100), |_| panic!("on purpose"));
    assert_eq!(wait_for(&mut queue.spawn(JobSpec::compute("Next").with_memory(100), |_| 1)), 1);
}
