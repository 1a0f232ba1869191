//! Bakes the light that does not move: for each page, the horizon towards the sun and how open the sky is.
//!
//! A horizon is stored, and not a shadow. So the sun may rise and the heights be exaggerated with no new baking, and the
//! edge of a shadow is smooth between the DEM's cells. Only another azimuth needs a new one.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::sync::{Arc, PoisonError};

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::{Activity, Gpu, Job, Shared};
use rayon::prelude::*;

use crate::horizon::{Beyond, Sweep};
use crate::paged_dem::{Page, Relief, halved};

/// The sky changes slowly over the ground, and is worked out on no more samples than this.
const MOST_SKY_SAMPLES: usize = 600_000;
const SKY_DIRECTIONS: u32 = 8;
/// Gentler land hides the sky as if this were its usual slope, up to a limit.
const TELLING_SLOPE: f32 = 0.3;
const MOST_STEEPENING: f32 = 8.0;

/// What the pages need baked.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Needs {
    /// The way to the sun, if that casts shadows.
    pub sun_bearing: Option<Vec2>,
    /// Whether there are contour lines to draw. The mesh is too coarse for those.
    pub has_contours: bool,
}

/// What has been baked for one page.
#[derive(Clone, Default)]
pub struct Baked {
    needs: Needs,
    /// `ground_light` in `light.wgsl`.
    pub light: Option<wgpu::TextureView>,
    pub heights: Option<wgpu::TextureView>,
}

/// How much of the sky each place of the overview sees.
pub struct Sky {
    openness: Grid<f32>,
    /// How many of the overview's samples each of its own stands for, each way.
    coarseness: f64,
}

impl Sky {
    fn new(relief: &Relief) -> Self {
        let (mut heights, mut coarseness) = (relief.casting_heights(&relief.overview), 1.0);
        while heights.values.len() > MOST_SKY_SAMPLES {
            heights = Cow::Owned(halved(&heights));
            coarseness *= 2.0;
        }
        let steepening = (TELLING_SLOPE / relief.palette.usual_slope).clamp(1.0, MOST_STEEPENING);
        // A horizon hides the sine of its angle of the sky's dome.
        let hidden: [f32; 256] = std::array::from_fn(|packed| {
            let share = (packed as f32 / 255.5).powi(2);
            (steepening * share / (1.0 - share)).atan().sin() / SKY_DIRECTIONS as f32
        });
        let mut openness = Grid::filled(heights.size, 1.0);
        for direction in 0..SKY_DIRECTIONS {
            let bearing = DVec2::from_angle(TAU * f64::from(direction) / f64::from(SKY_DIRECTIONS));
            let per_metre = relief.lattice_from_frame.matrix2 * bearing / (f64::from(relief.dem.stride) * coarseness);
            let horizons = Sweep { heights: &heights, per_metre, beyond: None }.horizons();
            openness.values.iter_mut().zip(horizons.values).for_each(|(open, own)| *open -= hidden[usize::from(own)]);
        }
        Self { openness, coarseness }
    }
}

impl Relief {
    fn sky(&self) -> &Sky {
        self.sky.get_or_init(|| Sky::new(self))
    }

    /// Must come before pages are baked in parallel. A thread of rayon's that worked out the sky could take up
    /// another page meanwhile, and wait there for itself.
    pub fn prepare_to_bake(&self, needs: Needs) {
        if needs.sun_bearing.is_some() {
            self.sky();
        }
    }

    /// The heights of a page as they cast shadows: what is cut away casts none.
    fn casting_heights<'a>(&self, page: &'a Page) -> Cow<'a, Grid<f32>> {
        let (heights, overview_from_own) = (&page.field.heights, self.overview_from(page));
        let casting = |x, y| match self.is_cut(overview_from_own.transform_point2(IVec2::new(x, y).as_dvec2())) {
            true => self.dem.range_m[0],
            false => heights.at(x, y),
        };
        if self.cutout.is_some() { Cow::Owned(Grid::from_fn(heights.size, casting)) } else { Cow::Borrowed(heights) }
    }

    /// The same at a place among the overview's samples.
    fn casting_height_m(&self, sample: DVec2) -> f64 {
        if self.is_cut(sample) { self.dem.range_m[0].into() } else { self.dem.overview.bilinear(sample) }
    }
}

impl Page {
    pub fn baked(&self) -> Baked {
        self.baked.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn light(&self, relief: &Relief, sun_bearing: Vec2, gpu: &Gpu) -> wgpu::TextureView {
        let (overview, stride) = (&relief.overview.field, self.field.window.stride);
        let overview_from_own = relief.overview_from(self);
        let height_m = |own: DVec2| {
            let sample = overview_from_own.transform_point2(own);
            overview.footprint.grown(1.0).contains(sample).then(|| relief.casting_height_m(sample))
        };
        let spacing = f64::from(relief.dem.stride / stride);
        let sweep = Sweep {
            heights: &relief.casting_heights(self),
            per_metre: relief.lattice_from_frame.matrix2 * sun_bearing.as_dvec2() / f64::from(stride),
            beyond: (spacing > 1.0).then_some(Beyond { height_m: &height_m, spacing }),
        };
        let (horizons, sky) = (sweep.horizons(), relief.sky());
        let in_sky = |own| (overview_from_own.transform_point2(own) + 0.5) / sky.coarseness - 0.5;
        let openness = sky.openness.resampler(self.shading_size, in_sky);
        let texels = Grid::from_fn(self.shading_size, |x, y| [horizons.at(x, y), (openness(x, y) * 255.0 + 0.5) as u8]);
        gpu.mipmapped_texture(texels.size, &texels.values)
    }

    /// Brings what is baked up to date. The last of it is drawn meanwhile.
    pub fn bake(&self, relief: &Relief, needs: Needs, gpu: &Gpu) {
        let light = needs.sun_bearing.map(|bearing| self.light(relief, bearing, gpu));
        let Grid { size, values } = &self.field.heights;
        let heights =
            needs.has_contours.then(|| self.baked().heights.unwrap_or_else(|| gpu.float_texture(*size, values)));
        *self.baked.write().unwrap_or_else(PoisonError::into_inner) = Baked { needs, light, heights };
    }
}

/// Keeps the pages that are drawn baked, in the background.
#[derive(Default)]
pub struct Baker {
    job: Job<Batch, ()>,
    batch: Batch,
}

#[derive(Clone, Default, PartialEq)]
struct Batch {
    /// Tells it from an earlier one of the same pages.
    number: u64,
    needs: Needs,
    pages: Vec<Shared<Page>>,
}

impl Baker {
    pub fn run(
        &mut self,
        relief: &Arc<Relief>,
        drawn: Vec<Arc<Page>>,
        needs: Needs,
        gpu: &Gpu,
        activity: &mut Activity,
    ) {
        if !self.job.is_running() {
            let pages: Vec<_> = drawn.into_iter().filter(|page| page.baked().needs != needs).map(Shared).collect();
            if pages.is_empty() {
                self.batch.pages.clear();
                return;
            }
            self.batch = Batch { number: self.batch.number + 1, needs, pages };
        }
        let (relief, gpu) = (relief.clone(), gpu.clone());
        let bake = move |Batch { needs, pages, .. }| {
            relief.prepare_to_bake(needs);
            pages.par_iter().for_each(|page| page.bake(&relief, needs, &gpu));
        };
        self.job.run(activity, "Casting shadows", self.batch.clone(), bake);
    }
}
