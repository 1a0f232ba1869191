//! Reads tables as spreadsheets save them: workbooks, and CSV with any delimiter and encoding.
//!
//! A file is first read into [`Sheet`]s, whose cells are plain text. Then each sheet becomes a layer: the geometry
//! columns are parsed, every other column gets a type, and rows of totals are kept without a position.

mod column_type;
mod columns;
mod delimited;
mod header;
mod layer;
mod numbers;
mod sheet;
mod totals;
mod workbook;

pub(crate) use self::delimited::{is_table, read_csv, records};
pub(crate) use self::header::{GeometryColumns, NO_GEOMETRY_COLUMNS};
pub(super) use self::layer::{open_csv, open_workbook};
pub(crate) use self::sheet::Sheet;
pub(crate) use self::workbook::read_workbook;
