//! The times and counts of frames.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use drape_render::{DrapeSystems, PassKind, PassTimer};
use drape_style::OverlayMethod;
use drape_terrain::TerrainDraws;
use drape_vector::ViewPaint;
use drape_vector::lod::{PieceCounts, ViewLevels};
use serde::Serialize;

use bevy_drape::{Studio, StudioError};

/// The passes, in the order of their columns.
const PASSES: &[PassKind] = PassKind::ALL;
/// The counts follow so many of them. Scripts go by the places of columns, so those stay.
const PASSES_BEFORE_COUNTS: usize = 6;

/// How long drape's systems took in the last frame.
#[derive(Resource)]
struct Stopwatch {
    started: Instant,
    elapsed: Duration,
}

pub fn add_stopwatch(app: &mut App) {
    let start = |mut watch: ResMut<Stopwatch>| watch.started = Instant::now();
    let stop = |mut watch: ResMut<Stopwatch>| watch.elapsed = watch.started.elapsed();
    let start = start
        .after(TransformSystems::Propagate)
        .after(bevy::camera::visibility::VisibilitySystems::VisibilityPropagate)
        .after(bevy::camera::CameraUpdateSystems)
        .before(DrapeSystems::Load);
    app.insert_resource(Stopwatch { started: Instant::now(), elapsed: Duration::ZERO })
        .add_systems(PostUpdate, (start, stop.after(DrapeSystems::Queue)));
}

fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// One frame.
#[derive(Clone, Debug)]
pub struct FrameRecord {
    /// Until the GPU had finished it.
    pub total_ms: f64,
    /// In drape's systems, and in recording its passes.
    pub cpu_ms: f64,
    /// On the CPU and, if the adapter can tell, on the GPU.
    passes_ms: [(f64, Option<f64>); PASSES.len()],
    draw_calls: usize,
    terrain_triangles: usize,
    vertices: usize,
    pieces: PieceCounts,
}

/// Draws one frame, and measures it.
pub fn measure(studio: &mut Studio) -> Result<FrameRecord, StudioError> {
    let clock = PassTimer::running(studio.gpu());
    studio.world_mut().insert_resource(clock.clone());
    let total_ms = ms(studio.draw()?);
    studio.world_mut().insert_resource(PassTimer::default());
    let (passes, draw_calls) = clock.read(studio.gpu())?;
    let world = studio.world();
    let passes_ms: [_; PASSES.len()] = std::array::from_fn(|column| {
        let own = passes.iter().filter(|pass| pass.kind == PASSES[column]);
        (ms(own.clone().map(|pass| pass.cpu).sum()), own.map(|pass| pass.gpu).sum::<Option<_>>().map(ms))
    });
    Ok(FrameRecord {
        total_ms,
        cpu_ms: ms(world.resource::<Stopwatch>().elapsed) + passes_ms.iter().map(|(cpu_ms, _)| cpu_ms).sum::<f64>(),
        passes_ms,
        draw_calls,
        terrain_triangles: studio.of_camera::<TerrainDraws>()?.triangles(),
        vertices: studio.of_camera::<ViewPaint>()?.vertices(),
        pieces: studio.of_camera::<ViewLevels>()?.counts,
    })
}

/// One flight with one overlay. It has at least one frame.
pub struct Run {
    /// The overlay.
    pub overlay: OverlayMethod,
    /// Its frames.
    pub frames: Vec<FrameRecord>,
    /// The GPU memory that the layers held.
    pub gpu_bytes: u64,
}

/// A [`Run`] in figures.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    /// The overlay.
    pub overlay: OverlayMethod,
    /// The mean time of a frame.
    pub mean_ms: f64,
    /// The median.
    pub median_ms: f64,
    /// The 99th percentile.
    pub p99_ms: f64,
    /// The median time of drape's own work on the CPU.
    pub cpu_ms: f64,
    /// The most times that a frame took as long as the mean of its two neighbours.
    pub worst_hitch: f64,
    /// The GPU memory that the layers held.
    pub gpu_bytes: u64,
}

impl Run {
    /// Its figures.
    pub fn summary(&self) -> Summary {
        let round = |number: f64| (number * 1e3).round() / 1e3;
        let percentile = |of: fn(&FrameRecord) -> f64, percent: usize| {
            let mut sorted: Vec<_> = self.frames.iter().map(of).collect();
            sorted.sort_by(f64::total_cmp);
            round(sorted[(sorted.len() * percent).div_ceil(100).max(1) - 1])
        };
        let hitches =
            self.frames.windows(3).map(|three| three[1].total_ms / three[0].total_ms.midpoint(three[2].total_ms));
        Summary {
            overlay: self.overlay,
            mean_ms: round(self.frames.iter().map(|frame| frame.total_ms).sum::<f64>() / self.frames.len() as f64),
            median_ms: percentile(|frame| frame.total_ms, 50),
            p99_ms: percentile(|frame| frame.total_ms, 99),
            cpu_ms: percentile(|frame| frame.cpu_ms, 50),
            worst_hitch: round(hitches.fold(1.0, f64::max)),
            gpu_bytes: self.gpu_bytes,
        }
    }

    /// A row for each frame. A GPU time that the adapter cannot tell is empty.
    pub fn csv(&self) -> std::io::Result<Vec<u8>> {
        let mut table = csv::Writer::from_writer(Vec::new());
        let passes = PASSES.iter().flat_map(|kind| ["cpu", "gpu"].map(|unit| format!("{}_{unit}_ms", kind.name())));
        let counts = ["draw_calls", "terrain_triangles", "vertices", "full", "medium", "coarse", "invisible"];
        let first = ["frame", "total_ms", "cpu_ms"].map(String::from);
        let in_order = |mut times: Vec<String>, counts: Vec<String>| {
            let place = first.len() + 2 * PASSES_BEFORE_COUNTS;
            times.splice(place..place, counts);
            times
        };
        table.write_record(in_order(first.iter().cloned().chain(passes).collect(), counts.map(String::from).into()))?;
        for (index, frame) in self.frames.iter().enumerate() {
            let passes = frame.passes_ms.iter().flat_map(|&(cpu, gpu)| [Some(cpu), gpu]);
            let times = [Some(frame.total_ms), Some(frame.cpu_ms)].into_iter().chain(passes);
            let times = times.map(|time| time.map_or(String::new(), |time| format!("{time:.3}")));
            let counts = [frame.draw_calls, frame.terrain_triangles, frame.vertices].into_iter().chain(frame.pieces.0);
            table.write_record(in_order(
                [index.to_string()].into_iter().chain(times).collect(),
                counts.map(|count| count.to_string()).collect(),
            ))?;
        }
        table.into_inner().map_err(|error| error.into_error())
    }
}
