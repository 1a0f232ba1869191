//! A DEM, ready to draw and to ask for heights.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use bevy::math::{DAffine2, DVec2};
use bevy::prelude::*;
use drape_data::{Dem, FileError, Grid};
use drape_geometry::internal::Bounds;
use drape_view::Gpu;

use crate::baking::{Baked, Needs, Sky};
use crate::cutout::Cutout;
use crate::field::{Field, QUADS, Window};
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
    /// Level `k` has the lowest and highest ground in each square of 2^(k+1) overview samples.
    pub ranges_m: Vec<Grid<[f32; 2]>>,
    pub lattice_from_frame: DAffine2,
    pub sky: OnceLock<Sky>,
    /// The finest page under the last query, if that had yet to come.
    pub asked_for: Mutex<Option<Window>>,
    surroundings: Grid<f32>,
}

impl Relief {
    /// `sea` is that of its style.
    pub fn new(dem: Arc<Dem>, sea: Option<bool>, gpu: &Gpu) -> Self {
        let mean = |grid: &Grid<f32>| grid.halved(|four| four.iter().sum::<f32>() / 4.0);
        let halved = (1..BLUR_HALVINGS).fold(mean(&dem.overview), |grid, _| mean(&grid));
        let surroundings = Grid::from_fn(halved.size, |x, y| {
            (halved.at(x - 1, y) + halved.at(x + 1, y) + halved.at(x, y - 1) + halved.at(x, y + 1)) / 6.0
                + halved.at(x, y) / 3.0
        });
        let (palette, cutout) = (Palette::of(&dem, sea), Cutout::of(&dem, gpu));
        let field = Field::new(&dem, Window { first: UVec2::ZERO, stride: dem.stride }, dem.overview.clone());
        let overview = Arc::new(Page::new(&dem, field, &palette, cutout.as_ref(), &surroundings, gpu));

        let finest = Grid::from_fn(dem.overview.size / 2, |x, y| {
            let samples = (0..9).map(|i| dem.overview.at(2 * x + i % 3, 2 * y + i / 3));
            let stray_m = dem
                .stray_m
                .as_ref()
                .map_or(0.0, |strays| (0..4).map(|i| strays.at(2 * x + i % 2, 2 * y + i / 2)).fold(0.0, f32::max));
            samples.fold([f32::MAX, f32::MIN], |[low, high], height| {
                [low.min(height - stray_m), high.max(height + stray_m)]
            })
        });
        let union = |four: [[f32; 2]; 4]| four.into_iter().fold(four[0], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let ranges_m =
            std::iter::successors(Some(finest), |level| (level.size != UVec2::ONE).then(|| level.halved(union)))
                .collect();
        Self {
            lattice_from_frame: dem.frame_from_lattice.inverse(),
            cutout,
            dem,
            palette,
            overview,
            pages: default(),
            ranges_m,
            surroundings,
            sky: default(),
            asked_for: default(),
        }
    }

    /// Reads one page from the DEM's file. Its voids take the overview's heights.
    pub fn load(&self, window: Window, needs: Needs, gpu: &Gpu) -> Result<Page, FileError> {
        let read = self.dem.read(window.first, window.stride, UVec2::splat(PAGE_QUADS + 1))?;
        let heights = Grid::from_fn(read.size, |x, y| match read.at(x, y) {
            void if void.is_nan() => self.dem.overview.bilinear(
                (window.first + UVec2::new(x as u32, y as u32) * window.stride).as_dvec2() / f64::from(self.dem.stride),
            ) as f32,
            height => height,
        });
        let page = Page::new(
            &self.dem,
            Field::new(&self.dem, window, heights),
            &self.palette,
            self.cutout.as_ref(),
            &self.surroundings,
            gpu,
        );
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

    /// The heights of a page as they cast shadows: what is cut away casts none.
    pub fn casting_heights<'a>(&self, page: &'a Page) -> Cow<'a, Grid<f32>> {
        let (heights, overview_from_own) = (&page.field.heights, self.overview_from(page));
        let casting = |x, y| match self.is_cut(overview_from_own.transform_point2(IVec2::new(x, y).as_dvec2())) {
            true => self.dem.range_m[0],
            false => heights.at(x, y),
        };
        if self.cutout.is_some() { Cow::Owned(Grid::from_fn(heights.size, casting)) } else { Cow::Borrowed(heights) }
    }

    /// The same at a place among the overview's samples.
    pub fn casting_height_m(&self, sample: DVec2) -> f64 {
        if self.is_cut(sample) { self.dem.range_m[0].into() } else { self.dem.overview.bilinear(sample) }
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
        Self { field, shading: gpu.picture(texels.size, &texels.values), shading_size: texels.size, baked: default() }
    }
}
