//! The cells of one table, and how to read coordinates from them.

use csv::StringRecord;
use drape_data::Crs;
use glam::DVec2;

use super::header::{GeometryColumns, Header};
use super::numbers::{DecimalMark, ambiguity_note, parse_angle};
use crate::names::UniqueNames;

/// The cells of a CSV, or of one sheet of a workbook, as text.
pub(crate) struct Sheet {
    pub name: String,
    pub header: Header,
    /// The data rows below the header.
    pub rows: Vec<StringRecord>,
    /// `None` in a workbook.
    pub delimiter: Option<u8>,
    /// For each column, whether a `.csvt` file declares it to be text.
    pub is_declared_text: Vec<bool>,
    /// The CRS from a `.prj` file.
    pub declared_crs: Option<Crs>,
}

/// Whether any cell of `row` is not empty.
pub(super) fn has_content(row: &StringRecord) -> bool {
    row.iter().any(|cell| !cell.is_empty())
}

/// Whether `position` could be a longitude and a latitude. One that is not finite does not speak against that.
pub(super) fn could_be_lon_lat(position: DVec2) -> bool {
    !position.is_finite() || (position.x.abs() <= 360.0 && position.y.abs() <= 90.0)
}

impl Sheet {
    /// The cells of one column.
    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.get(index))
    }

    /// The index and the field name of each column that becomes a field: all but the WKT and unnamed empty columns.
    pub fn field_columns(&self) -> Vec<(usize, String)> {
        let mut columns = Vec::new();
        let mut names = UniqueNames::default();
        for (column, name) in self.header.names.iter().enumerate() {
            let is_wkt = matches!(self.header.geometry, GeometryColumns::Wkt(wkt) if wkt == column);
            if is_wkt || (name.is_empty() && self.column(column).all(str::is_empty)) {
                continue;
            }
            let name = if name.is_empty() { format!("field_{}", column + 1) } else { name.replace('\0', "") };
            columns.push((column, names.take(&name)));
        }
        columns
    }

    /// Whether the kind of file normally has decimal points: a workbook, or a CSV that is separated by commas.
    pub(super) fn expects_decimal_points(&self) -> bool {
        matches!(self.delimiter, Some(b',') | None)
    }

    /// Decides the decimal mark of the coordinates. It also holds for any column whose own cells leave the mark open.
    /// A guess gets a note.
    pub fn decimal_mark(&self, notes: &mut Vec<String>) -> DecimalMark {
        let detect_in_all_cells = || DecimalMark::detect(self.rows.iter().flatten());
        let usual = if self.delimiter == Some(b';') { DecimalMark::Comma } else { DecimalMark::Point };
        let GeometryColumns::Xy { x, y, is_lon_lat } = self.header.geometry else {
            return if self.expects_decimal_points() { usual } else { detect_in_all_cells().unwrap_or(usual) };
        };
        let coordinates = self.column(x).chain(self.column(y));
        if let Some(detected) = DecimalMark::detect(coordinates.clone()) {
            return detected;
        }
        let ambiguous = coordinates.clone().find_map(|cell| Some((cell, DecimalMark::ambiguous_in(cell)?)));
        let Some((example, mark)) = ambiguous else {
            // The coordinates are whole numbers, so only the other columns care.
            return if self.delimiter == Some(b',') { usual } else { detect_in_all_cells().unwrap_or(usual) };
        };
        if is_lon_lat || (mark == DecimalMark::Point && self.expects_decimal_points()) {
            return mark;
        }
        let are_all_whole = coordinates.clone().all(|cell| mark.parse(cell).is_none_or(|number| number.fract() == 0.0));
        let could_be_degrees = self.positions(mark).all(could_be_lon_lat);
        let groups_thousands = are_all_whole || (mark != usual && !could_be_degrees);
        let decided = detect_in_all_cells().unwrap_or(if groups_thousands { mark.other() } else { mark });
        notes.push(ambiguity_note(example, decided));
        decided
    }

    /// Parses one cell of the X or the Y column.
    pub(super) fn parse_coordinate(&self, cell: &str, mark: DecimalMark) -> Option<f64> {
        if !self.header.geometry.is_lon_lat() {
            return mark.parse_either(cell);
        }
        let degrees = mark.parse_either(cell).or_else(|| parse_angle(cell))?;
        if degrees.abs() > 360.0 {
            // No longitude or latitude has thousands, whatever the other cells suggest.
            return DecimalMark::ambiguous_in(cell).unwrap_or(mark).parse_either(cell);
        }
        Some(degrees)
    }

    /// The X and Y of `row`, if the table has columns for them and both cells are numbers.
    pub fn position(&self, row: &StringRecord, mark: DecimalMark) -> Option<DVec2> {
        let GeometryColumns::Xy { x, y, .. } = self.header.geometry else { return None };
        Some(DVec2::new(self.parse_coordinate(row.get(x)?, mark)?, self.parse_coordinate(row.get(y)?, mark)?))
    }

    /// The positions of all rows that have one.
    pub(super) fn positions(&self, mark: DecimalMark) -> impl Iterator<Item = DVec2> {
        self.rows.iter().filter_map(move |row| self.position(row, mark))
    }

    /// Formats a coordinate to replace `old_cell`, so that it parses back as `number`. `sheet_mark` is the result of
    /// [`Sheet::decimal_mark`].
    pub fn format_coordinate(&self, number: f64, old_cell: &str, sheet_mark: DecimalMark) -> String {
        let mark = DecimalMark::detect([old_cell].into_iter()).unwrap_or(sheet_mark);
        let mut text = number.to_string().replace('.', &mark.as_char().to_string());
        let is_never_in_doubt =
            self.header.geometry.is_lon_lat() || (mark == DecimalMark::Point && self.expects_decimal_points());
        if !is_never_in_doubt && DecimalMark::ambiguous_in(&text).is_some() {
            // Exactly three decimals could be taken for thousands.
            text.push('0');
        }
        text
    }
}
