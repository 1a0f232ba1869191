//! Gives the two sides of each sliver the same number of points.
//!
//! A *foot* is a point that is inserted into a segment opposite a vertex of another border, like the foot of a
//! perpendicular. Where three or more borders run together, each foot on one of them needs a foot on all the others
//! too.

use rustc_hash::FxHashMap;

use super::slivers::Sliver;
use super::ties::Tie;
use crate::network::Place;

/// The places of the feet on each arc.
#[derive(Default)]
struct Feet(FxHashMap<u32, Vec<Place>>);

impl Feet {
    /// Adds those of `places` that are not vertices already.
    fn add(&mut self, arc: u32, places: impl Iterator<Item = Place>) {
        self.0.entry(arc).or_default().extend(places.filter(|place| place.fract() != 0.0));
    }

    fn sort_arc(&mut self, arc: u32) {
        sort_places(self.0.entry(arc).or_default());
    }

    fn on_arc(&self, arc: u32) -> &[Place] {
        self.0.get(&arc).map_or(&[], Vec::as_slice)
    }
}

fn sort_places(places: &mut Vec<Place>) {
    places.sort_by(f64::total_cmp);
    places.dedup();
}

/// Returns `ties`, with an extra tie for each of the sorted `places` that lies between two of them on the follower.
fn with_ties_at(ties: &[Tie], places: &[Place]) -> Vec<Tie> {
    let mut result = vec![ties[0]];
    for &[tie, next] in ties.array_windows() {
        let later = &places[places.partition_point(|&place| place <= tie.follower)..];
        let between = later.iter().take_while(|&&place| place < next.follower);
        result.extend(between.map(|&place| tie.interpolate(next, place)));
        result.push(next);
    }
    result
}

/// Copies every foot to all the borders that run along its own, and adds the ties for those copies to `slivers`.
///
/// Returns the places of all feet in ascending order, or `None` if the slivers would have more than `max_ties` ties.
pub(super) fn propagate(slivers: &mut [Sliver], max_ties: usize) -> Option<Vec<Place>> {
    let mut feet = Feet::default();

    // An arc follows only arcs with lower indices. So one pass backwards takes every foot to the first leader.
    let mut tie_count = 0;
    for slivers in slivers.chunk_by_mut(|a, b| a.follower_arc == b.follower_arc).rev() {
        feet.sort_arc(slivers[0].follower_arc);
        for sliver in slivers {
            sliver.ties = with_ties_at(&sliver.ties, feet.on_arc(sliver.follower_arc));
            feet.add(sliver.leader_arc, sliver.ties.iter().map(|tie| tie.leader));
            tie_count += sliver.ties.len();
            if tie_count > max_ties {
                return None;
            }
        }
    }
    for places in feet.0.values_mut() {
        sort_places(places);
    }

    // One pass forwards then takes them from there to all followers.
    tie_count = 0;
    for slivers in slivers.chunk_by_mut(|a, b| a.follower_arc == b.follower_arc) {
        for sliver in &mut *slivers {
            let mut swapped: Vec<Tie> = sliver.ties.iter().map(|tie| tie.swapped()).collect();
            swapped.sort_by(|a, b| a.follower.total_cmp(&b.follower));
            sliver.ties =
                with_ties_at(&swapped, feet.on_arc(sliver.leader_arc)).into_iter().map(Tie::swapped).collect();
            sliver.ties.sort_by(|a, b| a.follower.total_cmp(&b.follower));
            feet.add(sliver.follower_arc, sliver.ties.iter().map(|tie| tie.follower));
            tie_count += sliver.ties.len();
            if tie_count > max_ties {
                return None;
            }
        }
        feet.sort_arc(slivers[0].follower_arc);
    }

    let mut places: Vec<Place> = feet.0.into_values().flatten().collect();
    places.sort_by(f64::total_cmp);
    Some(places)
}
