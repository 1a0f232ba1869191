//! Splits arcs into monotone *pieces*.
//!
//! A chain is monotone if it always advances in some one direction. Such a chain cannot cross itself, however it is
//! simplified.

use glam::DVec2;

use crate::network::Network;
use crate::plane::farthest_from_chord;
use crate::shortcut::Stretch;

/// Splits all arcs into monotone pieces of at most `max_points` points, and returns them in the order of their points.
///
/// The strands of a bundle are all cut where their leader is cut.
pub fn monotone_pieces(network: &Network, max_points: usize) -> Vec<Stretch> {
    let mut pieces = Vec::new();
    for mut rest in network.leading_spans() {
        while rest.first < rest.last {
            let chain = rest.positions(network);
            let mut segments = monotone_prefix(&chain[..chain.len().min(max_points.saturating_add(1))]);
            if segments >= max_points {
                // The ends of a piece always stay, so cut at a corner that is worth keeping.
                (segments, _) = farthest_from_chord(&chain[..=segments], segments / 2..segments, DVec2::ONE);
            }
            let [piece, after] = rest.split_at(rest.first + segments as u32);
            pieces.extend(network.bundles.together(piece));
            rest = after;
        }
    }
    pieces.sort_by_key(|piece| piece.first);
    pieces
}

/// The number of segments at the start of `chain` whose directions span less than half a turn.
fn monotone_prefix(chain: &[DVec2]) -> usize {
    let mut directions = chain.windows(2).map(|edge| edge[1] - edge[0]);
    let Some(first) = directions.next() else { return 0 };
    // The directions so far lie in the wedge that turns anticlockwise from `rightmost` to `leftmost`.
    let mut rightmost = first;
    let mut leftmost = first;
    let mut segments = 1;
    for direction in directions {
        let turn_from_right = rightmost.perp_dot(direction);
        let turn_to_left = direction.perp_dot(leftmost);
        if turn_from_right > 0.0 && turn_to_left < 0.0 {
            leftmost = direction;
        } else if turn_from_right < 0.0 && turn_to_left > 0.0 {
            rightmost = direction;
        } else {
            let is_in_wedge = turn_from_right >= 0.0 && turn_to_left >= 0.0;
            // If the wedge has no width yet, a direction that points straight back passes that test too.
            let is_forwards = turn_from_right + turn_to_left > 0.0 || direction.dot(leftmost) > 0.0;
            if !(is_in_wedge && is_forwards) {
                break;
            }
        }
        segments += 1;
    }
    segments
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefix_of(chain: &[(f64, f64)]) -> usize {
        monotone_prefix(&chain.iter().copied().map(DVec2::from).collect::<Vec<_>>())
    }

    #[test]
    fn a_piece_ends_where_directions_span_half_a_turn() {
        assert_eq!(prefix_of(&[(0., 0.), (1., 9.), (2., -9.), (3., 9.), (4., 9.)]), 4);
        assert_eq!(prefix_of(&[(0., 0.), (1., 0.), (1., 1.), (0., 1.)]), 2);
        assert_eq!(prefix_of(&[(0., 0.), (1., 0.), (1., -1.), (0., -1.)]), 2);
        assert_eq!(prefix_of(&[(0., 0.), (1., 0.), (2., 0.), (1., 0.)]), 2);
    }
}
