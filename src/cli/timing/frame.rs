//! Measures one frame: its times, and how much it drew.

use std::time::{Duration, Instant};

use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;
use bevy_drape::capture::{Studio, StudioError};
use drape_render::{DrapeSystems, PassKind, PassTime, PassTimer};
use drape_terrain::TerrainDraws;
use drape_vector::{PieceCounts, ViewLevels, ViewPaint};

/// The times and counts of one frame.
pub struct FrameRecord {
    /// The time until the GPU had finished the frame.
    pub total_ms: f64,
    /// The CPU time of drape's systems, plus that of recording its render passes.
    pub cpu_ms: f64,
    /// Every render pass of the frame.
    passes: Vec<PassTime>,
    pub draw_calls: usize,
    pub terrain_triangles: usize,
    /// The number of layer vertices that were drawn as meshes.
    pub vertices: usize,
    /// The number of pieces at each level of detail.
    pub pieces: PieceCounts,
}

impl FrameRecord {
    /// Draws one frame, and measures it. The studio needs this module's [`plugin`].
    pub fn measure(studio: &mut Studio) -> Result<Self, StudioError> {
        let timer = PassTimer::running(studio.gpu());
        studio.world_mut().insert_resource(timer.clone());
        let total = studio.draw()?;
        studio.world_mut().insert_resource(PassTimer::default());
        let (passes, draw_calls) = timer.read(studio.gpu())?;

        let systems = studio.world().resource::<SystemsStopwatch>().elapsed;
        let recording: Duration = passes.iter().map(|pass| pass.cpu).sum();
        Ok(Self {
            total_ms: milliseconds(total),
            cpu_ms: milliseconds(systems + recording),
            passes,
            draw_calls,
            terrain_triangles: studio.camera_component::<TerrainDraws>()?.triangles(),
            vertices: studio.camera_component::<ViewPaint>()?.vertices(),
            pieces: studio.camera_component::<ViewLevels>()?.counts,
        })
    }

    /// Returns the CPU time of recording all passes of one kind.
    pub fn pass_cpu_ms(&self, kind: PassKind) -> f64 {
        milliseconds(self.passes_of(kind).map(|pass| pass.cpu).sum())
    }

    /// Returns the GPU time of all passes of one kind, or `None` if the adapter has no timestamps for them.
    pub fn pass_gpu_ms(&self, kind: PassKind) -> Option<f64> {
        let total: Option<Duration> = self.passes_of(kind).map(|pass| pass.gpu).sum();
        total.map(milliseconds)
    }

    fn passes_of(&self, kind: PassKind) -> impl Iterator<Item = &PassTime> {
        self.passes.iter().filter(move |pass| pass.kind == kind)
    }
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}

/// Times the [`DrapeSystems`] of each frame.
#[derive(Resource)]
struct SystemsStopwatch {
    started: Instant,
    /// How long the systems took in the last frame.
    elapsed: Duration,
}

/// Adds the stopwatch that [`FrameRecord::measure`] reads.
pub fn plugin(app: &mut App) {
    // drape's systems wait for these sets of Bevy's, which must not be counted.
    let start = start_stopwatch
        .after(TransformSystems::Propagate)
        .after(VisibilitySystems::VisibilityPropagate)
        .after(CameraUpdateSystems)
        .before(DrapeSystems::Load);
    app.insert_resource(SystemsStopwatch { started: Instant::now(), elapsed: Duration::ZERO })
        .add_systems(PostUpdate, (start, stop_stopwatch.after(DrapeSystems::Queue)));
}

fn start_stopwatch(mut stopwatch: ResMut<SystemsStopwatch>) {
    stopwatch.started = Instant::now();
}

fn stop_stopwatch(mut stopwatch: ResMut<SystemsStopwatch>) {
    stopwatch.elapsed = stopwatch.started.elapsed();
}
