//! `drape capture`: flies the camera along a path once for each overlay method, and records every frame's time.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use bevy_drape::capture::Studio;
use bevy_drape::scene::{Flight, pose_of};
use drape_data::FileError;
use drape_data::output::Output;
use drape_lite::report::{Failure, STARTED, note, print_outcome, progress, seconds};
use drape_render::{DrapeSettings, Ground, Pose};
use drape_scene::{Document, Item};
use drape_style::OverlayMethod;
use drape_vector::lod::Thresholds;
use serde_json::{Value, json};

use super::args::{CaptureArgs, GlobalArgs};
use super::scene::{adapter_name, backend_name};
use super::timing::{FrameRecord, Run, chart_svg, draw_first_frame, warm_up};
use super::video;

pub fn run(args: &CaptureArgs, global: &GlobalArgs) -> Result<(), Failure> {
    if args.output.is_file() {
        return Err(FileError::new(&args.output, "is a file, but the output must be a folder").into());
    }
    let target = args.output.canonicalize().unwrap_or_else(|_| args.output.clone());
    let mut output = Output::new(&target, global.shared.overwrite)?;
    let folder = output.draft();
    fs::create_dir(&folder).map_err(|error| FileError::new(&args.output, error))?;

    let view = &args.view;
    let mut studio =
        view.start_studio(|| view.open(args.overlay.first().copied(), global), view.poster_options(), global)?;
    let capture = Capture::new(args, &studio, folder)?;

    let mut runs = Vec::new();
    let mut time_to_first_frame = None;
    for overlay in overlays_to_compare(args, &studio) {
        draw_first_frame(&mut studio, overlay, capture.pose(0))?;
        time_to_first_frame.get_or_insert(STARTED.elapsed());
        runs.push(capture.record_run(&mut studio, overlay)?);
    }

    let summary = capture.json_summary(&studio, &runs, time_to_first_frame);
    let title = format!("{}, {}×{}, on {}", capture.flight_name, view.size.x, view.size.y, adapter_name(&studio));
    capture.write("summary.json", format!("{summary:#}\n"))?;
    capture.write("chart.svg", chart_svg(&title, &runs))?;
    if capture.writes_frames() {
        // An earlier capture may have had more frames, which would pass for the end of this one.
        output.mark_outdated(|file| runs.iter().any(|run| is_frame_path(file, run.overlay)));
    }
    output.finish()?;

    let means: Vec<_> =
        runs.iter().map(|run| format!("{} {:.1} ms", run.overlay.name(), run.summary().mean_ms)).collect();
    print_outcome(
        format_args!("Wrote {}; mean frame time: {}", args.output.display(), means.join(", ")),
        global.shared.json.then_some(summary),
    )
}

/// Returns the values of `--overlay` without repeats, or else the scene's own method.
fn overlays_to_compare(args: &CaptureArgs, studio: &Studio) -> Vec<OverlayMethod> {
    let mut overlays = Vec::new();
    for &overlay in &args.overlay {
        if !overlays.contains(&overlay) {
            overlays.push(overlay);
        }
    }
    if overlays.is_empty() {
        overlays.push(studio.world().resource::<DrapeSettings>().overlay);
    }
    overlays
}

/// Returns the path of a frame's PNG, relative to the output folder.
fn frame_path(overlay: OverlayMethod, frame: u32) -> PathBuf {
    Path::new(overlay.name()).join(format!("{frame:05}.png"))
}

/// Returns whether `file`, which is relative to the output folder, is the [`frame_path`] of any frame.
fn is_frame_path(file: &Path, overlay: OverlayMethod) -> bool {
    let frame = file.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
    frame.is_some_and(|frame| file == frame_path(overlay, frame))
}

/// What all runs of one capture share.
struct Capture<'a> {
    args: &'a CaptureArgs,
    /// The draft of the output folder, which takes its place once everything is written.
    folder: PathBuf,
    flight: Flight,
    flight_name: String,
}

impl<'a> Capture<'a> {
    fn new(args: &'a CaptureArgs, studio: &Studio, folder: PathBuf) -> Result<Self, Failure> {
        let document = studio.world().resource::<Document>();
        let Ground(Some(ground)) = studio.world().resource::<Ground>() else {
            return Err(Failure("the scene has no ground to fly over".into()));
        };
        if args.view.eye.is_some()
            && let Some(camera) = document.camera
        {
            let flight = Flight::hover(pose_of(camera, &document.dem.frame), args.frames as usize);
            return Ok(Self { args, folder, flight, flight_name: "hover".into() });
        }
        let source = args.flight.as_deref().unwrap_or(Path::new("tour"));
        let flight = Flight::open(source, &document.loader, &document.dem.frame, ground.0.clone())?;
        Ok(Self { args, folder, flight, flight_name: source.to_string_lossy().into_owned() })
    }

    fn writes_frames(&self) -> bool {
        self.args.png || self.args.video
    }

    fn pose(&self, frame: u32) -> Pose {
        self.flight.pose(f64::from(frame) / f64::from((self.args.frames - 1).max(1)))
    }

    /// Names the output folder in an error, since the user knows nothing of its draft.
    fn output_error(&self, error: io::Error) -> FileError {
        FileError::new(&self.args.output, error)
    }

    fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<(), FileError> {
        fs::write(self.folder.join(name), contents).map_err(|error| self.output_error(error))
    }

    /// Flies the path with the overlay that `studio` is set to, and writes the run's table, frames and video.
    fn record_run(&self, studio: &mut Studio, overlay: OverlayMethod) -> Result<Run, Failure> {
        // A hovering camera has already drawn all that it will see.
        if self.args.view.eye.is_none() {
            let last_frame = f64::from(self.args.frames - 1);
            warm_up(studio, |fraction| self.pose((fraction * last_frame) as u32))?;
        }
        let frames = self.record_frames(studio, overlay)?;
        let run = Run::new(studio, overlay, frames);
        if self.args.video {
            self.write_video(overlay)?;
        }
        let table = run.to_csv().map_err(|error| self.output_error(error))?;
        self.write(format!("{}.csv", overlay.name()), table)?;
        Ok(run)
    }

    fn record_frames(&self, studio: &mut Studio, overlay: OverlayMethod) -> Result<Vec<FrameRecord>, Failure> {
        if self.writes_frames() {
            fs::create_dir(self.folder.join(overlay.name())).map_err(|error| self.output_error(error))?;
        }
        let items = &studio.world().resource::<Document>().items;
        let has_streamed_layer = items.iter().filter_map(Item::features).any(|features| features.streamed.is_some());
        let waits_for_detail = !self.args.live && (self.writes_frames() || has_streamed_layer);

        let bar = progress(overlay.name(), Some(self.args.frames));
        let mut records = Vec::with_capacity(self.args.frames as usize);
        for frame in 0..self.args.frames {
            studio.look(self.pose(frame));
            if frame == 0 {
                // The camera has jumped here, so even a live run waits for its detail.
                studio.settle()?;
                studio.skip_fades();
            } else if waits_for_detail {
                studio.settle()?;
            }
            records.push(FrameRecord::measure(studio)?);
            if self.writes_frames() {
                let png = studio.last_picture()?.to_png().map_err(|error| self.output_error(error))?;
                self.write(frame_path(overlay, frame), png)?;
            }
            bar.inc(1);
        }
        Ok(records)
    }

    /// A missing ffmpeg gives only a note, since the frames and their times are still of use.
    fn write_video(&self, overlay: OverlayMethod) -> Result<(), FileError> {
        match video::encode(&self.folder.join(overlay.name()), overlay.name()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                note("ffmpeg is not installed, so the frames were not joined into a video");
                Ok(())
            }
            result => result.map_err(|error| self.output_error(error)),
        }
    }

    /// Returns the contents of `summary.json`, which `--json` also prints.
    fn json_summary(&self, studio: &Studio, runs: &[Run], time_to_first_frame: Option<Duration>) -> Value {
        let settings = studio.world().resource::<DrapeSettings>();
        let thresholds = studio.world().resource::<Thresholds>();
        let view = &self.args.view;
        json!({
            "adapter": adapter_name(studio),
            "backend": backend_name(studio),
            "flight": self.flight_name,
            "frames": self.args.frames,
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
            "first_frame_s": time_to_first_frame.map(seconds),
            "runs": runs.iter().map(Run::summary).collect::<Vec<_>>(),
        })
    }
}
