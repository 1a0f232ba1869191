//! Measures each pass, on the CPU and on the GPU.
//!
//! Bevy's render diagnostics arrive some frames late, and do not say which frame they belong to. A capture needs the
//! times of each particular frame.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use parking_lot::Mutex;
use strum::{IntoStaticStr, VariantArray};
use wgpu::BufferUsages;

use crate::gpu::{Gpu, GpuError};

/// Later passes of a frame get no GPU time.
const MAX_TIMED_PASSES: usize = 1024;

/// What a pass does, and so which column of a capture its time is added to.
///
/// The variants are in the order of those columns, which scripts rely on. Add new ones at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum PassKind {
    /// The DEM, its sides and the sky.
    Terrain,
    /// A pass into the paint that has stencil volumes of polygons.
    FillVolumes,
    /// Finding the pixels of lines.
    Lines,
    /// A pass into the paint that has the deferred overlay's search.
    Search,
    /// Laying the paint over the ground.
    Composite,
    /// Labels, the legend and the margins.
    Annotations,
    /// Smoothing edges, and averaging the frames of a still picture.
    Smoothing,
    /// Extruded polygons.
    Buildings,
    /// Drawing into shadow maps.
    Shadows,
    /// Picking the ground out of the camera's depth buffer.
    GroundDepth,
    /// A pass into the paint with no volumes and no search: the colours of lines, far fills and images.
    Paint,
    /// What is drawn over the ground rather than painted on it: markers, elevated lines and wireframes.
    Markers,
}

impl PassKind {
    /// Every kind, in the order of a capture's columns.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the kind's columns start with, and the label of its passes in a GPU debugger.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How long one pass took.
#[derive(Clone, Copy, Debug)]
pub struct PassTime {
    /// What the pass did.
    pub kind: PassKind,
    /// The time to record its commands.
    pub cpu: Duration,
    /// The time to run its commands. `None` if the adapter has no timestamp queries.
    pub gpu: Option<Duration>,
}

struct Recording {
    /// Pass `i` writes the timestamps `2 * i` and `2 * i + 1`.
    timestamps: Option<wgpu::QuerySet>,
    passes: Mutex<Vec<PassTime>>,
    draw_calls: AtomicUsize,
}

/// Records the time of each pass. The default one records nothing, and a running one must be read after every frame.
#[derive(Resource, Clone, Default, ExtractResource)]
pub struct PassTimer(Option<Arc<Recording>>);

impl PassTimer {
    /// Creates a timer that records.
    pub fn running(gpu: &Gpu) -> Self {
        let has_timestamps = gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let descriptor = wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: 2 * MAX_TIMED_PASSES as u32,
        };
        let timestamps = has_timestamps.then(|| gpu.device.create_query_set(&descriptor));
        Self(Some(Arc::new(Recording { timestamps, passes: default(), draw_calls: default() })))
    }

    /// Times one pass. `record` must begin and end the pass, with the timestamp writes that it is given.
    pub(crate) fn time(&self, kind: PassKind, record: impl FnOnce(Option<wgpu::RenderPassTimestampWrites>)) {
        let Some(recording) = &self.0 else { return record(None) };

        // The index is claimed first, since systems may record their passes in parallel.
        let index = {
            let mut passes = recording.passes.lock();
            passes.push(PassTime { kind, cpu: Duration::ZERO, gpu: None });
            passes.len() - 1
        };
        let timestamp_writes = match &recording.timestamps {
            Some(query_set) if index < MAX_TIMED_PASSES => Some(wgpu::RenderPassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(2 * index as u32),
                end_of_pass_write_index: Some(2 * index as u32 + 1),
            }),
            _ => None,
        };

        let start = Instant::now();
        record(timestamp_writes);
        if let Some(pass) = recording.passes.lock().get_mut(index) {
            pass.cpu = start.elapsed();
        }
    }

    pub(crate) fn count_draw_call(&self) {
        if let Some(recording) = &self.0 {
            recording.draw_calls.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns the passes since the last call, and how many draw calls they made. This waits for the GPU.
    pub fn read(&self, gpu: &Gpu) -> Result<(Vec<PassTime>, usize), GpuError> {
        let Some(recording) = &self.0 else { return Ok(default()) };
        let mut passes = std::mem::take(&mut *recording.passes.lock());
        if let Some(timestamps) = &recording.timestamps
            && !passes.is_empty()
        {
            let ticks = read_timestamps(gpu, timestamps, 2 * passes.len().min(MAX_TIMED_PASSES))?;
            for (pass, ticks) in passes.iter_mut().zip(ticks.chunks(2)) {
                let elapsed = ticks[1].saturating_sub(ticks[0]);
                pass.gpu = Some(Duration::from_nanos(elapsed).mul_f32(gpu.queue.get_timestamp_period()));
            }
        }
        Ok((passes, recording.draw_calls.swap(0, Ordering::Relaxed)))
    }
}

fn read_timestamps(gpu: &Gpu, timestamps: &wgpu::QuerySet, count: usize) -> Result<Vec<u64>, GpuError> {
    let resolved = gpu.zeroed_buffer(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC, count * size_of::<u64>());
    gpu.read(count, |encoder, buffer| {
        encoder.resolve_query_set(timestamps, 0..count as u32, &resolved, 0);
        encoder.copy_buffer_to_buffer(&resolved, 0, buffer, 0, None);
    })
}
