//! `drape bench`.

use std::path::Path;
use std::time::{Duration, Instant};

use bevy_drape::Studio;
use bevy_drape::scene::{Document, Flight};
use drape_lite::report::{Failure, print, progress, seconds};
use drape_render::Ground;
use drape_style::OverlayMethod;
use serde_json::json;

use super::args::{Bench, Common, ViewArgs};
use super::timing::{Run, draw_first_frame, finished_run, measure, warm_up};

const DEMOS: [&str; 2] = ["alps", "island"];
const OVERLAYS: [OverlayMethod; 2] = [OverlayMethod::Hybrid, OverlayMethod::Deferred];

/// One overlay's flight over one demo.
struct Row {
    demo: &'static str,
    /// From the choice of the demo, or of the overlay, to its first frame.
    first_picture: Duration,
    run: Run,
}

/// Flies the whole way in `time`, however many frames that is. So a fast adapter and a slow one see the same views.
fn fly(studio: &mut Studio, flight: &Flight, overlay: OverlayMethod, time: Duration) -> Result<Run, Failure> {
    warm_up(studio, |share| flight.pose(share))?;
    studio.look(flight.pose(0.0));
    studio.settle()?;
    let (start, mut frames) = (Instant::now(), Vec::new());
    while frames.is_empty() || start.elapsed() < time {
        studio.look(flight.pose(start.elapsed().div_duration_f64(time).min(1.0)));
        frames.push(measure(studio)?);
    }
    Ok(finished_run(studio, overlay, frames))
}

fn table(rows: &[Row]) -> String {
    let mut lines = vec!["Demo    Overlay   Ready in  Frames  Median ms  Slowest 1% ms  Own CPU ms".to_owned()];
    for Row { demo, first_picture, run } in rows {
        let (summary, overlay, frames) = (run.summary(), run.overlay.name(), run.frames.len());
        lines.push(format!(
            "{demo:7} {overlay:9} {:6.1} s {frames:7} {:10.1} {:14.1} {:11.1}",
            first_picture.as_secs_f64(),
            summary.median_ms,
            summary.p99_ms,
            summary.cpu_ms,
        ));
    }
    lines.join("\n")
}

pub fn run(args: &Bench, common: &Common) -> Result<(), Failure> {
    let time = Duration::from_secs_f64(args.seconds / (DEMOS.len() * OVERLAYS.len()) as f64);
    let (mut rows, mut adapter) = (Vec::new(), None);
    for demo in DEMOS {
        let mut start = Instant::now();
        let view = ViewArgs { inputs: vec![format!("demo:{demo}").into()], size: args.size, ..ViewArgs::default() };
        let mut studio =
            view.start_studio(|| view.open(OVERLAYS.first().copied(), common), view.poster_options(), common)?;
        let ground = studio.world().resource::<Ground>().0.clone().ok_or(Failure("the demo has no ground".into()))?;
        let document = studio.world().resource::<Document>();
        let flight = Flight::open(Path::new("tour"), &document.loader, &document.dem.frame, ground.0)?;
        for overlay in OVERLAYS {
            let _flying = progress(format_args!("Flying over {demo}, with {}", overlay.name()), None);
            draw_first_frame(&mut studio, overlay, flight.pose(0.0))?;
            let first_picture = start.elapsed();
            rows.push(Row { demo, first_picture, run: fly(&mut studio, &flight, overlay, time)? });
            start = Instant::now();
        }
        adapter = Some(studio.gpu().device.adapter_info());
    }
    let Some(adapter) = adapter else { return Ok(()) };
    let driver = format!("{} {}", adapter.driver, adapter.driver_info);
    let driver = driver.trim();
    let api = adapter.backend.to_str();
    let version = env!("CARGO_PKG_VERSION");
    let [width, height] = args.size.to_array();
    if !common.shared.json {
        let system = std::env::consts::OS;
        print(format_args!("drape {version} on {}\n{driver}, {api}, {system}, {width}×{height}\n", adapter.name))?;
        return print(table(&rows));
    }
    let run = |Row { demo, first_picture, run }: &Row| {
        let mut json = json!(run.summary());
        (json["demo"], json["frames"]) = (json!(demo), json!(run.frames.len()));
        json["first_frame_s"] = json!(seconds(*first_picture));
        json
    };
    let runs: Vec<_> = rows.iter().map(run).collect();
    print(
        json!({ "version": version, "adapter": adapter.name, "driver": driver, "api": api, "size": [width, height], "runs": runs }),
    )
}
