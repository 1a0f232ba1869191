//! Tests the note that data gets when its datum is unknown.

use drape_gdal::{MapFile, VectorOptions, place_layer};

use crate::rasters::*;
use crate::samples::*;

/// A CRS that has an ellipsoid but no datum.
const UNKNOWN_DATUM: &str = "+proj=utm +zone=32 +ellps=intl";
const NOTE_PHRASES: [&str; 2] = ["datum is unknown", "1000 m"];
const ROAD: &str = "LINESTRING (501000 5201000,502000 5202000)";

#[test]
fn maps_images_and_parts_of_a_dem_say_how_far_off_they_may_be() {
    let samples = Samples::new();
    samples.dem("dem.tif", UTM, GROUND, slope);
    let dem = samples.open_dem(&["dem.tif"]);

    samples.put_map("road.gpkg", ROAD, UNKNOWN_DATUM, "road");
    let road = place_layer(samples.layer("road.gpkg"), &dem.frame, Some(dem.extent())).unwrap();
    assert_mentions(&road.notes.join("\n"), &NOTE_PHRASES);

    samples.raster("photo.tif", UNKNOWN_DATUM, GROUND, |_, _| [200_u8, 0, 0]);
    assert_mentions(&samples.open_image("photo.tif", &dem).notes.join("\n"), &NOTE_PHRASES);

    let [_, south, east, north] = GROUND;
    samples.dem("east.tif", UNKNOWN_DATUM, [east, south, east + 4000.0, north], slope);
    assert_mentions(&samples.open_dem(&["dem.tif", "east.tif"]).notes.join("\n"), &NOTE_PHRASES);
}

#[test]
fn joined_and_reprojected_layers_say_how_far_off_they_may_be() {
    let samples = Samples::new();
    samples.put_map("known.gpkg", ROAD, UTM, "road");
    samples.put_map("unknown.gpkg", ROAD, UNKNOWN_DATUM, "road");
    let paths = ["known.gpkg", "unknown.gpkg"].map(|name| samples.path(name));
    let (file, _) = MapFile::open_all(&paths, &VectorOptions::default()).unwrap();
    let [note] = &file.notes[..] else { panic!("{:?}", file.notes) };
    assert_eq!(note.path, paths[1]);
    assert_mentions(&note.cause, &NOTE_PHRASES);
    assert_mentions(&samples.simplify("unknown.gpkg", "road.kml"), &["in WGS 84", "datum is unknown"]);
}
