//! Simplifies two fields that share a border. It needs no engine, GPU or GDAL.

use drape_geometry::geo::{coord, wkt};
use drape_geometry::{Error, Method, Simplifier};

fn main() -> Result<(), Error> {
    let west = wkt!(POLYGON((0. 0., 100. 0., 103. 30., 92. 70., 100. 100., 0. 100., 0. 0.)));
    let east = wkt!(POLYGON((200. 0., 200. 100., 100. 100., 92. 70., 103. 30., 100. 0., 200. 0.)));
    // A straight border would move this well from the east field to the west one.
    let well = coord! { x: 95., y: 70. };

    let simplifier = Simplifier::new().method(Method::Visvalingam).epsilon(10.0).control_points([well]);
    let result = simplifier.simplify(&[west.into(), east.into()])?;
    println!(
        "{} vertices, at most {:.1} m off, and the well is still in the east field:",
        result.vertices, result.deviation_m
    );
    for field in &result.geometries {
        println!("{field:?}");
    }
    Ok(())
}
