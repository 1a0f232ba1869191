//! The components that an app spawns to show a vector layer.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Altitudes, Column, Features, Value};
use drape_geometry::geo::Geometry;
use drape_geometry::paths::Paths;
use drape_render::Shared;
use drape_style::Style;

/// Lines, polygons and points to drape over the terrain, drawn in the entity's [`Style`].
///
/// Insert a new `Layer` to change the geometry. [`Visibility`] on the entity or an ancestor hides the layer, and
/// `RenderLayers` choose the cameras that show it.
///
/// ```
/// use bevy::prelude::*;
/// use drape_geometry::geo::Rect;
/// use drape_style::Style;
/// use drape_vector::Layer;
///
/// let fields = Layer::new([Rect::new((0.0, 0.0), (80.0, 50.0)), Rect::new((80.0, 0.0), (120.0, 50.0))])
///     .with_attribute("crop", ["wheat", "barley"])
///     .with_order(-1);
/// assert_eq!(fields.features().count, 2);
///
/// let mut world = World::new();
/// world.spawn((fields, Style::default().with_fill(Srgba::GREEN)));
/// ```
///
/// # Layers that change
///
/// Layers are normally simplified together, so that none crosses another. That takes too long for a layer that changes
/// in every frame, such as a route. So a layer from [`Layer::new`] with up to 20,000 vertices is drawn on its own at
/// full detail if it replaces another `Layer` on its entity, or is spawned after other layers. The other layers are
/// then not simplified again. It shows within a few frames, and in the same frame if it has up to 512 vertices.
#[derive(Component, Clone, Default, Reflect)]
#[reflect(Component, Default)]
#[require(Visibility, Focus, Style)]
pub struct Layer {
    /// The layer is drawn over layers with a lower order.
    pub order: i32,
    #[reflect(ignore, clone)]
    features: Shared<Features>,
    /// Whether it came from [`Layer::new`] rather than from a file.
    #[reflect(ignore, clone)]
    pub(crate) is_made_in_code: bool,
}

impl Layer {
    /// Creates a layer with one feature for each geometry. Coordinates are metres east and north, and those that are
    /// not finite are skipped.
    pub fn new<G: Into<Geometry>>(geometries: impl IntoIterator<Item = G>) -> Self {
        let geometries: Vec<Geometry> = geometries.into_iter().map(Into::into).collect();
        let unchecked = Paths::from_geometries(&geometries);
        let mut paths = Paths::default();
        for path in &unchecked.paths {
            let valid = unchecked.coords_of(path).iter().copied().filter(|&point| Paths::is_valid_position(point));
            paths.push(path.kind, path.feature, valid);
        }
        paths.points.extend(unchecked.points.iter().filter(|&&(point, _)| Paths::is_valid_position(point)));

        let features = Features { paths, count: geometries.len(), ..default() };
        Self { order: 0, features: features.into(), is_made_in_code: true }
    }

    /// Creates a layer from features that a source has read. They must already be in the scene's coordinates.
    pub fn from_features(features: Arc<Features>) -> Self {
        Self { order: 0, features: Shared(features), is_made_in_code: false }
    }

    /// Sets an attribute, with one value for each feature.
    ///
    /// A style can colour or label features by any attribute. Those named `fill`, `fill-opacity`, `stroke`,
    /// `stroke-opacity` and `stroke-width` style their features directly.
    #[must_use]
    pub fn with_attribute<T: Into<Value>>(mut self, name: &str, values: impl IntoIterator<Item = T>) -> Self {
        let columns = &mut Arc::make_mut(&mut self.features.0).columns;
        columns.retain(|column| column.name != name);
        columns.push(Column::new(name, values));
        self
    }

    /// Gives each vertex a Z in metres, which the style key `altitude` uses.
    ///
    /// `z_m` is called with the index of a feature and the index of a vertex within that feature. The vertices of its
    /// lines and rings are counted first, and then its points. A result that is not finite becomes zero.
    #[must_use]
    pub fn with_z(mut self, z_m: impl Fn(usize, usize) -> f64) -> Self {
        let features = Arc::make_mut(&mut self.features.0);
        let mut vertex_counts = vec![0; features.count];
        let mut next_z = |feature: u32| {
            let vertex = &mut vertex_counts[feature as usize];
            let z = z_m(feature as usize, *vertex) as f32;
            *vertex += 1;
            if z.is_finite() { z } else { 0.0 }
        };

        let paths = features.paths.clone();
        let feature_of_each_coord = paths.paths.iter().flat_map(|path| path.range().map(|_| path.feature));
        let coord_z = feature_of_each_coord.map(&mut next_z).collect();
        let point_z = paths.points.iter().map(|&(_, feature)| next_z(feature)).collect();
        features.altitudes = Some(Altitudes { paths, coord_z, point_z });
        self
    }

    /// Sets [`Layer::order`].
    #[must_use]
    pub fn with_order(self, order: i32) -> Self {
        Self { order, ..self }
    }

    /// The layer's geometry and attributes.
    pub fn features(&self) -> &Shared<Features> {
        &self.features
    }
}

/// The indices of the features of a [`Layer`] that keep full detail at any distance.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default)]
pub struct Focus(pub Vec<u32>);
