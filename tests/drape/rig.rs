//! A headless engine that renders small images, and assertions that compare the pixels with known geometry.
//!
//! There are no reference images. A [`Shot`] holds the colour of each pixel and the position of the ground under it. A
//! test states which colour each position should have, and [`Shot::assert_colours`] checks the whole image against
//! that.
//!
//! Positions are map coordinates in metres: x is east, y is north and z is up.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::geo::{Geometry, LineString, Polygon};
use bevy_drape::{DrapePlugins, DrapeSettings, Layer, OverlayMethod, Pose, Quality, Studio, Style, Terrain, Width};
use drape_render::View;

/// The size of the rendered images, in pixels.
pub const SIZE: UVec2 = UVec2::new(320, 240);
/// The colour of the sky and of bare ground in a plain image.
pub const BLACK: [u8; 3] = [0; 3];
pub const RED: [u8; 3] = [255, 0, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];

/// Selects the code path that draws the layers: an [`OverlayMethod`], or the far range of the hybrid method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DrawMode {
    Hybrid,
    /// The hybrid method with its far threshold at 1 m, so that everything is drawn as distant geometry.
    Far,
    Volumes,
    Deferred,
}

pub const ALL_MODES: [DrawMode; 4] = [DrawMode::Hybrid, DrawMode::Far, DrawMode::Volumes, DrawMode::Deferred];
/// The modes that are accurate close to the camera, which are all but [`DrawMode::Far`].
pub const NEAR_MODES: [DrawMode; 3] = [DrawMode::Hybrid, DrawMode::Volumes, DrawMode::Deferred];

pub fn line(points: &[(f64, f64)]) -> Geometry {
    LineString::from(points.to_vec()).into()
}

/// Returns a polygon whose exterior is the first ring, and whose holes are the others.
pub fn polygon(rings: &[&[(f64, f64)]]) -> Geometry {
    let holes = rings[1..].iter().map(|ring| ring.to_vec().into()).collect();
    Polygon::new(rings[0].to_vec().into(), holes).into()
}

/// Returns the corners of a square, anticlockwise from its south-west corner at `x`, `y`.
pub fn square(x: f64, y: f64, side: f64) -> [(f64, f64); 4] {
    [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
}

/// Returns whether `point` is inside the [`square`] with the same arguments.
pub fn in_square(point: DVec2, x: f64, y: f64, side: f64) -> bool {
    (x..x + side).contains(&point.x) && (y..y + side).contains(&point.y)
}

/// Returns the expected colour of a plain image with one red layer.
pub fn red_if(is_painted: bool) -> [u8; 3] {
    if is_painted { RED } else { BLACK }
}

/// Returns the largest difference between two colours in any channel.
pub fn colour_difference(a: [u8; 3], b: [u8; 3]) -> u8 {
    (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap()
}

/// Returns the number of pixels in which two images differ by more than `tolerance` in some channel.
pub fn count_differing(a: &[[u8; 3]], b: &[[u8; 3]], tolerance: u8) -> usize {
    a.iter().zip(b).filter(|&(&a, &b)| colour_difference(a, b) > tolerance).count()
}

/// Renders an image, and returns the number of pixels that are red. It allows for lighting, which darkens them.
pub fn count_red_pixels(studio: &mut Studio) -> usize {
    studio.picture().unwrap().pixels.iter().filter(|&&[red, green, _]| red > 150 && green < 30).count()
}

/// Returns a style with an opaque fill.
pub fn filled(colour: [u8; 3]) -> Style {
    Style::default().with_fill(Srgba::from_u8_array_no_alpha(colour))
}

/// Returns a style with a red stroke.
pub fn stroked(width: Width) -> Style {
    Style::default().with_stroke(Srgba::RED, width)
}

pub fn pose(eye: [f64; 3], target: [f64; 3]) -> Pose {
    Pose { eye: eye.into(), target: target.into() }
}

/// Returns a terrain from 0 to 4,000 m on both axes, with `height_m` sampled at the centres of 20 m cells.
pub fn terrain(height_m: impl Fn(f64, f64) -> f64 + Sync) -> Terrain {
    Terrain::from_fn(UVec2::splat(200), 20.0, |x, y| height_m(f64::from(20 * x + 10), f64::from(20 * y + 10)) as f32)
}

/// The height of rolling hills between 1,910 and 2,090 m.
pub fn hills(x: f64, y: f64) -> f64 {
    2000.0 + 90.0 * (x / 260.0).sin() * (y / 310.0).cos()
}

/// The height of a plain with a trench 4 km deep from south to north, and a peak 3 km high in one cell of [`terrain`].
pub fn trench_and_peak(x: f64, y: f64) -> f64 {
    match (x, y) {
        (2410.0, 2010.0) => 3000.0,
        (1500.0..1600.0, _) => -4000.0,
        _ => 0.0,
    }
}

/// A [`Studio`] with one terrain, and shortcuts for setting up and rendering a test scene.
#[derive(Deref, DerefMut)]
pub struct Rig(pub Studio);

impl Rig {
    /// Creates a rig that renders plain images: unlit layers on black, with no anti-aliasing.
    pub fn new(terrain: Terrain) -> Self {
        let studio = Studio::with_options(SIZE, DrapePlugins, bevy_drape::without_pbr, |_| {}).unwrap();
        Self::with_studio(studio, terrain)
    }

    /// Like [`Rig::new`], for a studio that has other plugins or adapter limits.
    pub fn with_studio(studio: Studio, terrain: Terrain) -> Self {
        let mut rig = Self(studio);
        rig.world_mut().spawn(terrain);
        // Without anti-aliasing, a pixel shows the ground at its exact centre, which is what it is compared with.
        rig.settings().quality = Quality::Fast;
        rig.settings().plain = true;
        rig
    }

    /// Creates a rig with the default settings, which include lighting, shadows and anti-aliasing.
    pub fn lit(terrain: Terrain) -> Self {
        let mut rig = Self::new(terrain);
        *rig.settings() = DrapeSettings::default();
        rig
    }

    pub fn set_sun(&mut self, azimuth_deg: f32, altitude_deg: f32) {
        let mut settings = self.settings();
        settings.sun_azimuth_deg = azimuth_deg;
        settings.sun_altitude_deg = altitude_deg;
    }

    pub fn settings(&mut self) -> Mut<'_, DrapeSettings> {
        self.world_mut().resource_mut()
    }

    /// Despawns every layer, spawns `layer` with `style`, and returns its entity.
    pub fn show_only(&mut self, layer: Layer, style: Style) -> Entity {
        let world = self.world_mut();
        let old_layers: Vec<_> = world.query_filtered::<Entity, With<Layer>>().iter(world).collect();
        for entity in old_layers {
            world.despawn(entity);
        }
        world.spawn((layer, style)).id()
    }

    /// Moves the camera to `pose` and renders a finished image. The overlay method of `mode` stays set afterwards.
    pub fn render(&mut self, mode: DrawMode, pose: Pose) -> Shot {
        let mut settings = self.settings();
        settings.overlay = match mode {
            DrawMode::Hybrid | DrawMode::Far => OverlayMethod::Hybrid,
            DrawMode::Volumes => OverlayMethod::Volumes,
            DrawMode::Deferred => OverlayMethod::Deferred,
        };
        let original_far_m = settings.far_m;
        if mode == DrawMode::Far {
            settings.far_m = Some(1.0);
        }
        self.look(pose);
        let pixels = self.picture().unwrap().pixels;
        let positions = self.ground_positions().unwrap().values;
        self.settings().far_m = original_far_m;
        Shot {
            pixels,
            ground: positions.into_iter().map(DVec3::from).map(|point| point.is_finite().then_some(point)).collect(),
            view: self.camera_component::<View>().unwrap().clone(),
            description: format!("{mode:?} from {pose:?}"),
        }
    }
}

/// A rendered image, with the position of the ground under each pixel.
pub struct Shot {
    /// The sRGB colours, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
    /// The position of the ground under each pixel, or `None` where the pixel shows no ground.
    pub ground: Vec<Option<DVec3>>,
    /// The camera that rendered the image.
    pub view: View,
    /// The draw mode and the camera pose, for failure messages.
    pub description: String,
}

/// Returns the column and the row of the pixel at `index`, in an image of [`SIZE`].
pub fn pixel_coords(index: usize) -> UVec2 {
    UVec2::new(index as u32 % SIZE.x, index as u32 / SIZE.x)
}

/// Returns the indices of the pixels at most `radius` rows and columns from the pixel at `index`, itself included.
pub fn neighbourhood(index: usize, radius: i32) -> impl Iterator<Item = usize> {
    let size = SIZE.as_ivec2();
    let centre = pixel_coords(index).as_ivec2();
    let min = (centre - radius).max(IVec2::ZERO);
    let end = (centre + radius + 1).min(size);
    (min.y..end.y).flat_map(move |y| (min.x..end.x).map(move |x| (y * size.x + x) as usize))
}

impl Shot {
    /// Returns the index of the pixel that `position` projects to.
    pub fn pixel_index(&self, position: DVec3) -> usize {
        let pixel = self.view.project(position).unwrap().as_uvec2();
        (pixel.y * SIZE.x + pixel.x) as usize
    }

    /// Returns the colour of the pixel that `position` projects to.
    pub fn colour_at(&self, position: [f64; 3]) -> [u8; 3] {
        self.pixels[self.pixel_index(position.into())]
    }

    /// Returns the mean of the three channels of the pixel that `position` projects to.
    pub fn brightness(&self, position: [f64; 3]) -> f64 {
        self.colour_at(position).map(f64::from).iter().sum::<f64>() / 3.0
    }

    /// Asserts that the ground has the colour that `expected` gives for its position, and that the sky is black.
    ///
    /// Ground within 2 pixels of a change of the expected colour, or of the image's border, is not checked. Returns the
    /// number of checked pixels that are not black, so that the caller can assert that enough of the layer is in view.
    pub fn assert_colours(&self, expected: impl Fn(DVec2) -> [u8; 3]) -> usize {
        let expected_colours: Vec<_> =
            self.ground.iter().map(|ground| ground.map(|position| expected(position.truncate()))).collect();
        let mut painted = 0;
        for (index, &ground_colour) in expected_colours.iter().enumerate() {
            let UVec2 { x, y } = pixel_coords(index);
            let is_clear_of_edges = (2..SIZE.x - 2).contains(&x)
                && (2..SIZE.y - 2).contains(&y)
                && neighbourhood(index, 2).all(|other| expected_colours[other] == ground_colour);
            if ground_colour.is_some() && !is_clear_of_edges {
                continue;
            }
            let actual = self.pixels[index];
            let expected = ground_colour.unwrap_or(BLACK);
            assert!(
                colour_difference(actual, expected) <= 12,
                "{}: got {actual:?}, expected {expected:?} at {:?}",
                self.description,
                self.ground[index]
            );
            if expected != BLACK {
                painted += 1;
            }
        }
        painted
    }

    /// Returns the total red coverage of the column that holds the pixel at `index`. A fully red pixel counts as 1.
    pub fn red_height_px(&self, index: usize) -> f64 {
        let width = SIZE.x as usize;
        let column = self.pixels.iter().skip(index % width).step_by(width);
        column.map(|pixel| f64::from(pixel[0]) / 255.0).sum()
    }

    /// Returns the total red coverage of the row that holds the pixel at `index`. A fully red pixel counts as 1.
    pub fn red_width_px(&self, index: usize) -> f64 {
        let width = SIZE.x as usize;
        let row = self.pixels.chunks(width).nth(index / width).unwrap();
        row.iter().map(|pixel| f64::from(pixel[0]) / 255.0).sum()
    }

    /// Asserts that a red line has no gaps. `side` is a function of the position whose sign changes across the line.
    ///
    /// Wherever two neighbouring pixels lie on opposite sides, there must be red within 2 pixels. Returns the number of
    /// such crossings, so that the caller can assert that enough of the line is in view.
    pub fn assert_line_unbroken(&self, side: impl Fn(DVec2) -> f64) -> usize {
        let crosses_line = |index: usize, other: usize| {
            let (Some(a), Some(b)) = (self.ground[index], self.ground[other]) else { return false };
            // Pixels that are far apart on the ground lie across a skyline, which may hide the line.
            side(a.truncate()) * side(b.truncate()) <= 0.0 && a.distance(b) < 8.0 * self.view.pixel_m(a)
        };
        let crossings: Vec<_> = (0..self.pixels.len())
            .filter(|&index| neighbourhood(index, 1).any(|other| other > index && crosses_line(index, other)))
            .collect();
        for &index in &crossings {
            let is_painted = neighbourhood(index, 2).any(|other| self.pixels[other][0] > 100);
            assert!(is_painted, "{}: the line is broken at {:?}", self.description, self.ground[index]);
        }
        crossings.len()
    }
}
