//! Helpers for chains of vertices in a CRS whose X repeats round the globe.

use drape_data::Crs;
use drape_geometry::antimeridian::Wrap;
use drape_geometry::paths::{Path, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;

/// How X repeats in `crs`, if `bounds` are so wide that their contents may cross the antimeridian.
pub(crate) fn wrap_within(crs: Option<&Crs>, bounds: Bounds) -> Option<Wrap> {
    crs.and_then(Wrap::for_metric).filter(|wrap| bounds.size().x > wrap.period / 2.0)
}

/// The vertices of `path`, with X continuing past the antimeridian instead of jumping.
pub(super) fn unwrapped(map: &Paths, path: &Path, wrap: Option<Wrap>) -> Vec<DVec2> {
    let mut chain = map.coords_of(path).to_vec();
    if let Some(wrap) = wrap {
        wrap.unwrap(&mut chain, path.is_ring());
    }
    chain
}

/// Adds vertices to `chain` until no edge is longer than `max_length` along either axis, so that it can bend when it is
/// projected. An edge gets the same vertices in either direction, so a shared border stays shared.
pub(crate) fn densified(chain: &[DVec2], max_length: f64) -> impl Iterator<Item = DVec2> {
    const MAX_PIECES: f64 = 4096.0;
    let later_vertices = chain.array_windows().flat_map(move |&[start, end]| {
        let pieces = ((end - start).abs().max_element() / max_length).ceil().clamp(1.0, MAX_PIECES) as u32;
        let interpolate = move |index: u32| {
            if start.to_array() < end.to_array() {
                start + (end - start) * (f64::from(index) / f64::from(pieces))
            } else {
                end + (start - end) * (f64::from(pieces - index) / f64::from(pieces))
            }
        };
        (1..pieces).map(interpolate).chain([end])
    });
    chain.first().copied().into_iter().chain(later_vertices)
}
