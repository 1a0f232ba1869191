//! Credits for the sources of the data, along the bottom edge of the picture.

use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};
use epaint::{Rect, Shape, vec2};

use crate::sheet::{PANEL_COLOUR, Sheet, to_epaint_vec};
use crate::text::truncate_to_line;

const FONT_SIZE: f32 = 11.0;
const MAX_CHARS: usize = 600;
/// The credits wrap at this fraction of the picture's width.
const MAX_WIDTH_FRACTION: f32 = 0.8;

/// Names the source of a layer's or an image's data. Every picture that shows the entity prints it as plain text.
///
/// ```
/// use bevy::prelude::*;
/// use drape_labels::Credit;
///
/// fn credit_layer(layer: Entity, commands: &mut Commands) {
///     commands.entity(layer).insert(Credit("© OpenStreetMap contributors".into()));
/// }
/// ```
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default)]
pub struct Credit(pub String);

/// Paints `credits` in the bottom right corner, and returns the area that they cover.
pub fn paint(sheet: &mut Sheet, credits: &[&str]) -> Option<Rect> {
    if credits.is_empty() {
        return None;
    }
    let joined = truncate_to_line(&credits.join(" · "), MAX_CHARS);
    let text = sheet.shape_paragraph(&joined.into(), FONT_SIZE, MAX_WIDTH_FRACTION * sheet.area.width());
    let corner = (sheet.area.max - to_epaint_vec(text.size) - vec2(10.0, 3.0)).round();
    let panel = Rect::from_min_max(corner, sheet.area.max);
    let text_shape = sheet.text_shape(&text, corner + vec2(5.0, 1.0));
    sheet.shapes.extend([Shape::rect_filled(panel, 0.0, PANEL_COLOUR), text_shape]);
    Some(panel)
}
