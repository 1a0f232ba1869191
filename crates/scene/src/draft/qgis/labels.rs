//! QGIS's labels, as keys of a style.

use drape_data::xml::Element;
use drape_style::Style;

use super::symbol::{colour, pixels};
use super::{Importer, distance_m, has, number};

/// QGIS's priorities run from 0 to 10.
const USUAL_PRIORITY: f64 = 5.0;

impl Importer<'_> {
    pub(super) fn labels(&mut self, labeling: &Element, style: &mut Style) {
        let Some(settings) = labeling.descendants().find(|own| own.name == "settings") else { return };
        let Some(text) = settings.child("text-style") else { return };
        if has(labeling, "type", "rule-based") {
            self.lose("its rules for labels, of which the first labels all");
        }
        let written = text.attribute("fieldName").unwrap_or_default();
        let field = [written.trim(), written.trim().trim_matches('"')].into_iter().find(|name| self.names.has(name));
        let Some(field) = field else { return self.lose(format!("the labels `{written}`, which is no field")) };
        style.label = Some(field.to_owned());
        let unit = text.attribute("fontSizeUnit").unwrap_or("Point".into());
        style.label_size = number(text, "fontSize").and_then(|size| pixels(size, &unit));
        style.label_colour = text.attribute("textColor").and_then(|own| colour(&own)).map(Into::into);
        let priority = settings.child("placement").and_then(|placement| number(placement, "priority"));
        style.label_priority = priority.map(|own| (own - USUAL_PRIORITY) as i32).filter(|&own| own != 0);
        if let Some(rendering) = settings.child("rendering").filter(|own| has(own, "scaleVisibility", "1")) {
            style.label_distance = distance_m(rendering, "scaleMax");
            if distance_m(rendering, "scaleMin").is_some() {
                self.lose("the nearest scale of its labels");
            }
        }
    }
}
