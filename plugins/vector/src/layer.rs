//! A layer as an entity.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Altitudes, Column, Features, Value};
use drape_geometry::geo::Geometry;
use drape_geometry::paths::Paths;
use drape_render::Shared;

/// Lines, polygons and points to drape over the terrain. Replace it to change them. `Visibility`, its own or its
/// ancestors', hides it, and `RenderLayers` choose its cameras.
///
/// Layers are simplified together, so that none crosses another. But one that is made in code, of up to 20,000
/// vertices, and replaces another on its entity or comes while others are up, is kept apart at full detail. It shows
/// within a frame or two, and the others are not simplified again.
#[derive(Component, Clone, Default, Reflect)]
#[reflect(Component, Default)]
#[require(Visibility, Focus)]
pub struct Layer {
    /// A layer is drawn over those of lower order.
    pub order: i32,
    #[reflect(ignore, clone)]
    features: Shared<Features>,
    #[reflect(ignore, clone)]
    pub(crate) is_made_in_code: bool,
}

impl Layer {
    /// One feature for each geometry, in metres east and north. Coordinates that are not finite are skipped.
    pub fn new<G: Into<Geometry>>(geometries: impl IntoIterator<Item = G>) -> Self {
        let geometries: Vec<Geometry> = geometries.into_iter().map(Into::into).collect();
        let (all, mut paths) = (Paths::from_geometries(&geometries), Paths::default());
        for path in &all.paths {
            paths.push(
                path.kind,
                path.feature,
                all.coords_of(path).iter().copied().filter(|&p| Paths::is_valid_position(p)),
            );
        }
        paths.points.extend(all.points.iter().filter(|point| Paths::is_valid_position(point.0)));
        let features = Features { paths, count: geometries.len(), ..default() };
        Self { order: 0, features: features.into(), is_made_in_code: true }
    }

    /// Sets an attribute, with one value for each feature. It can colour or label them; those named
    /// `fill`, `fill-opacity`, `stroke`, `stroke-opacity` and `stroke-width` style them.
    #[must_use]
    pub fn with_attribute<T: Into<Value>>(mut self, name: &str, values: impl IntoIterator<Item = T>) -> Self {
        let columns = &mut Arc::make_mut(&mut self.features.0).columns;
        columns.retain(|column| column.name != name);
        columns.push(Column::new(name, values));
        self
    }

    /// Gives each vertex a Z in metres, for the style key `altitude`. `z_m` is told a feature, and which of its
    /// vertices is meant: those of its lines and rings count first, and then its points.
    #[must_use]
    pub fn with_z(mut self, z_m: impl Fn(usize, usize) -> f64) -> Self {
        let features = Arc::make_mut(&mut self.features.0);
        let (paths, mut counts) = (features.paths.clone(), vec![0; features.count]);
        let mut next_z = |feature: u32| {
            counts[feature as usize] += 1;
            Some(z_m(feature as usize, counts[feature as usize] - 1) as f32).filter(|z| z.is_finite()).unwrap_or(0.0)
        };
        let coord_z = paths.paths.iter().flat_map(|path| path.range().map(|_| path.feature)).map(&mut next_z).collect();
        let point_z = paths.points.iter().map(|&(_, feature)| next_z(feature)).collect();
        features.altitudes = Some(Altitudes { paths, coord_z, point_z });
        self
    }

    /// Sets [`Layer::order`].
    #[must_use]
    pub fn with_order(self, order: i32) -> Self {
        Self { order, ..self }
    }

    #[doc(hidden)]
    pub fn from_features(features: Arc<Features>) -> Self {
        Self { order: 0, features: Shared(features), is_made_in_code: false }
    }

    #[doc(hidden)]
    pub fn features(&self) -> &Shared<Features> {
        &self.features
    }
}

/// The features of a [`Layer`], by their index, that keep full detail at any distance.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default)]
pub struct Focus(pub Vec<u32>);
