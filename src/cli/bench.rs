//! `drape bench`: flies over both demos with two overlay methods, and prints the frame times.

use std::path::Path;
use std::time::{Duration, Instant};

use bevy_drape::capture::Studio;
use bevy_drape::scene::Flight;
use drape_lite::report::{Failure, print, progress, seconds};
use drape_render::Ground;
use drape_scene::Document;
use drape_style::OverlayMethod;
use serde_json::{Value, json};

use super::args::{BenchArgs, GlobalArgs, ViewArgs};
use super::timing::{FrameRecord, Run, draw_first_frame, warm_up};

const DEMOS: [&str; 2] = ["alps", "island"];
const OVERLAYS: [OverlayMethod; 2] = [OverlayMethod::Hybrid, OverlayMethod::Deferred];

/// The result of one flight over one demo.
struct DemoRun {
    demo: &'static str,
    /// The time from opening the demo, or from changing the overlay method, to the first frame.
    time_to_first_frame: Duration,
    run: Run,
}

pub fn run(args: &BenchArgs, global: &GlobalArgs) -> Result<(), Failure> {
    let flight_duration = Duration::from_secs_f64(args.seconds / (DEMOS.len() * OVERLAYS.len()) as f64);
    let mut runs = Vec::new();
    let mut adapter = None;
    for demo in DEMOS {
        let mut start = Instant::now();
        let view = ViewArgs { inputs: vec![format!("demo:{demo}").into()], size: args.size, ..ViewArgs::default() };
        let mut studio = view.start_studio(|| view.open(Some(OVERLAYS[0]), global), view.poster_options(), global)?;
        let flight = tour(&studio)?;
        for overlay in OVERLAYS {
            let _spinner = progress(format_args!("Flying over {demo} with the {} overlay", overlay.name()), None);
            draw_first_frame(&mut studio, overlay, flight.pose(0.0))?;
            let time_to_first_frame = start.elapsed();
            let frames = fly(&mut studio, &flight, flight_duration)?;
            runs.push(DemoRun { demo, time_to_first_frame, run: Run::new(&studio, overlay, frames) });
            start = Instant::now();
        }
        adapter = Some(studio.gpu().device.adapter_info());
    }
    match adapter {
        Some(adapter) => print_report(&runs, &adapter, args, global),
        None => Ok(()),
    }
}

fn tour(studio: &Studio) -> Result<Flight, Failure> {
    let world = studio.world();
    let Ground(Some(ground)) = world.resource::<Ground>() else {
        return Err(Failure("the demo has no ground to fly over".into()));
    };
    let document = world.resource::<Document>();
    Ok(Flight::open(Path::new("tour"), &document.loader, &document.dem.frame, ground.0.clone())?)
}

/// Flies the whole path in `duration`, however many frames fit into it, so that fast and slow adapters see the same
/// views.
fn fly(studio: &mut Studio, flight: &Flight, duration: Duration) -> Result<Vec<FrameRecord>, Failure> {
    warm_up(studio, |fraction| flight.pose(fraction))?;
    studio.look(flight.pose(0.0));
    studio.settle()?;

    let start = Instant::now();
    let mut frames = Vec::new();
    while frames.is_empty() || start.elapsed() < duration {
        let fraction = start.elapsed().div_duration_f64(duration).min(1.0);
        studio.look(flight.pose(fraction));
        frames.push(FrameRecord::measure(studio)?);
    }
    Ok(frames)
}

fn print_report(
    runs: &[DemoRun],
    adapter: &wgpu::AdapterInfo,
    args: &BenchArgs,
    global: &GlobalArgs,
) -> Result<(), Failure> {
    let version = env!("CARGO_PKG_VERSION");
    let driver = format!("{} {}", adapter.driver, adapter.driver_info);
    let driver = driver.trim();
    let api = adapter.backend.to_str();
    let [width, height] = args.size.to_array();

    if global.shared.json {
        return print(json!({
            "version": version,
            "adapter": adapter.name,
            "driver": driver,
            "api": api,
            "size": [width, height],
            "runs": runs.iter().map(DemoRun::to_json).collect::<Value>(),
        }));
    }
    print(format_args!("drape {version} on {}", adapter.name))?;
    print(format_args!("{driver}, {api}, {}, {width}×{height}\n", std::env::consts::OS))?;
    print("Demo    Overlay   Ready in  Frames  Median ms  Slowest 1% ms  Own CPU ms")?;
    runs.iter().map(DemoRun::table_row).try_for_each(print)
}

impl DemoRun {
    fn table_row(&self) -> String {
        let summary = self.run.summary();
        format!(
            "{:7} {:9} {:6.1} s {:7} {:10.1} {:14.1} {:11.1}",
            self.demo,
            self.run.overlay.name(),
            self.time_to_first_frame.as_secs_f64(),
            self.run.frames.len(),
            summary.median_ms,
            summary.p99_ms,
            summary.cpu_ms,
        )
    }

    fn to_json(&self) -> Value {
        let mut json = json!(self.run.summary());
        json["demo"] = json!(self.demo);
        json["frames"] = json!(self.run.frames.len());
        json["first_frame_s"] = json!(seconds(self.time_to_first_frame));
        json
    }
}
