//! The widget that draws the attribute table's cells. Only those in view are read and painted.
//!
//! It scrolls vertically by whole rows, with a scroll bar of its own. egui's `ScrollArea` keeps its offset in `f32`
//! points, which is too coarse to tell a million rows apart. Horizontal scrolling is left to egui.

use bevy_egui::egui::{self, Align2, Color32, Rect, Sense, Ui, pos2, vec2};
use drape_data::{Features, format_count};

use super::rows::SortOrder;

const ROW_HEIGHT: f32 = 19.0;
/// The width of the first column, which has the row numbers.
const ROW_NUMBER_WIDTH: f32 = 76.0;
const COLUMN_WIDTH: f32 = 132.0;
const SCROLL_BAR_WIDTH: f32 = 12.0;
const MIN_THUMB_HEIGHT: f32 = 20.0;
/// No more characters than this fit into a cell, so the rest are not even laid out.
const MAX_CELL_CHARS: usize = 60;

pub struct TableGrid<'a> {
    pub features: &'a Features,
    /// The index of each row's feature, from the top down.
    pub rows: &'a [u32],
    /// The index of the feature whose row is highlighted.
    pub selected: Option<u32>,
    /// A click on a column's header changes this.
    pub sort_order: &'a mut Option<SortOrder>,
    /// The scroll position, as an index into `rows`. Its fraction adds up small turns of the wheel.
    pub top_row: &'a mut f64,
}

/// A click on a feature's row.
pub struct RowClick {
    pub feature_index: u32,
    pub is_double: bool,
}

impl TableGrid<'_> {
    /// Draws the table in all the space that `ui` has left. `scroll_to` is a row to bring into view.
    pub fn show(mut self, ui: &mut Ui, scroll_to: Option<usize>) -> Option<RowClick> {
        let area = ui.available_rect_before_wrap();
        let (cells_area, scroll_bar) = area.split_left_right_at_x(area.right() - SCROLL_BAR_WIDTH);
        // The header and the horizontal scroll bar take some of the height.
        let cells_height = (area.height() - SCROLL_BAR_WIDTH).max(0.0);
        let visible_rows = (cells_height / ROW_HEIGHT - 1.0).max(1.0) as usize;

        let first_row = *self.top_row as usize;
        if let Some(row) = scroll_to
            && !(first_row..first_row + visible_rows).contains(&row)
        {
            *self.top_row = row.saturating_sub(visible_rows / 2) as f64;
        }
        if ui.rect_contains_pointer(area) {
            *self.top_row -= f64::from(ui.input(|input| input.smooth_scroll_delta.y) / ROW_HEIGHT);
        }
        self.show_scroll_bar(ui, scroll_bar, visible_rows);

        let width = (ROW_NUMBER_WIDTH + COLUMN_WIDTH * self.features.columns.len() as f32).max(cells_area.width());
        let add_cells = |ui: &mut Ui| {
            let (table, _) = ui.allocate_exact_size(vec2(width, cells_height), Sense::hover());
            let (header, body) = table.split_top_bottom_at_y(table.top() + ROW_HEIGHT);
            self.show_header(ui, header);
            self.paint_rows(ui, body, visible_rows);
            self.clicked_row(ui, body, visible_rows)
        };
        let scroll_area = egui::ScrollArea::horizontal().auto_shrink(false);
        ui.scope_builder(egui::UiBuilder::new().max_rect(cells_area), |ui| scroll_area.show(ui, add_cells).inner).inner
    }

    /// Draws the vertical scroll bar, follows a drag on it, and keeps the scroll position within the table.
    fn show_scroll_bar(&mut self, ui: &Ui, bar: Rect, visible_rows: usize) {
        let max_top_row = self.rows.len().saturating_sub(visible_rows) as f64;
        let visible_fraction = visible_rows as f32 / self.rows.len() as f32;
        let thumb_height = (bar.height() * visible_fraction).max(MIN_THUMB_HEIGHT).min(bar.height());
        let travel = bar.height() - thumb_height;

        let response = ui.interact(bar, ui.id().with("scroll bar"), Sense::CLICK | Sense::DRAG);
        if let Some(pointer) = response.interact_pointer_pos() {
            let thumb_offset = pointer.y - bar.top() - thumb_height / 2.0;
            *self.top_row = max_top_row * f64::from(thumb_offset / travel.max(1.0));
        }
        *self.top_row = self.top_row.clamp(0.0, max_top_row);

        if max_top_row > 0.0 {
            let thumb_top = bar.top() + (*self.top_row / max_top_row) as f32 * travel;
            let thumb =
                Rect::from_min_size(pos2(bar.left() + 2.0, thumb_top), vec2(SCROLL_BAR_WIDTH - 4.0, thumb_height));
            ui.painter().rect_filled(thumb, 4.0, ui.visuals().widgets.hovered.bg_fill);
        }
    }

    /// Draws the names of the columns. Clicks on a name sort ascending, then descending, and then not at all.
    fn show_header(&mut self, ui: &Ui, header: Rect) {
        for column in self.visible_columns(ui, header) {
            let (arrow, order_after_click) = match *self.sort_order {
                Some(order) if order.column == column && order.is_descending => ("⬇ ", None),
                Some(order) if order.column == column => ("⬆ ", Some(SortOrder { column, is_descending: true })),
                _ => ("", Some(SortOrder { column, is_descending: false })),
            };
            let name = &self.features.columns[column].name;
            let cell = cell_rect(header, column);
            paint_cell(ui, cell, &format!("{arrow}{name}"), ui.visuals().strong_text_color());
            if ui.interact(cell, ui.id().with(column), Sense::CLICK).on_hover_text(name).clicked() {
                *self.sort_order = order_after_click;
            }
        }
    }

    fn paint_rows(&self, ui: &Ui, body: Rect, visible_rows: usize) {
        let visuals = ui.visuals();
        let columns = self.visible_columns(ui, body);
        let first_row = *self.top_row as usize;
        for (offset, &feature_index) in self.rows.iter().skip(first_row).take(visible_rows).enumerate() {
            let row =
                Rect::from_min_size(body.min + vec2(0.0, ROW_HEIGHT * offset as f32), vec2(body.width(), ROW_HEIGHT));
            if self.selected == Some(feature_index) {
                ui.painter().rect_filled(row, 0.0, visuals.selection.bg_fill);
            } else if (first_row + offset).is_multiple_of(2) {
                ui.painter().rect_filled(row, 0.0, visuals.faint_bg_color);
            }
            let number_cell = row.with_max_x(row.left() + ROW_NUMBER_WIDTH);
            paint_cell(ui, number_cell, &format_count(feature_index as usize + 1), visuals.weak_text_color());
            for &column in &columns {
                let value = self.features.columns[column].get(feature_index as usize);
                paint_cell(ui, cell_rect(row, column), &value.to_string(), visuals.text_color());
            }
        }
    }

    fn clicked_row(&self, ui: &Ui, body: Rect, visible_rows: usize) -> Option<RowClick> {
        let response = ui.interact(body, ui.id().with("rows"), Sense::CLICK);
        if !response.clicked() {
            return None;
        }
        let offset = ((response.interact_pointer_pos()?.y - body.top()) / ROW_HEIGHT) as usize;
        if offset >= visible_rows {
            return None;
        }
        let feature_index = *self.rows.get(*self.top_row as usize + offset)?;
        Some(RowClick { feature_index, is_double: response.double_clicked() })
    }

    /// Returns the columns that are not scrolled out of view, in the row at the top of `area`.
    fn visible_columns(&self, ui: &Ui, area: Rect) -> Vec<usize> {
        (0..self.features.columns.len()).filter(|&column| ui.is_rect_visible(cell_rect(area, column))).collect()
    }
}

/// Returns the rectangle of an attribute's cell, in the row at the top of `row`.
fn cell_rect(row: Rect, column: usize) -> Rect {
    let left = ROW_NUMBER_WIDTH + COLUMN_WIDTH * column as f32;
    Rect::from_min_size(row.min + vec2(left, 0.0), vec2(COLUMN_WIDTH, ROW_HEIGHT))
}

/// Paints `text` on one line, clipped to `cell`.
fn paint_cell(ui: &Ui, cell: Rect, text: &str, colour: Color32) {
    let line: String =
        text.chars().take(MAX_CELL_CHARS).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    let inner = cell.shrink2(vec2(5.0, 0.0));
    let font = egui::TextStyle::Body.resolve(ui.style());
    ui.painter_at(inner).text(inner.left_center(), Align2::LEFT_CENTER, line, font, colour);
}
