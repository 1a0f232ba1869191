//! A layer on its way from a source into the frame of a scene.

use std::path::Path;

use drape_geometry::plane::Bounds;

use crate::error::FileError;
use crate::features::Features;
use crate::frame::Frame;
use crate::measurements::Measurements;
use crate::picture::Picture;
use crate::tiles::GeometryCounts;

/// What an [`UnplacedLayer`] will hold once it is placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerKind {
    /// Features that fit in memory.
    Features,
    /// Features that are too many to hold, and will be streamed.
    LargeFeatures,
    /// An image, or a grid of measurements.
    Raster,
}

/// A layer that has been opened, but is still in its own CRS.
pub trait UnplacedLayer: Send {
    /// Returns the name of the layer within its dataset.
    fn name(&self) -> &str;

    /// Returns what the layer will hold once it is placed.
    fn kind(&self) -> LayerKind;

    /// Returns a frame that is centred on this layer, for a scene that has no terrain to set one.
    /// It is `None` if the layer is not georeferenced.
    fn centred_frame(&self) -> Option<Frame>;

    /// Returns the layer's extent in degrees west, south, east and north, if it has a place on the Earth.
    fn degree_bounds(&self) -> Option<[f64; 4]>;

    /// Brings the layer into `frame`.
    ///
    /// `ground` is the terrain's extent in that frame, if there is a terrain. What lies outside it may be dropped,
    /// and a layer that misses it entirely is an error.
    fn place(self: Box<Self>, frame: &Frame, ground: Option<Bounds>) -> Result<LayerData, FileError>;
}

/// The data of a layer, in the frame of a scene.
#[expect(clippy::large_enum_variant, reason = "there is one for each layer, and it is unpacked at once")]
pub enum LayerData {
    /// Lines, polygons and points.
    Features(Features),
    /// Features that must be prepared for streaming before they can be drawn.
    Large(Box<dyn LargeLayerTask>),
    /// An image.
    Picture(Picture),
    /// A grid of amounts or classes.
    Grid(Measurements),
}

/// Receives the outcome of a [`LargeLayerTask`].
pub type PreparedCallback = Box<dyn FnOnce(Result<Features, FileError>) + Send>;

/// The work of preparing a large layer for streaming, which can take minutes.
pub trait LargeLayerTask: Send + Sync {
    /// Returns the address that the layer is read from.
    fn address(&self) -> &Path;

    /// Returns a box that contains the layer, in the frame. It may be larger than the layer.
    fn bounds(&self) -> Bounds;

    /// Counts the geometry in the layer's first rows, which tells whether it holds polygons, lines or points.
    fn sample_counts(&self) -> GeometryCounts;

    /// Starts the work in the background and returns at once. `on_done` is called from the background.
    fn start(&self, on_done: PreparedCallback);

    /// Returns the fraction of the work that is done.
    fn progress(&self) -> f64;

    /// Draws a coarse picture of the vertices that have been read so far, in a premultiplied colour.
    fn preview(&self, colour: [u8; 4]) -> Picture;

    /// Asks the work to stop at its next step.
    fn cancel(&self);
}
