//! The standard game scene: green ground, a white tower, a sun with shadows, and a draped red square and blue line.

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::light::NotShadowCaster;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::{Line, Rect};
use bevy_drape::{DrapePlugins, DrapeSettings, Layer, OverlayMethod, Studio, Style, Terrain, Width};
use drape_render::View;

use crate::rig::{SIZE, colour_difference, neighbourhood, pixel_coords, pose};

pub type Pixels = Vec<[u8; 3]>;

/// The colour of the draped square.
pub const SQUARE: Color = Color::srgb(0.8, 0.1, 0.1);
/// The colour of the draped line.
const LINE: Color = Color::srgb(0.1, 0.2, 0.9);
/// A map position on the square that is in the sun.
pub const SUNNY: DVec3 = DVec3::new(-14.0, -14.0, 0.0);
/// A map position on the square that is in the tower's shadow.
pub const SHADED: DVec3 = DVec3::new(14.0, 0.0, 0.0);

/// A studio with the standard game scene, and the entities that tests change.
#[derive(Deref, DerefMut)]
pub struct Game {
    #[deref]
    studio: Studio,
    /// The game's own ground mesh.
    pub ground: Entity,
    pub sun: Entity,
    /// The external [`Terrain`], whose box tells drape where the ground is.
    pub terrain: Entity,
    pub square: Entity,
    line: Entity,
    /// Meshes with the shapes and the colours of the square and the line. They are hidden except in a reference image.
    reference_meshes: [Entity; 2],
}

/// Spawns a mesh with a `StandardMaterial`. `translation` is in Bevy's axes, with y up.
pub fn spawn_mesh(world: &mut World, mesh: impl Into<Mesh>, colour: Color, translation: Vec3) -> Entity {
    let mesh = world.add_asset::<Mesh>(mesh);
    let material = world.add_asset::<StandardMaterial>(colour);
    world.spawn((Mesh3d(mesh), MeshMaterial3d(material), Transform::from_translation(translation))).id()
}

/// Returns whether a colour is clearly red, in sun or in shade.
pub fn is_red([r, g, b]: [u8; 3]) -> bool {
    r > 30 && r / 2 > g && r / 2 > b
}

pub fn is_green([r, g, b]: [u8; 3]) -> bool {
    g > r.saturating_add(8) && g > b.saturating_add(8)
}

impl Game {
    pub fn new() -> Self {
        let mut studio = Studio::new(SIZE, DrapePlugins).unwrap();
        let world = studio.world_mut();
        let sheet = |width, depth| Plane3d::default().mesh().size(width, depth);
        let ground = spawn_mesh(world, sheet(100.0, 100.0), Color::srgb(0.2, 0.6, 0.2), Vec3::ZERO);
        spawn_mesh(world, Cuboid::new(8.0, 24.0, 8.0), Color::WHITE, Vec3::Y * 12.0);
        let light = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
        let sun = world.spawn((light, Transform::default().looking_to(vec3(1.0, -1.0, 0.0), Dir3::Y))).id();
        let terrain = world.spawn(Terrain::external(DVec3::new(-50.0, -50.0, -1.0), DVec3::new(50.0, 50.0, 1.0))).id();
        let square = Layer::new([Rect::new((-20.0, -20.0), (20.0, 20.0))]);
        let square = world.spawn((square, Style::default().with_fill(SQUARE))).id();
        let line = Layer::new([Line::new((-60.0, -28.0), (60.0, -28.0))]);
        let line = world.spawn((line, Style::default().with_stroke(LINE, Width::Metres(6.0)))).id();
        let reference_meshes = [
            spawn_mesh(world, sheet(40.0, 40.0), SQUARE, vec3(0.0, 0.005, 0.0)),
            spawn_mesh(world, sheet(100.0, 6.0), LINE, vec3(0.0, 0.005, 28.0)),
        ];
        for mesh in reference_meshes {
            world.entity_mut(mesh).insert((NotShadowCaster, Visibility::Hidden));
        }
        studio.look(pose([10.0, -75.0, 60.0], [0.0, -5.0, 0.0]));
        let mut game = Self { studio, ground, sun, terrain, square, line, reference_meshes };
        game.insert_on_camera(Tonemapping::TonyMcMapface);
        game
    }

    pub fn insert(&mut self, entity: Entity, bundle: impl Bundle) {
        self.world_mut().entity_mut(entity).insert(bundle);
    }

    pub fn insert_on_camera(&mut self, bundle: impl Bundle) {
        self.insert(self.camera(), bundle);
    }

    /// Renders a finished image.
    pub fn pixels(&mut self) -> Pixels {
        self.picture().unwrap().pixels
    }

    /// Returns the colour in `pixels` at a map position, as the studio's camera projects it.
    pub fn colour_at(&self, pixels: &Pixels, position: DVec3) -> [u8; 3] {
        let pixel = self.camera_component::<View>().unwrap().project(position).unwrap().as_uvec2();
        pixels[(pixel.y * SIZE.x + pixel.x) as usize]
    }

    /// Shows either the reference meshes or the draped layers.
    fn show_reference(&mut self, is_reference: bool) {
        let visibility = |is_shown| if is_shown { Visibility::Inherited } else { Visibility::Hidden };
        for mesh in self.reference_meshes {
            self.insert(mesh, visibility(is_reference));
        }
        for layer in [self.square, self.line] {
            self.insert(layer, visibility(!is_reference));
        }
    }

    /// Asserts that the draped layers look like the reference meshes, with the deferred and the hybrid overlay.
    ///
    /// Pixels on an edge in the reference image are not compared. Returns the image of the hybrid overlay.
    #[track_caller]
    pub fn assert_matches_reference(&mut self) -> Pixels {
        self.show_reference(true);
        let reference = self.pixels();
        self.show_reference(false);
        let is_uniform = |&index: &usize| {
            neighbourhood(index, 1).all(|other| colour_difference(reference[index], reference[other]) <= 6)
        };
        let compared: Vec<_> = (0..reference.len()).filter(is_uniform).collect();
        let red_pixels = compared.iter().filter(|&&index| is_red(reference[index])).count();
        assert!(red_pixels > 1000, "the reference image does not show the square");

        let mut painted = Pixels::new();
        for overlay in [OverlayMethod::Deferred, OverlayMethod::Hybrid] {
            self.world_mut().resource_mut::<DrapeSettings>().overlay = overlay;
            painted = self.pixels();
            let wrong: Vec<_> =
                compared.iter().filter(|&&index| colour_difference(painted[index], reference[index]) > 4).collect();
            if let Some(&&index) = wrong.first() {
                panic!(
                    "{overlay:?}: {} pixels differ. At {}, got {:?}, expected {:?}",
                    wrong.len(),
                    pixel_coords(index),
                    painted[index],
                    reference[index]
                );
            }
        }
        painted
    }
}
