//! A green ground, a white tower, a sun with shadows, a red square and a blue line.

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::light::NotShadowCaster;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::{Line, Rect};
use bevy_drape::{DrapePlugins, DrapeSettings, Layer, OverlayMethod, Studio, Style, Terrain, Width};
use drape_render::View;

use crate::rig::{SIZE, around, pose};

pub type Pixels = Vec<[u8; 3]>;

pub const SQUARE: Color = Color::srgb(0.8, 0.1, 0.1);
const LINE: Color = Color::srgb(0.1, 0.2, 0.9);
/// Places on the square, in the sun and in the tower's shadow.
pub const SUNNY: DVec3 = DVec3::new(-14.0, -14.0, 0.0);
pub const SHADED: DVec3 = DVec3::new(14.0, 0.0, 0.0);

#[derive(Deref, DerefMut)]
pub struct Game {
    #[deref]
    studio: Studio,
    pub ground: Entity,
    pub sun: Entity,
    pub terrain: Entity,
    pub square: Entity,
    line: Entity,
    twins: [Entity; 2],
}

pub fn spawn_mesh(world: &mut World, mesh: impl Into<Mesh>, colour: Color, at: Vec3) -> Entity {
    let (mesh, material) = (world.add_asset::<Mesh>(mesh), world.add_asset::<StandardMaterial>(colour));
    world.spawn((Mesh3d(mesh), MeshMaterial3d(material), Transform::from_translation(at))).id()
}

pub fn is_red([r, g, b]: [u8; 3]) -> bool {
    r > 30 && r / 2 > g && r / 2 > b
}

pub fn is_green([r, g, b]: [u8; 3]) -> bool {
    g > r.saturating_add(8) && g > b.saturating_add(8)
}

pub fn difference(a: [u8; 3], b: [u8; 3]) -> u8 {
    (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap()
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
        let square = (Layer::new([Rect::new((-20.0, -20.0), (20.0, 20.0))]), Style::default().with_fill(SQUARE));
        let line = Layer::new([Line::new((-60.0, -28.0), (60.0, -28.0))]);
        let line = (line, Style::default().with_stroke(LINE, Width::Metres(6.0)));
        let (square, line) = (world.spawn(square).id(), world.spawn(line).id());
        let twins = [
            spawn_mesh(world, sheet(40.0, 40.0), SQUARE, vec3(0.0, 0.005, 0.0)),
            spawn_mesh(world, sheet(100.0, 6.0), LINE, vec3(0.0, 0.005, 28.0)),
        ];
        for twin in twins {
            world.entity_mut(twin).insert((NotShadowCaster, Visibility::Hidden));
        }
        studio.look(pose([10.0, -75.0, 60.0], [0.0, -5.0, 0.0]));
        let mut game = Self { studio, ground, sun, terrain, square, line, twins };
        game.give_camera(Tonemapping::TonyMcMapface);
        game
    }

    pub fn give(&mut self, entity: Entity, bundle: impl Bundle) {
        self.world_mut().entity_mut(entity).insert(bundle);
    }

    pub fn give_camera(&mut self, bundle: impl Bundle) {
        self.give(self.camera(), bundle);
    }

    pub fn pixels(&mut self) -> Pixels {
        self.picture().unwrap().pixels
    }

    /// The colour that the first camera shows at a position of the map.
    pub fn colour_at(&self, pixels: &Pixels, position: DVec3) -> [u8; 3] {
        let pixel = self.camera_component::<View>().unwrap().project(position).unwrap().as_uvec2();
        pixels[(pixel.y * SIZE.x + pixel.x) as usize]
    }

    fn show_twins(&mut self, are_shown: bool) {
        let visibility = |is_shown| if is_shown { Visibility::Inherited } else { Visibility::Hidden };
        for twin in self.twins {
            self.give(twin, visibility(are_shown));
        }
        for layer in [self.square, self.line] {
            self.give(layer, visibility(!are_shown));
        }
    }

    /// Under both overlays, the picture is the twin's wherever that has no edge. Returns the last.
    #[track_caller]
    pub fn assert_like_twin(&mut self) -> Pixels {
        self.show_twins(true);
        let twin = self.pixels();
        self.show_twins(false);
        let is_even = |&index: &usize| around(index, 1).all(|other| difference(twin[index], twin[other]) <= 6);
        let judged: Vec<_> = (0..twin.len()).filter(is_even).collect();
        assert!(judged.iter().filter(|&&index| is_red(twin[index])).count() > 1000, "the twin shows no square");
        let mut painted = Pixels::new();
        for overlay in [OverlayMethod::Deferred, OverlayMethod::Hybrid] {
            self.world_mut().resource_mut::<DrapeSettings>().overlay = overlay;
            painted = self.pixels();
            let wrong: Vec<_> = judged.iter().filter(|&&index| difference(painted[index], twin[index]) > 4).collect();
            if let Some(&&index) = wrong.first() {
                let (count, x, y) = (wrong.len(), index % SIZE.x as usize, index / SIZE.x as usize);
                panic!("{overlay:?}: {count} pixels differ, as {:?} for {:?} at {x}, {y}", painted[index], twin[index]);
            }
        }
        painted
    }
}
