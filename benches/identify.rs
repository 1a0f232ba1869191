//! Times a click, from the ray to the feature in every layer: `cargo bench --bench identify -- INPUT...`.

mod inputs;

use std::time::Instant;

use bevy::math::UVec2;
use bevy_drape::{DrapePlugins, Studio};
use drape_render::{Ground, Shared, View};
use drape_vector::picking::Picker;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let document = inputs::open("demo:island")?;
    let pickers: Vec<_> =
        document.items.iter().filter_map(|item| Some(Picker::new(Shared(item.features()?.clone())))).collect();
    let mut studio = Studio::new(UVec2::new(1280, 720), DrapePlugins)?;
    studio.world_mut().insert_resource(document);
    studio.settle()?;
    let (view, ground) =
        (studio.camera_component::<View>()?, studio.world().resource::<Ground>().0.clone().ok_or("no ground")?);

    let click = |pixel: UVec2| {
        let (start, (eye, step)) = (Instant::now(), view.ray(pixel.as_dvec2()));
        let at = ground.intersect(eye, step)?;
        pickers.iter().for_each(|picker| _ = std::hint::black_box(picker.pick(at, view, &*ground.0, None)));
        Some(start.elapsed())
    };
    let mut times: Vec<_> = (0..64 * 36).filter_map(|i| click(UVec2::new(i % 64, i / 64) * 20)).collect();
    times.sort();
    println!("{} clicks: median {:?}, slowest {:?}", times.len(), times.get(times.len() / 2), times.last());
    Ok(())
}
