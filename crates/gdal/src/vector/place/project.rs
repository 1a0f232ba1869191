//! Brings a layer into the frame of a scene.
//!
//! A projection is only good near its own ground: a transverse Mercator folds the far side of the Earth over it, and a
//! cone turns Antarctica inside out. So a layer is first cut, in its own CRS, to a wide window round the ground.

use drape_data::{Crs, Frame, format_count, is_one_body, turn};
use drape_geometry::clip::{clip_line, clip_ring};
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::crs::{Proj, Transform, fits_degrees};
use crate::error::Cause;
use crate::vector::place::altitudes::place_altitudes;
use crate::vector::place::chains::{Wrap, densified, unwrapped, wrap_within};
use crate::vector::{Features, skipped_note};

/// How far the window reaches past the ground. A regional map is never cut.
const MARGIN_DEGREES: f64 = 10.0;
/// A longer edge is bent by reprojection. This long, it strays by a few metres at most.
pub(crate) const STRAIGHT_DEGREES: f64 = 0.1;

/// Brings the layer into `frame`, and drops the parts that miss `ground`. Fails if none is left.
pub fn place_layer(mut layer: Features, frame: &Frame, ground: Option<Bounds>) -> Result<Features, Cause> {
    let bounds = layer.paths.bounds();
    let is_assumed = layer.crs.is_none();
    for crs in possible_crss(&mut layer, frame)? {
        let Placed { paths, skipped, jumping } = placed(&layer.paths, bounds, crs.as_ref(), frame, ground)?;
        if paths.vertex_count() == 0 {
            continue;
        }
        if let Some(Crs { name, .. }) = crs.as_ref().filter(|_| is_assumed) {
            layer
                .notes
                .push(format!("has no CRS, so it is read as {name}, where it fits the scene; --crs sets another"));
        }
        layer.notes.extend(skipped_note(skipped));
        layer.notes.extend(jumps_note(jumping));
        layer.notes.extend(crate::datum_note(crs.as_ref(), frame.crs.as_ref(), crate::vector::layer_centre(&layer)));
        let place = |own| place_altitudes(own, crs.as_ref(), frame, ground);
        let altitudes = layer.altitudes.as_ref().map(place).transpose()?;
        return Ok(Features { paths, altitudes, crs, ..layer });
    }
    let (name, low, high) = (&layer.name, bounds.min.as_vec2(), bounds.max.as_vec2());
    let crs = layer.crs.as_ref().map_or("no CRS", |crs| &crs.name);
    Err(match is_assumed && frame.crs.is_some() {
        true => {
            format!("layer `{name}` has no CRS, and its coordinates do not fit the DEM's; set its CRS with --crs")
        }
        false => format!("layer `{name}` misses the DEM: it spans {low} to {high} in {crs}"),
    }
    .into())
}

/// The CRSs that the layer may be in, the likeliest first.
fn possible_crss(layer: &mut Features, frame: &Frame) -> Result<Vec<Option<Crs>>, Cause> {
    match (&layer.crs, &frame.crs) {
        // GeoJSON and KML can only say WGS 84, even of craters on Mars.
        (Some(own), Some(scene)) if !is_one_body(own.radius_m, scene.radius_m) && own.is_same(&Crs::wgs84()?) => {
            layer.notes.push(format!("is in the Earth's degrees, which are read as those of {}", scene.name));
            Ok(vec![Some(scene.geographic()?)])
        }
        (None, Some(scene)) => {
            let may_be_degrees = fits_degrees(layer.paths.bounds());
            let candidates = [scene.clone(), scene.usual_degrees()?].into_iter();
            Ok(candidates.filter(|crs| may_be_degrees || !crs.is_geographic()).map(Some).collect())
        }
        (own, _) => Ok(vec![own.clone()]),
    }
}

/// An edge from 179° to −179° may go either way round.
fn count_jumping(map: &Paths, wrap: Wrap) -> usize {
    let has_long_edge =
        |path: &&Path| map.coords_of(path).windows(2).any(|edge| (edge[1].x - edge[0].x).abs() > wrap.period / 2.0);
    let jumping = map
        .paths
        .iter()
        .filter(has_long_edge)
        .filter(|path| wrap.unwrap(&mut map.coords_of(path).to_vec(), path.is_ring()));
    jumping.count()
}

pub(crate) fn jumps_note(count: usize) -> Option<String> {
    (count > 0).then(|| {
        format!(
            "crosses 180° the short way in {} of its lines and rings; a vertex on the long way makes one go round",
            format_count(count)
        )
    })
}

pub(crate) struct Placed {
    pub paths: Paths,
    /// Coordinates that have no place in the frame's CRS.
    pub skipped: usize,
    /// Lines and rings that jump across the antimeridian.
    pub jumping: usize,
}

/// `bounds` are those of `map`.
pub(crate) fn placed(
    map: &Paths,
    bounds: Bounds,
    crs: Option<&Crs>,
    frame: &Frame,
    ground: Option<Bounds>,
) -> Result<Placed, Cause> {
    let transform = Transform::between(crs, frame.crs.as_ref())?;
    let jumping = wrap_within(crs, bounds).map_or(0, |wrap| count_jumping(map, wrap));
    let mut projected = None;
    if let (Some(own), Some(scene)) = (crs, &frame.crs)
        && (own.period().is_some() || !transform.is_identity())
    {
        let window = window(own, scene, frame, ground)?;
        let longest_edge = match own.is_geographic() && scene.is_geographic() {
            _ if transform.is_identity() => f64::INFINITY,
            true => MARGIN_DEGREES * own.units_per_degree(),
            false => STRAIGHT_DEGREES * own.units_per_degree(),
        };
        let is_in_window = window.is_none_or(|window| window.contains(bounds.min) && window.contains(bounds.max));
        let may_jump = own.period().is_some_and(|period| bounds.size().x > period / 2.0);
        let is_long = |edge: &[DVec2]| (edge[1] - edge[0]).abs().max_element() > longest_edge;
        if !is_in_window || may_jump || map.paths.iter().any(|path| map.coords_of(path).windows(2).any(is_long)) {
            projected = Some(cut(map, Wrap::for_metric(own), window, longest_edge));
        }
        if !transform.is_identity() {
            transform.apply_to_map(projected.get_or_insert_with(|| map.clone()));
        }
    }
    let map = projected.as_ref().unwrap_or(map);

    // A transform gives longitudes from −180° to 180°, wherever the scene is.
    let wrap = frame.crs.as_ref().and_then(Wrap::for_metric).filter(|_| !transform.is_identity());
    let is_on_ground = |bounds: Bounds| !bounds.is_empty() && ground.is_none_or(|ground| ground.intersects(bounds));
    let (mut paths, mut skipped, mut chain) = (Paths::default(), 0, Vec::new());
    paths.coords.reserve(map.coords.len());
    for part in map.parts() {
        for path in part {
            chain.clear();
            chain.extend_from_slice(map.coords_of(path));
            chain.retain(|&p| Paths::is_valid_position(p));
            let lost = path.range().len() - chain.len();
            wrap.inspect(|wrap| _ = wrap.unwrap(&mut chain, path.is_ring()));
            let shift = wrap.map_or(DVec2::ZERO, |_| frame.turn(Bounds::from_points(chain.iter().copied()).centre().x));
            chain.iter_mut().for_each(|p| *p = frame.to_local(*p + shift));
            if is_on_ground(Bounds::from_points(chain.iter().copied())) {
                skipped += lost;
                paths.push(path.kind, path.feature, chain.iter().copied());
            } else if path.kind != PathKind::Hole {
                break;
            }
        }
    }
    let points = map.points.iter().map(|&(p, feature)| (frame.place(p), feature));
    paths.points =
        points.filter(|&(p, _)| Paths::is_valid_position(p) && is_on_ground(Bounds::from_points([p]))).collect();
    paths.coords.shrink_to_fit();
    Ok(Placed { paths, skipped, jumping })
}

/// The part of the layer's `own` CRS that is worth projecting. It is at most once round the globe.
fn window(own: &Crs, scene: &Crs, frame: &Frame, ground: Option<Bounds>) -> Result<Option<Bounds>, Cause> {
    let area = frame.bounds_in_crs(ground.unwrap_or(Bounds::from_points([DVec2::ZERO])));
    let Some(area) = scene.area_in(own, area.corners())? else { return Ok(None) };
    let margin = match ground {
        Some(_) => MARGIN_DEGREES * own.units_per_degree(),
        // With no DEM, all of a layer is shown. It only has to be cut opposite the scene's centre.
        None if own.period().is_some() && scene.period().is_some() => f64::INFINITY,
        None => return Ok(None),
    };
    let mut window = area.grown(margin);
    if let Some(period) = own.period() {
        // World maps often pass 180° by a rounding error.
        let reach = period * (0.5 + 1e-9);
        window.min.x = window.min.x.max(area.centre().x - reach);
        window.max.x = window.max.x.min(area.centre().x + reach);
    }
    Ok(Some(window))
}

/// What of `map` is in `window`, at any whole turn round the globe.
pub(crate) fn cut(map: &Paths, wrap: Option<Wrap>, window: Option<Bounds>, longest_edge: f64) -> Paths {
    let mut inside = Paths::default();
    // Says whether any of `chain` is left.
    let mut add = |path: &Path, chain: &[DVec2], shift: f64| {
        let chain: Vec<DVec2> = chain.iter().map(|&p| p + DVec2::X * shift).collect();
        let bounds = Bounds::from_points(chain.iter().copied());
        let mut pieces = match window.filter(|window| !(window.contains(bounds.min) && window.contains(bounds.max))) {
            None => vec![chain],
            Some(window) if !window.intersects(bounds) => Vec::new(),
            Some(window) if path.is_ring() => vec![clip_ring(chain, window)],
            Some(window) => clip_line(chain, window),
        };
        pieces.retain(|piece| !piece.is_empty());
        pieces.iter().for_each(|piece| _ = inside.push(path.kind, path.feature, densified(piece, longest_edge)));
        !pieces.is_empty()
    };
    for (first, holes) in map.parts().filter_map(<[Path]>::split_first) {
        let outline = unwrapped(map, first, wrap);
        let bounds = Bounds::from_points(outline.iter().copied());
        let shifts: Vec<f64> = match wrap.zip(window) {
            Some((wrap, window)) if !bounds.is_empty() => wrap.turns_into(bounds, window).collect(),
            _ => vec![0.0],
        };
        for shift in shifts {
            if !add(first, &outline, shift) {
                continue;
            }
            for hole in holes {
                let ring = unwrapped(map, hole, wrap);
                let middle = Bounds::from_points(ring.iter().copied()).centre().x;
                add(hole, &ring, shift + wrap.map_or(0.0, |wrap| turn(middle, bounds.centre().x, wrap.period)));
            }
        }
    }
    let nearest = |p: DVec2| {
        wrap.zip(window)
            .map_or(p, |(wrap, window)| p + DVec2::X * turn(p.x, (window.min.x + window.max.x) / 2.0, wrap.period))
    };
    let points = map.points.iter().map(|&(p, feature)| (nearest(p), feature));
    inside.points = points.filter(|&(p, _)| window.is_none_or(|window| window.contains(p))).collect();
    inside
}
