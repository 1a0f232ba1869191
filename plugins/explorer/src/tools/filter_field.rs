//! A text field for a filter. The filter changes only when the field loses the focus, and only if the text is valid.

use bevy_egui::egui;
use drape_data::Features;
use drape_style::{FieldNames, Filter, FilterError};

/// The state of the field between frames, which egui keeps.
#[derive(Clone)]
struct FieldState {
    text: String,
    /// The filter that the text started from. If something else changes the filter, such as an undo, the text is reset.
    original: Option<Filter>,
    /// Why the text was not accepted.
    error: Option<String>,
}

impl FieldState {
    fn new(filter: Option<&Filter>) -> Self {
        let text = filter.map(|filter| filter.text().to_owned()).unwrap_or_default();
        Self { text, original: filter.cloned(), error: None }
    }
}

/// Draws the field for a filter on `features`, and returns whether it changed the filter.
///
/// `id` must differ from that of every other filter's field.
pub fn show(ui: &mut egui::Ui, id: egui::Id, filter: &mut Option<Filter>, features: &Features) -> bool {
    let mut state = match ui.data(|data| data.get_temp::<FieldState>(id)) {
        Some(state) if state.original == *filter => state,
        _ => FieldState::new(filter.as_ref()),
    };
    let field = egui::TextEdit::singleline(&mut state.text)
        .id(id)
        .desired_width(f32::INFINITY)
        .hint_text("Filter, like kind = 'wood' AND area > 2");

    let mut changed = false;
    if ui.add(field).lost_focus() {
        if ui.input(|input| input.key_pressed(egui::Key::Escape)) {
            state = FieldState::new(filter.as_ref());
        } else {
            match parse(&state.text, features) {
                Ok(parsed) => {
                    changed = parsed != *filter;
                    *filter = parsed;
                    state.error = None;
                }
                Err(error) => state.error = Some(error.to_string()),
            }
        }
        ui.ctx().request_repaint();
    }
    if let Some(error) = &state.error {
        ui.colored_label(ui.visuals().error_fg_color, error);
    }
    ui.data_mut(|data| data.insert_temp(id, state));
    changed
}

/// Parses a filter, and checks that `features` have its fields. Blank text means no filter.
fn parse(text: &str, features: &Features) -> Result<Option<Filter>, FilterError> {
    let text = text.trim();
    if text.is_empty() {
        return Ok(None);
    }
    let filter = Filter::new(text)?;
    filter.check(&FieldNames::new(features))?;
    Ok(Some(filter))
}
