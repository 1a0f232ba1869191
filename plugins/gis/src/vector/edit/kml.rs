//! The lists of vertices in KML.

use drape_geometry::internal::Step;

use super::Cuts;
use super::splice::{Splices, between, edit_text, position};
use crate::error::Cause;
use crate::kml;
use crate::vector::loaded_layer::LoadedLayer;
use crate::xml::{self, Element};

pub(super) fn edited(bytes: &[u8], layers: &[&LoadedLayer], keeps_others: bool) -> Result<Vec<u8>, Cause> {
    edit_text(bytes, |text| {
        let (root, mut splices) = (xml::parse(text)?, Splices::new(text));
        let folders = kml::folders(&root, "");
        let chosen = || layers.iter().filter_map(|layer| Some((&layer.cuts, folders.get(layer.index)?)));
        for (cuts, folder) in chosen() {
            let parts = folder.placemarks.iter().flat_map(|placemark| placemark.descendants());
            parts.for_each(|part| cut(part, cuts, &mut splices));
        }
        for (index, folder) in folders.iter().enumerate().filter(|_| !keeps_others) {
            let is_needed = |element: &Element| {
                ["Style", "StyleMap", "Schema"].contains(&element.name) && element.attribute("id").is_some()
                    || chosen().any(|(_, own)| std::ptr::eq(own.element, element))
            };
            if layers.iter().any(|layer| layer.index == index) {
                continue;
            }
            match folder.element.name == "Folder" && !folder.element.descendants().any(is_needed) {
                true => splices.remove(folder.element.outer),
                false => folder.placemarks.iter().for_each(|placemark| splices.remove(placemark.outer)),
            }
        }
        Ok(splices.finish())
    })
}

fn cut<'a>(element: &Element<'a>, cuts: &Cuts, splices: &mut Splices<'a>) {
    match (element.name, element.child("coordinates")) {
        ("LineString" | "LinearRing", Some(coordinates)) => {
            splices.cut_vertices(&kml::tuples(coordinates), " ", cuts);
        }
        ("Track", _) => cut_track(element, cuts, splices),
        _ => {}
    }
}

/// A track has lists of times, angles and readings, which must stay in step with its places.
fn cut_track<'a>(track: &Element<'a>, cuts: &Cuts, splices: &mut Splices<'a>) {
    let places: Vec<&Element> = track.children_named("coord").collect();
    let known: Vec<usize> = (0..places.len()).filter(|&index| !places[index].inner.trim().is_empty()).collect();
    let Some(steps) = cuts.claim(known.iter().map(|&index| position(places[index].inner))) else { return };
    let renumbered = |step: &Step| match *step {
        Step::Own(index) => Step::Own(known[index]),
        Step::Between { from, to, share, at } => Step::Between { from: known[from], to: known[to], share, at },
    };
    let steps: Vec<Step> = steps.iter().map(renumbered).collect();
    let items = |parent: &Element<'a>, name| parent.children_named(name).map(|item| item.outer).collect::<Vec<_>>();
    splices.cut_list(&items(track, "coord"), &steps, "", |from, to, share, at| {
        let inserted = between(places[from].inner, places[to].inner, share, at);
        places[from].outer.replacen(places[from].inner, &inserted, 1)
    });
    let readings = track.descendants().filter(|element| element.name == "SimpleArrayData");
    let lists =
        [items(track, "when"), items(track, "angles")].into_iter().chain(readings.map(|array| items(array, "value")));
    for list in lists.filter(|list| list.len() == places.len()) {
        splices.cut_list(&list, &steps, "", |from, _, _, _| list[from].to_owned());
    }
}
