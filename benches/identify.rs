//! Times a click, from casting its ray to finding the feature under it in every layer.
//!
//! Run it with `cargo bench --bench identify -- INPUT...`.

mod inputs;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use bevy::math::UVec2;
use bevy_drape::{DrapePlugins, Studio};
use drape_render::{Ground, Shared, View};
use drape_vector::picking::Picker;

const SIZE: UVec2 = UVec2::new(1280, 720);
/// The clicks lie on a grid with this spacing.
const CLICK_SPACING_PX: usize = 20;

fn main() -> Result<(), Box<dyn Error>> {
    let document = inputs::open("demo:island")?;
    let layers = document.items.iter().filter_map(|item| item.features());
    let pickers: Vec<_> = layers.map(|features| Picker::new(Shared(features.clone()))).collect();

    let mut studio = Studio::new(SIZE, DrapePlugins)?;
    studio.world_mut().insert_resource(document);
    studio.settle()?;
    let view = studio.camera_component::<View>()?;
    let ground = studio.world().resource::<Ground>().0.clone().ok_or("the scene has no ground")?;

    let mut times = Vec::new();
    for y in (0..SIZE.y).step_by(CLICK_SPACING_PX) {
        for x in (0..SIZE.x).step_by(CLICK_SPACING_PX) {
            let started = Instant::now();
            let (origin, step) = view.ray(UVec2::new(x, y).as_dvec2());
            let Some(ground_point) = ground.intersect(origin, step) else { continue };
            for picker in &pickers {
                black_box(picker.pick(ground_point, view, &**ground, None));
            }
            times.push(started.elapsed());
        }
    }
    times.sort();
    println!("{} clicks: median {:?}, slowest {:?}", times.len(), times.get(times.len() / 2), times.last());
    Ok(())
}
