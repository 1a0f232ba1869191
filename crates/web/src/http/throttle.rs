//! Lets few requests through to a server at once, and none while that wants a rest.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub const MOST_IN_FLIGHT: usize = 4;
/// No server is left alone for longer, whatever it asks.
const LONGEST_CLOSURE: Duration = Duration::from_secs(24 * 3600);

#[derive(Default)]
struct State {
    in_flight: usize,
    paused_until: Option<Instant>,
    /// With why.
    closed_until: Option<(Instant, String)>,
}

#[derive(Default)]
pub struct Throttle {
    state: Mutex<State>,
    changed: Condvar,
}

/// One request in flight.
pub struct Permit<'a>(&'a Throttle);

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.0.state().in_flight -= 1;
        self.0.changed.notify_all();
    }
}

impl Throttle {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a permit. Fails at once while it is closed.
    pub fn enter(&self) -> Result<Permit<'_>, String> {
        let mut state = self.state();
        loop {
            let now = Instant::now();
            if let Some((_, cause)) = state.closed_until.as_ref().filter(|(until, _)| now < *until) {
                return Err(cause.clone());
            }
            let pause = state.paused_until.and_then(|until| until.checked_duration_since(now));
            if pause.is_none() && state.in_flight < MOST_IN_FLIGHT {
                state.in_flight += 1;
                return Ok(Permit(self));
            }
            (state, _) = self
                .changed
                .wait_timeout(state, pause.unwrap_or(LONGEST_CLOSURE))
                .unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Holds back all requests, and not only the one that was refused.
    pub fn pause(&self, wait: Duration) {
        let mut state = self.state();
        state.paused_until = state.paused_until.max(Some(Instant::now() + wait));
    }

    /// Fails all requests with `cause` for some time.
    pub fn close(&self, time: Duration, cause: &str) {
        self.state().closed_until = Some((Instant::now() + time.min(LONGEST_CLOSURE), cause.to_owned()));
        self.changed.notify_all();
    }
}
