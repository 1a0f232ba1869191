//! A layer as an entity.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Column, Features, Value};
use drape_geometry::geo::Geometry;
use drape_geometry::internal::{Paths, paths_of};
use drape_view::Shared;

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
        let (all, mut paths) = (paths_of(&geometries), Paths::default());
        for path in &all.paths {
            paths.push(path.kind, path.feature, all.of(path).iter().copied().filter(|&p| Paths::admits(p)));
        }
        paths.points.extend(all.points.iter().filter(|point| Paths::admits(point.0)));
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
