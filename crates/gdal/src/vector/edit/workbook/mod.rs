//! Edits the cells of a workbook, which is a zip of XML files in the format of Excel or of OpenDocument.

mod cell_text;
mod formula;
mod ods;
mod ods_sheet;
mod package;
mod write;
mod xlsx;
mod xlsx_sheet;

pub(super) use self::write::write;
