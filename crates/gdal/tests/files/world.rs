//! Maps of the world, the poles and the antimeridian.

use drape_data::Features;
use drape_data::Frame;
use drape_gdal::{Proj, layer_centre, place_layer};
use drape_geometry::plane::{Bounds, signed_area};
use glam::DVec2;

use crate::samples::*;

fn layer(wkt: &str) -> Features {
    let samples = Samples::new();
    samples.put_map("map.fgb", wkt, "4326", "");
    samples.layer("map.fgb")
}

fn box_wkt(west: f64, south: f64, east: f64, north: f64) -> String {
    format!("POLYGON (({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))")
}

/// A ring round a pole that is not closed over it.
fn polar_cap_wkt(latitude: f64) -> String {
    let ring: Vec<_> = (-18..=18).map(|step| format!("{} {latitude}", (step * 10 + 185) % 360 - 180)).collect();
    format!("POLYGON (({}))", ring.join(","))
}

/// Whether `wkt` covers all, part or none of 100 km of ground round a longitude and latitude, in `scene_crs`.
fn coverage(wkt: &str, scene_crs: &str, centre: [f64; 2]) -> &'static str {
    let mut origin = [DVec2::from(centre)];
    crs("4326").transform(&crs(scene_crs), &mut origin).unwrap();
    let ground = Bounds::from_points([DVec2::ZERO]).grown(50_000.0);
    let Ok(placed) = place_layer(layer(wkt), &Frame::centred_on(Some(crs(scene_crs)), origin[0]), Some(ground)) else {
        return "none";
    };
    let holds = |p: DVec2| {
        let edges = placed.paths.paths.iter().flat_map(|ring| placed.paths.coords_of(ring).windows(2));
        let is_crossed = |edge: &&[DVec2]| {
            (edge[0].y > p.y) != (edge[1].y > p.y)
                && (edge[1] - edge[0]).perp_dot(p - edge[0]) * (edge[1].y - edge[0].y) > 0.0
        };
        edges.filter(is_crossed).count() % 2 == 1
    };
    match ground.corners().into_iter().filter(|&corner| holds(corner + DVec2::new(7.0, 3.0))).count() {
        0 => "none",
        4 => "all",
        _ => "part",
    }
}

#[test]
fn far_polygons_paint_nothing_and_those_that_cover_the_ground_paint_it_all() {
    for (scene, centre) in [("2154", [6.0, 44.0]), ("32632", [9.0, 47.0]), ("3857", [9.0, 47.0]), ("4326", [9.0, 47.0])]
    {
        for far in [
            box_wkt(-180.0, -90.0, 180.0, -68.0),
            polar_cap_wkt(-68.0),
            polar_cap_wkt(80.0),
            box_wkt(-179.0, 20.0, -150.0, 70.0),
            box_wkt(80.0, -20.0, 120.0, 20.0),
        ] {
            assert_eq!(coverage(&far, scene, centre), "none", "{scene} {far}");
        }
        for wide in [
            box_wkt(-180.0, -90.0, 180.0, 90.0),
            box_wkt(-170.0, -60.0, 170.0, 70.0),
            box_wkt(0.0, 0.0, 360.0, 80.0),
            polar_cap_wkt(30.0),
        ] {
            assert_eq!(coverage(&wide, scene, centre), "all", "{scene} {wide}");
        }
        assert_eq!(coverage(&box_wkt(-100.0, centre[1], 100.0, 80.0), scene, centre), "part", "{scene}");
    }
    assert_eq!(coverage(&box_wkt(-180.0, -90.0, 180.0, -68.0), "3031", [0.0, -90.0]), "all");
    assert_eq!(coverage(&polar_cap_wkt(-68.0), "3031", [170.0, -75.0]), "all");
}

#[test]
fn a_polygon_across_the_antimeridian_is_whole_however_it_is_stored() {
    let cut =
        "MULTIPOLYGON (((178 -19,180 -19,180 -15,178 -15,178 -19)),((-180 -19,-178 -19,-178 -15,-180 -15,-180 -19)))";
    let through_seam = "POLYGON ((178 -19,180 -19,-180 -19,-178 -19,-178 -15,-180 -15,180 -15,178 -15,178 -19))";
    for wkt in [cut, through_seam, &box_wkt(178.0, -19.0, 182.0, -15.0), &box_wkt(178.0, -19.0, -178.0, -15.0)] {
        for (near, far) in [("32760", "32731"), ("4326", "4326"), ("3857", "3857"), ("4283", "4283")] {
            assert_eq!(
                [coverage(wkt, near, [180.0, -17.0]), coverage(wkt, far, [0.0, -17.0])],
                ["all", "none"],
                "{near} {wkt}"
            );
        }
        let layer = layer(wkt);
        let frame = Frame::centred_on(layer.crs.clone(), layer_centre(&layer));
        let alone = place_layer(layer, &frame, None).unwrap().paths;
        let area: f64 = alone.paths.iter().map(|ring| signed_area(alone.coords_of(ring)).abs()).sum();
        assert_near([alone.bounds().size().x, area.sqrt()], [426_000.0, 434_000.0], 2000.0);
    }
}

#[test]
fn a_world_map_with_no_dem_stays_as_it_is() {
    let layer = layer(&box_wkt(-180.0, -90.0, 180.000_000_000_000_06, 83.0));
    let frame = Frame::centred_on(layer.crs.clone(), layer_centre(&layer));
    assert_eq!(place_layer(layer, &frame, None).unwrap().paths.coords.len(), 5);
}

#[test]
fn a_band_round_the_world_is_no_island_and_a_crossing_gets_a_note() {
    for band in [box_wkt(-179.9, -23.5, 179.9, 23.5), box_wkt(-150.0, 0.0, 150.0, 70.0)] {
        assert_eq!(coverage(&band, "32632", [9.0, 10.0]), "all", "{band}");
    }
    let flight = layer("LINESTRING (-118 34,140 36)");
    let frame = Frame::centred_on(flight.crs.clone(), layer_centre(&flight));
    assert_mentions(&place_layer(flight, &frame, None).unwrap().notes.concat(), &["crosses 180° the short way"]);
}
