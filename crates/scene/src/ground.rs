//! Chooses how much ground a scene has around its layers, when no DEM decides that.

use drape_data::source::{DegreeBounds, Projector};
use drape_data::{Dem, Frame};
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::item::Item;

/// The margin of tiles around the data, as a fraction of the data's longer side.
const TILE_MARGIN: f64 = 0.25;
/// The smallest margin of tiles, in degrees of latitude.
const MIN_TILE_MARGIN_DEG: f64 = 0.015;
/// Limits how much a margin is widened in longitude near a pole.
const MIN_COS_LATITUDE: f64 = 0.05;

/// The margin of flat ground around the data, as a fraction of the data's longer side.
const FLAT_MARGIN: f64 = 0.04;
/// The shorter side of flat ground is at least this fraction of its longer side, before the margin is added.
const MIN_FLAT_ASPECT: f64 = 0.2;
/// The size that data is taken to have if it is a single point, or is missing.
const POINT_SIZE_M: f64 = 10_000.0;

/// Returns the area to take from web tiles for data that lies in `boxes`: the box around them all, with a margin.
pub(crate) fn surroundings(boxes: impl IntoIterator<Item = DegreeBounds>) -> Option<DegreeBounds> {
    let data = boxes.into_iter().map(bounds_from_degrees).reduce(|union, next| {
        // Each box is moved to the side of the antimeridian that the earlier ones are on.
        let shift = DVec2::X * turn(next.centre().x, union.centre().x, 360.0);
        union.union(Bounds { min: next.min + shift, max: next.max + shift })
    })?;

    // A degree of longitude is shorter than one of latitude, and the margin should be equally wide on the ground.
    let cos_latitude = data.centre().y.to_radians().cos().max(MIN_COS_LATITUDE);
    let stretch = DVec2::new(cos_latitude.recip(), 1.0);
    let longer_side_deg = (data.size() / stretch).max_element();
    let margin = (TILE_MARGIN * longer_side_deg).max(MIN_TILE_MARGIN_DEG) * stretch;

    let min = data.min - margin;
    let max = data.max + margin;
    let [west, east] = if max.x - min.x < 360.0 { [min.x, max.x] } else { [-180.0, 180.0] };
    Some([west, min.y.max(-90.0), east, max.y.min(90.0)])
}

fn bounds_from_degrees([west, south, east, north]: DegreeBounds) -> Bounds {
    Bounds { min: DVec2::new(west, south), max: DVec2::new(east, north) }
}

/// Makes flat ground with a small margin around `data`, which is a box in `frame` and may be empty.
pub fn flat_ground(frame: Frame, data: Bounds) -> Dem {
    let data = if data.is_empty() { Bounds::from_points([DVec2::ZERO]) } else { data };
    let longer_side_m = if data.size().max_element() > 0.0 { data.size().max_element() } else { POINT_SIZE_M };
    let size = data.size().max(DVec2::splat(MIN_FLAT_ASPECT * longer_side_m));
    let half_size = size / 2.0 + FLAT_MARGIN * longer_side_m;
    Dem::flat(frame, Bounds { min: data.centre() - half_size, max: data.centre() + half_size })
}

/// Makes the ground of a scene that has no terrain.
///
/// If the scene has web tiles to show, the ground covers `tile_bounds`, or else has the wider margin of tiles.
pub(crate) fn flat_ground_for_items<'a>(
    frame: Frame,
    items: impl IntoIterator<Item = &'a Item>,
    has_tiles: bool,
    tile_bounds: Option<DegreeBounds>,
    projector: &dyn Projector,
) -> Dem {
    // Tiles are cut to the ground, so they must not decide its size.
    let items = items.into_iter().filter(|item| !item.entry.tiles);
    let data = items.fold(Bounds::EMPTY, |union, item| union.union(item.content.bounds()));
    let ground = flat_ground(frame, data);
    if has_tiles && let Some(extent) = extent_for_tiles(&ground, tile_bounds, projector) {
        return Dem::flat(ground.frame, extent);
    }
    ground
}

/// Returns the box in the frame that covers `tile_bounds`, or else the surroundings of `ground`.
fn extent_for_tiles(ground: &Dem, tile_bounds: Option<DegreeBounds>, projector: &dyn Projector) -> Option<Bounds> {
    let frame = &ground.frame;
    let crs = frame.crs.as_ref()?;
    let degrees = match tile_bounds {
        Some(degrees) => degrees,
        None => surroundings(projector.degree_bounds(frame.bounds_in_crs(ground.extent()), crs))?,
    };
    let mut area = bounds_from_degrees(degrees);
    if area.max.x < area.min.x {
        area.max.x += 360.0;
    }
    let mut corners = area.corners();
    projector.transform(&projector.wgs84().ok()?, crs, &mut corners).ok()?;
    if !corners.iter().all(|corner| corner.is_finite()) {
        return None;
    }
    Some(Bounds::from_points(corners.map(|corner| frame.to_local(corner))))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use drape_data::source::SingleCrs;
    use drape_data::{Grid, Picture};
    use glam::UVec2;

    use super::*;
    use crate::format::LayerEntry;
    use crate::item::Content;

    fn image(bounds: Bounds, tiles: bool) -> Item {
        let picture = Picture { bounds, pixels: Grid::filled(UVec2::ONE, [0; 4]), source: None, notes: Vec::new() };
        Item::new(LayerEntry { tiles, ..LayerEntry::default() }, Content::Picture(Arc::new(picture)))
    }

    fn rounded_surroundings(boxes: &[DegreeBounds]) -> Option<DegreeBounds> {
        let bounds = surroundings(boxes.iter().copied())?;
        Some(bounds.map(|degrees| (degrees * 1e3).round() / 1e3))
    }

    #[test]
    fn flat_ground_does_not_grow_around_tiles_that_were_cut_to_it() {
        let extent = |items: &[Item]| flat_ground_for_items(Frame::default(), items, true, None, &SingleCrs).extent();
        let mut items = vec![image(Bounds { min: DVec2::ZERO, max: DVec2::splat(1000.0) }, false)];
        let before = extent(&items);
        items.push(image(before, true));
        assert_eq!(extent(&items).corners(), before.corners());
    }

    #[test]
    fn the_margin_is_equally_wide_on_the_ground_on_every_side() {
        assert_eq!(rounded_surroundings(&[[10.0, 58.0, 12.0, 62.0]]), Some([8.0, 57.0, 14.0, 63.0]));
    }

    #[test]
    fn boxes_on_both_sides_of_the_antimeridian_are_joined_across_it() {
        let boxes = [[178.0, 0.0, 179.0, 0.0], [-179.0, 0.0, -178.0, 0.0]];
        assert_eq!(rounded_surroundings(&boxes), Some([177.0, -1.0, 183.0, 1.0]));
    }

    #[test]
    fn a_point_gets_the_smallest_margin_and_no_data_gets_no_area() {
        assert_eq!(rounded_surroundings(&[[5.0, 0.0, 5.0, 0.0]]), Some([4.985, -0.015, 5.015, 0.015]));
        assert_eq!(rounded_surroundings(&[]), None);
    }
}
