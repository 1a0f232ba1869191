//! The form for one [`Style`], which is a layer's or a rule's. Rarely used keys are folded away under "More".

use bevy::prelude::*;
use bevy_egui::egui::{self, DragValue, Slider, Ui};
use drape_data::Features;
use drape_style::{
    Altitude, Extrusion, GROUND_HEIGHT, Hatch, LAYER_COLOURS, MAX_CLASSES, Marker, Ramp, Scheme, Style, Width,
};

use crate::form::{Form, edit_colour, edit_metres, edit_pixel_pair, edit_pixels, edit_width};

const SCHEMES: [(Scheme, &str); 5] = [
    (Scheme::Categories, "categories"),
    (Scheme::Ramp, "smooth ramp"),
    (Scheme::Quantiles, "quantiles"),
    (Scheme::EqualSteps, "equal steps"),
    (Scheme::NaturalBreaks, "natural breaks"),
];
const MARKERS: [(Marker, &str); 6] = [
    (Marker::Circle, "circle"),
    (Marker::Square, "square"),
    (Marker::Diamond, "diamond"),
    (Marker::Triangle, "triangle"),
    (Marker::Cross, "cross"),
    (Marker::Star, "star"),
];
const HATCHES: [(Hatch, &str); 7] = [
    (Hatch::None, "none"),
    (Hatch::Horizontal, "horizontal"),
    (Hatch::Vertical, "vertical"),
    (Hatch::Cross, "cross"),
    (Hatch::Diagonal, "diagonal"),
    (Hatch::BackDiagonal, "back diagonal"),
    (Hatch::DiagonalCross, "diagonal cross"),
];
const ALTITUDES: [(Altitude, &str); 3] = [
    (Altitude::Ground, "on the ground"),
    (Altitude::Absolute, "absolute Z"),
    (Altitude::Relative, "Z above the ground"),
];

/// Edits the styles of one layer, and offers only the keys that apply to its kinds of geometry.
pub struct StyleEditor<'a> {
    pub features: &'a Features,
    has_polygons: bool,
    /// Whether the layer has lines, or polygons with their outlines.
    has_strokes: bool,
    has_points: bool,
    /// The colour that a key starts with when the user sets it.
    layer_colour: Color,
}

impl<'a> StyleEditor<'a> {
    pub fn new(features: &'a Features, layer_style: &Style) -> Self {
        let counts = features.counts();
        Self {
            features,
            has_polygons: counts.polygons > 0,
            has_strokes: counts.polygons > 0 || counts.lines > 0,
            has_points: counts.points > 0,
            layer_colour: layer_style.colour.unwrap_or(LAYER_COLOURS[0].into()),
        }
    }

    /// Draws the form, and returns whether the user changed a key. `extra_rows` adds rows at the end of "More".
    pub fn show(&self, ui: &mut Ui, style: &mut Style, extra_rows: impl FnOnce(&mut Form, &mut Style)) -> bool {
        let mut changed = Form::show(ui, "main", |form| self.main_rows(form, style));
        egui::CollapsingHeader::new("More").show_unindented(ui, |ui| {
            changed |= Form::show(ui, "more", |form| {
                self.more_rows(form, style);
                extra_rows(form, style);
            });
        });
        changed
    }

    fn main_rows(&self, form: &mut Form, style: &mut Style) {
        opacity_row(form, style);
        if self.has_polygons || self.has_points {
            // The terrain should show through a polygon.
            let initial = if self.has_polygons { self.layer_colour.with_alpha(0.6) } else { self.layer_colour };
            form.optional("Fill", &mut style.fill, initial, edit_colour);
        }
        if self.has_strokes {
            let label = if self.has_polygons { "Outline" } else { "Line" };
            form.optional(label, &mut style.stroke, self.layer_colour, edit_colour);
            form.optional("Width", &mut style.width, Width::Pixels(2.0), edit_width);
        }
        if self.has_points {
            form.choice("Marker", &mut style.marker, &MARKERS);
            form.optional("Size", &mut style.marker_size, 7.0, edit_pixels);
        }
        form.field("Colour by", &mut style.colour_by, self.features, &[]);
        if style.colour_by.is_some() {
            classification_rows(form, style);
        }
        if self.has_polygons {
            self.extrusion_rows(form, style);
        }
        if self.features.has_z() {
            form.choice("Altitude", &mut style.altitude, &ALTITUDES);
            form.yes_or_no("Curtain", &mut style.curtain);
        }
        // An empty name turns off the label that a rule would otherwise take from its layer.
        form.field("Label", &mut style.label, self.features, &[("", "none")]);
    }

    /// The key `extrude` is either a field, which may have a factor, or one height for all polygons.
    fn extrusion_rows(&self, form: &mut Form, style: &mut Style) {
        let mut field = None;
        let mut height_m = None;
        match &style.extrude {
            Some(Extrusion::Field(name)) => field = Some(name.clone()),
            Some(Extrusion::Metres(metres)) => height_m = Some(*metres),
            _ => {}
        }
        let mut changed = form.field("Extrude by", &mut field, self.features, &[]);
        if field.is_some() {
            form.optional("Multiply by", &mut style.extrude_scale, 3.0, |ui, factor| {
                ui.add(DragValue::new(factor).range(0.0..=1e9).speed(0.02)).changed()
            });
        } else {
            changed |= form.optional("Extrude", &mut height_m, 12.0, edit_metres);
        }
        if changed {
            style.extrude = field.map(Extrusion::Field).or(height_m.map(Extrusion::Metres));
        }
    }

    fn more_rows(&self, form: &mut Form, style: &mut Style) {
        if self.has_strokes {
            self.stroke_rows(form, style);
        }
        if self.has_polygons {
            form.choice("Hatching", &mut style.hatch, &HATCHES);
            if style.hatch.is_some() {
                form.optional("Hatch colour", &mut style.hatch_colour, self.layer_colour, edit_colour);
            }
        }
        if self.has_points {
            self.marker_rows(form, style);
        }
        if style.label.is_some() {
            self.label_rows(form, style);
        }
        form.optional("Min. distance", &mut style.min_distance, 5000.0, edit_metres);
        form.optional("Max. distance", &mut style.max_distance, 5000.0, edit_metres);
        form.yes_or_no("In the legend", &mut style.legend);
    }

    fn stroke_rows(&self, form: &mut Form, style: &mut Style) {
        // Only a line with a width in metres gets thinner with distance.
        if matches!(style.width, Some(Width::Metres(_))) || style.min_width.is_some() {
            form.optional("Min. width", &mut style.min_width, 1.0, edit_pixels);
        }
        form.field("Width by", &mut style.width_by, self.features, &[]);
        if style.width_by.is_some() {
            form.optional("Width range", &mut style.width_range, [1.0, 8.0], edit_pixel_pair);
        }
        form.optional("Dash and gap", &mut style.dash, [8.0, 5.0], edit_pixel_pair);
        form.optional("Casing", &mut style.casing, Color::WHITE, edit_colour);
        if style.casing.is_some() {
            form.optional("Casing width", &mut style.casing_width, 1.25, edit_pixels);
        }
    }

    fn marker_rows(&self, form: &mut Form, style: &mut Style) {
        form.optional("Marker outline", &mut style.marker_outline, Color::WHITE, edit_colour);
        form.field("Size by", &mut style.marker_size_by, self.features, &[]);
        if style.marker_size_by.is_some() {
            form.optional("Size range", &mut style.marker_size_range, [4.0, 24.0], edit_pixel_pair);
        }
        form.yes_or_no("Thin out", &mut style.thin);
    }

    fn label_rows(&self, form: &mut Form, style: &mut Style) {
        form.optional("Label size", &mut style.label_size, 13.0, edit_pixels);
        form.optional("Label colour", &mut style.label_colour, Color::BLACK, edit_colour);
        form.optional("Label priority", &mut style.label_priority, 0, |ui, priority| {
            ui.add(DragValue::new(priority).speed(0.1)).changed()
        });
        form.field("Rank labels by", &mut style.label_rank, self.features, &[(GROUND_HEIGHT, "ground height")]);
        form.optional("Label distance", &mut style.label_distance, 5000.0, edit_metres);
    }
}

pub fn opacity_row(form: &mut Form, style: &mut Style) {
    form.slider("Opacity", &mut style.opacity, 1.0, |opacity| Slider::new(opacity, 0.0..=1.0).max_decimals(2));
}

/// Adds the rows that say how values become colours, for a field of a map or for the cells of a grid.
pub fn classification_rows(form: &mut Form, style: &mut Style) {
    form.choice("Scheme", &mut style.scheme, &SCHEMES);
    if !matches!(style.scheme, Some(Scheme::Categories | Scheme::Ramp)) {
        form.optional("Classes", &mut style.classes, 5, |ui, count| {
            ui.add(DragValue::new(count).range(2..=MAX_CLASSES).speed(0.05)).changed()
        });
        form.optional("Breaks", &mut style.breaks, vec![0.0], edit_breaks);
    }
    form.choice("Ramp", &mut style.ramp, &Ramp::named().collect::<Vec<_>>());
    if style.ramp.is_some() {
        form.yes_or_no("Reverse ramp", &mut style.ramp_reversed);
    }
}

/// Edits the breaks between classes as a list with commas. They follow the text whenever that is valid.
fn edit_breaks(ui: &mut Ui, breaks: &mut Vec<f64>) -> bool {
    let id = ui.id().with("breaks");
    // While the user types, the text may be unfinished, and so cannot be made from the breaks.
    let mut text = match ui.data(|data| data.get_temp::<String>(id)) {
        Some(typed) if ui.memory(|memory| memory.has_focus(id)) => typed,
        _ => breaks.iter().map(f64::to_string).collect::<Vec<_>>().join(", "),
    };
    let mut changed = false;
    if ui.add(egui::TextEdit::singleline(&mut text).id(id).desired_width(150.0)).changed()
        && let Some(parsed) = parse_breaks(&text)
    {
        *breaks = parsed;
        changed = true;
    }
    ui.data_mut(|data| data.insert_temp(id, text));
    changed
}

/// Returns the numbers in `text` in ascending order, or `None` if it has anything else or would give too many classes.
fn parse_breaks(text: &str) -> Option<Vec<f64>> {
    let parse_number = |number: &str| number.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let mut breaks: Vec<f64> = text.split(',').map(parse_number).collect::<Option<_>>()?;
    if breaks.len() >= MAX_CLASSES as usize {
        return None;
    }
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    Some(breaks)
}
