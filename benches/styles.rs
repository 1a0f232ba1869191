//! What styles cost: `cargo bench --bench styles -- INPUT...`.
//!
//! It times the layout of labels in a flight, and then each kind of change to the inputs' styles until it shows.

mod inputs;
mod stopwatch;

use std::error::Error;
use std::time::Instant;

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, DrapeSystems, Pose, Studio, without_pbr};
use drape_labels::ViewAnnotations;
use drape_scene::{Document, OverrideError};

use crate::stopwatch::Stopwatch;

const FRAMES: usize = 60;
const CHANGES: [&[&str]; 5] =
    [&["stroke=#803010", "fill=#3060c080"], &["width=3"], &["casing=white"], &["dash=8,5"], &["hatch=diagonal"]];

/// Times the systems that list a frame's draws, labels included.
fn time_queue(app: &mut App) {
    let start = stopwatch::start.after(DrapeSystems::Select).before(DrapeSystems::Queue);
    app.init_resource::<Stopwatch>().add_systems(PostUpdate, (start, stopwatch::stop.after(DrapeSystems::Queue)));
}

/// From the first view, to a twentieth of its distance.
fn labels(studio: &mut Studio) -> Result<(), Box<dyn Error>> {
    let Pose { eye, target } = *studio.camera_component::<Pose>()?;
    let (mut times, mut most_labels) = (Vec::new(), 0);
    for frame in 0..FRAMES {
        studio.look(Pose { eye: target.lerp(eye, 0.05_f64.powf(frame as f64 / FRAMES as f64)), target });
        studio.draw()?;
        times.push(studio.world().resource::<Stopwatch>().elapsed);
        most_labels = studio.camera_component::<ViewAnnotations>()?.labels.len().max(most_labels);
    }
    studio.look(Pose { eye, target });
    times.sort();
    println!("up to {most_labels} labels: median {:.2?}, slowest {:.2?}", times[FRAMES / 2], times[FRAMES - 1]);
    Ok(())
}

fn time_change(
    studio: &mut Studio,
    name: &str,
    change: impl Fn(&mut Document) -> Result<(), OverrideError>,
) -> Result<(), Box<dyn Error>> {
    let (before, start) = (studio.world().resource::<Document>().clone(), Instant::now());
    change(&mut studio.world_mut().resource_mut())?;
    studio.settle()?;
    studio.draw()?;
    println!("{name}: {:.2?}", start.elapsed());
    studio.world_mut().insert_resource(before);
    Ok(studio.settle()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let document = inputs::open("demo:alps")?;
    let last_field = document.items.last().and_then(|item| Some(item.features()?.columns.last()?.name.clone()));
    let mut studio = Studio::with_options(UVec2::new(1280, 720), (DrapePlugins, time_queue), without_pbr, |_| {})?;
    studio.frame_points(document.first_places());
    studio.world_mut().insert_resource(document);
    studio.picture()?;
    labels(&mut studio)?;

    let by_field =
        last_field.iter().flat_map(|field| ["colour-by", "width-by"].map(|key| vec![format!("{key}={field}")]));
    for flags in CHANGES.iter().map(|flags| flags.iter().map(|&flag| flag.to_owned()).collect()).chain(by_field) {
        time_change(&mut studio, &flags.join(" "), |document| document.set_styles(&flags))?;
    }
    let filters: Vec<String> = last_field.iter().map(|field| format!("\"{field}\" > 500")).collect();
    time_change(&mut studio, &filters.concat(), |document| document.set_filters(&filters))
}
