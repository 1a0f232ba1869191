//! A streamed layer's Z and its tall blocks, against the same features in a small layer.

use bevy::prelude::*;
use bevy_drape::{Altitude, Extrusion, Filter, LayerFile, Style, Width};
use drape_vector::lod::LatestGeometry;

use crate::buildings::picked;
use crate::folder::Folder;
use crate::rig::*;

const FILLER_ROWS: usize = 2500;
const FILLER_VERTICES: usize = 401;

/// A line, a point, a slab and a mast. With `is_large`, flat polygons in the far north bring it to a million vertices.
fn write_layer(folder: &Folder, name: &str, is_large: bool) {
    let line: Vec<String> = (0..=1000).map(|step| format!("{} 2000 400", 1000 + step)).collect();
    let mut rows = vec![
        format!("\"LINESTRING Z ({})\",0,1", line.join(",")),
        "POINT Z (2300 2000 400),0,1".to_owned(),
        "\"POLYGON Z ((2500 1800 400,2900 1800 400,2900 2200 400,2500 2200 400,2500 1800 400))\",0,1".to_owned(),
        "\"POLYGON Z ((600 2000 1,650 2000 1,650 2050 1,600 2050 1,600 2000 1))\",900,1".to_owned(),
    ];
    for row in 0..if is_large { FILLER_ROWS } else { 0 } {
        let corner = |step: usize| {
            let [sine, cosine] = <[f64; 2]>::from(((step % 400) as f64 / 400.0 * std::f64::consts::TAU).sin_cos());
            format!(
                "{:.2} {:.2}",
                (100 + row % 250 * 15) as f64 + 5.0 * cosine,
                (3800 + row / 250 * 15) as f64 + 5.0 * sine
            )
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
fn a_streamed_layer_is_raised_as_a_small_one_is() {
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
            let [right, found] = [&mut small, &mut large].map(|(rig, layer)| {
                rig.world_mut().entity_mut(*layer).insert((style.clone(), Filter::new(filter).unwrap()));
                rig.shoot(Way::Hybrid, view)
            });
            // The filler shows only in the large layer, so each pixel of the small one is looked for in that.
            let painted: Vec<usize> = (0..right.pixels.len()).filter(|&index| right.pixels[index][0] > 200).collect();
            let is_missing = |&&index: &&usize| around(index, 1).all(|other| found.pixels[other][0] < 100);
            let what = format!("{:?} where {filter}, {}", style.altitude, found.what);
            assert!(painted.len() > 200, "{what}");
            assert_eq!(painted.iter().filter(is_missing).count(), 0, "{what}");
            let under_line = found.at([1500.0, 2000.0, ground_m(1500.0, 2000.0)]);
            assert_eq!(under_line == BLACK, style.altitude != Some(Altitude::Ground), "{what}");
        }
    }
    let (mut rig, layer) = large;
    assert!(rig.world().get::<LatestGeometry>(layer).unwrap().get().unwrap().working_set.is_some());
    let shot = rig.shoot(Way::Hybrid, far);
    assert_eq!([1500.0, 2300.0, 2700.0].map(|x| picked(&mut rig, &shot, [x, 2000.0, 400.0])), [0, 1, 2].map(Some));
}
