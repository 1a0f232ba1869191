//! A text field for a filter. What is typed counts once it is entered and right.

use bevy_egui::egui;
use drape_data::Features;
use drape_style::{FieldNames, Filter};

/// Text that is not the filter's yet.
#[derive(Clone)]
struct Typed {
    text: String,
    /// What the filter was when the typing began. An undo, say, may have changed it since.
    replaces: Option<Filter>,
    mistake: Option<String>,
}

fn parse(text: &str, features: &Features) -> Result<Option<Filter>, String> {
    let text = text.trim();
    if text.is_empty() {
        return Ok(None);
    }
    let filter = Filter::new(text).map_err(|error| error.to_string())?;
    filter.check(&FieldNames::new(features)).map_err(|error| error.to_string())?;
    Ok(Some(filter))
}

/// `id` tells it from the fields of other filters.
pub fn show(ui: &mut egui::Ui, id: egui::Id, filter: &mut Option<Filter>, features: &Features) {
    let unchanged =
        || Typed { text: filter.iter().map(Filter::text).collect(), replaces: filter.clone(), mistake: None };
    let mut typed =
        ui.data(|data| data.get_temp::<Typed>(id)).filter(|own| own.replaces == *filter).unwrap_or_else(unchanged);
    let field = egui::TextEdit::singleline(&mut typed.text).id(id).desired_width(f32::INFINITY);
    let response = ui.add(field.hint_text("All, or a filter like kind = 'wood' AND area > 2"));
    if response.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Escape)) {
        typed = unchanged();
    } else if response.lost_focus() {
        match parse(&typed.text, features) {
            Ok(entered) => (*filter, typed.mistake) = (entered, None),
            Err(mistake) => typed.mistake = Some(mistake),
        }
        ui.ctx().request_repaint();
    }
    if let Some(mistake) = &typed.mistake {
        ui.colored_label(ui.visuals().error_fg_color, mistake);
    }
    ui.data_mut(|data| data.insert_temp(id, typed));
}
