//! A DEM, ready to draw and to ask for heights.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use bevy::math::{DAffine2, DVec2};
use bevy::prelude::*;
use drape_data::{Dem, FileError, Grid};
use drape_geometry::plane::Bounds;
use drape_render::Gpu;

use crate::baking::{Baked, Needs, Sky};
use crate::cutout::Cutout;
use crate::quadtree::{Field, QUADS, Window};
use crate::shading::{Palette, texels};

/// A patch of this level is replaced by a page of its own, at half the stride.
pub const PAGE_LEVEL: i32 = 4;
pub const PAGE_QUADS: u32 = (QUADS as u32) << (PAGE_LEVEL + 1);
const BLUR_HALVINGS: u32 = 4;

/// A field and the texture that shades it.
pub struct Page {
    pub field: Field,
    pub shading: wgpu::TextureView,
    pub shading_size: UVec2,
    pub baked: RwLock<Baked>,
}

pub struct Relief {
    pub dem: Arc<Dem>,
    pub palette: Palette,
    pub cutout: Option<Cutout>,
    pub overview: Arc<Page>,
    /// Finer windows of a DEM that is too large to hold whole.
    pub pages: RwLock<HashMap<Window, Arc<Page>>>,
    pub lattice_from_frame: DAffine2,
    pub sky: OnceLock<Sky>,
    /// The finest page under the last query, if that had yet to come.
    pub asked_for: Mutex<Option<Window>>,
    /// Why the finest heights under some markers or a profile could not be read, until that is reported.
    pub read_error: Mutex<Option<FileError>>,
    /// The overview, blurred.
    surroundings: Grid<f32>,
}

/// Half as large each way, with the mean of each four heights.
pub fn halved(heights: &Grid<f32>) -> Grid<f32> {
    heights.halved(|four| four.iter().sum::<f32>() / 4.0)
}

/// Halved [`BLUR_HALVINGS`] times, and then smoothed.
fn blurred(heights: &Grid<f32>) -> Grid<f32> {
    let small = (1..BLUR_HALVINGS).fold(halved(heights), |grid, _| halved(&grid));
    Grid::from_fn(small.size, |x, y| {
        let neighbours = small.at(x - 1, y) + small.at(x + 1, y) + small.at(x, y - 1) + small.at(x, y + 1);
        neighbours / 6.0 + small.at(x, y) / 3.0
    })
}

impl Relief {
    /// `sea` is that of its style.
    pub fn new(dem: Arc<Dem>, sea: Option<bool>, gpu: &Gpu) -> Self {
        let surroundings = blurred(&dem.overview);
        let (palette, cutout) = (Palette::of(&dem, sea), Cutout::of(&dem, gpu));
        let field = Field::new(&dem, Window { first: UVec2::ZERO, stride: dem.stride }, dem.overview.clone());
        let overview = Arc::new(Page::new(&dem, field, &palette, cutout.as_ref(), &surroundings, gpu));
        Self {
            lattice_from_frame: dem.frame_from_lattice.inverse(),
            cutout,
            dem,
            palette,
            overview,
            pages: default(),
            surroundings,
            sky: default(),
            asked_for: default(),
            read_error: default(),
        }
    }

    /// Reads one page from the DEM's file. Its voids take the overview's heights.
    pub fn load(&self, window: Window, needs: Needs, gpu: &Gpu) -> Result<Page, FileError> {
        let read = self.dem.read(window.first, window.stride, UVec2::splat(PAGE_QUADS + 1))?;
        let heights = Grid::from_fn(read.size, |x, y| match read.at(x, y) {
            void if void.is_nan() => self.dem.overview.bilinear(window.in_overview(&self.dem, x, y)) as f32,
            height => height,
        });
        let field = Field::new(&self.dem, window, heights);
        let page = Page::new(&self.dem, field, &self.palette, self.cutout.as_ref(), &self.surroundings, gpu);
        page.bake(self, needs, gpu);
        Ok(page)
    }

    /// From the samples of a page to those of the overview.
    pub fn overview_from(&self, page: &Page) -> DAffine2 {
        let (window, stride) = (page.field.window, f64::from(self.dem.stride));
        DAffine2::from_translation(window.first.as_dvec2() / stride)
            * DAffine2::from_scale(DVec2::splat(f64::from(window.stride) / stride))
    }

    /// The same for an area.
    pub fn overview_area(&self, page: &Page, area: Bounds) -> Bounds {
        let [min, max] = [area.min, area.max].map(|corner| self.overview_from(page).transform_point2(corner));
        Bounds { min, max }
    }

    /// Whether a place among the overview's samples is cut away.
    pub fn is_cut(&self, sample: DVec2) -> bool {
        self.cutout.as_ref().is_some_and(|cutout| cutout.cuts(sample))
    }
}

impl Page {
    /// From the lattice to its textures.
    pub fn uv_from_lattice(&self) -> DAffine2 {
        let (first, stride) = (self.field.window.first.as_dvec2(), f64::from(self.field.window.stride));
        DAffine2::from_scale((self.shading_size.as_dvec2() * stride).recip())
            * DAffine2::from_translation(stride / 2.0 - first)
    }

    fn new(
        dem: &Dem,
        field: Field,
        palette: &Palette,
        cutout: Option<&Cutout>,
        surroundings: &Grid<f32>,
        gpu: &Gpu,
    ) -> Self {
        let texels = texels(dem, &field, palette, cutout, surroundings, BLUR_HALVINGS);
        Self {
            field,
            shading: gpu.mipmapped_texture(texels.size, &texels.values),
            shading_size: texels.size,
            baked: default(),
        }
    }
}
