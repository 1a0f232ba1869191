//! The lists of vertices in GPX. A point that stays keeps all that is in it.

use gdal::vector::LayerAccess;
use glam::DVec2;

use super::Cuts;
use super::splice::{Splices, edit_text};
use crate::error::Cause;
use crate::vector::loaded_layer::LoadedLayer;
use crate::vector::row::exact;
use crate::vector::source::Source;
use crate::xml::{self, Element};

pub(super) fn edited(
    bytes: &[u8],
    source: &Source,
    layers: &[&LoadedLayer],
    keeps_others: bool,
) -> Result<Vec<u8>, Cause> {
    let is_called =
        |layer: &LoadedLayer, name: &str| source.dataset.layer(layer.index).is_ok_and(|own| own.name() == name);
    edit_text(bytes, |text| {
        let (root, mut splices) = (xml::parse(text)?, Splices::new(text));
        for (tag, name) in [("wpt", "waypoints"), ("rte", "routes"), ("trk", "tracks")] {
            let layer = layers.iter().find(|layer| is_called(layer, name));
            for feature in root.children_named(tag) {
                match layer {
                    Some(layer) => {
                        cut_points(feature, "rtept", &layer.cuts, &mut splices);
                        for segment in feature.children_named("trkseg") {
                            cut_points(segment, "trkpt", &layer.cuts, &mut splices);
                        }
                    }
                    None if keeps_others => {}
                    None => splices.remove(feature.outer),
                }
            }
        }
        Ok(splices.finish())
    })
}

fn cut_points<'a>(line: &Element<'a>, tag: &'static str, cuts: &Cuts, splices: &mut Splices<'a>) {
    let position = |point: &Element| {
        let [x, y] = ["lon", "lat"].map(|axis| point.attribute(axis)?.trim().parse().ok());
        Some(DVec2::new(x?, y?))
    };
    let points: Vec<&Element> = line.children_named(tag).filter(|point| position(point).is_some()).collect();
    let Some(steps) = cuts.claim(points.iter().filter_map(|point| position(point))) else { return };
    let items: Vec<&str> = points.iter().map(|point| point.outer).collect();
    splices.cut_list(&items, steps, "", |from, to, share, at| {
        let heights = points[from].number("ele").zip(points[to].number("ele"));
        let height = heights.map(|(start, end)| format!("<ele>{}</ele>", exact(start + (end - start) * share)));
        format!("<{tag} lat=\"{}\" lon=\"{}\">{}</{tag}>", at.y, at.x, height.unwrap_or_default())
    });
}
