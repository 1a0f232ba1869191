//! Turns the columns of a sheet into typed fields.

use csv::StringRecord;
use gdal::vector::Feature;

use super::column_type::{ColumnType, is_missing};
use super::header::GeometryColumns;
use super::numbers::{DecimalMark, ambiguity_note};
use super::sheet::Sheet;
use crate::error::Cause;

/// A field of the layer, and the column that it is read from.
pub(super) struct SheetField {
    pub name: String,
    column: usize,
    pub column_type: ColumnType,
    /// Whether this is an extra field for words such as "Total", which rows of totals have in a column of numbers.
    holds_labels: bool,
}

/// Decides the fields of `sheet`. `sheet_mark` is the decimal mark of its coordinates, and `is_total` has an entry for
/// each row.
pub(super) fn infer_fields(
    sheet: &Sheet,
    sheet_mark: DecimalMark,
    is_total: &[bool],
    notes: &mut Vec<String>,
) -> Vec<SheetField> {
    let mut fields = Vec::new();
    let mut label_fields = Vec::new();
    for (column, name) in sheet.field_columns() {
        let column_type = if sheet.is_declared_text.get(column) == Some(&true) {
            ColumnType::Text
        } else {
            infer_type(sheet, column, sheet_mark, is_total, notes)
        };
        let totals = sheet.rows.iter().zip(is_total).filter(|(_, is_total)| **is_total);
        if column_type != ColumnType::Text && totals.filter_map(|(row, _)| row.get(column)).any(is_word) {
            let name = format!("{name} (label)");
            label_fields.push(SheetField { name, column, column_type: ColumnType::Text, holds_labels: true });
        }
        fields.push(SheetField { name, column, column_type, holds_labels: false });
    }
    fields.extend(label_fields);
    fields
}

/// Decides the type of one column. The labels in rows of totals do not count.
fn infer_type(
    sheet: &Sheet,
    column: usize,
    sheet_mark: DecimalMark,
    is_total: &[bool],
    notes: &mut Vec<String>,
) -> ColumnType {
    let rows = sheet.rows.iter().zip(is_total);
    let values = rows.filter_map(|(row, &is_total)| row.get(column).filter(|cell| !(is_total && is_word(cell))));
    let column_type = ColumnType::infer(values.clone(), sheet_mark);
    let (ColumnType::Integer(mark) | ColumnType::Real(mark)) = column_type else { return column_type };
    if sheet.expects_decimal_points() {
        // Among decimal points, `1,2` is a list.
        let is_list = mark == DecimalMark::Comma && sheet_mark == DecimalMark::Point;
        return if is_list { ColumnType::Text } else { column_type };
    }

    let is_coordinate = matches!(sheet.header.geometry, GeometryColumns::Xy { x, y, .. } if column == x || column == y);
    let ambiguous = sheet.column(column).find_map(|cell| Some((cell, DecimalMark::ambiguous_in(cell)?)));
    let Some((example, written_mark)) = ambiguous else { return column_type };
    if is_coordinate || DecimalMark::detect(sheet.column(column)).is_some() {
        return column_type;
    }
    // The column cannot tell whether its mark is a decimal one, so the other columns decide.
    let detected = DecimalMark::detect(sheet.rows.iter().flatten());
    let mark = detected.unwrap_or(written_mark);
    if detected != Some(written_mark) {
        notes.push(ambiguity_note(example, mark));
    }
    ColumnType::infer(values, mark)
}

/// Whether `cell` is text that is neither a number nor a marker for a missing one.
fn is_word(cell: &str) -> bool {
    !is_missing(cell) && DecimalMark::Point.parse_either(cell).is_none()
}

impl SheetField {
    /// Sets this field, which has this `index` in `feature`, from its cell in `row`.
    pub fn set(&self, feature: &mut Feature, index: usize, row: &StringRecord, is_total: bool) -> Result<(), Cause> {
        let cell = row.get(self.column).unwrap_or_default();
        let is_label = is_total && is_word(cell);
        if cell.is_empty() || (self.holds_labels && !is_label) {
            return Ok(());
        }
        match self.column_type {
            ColumnType::Text => feature.set_field_string(index, &cell.replace('\0', ""))?,
            _ if is_label || is_missing(cell) => {}
            ColumnType::Real(mark) => feature.set_field_double(index, mark.parse(cell).unwrap_or(f64::NAN))?,
            ColumnType::Integer(mark) => {
                let integer = cell.parse().unwrap_or_else(|_| mark.parse(cell).unwrap_or_default() as i64);
                feature.set_field_integer64(index, integer)?;
            }
        }
        Ok(())
    }

    /// A note on the first cell that has digits which its number does not keep, such as the zero of `1.50`.
    pub fn lost_digits_note(&self, sheet: &Sheet) -> Option<String> {
        const MAX_DIGITS: usize = 20;
        let ColumnType::Real(mark) = self.column_type else { return None };
        let is_padded = |cell: &str| cell.ends_with('0') && cell.contains(mark.as_char()) && !cell.contains(['e', 'E']);
        let is_too_long = |cell: &str| cell.bytes().filter(u8::is_ascii_digit).count() > MAX_DIGITS;
        let cell = sheet.column(self.column).find(|cell| is_padded(cell) || is_too_long(cell))?;
        Some(format!("holds `{}` as numbers, so {cell} becomes {}", self.name, mark.parse(cell)?))
    }

    /// A note on the first marker for a missing number, such as `n/a`, which becomes null.
    pub fn missing_values_note(&self, sheet: &Sheet) -> Option<String> {
        if self.column_type == ColumnType::Text {
            return None;
        }
        let marker = sheet.column(self.column).find(|cell| !cell.is_empty() && is_missing(cell))?;
        Some(format!("holds `{}` as numbers, with no value where the table has `{marker}`", self.name))
    }
}
