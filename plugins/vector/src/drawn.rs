//! Read access to a layer as it is currently drawn, for labels, picking and tools.

use bevy::ecs::query::QueryData;
use drape_render::Shared;

use crate::build::{Built, LayerBuild, LayerSnapshot};
use crate::buildings::Buildings;
use crate::elevated::ElevatedLines;
use crate::markers::Markers;
use crate::style::ResolvedStyle;

/// A layer as it is on screen. All the fields belong to the same version of the layer.
///
/// It is cheap to clone, and equal only until the layer is rebuilt, so it can be the input of a background job.
#[derive(Clone, PartialEq)]
pub struct DrawnLayer {
    /// The layer's geometry and style.
    pub snapshot: Shared<LayerSnapshot>,
    /// The layer's points, if the style draws any.
    pub markers: Option<Shared<Markers>>,
    /// The layer's extruded and elevated polygons, if the style has any.
    pub buildings: Option<Shared<Buildings>>,
    /// The layer's lines that are at their own Z, if the style has any.
    pub elevated_lines: Option<Shared<ElevatedLines>>,
}

/// Queries the entity of a `Layer` for its [`DrawnLayer`].
#[derive(QueryData)]
pub struct DrawnLayerQuery {
    build: &'static LayerBuild,
    markers: Option<&'static Built<Markers>>,
    buildings: Option<&'static Built<Buildings>>,
    elevated_lines: Option<&'static Built<ElevatedLines>>,
}

impl<'w> DrawnLayerQueryItem<'w, '_> {
    /// Returns `None` until the layer has first been built, and while it is not drawn at all.
    pub fn get(&self) -> Option<DrawnLayer> {
        Some(DrawnLayer {
            snapshot: self.build.shown()?.clone(),
            markers: self.markers.and_then(Built::get).cloned(),
            buildings: self.buildings.and_then(Built::get).cloned(),
            elevated_lines: self.elevated_lines.and_then(Built::get).cloned(),
        })
    }

    /// The style that the layer is drawn in.
    pub fn style(&self) -> Option<&'w ResolvedStyle> {
        self.build.shown().map(|snapshot| &**snapshot.style)
    }
}
