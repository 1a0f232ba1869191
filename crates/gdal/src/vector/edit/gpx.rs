//! Edits GPX. A point that stays keeps all that is in it.

use std::borrow::Cow;

use drape_data::xml::{self, Element};
use gdal::vector::LayerAccess;
use glam::DVec2;

use crate::error::Cause;
use crate::vector::changes::interpolate::between;
use crate::vector::changes::lineage::Origin;
use crate::vector::changes::splice::{Splices, edit_text};
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit::bounding_box::BoundingBox;
use crate::vector::edit::change::PendingRows;
use crate::vector::ogr::row::exact;
use crate::vector::read::source::Source;

const POINTS: [&str; 3] = ["wpt", "rtept", "trkpt"];

/// Unless it `keeps_others`, the result has nothing but the features of `layers`.
pub(crate) fn edited(
    bytes: &[u8],
    source: &Source,
    layers: &[&LoadedLayer],
    keeps_others: bool,
) -> Result<Vec<u8>, Cause> {
    edit_text(bytes, |text| {
        let root = xml::parse(text)?;
        let mut splices = Splices::new(text);
        let mut chosen_tags = Vec::new();
        for layer in layers {
            let tag = match source.dataset.layer(layer.index)?.name().as_str() {
                "waypoints" => "wpt",
                "routes" => "rte",
                _ => "trk",
            };
            chosen_tags.push(tag);
            let mut pending = PendingRows::new(layer);
            for feature in root.children_named(tag) {
                edit_feature(feature, &mut pending, &mut splices)?;
            }
            pending.finish()?;
        }
        let edited = splices.finish();
        if !keeps_others {
            let chosen = xml::parse(&edited)?.with_only(|child| chosen_tags.contains(&child.name));
            return Ok(xml::with_root(&edited, &chosen));
        }
        let bounds_may_have_moved = edited != text && bounds_of(&root).is_some();
        if bounds_may_have_moved { with_true_bounds(&edited) } else { Ok(edited) }
    })
}

/// The points in `element`, which may be one itself, with their positions.
fn points_in<'t, 'a>(element: &'t Element<'a>) -> Vec<(&'t Element<'a>, DVec2)> {
    if !POINTS.contains(&element.name) {
        return element.children.iter().filter(|child| child.name != "extensions").flat_map(points_in).collect();
    }
    let [x, y] = ["lon", "lat"].map(|axis| element.attribute(axis)?.trim().parse().ok());
    Vec::from_iter(x.zip(y).map(|(x, y)| (element, DVec2::new(x, y))))
}

fn edit_feature<'a>(feature: &Element<'a>, pending: &mut PendingRows, splices: &mut Splices<'a>) -> Result<(), Cause> {
    let (points, positions): (Vec<&Element>, Vec<DVec2>) = points_in(feature).into_iter().unzip();
    let Some(change) = pending.claim(positions)? else { return Ok(()) };
    for (list, replaced) in change.lists_from(0..points.len()) {
        let old_points: Vec<&str> = points[replaced].iter().map(|point| point.outer).collect();
        let new_points = change.moves(list).map(|(origin, new_position)| match new_position {
            None => Cow::Borrowed(points[origin.from].outer),
            Some(at) if origin.is_vertex() => moved(points[origin.from], at).into(),
            Some(at) => inserted(&points, origin, at).into(),
        });
        splices.replace_list(&old_points, new_points, "");
    }
    Ok(())
}

fn moved(point: &Element, at: DVec2) -> String {
    let mut splices = Splices::new(point.outer);
    splices.set_attribute(point, "lon", at.x.to_string());
    splices.set_attribute(point, "lat", at.y.to_string());
    splices.finish()
}

/// A new point, with the height and the time of its `origin`.
fn inserted(points: &[&Element], origin: Origin, at: DVec2) -> String {
    let [start, end] = [points[origin.from], points[origin.to]];
    let mut inner = String::new();
    if let Some((element, (first, last))) = start.child("ele").zip(start.number("ele").zip(end.number("ele"))) {
        inner += &element.with_inner(&exact(first + (last - first) * origin.fraction));
    }
    if let Some((first, last)) = start.child("time").zip(end.child("time")) {
        inner.extend(between(&first.text(), &last.text(), origin.fraction).map(|time| first.with_inner(&time)));
    }
    let name = start.full_name();
    format!("<{name} lat=\"{}\" lon=\"{}\">{inner}</{name}>", at.y, at.x)
}

/// GPX 1.1 has the bounds in its metadata, and 1.0 at the top.
fn bounds_of<'t, 'a>(root: &'t Element<'a>) -> Option<&'t Element<'a>> {
    root.child("metadata").and_then(|metadata| metadata.child("bounds")).or(root.child("bounds"))
}

fn with_true_bounds(text: &str) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let mut splices = Splices::new(text);
    let side =
        |name: &str| bounds_of(&root).and_then(|bounds| bounds.raw_attribute(name)).map_or("", |side| side.value);
    if let Some(mut bounding_box) = BoundingBox::new(["minlon", "minlat", "maxlon", "maxlat"].into_iter().map(side)) {
        for (_, at) in points_in(&root) {
            bounding_box.add(&[[at.x, at.y, 0.0, 0.0]], false);
        }
        bounding_box.write(&mut splices);
    }
    Ok(splices.finish())
}
