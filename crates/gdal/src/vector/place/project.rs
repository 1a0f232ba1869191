//! Projects flat geometry into the frame of a scene.
//!
//! A projection is only valid near the area that it was made for: a transverse Mercator folds the far side of the Earth
//! over it, and a cone turns Antarctica inside out. So geometry is first clipped, in its own CRS, to a wide window
//! round the terrain. Long edges then get extra vertices so that they can bend, and only after that is it transformed.

use std::borrow::Cow;

use drape_data::{Crs, Frame, format_count};
use drape_geometry::antimeridian::{Wrap, turn};
use drape_geometry::clip::{clip_line, clip_ring};
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::chains::{densified, unwrapped, wrap_within};
use crate::crs::{Proj, Transform};
use crate::error::Cause;

/// How far the window reaches past the terrain. It is so far that a regional map is never clipped.
const MARGIN_DEGREES: f64 = 10.0;
/// The longest edge that is projected as a straight line. At this length it strays by a few metres at most.
pub(super) const MAX_STRAIGHT_DEGREES: f64 = 0.1;

/// Geometry in the frame of a scene, with counts of what the user should be told about.
pub(crate) struct Projected {
    pub paths: Paths,
    /// How many vertices have no position in the frame's CRS.
    pub skipped: usize,
    /// How many lines and rings jump across the antimeridian.
    pub jumping: usize,
}

/// Projects `map`, which is in `crs` and has these `bounds`, into `frame`. Parts that miss `ground` are dropped.
pub(crate) fn project(
    map: &Paths,
    bounds: Bounds,
    crs: Option<&Crs>,
    frame: &Frame,
    ground: Option<Bounds>,
) -> Result<Projected, Cause> {
    let transform = Transform::between(crs, frame.crs.as_ref())?;
    let jumping = wrap_within(crs, bounds).map_or(0, |wrap| count_jumping(map, wrap));
    let mut map = Cow::Borrowed(map);
    if let (Some(crs), Some(scene_crs)) = (crs, &frame.crs)
        && (crs.period().is_some() || !transform.is_identity())
    {
        let window = valid_window(crs, scene_crs, frame, ground)?;
        let max_edge_length = if transform.is_identity() {
            f64::INFINITY
        } else if crs.is_geographic() && scene_crs.is_geographic() {
            MARGIN_DEGREES * crs.units_per_degree()
        } else {
            MAX_STRAIGHT_DEGREES * crs.units_per_degree()
        };
        let is_in_window = window.is_none_or(|window| contains_box(window, bounds));
        let may_jump = crs.period().is_some_and(|period| bounds.size().x > period / 2.0);
        let is_long = |&[start, end]: &[DVec2; 2]| (end - start).abs().max_element() > max_edge_length;
        if !is_in_window || may_jump || map.paths.iter().any(|path| map.coords_of(path).array_windows().any(is_long)) {
            map = Cow::Owned(clip_to_window(&map, Wrap::for_metric(crs), window, max_edge_length));
        }
        if !transform.is_identity() {
            transform.apply_to_map(map.to_mut());
        }
    }
    // A transform gives longitudes from −180° to 180°, wherever the scene is.
    let wrap = if transform.is_identity() { None } else { frame.crs.as_ref().and_then(Wrap::for_metric) };
    let (paths, skipped) = to_frame(&map, wrap, frame, ground);
    Ok(Projected { paths, skipped, jumping })
}

/// Converts `map` from the CRS of `frame` to its local coordinates, and drops the parts that miss `ground`. Also
/// returns how many vertices of the remaining paths were not finite.
fn to_frame(map: &Paths, wrap: Option<Wrap>, frame: &Frame, ground: Option<Bounds>) -> (Paths, usize) {
    let is_on_ground = |bounds: Bounds| !bounds.is_empty() && ground.is_none_or(|ground| ground.intersects(bounds));
    let mut local = Paths::default();
    local.coords.reserve(map.coords.len());
    let mut skipped = 0;
    let mut chain = Vec::new();
    for part in map.parts() {
        for path in part {
            chain.clear();
            chain.extend_from_slice(map.coords_of(path));
            chain.retain(|&position| Paths::is_valid_position(position));
            let invalid_count = path.range().len() - chain.len();
            let mut shift = DVec2::ZERO;
            if let Some(wrap) = wrap {
                wrap.unwrap(&mut chain, path.is_ring());
                shift = frame.turn(Bounds::from_points(chain.iter().copied()).centre().x);
            }
            for position in &mut chain {
                *position = frame.to_local(*position + shift);
            }
            if is_on_ground(Bounds::from_points(chain.iter().copied())) {
                skipped += invalid_count;
                local.push(path.kind, path.feature, chain.iter().copied());
            } else if path.kind != PathKind::Hole {
                // The holes go with their outer ring.
                break;
            }
        }
    }
    for &(point, feature) in &map.points {
        let point = frame.place(point);
        if Paths::is_valid_position(point) && is_on_ground(Bounds::from_points([point])) {
            local.points.push((point, feature));
        }
    }
    local.coords.shrink_to_fit();
    (local, skipped)
}

/// Counts the paths that are taken to cross the antimeridian. An edge from 179° to −179° could go either way round.
fn count_jumping(map: &Paths, wrap: Wrap) -> usize {
    let jumps = |path: &&Path| {
        let chain = map.coords_of(path);
        chain.array_windows().any(|[start, end]| (end.x - start.x).abs() > wrap.period / 2.0)
            && wrap.unwrap(&mut chain.to_vec(), path.is_ring())
    };
    map.paths.iter().filter(jumps).count()
}

/// The note for [`Projected::jumping`], unless that is zero.
pub(crate) fn jumps_note(count: usize) -> Option<String> {
    (count > 0).then(|| {
        format!(
            "crosses 180° the short way in {} of its lines and rings; a vertex on the long way makes one go round",
            format_count(count)
        )
    })
}

fn contains_box(outer: Bounds, inner: Bounds) -> bool {
    outer.contains(inner.min) && outer.contains(inner.max)
}

/// The part of `crs` that is worth projecting into the scene, or `None` for all of it. It goes round the globe at most
/// once.
fn valid_window(crs: &Crs, scene_crs: &Crs, frame: &Frame, ground: Option<Bounds>) -> Result<Option<Bounds>, Cause> {
    let scene_area = frame.bounds_in_crs(ground.unwrap_or(Bounds::from_points([DVec2::ZERO])));
    let Some(area) = scene_crs.area_in(crs, scene_area.corners())? else { return Ok(None) };
    let margin = match ground {
        Some(_) => MARGIN_DEGREES * crs.units_per_degree(),
        // Without a DEM, the whole layer is shown. It only has to be cut opposite the scene's centre.
        None if crs.period().is_some() && scene_crs.period().is_some() => f64::INFINITY,
        None => return Ok(None),
    };
    let mut window = area.grown(margin);
    if let Some(period) = crs.period() {
        // World maps often exceed 180° by a rounding error.
        let half_width = period * (0.5 + 1e-9);
        window.min.x = window.min.x.max(area.centre().x - half_width);
        window.max.x = window.max.x.min(area.centre().x + half_width);
    }
    Ok(Some(window))
}

/// Clips `map` to `window`, and splits its edges to at most `max_edge_length`. With `wrap`, each part is shifted by as
/// many whole turns round the globe as bring it into the window.
pub(crate) fn clip_to_window(map: &Paths, wrap: Option<Wrap>, window: Option<Bounds>, max_edge_length: f64) -> Paths {
    let mut clipped = Paths::default();
    // Returns whether any of `chain` is in the window.
    let mut add_clipped = |path: &Path, chain: &[DVec2], shift: f64| {
        let shifted = chain.iter().map(|&position| position + DVec2::X * shift).collect();
        let pieces = clip_chain(shifted, path.is_ring(), window);
        for piece in &pieces {
            clipped.push(path.kind, path.feature, densified(piece, max_edge_length));
        }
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
            if !add_clipped(first, &outline, shift) {
                continue;
            }
            for hole in holes {
                let ring = unwrapped(map, hole, wrap);
                let centre_x = Bounds::from_points(ring.iter().copied()).centre().x;
                let shift_to_outline = wrap.map_or(0.0, |wrap| turn(centre_x, bounds.centre().x, wrap.period));
                add_clipped(hole, &ring, shift + shift_to_outline);
            }
        }
    }
    for &(mut point, feature) in &map.points {
        if let Some((wrap, window)) = wrap.zip(window) {
            point.x += turn(point.x, (window.min.x + window.max.x) / 2.0, wrap.period);
        }
        if window.is_none_or(|window| window.contains(point)) {
            clipped.points.push((point, feature));
        }
    }
    clipped
}

/// The non-empty pieces of a line or ring that are inside `window`.
fn clip_chain(chain: Vec<DVec2>, is_ring: bool, window: Option<Bounds>) -> Vec<Vec<DVec2>> {
    let bounds = Bounds::from_points(chain.iter().copied());
    let mut pieces = match window {
        None => vec![chain],
        Some(window) if contains_box(window, bounds) => vec![chain],
        Some(window) if !window.intersects(bounds) => Vec::new(),
        Some(window) if is_ring => vec![clip_ring(chain, window)],
        Some(window) => clip_line(chain, window),
    };
    pieces.retain(|piece| !piece.is_empty());
    pieces
}
