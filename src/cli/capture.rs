//! `drape capture`.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use bevy_drape::Studio;
use bevy_drape::scene::{Flight, pose_of};
use drape_data::FileError;
use drape_data::output::Output;
use drape_lite::report::{Failure, STARTED, conclude, note, progress, seconds};
use drape_render::{DrapeSettings, Ground, Pose};
use drape_scene::{Document, Item};
use drape_style::OverlayMethod;
use drape_vector::lod::Thresholds;
use serde_json::json;

use super::args::{Capture, Common};
use super::scene::hardware;
use super::timing::{Run, chart, draw_first_frame, finished_run, measure, warm_up};
use super::video::encode_video;

/// Whether `file`, a path within the output folder, is where a frame of `run` goes.
fn is_frame_of(run: &Run, file: &Path) -> bool {
    let name = Path::new(run.overlay.name());
    let number = file.file_stem().and_then(|stem| stem.to_str()?.parse::<u32>().ok());
    number.is_some_and(|number| file == name.join(format!("{number:05}.png")))
}

impl Capture {
    fn wants_pictures(&self) -> bool {
        self.png || self.video
    }
}

/// Measures every frame of one run. If there is to be a folder of `pictures`, it is made and filled.
fn record(
    args: &Capture,
    studio: &mut Studio,
    overlay: OverlayMethod,
    pose: impl Fn(usize) -> Pose,
    pictures: Option<&Path>,
) -> Result<Run, Failure> {
    let unwritten = |error: io::Error| FileError::new(&args.output, error);
    if let Some(pictures) = pictures {
        fs::create_dir(pictures).map_err(unwritten)?;
    }
    let items = &studio.world().resource::<Document>().items;
    let is_streamed = items.iter().filter_map(Item::features).any(|layer| layer.streamed.is_some());
    let waits_for_detail = !args.live && (pictures.is_some() || is_streamed);
    let bar = progress(overlay.name(), Some(args.frames));
    let mut records = Vec::with_capacity(args.frames as usize);
    for frame in 0..args.frames as usize {
        studio.look(pose(frame));
        // The camera has jumped to the first frame, so even a live run waits there.
        if frame == 0 || waits_for_detail {
            studio.settle()?;
        }
        if frame == 0 {
            studio.cut();
        }
        records.push(measure(studio)?);
        if let Some(pictures) = pictures {
            let png = studio.last_picture()?.png().map_err(unwritten)?;
            fs::write(pictures.join(format!("{frame:05}.png")), png).map_err(unwritten)?;
        }
        bar.inc(1);
    }
    Ok(finished_run(studio, overlay, records))
}

/// Without ffmpeg there is only a note.
fn make_video(pictures: &Path, overlay: OverlayMethod) -> io::Result<()> {
    match encode_video(pictures, overlay.name()) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            note("ffmpeg is not installed, so there is no video");
            Ok(())
        }
        result => result,
    }
}

pub fn run(args: &Capture, common: &Common) -> Result<(), Failure> {
    let unwritten = |error: io::Error| FileError::new(&args.output, error);
    if args.output.is_file() {
        return Err(FileError::new(&args.output, "is a file, and a folder is needed").into());
    }
    let mut output = Output::new(&args.output.canonicalize().unwrap_or(args.output.clone()), common.shared.overwrite)?;
    let (folder, view) = (output.draft(), &args.view);
    fs::create_dir(&folder).map_err(unwritten)?;

    let mut studio =
        view.start_studio(|| view.open(args.overlay.first().copied(), common), view.poster_options(), common)?;
    let (document, frames) = (studio.world().resource::<Document>().clone(), args.frames as usize);
    let ground = studio.world().resource::<Ground>().0.clone().ok_or(Failure("the scene has no ground".into()))?;
    let source = args.flight.as_deref().unwrap_or(Path::new("tour"));
    let (flight, name) = match document.camera.filter(|_| view.eye.is_some()) {
        Some(camera) => (Flight::hover(pose_of(camera, &document.dem.frame), frames), "hover".into()),
        None => (Flight::open(source, &document.loader, &document.dem.frame, ground.0)?, source.to_string_lossy()),
    };
    let mut overlays = args.overlay.clone();
    if overlays.is_empty() {
        overlays.push(studio.world().resource::<DrapeSettings>().overlay);
    }

    let pose = |frame: usize| flight.pose(frame as f64 / (frames - 1).max(1) as f64);
    let (mut runs, mut first_frame) = (Vec::<Run>::new(), None);
    for overlay in overlays {
        if runs.iter().any(|run| run.overlay == overlay) {
            continue;
        }
        draw_first_frame(&mut studio, overlay, pose(0))?;
        first_frame.get_or_insert(STARTED.elapsed());
        if view.eye.is_none() {
            warm_up(&mut studio, |share| pose((share * (frames - 1) as f64) as usize))?;
        }
        let pictures = args.wants_pictures().then(|| folder.join(overlay.name()));
        let run = record(args, &mut studio, overlay, pose, pictures.as_deref())?;
        if let Some(pictures) = pictures.filter(|_| args.video) {
            make_video(&pictures, overlay).map_err(unwritten)?;
        }
        let table = run.csv().map_err(unwritten)?;
        fs::write(folder.join(format!("{}.csv", overlay.name())), table).map_err(unwritten)?;
        runs.push(run);
    }

    let world = studio.world();
    let (adapter, backend) = hardware(&studio);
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
            "plain": settings.plain,
            "quality": settings.quality.name(),
            "scale": view.poster_options().scale,
        },
        "first_frame_s": first_frame.map(seconds),
        "runs": summaries,
    });
    let title = format!("{name}, {}×{}, on {adapter}", view.size.x, view.size.y);
    fs::write(folder.join("summary.json"), format!("{json:#}\n")).map_err(unwritten)?;
    fs::write(folder.join("chart.svg"), chart(&title, &runs)).map_err(unwritten)?;
    if args.wants_pictures() {
        // An earlier run may have had more frames, and they would pass for the end of this one.
        output.mark_outdated(|file| runs.iter().any(|run| is_frame_of(run, file)));
    }
    output.finish()?;
    let means: Vec<_> = summaries.iter().map(|run| format!("{} {:.1} ms", run.overlay.name(), run.mean_ms)).collect();
    conclude(
        format_args!("Wrote {}; a frame's mean: {}", args.output.display(), means.join(", ")),
        common.shared.json.then_some(json),
    )
}
