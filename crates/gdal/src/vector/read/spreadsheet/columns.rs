//! Turns the columns of one table into the fields of its layer.

use csv::StringRecord;
use gdal::vector::Feature;

use crate::error::Cause;
use crate::names::UniqueNames;
use crate::vector::read::spreadsheet::column_type::{ColumnType, is_missing};
use crate::vector::read::spreadsheet::header::Layout;
use crate::vector::read::spreadsheet::numbers::Decimal;
use crate::vector::read::spreadsheet::sheet::{Table, doubt_note};

/// One field of the layer, and the column that it is read from.
pub(crate) struct Field {
    pub name: String,
    column: usize,
    pub kind: ColumnType,
    /// Whether it has only the labels that rows of totals have in a column of numbers.
    is_for_labels: bool,
}

impl Field {
    /// Sets the field, which has this `index` in `feature`, to its cell in `row`.
    pub fn set(&self, feature: &mut Feature, index: usize, row: &StringRecord, is_total: bool) -> Result<(), Cause> {
        let cell = row.get(self.column).unwrap_or("");
        let is_label = is_total && is_word(cell);
        match (cell, self.kind) {
            ("", _) => {}
            _ if self.is_for_labels && !is_label => {}
            (cell, ColumnType::Text) => feature.set_field_string(index, &cell.replace('\0', ""))?,
            _ if is_label || is_missing(cell) => {}
            (cell, ColumnType::Real(mark)) => feature.set_field_double(index, mark.read(cell).unwrap_or(f64::NAN))?,
            (cell, ColumnType::Integer(mark)) => feature.set_field_integer64(index, integer(cell, mark))?,
        }
        Ok(())
    }
}

/// Whether `cell` is text that is neither a number nor the mark of a missing one.
fn is_word(cell: &str) -> bool {
    !is_missing(cell) && Decimal::Point.read_either(cell).is_none()
}

impl Table {
    /// The column and the name of each field that has a column of its own, in order.
    pub fn field_columns(&self) -> Vec<(usize, String)> {
        let mut columns = Vec::new();
        let mut names = UniqueNames::default();
        for (column, name) in self.header.names.iter().enumerate() {
            let is_wkt = matches!(self.header.layout, Layout::Wkt(wkt) if wkt == column);
            if is_wkt || (name.is_empty() && self.column(column).all(str::is_empty)) {
                continue;
            }
            let name = if name.is_empty() { format!("field_{}", column + 1) } else { name.replace('\0', "") };
            columns.push((column, names.take(&name)));
        }
        columns
    }

    /// `totals` tells for each row whether it is a total.
    pub(crate) fn fields(&self, decimal: Decimal, totals: &[bool], notes: &mut Vec<String>) -> Vec<Field> {
        let mut fields = Vec::new();
        for (column, name) in self.field_columns() {
            let is_text = self.declared_as_text.get(column) == Some(&true);
            let kind = if is_text { ColumnType::Text } else { self.column_type(column, decimal, totals, notes) };
            fields.push(Field { name, column, kind, is_for_labels: false });
        }
        let has_label = |field: &&Field| {
            let cells = self.rows.iter().zip(totals).filter(|(_, is_total)| **is_total);
            field.kind != ColumnType::Text && cells.filter_map(|(row, _)| row.get(field.column)).any(is_word)
        };
        let for_labels = |field: &Field| Field {
            name: format!("{} (label)", field.name),
            column: field.column,
            kind: ColumnType::Text,
            is_for_labels: true,
        };
        let labels: Vec<Field> = fields.iter().filter(has_label).map(for_labels).collect();
        fields.extend(labels);
        fields
    }

    /// `usual` is the decimal mark of the coordinates. The labels of `totals` do not count.
    fn column_type(&self, column: usize, usual: Decimal, totals: &[bool], notes: &mut Vec<String>) -> ColumnType {
        let is_axis = matches!(self.header.layout, Layout::Axes { x, y, .. } if column == x || column == y);
        let rows = self.rows.iter().zip(totals);
        let values = rows.filter_map(|(row, &is_total)| row.get(column).filter(|cell| !(is_total && is_word(cell))));
        let kind = ColumnType::of(values.clone(), usual);
        let (ColumnType::Integer(mark) | ColumnType::Real(mark)) = kind else { return kind };
        if self.delimiter == Some(b',') || self.delimiter.is_none() {
            // Beside decimal points, `1,2` is a list.
            return if mark == Decimal::Comma && usual == Decimal::Point { ColumnType::Text } else { kind };
        }
        let doubt = self.column(column).find_map(|cell| Some((cell, Decimal::in_doubt(cell)?)));
        let Some((example, own_mark)) = doubt.filter(|_| !is_axis && Decimal::shown_by(self.column(column)).is_none())
        else {
            return kind;
        };
        match Decimal::shown_by(self.rows.iter().flatten()) {
            Some(shown) if shown == own_mark => ColumnType::of(values, shown),
            shown => {
                notes.push(doubt_note(example, shown.unwrap_or(own_mark)));
                ColumnType::of(values, shown.unwrap_or(own_mark))
            }
        }
    }

    /// Tells of the first cell of `field` that has digits which its number does not keep.
    pub(crate) fn respelling(&self, field: &Field) -> Option<String> {
        let ColumnType::Real(mark) = field.kind else { return None };
        let is_padded = |cell: &&str| cell.ends_with('0') && cell.contains(mark.mark()) && !cell.contains(['e', 'E']);
        let is_too_fine = |cell: &&str| cell.bytes().filter(u8::is_ascii_digit).count() > 20;
        let cell = self.column(field.column).find(|cell| is_padded(cell) || is_too_fine(cell))?;
        Some(format!("holds `{}` as numbers, so {cell} becomes {}", field.name, mark.read(cell)?))
    }

    /// Tells of the first cell of a field of numbers that marks a missing one.
    pub(crate) fn missing_mark(&self, field: &Field) -> Option<String> {
        if field.kind == ColumnType::Text {
            return None;
        }
        let mark = self.column(field.column).find(|cell| !cell.is_empty() && is_missing(cell))?;
        Some(format!("holds `{}` as numbers, with no value where the table has `{mark}`", field.name))
    }
}

fn integer(cell: &str, mark: Decimal) -> i64 {
    cell.parse().unwrap_or_else(|_| mark.read(cell).unwrap_or_default() as i64)
}
