//! Gives lines their heights, clips them to the ground's extent, and splits them where they pass through the ground.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::Heights;
use drape_style::DistanceRange;

use crate::build::LayerSnapshot;

/// A stretch of a line that is either all above the ground or all below it.
pub struct ElevatedLine {
    /// The index of the source feature.
    pub feature: u32,
    /// In map coordinates, before exaggeration. There are at least two.
    pub vertices: Vec<DVec3>,
    /// Whether the stretch is under the ground.
    pub is_buried: bool,
    /// The range of camera distances in which the line is visible.
    pub distances: DistanceRange,
    pub(super) paint_index: u16,
    pub(super) has_curtain: bool,
}

/// The height of the ground under a position. Where there is no ground, it is that of the ground nearby.
pub fn ground_height_m(ground: &dyn Heights, position: DVec3) -> f64 {
    let extent = ground.extent();
    let nearest = position.xy().clamp(extent.min, extent.max);
    ground.height_m(nearest).unwrap_or_else(|| ground.range_m(Bounds::from_points([nearest]))[0])
}

/// All the elevated lines and stems of a layer, in drawing order.
pub fn elevated_lines(layer: &LayerSnapshot) -> Vec<ElevatedLine> {
    let Some(altitudes) = &layer.shapes().altitudes else { return Vec::new() };
    let palette = &layer.style.elevated_lines;
    let ground = layer.base_heights();
    let mut splitter = LineSplitter { ground, area: layer.area, lines: Vec::new() };

    for path in &altitudes.paths.paths {
        for (paint_index, symbol) in palette.indices_with_symbols(path.feature) {
            if symbol.stroke.is_none() {
                continue;
            }
            let altitude = symbol.elevation.altitude;
            let lift = |vertex: DVec3| vertex.with_z(altitude.height_m(vertex.z, ground_height_m(ground, vertex)));
            let vertices: Vec<DVec3> = altitudes.vertices(path).map(lift).collect();
            // The curtain of a filled polygon is drawn as the walls of a building.
            let has_curtain = symbol.elevation.has_curtain && symbol.fill.is_none();
            splitter.add(
                &vertices,
                LineStyle { feature: path.feature, paint_index, distances: symbol.distances, has_curtain },
            );
        }
    }

    for (point, feature) in altitudes.points() {
        for (paint_index, symbol) in palette.indices_with_symbols(feature) {
            if symbol.elevation.has_curtain
                && let Some(ground_m) = ground.height_m(point.xy())
            {
                let stem =
                    [point.with_z(ground_m), point.with_z(symbol.elevation.altitude.height_m(point.z, ground_m))];
                splitter
                    .add(&stem, LineStyle { feature, paint_index, distances: symbol.distances, has_curtain: false });
            }
        }
    }

    let mut lines = splitter.lines;
    lines.sort_by_key(|line| line.paint_index);
    lines
}

/// What all the stretches of one line have in common.
#[derive(Clone, Copy)]
struct LineStyle {
    feature: u32,
    paint_index: u16,
    distances: DistanceRange,
    has_curtain: bool,
}

struct LineSplitter<'a> {
    ground: &'a dyn Heights,
    area: Bounds,
    lines: Vec<ElevatedLine>,
}

impl LineSplitter<'_> {
    fn add(&mut self, vertices: &[DVec3], style: LineStyle) {
        let LineStyle { feature, paint_index, distances, has_curtain } = style;
        let first_stretch = self.lines.len();
        let mut add_segment = |from: DVec3, to: DVec3, is_buried: bool| match self.lines[first_stretch..].last_mut() {
            Some(line) if line.is_buried == is_buried && line.vertices.last() == Some(&from) => line.vertices.push(to),
            _ => {
                let vertices = vec![from, to];
                self.lines.push(ElevatedLine { feature, vertices, is_buried, distances, paint_index, has_curtain });
            }
        };

        for edge in vertices.windows(2) {
            let Some(fractions) = self.area.clip(edge[0].xy(), edge[1].xy()) else { continue };
            // Interpolation might not hit the end exactly, and the next edge has to start from the same position.
            let [from, to] =
                fractions.map(|fraction| if fraction == 1.0 { edge[1] } else { edge[0].lerp(edge[1], fraction) });
            let [from_above_m, to_above_m] = [from, to].map(|end| end.z - ground_height_m(self.ground, end));
            if from_above_m * to_above_m < 0.0 {
                let crossing = from.lerp(to, from_above_m / (from_above_m - to_above_m));
                add_segment(from, crossing, from_above_m < 0.0);
                add_segment(crossing, to, to_above_m < 0.0);
            } else {
                add_segment(from, to, from_above_m + to_above_m < 0.0);
            }
        }
    }
}
