//! Measures what styles cost.
//!
//! It times the layout of labels while the camera zooms in. It then times each kind of change to the inputs' styles,
//! from the edit until the new picture has been drawn.
//!
//! Run it with `cargo bench --bench styles -- INPUT...`.

mod inputs;
mod stopwatch;

use std::error::Error;
use std::time::Instant;

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, DrapeSystems, Pose, Studio, without_pbr};
use drape_labels::ViewAnnotations;
use drape_scene::{Document, OverrideError};

use crate::stopwatch::Stopwatch;

const ZOOM_FRAMES: usize = 60;
/// The zoom ends at this fraction of the camera's first distance.
const ZOOM_END: f64 = 0.05;
/// Each change is a list of values for `--style`.
const STYLE_CHANGES: [&[&str]; 5] =
    [&["stroke=#803010", "fill=#3060c080"], &["width=3"], &["casing=white"], &["dash=8,5"], &["hatch=diagonal"]];

fn main() -> Result<(), Box<dyn Error>> {
    let document = inputs::open("demo:alps")?;
    let last_field = document.items.last().and_then(|item| Some(item.features()?.columns.last()?.name.clone()));
    let mut studio =
        Studio::with_options(UVec2::new(1280, 720), (DrapePlugins, stopwatch_plugin), without_pbr, |_| {})?;
    studio.frame_points(document.first_places());
    studio.world_mut().insert_resource(document);
    studio.picture()?;
    time_labels(&mut studio)?;

    for change in STYLE_CHANGES {
        time_style_change(&mut studio, change)?;
    }
    let Some(field) = last_field else { return Ok(()) };
    time_style_change(&mut studio, &[&format!("colour-by={field}")])?;
    time_style_change(&mut studio, &[&format!("width-by={field}")])?;
    let filters = [format!("\"{field}\" > 500")];
    time_change(&mut studio, &filters[0], |document| document.set_filters(&filters))
}

/// Runs the stopwatch over the systems that queue a frame's draws, which includes laying out the labels.
fn stopwatch_plugin(app: &mut App) {
    let start = stopwatch::start.after(DrapeSystems::Select).before(DrapeSystems::Queue);
    app.init_resource::<Stopwatch>().add_systems(PostUpdate, (start, stopwatch::stop.after(DrapeSystems::Queue)));
}

fn time_labels(studio: &mut Studio) -> Result<(), Box<dyn Error>> {
    let Pose { eye, target } = *studio.camera_component::<Pose>()?;
    let mut times = Vec::new();
    let mut max_labels = 0;
    for frame in 0..ZOOM_FRAMES {
        let distance_fraction = ZOOM_END.powf(frame as f64 / ZOOM_FRAMES as f64);
        studio.look(Pose { eye: target.lerp(eye, distance_fraction), target });
        studio.draw()?;
        times.push(studio.world().resource::<Stopwatch>().elapsed);
        max_labels = max_labels.max(studio.camera_component::<ViewAnnotations>()?.labels.len());
    }
    studio.look(Pose { eye, target });

    times.sort();
    println!(
        "up to {max_labels} labels: median {:.2?}, slowest {:.2?}",
        times[ZOOM_FRAMES / 2],
        times[ZOOM_FRAMES - 1]
    );
    Ok(())
}

fn time_style_change(studio: &mut Studio, overrides: &[&str]) -> Result<(), Box<dyn Error>> {
    let overrides: Vec<String> = overrides.iter().map(|&text| text.to_owned()).collect();
    time_change(studio, &overrides.join(" "), |document| document.set_styles(&overrides))
}

/// Prints how long a change to the document takes to show, and then undoes it.
fn time_change(
    studio: &mut Studio,
    name: &str,
    change: impl Fn(&mut Document) -> Result<(), OverrideError>,
) -> Result<(), Box<dyn Error>> {
    let original = studio.world().resource::<Document>().clone();
    let started = Instant::now();
    change(&mut studio.world_mut().resource_mut())?;
    studio.settle()?;
    studio.draw()?;
    println!("{name}: {:.2?}", started.elapsed());

    studio.world_mut().insert_resource(original);
    Ok(studio.settle()?)
}
