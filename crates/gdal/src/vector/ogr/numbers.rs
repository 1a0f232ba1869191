//! Numbers that must survive a file unchanged.

/// An M value below this means "no data". The rule is the Shapefile's, and GDAL passes such values on.
pub(crate) const MIN_MEASURE: f64 = -1e38;

/// Formats `number` with the fewest digits that parse back to the same value.
pub(crate) fn format_exact(number: f64) -> String {
    let is_of_usual_size = number == 0.0 || (1e-7..1e17).contains(&number.abs());
    if is_of_usual_size { number.to_string() } else { format!("{number:e}") }
}

/// Whether an `f64` can represent `integer` and both its neighbours exactly.
pub(crate) fn fits_f64(integer: i64) -> bool {
    integer.unsigned_abs() < 1 << f64::MANTISSA_DIGITS
}
