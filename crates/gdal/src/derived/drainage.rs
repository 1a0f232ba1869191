//! Where water runs: for streams, and for the erosion that shapes the island.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use drape_data::{Column, Features, Grid};
use drape_geometry::paths::{PathKind, Paths};
use glam::{DVec2, IVec2};

use super::Surface;
use super::smoothing::{relax, spline, with_fixed_ends};

const NEIGHBOURS: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];

/// The tree of flow over a grid. Water leaves at the edge and at sea level.
pub(super) struct Drainage {
    width: i32,
    /// Every cell, each after the one that it drains into.
    upstream_order: Vec<u32>,
    /// Where each cell drains. An outlet drains into itself.
    receiver: Vec<u32>,
    /// How many cells drain through each.
    catchment: Vec<f32>,
}

impl Drainage {
    /// Floods the grid from its outlets upwards, so that water finds its way out of every hollow.
    pub fn new(heights: &Grid<f32>) -> Self {
        let (size, count) = (heights.size.as_ivec2(), heights.values.len());
        let mut drainage = Self {
            width: size.x,
            upstream_order: Vec::with_capacity(count),
            receiver: vec![u32::MAX; count],
            catchment: vec![1.0; count],
        };
        let neighbours = |cell: IVec2| {
            NEIGHBOURS
                .into_iter()
                .map(move |step| cell + IVec2::from(step))
                .filter(move |next| next.cmpge(IVec2::ZERO).all() && next.cmplt(size).all())
        };
        let index = |cell: IVec2| (cell.y * size.x + cell.x) as usize;
        let (mut front, mut done) = (BinaryHeap::new(), vec![false; count]);
        for i in 0..count {
            let cell = drainage.cell(i as u32);
            if heights.values[i] <= 0.0 || cell.min_element() == 0 || (size - cell).min_element() == 1 {
                drainage.receiver[i] = i as u32;
                if neighbours(cell).any(|next| heights.values[index(next)] > 0.0) {
                    front.push(Reverse((heights.values[i].max(0.0).to_bits(), i as u32)));
                }
            }
        }
        while let Some(Reverse((_, i))) = front.pop() {
            let (cell, mut steepest) = (drainage.cell(i), 0.0);
            drainage.upstream_order.push(i);
            done[i as usize] = true;
            for (next, step) in neighbours(cell).map(|next| (index(next), next - cell)) {
                // A little jitter keeps streams on even slopes from running in eight straight directions.
                let jitter = 0.7 + ((next as u32 ^ i.rotate_left(13)).wrapping_mul(0x9E37_79B9) >> 24) as f32 / 425.0;
                let fall =
                    (heights.values[i as usize] - heights.values[next].max(0.0)) / step.as_vec2().length() * jitter;
                if drainage.receiver[next] == u32::MAX {
                    drainage.receiver[next] = i;
                    front.push(Reverse((heights.values[next].to_bits(), next as u32)));
                } else if done[next] && fall > steepest && drainage.receiver[i as usize] != i {
                    (drainage.receiver[i as usize], steepest) = (next as u32, fall);
                }
            }
        }
        for &i in drainage.upstream_order.iter().rev().filter(|&&i| drainage.receiver[i as usize] != i) {
            drainage.catchment[drainage.receiver[i as usize] as usize] += drainage.catchment[i as usize];
        }
        drainage
    }

    fn cell(&self, index: u32) -> IVec2 {
        IVec2::new(index as i32 % self.width, index as i32 / self.width)
    }

    /// Lowers each cell towards its receiver, the more the more water it carries.
    pub fn erode(&self, heights: &mut Grid<f32>, strength: impl Fn(IVec2) -> f32) {
        for &i in &self.upstream_order {
            let (own, below) =
                (heights.values[i as usize], heights.values[self.receiver[i as usize] as usize].max(0.5));
            let power = strength(self.cell(i)) * self.catchment[i as usize].sqrt();
            heights.values[i as usize] = own.min((own + power * below) / (1.0 + power));
        }
    }

    /// The streams that drain at least `least_km2`, wider as they grow, from junction to junction.
    pub fn streams(
        &self,
        surface: &Surface,
        least_km2: f32,
        vertices: usize,
        is_dry: impl Fn(IVec2) -> bool,
    ) -> Features {
        let km2 = |i: u32| self.catchment[i as usize] * (surface.cell_m() / 1000.0).powi(2);
        let flows = |i: u32| km2(i) >= least_km2 && self.receiver[i as usize] != i && !is_dry(self.cell(i));
        let mut inflows = vec![0_u8; self.receiver.len()];
        let wet: Vec<u32> = self.upstream_order.iter().copied().filter(|&i| flows(i)).collect();
        wet.iter().for_each(|&i| inflows[self.receiver[i as usize] as usize] += 1);
        let (mut paths, mut areas) = (Paths::default(), Vec::new());
        for &head in wet.iter().filter(|&&i| inflows[i as usize] != 1) {
            let downstream =
                |&i: &u32| (i == head || (inflows[i as usize] == 1 && flows(i))).then(|| self.receiver[i as usize]);
            let cells: Vec<u32> = std::iter::successors(Some(head), downstream).collect();
            let centres: Vec<DVec2> = cells.iter().map(|&i| self.cell(i).as_dvec2()).collect();
            let mut knots = with_fixed_ends(&centres);
            relax(&mut knots, 4);
            let curve = spline(&knots, vertices as f64 / wet.len() as f64);
            paths.push(
                PathKind::Line,
                areas.len() as u32,
                curve.map(|cell| surface.frame_from_cell.transform_point2(cell)),
            );
            areas.push(f64::from(km2(cells[cells.len() - 2])));
        }
        let width = |area: &f64| (((area / f64::from(least_km2)).powf(0.2) * 4.0).round() / 5.0).min(2.6);
        let columns = vec![
            Column::new("catchment_km2", areas.iter().map(|area| (area * 10.0).round() / 10.0)),
            Column::new("stroke", areas.iter().map(|_| "#2f78b7")),
            Column::new("stroke-width", areas.iter().map(width)),
        ];
        Features { name: "streams (derived)".into(), paths, count: areas.len(), columns, ..Features::default() }
    }
}
