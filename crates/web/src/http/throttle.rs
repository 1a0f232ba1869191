//! Limits the requests to one server: few at once, and none while the server needs a rest.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// The most requests that may be in flight at once.
pub const MAX_IN_FLIGHT: usize = 4;

/// The throttle never stays closed for longer than this, whatever a server asks for.
const MAX_CLOSURE: Duration = Duration::from_secs(24 * 3600);

/// A semaphore for requests that can also be paused, so that they wait, or closed, so that they fail.
#[derive(Default)]
pub struct Throttle {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    in_flight: usize,
    paused_until: Option<Instant>,
    closure: Option<Closure>,
}

struct Closure {
    until: Instant,
    /// The error that requests fail with meanwhile.
    cause: String,
}

/// Permission for one request. Dropping it lets the next one through.
pub struct Permit<'a>(&'a Throttle);

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.0.state.lock().in_flight -= 1;
        self.0.changed.notify_all();
    }
}

impl Throttle {
    /// Waits for a permit. While the throttle is closed, this fails at once with the cause.
    pub fn acquire(&self) -> Result<Permit<'_>, String> {
        let mut state = self.state.lock();
        loop {
            let now = Instant::now();
            if let Some(closure) = &state.closure
                && now < closure.until
            {
                return Err(closure.cause.clone());
            }
            if let Some(until) = state.paused_until
                && now < until
            {
                self.changed.wait_until(&mut state, until);
            } else if state.in_flight >= MAX_IN_FLIGHT {
                self.changed.wait(&mut state);
            } else {
                state.in_flight += 1;
                return Ok(Permit(self));
            }
        }
    }

    /// Makes all requests wait for `duration`, and not only the one that the server refused.
    pub fn pause(&self, duration: Duration) {
        let mut state = self.state.lock();
        state.paused_until = state.paused_until.max(Some(Instant::now() + duration));
    }

    /// Makes all requests fail with `cause` for `duration`.
    pub fn close(&self, duration: Duration, cause: &str) {
        let until = Instant::now() + duration.min(MAX_CLOSURE);
        self.state.lock().closure = Some(Closure { until, cause: cause.to_owned() });
        self.changed.notify_all();
    }
}
