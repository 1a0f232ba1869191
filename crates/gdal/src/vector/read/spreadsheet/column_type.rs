//! Whether a column holds numbers, or codes that only look like them.

use std::collections::HashSet;

use gdal::vector::OGRFieldType;

use crate::vector::read::spreadsheet::numbers::Decimal;

/// Beyond this, a `f64` no longer holds every whole number.
const MOST_EXACT: f64 = (1_u64 << 53) as f64;

/// What people, programs and the errors of spreadsheets give for a value that is not known, set apart by `|`.
const MISSING: &str = "na|n/a|n.a.|<na>|nan|null|<null>|(null)|\\n|none|nil|missing|unknown|no data|nodata|n.d.|n/d|\
    s/d|k.a.|k. a.|#n/a|#nv|#n/d|#n/b|#н/д|#div/0!|#value!|#ref!|#num!|#name?|#null!|#wert!";

/// Whether a cell is empty, or says that it has no value: by dashes, dots, a question mark, or one of the usual words.
pub(crate) fn is_missing(cell: &str) -> bool {
    const MAX_BYTES: usize = 12;
    if cell.len() > MAX_BYTES || cell.ends_with(|last: char| last.is_ascii_digit()) {
        return false;
    }
    let lower = cell.to_lowercase();
    cell.chars().all(|letter| "-‐‒–—―−.…:?".contains(letter)) || MISSING.split('|').any(|mark| mark == lower)
}

/// How a column is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ColumnType {
    Text,
    Integer(Decimal),
    Real(Decimal),
}

impl ColumnType {
    /// `usual` is the decimal mark of the table as a whole. Marks of missing values do not count.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone, usual: Decimal) -> Self {
        let mut cells = cells.filter(|cell| !is_missing(cell));
        if cells.clone().next().is_none() || cells.clone().any(is_code) {
            return Self::Text;
        }
        if cells.clone().all(|cell| cell.parse::<i64>().is_ok()) {
            return Self::Integer(usual);
        }
        let decimal = Decimal::shown_by(cells.clone()).unwrap_or(usual);
        let is_number = |cell: &str| {
            // In a table with decimal points, `192.168.100.200` is an address.
            let is_grouped_oddly = decimal != usual && cell.contains(decimal.other().mark());
            let is_too_long = |number: f64| number.abs() > MOST_EXACT && !cell.contains(decimal.mark());
            !is_grouped_oddly && decimal.read(cell).is_some_and(|number| number.is_finite() && !is_too_long(number))
        };
        // Beside a minus sign, brackets mean something else, such as an estimate.
        let mixes_signs = ['(', '-'].iter().all(|&sign| cells.clone().any(|cell| cell.starts_with(sign)));
        if !cells.clone().all(is_number) || mixes_signs || has_twins(cells.clone(), decimal) {
            Self::Text
        } else if cells.any(|cell| cell.contains([decimal.mark(), 'e', 'E'])) {
            Self::Real(decimal)
        } else {
            Self::Integer(decimal)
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

/// No program writes a number with a leading zero or plus, or like `12E3`.
fn is_code(cell: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    cell.starts_with('+')
        || (cell.starts_with('0') && cell[1..].starts_with(|next: char| next.is_ascii_digit()))
        || cell.split_once(['e', 'E']).is_some_and(|(before, after)| is_digits(before) && is_digits(after))
}

/// Whether two cells such as the sections `1.1` and `1.10` would become one number.
fn has_twins<'a>(cells: impl Iterator<Item = &'a str> + Clone, decimal: Decimal) -> bool {
    let is_padded = |cell: &str| {
        cell.ends_with('0')
            && cell.split_once(decimal.mark()).is_some_and(|(_, fraction)| fraction.len() == 2 && fraction != "00")
    };
    let padded: HashSet<&str> =
        cells.clone().filter(|cell| is_padded(cell)).map(|cell| &cell[..cell.len() - 1]).collect();
    !padded.is_empty() && cells.into_iter().any(|cell| padded.contains(cell))
}
