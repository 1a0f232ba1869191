//! `DrapeQuery`, through which a game asks about the ground and its features, and reflection of the components.

use bevy::ecs::system::RunSystemOnce;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::*;

use crate::folder::{Folder, ORIGIN, assert_near};
use crate::rig::*;

/// Waits for background work to finish, and then runs `system` once.
fn run_query<T: 'static>(rig: &mut Rig, system: impl Fn(DrapeQuery) -> T + Send + Sync + 'static) -> T {
    rig.settle().unwrap();
    rig.world_mut().run_system_once(system).unwrap()
}

#[test]
fn the_ground_has_a_height_and_a_normal_as_it_is_drawn() {
    let mut rig = Rig::new(terrain(|x, y| 0.5 * x + 0.25 * y));
    rig.settings().exaggeration = 2.0;
    let point = run_query(&mut rig, |query| query.ground_at(DVec2::new(1000.0, 400.0))).unwrap();
    assert!(point.position.distance(DVec3::new(1000.0, 400.0, 600.0)) < 1e-3);
    // The translation and the normal are in Bevy's axes, with y up, and include the exaggeration.
    assert!(point.translation.distance(vec3(1000.0, 1200.0, -400.0)) < 1e-2);
    assert!(point.normal.distance(vec3(-1.0, 1.0, 0.5).normalize()) < 1e-3);
    assert_eq!(run_query(&mut rig, |query| query.ground_under(vec3(1000.0, -5.0, -400.0))), Some(point));

    let towards = Ray3d::new(point.translation + vec3(-300.0, 400.0, 0.0), Dir3::from_xyz(3.0, -4.0, 0.0).unwrap());
    let hit = run_query(&mut rig, move |query| query.cast_ray(towards)).unwrap();
    assert!(hit.translation.distance(point.translation) < 0.05);
    let misses = move |query: DrapeQuery| {
        let away = Ray3d { direction: -towards.direction, ..towards };
        [query.cast_ray(away), query.ground_at(DVec2::splat(-1.0)), query.ground_at(DVec2::NAN)]
    };
    assert_eq!(run_query(&mut rig, misses), [None; 3]);
}

#[test]
fn a_ray_finds_the_topmost_visible_feature_with_its_attributes() {
    let mut rig = Rig::new(terrain(hills));
    let fields = Layer::new([polygon(&[&square(0., 0., 2000.)]), polygon(&[&square(2000., 0., 2000.)])]);
    rig.show_only(fields.with_attribute("name", ["barley", "rye"]), filled(RED));
    let road = Layer::new([line(&[(0., 500.), (4000., 500.)])]).with_attribute("name", ["lane"]).with_order(1);
    let road = rig.world_mut().spawn(road).id();
    let name_at = |rig: &mut Rig, x: f32, y: f32| {
        let ray = Ray3d::new(vec3(x, 9000.0, -y), Dir3::NEG_Y);
        run_query(rig, move |query| Some(query.feature_under(ray, 5.0)?.attribute("name")?.to_string()))
    };
    let names = [(100., 100.), (3000., 510.), (3000., 504.), (100., 3000.)].map(|(x, y)| name_at(&mut rig, x, y));
    assert_eq!(names.each_ref().map(Option::as_deref), [Some("barley"), Some("rye"), Some("lane"), None]);
    rig.world_mut().entity_mut(road).insert(Visibility::Hidden);
    assert_eq!(name_at(&mut rig, 3000., 504.).as_deref(), Some("rye"));

    rig.look(pose([3000., 0., 3000.], [3000., 1000., hills(3000., 1000.)]));
    let camera = rig.camera();
    let hit = run_query(&mut rig, move |query| query.pick(camera, SIZE.as_vec2() / 2.0)).unwrap();
    assert_eq!(hit.index, 1);
    assert!(hit.ground.position.truncate().distance(DVec2::new(3000., 1000.)) < 2.0);
}

#[test]
fn public_components_are_registered_and_a_style_can_be_edited_by_reflection() {
    let mut rig = Rig::new(terrain(hills));
    let registry = rig.world().resource::<AppTypeRegistry>().clone();
    let names = ["DrapeCamera", "Pose", "TopDown", "Terrain", "TerrainFile", "Layer", "LayerFile", "Style", "Focus"];
    for name in names.into_iter().chain(["PaintReceiver", "NotPaintReceiver", "DrapeSettings"]) {
        let is_named_type = |path: &str| path.contains("drape_") && path.ends_with(&format!("::{name}"));
        let registry = registry.read();
        let mut components = registry.iter_with_data::<ReflectComponent>();
        assert!(components.any(|(registration, _)| is_named_type(registration.type_info().type_path())), "{name}");
    }
    let layer = rig.show_only(Layer::new([polygon(&[&square(0., 0., 4000.)])]), filled(RED));
    let mut style = rig.world_mut().get_mut::<Style>(layer).unwrap();
    *style.path_mut::<Option<Color>>("fill").unwrap() = Some(Srgba::BLUE.into());
    let shot = rig.render(DrawMode::Hybrid, pose([2000., 1000., 3500.], [2000., 2000., 2000.]));
    assert!(shot.assert_colours(|_| BLUE) > 10_000);
}

#[test]
fn a_streamed_dem_answers_from_its_finest_cells_wherever_the_camera_is() {
    let folder = Folder::new();
    let [x, y] = ORIGIN;
    // The trench is one cell wide, so the DEM's overview skips it.
    let is_trench = |east: f64| (east - x - 1001.5).abs() < 0.1;
    folder.write_dem("dem.tif", 32632, [x, 1.0, 0.0, y + 4200.0, 0.0, -1.0], 4200, |east, _| {
        if is_trench(east) { 90.0 } else { 100.0 }
    });
    let dem = drape_gdal::read_dem(&[folder.path("dem.tif")], &default()).unwrap();
    let places = [1001.5, 1002.5].map(|east| dem.frame.to_local(DVec2::new(x + east, y + 2000.0)));
    let mut rig = Rig::new(Terrain::from_dem(dem.into()));
    let heights_m = run_query(&mut rig, move |query| places.map(|place| query.ground_at(place).unwrap().position.z));
    assert_near(heights_m, [90.0, 100.0], 0.01);
}
