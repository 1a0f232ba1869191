//! Times the systems that run between [`start`] and [`stop`].

use std::time::{Duration, Instant};

use bevy::prelude::*;

#[derive(Resource)]
pub struct Stopwatch {
    started: Instant,
    /// The time from [`start`] to [`stop`] in the last frame.
    pub elapsed: Duration,
}

impl Default for Stopwatch {
    fn default() -> Self {
        Self { started: Instant::now(), elapsed: Duration::ZERO }
    }
}

pub fn start(mut stopwatch: ResMut<Stopwatch>) {
    stopwatch.started = Instant::now();
}

pub fn stop(mut stopwatch: ResMut<Stopwatch>) {
    stopwatch.elapsed = stopwatch.started.elapsed();
}
