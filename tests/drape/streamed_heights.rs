//! Elevated and extruded features in a streamed layer, compared with the same features in a small layer.

use bevy::prelude::*;
use bevy_drape::{Altitude, Extrusion, Filter, LayerFile, Style, Width};
use drape_vector::lod::LatestGeometry;

use crate::buildings::pick_at;
use crate::folder::Folder;
use crate::rig::*;

/// The number of filler polygons, and of vertices in each. Together they pass the threshold for streaming.
const FILLER_ROWS: usize = 2500;
const FILLER_VERTICES: usize = 401;

/// Writes a CSV with a line, a point and a slab at a Z of 400 m, and the footprint of a mast that is 900 m high.
///
/// If `is_large` is set, small filler circles in the far north bring the layer to a million vertices.
fn write_layer(folder: &Folder, name: &str, is_large: bool) {
    let line: Vec<String> = (0..=1000).map(|step| format!("{} 2000 400", 1000 + step)).collect();
    let mut rows = vec![
        format!("\"LINESTRING Z ({})\",0,1", line.join(",")),
        "POINT Z (2300 2000 400),0,1".to_owned(),
        "\"POLYGON Z ((2500 1800 400,2900 1800 400,2900 2200 400,2500 2200 400,2500 1800 400))\",0,1".to_owned(),
        "\"POLYGON Z ((600 2000 1,650 2000 1,650 2050 1,600 2050 1,600 2000 1))\",900,1".to_owned(),
    ];
    let filler_rows = if is_large { FILLER_ROWS } else { 0 };
    for row in 0..filler_rows {
        let centre_x = (100 + row % 250 * 15) as f64;
        let centre_y = (3800 + row / 250 * 15) as f64;
        let corner = |step: usize| {
            let (sine, cosine) = ((step % 400) as f64 / 400.0 * std::f64::consts::TAU).sin_cos();
            format!("{:.2} {:.2}", centre_x + 5.0 * cosine, centre_y + 5.0 * sine)
        };
        let ring: Vec<String> = (0..FILLER_VERTICES).map(corner).collect();
        rows.push(format!("\"POLYGON (({}))\",0,0", ring.join(",")));
    }
    folder.write(name, format!("WKT,height,chosen\n{}\n", rows.join("\n")));
}

fn ground_m(x: f64, y: f64) -> f64 {
    hills(x, y) - 1900.0
}

#[test]
fn a_streamed_layer_is_elevated_and_extruded_like_a_small_one() {
    let folder = Folder::new();
    let [mut small, mut large] = [("small.csv", false), ("large.csv", true)].map(|(name, is_large)| {
        write_layer(&folder, name, is_large);
        let mut rig = Rig::new(terrain(ground_m));
        let layer = rig.world_mut().spawn(LayerFile::new(folder.path(name)).without_cache()).id();
        (rig, layer)
    });
    let raised = |altitude: Altitude| {
        let mut style = stroked(Width::Pixels(3.0)).with_fill(Srgba::RED);
        style.altitude = Some(altitude);
        style.extrude = Some(Extrusion::Field("height".into()));
        style
    };
    let near = pose([1500.0, 1500.0, 700.0], [1500.0, 2000.0, 400.0]);
    let far = pose([2000.0, -4000.0, 2500.0], [2000.0, 2000.0, 300.0]);
    let cases: [(Style, &str); 4] = [
        (raised(Altitude::Ground), "TRUE"),
        (raised(Altitude::Relative), "TRUE"),
        (raised(Altitude::Absolute), "TRUE"),
        (raised(Altitude::Absolute), "chosen = 1"),
    ];
    for (style, filter) in cases {
        for view in [near, far] {
            let [small_shot, large_shot] = [&mut small, &mut large].map(|(rig, layer)| {
                rig.world_mut().entity_mut(*layer).insert((style.clone(), Filter::new(filter).unwrap()));
                rig.render(DrawMode::Hybrid, view)
            });
            // Only the large layer has the filler, so the comparison goes one way: from the small layer to the large
            // one.
            let painted: Vec<usize> =
                (0..small_shot.pixels.len()).filter(|&index| small_shot.pixels[index][0] > 200).collect();
            let is_missing = |&&index: &&usize| neighbourhood(index, 1).all(|other| large_shot.pixels[other][0] < 100);
            let case = format!("{:?} where {filter}, {}", style.altitude, large_shot.description);
            assert!(painted.len() > 200, "{case}");
            assert_eq!(painted.iter().filter(is_missing).count(), 0, "{case}");
            let under_line = large_shot.colour_at([1500.0, 2000.0, ground_m(1500.0, 2000.0)]);
            assert_eq!(under_line == BLACK, style.altitude != Some(Altitude::Ground), "{case}");
        }
    }
    let (mut rig, layer) = large;
    assert!(rig.world().get::<LatestGeometry>(layer).unwrap().get().unwrap().working_set.is_some());
    let shot = rig.render(DrawMode::Hybrid, far);
    assert_eq!([1500.0, 2300.0, 2700.0].map(|x| pick_at(&mut rig, &shot, [x, 2000.0, 400.0])), [0, 1, 2].map(Some));
}
