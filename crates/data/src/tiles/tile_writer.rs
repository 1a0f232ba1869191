//! Writes the geometry of one tile to a store, at all its levels of detail.

use std::io;

use drape_geometry::paths::PathKind;

use super::levels::coarser_levels;
use super::shapes::{GridRect, Quantiser, Shapes, StoredPoint};
use super::sizes::{LAST_CLASS, SizeClasses};
use super::sorting::TileContent;
use super::spacing::spacings_m;
use super::tile::{Level, PointBand, Tile};
use crate::cache::Store;

/// The first band of a tile has this many points. Each further band makes the total four times as large.
const FIRST_BAND_POINTS: usize = 16;

/// The settings that all tiles of one map are written with.
pub(crate) struct TileWriter<'a> {
    pub store: &'a Store,
    pub quantiser: Quantiser,
    pub classes: SizeClasses,
    /// Whether tiles get coarser levels besides the exact one.
    pub simplifies: bool,
}

impl TileWriter<'_> {
    /// Writes `shapes`, which have been clipped to `tile_rect`, and returns the tile's entry for the index.
    pub fn write(&self, mut shapes: Shapes, tile_rect: GridRect) -> io::Result<Tile> {
        let features = shapes.sorted_features();
        let corners_m = shapes.bounding_rect().map(|corner| self.quantiser.to_metres(corner).into());
        let mut cumulative_vertices = [0; LAST_CLASS as usize + 1];
        for header in &shapes.headers {
            for count in &mut cumulative_vertices[header.class().into()..] {
                *count += header.vertex_count;
            }
        }

        // The points are still among the shapes here, so that no line is simplified across one.
        let step_m = self.quantiser.step_m;
        let coarser = if self.simplifies && !shapes.headers.is_empty() {
            coarser_levels(&shapes, tile_rect, |header| self.classes.size_m(header.class()) / step_m)
        } else {
            Vec::new()
        };
        let point_bands = self.write_points(std::mem::take(&mut shapes.points))?;
        let mut levels = vec![Level::write(&shapes, 0.0, self.store)?];
        for (error_steps, level) in coarser {
            levels.push(Level::write(&level, error_steps * step_m, self.store)?);
        }

        Ok(Tile {
            corners_m,
            has_polygons: shapes.headers.iter().any(|header| header.kind() != PathKind::Line),
            levels,
            point_bands,
            cumulative_vertices,
            feature_range: [features.first(), features.last()].map(|feature| feature.copied().unwrap_or(0)),
            features: self.store.put(bytemuck::cast_slice(&features))?,
        })
    }

    /// Computes the spacing of `points`, and writes them in bands from the most widely spaced to the densest.
    fn write_points(&self, mut points: Vec<StoredPoint>) -> io::Result<Vec<PointBand>> {
        let positions: Vec<_> = points.iter().map(|point| self.quantiser.to_metres(point.position)).collect();
        for (point, spacing_m) in points.iter_mut().zip(spacings_m(&positions)) {
            point.spacing_m = spacing_m;
        }
        points.sort_by(|a, b| b.spacing_m.total_cmp(&a.spacing_m));

        let mut bands = Vec::new();
        let mut start = 0;
        while start < points.len() {
            let end = FIRST_BAND_POINTS.max(4 * start).min(points.len());
            let blob = self.store.put(bytemuck::cast_slice(&points[start..end]))?;
            bands.push(PointBand { max_spacing_m: points[start].spacing_m, point_count: end - start, blob });
            start = end;
        }
        Ok(bands)
    }
}
