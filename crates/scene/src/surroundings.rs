//! How much ground a scene has round its layers, where no DEM says so.

use bevy::math::DVec2;
use drape_data::{Crs, Dem, Frame, turn};
use drape_gdal::{Proj, degrees_of};
use drape_geometry::plane::Bounds;

use crate::Item;

/// The ground reaches beyond the data by this share of its longer side, and by no less than so many degrees of latitude.
const MARGIN: f64 = 0.25;
const LEAST_MARGIN_DEG: f64 = 0.015;

/// The box round some others and their surroundings. All are degrees west, south, east and north.
pub fn surroundings(boxes: impl IntoIterator<Item = [f64; 4]>) -> Option<[f64; 4]> {
    let boxes = boxes
        .into_iter()
        .map(|[west, south, east, north]| Bounds { min: DVec2::new(west, south), max: DVec2::new(east, north) });
    let held = boxes.reduce(|all, own| {
        // Each is taken on the side of 180° that the first is on.
        let shift = DVec2::X * turn(own.centre().x, all.centre().x, 360.0);
        all.union(Bounds { min: own.min + shift, max: own.max + shift })
    })?;
    let per_latitude = DVec2::new(held.centre().y.to_radians().cos().max(0.05).recip(), 1.0);
    let margin = (MARGIN * (held.size() / per_latitude).max_element()).max(LEAST_MARGIN_DEG) * per_latitude;
    let (min, max) = (held.min - margin, held.max + margin);
    let [west, east] = if max.x - min.x < 360.0 { [min.x, max.x] } else { [-180.0, 180.0] };
    Some([west, min.y.max(-90.0), east, max.y.min(90.0)])
}

/// Level ground with a margin round `items`.
fn flat_under<'a>(frame: Frame, items: impl IntoIterator<Item = &'a Item>) -> Dem {
    let held = items.into_iter().fold(Bounds::EMPTY, |all, item| all.union(item.content.bounds()));
    let held = if held.is_empty() { Bounds::from_points([DVec2::ZERO]) } else { held };
    let longest = Some(held.size().max_element()).filter(|&longest| longest > 0.0).unwrap_or(10_000.0);
    let half = held.size().max(DVec2::splat(0.2 * longest)) / 2.0 + 0.04 * longest;
    Dem::flat(frame, Bounds { min: held.centre() - half, max: held.centre() + half })
}

/// Level ground for imagery, in the same frame: over some degrees, or else over the surroundings of `flat`.
fn widened(flat: Dem, degrees: Option<[f64; 4]>) -> Dem {
    let frame = &flat.frame;
    let extent = || {
        let crs = frame.crs.as_ref()?;
        let [west, south, east, north] =
            degrees.or_else(|| surroundings(degrees_of(frame.bounds_in_crs(flat.extent()), Some(crs))))?;
        let east = if east < west { east + 360.0 } else { east };
        let mut corners = Bounds { min: DVec2::new(west, south), max: DVec2::new(east, north) }.corners();
        Crs::wgs84().ok()?.transform(crs, &mut corners).ok()?;
        corners
            .iter()
            .all(|corner| corner.is_finite())
            .then(|| Bounds::from_points(corners.map(|own| frame.to_local(own))))
    };
    extent().map(|extent| Dem::flat(frame.clone(), extent)).unwrap_or(flat)
}

/// The ground of a scene that has no terrain. With tiles of imagery it is wider, or covers `degrees`.
pub fn level_ground<'a>(
    frame: Frame,
    items: impl IntoIterator<Item = &'a Item>,
    has_tiles: bool,
    degrees: Option<[f64; 4]>,
) -> Dem {
    // Those tiles are cut to the ground, and so cannot decide it.
    let flat = flat_under(frame, items.into_iter().filter(|item| !item.entry.tiles));
    if has_tiles { widened(flat, degrees) } else { flat }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bevy::math::UVec2;
    use drape_data::{Grid, Picture};

    use super::*;
    use crate::{Content, LayerEntry};

    #[test]
    fn level_ground_does_not_grow_round_the_imagery_that_was_cut_to_it() {
        let image = |bounds, tiles| {
            let picture = Picture { bounds, pixels: Grid::filled(UVec2::ONE, [0; 4]), source: None, notes: Vec::new() };
            Item::new(LayerEntry { tiles, ..LayerEntry::default() }, Content::Picture(Arc::new(picture)))
        };
        let mut items = vec![image(Bounds { min: DVec2::ZERO, max: DVec2::splat(1000.0) }, false)];
        let before = level_ground(Frame::default(), &items, true, None).extent();
        items.push(image(before, true));
        let after = level_ground(Frame::default(), &items, true, None).extent();
        assert_eq!(after.corners(), before.corners());
    }

    #[test]
    fn the_margin_is_as_wide_on_every_side_and_the_way_round_is_the_short_one() {
        let rounded = |boxes: &[[f64; 4]]| {
            surroundings(boxes.iter().copied()).map(|all| all.map(|own| (own * 1e3).round() / 1e3))
        };
        assert_eq!(rounded(&[[10.0, 58.0, 12.0, 62.0]]), Some([8.0, 57.0, 14.0, 63.0]));
        assert_eq!(rounded(&[[178.0, 0.0, 179.0, 0.0], [-179.0, 0.0, -178.0, 0.0]]), Some([177.0, -1.0, 183.0, 1.0]));
        assert_eq!((rounded(&[[5.0, 0.0, 5.0, 0.0]]), rounded(&[])), (Some([4.985, -0.015, 5.015, 0.015]), None));
    }
}
