//! Bakes the light that does not move: for each page, the horizon towards the sun and the visibility of the sky.
//!
//! The texture holds a horizon rather than a shadow. So the sun can rise, and the heights can be exaggerated, without
//! baking again, and the edge of a shadow is smooth between the DEM's cells. Only a new azimuth needs a new texture.

use std::borrow::Cow;
use std::sync::Arc;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::{Activity, Gpu, JobMap, JobSpec, Priority, Shared};

use crate::horizon::{HorizonSweep, OutsideGround};
use crate::page::{BakeOptions, BakedTextures, Page};
use crate::paged_dem::PagedDem;
use crate::sky::SkyVisibility;

/// The ground is drawn while its light is baked, so everything else may go first.
const BAKE: JobSpec = JobSpec::compute("Casting shadows").with_priority(Priority::Low);
/// Baking holds a copy of the heights, the horizons in two layouts, and the texels.
const BYTES_PER_SAMPLE: usize = 10;

/// Keeps the baked textures of the pages in view up to date, in the background.
#[derive(Default)]
pub struct Baker {
    jobs: JobMap<Shared<Page>, BakedTextures>,
}

impl Baker {
    /// Installs the textures that are ready, and queues a job for each of the `drawn` pages that is out of date.
    pub fn update(
        &mut self,
        terrain: &Arc<PagedDem>,
        drawn: Vec<Shared<Page>>,
        options: BakeOptions,
        gpu: &Gpu,
        activity: &mut Activity,
    ) {
        for (page, textures) in self.jobs.take_finished(activity) {
            *page.baked.write() = textures;
        }
        let outdated: Vec<_> = drawn.into_iter().filter(|page| page.baked.read().options != options).collect();
        self.jobs.retain(|page| outdated.contains(page));
        for page in outdated {
            let spec = BAKE.with_memory(BYTES_PER_SAMPLE * page.quadtree.heights.values.len());
            let terrain = terrain.clone();
            let gpu = gpu.clone();
            self.jobs.start(activity, page.clone(), spec, move |_| terrain.bake(&page, options, &gpu));
        }
    }
}

impl PagedDem {
    /// Bakes the textures of a page.
    ///
    /// Do not call this on one of rayon's threads. While such a thread computed the sky's visibility, it could pick up
    /// another page, and there wait for itself.
    pub fn bake(&self, page: &Page, options: BakeOptions, gpu: &Gpu) -> BakedTextures {
        let light = options.sun_bearing.map(|bearing| self.bake_light(page, bearing, gpu));
        let heights = options.has_contours.then(|| {
            let Grid { size, values } = &page.quadtree.heights;
            let uploaded = page.baked.read().heights.clone();
            uploaded.unwrap_or_else(|| gpu.float_texture(*size, values))
        });
        BakedTextures { options, light, heights }
    }

    fn bake_light(&self, page: &Page, sun_bearing: Vec2, gpu: &Gpu) -> wgpu::TextureView {
        let overview_from_page = self.overview_from_page(page);
        let stride = page.key().stride;

        // Mountains outside a finer page cast shadows into it, and their heights come from the overview.
        let overview_height_m = |sample: DVec2| {
            let position = overview_from_page.transform_point2(sample);
            self.overview.quadtree.footprint.grown(1.0).contains(position).then(|| self.caster_height_m(position))
        };
        let spacing = f64::from(self.dem.stride / stride);
        let sweep = HorizonSweep {
            heights: &self.caster_heights(page),
            samples_per_metre: self.lattice_from_map.matrix2 * sun_bearing.as_dvec2() / f64::from(stride),
            outside: (spacing > 1.0).then_some(OutsideGround { height_m: &overview_height_m, spacing }),
        };
        let horizons = sweep.horizons();

        let sky = self.sky_visibility();
        let sky_position = |texel| (overview_from_page.transform_point2(texel) + 0.5) / sky.spacing - 0.5;
        let visible = sky.fractions.resampler(page.texture_size, sky_position);
        let texels = Grid::from_fn(page.texture_size, |x, y| [horizons.at(x, y), (visible(x, y) * 255.0 + 0.5) as u8]);
        gpu.mipmapped_texture(texels.size, &texels.values)
    }

    fn sky_visibility(&self) -> &SkyVisibility {
        self.sky.get_or_init(|| {
            let heights = self.caster_heights(&self.overview);
            SkyVisibility::new(heights, self.dem.stride, self.lattice_from_map.matrix2, self.shading.palette.mean_slope)
        })
    }

    /// The heights of a page as they cast shadows. What is cut away is lowered to the DEM's minimum, and casts none.
    fn caster_heights<'a>(&self, page: &'a Page) -> Cow<'a, Grid<f32>> {
        let heights = &page.quadtree.heights;
        if self.cutout.is_none() {
            return Cow::Borrowed(heights);
        }
        let overview_from_page = self.overview_from_page(page);
        Cow::Owned(Grid::from_fn(heights.size, |x, y| {
            let is_cut = self.is_cut(overview_from_page.transform_point2(IVec2::new(x, y).as_dvec2()));
            if is_cut { self.dem.range_m[0] } else { heights.at(x, y) }
        }))
    }

    /// Like [`PagedDem::caster_heights`], for one position in overview samples.
    fn caster_height_m(&self, position: DVec2) -> f64 {
        if self.is_cut(position) { self.dem.range_m[0].into() } else { self.dem.overview.bilinear(position) }
    }
}
