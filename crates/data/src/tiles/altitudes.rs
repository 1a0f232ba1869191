//! The Z of a layer's vertices.

use drape_geometry::paths::{Path, Paths};
use glam::DVec3;

/// The lowest and the highest corner of the box round `positions`.
pub(crate) fn corners_of(positions: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    positions.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], at| [min.min(at), max.max(at)])
}

/// A layer's geometry once more, with a height for each vertex. Few layers have any, and none that lies on the ground
/// needs them. So they are kept apart, and all that cuts, welds and simplifies a map stays in two dimensions.
#[derive(Clone, Debug, Default)]
pub struct Altitudes {
    /// The geometry.
    pub paths: Paths,
    /// For each of its coordinates.
    pub coord_z: Vec<f32>,
    /// For each of its points.
    pub point_z: Vec<f32>,
}

impl Altitudes {
    /// The vertices of one of its paths.
    pub fn vertices(&self, path: &Path) -> impl Iterator<Item = DVec3> + Clone + use<'_> {
        self.paths.coords_of(path).iter().zip(&self.coord_z[path.range()]).map(|(at, &z)| at.extend(z.into()))
    }

    /// The mean Z of the vertices of one of its paths. A polygon is level at that of its shell.
    pub fn mean_z(&self, path: &Path) -> f64 {
        self.vertices(path).map(|vertex| vertex.z).sum::<f64>() / path.range().len() as f64
    }

    /// Its points, each with its feature.
    pub fn points(&self) -> impl Iterator<Item = (DVec3, u32)> {
        self.paths.points.iter().zip(&self.point_z).map(|(&(at, feature), &z)| (at.extend(z.into()), feature))
    }

    /// Adds a line or a ring of the kind and the feature of `like`.
    pub fn push(&mut self, like: &Path, vertices: &[DVec3]) {
        self.paths.push(like.kind, like.feature, vertices.iter().map(|vertex| vertex.truncate()));
        self.coord_z.extend(vertices.iter().map(|vertex| vertex.z as f32));
    }

    /// Adds a point.
    pub fn push_point(&mut self, at: DVec3, feature: u32) {
        self.paths.points.push((at.truncate(), feature));
        self.point_z.push(at.z as f32);
    }

    /// Adds all of `other`, whose features follow so many of its own.
    pub fn append(&mut self, other: &Self, features_before: u32) {
        for mut path in other.paths.paths.iter().copied() {
            path.feature += features_before;
            self.push(&path, &other.vertices(&path).collect::<Vec<_>>());
        }
        other.points().for_each(|(at, feature)| self.push_point(at, feature + features_before));
    }
}
