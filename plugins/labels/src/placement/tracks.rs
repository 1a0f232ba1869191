//! Lines on the ground, for labels to follow.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_render::{Box3, Heights};
use rustc_hash::FxHashMap;

/// A track has a height at least every so much of the ground's span.
const LONGEST_SHARE: f64 = 1.0 / 1000.0;

/// Joins the lines that meet end to end.
pub fn joined(lines: Vec<&[DVec2]>) -> Vec<Vec<DVec2>> {
    let key = |at: Option<&DVec2>| at.map(|at| at.to_array().map(f64::to_bits));
    let mut ending_at = FxHashMap::<_, Vec<usize>>::default();
    for (index, line) in lines.iter().enumerate() {
        [line.first(), line.last()].into_iter().for_each(|end| ending_at.entry(key(end)).or_default().push(index));
    }
    let mut left: Vec<Option<&[DVec2]>> = lines.into_iter().map(Some).collect();
    let mut chains = Vec::new();
    for first in 0..left.len() {
        let Some(mut chain) = left[first].take().map(<[DVec2]>::to_vec) else { continue };
        for _each_end in 0..2 {
            while let Some(index) = ending_at.get_mut(&key(chain.last())).and_then(Vec::pop) {
                match left[index].take() {
                    Some(next) if next.first() == chain.last() => chain.extend(next.iter().skip(1)),
                    Some(next) => chain.extend(next.iter().rev().skip(1)),
                    None => {}
                }
            }
            chain.reverse();
        }
        chains.push(chain);
    }
    chains
}

#[derive(Clone)]
pub struct Track {
    points: Vec<DVec3>,
    /// The length on the map before each.
    alongs_m: Vec<f64>,
    pub bounds: Box3,
}

impl Track {
    fn through(points: Vec<DVec3>) -> Self {
        let alongs_m = drape_geometry::plane::cumulative_lengths(points.iter().map(|point| point.xy())).collect();
        let bounds = points.iter().map(|&at| Box3 { min: at, max: at }).fold(Box3::EMPTY, Box3::union);
        Self { points, alongs_m, bounds }
    }

    /// The stretches of `line` that have ground under them.
    pub fn along(line: &[DVec2], ground: &(dyn Heights + 'static)) -> Vec<Self> {
        let (extent, longest_m) = (ground.extent(), ground.span_m() * LONGEST_SHARE);
        let mut stretches: Vec<Vec<DVec3>> = Vec::new();
        for edge in line.windows(2) {
            let Some(shares) = extent.clip(edge[0], edge[1]) else { continue };
            let [start, end] = shares.map(|share| edge[0].lerp(edge[1], share));
            let goes_on = shares[0] == 0.0 && !stretches.is_empty();
            if !goes_on {
                stretches.push(Vec::new());
            }
            let parts = (start.distance(end) / longest_m) as u32 + 1;
            let places = (u32::from(goes_on)..=parts).map(|part| start.lerp(end, f64::from(part) / f64::from(parts)));
            let points = places.filter_map(|at| Some(at.extend(ground.height_m(at)?)));
            if let Some(stretch) = stretches.last_mut() {
                stretch.extend(points);
            }
        }
        stretches.into_iter().filter(|points| points.len() > 1).map(Self::through).collect()
    }

    pub fn length_m(&self) -> f64 {
        self.alongs_m.last().copied().unwrap_or(0.0)
    }

    pub fn at(&self, along_m: f64) -> DVec3 {
        let end = self.alongs_m.partition_point(|&own| own < along_m).clamp(1, self.points.len() - 1);
        let (from_m, to_m) = (self.alongs_m[end - 1], self.alongs_m[end]);
        self.points[end - 1].lerp(self.points[end], ((along_m - from_m) / (to_m - from_m).max(1e-12)).clamp(0.0, 1.0))
    }
}
