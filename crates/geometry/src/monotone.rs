//! Splits arcs into monotone pieces, which cannot cross themselves however they are simplified.

use glam::DVec2;

use crate::network::Network;
use crate::shortcut::{Stretch, farthest};

/// All monotone pieces, in the order of their points. None has more than `most_points` points.
/// The strands of a bundle are cut where their leader is.
pub fn monotone_pieces(network: &Network, most_points: usize) -> Vec<Stretch> {
    let mut pieces = Vec::new();
    for mut rest in network.leading_spans() {
        while rest.first < rest.last {
            let chain = rest.positions(network);
            let mut segments = monotone_segments(&chain[..chain.len().min(most_points.saturating_add(1))]);
            if segments >= most_points {
                segments = farthest(&chain[..=segments], segments / 2..segments, DVec2::ONE).0;
            }
            let [piece, after] = rest.split_at(rest.first + segments as u32);
            pieces.extend(network.bundles.together(piece));
            rest = after;
        }
    }
    pieces.sort_by_key(|piece| piece.first);
    pieces
}

/// How many leading segments have directions that span less than half a turn.
fn monotone_segments(chain: &[DVec2]) -> usize {
    let mut directions = chain.windows(2).map(|edge| edge[1] - edge[0]);
    let Some(mut rightmost) = directions.next() else { return 0 };
    let mut leftmost = rightmost;
    let fitting = directions.take_while(|&direction| {
        let (past_right, short_of_left) = (rightmost.perp_dot(direction), direction.perp_dot(leftmost));
        if past_right > 0.0 && short_of_left < 0.0 {
            leftmost = direction;
        } else if past_right < 0.0 && short_of_left > 0.0 {
            rightmost = direction;
        } else {
            let is_between = past_right >= 0.0 && short_of_left >= 0.0;
            return is_between && (past_right + short_of_left > 0.0 || direction.dot(leftmost) > 0.0);
        }
        true
    });
    1 + fitting.count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_ends_where_directions_span_half_a_turn() {
        let count = |chain: &[(f64, f64)]| monotone_segments(&chain.iter().map(|&p| p.into()).collect::<Vec<_>>());
        assert_eq!(count(&[(0., 0.), (1., 9.), (2., -9.), (3., 9.), (4., 9.)]), 4);
        assert_eq!(count(&[(0., 0.), (1., 0.), (1., 1.), (0., 1.)]), 2);
        assert_eq!(count(&[(0., 0.), (1., 0.), (1., -1.), (0., -1.)]), 2);
        assert_eq!(count(&[(0., 0.), (1., 0.), (2., 0.), (1., 0.)]), 2);
    }
}
