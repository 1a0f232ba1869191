//! Renders plain pictures, and compares their pixels with the geometry under them.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::geo::{Geometry, LineString, Polygon};
use bevy_drape::{DrapePlugins, DrapeSettings, Layer, OverlayMethod, Pose, Quality, Studio, Style, Terrain, Width};
use drape_render::View;

pub const SIZE: UVec2 = UVec2::new(320, 240);
pub const BLACK: [u8; 3] = [0; 3];
pub const RED: [u8; 3] = [255, 0, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];

/// A way to draw layers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Hybrid,
    /// Hybrid, with everything beyond f1.
    Far,
    Volumes,
    Deferred,
}

pub const EVERY_WAY: [Way; 4] = [Way::Hybrid, Way::Far, Way::Volumes, Way::Deferred];
pub const NEAR_WAYS: [Way; 3] = [Way::Hybrid, Way::Volumes, Way::Deferred];

pub fn line(points: &[(f64, f64)]) -> Geometry {
    LineString::from(points.to_vec()).into()
}

pub fn polygon(rings: &[&[(f64, f64)]]) -> Geometry {
    Polygon::new(rings[0].to_vec().into(), rings[1..].iter().map(|ring| ring.to_vec().into()).collect()).into()
}

pub fn square(x: f64, y: f64, side: f64) -> [(f64, f64); 4] {
    [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
}

pub fn in_square(p: DVec2, x: f64, y: f64, side: f64) -> bool {
    (x..x + side).contains(&p.x) && (y..y + side).contains(&p.y)
}

pub fn filled(colour: [u8; 3]) -> Style {
    Style::default().with_fill(Srgba::from_u8_array_no_alpha(colour))
}

pub fn stroked(width: Width) -> Style {
    Style::default().with_stroke(Srgba::RED, width)
}

pub fn pose(eye: [f64; 3], target: [f64; 3]) -> Pose {
    Pose { eye: eye.into(), target: target.into() }
}

/// 4 km square, of heights at the centres of cells of 20 m.
pub fn terrain(height_m: impl Fn(f64, f64) -> f64 + Sync) -> Terrain {
    Terrain::from_fn(UVec2::splat(200), 20.0, |x, y| height_m(f64::from(20 * x + 10), f64::from(20 * y + 10)) as f32)
}

pub fn hills(x: f64, y: f64) -> f64 {
    2000.0 + 90.0 * (x / 260.0).sin() * (y / 310.0).cos()
}

pub fn trench_and_peak(x: f64, y: f64) -> f64 {
    match (x, y) {
        (2410.0, 2010.0) => 3000.0,
        (1500.0..1600.0, _) => -4000.0,
        _ => 0.0,
    }
}

#[derive(Deref, DerefMut)]
pub struct Rig(pub Studio);

impl Rig {
    pub fn new(terrain: Terrain) -> Self {
        Self::of(Studio::with_options(SIZE, DrapePlugins, bevy_drape::without_pbr, |_| {}).unwrap(), terrain)
    }

    pub fn of(studio: Studio, terrain: Terrain) -> Self {
        let mut rig = Self(studio);
        rig.world_mut().spawn(terrain);
        // A pixel is then the ground at its very centre, which is what it is compared with.
        rig.settings().quality = Quality::Fast;
        rig.settings().plain = true;
        rig
    }

    /// With the default look: light, shadows and smooth edges.
    pub fn lit(terrain: Terrain) -> Self {
        let mut rig = Self::new(terrain);
        *rig.settings() = DrapeSettings::default();
        rig
    }

    pub fn sun(&mut self, azimuth_deg: f32, altitude_deg: f32) {
        let mut settings = self.settings();
        (settings.sun_azimuth_deg, settings.sun_altitude_deg) = (azimuth_deg, altitude_deg);
    }

    pub fn settings(&mut self) -> Mut<'_, DrapeSettings> {
        self.world_mut().resource_mut()
    }

    /// Replaces all layers by one.
    pub fn show(&mut self, layer: Layer, style: Style) -> Entity {
        let world = self.world_mut();
        for old in world.query_filtered::<Entity, With<Layer>>().iter(world).collect::<Vec<_>>() {
            world.despawn(old);
        }
        world.spawn((layer, style)).id()
    }

    pub fn shoot(&mut self, way: Way, pose: Pose) -> Shot {
        let mut settings = self.settings();
        settings.overlay = match way {
            Way::Hybrid | Way::Far => OverlayMethod::Hybrid,
            Way::Volumes => OverlayMethod::Volumes,
            Way::Deferred => OverlayMethod::Deferred,
        };
        let far_m = settings.far_m;
        settings.far_m = if way == Way::Far { Some(1.0) } else { far_m };
        self.look(pose);
        let (pixels, ground) = (self.picture().unwrap().pixels, self.ground_positions().unwrap().values);
        self.settings().far_m = far_m;
        let ground = ground.into_iter().map(|p| Some(DVec3::from(p)).filter(|p| p.is_finite())).collect();
        Shot {
            pixels,
            ground,
            view: self.camera_component::<View>().unwrap().clone(),
            what: format!("{way:?} from {pose:?}"),
        }
    }
}

pub struct Shot {
    pub pixels: Vec<[u8; 3]>,
    pub ground: Vec<Option<DVec3>>,
    pub view: View,
    pub what: String,
}

/// The indices of the pixels within `radius` of one.
pub fn around(index: usize, radius: i32) -> impl Iterator<Item = usize> {
    let (size, x, y) = (SIZE.as_ivec2(), index as i32 % SIZE.x as i32, index as i32 / SIZE.x as i32);
    let rows = (y - radius).max(0)..(y + radius + 1).min(size.y);
    rows.flat_map(move |y| ((x - radius).max(0)..(x + radius + 1).min(size.x)).map(move |x| (y * size.x + x) as usize))
}

impl Shot {
    pub fn index(&self, position: DVec3) -> usize {
        let pixel = self.view.project(position).unwrap().as_uvec2();
        (pixel.y * SIZE.x + pixel.x) as usize
    }

    pub fn at(&self, position: [f64; 3]) -> [u8; 3] {
        self.pixels[self.index(position.into())]
    }

    /// The mean of the three channels there.
    pub fn brightness(&self, position: [f64; 3]) -> f64 {
        self.at(position).map(f64::from).iter().sum::<f64>() / 3.0
    }

    /// Every pixel over 2 px from a change of the `expected` colour has it, and the sky is black.
    /// Returns how many of those are not black.
    pub fn assert_colours(&self, expected: impl Fn(DVec2) -> [u8; 3]) -> usize {
        let expected: Vec<_> = self.ground.iter().map(|p| p.map(|p| expected(p.truncate()))).collect();
        let is_inner = |&i: &usize| {
            let (x, y) = (i as u32 % SIZE.x, i as u32 / SIZE.x);
            let is_framed = (2..SIZE.x - 2).contains(&x) && (2..SIZE.y - 2).contains(&y);
            expected[i].is_none() || (is_framed && around(i, 2).all(|j| expected[j] == expected[i]))
        };
        let judged: Vec<_> = (0..expected.len()).filter(is_inner).collect();
        for &i in &judged {
            let (drawn, right) = (self.pixels[i], expected[i].unwrap_or(BLACK));
            assert!(
                (0..3).all(|c| drawn[c].abs_diff(right[c]) <= 12),
                "{}: {drawn:?} for {right:?} at {:?}",
                self.what,
                self.ground[i]
            );
        }
        judged.into_iter().filter(|&i| expected[i].is_some_and(|colour| colour != BLACK)).count()
    }

    /// The red along the column through a pixel, in whole pixels' worth.
    pub fn height_px(&self, index: usize) -> f64 {
        self.pixels
            .iter()
            .skip(index % SIZE.x as usize)
            .step_by(SIZE.x as usize)
            .map(|pixel| f64::from(pixel[0]) / 255.0)
            .sum()
    }

    /// Likewise along its row.
    pub fn width_px(&self, index: usize) -> f64 {
        self.pixels
            .chunks(SIZE.x as usize)
            .nth(index / SIZE.x as usize)
            .unwrap()
            .iter()
            .map(|pixel| f64::from(pixel[0]) / 255.0)
            .sum()
    }

    /// Wherever the ground changes sign under `side` from one pixel to the next, there is paint.
    /// Returns how many such pixels there are.
    pub fn assert_traced(&self, side: impl Fn(DVec2) -> f64) -> usize {
        let is_crossed = |&i: &usize| {
            let crosses = |(p, q): (DVec3, DVec3)| {
                side(p.truncate()) * side(q.truncate()) <= 0.0 && p.distance(q) < 8.0 * self.view.pixel_m(p)
            };
            around(i, 1).any(|j| j > i && self.ground[i].zip(self.ground[j]).is_some_and(crosses))
        };
        let crossed: Vec<_> = (0..self.pixels.len()).filter(is_crossed).collect();
        for &i in &crossed {
            assert!(
                around(i, 2).any(|j| self.pixels[j][0] > 100),
                "{}: the line is broken at {:?}",
                self.what,
                self.ground[i]
            );
        }
        crossed.len()
    }
}
