//! Presents a grid whose cells are unevenly spaced, or curvilinear, as an even grid.
//!
//! The even grid is about twice as fine as the file's finer cells. It is never stored. Each of its cells is looked up in
//! the file when it is read, so a large file can still be streamed.
//!
//! A *stored index* here is a fractional column or row of the file, with the centres of its cells at whole numbers.

use std::cell::OnceCell;

use drape_data::{Crs, Grid};
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use glam::{DMat2, DVec2, IVec2, UVec2, Vec2};

use super::coordinates::Axis;
use super::placement::{Placement, Window, cells_of};
use crate::crs::Proj;
use crate::error::Cause;

/// The even grid has at most this many cells along a side for each of the file's.
const MAX_REFINEMENT: f64 = 4.0;

/// The even grid may always have this many cells along a side, however few the file has.
const ALWAYS_ALLOWED_SIDE: f64 = 2000.0;

/// Maps the cells of an even grid to the cells of a file.
pub(super) enum Regrid {
    /// The file's columns and rows are straight, but unevenly spaced.
    Axes {
        /// The stored index of each even column, from west to east.
        eastward: Vec<f64>,
        /// The stored index of each even row, from south to north.
        northward: Vec<f64>,
        /// Whether going east changes the file's row rather than its column.
        is_transposed: bool,
    },
    /// Each of the file's cells has a position of its own.
    Mesh {
        /// The result of [`mesh_nodes`], in the cell coordinates of the even grid.
        nodes: Grid<DVec2>,
        /// The stored index of each even cell. It is computed on the first read.
        stored_indices: OnceCell<Grid<Vec2>>,
        /// The size of the even grid.
        size: UVec2,
    },
}

impl Regrid {
    /// Creates the even grid for the coordinates of a file's columns and rows, which are in `crs`.
    pub fn from_axes([columns, rows]: [Axis; 2], crs: Option<Crs>) -> Result<(Self, Placement), Cause> {
        let is_transposed = rows.is_eastward && !columns.is_eastward;
        let [x, y] = if is_transposed { [rows, columns] } else { [columns, rows] };
        // The axes may be in kilometres although the CRS is in metres.
        let crs_unit_m = match &crs {
            Some(crs) if !crs.is_geographic() => crs.spatial_ref()?.linear_units(),
            _ => 1.0,
        };
        let scale = DVec2::from([&x, &y].map(|axis| axis.unit_m.map_or(1.0, |unit_m| unit_m / crs_unit_m)));
        let crs = match crs {
            None if x.is_angular && y.is_angular => Some(Crs::wgs84()?),
            declared => declared,
        };

        let x = EvenAxis::new(x)?;
        let y = EvenAxis::new(y)?;
        let bounds = Bounds { min: DVec2::new(x.start, y.start) * scale, max: DVec2::new(x.end, y.end) * scale };
        let size = UVec2::new(x.stored_indices.len() as u32, y.stored_indices.len() as u32);
        let regrid = Self::Axes { eastward: x.stored_indices, northward: y.stored_indices, is_transposed };
        Ok((regrid, Placement::covering(bounds, size, crs)))
    }

    /// Creates the even grid for the longitude and latitude of each of a file's cells, which are in `geographic`.
    pub fn from_mesh(mut centres: Grid<DVec2>, geographic: Crs) -> Result<(Self, Placement), Cause> {
        const NO_PLACE: &str = "its arrays of longitudes and latitudes give it no place";
        let crs = avoid_seam_and_poles(&mut centres, geographic)?;
        let mut nodes = mesh_nodes(&centres);
        let bounds = finite_bounds(&nodes);
        // Away from the equator, a degree of longitude is shorter than one of latitude.
        let latitude = if crs.is_geographic() { bounds.centre().y } else { 0.0 };
        let axis_scale = DVec2::new(latitude.to_radians().cos().max(0.1), 1.0);
        let spacing = fine_spacing(&centres, axis_scale).ok_or(NO_PLACE)?;
        if bounds.size().min_element() <= 0.0 {
            return Err(NO_PLACE.into());
        }

        let ideal_size = 2.0 * bounds.size() * axis_scale / spacing;
        let max_cells = (2.0 * MAX_REFINEMENT * centres.values.len() as f64).max(ALWAYS_ALLOWED_SIDE.powi(2));
        let reduction = (max_cells / ideal_size.element_product()).sqrt().min(1.0);
        let size = (ideal_size * reduction).min(DVec2::splat(max_cells)).ceil().as_uvec2().max(UVec2::ONE);
        for node in &mut nodes.values {
            *node = (*node - bounds.min) / bounds.size() * size.as_dvec2() - 0.5;
        }
        let regrid = Self::Mesh { nodes, stored_indices: OnceCell::new(), size };
        Ok((regrid, Placement::covering(bounds, size, Some(crs))))
    }

    /// Reads a `window` of the even grid.
    ///
    /// `read_stored` reads a window of the file's cells, whose placement is `stored`. `sample` picks or interpolates
    /// among those values, and `outside` fills what the file does not cover.
    pub fn read<T: Copy + Send + Sync>(
        &self,
        window: &Window,
        stored: &Placement,
        read_stored: impl FnOnce(&Window) -> Result<Grid<T>, Cause>,
        sample: impl Fn(&Grid<T>, DVec2) -> T,
        outside: T,
    ) -> Result<Grid<T>, Cause> {
        let size = window.placement.size;
        let step = window.span.as_dvec2() / size.as_dvec2();
        // This must not use rayon. The caller holds the file's lock, and other work on rayon's threads may wait for it.
        let stored_indices = || {
            cells_of(size).map(|cell| self.stored_index(window.corner + ((cell.as_dvec2() + 0.5) * step).as_uvec2()))
        };
        let area = Bounds::from_points(stored_indices().filter(|index| index.is_finite()));
        let Some((corner, span)) = stored.cells_around(area) else { return Ok(Grid::filled(size, outside)) };

        // A decimated window needs only a decimated read.
        let read_size = if size == window.span { span } else { span.min(UVec2::splat(2 * size.max_element())) };
        let values = read_stored(&stored.scaled_window(corner, span, read_size))?;
        let values_per_cell = read_size.as_dvec2() / span.as_dvec2();
        let value_at = |index: DVec2| {
            if !index.is_finite() {
                return outside;
            }
            sample(&values, (index - corner.as_dvec2() + 0.5) * values_per_cell - 0.5)
        };
        Ok(Grid { size, values: stored_indices().map(value_at).collect() })
    }

    /// The stored index of a cell of the even grid, or NaN if the file does not cover it.
    fn stored_index(&self, cell: UVec2) -> DVec2 {
        match self {
            Self::Axes { eastward, northward, is_transposed } => {
                let x = eastward[cell.x as usize];
                let y = northward[cell.y as usize];
                if *is_transposed { DVec2::new(y, x) } else { DVec2::new(x, y) }
            }
            Self::Mesh { nodes, stored_indices, size } => {
                let stored_indices = stored_indices.get_or_init(|| rasterise_mesh(nodes, *size));
                stored_indices.at(cell.x as i32, cell.y as i32).as_dvec2()
            }
        }
    }
}

/// One axis of the even grid. Its coordinates always ascend.
struct EvenAxis {
    /// The coordinate of the outer edge of the first cell.
    start: f64,
    /// The coordinate of the outer edge of the last cell.
    end: f64,
    /// The stored index of each cell.
    stored_indices: Vec<f64>,
}

impl EvenAxis {
    /// Fails unless the coordinates of `axis` are strictly ascending or descending.
    fn new(mut axis: Axis) -> Result<Self, Cause> {
        if axis.is_angular && axis.is_eastward {
            // Continue past 180° or 360° instead of jumping back.
            for index in 1..axis.values.len() {
                axis.values[index] += turn(axis.values[index], axis.values[index - 1], 360.0);
            }
        }
        let last = axis.values.len() - 1;
        let is_descending = axis.values[last] < axis.values[0];
        if is_descending {
            axis.values.reverse();
        }
        let values = &axis.values;
        if !values.is_sorted_by(|a, b| a < b) || !(values[last] - values[0]).is_finite() {
            return Err("the coordinates of its rows or columns are missing or out of order".into());
        }

        let mut start = 1.5 * values[0] - 0.5 * values[1];
        let mut end = 1.5 * values[last] - 0.5 * values[last - 1];
        let mut stored_indices: Vec<f64> = if axis.is_even() {
            (0..=last).map(|index| index as f64).collect()
        } else {
            if axis.is_angular && !axis.is_eastward {
                start = start.clamp(-90.0, 90.0);
                end = end.clamp(-90.0, 90.0);
            }
            evenly_spaced_indices(values, start, end)
        };
        if is_descending {
            for index in &mut stored_indices {
                *index = last as f64 - *index;
            }
        }
        Ok(Self { start, end, stored_indices })
    }
}

/// Divides the range from `start` to `end` into even cells, and finds the fractional index of each one's centre among the
/// ascending `values`.
fn evenly_spaced_indices(values: &[f64], start: f64, end: f64) -> Vec<f64> {
    let last = values.len() - 1;
    let length = end - start;
    let finest_step = values.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
    let max_count = (MAX_REFINEMENT * values.len() as f64).max(ALWAYS_ALLOWED_SIDE);
    let count = (2.0 * length / finest_step).ceil().clamp(1.0, max_count) as usize;
    let index_of = |cell: usize| {
        let centre = start + length * (cell as f64 + 0.5) / count as f64;
        let next = values.partition_point(|&value| value < centre).clamp(1, last);
        let index = next as f64 - (values[next] - centre) / (values[next] - values[next - 1]);
        index.clamp(0.0, last as f64)
    };
    (0..count).map(index_of).collect()
}

fn finite_bounds(positions: &Grid<DVec2>) -> Bounds {
    Bounds::from_points(positions.values.iter().copied().filter(|position| position.is_finite()))
}

/// Moves longitudes and latitudes into a CRS in which the grid has no seam and no pole, and returns that CRS.
///
/// A polar grid goes into a polar stereographic projection. Any other stays in degrees, on one side of the antimeridian.
fn avoid_seam_and_poles(positions: &mut Grid<DVec2>, geographic: Crs) -> Result<Crs, Cause> {
    let bounds = finite_bounds(positions);
    let polar_code = match (bounds.min.y, bounds.max.y) {
        (30.0.., 85.0..) => Some("EPSG:3413"),
        (..-85.0, ..-30.0) => Some("EPSG:3031"),
        _ => None,
    };
    if let Some(code) = polar_code
        && geographic.is_on_earth()
    {
        let polar = Crs::parse(code)?;
        geographic.transform(&polar, &mut positions.values)?;
        return Ok(polar);
    }

    let finite = positions.values.iter().filter(|position| position.is_finite());
    let mean_direction: DVec2 = finite.map(|position| DVec2::from_angle(position.x.to_radians())).sum();
    let mean_longitude = mean_direction.to_angle().to_degrees();
    for position in &mut positions.values {
        position.x += turn(position.x, mean_longitude, 360.0);
    }
    Ok(geographic)
}

/// The fifth percentile of the distances between neighbouring cells. `axis_scale` makes x and y comparable.
fn fine_spacing(centres: &Grid<DVec2>, axis_scale: DVec2) -> Option<f64> {
    let spacings = Grid::from_fn(centres.size, |x, y| {
        let distance_to = |other: DVec2| ((other - centres.at(x, y)) * axis_scale).length();
        distance_to(centres.at(x + 1, y)).min(distance_to(centres.at(x, y + 1)))
    });
    let mut spacings: Vec<f64> = spacings.values.into_iter().filter(|spacing| spacing.is_normal()).collect();
    if spacings.is_empty() {
        return None;
    }
    let rank = spacings.len() / 20;
    Some(*spacings.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The centres of the file's cells, surrounded by one more ring of nodes that is extrapolated to their outer edges.
fn mesh_nodes(centres: &Grid<DVec2>) -> Grid<DVec2> {
    Grid::from_fn(centres.size + 2, |x, y| {
        let index = stored_index_of_node(IVec2::new(x, y), centres.size);
        let nearest = index.clamp(DVec2::ZERO, (centres.size - 1).as_dvec2());
        // For a node on the ring, this is the next cell inwards. For any other, it is the node's own cell.
        let inner = (nearest + 2.0 * (nearest - index)).as_ivec2();
        let centre = centres.at(nearest.x as i32, nearest.y as i32);
        centre + 0.5 * (centre - centres.at(inner.x, inner.y))
    })
}

/// The stored index of one of the [`mesh_nodes`] of a file that has `stored_size` cells.
fn stored_index_of_node(node: IVec2, stored_size: UVec2) -> DVec2 {
    (node.as_dvec2() - 1.0).clamp(DVec2::splat(-0.5), stored_size.as_dvec2() - 0.5)
}

/// Computes the stored index of each cell of an even grid of `size`, by drawing each quad of `nodes` as two triangles.
fn rasterise_mesh(nodes: &Grid<DVec2>, size: UVec2) -> Grid<Vec2> {
    // A triangle that is stretched further spans the seam of a world map, or leads to a placeholder for a missing position.
    const MAX_STRETCH: f64 = 50.0;
    const TRIANGLES: [[IVec2; 3]; 2] = [[IVec2::ZERO, IVec2::X, IVec2::ONE], [IVec2::ZERO, IVec2::ONE, IVec2::Y]];
    let stored_size = nodes.size - 2;
    let typical_side = f64::from(size.max_element()) / f64::from(stored_size.min_element());
    let max_side = (MAX_STRETCH * typical_side).min(0.75 * f64::from(size.max_element()));

    let mut stored_indices = Grid::filled(size, Vec2::NAN);
    for quad in cells_of(nodes.size - 1) {
        for offsets in TRIANGLES {
            let triangle = offsets.map(|offset| quad.as_ivec2() + offset);
            let corners = triangle.map(|node| nodes.at(node.x, node.y));
            if Bounds::from_points(corners).size().max_element() <= max_side {
                let values = triangle.map(|node| stored_index_of_node(node, stored_size));
                fill_triangle(&mut stored_indices, corners, values);
            }
        }
    }
    stored_indices
}

/// Interpolates `values` over the cells of `grid` that lie in a triangle. A degenerate triangle is skipped.
fn fill_triangle(grid: &mut Grid<Vec2>, corners: [DVec2; 3], values: [DVec2; 3]) {
    const TOLERANCE: f64 = 1e-9;
    let [a, b, c] = corners;
    let weights_from_offset = DMat2::from_cols(b - a, c - a).inverse();
    if !weights_from_offset.is_finite() {
        return;
    }
    let value_from_weights = DMat2::from_cols(values[1] - values[0], values[2] - values[0]);
    let bounds = Bounds::from_points(corners);
    let first = bounds.min.ceil().as_uvec2();
    let last = bounds.max.as_uvec2().min(grid.size - 1);
    for y in first.y..=last.y {
        for x in first.x..=last.x {
            let weights = weights_from_offset * (DVec2::new(x.into(), y.into()) - a);
            if weights.min_element() >= -TOLERANCE && weights.element_sum() <= 1.0 + TOLERANCE {
                let value = values[0] + value_from_weights * weights;
                grid.values[y as usize * grid.size.x as usize + x as usize] = value.as_vec2();
            }
        }
    }
}
