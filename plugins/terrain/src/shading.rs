//! Computes the texture that shades the ground at a page's full resolution, however coarse the mesh is.
//!
//! | Channel | Holds |
//! |---|---|
//! | Red, green | The slope east and north, relative to the mean slope, and compressed into 0 to 255 |
//! | Blue | How open the ground is to the sky, judged from its surroundings. Zero marks a void. |
//! | Alpha | 0 for sea, and 255 for land |

use drape_data::{Dem, Grid};

use crate::cutout::Cutout;
use crate::palette::{Palette, gradient_fn};
use crate::quadtree::Quadtree;

/// The sides of a shading texture are multiples of this, so that it has five mip levels below the first.
const SIZE_MULTIPLE: u32 = 32;
/// How often the overview is halved to get the mean height of each place's surroundings.
const BLUR_HALVINGS: u32 = 4;
/// The openness of ground that is level with its surroundings, and how far ridges and valleys can depart from it.
const LEVEL_OPENNESS: f32 = 191.0;
const RIDGE_OPENNESS_RANGE: f32 = 64.0;
const VALLEY_OPENNESS_RANGE: f32 = 120.0;
/// A typical valley is this fraction as deep as the mean slope would make it over the width of the blur.
const VALLEY_DEPTH_FRACTION: f32 = 0.3;

/// Halves a grid in both directions, by averaging each four heights.
pub fn downsample(heights: &Grid<f32>) -> Grid<f32> {
    heights.halved(|four| four.iter().sum::<f32>() / 4.0)
}

/// What the shading textures of all pages of one DEM have in common.
pub struct Shading {
    pub palette: Palette,
    /// The overview, halved [`BLUR_HALVINGS`] times and then smoothed.
    blurred_overview: Grid<f32>,
}

impl Shading {
    /// `sea_override` says whether ground at and below zero is sea. If `None`, that is guessed from the heights.
    pub fn new(dem: &Dem, sea_override: Option<bool>) -> Self {
        let mut small = downsample(&dem.overview);
        for _ in 1..BLUR_HALVINGS {
            small = downsample(&small);
        }
        let blurred_overview = Grid::from_fn(small.size, |x, y| {
            let neighbours = small.at(x - 1, y) + small.at(x + 1, y) + small.at(x, y - 1) + small.at(x, y + 1);
            neighbours / 6.0 + small.at(x, y) / 3.0
        });
        Self { palette: Palette::new(dem, sea_override), blurred_overview }
    }

    /// The texels for one page, which `terrain_colours.wgsl` reads.
    pub fn texels(&self, dem: &Dem, page: &Quadtree, cutout: Option<&Cutout>) -> Grid<[u8; 4]> {
        let size = page.heights.size.map(|side| side.next_multiple_of(SIZE_MULTIPLE));
        let gradient = gradient_fn(dem, &page.heights, page.key.stride);
        let blur_samples = f64::from(1 << BLUR_HALVINGS);
        // The blur reaches about one of its cells to each side, so its width is two of them.
        let blur_width_m = (dem.cell_m().element_sum() * blur_samples * f64::from(dem.stride)) as f32;
        let typical_valley_depth_m = self.palette.mean_slope * blur_width_m * VALLEY_DEPTH_FRACTION;
        let surroundings_m = self.blurred_overview.resampler(size, |texel| {
            (page.key.overview_position(dem, texel.x as i32, texel.y as i32) + 0.5) / blur_samples - 0.5
        });

        Grid::from_fn(size, |x, y| {
            let height_m = page.heights.at(x, y);
            let position = page.key.overview_position(dem, x, y);
            let slope = gradient(x, y) / self.palette.mean_slope;
            let packed_slope = slope / (slope.abs() + 1.0) * 127.0 + 127.5;

            let is_sea = self.palette.is_sea(dem, height_m, position);
            let is_void = dem.voids.as_ref().is_some_and(|voids| voids.at(position.x as i32, position.y as i32));
            // A void is drawn grey, which would bleed over the edge of one that is cut away.
            let openness = if is_void && cutout.is_none_or(|cutout| !cutout.is_cut(position.floor())) {
                0.0
            } else if is_sea && height_m == 0.0 {
                LEVEL_OPENNESS
            } else {
                openness((height_m - surroundings_m(x, y)) / typical_valley_depth_m)
            };
            [packed_slope.x as u8, packed_slope.y as u8, openness as u8, if is_sea { 0 } else { 255 }]
        })
    }
}

/// Valleys see less of the sky than ridges. `prominence` is the height above the surroundings, in typical valley
/// depths.
#[inline]
fn openness(prominence: f32) -> f32 {
    let range = if prominence > 0.0 { RIDGE_OPENNESS_RANGE } else { VALLEY_OPENNESS_RANGE };
    LEVEL_OPENNESS + prominence / (prominence.abs() + 1.0) * range
}
