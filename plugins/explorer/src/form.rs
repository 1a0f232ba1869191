//! Two-column forms of labels and controls, which keep track of whether the user changed a value.
//!
//! Most values that the forms edit are keys of a style or of the settings. Those are `Option`s, and stay out of the
//! scene file until the user sets them.

use std::ops::RangeInclusive;

use bevy::prelude::*;
use bevy_egui::egui::{self, ComboBox, DragValue, Slider, SliderClamping, Ui};
use drape_data::Features;
use drape_style::Width;

const NOT_SET: &str = "not set";
const COMBO_BOX_WIDTH: f32 = 150.0;
const MAX_SIZE_PX: f64 = 512.0;

/// A form that is being drawn. Each method adds one row.
pub struct Form<'a> {
    ui: &'a mut Ui,
    changed: bool,
}

impl Form<'_> {
    /// Draws a form, and returns whether any of its rows changed a value.
    pub fn show(ui: &mut Ui, id: &str, add_rows: impl FnOnce(&mut Form)) -> bool {
        let grid = egui::Grid::new(id).num_columns(2).min_col_width(84.0);
        let response = grid.show(ui, |ui| {
            let mut form = Form { ui, changed: false };
            add_rows(&mut form);
            form.changed
        });
        response.inner
    }

    /// Adds a row that does not edit the form's data: it only shows something, or edits something else.
    pub fn row<R>(&mut self, label: &str, add_contents: impl FnOnce(&mut Ui) -> R) -> R {
        self.ui.label(label);
        let result = self.ui.horizontal(add_contents).inner;
        self.ui.end_row();
        result
    }

    /// Adds a row whose control returns whether it changed a value, and returns that too.
    pub fn edit(&mut self, label: &str, add_control: impl FnOnce(&mut Ui) -> bool) -> bool {
        let changed = self.row(label, add_control);
        self.changed |= changed;
        changed
    }

    /// Adds a checkbox that sets `value` to `initial`, and beside it the `editor` of a value that is set.
    pub fn optional<T>(
        &mut self,
        label: &str,
        value: &mut Option<T>,
        initial: T,
        editor: impl FnOnce(&mut Ui, &mut T) -> bool,
    ) -> bool {
        let mut is_set = value.is_some();
        let mut changed = self.ui.checkbox(&mut is_set, label).changed();
        if changed {
            *value = is_set.then_some(initial);
        }
        self.ui.horizontal(|ui| {
            if let Some(value) = value {
                changed |= editor(ui, value);
            } else {
                ui.weak(NOT_SET);
            }
        });
        self.ui.end_row();
        self.changed |= changed;
        changed
    }

    /// Adds a slider that shows `default` until the user moves it, and only then sets `value`.
    pub fn slider(
        &mut self,
        label: &str,
        value: &mut Option<f64>,
        default: f64,
        make_slider: impl FnOnce(&mut f64) -> Slider,
    ) -> bool {
        self.edit(label, |ui| {
            let mut shown = value.unwrap_or(default);
            // A scene file may hold a value beyond the slider's range, which must survive being shown.
            let changed = ui.add(make_slider(&mut shown).clamping(SliderClamping::Edits)).changed();
            if changed {
                *value = Some(shown);
            }
            changed
        })
    }

    /// Adds a drop-down list of `options` with their names, and of "not set".
    pub fn choice<T: Clone + PartialEq>(&mut self, label: &str, value: &mut Option<T>, options: &[(T, &str)]) -> bool {
        let selected = name_of(value.as_ref(), options);
        let options = options.iter().map(|(option, name)| (Some(option.clone()), *name));
        self.combo_box(label, value, selected, [(None, NOT_SET)].into_iter().chain(options))
    }

    /// Adds a drop-down list of `options`, which shows `default` while `value` is not set.
    pub fn choice_with_default<T: Copy + PartialEq>(
        &mut self,
        label: &str,
        value: &mut Option<T>,
        default: T,
        options: &[(T, &str)],
    ) -> bool {
        let selected = name_of(Some(&value.unwrap_or(default)), options);
        self.combo_box(label, value, selected, options.iter().map(|&(option, name)| (Some(option), name)))
    }

    /// Adds a choice between yes, no and not set.
    pub fn yes_or_no(&mut self, label: &str, value: &mut Option<bool>) -> bool {
        self.choice(label, value, &[(true, "yes"), (false, "no")])
    }

    /// Adds a choice between the fields of `features`. `extra_options` come first, each as a value and its name.
    pub fn field(
        &mut self,
        label: &str,
        value: &mut Option<String>,
        features: &Features,
        extra_options: &[(&str, &str)],
    ) -> bool {
        let mut options: Vec<_> = extra_options.iter().map(|&(option, name)| (option.to_owned(), name)).collect();
        options.extend(features.columns_and_key().map(|column| (column.name.clone(), column.name.as_str())));
        // A style may also name something that is not a column, such as an OpenStreetMap tag.
        let current = value.clone();
        if let Some(current) = &current
            && !options.iter().any(|(option, _)| option == current)
        {
            options.push((current.clone(), current));
        }
        self.choice(label, value, &options)
    }

    fn combo_box<'name, T: PartialEq>(
        &mut self,
        label: &str,
        value: &mut T,
        selected_text: &str,
        options: impl Iterator<Item = (T, &'name str)>,
    ) -> bool {
        self.edit(label, |ui| {
            let mut changed = false;
            let combo_box = ComboBox::from_id_salt(label).width(COMBO_BOX_WIDTH).truncate();
            combo_box.selected_text(selected_text).show_ui(ui, |ui| {
                for (option, name) in options {
                    changed |= ui.selectable_value(value, option, name).changed();
                }
            });
            changed
        })
    }
}

fn name_of<'name, T: PartialEq>(value: Option<&T>, options: &[(T, &'name str)]) -> &'name str {
    options.iter().find(|(option, _)| Some(option) == value).map_or(NOT_SET, |&(_, name)| name)
}

// The editors below are for `Form::optional`. Each returns whether it changed its value.

pub fn edit_colour(ui: &mut Ui, colour: &mut Color) -> bool {
    let mut bytes = colour.to_srgba().to_u8_array();
    let changed = ui.color_edit_button_srgba_unmultiplied(&mut bytes).changed();
    if changed {
        *colour = Srgba::from_u8_array(bytes).into();
    }
    changed
}

pub fn edit_pixels(ui: &mut Ui, pixels: &mut f64) -> bool {
    ui.add(drag_value(pixels, 0.0..=MAX_SIZE_PX).speed(0.05).suffix(" px")).changed()
}

/// Edits two sizes in pixels, such as the ends of a range or the lengths of a dash and its gap.
pub fn edit_pixel_pair(ui: &mut Ui, [first, second]: &mut [f64; 2]) -> bool {
    let mut changed = edit_pixels(ui, first);
    changed |= edit_pixels(ui, second);
    changed
}

pub fn edit_metres(ui: &mut Ui, metres: &mut f64) -> bool {
    // The step grows with the value, so that one control serves for a building and for a horizon.
    let speed = 1.0 + *metres / 100.0;
    ui.add(drag_value(metres, 0.0..=1e8).speed(speed).suffix(" m")).changed()
}

/// Edits the width of a line, and its unit.
pub fn edit_width(ui: &mut Ui, width: &mut Width) -> bool {
    let (mut size, mut is_in_metres) = match *width {
        Width::Metres(metres) => (metres, true),
        Width::Pixels(pixels) => (pixels, false),
        _ => return false,
    };
    let size_editor = if is_in_metres {
        drag_value(&mut size, 0.0..=1e5).speed(1.0)
    } else {
        drag_value(&mut size, 0.0..=MAX_SIZE_PX).speed(0.05)
    };
    let mut changed = ui.add(size_editor).changed();
    changed |= ui.selectable_value(&mut is_in_metres, false, "px").changed();
    changed |= ui.selectable_value(&mut is_in_metres, true, "metres").changed();
    *width = if is_in_metres { Width::Metres(size) } else { Width::Pixels(size) };
    changed
}

/// Returns a `DragValue` that limits what the user enters to `range`, but leaves a larger value from a file alone.
fn drag_value(value: &mut f64, range: RangeInclusive<f64>) -> DragValue<'_> {
    DragValue::new(value).range(range).clamp_existing_to_range(false)
}

#[cfg(test)]
mod tests {
    use egui::{Event, PointerButton, Pos2, RawInput};

    use super::*;

    /// Draws a form with one optional size, and returns whether it reported a change.
    fn run_frame(context: &egui::Context, events: Vec<Event>, size: &mut Option<f64>) -> bool {
        let mut changed = false;
        let output = context.run_ui(RawInput { events, ..default() }, |ui| {
            changed |= Form::show(ui, "form", |form| {
                form.optional("Size", size, 7.0, edit_pixels);
            });
        });
        output.drop_without_applying_deltas();
        changed
    }

    #[test]
    fn a_form_reports_a_change_only_in_the_frame_of_an_edit() {
        let context = egui::Context::default();
        let mut size = None;
        let checkbox = Pos2::new(8.0, 8.0);
        let button = |pressed| Event::PointerButton {
            pos: checkbox,
            button: PointerButton::Primary,
            pressed,
            modifiers: default(),
        };
        let frames = [vec![], vec![Event::PointerMoved(checkbox)], vec![button(true)], vec![button(false)], vec![]];
        let changes = frames.map(|events| run_frame(&context, events, &mut size));
        assert_eq!(changes, [false, false, false, true, false]);
        assert_eq!(size, Some(7.0));
    }

    #[test]
    fn showing_a_value_beyond_the_range_of_its_control_does_not_change_it() {
        let mut size = Some(2.0 * MAX_SIZE_PX);
        assert!(!run_frame(&egui::Context::default(), Vec::new(), &mut size));
        assert_eq!(size, Some(2.0 * MAX_SIZE_PX));
    }
}
