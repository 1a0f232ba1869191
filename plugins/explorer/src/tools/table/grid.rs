//! Draws the cells that are in view, and no others.
//!
//! It scrolls by whole rows. A scroll area counts in 32-bit pixels, which cannot tell a million rows apart.

use bevy_egui::egui::{self, Align2, Rect, Sense, pos2, vec2};
use drape_data::{Features, format_count};

use super::rows::Sorting;

const ROW_HEIGHT: f32 = 19.0;
const NUMBER_WIDTH: f32 = 76.0;
const COLUMN_WIDTH: f32 = 132.0;
const BAR_WIDTH: f32 = 12.0;
const MOST_LETTERS: usize = 60;

pub struct Grid<'a> {
    pub features: &'a Features,
    pub rows: &'a [u32],
    pub selected: Option<u32>,
    pub sorting: &'a mut Option<Sorting>,
    /// The place among `rows` of the top one.
    pub top: &'a mut f64,
}

/// A click on the row of a feature.
pub struct Click {
    pub feature: u32,
    pub wants_visit: bool,
}

/// The cell of a column, where none is that of the rows' numbers.
fn cell(row: Rect, column: Option<usize>) -> Rect {
    let (left, width) =
        column.map_or((0.0, NUMBER_WIDTH), |index| (NUMBER_WIDTH + COLUMN_WIDTH * index as f32, COLUMN_WIDTH));
    Rect::from_min_size(row.min + vec2(left, 0.0), vec2(width, ROW_HEIGHT))
}

fn write(ui: &egui::Ui, cell: Rect, text: &str, colour: egui::Color32) {
    let line: String =
        text.chars().take(MOST_LETTERS).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    let (inner, font) = (cell.shrink2(vec2(5.0, 0.0)), egui::TextStyle::Body.resolve(ui.style()));
    ui.painter_at(inner).text(inner.left_center(), Align2::LEFT_CENTER, line, font, colour);
}

impl Grid<'_> {
    fn columns_in_view(&self, ui: &egui::Ui, row: Rect) -> Vec<usize> {
        (0..self.features.columns.len()).filter(|&column| ui.is_rect_visible(cell(row, Some(column)))).collect()
    }

    /// A click on a name sorts up, then down, and then not at all.
    fn header(&mut self, ui: &egui::Ui, row: Rect) {
        for column in self.columns_in_view(ui, row) {
            let (room, name) = (cell(row, Some(column)), &self.features.columns[column].name);
            let is_descending = self.sorting.filter(|own| own.column == column).map(|own| own.is_descending);
            let arrow = is_descending.map_or("", |is_descending| if is_descending { "⬇ " } else { "⬆ " });
            write(ui, room, &format!("{arrow}{name}"), ui.visuals().strong_text_color());
            if ui.interact(room, ui.id().with(column), Sense::CLICK).on_hover_text(name).clicked() {
                *self.sorting =
                    (is_descending != Some(true)).then_some(Sorting { column, is_descending: is_descending.is_some() });
            }
        }
    }

    fn body(&self, ui: &egui::Ui, room: Rect, count: usize) -> Option<Click> {
        let (first, visuals) = (*self.top as usize, ui.visuals());
        let row_at = |index: usize| {
            Rect::from_min_size(room.min + vec2(0.0, ROW_HEIGHT * index as f32), vec2(room.width(), ROW_HEIGHT))
        };
        let columns = self.columns_in_view(ui, row_at(0));
        for (index, &feature) in self.rows.iter().skip(first).take(count).enumerate() {
            if self.selected == Some(feature) {
                ui.painter().rect_filled(row_at(index), 0.0, visuals.selection.bg_fill);
            } else if (first + index).is_multiple_of(2) {
                ui.painter().rect_filled(row_at(index), 0.0, visuals.faint_bg_color);
            }
            write(ui, cell(row_at(index), None), &format_count(feature as usize + 1), visuals.weak_text_color());
            for &column in &columns {
                let value = self.features.columns[column].get(feature as usize);
                write(ui, cell(row_at(index), Some(column)), &value.to_string(), visuals.text_color());
            }
        }
        let response = ui.interact(room, ui.id().with("rows"), Sense::CLICK);
        let pointer = response.interact_pointer_pos().filter(|_| response.clicked())?;
        let index = Some(((pointer.y - room.top()) / ROW_HEIGHT) as usize).filter(|&index| index < count)?;
        Some(Click { feature: *self.rows.get(first + index)?, wants_visit: response.double_clicked() })
    }

    fn scroll(&mut self, ui: &egui::Ui, room: Rect, bar: Rect, count: usize) {
        let last_top = self.rows.len().saturating_sub(count) as f64;
        let handle = (bar.height() * count as f32 / self.rows.len() as f32).max(20.0).min(bar.height());
        if ui.rect_contains_pointer(room) {
            *self.top -= f64::from(ui.input(|input| input.smooth_scroll_delta.y) / ROW_HEIGHT);
        }
        if let Some(pointer) = ui.interact(bar, ui.id().with("bar"), Sense::CLICK | Sense::DRAG).interact_pointer_pos()
        {
            *self.top = last_top * f64::from((pointer.y - bar.top() - handle / 2.0) / (bar.height() - handle).max(1.0));
        }
        *self.top = self.top.clamp(0.0, last_top);
        if last_top > 0.0 {
            let top = bar.top() + (*self.top / last_top) as f32 * (bar.height() - handle);
            let thumb = Rect::from_min_size(pos2(bar.left() + 2.0, top), vec2(BAR_WIDTH - 4.0, handle));
            ui.painter().rect_filled(thumb, 4.0, ui.visuals().widgets.hovered.bg_fill);
        }
    }

    /// Takes all the room that is left. `reveal` is the place of a row to bring into view.
    pub fn show(mut self, ui: &mut egui::Ui, reveal: Option<usize>) -> Option<Click> {
        let room = ui.available_rect_before_wrap();
        let (cells, bar) = room.split_left_right_at_x(room.right() - BAR_WIDTH);
        let count = ((room.height() - BAR_WIDTH) / ROW_HEIGHT - 1.0).max(1.0) as usize;
        if let Some(place) = reveal.filter(|&place| !(*self.top as usize..*self.top as usize + count).contains(&place))
        {
            *self.top = place.saturating_sub(count / 2) as f64;
        }
        self.scroll(ui, room, bar, count);
        let width = (NUMBER_WIDTH + COLUMN_WIDTH * self.features.columns.len() as f32).max(cells.width());
        let contents = |ui: &mut egui::Ui| {
            let (all, _) = ui.allocate_exact_size(vec2(width, (cells.height() - BAR_WIDTH).max(0.0)), Sense::hover());
            let (header, body) = all.split_top_bottom_at_y(all.top() + ROW_HEIGHT);
            self.header(ui, header);
            self.body(ui, body, count)
        };
        let area = egui::ScrollArea::horizontal().auto_shrink(false);
        ui.scope_builder(egui::UiBuilder::new().max_rect(cells), |ui| area.show(ui, contents).inner).inner
    }
}
