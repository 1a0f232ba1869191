//! The result of simplifying flat arrays: which vertices remain.

use glam::DVec2;

use super::verification::{MAX_ATTEMPTS, Verification};
use crate::ground::GroundScale;
use crate::network::Kept;
use crate::paths::Paths;
use crate::plane::position_key;
use crate::rounding::round_on_globe;

/// The vertices of a map that remain after [`select_vertices`](super::select_vertices).
pub struct Selection {
    /// The vertices that remain of each path, in the order of [`Paths::paths`].
    pub kept: Vec<Vec<Kept>>,
    /// The number of vertices that remain, as a file counts them.
    pub vertices: usize,
    /// The vertex count that was asked for, if the topology or the tolerance kept it out of reach.
    pub missed_target: Option<usize>,
    /// The largest distance in metres from an original vertex to the result.
    pub deviation_m: f64,
    /// The number of slivers whose borders were simplified in step. The ends of each had to stay.
    pub slivers: usize,
    /// The features near which a gap or an overlap may have grown.
    pub(super) suspects: Vec<u32>,
}

impl Selection {
    /// The positions that remain of the path of `map` that has the index `path`.
    pub(super) fn positions(&self, map: &Paths, path: usize) -> Vec<DVec2> {
        let coords = map.coords_of(&map.paths[path]);
        self.kept[path].iter().map(|vertex| vertex.position(coords)).collect()
    }

    /// Rounds `simplified`, which must be what this selection leaves of `original`, so that the result still passes the
    /// [checker](crate::check). The `control` points stay on their side of every line.
    ///
    /// Returns the number of vertices that need more than `decimals` for that.
    pub fn round(
        &self,
        original: &Paths,
        simplified: &mut Paths,
        control: &[DVec2],
        decimals: i32,
        scale: &GroundScale,
    ) -> usize {
        let unrounded = simplified.clone();
        let mut verification = Verification::new(original, &unrounded, scale);
        let mut finer_count = round_on_globe(simplified, control, decimals, scale);
        let mut held_positions = Vec::new();
        for _ in 1..MAX_ATTEMPTS {
            let positions_of = |path: usize| simplified.coords_of(&simplified.paths[path]).to_vec();
            let to_hold = verification.more_to_keep(&self.suspects, positions_of);
            if to_hold.is_empty() {
                break;
            }
            held_positions.extend(to_hold.into_iter().map(|coord| unrounded.coords[coord as usize]));
            held_positions.sort_unstable_by_key(|&position| position_key(position));
            held_positions.dedup();
            // Rounding never moves a vertex that coincides with a control point.
            let control = [control, &held_positions].concat();
            simplified.clone_from(&unrounded);
            finer_count = held_positions.len() + round_on_globe(simplified, &control, decimals, scale);
        }
        finer_count
    }
}
