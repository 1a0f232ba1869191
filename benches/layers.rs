//! Measures what small layers cost.
//!
//! It times a route that is replaced in every frame, next to the inputs' layers. It then compares a frame of twenty
//! tiny layers with a frame of one. The cases of each pair alternate, so a drift in the machine's speed affects both.
//!
//! Run it with `cargo bench --bench layers -- INPUT...`.

mod inputs;
mod stopwatch;

use std::error::Error;
use std::time::Duration;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::geo::{LineString, Rect};
use bevy_drape::{DrapePlugins, DrapeSystems, Layer, Studio, Style, Width, without_pbr};
use drape_geometry::plane::Bounds;
use drape_scene::Document;

use crate::stopwatch::Stopwatch;

const ROUNDS: u32 = 40;
const ROUTE_VERTICES: u32 = 200;

fn main() -> Result<(), Box<dyn Error>> {
    let document = inputs::open("demo:island")?;
    time_redrawn_route(&document)?;
    time_tiny_layers(&document)
}

/// Runs the stopwatch over all of drape's systems in the main world.
fn stopwatch_plugin(app: &mut App) {
    let systems = (stopwatch::start.in_set(DrapeSystems::Load), stopwatch::stop.after(DrapeSystems::Queue));
    app.init_resource::<Stopwatch>().add_systems(PostUpdate, systems);
}

/// A studio that has finished loading a document.
fn studio_showing(document: Document) -> Result<Studio, Box<dyn Error>> {
    let plugins = (DrapePlugins, stopwatch_plugin);
    let mut studio = Studio::with_options(UVec2::new(1280, 720), plugins, without_pbr, |_| {})?;
    studio.world_mut().insert_resource(document);
    studio.picture()?;
    Ok(studio)
}

fn median_ms(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1e3
}

/// A wavy line across the middle of `area`, which is different in each round.
fn route(area: Bounds, round: u32) -> Layer {
    let point = |vertex: u32| {
        let along = f64::from(vertex) / f64::from(ROUTE_VERTICES);
        let fraction = DVec2::new(0.3 + 0.4 * along, 0.5 + 0.1 * (20.0 * along + f64::from(round)).sin());
        (area.min + fraction * area.size()).to_array()
    };
    Layer::new([(0..ROUTE_VERTICES).map(point).collect::<LineString>()]).with_order(99)
}

fn time_redrawn_route(document: &Document) -> Result<(), Box<dyn Error>> {
    let area = document.dem.extent();
    let mut studio = studio_showing(document.clone())?;
    let style = Style::default().with_stroke(Color::BLACK, Width::Pixels(3.0));
    let entity = studio.world_mut().spawn((route(area, 0), style)).id();
    studio.picture()?;

    let mut still_times = Vec::new();
    let mut redrawn_times = Vec::new();
    for round in 1..=ROUNDS {
        studio.draw()?;
        still_times.push(studio.world().resource::<Stopwatch>().elapsed);
        studio.world_mut().entity_mut(entity).insert(route(area, round));
        studio.draw()?;
        redrawn_times.push(studio.world().resource::<Stopwatch>().elapsed);
    }
    println!(
        "Drape's systems with a route of {ROUTE_VERTICES} vertices: {:.2} ms still, {:.2} ms redrawn",
        median_ms(still_times),
        median_ms(redrawn_times),
    );
    Ok(())
}

/// A studio with the document's terrain and `count` layers, each of which is one small outlined square.
fn studio_with_tiny_layers(document: &Document, count: u32) -> Result<Studio, Box<dyn Error>> {
    let area = document.dem.extent();
    let mut studio = studio_showing(Document { items: Vec::new(), ..document.clone() })?;
    for index in 0..count {
        let corner = area.min + (UVec2::new(index % 5, index / 5).as_dvec2() * 0.17 + 0.15) * area.size();
        let square = Rect::new(corner.to_array(), (corner + 0.02 * area.size()).to_array());
        let style = Style::default()
            .with_fill(Color::hsl(18.0 * index as f32, 0.8, 0.5))
            .with_stroke(Color::BLACK, Width::Pixels(2.0));
        studio.world_mut().spawn((Layer::new([square]), style));
    }
    studio.picture()?;
    Ok(studio)
}

fn time_tiny_layers(document: &Document) -> Result<(), Box<dyn Error>> {
    let mut with_one = studio_with_tiny_layers(document, 1)?;
    let mut with_twenty = studio_with_tiny_layers(document, 20)?;
    let mut times_with_one = Vec::new();
    let mut times_with_twenty = Vec::new();
    for _ in 0..ROUNDS {
        times_with_one.push(with_one.draw()?);
        times_with_twenty.push(with_twenty.draw()?);
    }
    let one_ms = median_ms(times_with_one);
    let twenty_ms = median_ms(times_with_twenty);
    let ratio = twenty_ms / one_ms;
    println!("A frame with tiny layers: {one_ms:.1} ms with one, {twenty_ms:.1} ms with twenty: {ratio:.2} times");
    Ok(())
}
