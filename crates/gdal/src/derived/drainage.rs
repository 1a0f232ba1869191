//! Works out where water flows over a grid of heights, for drawing streams and for eroding the island.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use drape_data::{Column, Features, Grid};
use drape_geometry::paths::{PathKind, Paths};
use glam::{DVec2, IVec2};

use super::smoothing::{relax, spline, with_fixed_ends};
use super::surface::Surface;

const NEIGHBOURS: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];

/// The receiver of a cell that the flood has not reached yet.
const UNREACHED: u32 = u32::MAX;

/// A forest in which each cell drains into one neighbour. Its roots are *outlets*: the cells on the grid's edge, and those
/// at or below sea level. Cells are identified by their index in the grid's values.
pub(super) struct Drainage {
    size: IVec2,
    /// The cells on land and along the shore, each after the one that it drains into.
    upstream_order: Vec<u32>,
    /// The cell that each cell drains into. An outlet drains into itself.
    receivers: Vec<u32>,
    /// The number of cells that drain through each cell, including itself.
    catchments: Vec<f32>,
}

impl Drainage {
    /// Floods the grid from its outlets upwards (a priority flood), so that water finds a way out of every hollow.
    pub fn new(heights: &Grid<f32>) -> Self {
        let count = heights.values.len();
        let mut drainage = Self {
            size: heights.size.as_ivec2(),
            upstream_order: Vec::with_capacity(count),
            receivers: vec![UNREACHED; count],
            catchments: vec![1.0; count],
        };
        drainage.flood(heights);
        for &cell in drainage.upstream_order.iter().rev() {
            let receiver = drainage.receivers[cell as usize];
            if receiver != cell {
                drainage.catchments[receiver as usize] += drainage.catchments[cell as usize];
            }
        }
        drainage
    }

    /// Fills in `receivers` and `upstream_order`.
    fn flood(&mut self, heights: &Grid<f32>) {
        let height_m = |cell: u32| heights.values[cell as usize];
        // The bits of floats that are not negative sort as the floats do.
        let entry = |cell: u32| Reverse((height_m(cell).max(0.0).to_bits(), cell));
        let mut frontier = BinaryHeap::new();
        for cell in 0..heights.values.len() as u32 {
            if height_m(cell) <= 0.0 || heights.is_on_edge(cell) {
                self.receivers[cell as usize] = cell;
                if self.neighbours(cell).any(|(neighbour, _)| height_m(neighbour) > 0.0) {
                    frontier.push(entry(cell));
                }
            }
        }

        let mut is_flooded = vec![false; heights.values.len()];
        while let Some(Reverse((_, cell))) = frontier.pop() {
            self.upstream_order.push(cell);
            is_flooded[cell as usize] = true;
            let is_outlet = self.is_outlet(cell);
            let mut steepest = 0.0;
            for (neighbour, step) in self.neighbours(cell) {
                if self.receivers[neighbour as usize] == UNREACHED {
                    self.receivers[neighbour as usize] = cell;
                    frontier.push(entry(neighbour));
                } else if is_flooded[neighbour as usize] && !is_outlet {
                    // The cell that reached this one is the way out of a hollow. Anywhere else, the steepest way down is better.
                    let drop_m = height_m(cell) - height_m(neighbour).max(0.0);
                    let slope = drop_m / step.as_vec2().length() * jitter(cell, neighbour);
                    if slope > steepest {
                        steepest = slope;
                        self.receivers[cell as usize] = neighbour;
                    }
                }
            }
        }
    }

    /// The column and row of a cell.
    fn coordinates(&self, cell: u32) -> IVec2 {
        IVec2::new(cell as i32 % self.size.x, cell as i32 / self.size.x)
    }

    /// The up to eight neighbours of a cell, each with the step that leads to it.
    fn neighbours(&self, cell: u32) -> impl Iterator<Item = (u32, IVec2)> + use<> {
        let size = self.size;
        let origin = self.coordinates(cell);
        NEIGHBOURS.into_iter().map(IVec2::from).filter_map(move |step| {
            let neighbour = origin + step;
            let is_inside = neighbour.cmpge(IVec2::ZERO).all() && neighbour.cmplt(size).all();
            is_inside.then(|| ((neighbour.y * size.x + neighbour.x) as u32, step))
        })
    }

    fn is_outlet(&self, cell: u32) -> bool {
        self.receivers[cell as usize] == cell
    }

    /// Lowers each cell towards its receiver by one implicit step of the stream power law: the more water it carries, the
    /// further it goes. `strength` gives the rate of erosion at a column and row.
    pub fn erode(&self, heights: &mut Grid<f32>, strength: impl Fn(IVec2) -> f32) {
        /// Land is never eroded below this, so the coast stays where it is.
        const BASE_LEVEL_M: f32 = 0.5;
        for &cell in &self.upstream_order {
            let height_m = heights.values[cell as usize];
            let receiver_m = heights.values[self.receivers[cell as usize] as usize].max(BASE_LEVEL_M);
            let power = strength(self.coordinates(cell)) * self.catchments[cell as usize].sqrt();
            heights.values[cell as usize] = height_m.min((height_m + power * receiver_m) / (1.0 + power));
        }
    }

    /// A styled layer of the streams that drain at least `min_km2`. Each line runs from a source or a junction to the next
    /// junction, and is wider the more it drains.
    ///
    /// No stream runs through a cell for which `is_excluded` is true. The lines are smoothed to about `vertex_count`
    /// vertices in all, if that is more than tracing gives.
    pub fn streams(
        &self,
        surface: &Surface,
        min_km2: f32,
        vertex_count: usize,
        is_excluded: impl Fn(IVec2) -> bool,
    ) -> Features {
        let catchment_km2 = |cell: u32| self.catchments[cell as usize] * (surface.cell_m() / 1000.0).powi(2);
        let is_stream =
            |cell: u32| catchment_km2(cell) >= min_km2 && !self.is_outlet(cell) && !is_excluded(self.coordinates(cell));
        let stream_cells: Vec<u32> = self.upstream_order.iter().copied().filter(|&cell| is_stream(cell)).collect();
        let mut inflow_counts = vec![0_u8; self.receivers.len()];
        for &cell in &stream_cells {
            inflow_counts[self.receivers[cell as usize] as usize] += 1;
        }
        let is_mid_stream = |cell: u32| inflow_counts[cell as usize] == 1;

        let density = vertex_count as f64 / stream_cells.len() as f64;
        let mut paths = Paths::default();
        let mut catchments_km2 = Vec::new();
        for &head in stream_cells.iter().filter(|&&cell| !is_mid_stream(cell)) {
            // The line ends at the first cell that is not its own, so that it meets the next line or the shore.
            let mut last_own_cell = head;
            let mut cell = self.receivers[head as usize];
            let mut centres: Vec<DVec2> = [head, cell].map(|cell| self.coordinates(cell).as_dvec2()).into();
            while is_mid_stream(cell) && is_stream(cell) {
                last_own_cell = cell;
                cell = self.receivers[cell as usize];
                centres.push(self.coordinates(cell).as_dvec2());
            }
            let mut knots = with_fixed_ends(&centres);
            relax(&mut knots, 4);
            let curve = spline(&knots, density).map(|vertex| surface.frame_from_cell.transform_point2(vertex));
            paths.push(PathKind::Line, catchments_km2.len() as u32, curve);
            catchments_km2.push(f64::from(catchment_km2(last_own_cell)));
        }

        // Widths are rounded to a fifth of a pixel, so that there are few distinct symbols.
        let width_px = |km2: &f64| (((km2 / f64::from(min_km2)).powf(0.2) * 4.0).round() / 5.0).min(2.6);
        let columns = vec![
            Column::new("catchment_km2", catchments_km2.iter().map(|km2| (km2 * 10.0).round() / 10.0)),
            Column::new("stroke", catchments_km2.iter().map(|_| "#2f78b7")),
            Column::new("stroke-width", catchments_km2.iter().map(width_px)),
        ];
        Features {
            name: "streams (derived)".into(),
            paths,
            count: catchments_km2.len(),
            columns,
            ..Features::default()
        }
    }
}

/// A pseudo-random factor from 0.7 to 1.3 for the slope between two cells. Without it, streams on an even slope would run
/// in eight straight directions.
fn jitter(cell: u32, neighbour: u32) -> f32 {
    let hash = (neighbour ^ cell.rotate_left(13)).wrapping_mul(0x9E37_79B9);
    0.7 + (hash >> 24) as f32 / 425.0
}
