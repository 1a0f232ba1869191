//! PROJ as the projector of a scene.

use std::path::Path;

use drape_data::source::{CrsError, DegreeBounds, Projector, UnplacedLayer};
use drape_data::{Crs, Features};
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::layers::VectorLayer;
use crate::crs::Proj;
use crate::vector::Surveyed;
use crate::web::degrees_of;

/// Projects between any two CRSs that PROJ knows.
#[derive(Clone, Copy, Debug, Default)]
pub struct ProjProjector;

impl Projector for ProjProjector {
    fn parse_crs(&self, text: &str) -> Result<Crs, CrsError> {
        Crs::parse(text).map_err(|cause| CrsError(cause.to_string()))
    }

    fn transform(&self, from: &Crs, to: &Crs, points: &mut [DVec2]) -> Result<(), CrsError> {
        from.transform(to, points).map_err(|cause| CrsError(cause.to_string()))
    }

    fn degree_bounds(&self, bounds: Bounds, crs: &Crs) -> Option<DegreeBounds> {
        degrees_of(bounds, Some(crs))
    }

    fn unplaced_layer(&self, features: Features, address: &Path) -> Box<dyn UnplacedLayer> {
        Box::new(VectorLayer { layer: Surveyed::Small(features), address: address.to_owned(), cache: None })
    }
}
