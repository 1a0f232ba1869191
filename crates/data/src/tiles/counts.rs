//! Summaries of the geometry in a map: how much there is, and which kinds each feature has.

use drape_geometry::paths::{PathKind, Paths};
use serde::{Deserialize, Serialize};

/// How many polygons, lines, points and vertices a map has. Each part of a multi-part feature counts by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct GeometryCounts {
    /// The number of polygons. Holes are not counted.
    pub polygons: usize,
    /// The number of lines.
    pub lines: usize,
    /// The number of points.
    pub points: usize,
    /// The number of vertices, including the points.
    pub vertices: usize,
}

impl GeometryCounts {
    /// Counts the geometry of `map`.
    pub fn of(map: &Paths) -> Self {
        let mut counts = Self::default();
        counts.add(map);
        counts
    }

    /// Adds the geometry of `map` to the counts.
    pub(crate) fn add(&mut self, map: &Paths) {
        let count = |kind| map.paths.iter().filter(|path| path.kind == kind).count();
        self.polygons += count(PathKind::Shell);
        self.lines += count(PathKind::Line);
        self.points += map.points.len();
        self.vertices += map.vertex_count();
    }
}

/// The set of kinds of geometry that one feature has. A geometry collection can have several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct GeometryKinds(u8);

impl GeometryKinds {
    const POLYGON: u8 = 1;
    const LINE: u8 = 2;
    const POINT: u8 = 4;

    /// Adds the kinds in `map` to `by_feature`, which grows as far as the features of `map` go.
    pub fn gather(map: &Paths, by_feature: &mut Vec<Self>) {
        let mut add = |feature: u32, kind: u8| {
            let feature = feature as usize;
            if by_feature.len() <= feature {
                by_feature.resize(feature + 1, Self::default());
            }
            by_feature[feature].0 |= kind;
        };
        for path in &map.paths {
            add(path.feature, if path.is_ring() { Self::POLYGON } else { Self::LINE });
        }
        for &(_, feature) in &map.points {
            add(feature, Self::POINT);
        }
    }

    /// Returns whether the feature has a polygon.
    pub fn has_polygon(self) -> bool {
        self.0 & Self::POLYGON != 0
    }

    /// Returns whether the feature has a polygon or a line.
    pub fn has_path(self) -> bool {
        self.0 & (Self::POLYGON | Self::LINE) != 0
    }

    /// Returns whether the feature has a line.
    pub fn has_line(self) -> bool {
        self.0 & Self::LINE != 0
    }

    /// Returns whether the feature has a point.
    pub fn has_point(self) -> bool {
        self.0 & Self::POINT != 0
    }
}
