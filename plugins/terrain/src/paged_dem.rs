//! A DEM that is ready to draw: its overview, and the finer pages that have been loaded.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use bevy::math::{DAffine2, DVec2};
use bevy::prelude::*;
use drape_data::{Dem, FileError, Grid};
use drape_geometry::plane::Bounds;
use drape_render::Gpu;
use parking_lot::{Mutex, RwLock};

use crate::cutout::Cutout;
use crate::page::{PAGE_CELLS, Page};
use crate::quadtree::{PageKey, Quadtree};
use crate::shading::Shading;
use crate::sky::SkyVisibility;

/// A DEM with everything that is derived from it. It is shared with background jobs, so what changes is behind locks.
pub struct PagedDem {
    pub dem: Arc<Dem>,
    pub shading: Shading,
    pub cutout: Option<Cutout>,
    pub overview: Arc<Page>,
    /// The loaded pages that are finer than the overview. Only a DEM that is too large to hold whole has any.
    pub pages: RwLock<HashMap<PageKey, Arc<Page>>>,
    pub lattice_from_map: DAffine2,
    /// Computed when light is first baked.
    pub sky: OnceLock<SkyVisibility>,
    /// The page that the latest height query would have needed, until the loader picks it up.
    pub queried_page: Mutex<Option<PageKey>>,
    /// The first error from a height query, until the loader reports it.
    pub query_error: Mutex<Option<FileError>>,
}

impl PagedDem {
    /// Builds the overview page. `sea_override` is `TerrainStyle::sea`.
    pub fn new(dem: Arc<Dem>, sea_override: Option<bool>, gpu: &Gpu) -> Self {
        let shading = Shading::new(&dem, sea_override);
        let cutout = Cutout::new(&dem, gpu);
        let quadtree = Quadtree::new(&dem, PageKey { origin: UVec2::ZERO, stride: dem.stride }, dem.overview.clone());
        let texels = shading.texels(&dem, &quadtree, cutout.as_ref());
        Self {
            overview: Arc::new(Page::new(quadtree, &texels, gpu)),
            lattice_from_map: dem.frame_from_lattice.inverse(),
            dem,
            shading,
            cutout,
            pages: default(),
            sky: default(),
            queried_page: default(),
            query_error: default(),
        }
    }

    /// Reads one page from the DEM's source, which may wait for a server. Voids are filled from the overview.
    pub fn read_page(&self, key: PageKey, gpu: &Gpu) -> Result<Page, FileError> {
        let samples = self.dem.read(key.origin, key.stride, UVec2::splat(PAGE_CELLS + 1))?;
        let heights = Grid::from_fn(samples.size, |x, y| match samples.at(x, y) {
            void if void.is_nan() => self.dem.overview.bilinear(key.overview_position(&self.dem, x, y)) as f32,
            height_m => height_m,
        });
        let quadtree = Quadtree::new(&self.dem, key, heights);
        let texels = self.shading.texels(&self.dem, &quadtree, self.cutout.as_ref());
        Ok(Page::new(quadtree, &texels, gpu))
    }

    /// The transform from the samples of a page to those of the overview.
    pub fn overview_from_page(&self, page: &Page) -> DAffine2 {
        let overview_stride = f64::from(self.dem.stride);
        DAffine2::from_translation(page.key().origin.as_dvec2() / overview_stride)
            * DAffine2::from_scale(DVec2::splat(f64::from(page.key().stride) / overview_stride))
    }

    /// Converts an area from the samples of a page to those of the overview.
    pub fn overview_area(&self, page: &Page, area: Bounds) -> Bounds {
        let transform = self.overview_from_page(page);
        Bounds { min: transform.transform_point2(area.min), max: transform.transform_point2(area.max) }
    }

    /// Whether the ground is cut away at a position in overview samples.
    pub fn is_cut(&self, position: DVec2) -> bool {
        self.cutout.as_ref().is_some_and(|cutout| cutout.is_cut(position))
    }
}
