//! A figure that walks on the ground, along a route that is a new layer in every frame.

use bevy::prelude::*;
use bevy_drape::geo::Line;
use bevy_drape::prelude::*;

const SPEED_M_S: f32 = 6.0;
/// The points that the figure visits in turn, unless the player sends it elsewhere.
const PATROL: [Vec3; 4] =
    [vec3(128.0, 0.0, -62.0), vec3(122.0, 0.0, -100.0), vec3(80.0, 0.0, -130.0), vec3(66.0, 0.0, -55.0)];

#[derive(Component)]
pub struct Walker {
    pub goal: Vec3,
    goals_reached: usize,
}

/// Marks the layer that shows the way to the goal.
#[derive(Component)]
struct Route;

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_walker).add_systems(Update, (walk, draw_route, show_place_in_title).chain());
}

fn spawn_walker(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let mut part = |mesh: Mesh, colour: Color, height_m: f32| {
        (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(colour)), Transform::from_xyz(0.0, height_m, 0.0))
    };
    let body = part(Capsule3d::new(0.8, 1.8).into(), Color::srgb(0.1, 0.3, 0.85), 1.7);
    let head = part(Sphere::new(0.65).into(), Color::srgb(0.95, 0.8, 0.65), 3.9);
    let walker = Walker { goal: PATROL[0], goals_reached: 0 };
    commands.spawn((
        walker,
        NotPaintReceiver,
        Transform::from_xyz(90.0, 0.0, -56.0),
        Visibility::default(),
        children![body, head],
    ));

    let dashed = Style::default().with_stroke(Color::WHITE, Width::Pixels(3.0)).with_dash([8.0, 6.0]).with_unlit(true);
    commands.spawn((Route, dashed));
}

fn walk(walker: Single<(&mut Walker, &mut Transform)>, ground: DrapeQuery, time: Res<Time>) {
    let (mut walker, mut transform) = walker.into_inner();
    let goal = walker.goal.with_y(transform.translation.y);
    let next = transform.translation.move_towards(goal, SPEED_M_S * time.delta_secs());
    if next == goal {
        walker.goals_reached += 1;
        walker.goal = PATROL[walker.goals_reached % PATROL.len()];
    }
    if let Some(point) = ground.ground_under(next) {
        transform.translation = point.translation;
        // The figure leans half as much as the slope.
        transform.rotation = Quat::from_rotation_arc(Vec3::Y, point.normal.midpoint(Vec3::Y).normalize());
    }
}

/// Replaces the route. A layer this small shows in the same frame.
fn draw_route(walker: Single<(&Walker, &Transform)>, route: Single<Entity, With<Route>>, mut commands: Commands) {
    let (walker, transform) = *walker;
    let to_map = |point: Vec3| (f64::from(point.x), f64::from(-point.z));
    let line = Line::new(to_map(walker.goal), to_map(transform.translation));
    commands.entity(*route).insert(Layer::new([line]).with_order(2));
}

fn show_place_in_title(walker: Single<&Transform, With<Walker>>, ground: DrapeQuery, mut window: Single<&mut Window>) {
    // The ray is a little to one side, because it would otherwise hit the route, which runs under the figure.
    let hit = ground.feature_under(Ray3d::new(walker.translation + vec3(0.1, 1.0, 0.1), Dir3::NEG_Y), 0.0);
    let name = hit.as_ref().and_then(|hit| hit.attribute("name")).map_or("the meadow".into(), ToString::to_string);
    let title = format!("Walking over {name}");
    if window.title != title {
        window.title = title;
    }
}
