//! What a map holds.

use drape_geometry::paths::{PathKind, Paths};
use serde::{Deserialize, Serialize};

/// How many of each thing a map has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct GeometryCounts {
    /// Outer rings.
    pub polygons: usize,
    /// Lines.
    pub lines: usize,
    /// Points.
    pub points: usize,
    /// All vertices, points included.
    pub vertices: usize,
}

impl GeometryCounts {
    /// Counts `map`.
    pub fn of(map: &Paths) -> Self {
        Self::default().with(map)
    }

    /// These and those of `map`.
    pub(crate) fn with(self, map: &Paths) -> Self {
        let count = |kind| map.paths.iter().filter(|path| path.kind == kind).count();
        Self {
            polygons: self.polygons + count(PathKind::Shell),
            lines: self.lines + count(PathKind::Line),
            points: self.points + map.points.len(),
            vertices: self.vertices + map.vertex_count(),
        }
    }
}

/// The kinds of geometry that one feature has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct GeometryKinds(u8);

impl GeometryKinds {
    const RING: u8 = 1;
    const LINE: u8 = 2;
    const POINT: u8 = 4;

    /// Notes the features of `map` in `all`, which grows to hold them.
    pub fn gather(map: &Paths, all: &mut Vec<Self>) {
        let paths = map.paths.iter().map(|path| (path.feature, if path.is_ring() { Self::RING } else { Self::LINE }));
        for (feature, kind) in paths.chain(map.points.iter().map(|&(_, feature)| (feature, Self::POINT))) {
            all.resize(all.len().max(feature as usize + 1), Self::default());
            all[feature as usize].0 |= kind;
        }
    }

    /// Whether it has a polygon.
    pub fn has_polygon(self) -> bool {
        self.0 & Self::RING != 0
    }

    /// Whether it has a polygon or a line.
    pub fn has_path(self) -> bool {
        self.0 & (Self::RING | Self::LINE) != 0
    }

    /// Whether it has a line.
    pub fn has_line(self) -> bool {
        self.0 & Self::LINE != 0
    }

    /// Whether it has a point.
    pub fn has_point(self) -> bool {
        self.0 & Self::POINT != 0
    }
}
