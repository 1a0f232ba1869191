//! Gives the sides of each sliver the same number of points. A *foot* is a point that is put into a segment, opposite a
//! vertex of another border.

use rustc_hash::FxHashMap;

use super::slivers::Sliver;
use super::ties::Tie;

/// The places of the feet, by arc.
#[derive(Default)]
struct Feet(FxHashMap<u32, Vec<f64>>);

impl Feet {
    fn add(&mut self, arc: u32, places: impl Iterator<Item = f64>) {
        self.0.entry(arc).or_default().extend(places.filter(|place| place.fract() != 0.0));
    }

    fn sort(&mut self, arc: u32) {
        let places = self.0.entry(arc).or_default();
        places.sort_by(f64::total_cmp);
        places.dedup();
    }

    fn of(&self, arc: u32) -> &[f64] {
        self.0.get(&arc).map_or(&[], Vec::as_slice)
    }
}

/// `ties`, with one more for each of `places` that lies between two on the follower.
fn with_places(ties: &[Tie], places: &[f64]) -> Vec<Tie> {
    let mut all = vec![ties[0]];
    for &[tie, next] in ties.array_windows() {
        let between = &places[places.partition_point(|&place| place <= tie.follower)..];
        let between = between.iter().take_while(|&&place| place < next.follower);
        all.extend(between.map(|&place| tie.at_follower(next, place)).chain([next]));
    }
    all
}

/// Passes every foot on to all borders that run along its own, so that each is in a tie wherever it is in a sliver.
/// Returns their places in order, or none if there would be more than `most_ties`.
///
/// A border follows only earlier ones. So feet first go to the earliest, and from there to all.
pub(super) fn spread(slivers: &mut [Sliver], most_ties: usize) -> Option<Vec<f64>> {
    let (mut feet, mut count) = (Feet::default(), 0);
    for slivers in slivers.chunk_by_mut(|a, b| a.follower_arc == b.follower_arc).rev() {
        feet.sort(slivers[0].follower_arc);
        for sliver in slivers {
            sliver.ties = with_places(&sliver.ties, feet.of(sliver.follower_arc));
            feet.add(sliver.leader_arc, sliver.ties.iter().map(|tie| tie.leader));
            count += sliver.ties.len();
            if count > most_ties {
                return None;
            }
        }
    }
    feet.0.keys().copied().collect::<Vec<_>>().into_iter().for_each(|arc| feet.sort(arc));
    count = 0;
    for slivers in slivers.chunk_by_mut(|a, b| a.follower_arc == b.follower_arc) {
        for sliver in &mut *slivers {
            let mut swapped: Vec<Tie> = sliver.ties.iter().map(|tie| tie.swapped()).collect();
            swapped.sort_by(|a, b| a.follower.total_cmp(&b.follower));
            sliver.ties = with_places(&swapped, feet.of(sliver.leader_arc)).into_iter().map(Tie::swapped).collect();
            sliver.ties.sort_by(|a, b| a.follower.total_cmp(&b.follower));
            feet.add(sliver.follower_arc, sliver.ties.iter().map(|tie| tie.follower));
            count += sliver.ties.len();
            if count > most_ties {
                return None;
            }
        }
        feet.sort(slivers[0].follower_arc);
    }
    let mut places: Vec<f64> = feet.0.into_values().flatten().collect();
    places.sort_by(f64::total_cmp);
    Some(places)
}
