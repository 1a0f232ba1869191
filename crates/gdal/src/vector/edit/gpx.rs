//! Edits GPX. A point that remains keeps all its content, such as its time and extensions.

use std::borrow::Cow;

use drape_data::xml::{self, Element};
use gdal::vector::LayerAccess;
use glam::DVec2;

use super::bounding_box::BoundingBox;
use super::row_change::PendingRows;
use super::text::edit_text;
use crate::error::Cause;
use crate::vector::changes::{Origin, Splices, WorkingCopy, interpolate};
use crate::vector::ogr::format_exact;
use crate::vector::read::Source;

const POINT_TAGS: [&str; 3] = ["wpt", "rtept", "trkpt"];

/// Returns the edited file. Unless it `keeps_other_layers`, it has nothing but the features of `layers`.
pub(super) fn edited(
    bytes: &[u8],
    source: &Source,
    layers: &[&WorkingCopy],
    keeps_other_layers: bool,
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
        if !keeps_other_layers {
            let chosen = xml::parse(&edited)?.with_only(|child| chosen_tags.contains(&child.name));
            return Ok(xml::with_root(&edited, &chosen));
        }
        let bounds_may_have_moved = edited != text && bounds_element(&root).is_some();
        if bounds_may_have_moved { with_updated_bounds(&edited) } else { Ok(edited) }
    })
}

/// The points in `element`, which may be one itself, with their positions.
fn points_in<'t, 'a>(element: &'t Element<'a>) -> Vec<(&'t Element<'a>, DVec2)> {
    if !POINT_TAGS.contains(&element.name) {
        return element.children.iter().filter(|child| child.name != "extensions").flat_map(points_in).collect();
    }
    let [x, y] = ["lon", "lat"].map(|axis| element.attribute(axis)?.trim().parse().ok());
    Vec::from_iter(x.zip(y).map(|(x, y)| (element, DVec2::new(x, y))))
}

/// Applies the change of the row that was read from a waypoint, route or track.
fn edit_feature<'a>(feature: &Element<'a>, pending: &mut PendingRows, splices: &mut Splices<'a>) -> Result<(), Cause> {
    let (points, positions): (Vec<&Element>, Vec<DVec2>) = points_in(feature).into_iter().unzip();
    let Some(change) = pending.claim(positions)? else { return Ok(()) };
    for (list, replaced) in change.lists_replacing(0..points.len()) {
        let old_points: Vec<&str> = points[replaced].iter().map(|point| point.outer).collect();
        let new_points = change.vertex_origins(list).map(|(origin, new_position)| match new_position {
            None => Cow::Borrowed(points[origin.from].outer),
            Some(position) if origin.is_vertex() => moved_point(points[origin.from], position).into(),
            Some(position) => inserted_point(&points, origin, position).into(),
        });
        splices.replace_list(&old_points, new_points, "");
    }
    Ok(())
}

/// The text of `point`, with its coordinates set to `position`.
fn moved_point(point: &Element, position: DVec2) -> String {
    let mut splices = Splices::new(point.outer);
    splices.set_attribute(point, "lon", position.x.to_string());
    splices.set_attribute(point, "lat", position.y.to_string());
    splices.finish()
}

/// The text of a new point at `position`. Its height and time are interpolated at its `origin`.
fn inserted_point(points: &[&Element], origin: Origin, position: DVec2) -> String {
    let [start, end] = [points[origin.from], points[origin.to]];
    let mut inner = String::new();
    if let Some((element, (first, last))) = start.child("ele").zip(start.number("ele").zip(end.number("ele"))) {
        inner += &element.with_inner(&format_exact(first + (last - first) * origin.fraction));
    }
    if let Some((first, last)) = start.child("time").zip(end.child("time")) {
        inner.extend(interpolate(&first.text(), &last.text(), origin.fraction).map(|time| first.with_inner(&time)));
    }
    let name = start.full_name();
    format!("<{name} lat=\"{}\" lon=\"{}\">{inner}</{name}>", position.y, position.x)
}

/// The `bounds` element. GPX 1.1 has it in the metadata, and GPX 1.0 directly under the root.
fn bounds_element<'t, 'a>(root: &'t Element<'a>) -> Option<&'t Element<'a>> {
    root.child("metadata").and_then(|metadata| metadata.child("bounds")).or(root.child("bounds"))
}

fn with_updated_bounds(text: &str) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let mut splices = Splices::new(text);
    let side =
        |name: &str| bounds_element(&root).and_then(|bounds| bounds.raw_attribute(name)).map_or("", |side| side.value);
    if let Some(mut bounding_box) = BoundingBox::new(["minlon", "minlat", "maxlon", "maxlat"].into_iter().map(side)) {
        for (_, position) in points_in(&root) {
            bounding_box.add(&[[position.x, position.y, 0.0, 0.0]], false);
        }
        bounding_box.write(&mut splices);
    }
    Ok(splices.finish())
}
