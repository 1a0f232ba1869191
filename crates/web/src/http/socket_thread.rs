//! Makes requests possible in a program whose threads give up their sockets when they read files.
//!
//! On Linux, that restriction passes from a thread to the threads that it starts. So one thread is reserved before any is
//! restricted, and it starts a thread for each request.

use std::sync::OnceLock;
use std::sync::mpsc::{Sender, channel};

type Task = Box<dyn FnOnce() + Send>;

static RESERVED_THREAD: OnceLock<Sender<Task>> = OnceLock::new();

/// Reserves a thread that has the rights that the calling thread has now. All later requests are made with those rights.
pub fn reserve_thread() {
    RESERVED_THREAD.get_or_init(|| {
        let (sender, tasks) = channel::<Task>();
        std::thread::spawn(move || {
            for task in tasks {
                // If no thread can be started, the task is dropped, which closes its caller's channel.
                std::thread::Builder::new().spawn(task).ok();
            }
        });
        sender
    });
}

/// Runs `connect` on a thread that may open sockets, and waits for it. Returns `None` if no thread could be started.
pub(super) fn with_sockets<T: Send + 'static>(connect: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let Some(reserved_thread) = RESERVED_THREAD.get() else { return Some(connect()) };
    let (sender, result) = channel();
    let task = move || {
        sender.send(connect()).ok();
    };
    reserved_thread.send(Box::new(task)).ok()?;
    result.recv().ok()
}
