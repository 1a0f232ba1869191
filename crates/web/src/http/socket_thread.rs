//! Makes requests from a thread that still may, in a program whose other threads have given up their sockets.

use std::sync::OnceLock;
use std::sync::mpsc::{Sender, channel};

type Task = Box<dyn FnOnce() + Send>;

static RESERVED: OnceLock<Sender<Task>> = OnceLock::new();

/// Starts a thread with the rights that the calling one has now. All later requests are made with those rights.
pub fn reserve_thread() {
    RESERVED.get_or_init(|| {
        let (sender, tasks) = channel::<Task>();
        std::thread::spawn(move || {
            for task in tasks {
                // A task that gets no thread is dropped, which its caller learns.
                std::thread::Builder::new().spawn(task).ok();
            }
        });
        sender
    });
}

/// Runs `connect` where it can open sockets. `None` if the system has no thread to spare.
pub(super) fn with_sockets<T: Send + 'static>(connect: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let Some(reserved) = RESERVED.get() else { return Some(connect()) };
    let (sender, result) = channel();
    reserved.send(Box::new(move || _ = sender.send(connect()))).ok()?;
    result.recv().ok()
}
