//! Chains on a map whose x repeats round the globe.

use drape_data::Crs;
pub(crate) use drape_geometry::antimeridian::Wrap;
use drape_geometry::paths::{Path, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;

/// How `crs` repeats, if `bounds` are so wide that what they hold may cross the antimeridian.
pub(crate) fn wrap_within(crs: Option<&Crs>, bounds: Bounds) -> Option<Wrap> {
    crs.and_then(Wrap::for_metric).filter(|wrap| bounds.size().x > wrap.period / 2.0)
}

/// The vertices of a path, with no jumps.
pub(crate) fn unwrapped(map: &Paths, path: &Path, wrap: Option<Wrap>) -> Vec<DVec2> {
    let mut chain = map.coords_of(path).to_vec();
    wrap.inspect(|wrap| _ = wrap.unwrap(&mut chain, path.is_ring()));
    chain
}

/// `chain` with no edge longer than `step`, so that it can bend when projected. An edge gets the same vertices
/// whichever way it runs.
pub(crate) fn densified(chain: &[DVec2], step: f64) -> impl Iterator<Item = DVec2> {
    const MOST_PIECES: f64 = 4096.0;
    let edges = chain.windows(2).flat_map(move |edge| {
        let (a, b) = (edge[0], edge[1]);
        let pieces = ((b - a).abs().max_element() / step).ceil().clamp(1.0, MOST_PIECES) as u32;
        let between = move |index: u32| match a.to_array() < b.to_array() {
            true => a + (b - a) * (f64::from(index) / f64::from(pieces)),
            false => b + (a - b) * (f64::from(pieces - index) / f64::from(pieces)),
        };
        (1..pieces).map(between).chain([b])
    });
    chain.first().copied().into_iter().chain(edges)
}
