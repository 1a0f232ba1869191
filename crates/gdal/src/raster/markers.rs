//! The values that mark a void, and the limits of real heights.

/// Values that mean a void in any raster, even if the file does not declare them as its no-data value.
pub(super) const VOID_MARKERS: [f32; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];

/// No surface in the solar system is further than this from its datum.
pub(super) const MAX_HEIGHT_M: f32 = 30_000.0;

/// The height of Mount Everest.
pub(super) const HIGHEST_PEAK_M: f32 = 8850.0;

/// Heights are clamped to plus or minus this while markers are still in place, so that sums of markers such as −3.4e38
/// stay finite.
pub(super) const MAX_MARKER_M: f32 = 200_000.0;

/// Whether `value` is one of the [`VOID_MARKERS`], or too large to be a height in metres.
pub(crate) fn is_void_marker(value: f32) -> bool {
    value.abs() >= MAX_HEIGHT_M || VOID_MARKERS.contains(&value)
}
