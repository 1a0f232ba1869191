//! What small layers cost: `cargo bench --bench layers -- INPUT...`.
//!
//! It times a route that is redrawn in every frame beside the inputs' layers, and twenty tiny layers against one.
//! The cases take turns, so that a drift in the machine's speed meets them alike.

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

fn time_own_systems(app: &mut App) {
    let systems = (stopwatch::start.in_set(DrapeSystems::Load), stopwatch::stop.after(DrapeSystems::Queue));
    app.init_resource::<Stopwatch>().add_systems(PostUpdate, systems);
}

fn studio(document: Document) -> Result<Studio, Box<dyn Error>> {
    let mut studio =
        Studio::with_options(UVec2::new(1280, 720), (DrapePlugins, time_own_systems), without_pbr, |_| {})?;
    studio.world_mut().insert_resource(document);
    studio.picture()?;
    Ok(studio)
}

fn median_ms(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1e3
}

fn route(area: Bounds, round: u32) -> Layer {
    let point = |vertex: u32| {
        let along = f64::from(vertex) / f64::from(ROUTE_VERTICES);
        let share = DVec2::new(0.3 + 0.4 * along, 0.5 + 0.1 * (20.0 * along + f64::from(round)).sin());
        (area.min + share * area.size()).to_array()
    };
    Layer::new([(0..ROUTE_VERTICES).map(point).collect::<LineString>()]).with_order(99)
}

fn redrawn_route(document: &Document) -> Result<(), Box<dyn Error>> {
    let (area, mut studio) = (document.dem.extent(), studio(document.clone())?);
    let entity =
        studio.world_mut().spawn((route(area, 0), Style::default().with_stroke(Color::BLACK, Width::Pixels(3.0)))).id();
    studio.picture()?;
    let (mut still, mut redrawn) = (Vec::new(), Vec::new());
    for round in 1..=ROUNDS {
        studio.draw()?;
        still.push(studio.world().resource::<Stopwatch>().elapsed);
        studio.world_mut().entity_mut(entity).insert(route(area, round));
        studio.draw()?;
        redrawn.push(studio.world().resource::<Stopwatch>().elapsed);
    }
    let (still_ms, redrawn_ms) = (median_ms(still), median_ms(redrawn));
    println!(
        "Own systems with a route of {ROUTE_VERTICES} vertices: {still_ms:.2} ms still, {redrawn_ms:.2} ms redrawn"
    );
    Ok(())
}

/// Outlined squares, spread over the ground.
fn with_tiny_layers(document: &Document, count: u32) -> Result<Studio, Box<dyn Error>> {
    let (area, mut studio) = (document.dem.extent(), studio(Document { items: Vec::new(), ..document.clone() })?);
    for index in 0..count {
        let corner = area.min + (UVec2::new(index % 5, index / 5).as_dvec2() * 0.17 + 0.15) * area.size();
        let square = Rect::new(corner.to_array(), (corner + 0.02 * area.size()).to_array());
        let style = Style::default().with_fill(Color::hsl(18.0 * index as f32, 0.8, 0.5));
        studio.world_mut().spawn((Layer::new([square]), style.with_stroke(Color::BLACK, Width::Pixels(2.0))));
    }
    studio.picture()?;
    Ok(studio)
}

fn tiny_layers(document: &Document) -> Result<(), Box<dyn Error>> {
    let (mut one, mut twenty) = (with_tiny_layers(document, 1)?, with_tiny_layers(document, 20)?);
    let (mut of_one, mut of_twenty) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        of_one.push(one.draw()?);
        of_twenty.push(twenty.draw()?);
    }
    let (one_ms, twenty_ms) = (median_ms(of_one), median_ms(of_twenty));
    println!(
        "A frame with tiny layers: {one_ms:.1} ms with one, {twenty_ms:.1} ms with twenty: {:.2} times",
        twenty_ms / one_ms
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let document = inputs::open("demo:island")?;
    redrawn_route(&document)?;
    tiny_layers(&document)
}
