//! 3D buildings, in the types of geometry that files have for them.

use drape_gdal::{MapFile, VectorOptions};
use drape_geometry::check::find_faults;
use drape_geometry::clean::Cleaner;
use gdal::DriverManager;
use gdal::vector::{Geometry, LayerAccess, LayerOptions};

use crate::samples::Samples;

/// The floor, two walls and the roof of a shed.
const FACES: &str =
    "(((0 0 0,9 0 0,0 9 0,0 0 0)),((0 0 0,9 0 0,0 0 5,0 0 0)),((0 9 0,0 0 0,0 0 5,0 9 0)),((9 0 0,0 9 0,0 0 5,9 0 0)))";

fn write_shed(samples: &Samples, name: &str, driver: &str, geometry_type: &str, options: &[&str]) {
    let mut file = DriverManager::get_driver_by_name(driver).unwrap().create_vector_only(samples.path(name)).unwrap();
    let srs = gdal::spatial_ref::SpatialRef::from_epsg(32632).unwrap();
    let options = LayerOptions { name: "shed", srs: Some(&srs), options: Some(options), ..LayerOptions::default() };
    let shape = Geometry::from_wkt(&format!("{geometry_type} Z {FACES}")).unwrap();
    file.create_layer(options).unwrap().create_feature(shape).unwrap();
}

#[test]
fn a_solid_of_any_type_has_no_fault_and_is_not_cleaned() {
    for geometry_type in ["MULTIPOLYGON", "POLYHEDRALSURFACE", "TIN"] {
        let samples = Samples::new();
        write_shed(&samples, "shed.gpkg", "GPKG", geometry_type, &[]);
        let (mut file, map) = MapFile::open(&samples.path("shed.gpkg"), &VectorOptions::default()).unwrap();
        let scale = file.scale(&map);
        assert_eq!(find_faults(&map, &scale), [], "{geometry_type}");
        let repairs = file.clean(Cleaner::new(1.0).remove_all_overlaps(true).ground_scale(scale)).unwrap();
        assert_eq!((file.changed_rows(), repairs.skipped), (0, vec![0]), "{geometry_type}");
    }
}

#[test]
fn a_multipatch_of_solids_is_copied_whole() {
    let samples = Samples::new();
    write_shed(&samples, "shed.shp", "ESRI Shapefile", "TIN", &["SHPT=MULTIPATCH"]);
    assert_eq!(samples.simplify("shed.shp", "copy.shp"), "");
    assert_eq!(samples.bytes("copy.shp"), samples.bytes("shed.shp"));
}
