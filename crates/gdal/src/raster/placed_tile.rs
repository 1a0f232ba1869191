//! One file of a mosaic, read on the mosaic's cells.
//!
//! Two kinds of coordinates appear here. *Mosaic coordinates* have the outer corner of the mosaic's first cell at zero.
//! *Tile coordinates* have the centres of the file's cells at whole numbers, as interpolation needs.

use drape_data::{Crs, Grid, Texel};
use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::placement::Placement;
use super::tile::Tile;
use crate::crs::{Transform, unit_lattice};
use crate::error::Cause;

/// A tile in another CRS is projected exactly at this many steps along each side, and interpolated in between.
const PROJECTION_STEPS: u32 = 128;

/// One read covers about this many of the file's cells along a side at most.
const MAX_CELLS_PER_READ: f64 = 2800.0;

/// One read gives at most this many samples along a side.
const MAX_SAMPLES_PER_READ: f64 = 1024.0;

/// A [`Tile`] and its position in a mosaic.
pub(super) struct PlacedTile {
    pub tile: Tile,
    /// The tile's bounding box in mosaic coordinates.
    pub footprint: Bounds,
    /// The number of the tile's cells for each of the mosaic's, along each of the mosaic's axes.
    pub density: DVec2,
    /// Equal for tiles of about the same resolution, and lower for finer ones.
    pub resolution_class: i32,
    /// The tile coordinates of evenly spaced points across the footprint.
    nodes: Grid<DVec2>,
}

impl PlacedTile {
    /// Places `tile` in the mosaic whose cells are `mosaic`. The resolution class starts as zero.
    pub fn new(tile: Tile, footprint: Bounds, mosaic: &Placement) -> Result<Self, Cause> {
        let transform = Transform::between(mosaic.crs.as_ref(), tile.placement.crs.as_ref())?;
        let steps = if transform.is_identity() { 1 } else { PROJECTION_STEPS };
        let in_mosaic_crs =
            |fraction: DVec2| mosaic.crs_from_cell.transform_point2(footprint.min + fraction * footprint.size());
        let mut nodes: Vec<DVec2> = unit_lattice(steps).map(in_mosaic_crs).collect();
        transform.apply(&mut nodes);

        let bounds = tile.placement.bounds();
        let period = tile.placement.crs.as_ref().and_then(Crs::period);
        let cell_from_crs = tile.placement.crs_from_cell.inverse();
        for (node, fraction) in nodes.iter_mut().zip(unit_lattice(steps)) {
            if let Some(period) = period {
                // Both edges of a tile of the whole world have the same longitude, so each node is wrapped towards its
                // own half of the tile.
                let expected_x = bounds.centre().x + 0.5 * (fraction.x - 0.5) * bounds.size().x;
                node.x += turn(node.x, expected_x, period);
            }
            *node = cell_from_crs.transform_point2(*node) - 0.5;
        }
        let density = relative_density(&tile.placement, mosaic, in_mosaic_crs(DVec2::splat(0.5)))?;
        let nodes = Grid { size: UVec2::splat(steps + 1), values: nodes };
        Ok(Self { tile, footprint, density, resolution_class: 0, nodes })
    }

    /// Converts mosaic coordinates to tile coordinates. The result is not finite if the point is outside the tile's CRS.
    #[inline]
    pub fn tile_coordinates(&self, point: DVec2) -> DVec2 {
        // The result is rounded to this fraction of a cell. Otherwise rounding errors would blend the cells of a tile
        // that is aligned with the mosaic.
        const PRECISION: f64 = 65_536.0;
        let steps = (self.nodes.size - 1).as_dvec2();
        let among_nodes = (point - self.footprint.min) / self.footprint.size() * steps;
        let node = among_nodes.floor().clamp(DVec2::ZERO, steps - 1.0);
        let fraction = among_nodes - node;
        let [top_left, top_right, bottom_left, bottom_right] = self.nodes.square(node.x as i32, node.y as i32);
        let top = top_left.lerp(top_right, fraction.x);
        let bottom = bottom_left.lerp(bottom_right, fraction.x);
        (top.lerp(bottom, fraction.y) * PRECISION).round() / PRECISION
    }

    /// Whether a point in tile coordinates lies on the tile, allowing for rounding.
    #[inline]
    pub fn contains(&self, point: DVec2) -> bool {
        point.cmpge(DVec2::splat(-0.501)).all() && point.cmple(self.tile.placement.size.as_dvec2() - 0.499).all()
    }

    /// How many samples along a side to read at once, if they are `stride` of the mosaic's cells apart.
    pub fn samples_per_read(&self, stride: u32) -> u32 {
        let cells_per_sample = f64::from(stride) * self.density.max_element();
        (MAX_CELLS_PER_READ / cells_per_sample).clamp(1.0, MAX_SAMPLES_PER_READ) as u32
    }

    /// Reads the block of cells that is needed to interpolate anywhere in `area`, which is in tile coordinates.
    ///
    /// Returns the block's first cell and its heights, or `None` if `area` misses the tile.
    pub fn read_around(&self, area: Bounds) -> Result<Option<(UVec2, Grid<f32>)>, Cause> {
        let placement = &self.tile.placement;
        let Some((corner, span)) = placement.cells_around(area) else { return Ok(None) };
        Ok(Some((corner, self.tile.read(&placement.window(corner, span))?)))
    }

    /// Interpolates the tile at the centres of the mosaic's cells in some `columns` and `rows`, with NaN where it has no
    /// height.
    pub fn sample(&self, columns: &[u32], rows: &[u32]) -> Result<Grid<f32>, Cause> {
        let size = UVec2::new(columns.len() as u32, rows.len() as u32);
        let points = Grid::from_fn(size, |x, y| {
            self.tile_coordinates(UVec2::new(columns[x as usize], rows[y as usize]).as_dvec2() + 0.5)
        });
        let area = Bounds::from_points(points.values.iter().copied().filter(|&point| self.contains(point)));
        let Some((corner, heights)) = self.read_around(area)? else { return Ok(Grid::filled(size, f32::NAN)) };
        Ok(Grid::from_fn(size, |x, y| {
            let point = points.at(x, y);
            if self.contains(point) { f32::sample(&heights, point - corner.as_dvec2()) } else { f32::NAN }
        }))
    }
}

/// The number of cells of `tile` for each cell of `mosaic`, along each of the mosaic's axes.
///
/// It is measured at `position`, which is in the mosaic's CRS. It is one if the transformation fails there.
pub(super) fn relative_density(tile: &Placement, mosaic: &Placement, position: DVec2) -> Result<DVec2, Cause> {
    let axes = mosaic.crs_from_cell.matrix2;
    let mut points = [position, position + axes.x_axis, position + axes.y_axis];
    Transform::between(mosaic.crs.as_ref(), tile.crs.as_ref())?.apply(&mut points);
    let [origin, next_column, next_row] = points;

    let period = tile.crs.as_ref().and_then(Crs::period);
    let cells_to = |point: DVec2| {
        let wrap = period.map_or(0.0, |period| turn(point.x, origin.x, period));
        (tile.crs_from_cell.matrix2.inverse() * (point - origin + DVec2::X * wrap)).length()
    };
    let density = DVec2::new(cells_to(next_column), cells_to(next_row));
    Ok(if density.is_finite() && density.min_element() > 0.0 { density } else { DVec2::ONE })
}
