//! Decides whether a column holds numbers, or codes that only look like numbers.

use std::collections::HashSet;

use gdal::vector::OGRFieldType;

use super::numbers::DecimalMark;

/// Beyond this, an `f64` no longer holds every whole number.
const MAX_EXACT_INTEGER: f64 = (1_u64 << 53) as f64;

/// What people, programs and spreadsheet errors write for an unknown value, in lower case and separated by `|`.
const MISSING_MARKERS: &str = "na|n/a|n.a.|<na>|nan|null|<null>|(null)|\\n|none|nil|missing|unknown|no data|nodata|\
    n.d.|n/d|s/d|k.a.|k. a.|#n/a|#nv|#n/d|#n/b|#н/д|#div/0!|#value!|#ref!|#num!|#name?|#null!|#wert!";

/// Whether `cell` is empty, or says that it has no value: by dashes, dots, a question mark, or one of the usual words.
pub(super) fn is_missing(cell: &str) -> bool {
    const MAX_MARKER_BYTES: usize = 12;
    if cell.len() > MAX_MARKER_BYTES || cell.ends_with(|last: char| last.is_ascii_digit()) {
        return false;
    }
    let lower_case = cell.to_lowercase();
    cell.chars().all(|character| "-‐‒–—―−.…:?".contains(character))
        || MISSING_MARKERS.split('|').any(|marker| marker == lower_case)
}

/// The type of a column, with the decimal mark that its numbers are parsed with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnType {
    Text,
    Integer(DecimalMark),
    Real(DecimalMark),
}

impl ColumnType {
    /// The type that holds all of `cells`, not counting missing values. `sheet_mark` is used if they leave the mark
    /// open.
    pub fn infer<'a>(cells: impl Iterator<Item = &'a str> + Clone, sheet_mark: DecimalMark) -> Self {
        let mut cells = cells.filter(|cell| !is_missing(cell));
        if cells.clone().next().is_none() || cells.clone().any(is_code) {
            return Self::Text;
        }
        if cells.clone().all(|cell| cell.parse::<i64>().is_ok()) {
            return Self::Integer(sheet_mark);
        }
        let mark = DecimalMark::detect(cells.clone()).unwrap_or(sheet_mark);
        let is_number = |cell: &str| {
            // In a table with decimal points, `192.168.100.200` is an address.
            let is_grouped_oddly = mark != sheet_mark && cell.contains(mark.other().as_char());
            let is_too_long = |number: f64| number.abs() > MAX_EXACT_INTEGER && !cell.contains(mark.as_char());
            !is_grouped_oddly && mark.parse(cell).is_some_and(|number| number.is_finite() && !is_too_long(number))
        };
        // In a column that uses minus signs, brackets mean something else, such as an estimate.
        let mixes_signs = ['(', '-'].iter().all(|&sign| cells.clone().any(|cell| cell.starts_with(sign)));
        if !cells.clone().all(is_number) || mixes_signs || has_significant_zeros(cells.clone(), mark) {
            Self::Text
        } else if cells.any(|cell| cell.contains([mark.as_char(), 'e', 'E'])) {
            Self::Real(mark)
        } else {
            Self::Integer(mark)
        }
    }

    pub fn field_type(self) -> OGRFieldType::Type {
        match self {
            Self::Text => OGRFieldType::OFTString,
            Self::Integer(_) => OGRFieldType::OFTInteger64,
            Self::Real(_) => OGRFieldType::OFTReal,
        }
    }
}

/// Whether `cell` is written as no program writes a number: with a leading zero or plus, or like `12E3`.
fn is_code(cell: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    cell.starts_with('+')
        || (cell.starts_with('0') && cell[1..].starts_with(|next: char| next.is_ascii_digit()))
        || cell.split_once(['e', 'E']).is_some_and(|(before, after)| is_digits(before) && is_digits(after))
}

/// Whether two different cells would become the same number, as the section numbers `1.1` and `1.10` would.
fn has_significant_zeros<'a>(mut cells: impl Iterator<Item = &'a str> + Clone, mark: DecimalMark) -> bool {
    let is_padded = |cell: &str| {
        cell.ends_with('0')
            && cell.split_once(mark.as_char()).is_some_and(|(_, fraction)| fraction.len() == 2 && fraction != "00")
    };
    let unpadded: HashSet<&str> =
        cells.clone().filter(|cell| is_padded(cell)).map(|cell| &cell[..cell.len() - 1]).collect();
    !unpadded.is_empty() && cells.any(|cell| unpadded.contains(cell))
}
