//! The layers of a file, between opening it and placing them in a scene.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use drape_data::cache::Cache;
use drape_data::source::{DegreeBounds, LargeLayerTask, LayerData, LayerKind, PreparedCallback, UnplacedLayer};
use drape_data::tiles::GeometryCounts;
use drape_data::{Crs, FileError, Frame, Picture};
use drape_geometry::plane::Bounds;

use crate::part::Part;
use crate::raster::{Draped, Placement, image_placement, read_draped};
use crate::vector::{Progress, Surveyed, TilingPlan, layer_centre, place_layer};
use crate::web::degrees_of;

/// An image or a grid. Its pixels are not read until the frame is known, because they are resampled into it.
pub(super) struct RasterLayer {
    pub part: Part,
    /// The address that the user gave, which may be that of an archive round the part.
    pub address: PathBuf,
    /// The CRS to assume if the raster declares none.
    pub crs: Option<Crs>,
}

impl RasterLayer {
    fn placement(&self) -> Option<Placement> {
        image_placement(&self.part, self.crs.as_ref()).ok()
    }

    /// Makes an error of one part of a file name the whole file too.
    fn with_address(&self, error: FileError) -> FileError {
        // The path of an error has lost any keys in it, so the address must lose them too before the two are compared.
        let shown_address = FileError::new(&self.address, "").path;
        if error.path == shown_address { error } else { FileError::new(&self.address, error) }
    }
}

impl UnplacedLayer for RasterLayer {
    fn name(&self) -> &str {
        &self.part.name
    }

    fn kind(&self) -> LayerKind {
        LayerKind::Raster
    }

    fn centred_frame(&self) -> Option<Frame> {
        Some(self.placement()?.frame())
    }

    fn degree_bounds(&self) -> Option<DegreeBounds> {
        let placement = self.placement()?;
        degrees_of(placement.bounds(), placement.crs.as_ref())
    }

    fn place(self: Box<Self>, frame: &Frame, ground: Option<Bounds>) -> Result<LayerData, FileError> {
        match read_draped(&self.part, self.crs.as_ref(), frame, ground) {
            Ok(Draped::Image(picture)) => Ok(LayerData::Picture(picture)),
            Ok(Draped::Grid(grid)) => Ok(LayerData::Grid(grid)),
            Err(error) => Err(self.with_address(error)),
        }
    }
}

/// A vector layer that has been read whole, or has been surveyed if it is large.
pub(super) struct VectorLayer {
    pub layer: Surveyed,
    pub address: PathBuf,
    /// Where a large layer is kept once it is prepared.
    pub cache: Option<Cache>,
}

impl UnplacedLayer for VectorLayer {
    fn name(&self) -> &str {
        match &self.layer {
            Surveyed::Small(features) => &features.name,
            Surveyed::Large(large) => large.name(),
        }
    }

    fn kind(&self) -> LayerKind {
        match self.layer {
            Surveyed::Small(_) => LayerKind::Features,
            Surveyed::Large(_) => LayerKind::LargeFeatures,
        }
    }

    fn centred_frame(&self) -> Option<Frame> {
        Some(match &self.layer {
            Surveyed::Small(features) => Frame::centred_on(features.crs.clone(), layer_centre(features)),
            Surveyed::Large(large) => Frame::centred_on(large.crs.clone(), large.centre()),
        })
    }

    fn degree_bounds(&self) -> Option<DegreeBounds> {
        self.layer.degrees()
    }

    fn place(self: Box<Self>, frame: &Frame, ground: Option<Bounds>) -> Result<LayerData, FileError> {
        let Self { layer, address, cache } = *self;
        let with_address = |cause| FileError::new(&address, cause);
        match layer {
            Surveyed::Small(features) => {
                place_layer(features, frame, ground).map(LayerData::Features).map_err(with_address)
            }
            Surveyed::Large(large) => {
                let layer = large.place(frame, ground).map_err(with_address)?;
                if let Some(features) = cache.as_ref().and_then(|cache| layer.find(cache)) {
                    return Ok(LayerData::Features(features));
                }
                let progress = Arc::new(Progress::new(layer.bounds));
                Ok(LayerData::Large(Box::new(PrepareTask { layer: Arc::new(layer), progress, cache })))
            }
        }
    }
}

/// Prepares a large layer that is not in the cache yet.
struct PrepareTask {
    layer: Arc<TilingPlan>,
    progress: Arc<Progress>,
    cache: Option<Cache>,
}

impl LargeLayerTask for PrepareTask {
    fn address(&self) -> &Path {
        self.layer.layer.address()
    }

    fn bounds(&self) -> Bounds {
        self.layer.bounds
    }

    fn sample_counts(&self) -> GeometryCounts {
        self.layer.layer.first_rows()
    }

    fn start(&self, on_done: PreparedCallback) {
        let layer = self.layer.clone();
        let progress = self.progress.clone();
        let cache = self.cache.clone();
        // This takes minutes, and starts before there is an app with a job queue. So it has a thread of its own.
        std::thread::spawn(move || on_done(layer.prepare(cache.as_ref(), &progress)));
    }

    fn progress(&self) -> f64 {
        self.progress.fraction()
    }

    fn preview(&self, colour: [u8; 4]) -> Picture {
        self.progress.preview(colour)
    }

    fn cancel(&self) {
        self.progress.cancel();
    }
}
