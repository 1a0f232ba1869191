//! Moves coordinates between coordinate reference systems.

use std::path::{Path, PathBuf};

use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::layer::{LayerData, LayerKind, UnplacedLayer};
use crate::crs::Crs;
use crate::error::FileError;
use crate::features::Features;
use crate::frame::Frame;

/// A box in degrees: west, south, east and north. A box that crosses the antimeridian has its east beyond 180°.
pub type DegreeBounds = [f64; 4];

/// A CRS could not be parsed, or there is no transformation between two.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CrsError(pub String);

/// Parses coordinate reference systems, and projects coordinates from one into another.
pub trait Projector: Send + Sync {
    /// Parses a code such as `EPSG:2056`, WKT, or a PROJ string.
    fn parse_crs(&self, text: &str) -> Result<Crs, CrsError>;

    /// Moves `points` from one CRS into another. A point that has no place there becomes infinite.
    fn transform(&self, from: &Crs, to: &Crs, points: &mut [DVec2]) -> Result<(), CrsError>;

    /// Returns the extent in degrees of a box in `crs`, if it has a place on the Earth.
    fn degree_bounds(&self, bounds: Bounds, crs: &Crs) -> Option<DegreeBounds>;

    /// Wraps features that are in their own CRS, so that the loader can place them. Errors will name `address`.
    fn unplaced_layer(&self, features: Features, address: &Path) -> Box<dyn UnplacedLayer>;

    /// Returns the CRS of longitude and latitude on the WGS 84 datum.
    fn wgs84(&self) -> Result<Crs, CrsError> {
        self.parse_crs("EPSG:4326")
    }
}

/// The [`Projector`] for programs without PROJ. All the data of a scene must be in one CRS, or in none.
#[derive(Clone, Copy, Debug, Default)]
pub struct SingleCrs;

impl Projector for SingleCrs {
    fn parse_crs(&self, text: &str) -> Result<Crs, CrsError> {
        Err(CrsError(format!("cannot look up the CRS `{text}`, because this program has no projection library")))
    }

    fn transform(&self, from: &Crs, to: &Crs, _points: &mut [DVec2]) -> Result<(), CrsError> {
        require_same_crs(from, to)
    }

    fn degree_bounds(&self, _bounds: Bounds, _crs: &Crs) -> Option<DegreeBounds> {
        None
    }

    fn unplaced_layer(&self, features: Features, address: &Path) -> Box<dyn UnplacedLayer> {
        Box::new(UnprojectedLayer { features, address: address.to_owned() })
    }
}

fn require_same_crs(from: &Crs, to: &Crs) -> Result<(), CrsError> {
    if from.wkt == to.wkt {
        return Ok(());
    }
    Err(CrsError(format!(
        "is in {} and the scene is in {}, but this program has no projection library; reproject the data first",
        from.name, to.name
    )))
}

/// Features that are placed by shifting and scaling alone.
struct UnprojectedLayer {
    features: Features,
    address: PathBuf,
}

impl UnplacedLayer for UnprojectedLayer {
    fn name(&self) -> &str {
        &self.features.name
    }

    fn kind(&self) -> LayerKind {
        LayerKind::Features
    }

    fn centred_frame(&self) -> Option<Frame> {
        let bounds = self.features.bounds();
        (!bounds.is_empty()).then(|| Frame::centred_on(self.features.crs.clone(), bounds.centre()))
    }

    fn degree_bounds(&self) -> Option<DegreeBounds> {
        None
    }

    fn place(self: Box<Self>, frame: &Frame, ground: Option<Bounds>) -> Result<LayerData, FileError> {
        let Self { mut features, address } = *self;
        if let (Some(layer_crs), Some(scene_crs)) = (&features.crs, &frame.crs) {
            require_same_crs(layer_crs, scene_crs).map_err(|error| FileError::new(&address, error))?;
        }
        features.map_positions(|position| frame.to_local(position));
        let bounds = features.bounds();
        if bounds.is_empty() {
            return Err(FileError::new(&address, format!("layer `{}` has no geometry", features.name)));
        }
        if ground.is_some_and(|ground| !ground.intersects(bounds)) {
            return Err(FileError::new(&address, format!("layer `{}` misses the DEM", features.name)));
        }
        Ok(LayerData::Features(features))
    }
}
