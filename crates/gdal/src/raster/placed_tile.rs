//! One file of a mosaic, read on the mosaic's cells.

use drape_data::{Crs, Grid, Texel, turn};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::Placement;
use super::tile::Tile;
use crate::crs::{Transform, unit_lattice};
use crate::error::Cause;

/// A tile in another CRS is projected at so many steps along each side, and interpolated between them.
const PROJECTED_STEPS: u32 = 128;
/// One read takes about so many of a file's cells a side at most, and gives no more samples a side than the second.
const CELLS_PER_READ: f64 = 2800.0;
const SAMPLES_PER_READ: f64 = 1024.0;

pub(super) struct PlacedTile {
    pub tile: Tile,
    /// The box round it, in the mosaic's cells.
    pub footprint: Bounds,
    /// How many of its cells there are to one of the mosaic's, along each of the mosaic's axes.
    pub density: DVec2,
    /// Tiles that are equally fine have the same. Lower is finer.
    pub rank: i32,
    /// For evenly spaced places across the footprint, where each lies among the tile's cells.
    nodes: Grid<DVec2>,
}

/// How many cells of `tile` there are to one of `lattice` along each of its axes, `near` a place in the lattice's CRS.
pub(super) fn cells_per_cell(tile: &Placement, lattice: &Placement, near: DVec2) -> Result<DVec2, Cause> {
    let axes = lattice.crs_from_cell.matrix2;
    let mut places = [near, near + axes.x_axis, near + axes.y_axis];
    Transform::between(lattice.crs.as_ref(), tile.crs.as_ref())?.apply(&mut places);
    let period = tile.crs.as_ref().and_then(Crs::period);
    let density = DVec2::from([places[1], places[2]].map(|place| {
        let step = place - places[0] + DVec2::X * period.map_or(0.0, |period| turn(place.x, places[0].x, period));
        (tile.crs_from_cell.matrix2.inverse() * step).length()
    }));
    Ok(if density.is_finite() && density.min_element() > 0.0 { density } else { DVec2::ONE })
}

impl PlacedTile {
    pub fn new(tile: Tile, footprint: Bounds, mosaic: &Placement) -> Result<Self, Cause> {
        let transform = Transform::between(mosaic.crs.as_ref(), tile.placement.crs.as_ref())?;
        let steps = if transform.is_identity() { 1 } else { PROJECTED_STEPS };
        let in_crs =
            |fraction: DVec2| mosaic.crs_from_cell.transform_point2(footprint.min + fraction * footprint.size());
        let mut places: Vec<DVec2> = unit_lattice(steps).map(in_crs).collect();
        transform.apply(&mut places);

        let bounds = tile.placement.bounds();
        let period = tile.placement.crs.as_ref().and_then(Crs::period);
        let cell_from_crs = tile.placement.crs_from_cell.inverse();
        for (place, fraction) in places.iter_mut().zip(unit_lattice(steps)) {
            // The two edges of a tile of the whole world have one longitude, so each place is drawn to its own side.
            let expected = bounds.centre().x + 0.5 * (fraction.x - 0.5) * bounds.size().x;
            place.x += period.map_or(0.0, |period| turn(place.x, expected, period));
            *place = cell_from_crs.transform_point2(*place) - 0.5;
        }
        let density = cells_per_cell(&tile.placement, mosaic, in_crs(DVec2::splat(0.5)))?;
        Ok(Self { tile, footprint, density, rank: 0, nodes: Grid { size: UVec2::splat(steps + 1), values: places } })
    }

    /// Where a place among the mosaic's cells, whose outer corner is zero, lies among the tile's, whose centres are at
    /// whole coordinates. It is not finite if it has no place in the tile's CRS.
    #[inline]
    pub fn tile_cell(&self, place: DVec2) -> DVec2 {
        // Rounding errors must not blend the cells of a tile that is aligned with the mosaic.
        const PRECISION: f64 = 65_536.0;
        let steps = (self.nodes.size - 1).as_dvec2();
        let at = (place - self.footprint.min) / self.footprint.size() * steps;
        let node = at.floor().clamp(DVec2::ZERO, steps - 1.0);
        let [a, b, c, d] = self.nodes.square(node.x as i32, node.y as i32);
        let fraction = at - node;
        (a.lerp(b, fraction.x).lerp(c.lerp(d, fraction.x), fraction.y) * PRECISION).round() / PRECISION
    }

    /// Whether a place among the tile's cells is on one of them.
    #[inline]
    pub fn contains(&self, cell: DVec2) -> bool {
        cell.cmpge(DVec2::splat(-0.501)).all() && cell.cmple(self.tile.placement.size.as_dvec2() - 0.499).all()
    }

    /// How many samples a side to read at once, if they are `stride` of the mosaic's cells apart.
    pub fn samples_per_read(&self, stride: u32) -> u32 {
        (CELLS_PER_READ / (f64::from(stride) * self.density.max_element())).clamp(1.0, SAMPLES_PER_READ) as u32
    }

    /// The first of the tile's cells that are needed to interpolate anywhere in `area` of them, and their heights.
    pub fn read_around(&self, area: Bounds) -> Result<Option<(UVec2, Grid<f32>)>, Cause> {
        let placement = &self.tile.placement;
        let Some((corner, span)) = placement.cells_around(area) else { return Ok(None) };
        Ok(Some((corner, self.tile.read(&placement.window(corner, span, span))?)))
    }

    /// Its heights at the centres of the mosaic's cells in some columns and rows, with NaN where it has none.
    pub fn sample(&self, columns: &[u32], rows: &[u32]) -> Result<Grid<f32>, Cause> {
        let size = UVec2::new(columns.len() as u32, rows.len() as u32);
        let cells = Grid::from_fn(size, |x, y| {
            self.tile_cell(UVec2::new(columns[x as usize], rows[y as usize]).as_dvec2() + 0.5)
        });
        let area = Bounds::from_points(cells.values.iter().copied().filter(|&cell| self.contains(cell)));
        let Some((corner, heights)) = self.read_around(area)? else { return Ok(Grid::filled(size, f32::NAN)) };
        Ok(Grid::from_fn(size, |x, y| {
            let cell = cells.at(x, y);
            if self.contains(cell) { f32::sample(&heights, cell - corner.as_dvec2()) } else { f32::NAN }
        }))
    }
}
