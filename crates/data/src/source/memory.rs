//! A source whose data is already in memory.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2};

use super::inventory::{Inventory, PartInfo, PartKind};
use super::layer::{LayerData, LayerKind, UnplacedLayer};
use super::request::{LayerRequest, TerrainRequest};
use super::traits::{Landscape, SavedStyle, Source};
use crate::crs::Crs;
use crate::dem::Dem;
use crate::error::FileError;
use crate::features::Features;
use crate::frame::Frame;
use crate::grid::Grid;
use crate::measurements::Measurements;
use crate::picture::Picture;

/// A [`Source`] of heights, features and images that a program has made. Scenes refer to each by the name it is given.
///
/// All grids start at their southern row, and their bounds are in the CRS of the scene. Only features are reprojected.
///
/// ```
/// use drape_data::Grid;
/// use drape_data::source::{MemorySource, Source};
/// use drape_geometry::plane::Bounds;
/// use glam::{DVec2, UVec2};
///
/// let heights = Grid::from_fn(UVec2::splat(64), |column, _| column as f32);
/// let bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(640.0) };
/// let source = MemorySource::new().with_terrain("slope", heights, bounds, None);
/// assert!(source.accepts("slope".as_ref()));
/// ```
#[derive(Default)]
pub struct MemorySource {
    datasets: HashMap<PathBuf, Dataset>,
}

/// All that is stored under one name.
#[derive(Default)]
struct Dataset {
    terrain: Option<Heights>,
    raster: Option<Raster>,
    layers: Vec<Features>,
    text: Option<String>,
    qgis_style: Option<String>,
}

struct Heights {
    heights_m: Grid<f32>,
    bounds: Bounds,
    crs: Option<Crs>,
}

#[derive(Clone)]
struct Raster {
    address: PathBuf,
    name: String,
    bounds: Bounds,
    cells: RasterCells,
}

#[derive(Clone)]
enum RasterCells {
    Colours(Grid<[u8; 4]>),
    Values(Grid<f32>),
}

impl MemorySource {
    /// Creates a source with no data.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a DEM that covers `bounds`. Heights are in metres, with NaN for voids.
    /// Without a CRS, `bounds` are in metres.
    #[must_use]
    pub fn with_terrain(mut self, name: &str, heights_m: Grid<f32>, bounds: Bounds, crs: Option<Crs>) -> Self {
        self.dataset_mut(name).terrain = Some(Heights { heights_m, bounds, crs });
        self
    }

    /// Adds a vector layer. Several layers can share one name, as they can share a file.
    #[must_use]
    pub fn with_features(mut self, name: &str, features: Features) -> Self {
        self.dataset_mut(name).layers.push(features);
        self
    }

    /// Adds an image that covers `bounds`. Its pixels are sRGB with premultiplied alpha.
    #[must_use]
    pub fn with_image(self, name: &str, pixels: Grid<[u8; 4]>, bounds: Bounds) -> Self {
        self.with_raster(name, RasterCells::Colours(pixels), bounds)
    }

    /// Adds a grid of measurements that covers `bounds`, with NaN where there is no value.
    #[must_use]
    pub fn with_grid(self, name: &str, values: Grid<f32>, bounds: Bounds) -> Self {
        self.with_raster(name, RasterCells::Values(values), bounds)
    }

    /// Adds the text of a scene or a flight. Its name should end in `.toml`.
    #[must_use]
    pub fn with_text(mut self, name: &str, text: &str) -> Self {
        self.dataset_mut(name).text = Some(text.to_owned());
        self
    }

    /// Gives the vector layers of this name a QGIS style, from the XML of a `.qml` file.
    #[must_use]
    pub fn with_qgis_style(mut self, name: &str, xml: &str) -> Self {
        self.dataset_mut(name).qgis_style = Some(xml.to_owned());
        self
    }

    fn with_raster(mut self, name: &str, cells: RasterCells, bounds: Bounds) -> Self {
        self.dataset_mut(name).raster = Some(Raster { address: name.into(), name: name.to_owned(), bounds, cells });
        self
    }

    fn dataset_mut(&mut self, name: &str) -> &mut Dataset {
        self.datasets.entry(name.into()).or_default()
    }

    fn dataset(&self, address: &Path) -> Result<&Dataset, FileError> {
        self.datasets.get(address).ok_or_else(|| FileError::new(address, "there is no data of this name"))
    }
}

/// Fails unless a grid has as many values as its size says, and `bounds` have an area.
fn check_grid<T>(grid: &Grid<T>, bounds: Bounds, address: &Path) -> Result<(), FileError> {
    let cell_count = u64::from(grid.size.x) * u64::from(grid.size.y);
    if cell_count == 0 || cell_count != grid.values.len() as u64 {
        let cause = format!("has {} values for {} by {} cells", grid.values.len(), grid.size.x, grid.size.y);
        return Err(FileError::new(address, cause));
    }
    if !(bounds.size().is_finite() && bounds.size().min_element() > 0.0) {
        return Err(FileError::new(address, "its bounds have no area; the maximum must be above the minimum"));
    }
    Ok(())
}

impl Source for MemorySource {
    fn accepts(&self, address: &Path) -> bool {
        self.datasets.contains_key(address)
    }

    fn inventory(&self, address: &Path) -> Result<Inventory, FileError> {
        let dataset = self.dataset(address)?;
        let mut inventory = Inventory::default();
        for (kind, is_present) in [
            (PartKind::Dem, dataset.terrain.is_some()),
            (PartKind::Image, dataset.raster.is_some()),
            (PartKind::Vector, !dataset.layers.is_empty()),
        ] {
            if is_present {
                inventory.parts.push(PartInfo {
                    address: address.to_owned(),
                    kind,
                    name: address.display().to_string(),
                });
            }
        }
        Ok(inventory)
    }

    fn read_terrain(&self, request: &TerrainRequest) -> Result<Landscape, FileError> {
        let [address] = request.addresses else {
            let address = request.addresses.last().cloned().unwrap_or_default();
            return Err(FileError::new(address, "heights in memory cannot be merged with another terrain"));
        };
        let Some(Heights { heights_m, bounds, crs }) = &self.dataset(address)?.terrain else {
            return Err(FileError::new(address, "has no terrain"));
        };
        check_grid(heights_m, *bounds, address)?;
        if request.height_unit.is_some() {
            return Err(FileError::new(address, "heights in memory are in metres, and cannot be given another unit"));
        }
        let mut heights_m = heights_m.clone();
        for height_m in heights_m.values.iter_mut().filter(|height_m| height_m.is_infinite()) {
            *height_m = f32::NAN;
        }
        if heights_m.values.iter().all(|height_m| height_m.is_nan()) {
            return Err(FileError::new(address, "has no heights, only voids"));
        }
        let frame = Frame::centred_on(crs.clone().or(request.crs.clone()), bounds.centre());
        let cell_size = bounds.size() / heights_m.size.as_dvec2();
        let crs_from_cell = DAffine2::from_translation(bounds.min) * DAffine2::from_scale(cell_size);
        let frame_from_cell = frame.local_from_crs() * crs_from_cell;
        Ok(Dem::from_cells(&heights_m, frame, frame_from_cell).into())
    }

    fn read_layers(&self, request: &LayerRequest) -> Result<Vec<Box<dyn UnplacedLayer>>, FileError> {
        let dataset = self.dataset(request.address)?;
        let is_wanted = |name: &str| request.layer.is_none_or(|wanted| wanted == name);
        let mut layers: Vec<Box<dyn UnplacedLayer>> = Vec::new();
        if let Some(raster) = &dataset.raster
            && is_wanted(&raster.name)
        {
            layers.push(Box::new(raster.clone()));
        }
        for features in dataset.layers.iter().filter(|features| is_wanted(&features.name)) {
            let mut features = features.clone();
            features.crs = features.crs.or(request.crs.clone());
            layers.push(request.projector.unplaced_layer(features, request.address));
        }
        if layers.is_empty() {
            let cause = request.layer.map_or("has no layers".to_owned(), |name| format!("has no layer `{name}`"));
            return Err(FileError::new(request.address, cause));
        }
        Ok(layers)
    }

    fn read_text(&self, address: &Path) -> Result<String, FileError> {
        self.dataset(address)?.text.clone().ok_or_else(|| FileError::new(address, "is not a scene or a flight"))
    }

    fn saved_style(&self, address: &Path, _layer: &str) -> Option<SavedStyle> {
        let xml = self.datasets.get(address)?.qgis_style.clone()?;
        Some(SavedStyle { location: address.display().to_string(), xml: Ok(xml) })
    }
}

impl UnplacedLayer for Raster {
    fn name(&self) -> &str {
        &self.name
    }

    fn kind(&self) -> LayerKind {
        LayerKind::Raster
    }

    fn centred_frame(&self) -> Option<Frame> {
        let centre: DVec2 = self.bounds.centre();
        centre.is_finite().then(|| Frame::centred_on(None, centre))
    }

    fn degree_bounds(&self) -> Option<[f64; 4]> {
        None
    }

    fn place(self: Box<Self>, frame: &Frame, ground: Option<Bounds>) -> Result<LayerData, FileError> {
        let bounds = Bounds { min: frame.to_local(self.bounds.min), max: frame.to_local(self.bounds.max) };
        match &self.cells {
            RasterCells::Colours(pixels) => check_grid(pixels, bounds, &self.address)?,
            RasterCells::Values(values) => check_grid(values, bounds, &self.address)?,
        }
        if ground.is_some_and(|ground| !ground.intersects(bounds)) {
            return Err(FileError::new(&self.address, "misses the DEM"));
        }
        Ok(match self.cells {
            RasterCells::Colours(pixels) => {
                LayerData::Picture(Picture { bounds, pixels, source: None, notes: Vec::new() })
            }
            RasterCells::Values(values) => LayerData::Grid(Measurements {
                bounds,
                values,
                classes: Default::default(),
                unit: None,
                notes: Vec::new(),
            }),
        })
    }
}
