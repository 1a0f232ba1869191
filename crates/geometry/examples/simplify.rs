//! Simplifies two fields that share a border, with no engine, GPU or GDAL.

use drape_geometry::geo::{coord, polygon};
use drape_geometry::{Error, Method, Simplifier};

fn main() -> Result<(), Error> {
    let west = polygon![(x: 0., y: 0.), (x: 100., y: 0.), (x: 103., y: 30.), (x: 92., y: 70.), (x: 100., y: 100.), (x: 0., y: 100.)];
    let east = polygon![(x: 200., y: 0.), (x: 200., y: 100.), (x: 100., y: 100.), (x: 92., y: 70.), (x: 103., y: 30.), (x: 100., y: 0.)];
    let well = coord! { x: 95., y: 70. };

    let simplifier = Simplifier::new().method(Method::Visvalingam).epsilon(10.0).control_points([well]);
    let result = simplifier.simplify(&[west.into(), east.into()])?;
    println!(
        "{} vertices, at most {:.1} m off, and the well is still in the east field:",
        result.vertices, result.deviation_m
    );
    result.geometries.iter().for_each(|field| println!("{field:?}"));
    Ok(())
}
