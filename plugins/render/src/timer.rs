//! The time of each pass, on the CPU and on the GPU.
//!
//! Bevy's render diagnostics arrive some frames late and unnumbered. A capture needs each frame's own.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;

use crate::{Gpu, GpuError};

const MOST_PASSES: u32 = 1024;

/// How long one pass took.
#[derive(Clone, Copy, Debug)]
pub struct PassTime {
    /// Passes of one kind share a name.
    pub name: &'static str,
    /// To record its commands.
    pub cpu: Duration,
    /// To run them, if the adapter can tell.
    pub gpu: Option<Duration>,
}

struct Recording {
    queries: Option<wgpu::QuerySet>,
    passes: Mutex<Vec<PassTime>>,
    draws: AtomicUsize,
}

impl Recording {
    fn passes(&self) -> MutexGuard<'_, Vec<PassTime>> {
        self.passes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Records nothing by default. A running one must be read after every frame.
#[derive(Resource, Clone, Default, ExtractResource)]
pub struct PassTimer(Option<Arc<Recording>>);

impl PassTimer {
    /// A clock that records.
    pub fn running(gpu: &Gpu) -> Self {
        let descriptor =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 * MOST_PASSES };
        let queries = gpu
            .device
            .features()
            .contains(wgpu::Features::TIMESTAMP_QUERY)
            .then(|| gpu.device.create_query_set(&descriptor));
        Self(Some(Arc::new(Recording { queries, passes: default(), draws: default() })))
    }

    pub(crate) fn next_timestamps(&self) -> Option<wgpu::RenderPassTimestampWrites<'_>> {
        let recording = self.0.as_ref()?;
        let pass = Some(recording.passes().len() as u32).filter(|&pass| pass < MOST_PASSES)?;
        let query_set = recording.queries.as_ref()?;
        Some(wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * pass),
            end_of_pass_write_index: Some(2 * pass + 1),
        })
    }

    pub(crate) fn record_pass(&self, name: &'static str, cpu: Duration) {
        if let Some(recording) = &self.0 {
            recording.passes().push(PassTime { name, cpu, gpu: None });
        }
    }

    pub(crate) fn count_draw(&self) {
        if let Some(recording) = &self.0 {
            recording.draws.fetch_add(1, Relaxed);
        }
    }

    /// The passes since the last call, and how many draw calls they made.
    pub fn read(&self, gpu: &Gpu) -> Result<(Vec<PassTime>, usize), GpuError> {
        let Some(recording) = &self.0 else { return Ok(default()) };
        let mut passes = std::mem::take(&mut *recording.passes());
        let count = 2 * passes.len().min(MOST_PASSES as usize);
        if let Some(queries) = recording.queries.as_ref().filter(|_| count > 0) {
            let resolved =
                gpu.zeroed_buffer(wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC, count * 8);
            let ticks: Vec<u64> = gpu.read(count, |encoder, buffer| {
                encoder.resolve_query_set(queries, 0..count as u32, &resolved, 0);
                encoder.copy_buffer_to_buffer(&resolved, 0, buffer, 0, None);
            })?;
            for (pass, ticks) in passes.iter_mut().zip(ticks.chunks(2)) {
                let elapsed = ticks[1].saturating_sub(ticks[0]);
                pass.gpu = Some(Duration::from_nanos(elapsed).mul_f32(gpu.queue.get_timestamp_period()));
            }
        }
        Ok((passes, recording.draws.swap(0, Relaxed)))
    }
}
