//! The keys of one style: a layer's, or a rule's. Those that few people need are folded away.

use bevy::prelude::*;
use bevy_egui::egui::{self, DragValue, Slider};
use drape_data::Features;
use drape_style::{
    Altitude, Extrusion, GROUND_HEIGHT, Hatch, LAYER_COLOURS, MAX_CLASSES, Marker, Ramp, Scheme, Style, Width,
};

use crate::form::{choice, colour, field, metres, optional, pixels, switch, two_pixels, width};
use crate::widgets::{form, row, slider};

const SCHEMES: [(Scheme, &str); 5] = [
    (Scheme::Categories, "categories"),
    (Scheme::Ramp, "a smooth ramp"),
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

const ALTITUDES: [(Altitude, &str); 3] =
    [(Altitude::Ground, "on the ground"), (Altitude::Absolute, "at its Z"), (Altitude::Relative, "Z above the ground")];

/// Offers the keys that suit the geometry of one layer.
pub struct StyleEditor<'a> {
    pub features: &'a Features,
    has_polygons: bool,
    has_paths: bool,
    has_points: bool,
    colour: Color,
}

impl<'a> StyleEditor<'a> {
    pub fn new(features: &'a Features, style: &Style) -> Self {
        let (counts, colour) = (features.counts(), style.colour.unwrap_or(LAYER_COLOURS[0].into()));
        let (has_polygons, has_points) = (counts.polygons > 0, counts.points > 0);
        Self { features, has_polygons, has_paths: has_polygons || counts.lines > 0, has_points, colour }
    }

    fn main_keys(&self, ui: &mut egui::Ui, style: &mut Style) {
        if self.has_polygons || self.has_points {
            let first = if self.has_polygons { self.colour.with_alpha(0.6) } else { self.colour };
            optional(ui, "Fill", &mut style.fill, first, colour);
        }
        if self.has_paths {
            optional(ui, if self.has_polygons { "Outline" } else { "Line" }, &mut style.stroke, self.colour, colour);
            optional(ui, "Width", &mut style.width, Width::Pixels(2.0), width);
        }
        if self.has_points {
            choice(ui, "Marker", &mut style.marker, &MARKERS);
            optional(ui, "Size", &mut style.marker_size, 7.0, pixels);
        }
        field(ui, "Colour by", &mut style.colour_by, self.features, &[]);
        if style.colour_by.is_some() {
            class_keys(ui, style);
        }
        self.height_keys(ui, style);
        field(ui, "Label", &mut style.label, self.features, &[("", "none")]);
    }

    fn height_keys(&self, ui: &mut egui::Ui, style: &mut Style) {
        if self.has_polygons {
            let mut name = if let Some(Extrusion::Field(name)) = &style.extrude { Some(name.clone()) } else { None };
            let mut height_m =
                if let Some(Extrusion::Metres(height_m)) = style.extrude { Some(height_m) } else { None };
            field(ui, "Extrude by", &mut name, self.features, &[]);
            match name {
                Some(_) => optional(ui, "Times", &mut style.extrude_scale, 3.0, |ui, factor| {
                    _ = ui.add(DragValue::new(factor).range(0.0..=1e9).speed(0.02))
                }),
                None => optional(ui, "Extrude", &mut height_m, 12.0, metres),
            }
            style.extrude = name.map(Extrusion::Field).or(height_m.map(Extrusion::Metres));
        }
        if self.features.has_z() {
            choice(ui, "Altitude", &mut style.altitude, &ALTITUDES);
            switch(ui, "Curtain", &mut style.curtain);
        }
    }

    fn line_keys(&self, ui: &mut egui::Ui, style: &mut Style) {
        if matches!(style.width, Some(Width::Metres(_))) || style.min_width.is_some() {
            optional(ui, "Least width", &mut style.min_width, 1.0, pixels);
        }
        field(ui, "Width by", &mut style.width_by, self.features, &[]);
        if style.width_by.is_some() {
            optional(ui, "Widths", &mut style.width_range, [1.0, 8.0], two_pixels);
        }
        optional(ui, "Dashes", &mut style.dash, [8.0, 5.0], two_pixels);
        optional(ui, "Casing", &mut style.casing, Color::WHITE, colour);
        if style.casing.is_some() {
            optional(ui, "Its width", &mut style.casing_width, 1.25, pixels);
        }
    }

    fn other_keys(&self, ui: &mut egui::Ui, style: &mut Style) {
        if self.has_paths {
            self.line_keys(ui, style);
        }
        if self.has_polygons {
            choice(ui, "Hatching", &mut style.hatch, &HATCHES);
            if style.hatch.is_some() {
                optional(ui, "Its colour", &mut style.hatch_colour, self.colour, colour);
            }
        }
        if self.has_points {
            optional(ui, "Rim", &mut style.marker_outline, Color::WHITE, colour);
            field(ui, "Size by", &mut style.marker_size_by, self.features, &[]);
            if style.marker_size_by.is_some() {
                optional(ui, "Sizes", &mut style.marker_size_range, [4.0, 24.0], two_pixels);
            }
            switch(ui, "Thin out", &mut style.thin);
        }
        if style.label.is_some() {
            optional(ui, "Label size", &mut style.label_size, 13.0, pixels);
            optional(ui, "Label colour", &mut style.label_colour, Color::BLACK, colour);
            optional(ui, "Priority", &mut style.label_priority, 0, |ui, value| {
                _ = ui.add(DragValue::new(value).speed(0.1))
            });
            field(ui, "Rank by", &mut style.label_rank, self.features, &[(GROUND_HEIGHT, "the ground's height")]);
            optional(ui, "Label within", &mut style.label_distance, 5000.0, metres);
        }
        optional(ui, "Show beyond", &mut style.min_distance, 5000.0, metres);
        optional(ui, "Show within", &mut style.max_distance, 5000.0, metres);
        switch(ui, "In the legend", &mut style.legend);
    }

    /// `more` adds rows to those that are folded away.
    pub fn edit(&self, ui: &mut egui::Ui, style: &mut Style, more: impl FnOnce(&mut egui::Ui, &mut Style)) {
        form(ui, "main", |ui| {
            opacity(ui, style);
            self.main_keys(ui, style);
        });
        egui::CollapsingHeader::new("More").show_unindented(ui, |ui| {
            form(ui, "more", |ui| {
                self.other_keys(ui, style);
                more(ui, style);
            });
        });
    }
}

pub fn opacity(ui: &mut egui::Ui, style: &mut Style) {
    row(ui, "Opacity", |ui| slider(ui, &mut style.opacity, 1.0, |value| Slider::new(value, 0.0..=1.0).max_decimals(2)));
}

pub fn class_keys(ui: &mut egui::Ui, style: &mut Style) {
    choice(ui, "Scheme", &mut style.scheme, &SCHEMES);
    if !matches!(style.scheme, Some(Scheme::Categories | Scheme::Ramp)) {
        optional(ui, "Classes", &mut style.classes, 5, |ui, count| {
            _ = ui.add(DragValue::new(count).range(2..=MAX_CLASSES).speed(0.05))
        });
        optional(ui, "Breaks", &mut style.breaks, vec![0.0], breaks);
    }
    choice(ui, "Ramp", &mut style.ramp, &Ramp::NAMED);
    if style.ramp.is_some() {
        switch(ui, "Reversed", &mut style.ramp_reversed);
    }
}

/// They are taken whenever the text is a list of numbers.
fn breaks(ui: &mut egui::Ui, breaks: &mut Vec<f64>) {
    let id = ui.id().with("breaks");
    let typed = ui.data(|data| data.get_temp::<String>(id)).filter(|_| ui.memory(|memory| memory.has_focus(id)));
    let mut text = typed.unwrap_or_else(|| breaks.iter().map(f64::to_string).collect::<Vec<_>>().join(", "));
    if ui.add(egui::TextEdit::singleline(&mut text).id(id).desired_width(150.0)).changed() {
        let numbers = text.split(',').map(|number| number.trim().parse().ok().filter(|own: &f64| own.is_finite()));
        if let Some(mut numbers) = numbers.collect::<Option<Vec<f64>>>().filter(|all| all.len() < MAX_CLASSES as usize)
        {
            numbers.sort_by(f64::total_cmp);
            numbers.dedup();
            *breaks = numbers;
        }
    }
    ui.data_mut(|data| data.insert_temp(id, text));
}
