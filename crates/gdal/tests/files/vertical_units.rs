//! Tests that a CRS gives the unit and direction of a vector layer's Z.

use drape_data::Crs;
use drape_gdal::Proj;

#[test]
fn z_is_in_the_unit_and_direction_of_the_vertical_axis() {
    const US_FOOT_M: f64 = 1200.0 / 3937.0;
    for (definition, metres) in [
        ("EPSG:32632", 1.0),
        ("EPSG:4326", 1.0),
        ("EPSG:3857", 1.0),
        ("EPSG:2263", US_FOOT_M),
        ("EPSG:2263+5703", 1.0),
        ("EPSG:32632+6360", US_FOOT_M),
        ("EPSG:32632+5715", -1.0),
        ("EPSG:4326+6358", -US_FOOT_M),
        ("EPSG:4979", 1.0),
        ("+proj=longlat +datum=WGS84 +vunits=ft", 0.3048),
        ("+proj=utm +zone=32 +datum=WGS84 +units=ft +vunits=m", 1.0),
        ("+proj=utm +zone=32 +ellps=GRS80 +towgs84=1,2,3 +vunits=ft", 0.3048),
    ] {
        let found = Crs::parse(definition).unwrap().metres_per_z();
        assert!((found - metres).abs() < 1e-12, "{definition}: {found}");
    }
}
