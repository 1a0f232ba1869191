//! The Z coordinates of a layer's vertices.

use drape_geometry::paths::{Path, Paths};
use glam::DVec3;

/// Returns the minimum and the maximum corner of the bounding box of `positions`.
pub(crate) fn bounding_corners(positions: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    positions
        .fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], position| [min.min(position), max.max(position)])
}

/// A second copy of a layer's geometry, with a Z for each vertex.
///
/// Few layers have Z, and a layer that is draped over the ground does not need it. Keeping it apart lets all the code
/// that clips, welds and simplifies a map stay in two dimensions.
#[derive(Clone, Debug, Default)]
pub struct Altitudes {
    /// The X and Y of the geometry.
    pub paths: Paths,
    /// The Z of each entry of [`Paths::coords`].
    pub coord_z: Vec<f32>,
    /// The Z of each entry of [`Paths::points`].
    pub point_z: Vec<f32>,
}

impl Altitudes {
    /// Returns the vertices of `path`, which must be one of [`Altitudes::paths`].
    pub fn vertices(&self, path: &Path) -> impl Iterator<Item = DVec3> + Clone + use<'_> {
        self.paths.coords_of(path).iter().zip(&self.coord_z[path.range()]).map(|(xy, &z)| xy.extend(z.into()))
    }

    /// Returns the mean Z of the vertices of `path`. An elevated polygon is drawn level, at the mean Z of its shell.
    pub fn mean_z(&self, path: &Path) -> f64 {
        self.vertices(path).map(|vertex| vertex.z).sum::<f64>() / path.range().len() as f64
    }

    /// Returns each point, with the index of its feature.
    pub fn points(&self) -> impl Iterator<Item = (DVec3, u32)> {
        self.paths.points.iter().zip(&self.point_z).map(|(&(xy, feature), &z)| (xy.extend(z.into()), feature))
    }

    /// Adds a line or a ring with the same kind and feature as `template`.
    pub fn push(&mut self, template: &Path, vertices: &[DVec3]) {
        self.paths.push(template.kind, template.feature, vertices.iter().map(|vertex| vertex.truncate()));
        self.coord_z.extend(vertices.iter().map(|vertex| vertex.z as f32));
    }

    /// Adds a point of `feature`.
    pub fn push_point(&mut self, position: DVec3, feature: u32) {
        self.paths.points.push((position.truncate(), feature));
        self.point_z.push(position.z as f32);
    }

    /// Adds all the geometry of `other`, with `feature_offset` added to the index of each of its features.
    pub fn append(&mut self, other: &Self, feature_offset: u32) {
        for mut path in other.paths.paths.iter().copied() {
            path.feature += feature_offset;
            self.push(&path, &other.vertices(&path).collect::<Vec<_>>());
        }
        for (position, feature) in other.points() {
            self.push_point(position, feature + feature_offset);
        }
    }
}
