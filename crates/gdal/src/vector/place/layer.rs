//! Places a whole layer in a scene, and decides its CRS if it has none.

use drape_data::option_names::CRS;
use drape_data::{Crs, Features, Frame, is_one_body};
use drape_geometry::plane::Bounds;

use super::altitudes::project_altitudes;
use super::centre::layer_centre;
use super::project::{jumps_note, project};
use crate::crs::{Proj, fits_degrees};
use crate::datum::datum_note;
use crate::error::Cause;
use crate::vector::read::skipped_note;

/// Projects `layer` into `frame`, and drops the parts that miss `ground`, which is the terrain's extent in that frame.
/// Fails if nothing is left.
pub fn place_layer(mut layer: Features, frame: &Frame, ground: Option<Bounds>) -> Result<Features, Cause> {
    let bounds = layer.paths.bounds();
    let lacks_crs = layer.crs.is_none();
    for crs in candidate_crss(&mut layer, frame)? {
        let projected = project(&layer.paths, bounds, crs.as_ref(), frame, ground)?;
        if projected.paths.vertex_count() == 0 {
            continue;
        }
        if lacks_crs && let Some(Crs { name, .. }) = &crs {
            let note = format!("has no CRS, so it is read as {name}, where it fits the scene; {CRS} sets another");
            layer.notes.push(note);
        }
        layer.notes.extend(skipped_note(projected.skipped));
        layer.notes.extend(jumps_note(projected.jumping));
        layer.notes.extend(datum_note(crs.as_ref(), frame.crs.as_ref(), layer_centre(&layer)));
        let altitudes =
            layer.altitudes.as_ref().map(|altitudes| project_altitudes(altitudes, crs.as_ref(), frame, ground));
        return Ok(Features { paths: projected.paths, altitudes: altitudes.transpose()?, crs, ..layer });
    }

    let name = &layer.name;
    if lacks_crs && frame.crs.is_some() {
        let remedy = format!("set its CRS with {CRS}");
        return Err(format!("layer `{name}` has no CRS, and its coordinates do not fit the DEM's; {remedy}").into());
    }
    let crs = layer.crs.as_ref().map_or("no CRS", |crs| &crs.name);
    let [min, max] = [bounds.min, bounds.max].map(|corner| corner.as_vec2());
    Err(format!("layer `{name}` misses the DEM: it spans {min} to {max} in {crs}").into())
}

/// The CRSs that `layer` may be in, the likeliest first.
fn candidate_crss(layer: &mut Features, frame: &Frame) -> Result<Vec<Option<Crs>>, Cause> {
    match (&layer.crs, &frame.crs) {
        // GeoJSON and KML can only declare WGS 84, even for craters on Mars.
        (Some(declared), Some(scene))
            if !is_one_body(declared.radius_m, scene.radius_m) && declared.is_same(&Crs::wgs84()?) =>
        {
            layer.notes.push(format!("is in the Earth's degrees, which are read as those of {}", scene.name));
            Ok(vec![Some(scene.geographic()?)])
        }
        (None, Some(scene)) => {
            let may_be_degrees = fits_degrees(layer.paths.bounds());
            let candidates = [scene.clone(), scene.usual_degrees()?].into_iter();
            Ok(candidates.filter(|crs| may_be_degrees || !crs.is_geographic()).map(Some).collect())
        }
        (declared, _) => Ok(vec![declared.clone()]),
    }
}
