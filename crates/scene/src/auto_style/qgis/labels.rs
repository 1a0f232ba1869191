//! Converts the labeling of a QGIS style into the label keys of a style.

use drape_data::xml::Element;
use drape_style::Style;

use super::importer::Importer;
use super::values::{DistanceRange, has_attribute, number_attribute, parse_colour, to_pixels};

/// The default of QGIS's label priorities, which run from 0 to 10. It becomes a priority of zero.
const DEFAULT_PRIORITY: f64 = 5.0;

/// Sets the label keys of `style` from a `<labeling>` element.
pub(super) fn convert_labels(importer: &mut Importer, labeling: &Element, style: &mut Style) {
    let Some(settings) = labeling.descendants().find(|element| element.name == "settings") else { return };
    let Some(text_style) = settings.child("text-style") else { return };
    if has_attribute(labeling, "type", "rule-based") {
        importer.skip("its label rules, of which the first is used for every feature");
    }

    let expression = text_style.attribute("fieldName").unwrap_or_default();
    let spellings = [expression.trim(), expression.trim().trim_matches('"')];
    let Some(field) = spellings.into_iter().find(|name| importer.fields.has(name)) else {
        importer.skip(format!("the labels from `{expression}`, which is not a field"));
        return;
    };
    style.label = Some(field.to_owned());

    let size_unit = text_style.attribute("fontSizeUnit").unwrap_or("Point".into());
    style.label_size = number_attribute(text_style, "fontSize").and_then(|size| to_pixels(size, &size_unit));
    style.label_colour = text_style.attribute("textColor").and_then(|text| parse_colour(&text)).map(Into::into);

    let priority = settings.child("placement").and_then(|placement| number_attribute(placement, "priority"));
    style.label_priority =
        priority.map(|priority| (priority - DEFAULT_PRIORITY) as i32).filter(|&priority| priority != 0);

    if let Some(rendering) = settings.child("rendering")
        && has_attribute(rendering, "scaleVisibility", "1")
    {
        let range = DistanceRange::from_scales(rendering, "scaleMin", "scaleMax");
        style.label_distance = range.max_m;
        if range.min_m.is_some() {
            importer.skip("the largest scale at which its labels show");
        }
    }
}
