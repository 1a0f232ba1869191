//! Builds SQL statements, and reads their results as text.

use gdal::Dataset;
use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;

use crate::error::Cause;
use crate::vector::ogr::{Field, Row};

/// The table in which QGIS keeps the styles of a database's layers.
pub(crate) const STYLES_TABLE: &str = "layer_styles";

/// Quotes the name of a table, a column or another object.
pub(crate) fn quote_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Quotes `text` as a string literal.
pub(crate) fn quote_text(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// The SQL condition that `column` holds `name`. Like SQLite's names, it ignores case.
pub(crate) fn name_equals(column: &str, name: &str) -> String {
    format!("lower({column}) = lower({})", quote_text(name))
}

/// Runs `statement`, and returns the first column of its result.
pub(crate) fn query(dataset: &Dataset, statement: &str) -> Result<Vec<String>, Cause> {
    Ok(query_rows(dataset, statement)?.into_iter().filter_map(|row| row.into_iter().next()).collect())
}

/// Runs `statement`, and returns the rows of its result.
///
/// GDAL takes an integer key for the id of the row, and leaves it out. Select `key || ''` to get it as a column.
pub(super) fn query_rows(dataset: &Dataset, statement: &str) -> Result<Vec<Vec<String>>, Cause> {
    let Some(mut result) = dataset.execute_sql(statement, None, Dialect::DEFAULT)? else { return Ok(Vec::new()) };
    let fields = Field::all_of(&*result);
    Ok(result.features().map(Row::from).map(|row| fields.iter().map(|field| row.text(field)).collect()).collect())
}
