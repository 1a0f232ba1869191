//! `drape capture`.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use drape_capture::{Run, chart, encode_video};
use drape_gis::{FileError, Output};
use drape_lite::report::{Failure, STARTED, conclude, note, progress, seconds};
use drape_lod::Thresholds;
use drape_overlay::OverlayMemory;
use drape_scene::{Document, Flight, Item};
use drape_view::{DrapeSettings, Ground};
use serde_json::json;

use super::args::{Capture, Common};
use super::scene::hardware;

/// Whether `file`, a path within the output folder, is where a frame of `run` goes.
fn is_frame_of(run: &Run, file: &Path) -> bool {
    let name = Path::new(run.overlay.name());
    let number = file.file_stem().and_then(|stem| stem.to_str()?.parse::<u32>().ok());
    number.is_some_and(|number| file == name.join(format!("{number:05}.png")))
}

pub fn run(args: &Capture, common: &Common) -> Result<(), Failure> {
    let unwritten = |error: std::io::Error| FileError::new(&args.output, error);
    if args.output.is_file() {
        return Err(FileError::new(&args.output, "is a file, and a folder is needed").into());
    }
    let mut output = Output::new(&args.output.canonicalize().unwrap_or(args.output.clone()), common.shared.overwrite)?;
    let (folder, view) = (output.draft(), &args.view);
    fs::create_dir(&folder).map_err(unwritten)?;

    let mut studio = view.stage(|| view.open(args.overlay.first().copied(), common), view.poster_options(), common)?;
    let (document, frames) = (studio.world().resource::<Document>().clone(), args.frames as usize);
    let ground = studio.world().resource::<Ground>().0.clone().ok_or(Failure("the scene has no ground".into()))?;
    let source = args.flight.as_deref().unwrap_or(Path::new("tour"));
    let (flight, name) = match document.camera.filter(|_| view.eye.is_some()) {
        Some(camera) => (Flight::hover(camera.pose(&document.dem.frame), frames), "hover".into()),
        None => (Flight::open(source, &document.dem, ground.0)?, source.to_string_lossy()),
    };
    let mut overlays = args.overlay.clone();
    if overlays.is_empty() {
        overlays.push(studio.world().resource::<DrapeSettings>().overlay);
    }

    let is_streamed = document.items.iter().filter_map(Item::features).any(|layer| layer.streamed.is_some());
    let (mut runs, mut first_frame) = (Vec::<Run>::new(), None);
    for overlay in overlays {
        if runs.iter().any(|run| run.overlay == overlay) {
            continue;
        }
        studio.world_mut().resource_mut::<Document>().settings.overlay = Some(overlay);
        let pose = |frame: usize| flight.pose(frame as f64 / (frames - 1).max(1) as f64);
        studio.look(pose(0));
        studio.settle()?;
        studio.draw()?;
        first_frame.get_or_insert(STARTED.elapsed());
        // A driver compiles each pipeline on first use. A few frames from along the way keep that out of the times.
        for frame in (1..=4).map(|quarter| (frames - 1) * quarter / 4).filter(|_| view.eye.is_none()) {
            studio.look(pose(frame));
            studio.draw()?;
        }

        let (pictures, wants_pictures) = (folder.join(overlay.name()), args.png || args.video);
        if wants_pictures {
            fs::create_dir(&pictures).map_err(unwritten)?;
        }
        let (bar, mut records) = (progress(overlay.name(), Some(args.frames)), Vec::with_capacity(frames));
        for frame in 0..frames {
            studio.look(pose(frame));
            // The camera has jumped to the first frame, so even a live run waits there.
            if frame == 0 || (!args.live && (wants_pictures || is_streamed)) {
                studio.settle()?;
            }
            if frame == 0 {
                studio.cut();
            }
            records.push(studio.measure()?);
            if wants_pictures {
                let png = studio.last_picture()?.png();
                png.and_then(|png| fs::write(pictures.join(format!("{frame:05}.png")), png)).map_err(unwritten)?;
            }
            bar.inc(1);
        }
        drop(bar);
        match args.video.then(|| encode_video(&pictures, overlay.name())) {
            Some(Err(error)) if error.kind() == ErrorKind::NotFound => {
                note("ffmpeg is not installed, so there is no video")
            }
            Some(Err(error)) => return Err(unwritten(error).into()),
            _ => {}
        }
        let run = Run { overlay, frames: records, gpu_bytes: studio.world().resource::<OverlayMemory>().0 };
        run.csv()
            .and_then(|table| fs::write(folder.join(format!("{}.csv", overlay.name())), table))
            .map_err(unwritten)?;
        runs.push(run);
    }

    let (world, (adapter, backend)) = (studio.world(), hardware(&studio));
    let (settings, thresholds) = (world.resource::<DrapeSettings>(), world.resource::<Thresholds>());
    let summaries: Vec<_> = runs.iter().map(Run::summary).collect();
    let json = json!({
        "adapter": adapter,
        "backend": backend,
        "flight": name,
        "frames": frames,
        "settings": {
            "size": view.size.to_array(),
            "epsilon_m": thresholds.epsilon_m,
            "near_m": thresholds.near_m,
            "far_m": thresholds.far_m,
            "exaggeration": settings.exaggeration,
            "refinement": settings.refinement.name(),
            "tolerance_px": settings.tolerance_px,
            "terrain_error_px": settings.terrain_error_px,
            "plain": settings.plain, "quality": settings.quality.name(), "scale": view.poster_options().scale,
        },
        "first_frame_s": first_frame.map(seconds),
        "runs": summaries,
    });
    let title = format!("{name}, {}×{}, on {adapter}", view.size.x, view.size.y);
    fs::write(folder.join("summary.json"), format!("{json:#}\n")).map_err(unwritten)?;
    fs::write(folder.join("chart.svg"), chart(&title, &runs)).map_err(unwritten)?;
    if args.png || args.video {
        // An earlier run may have had more frames, and they would pass for the end of this one.
        output.outdate(|file| runs.iter().any(|run| is_frame_of(run, file)));
    }
    output.finish()?;
    let means: Vec<_> = summaries.iter().map(|run| format!("{} {:.1} ms", run.overlay.name(), run.mean_ms)).collect();
    conclude(
        format_args!("Wrote {}; a frame's mean: {}", args.output.display(), means.join(", ")),
        common.shared.json.then_some(json),
    )
}
