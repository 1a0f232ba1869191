//! What a Bevy program can do with the plugins.

use std::sync::Arc;

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, Layer, LayerFile, OverlayMethod, Studio, StudioError, Terrain, TerrainFile, Width};
use drape_vector::OverlayMemory;

use crate::folder::Folder;
use crate::rig::*;

#[path = "../../examples/own_terrain/mesh_pass.rs"]
mod mesh_pass;

#[test]
fn layers_change_hide_and_go_at_run_time_with_nothing_left_behind() {
    let mut rig = Rig::new(terrain(hills));
    let view = pose([2000., 0., 4500.], [2000., 2000., 2000.]);
    for way in NEAR_WAYS {
        let first = Layer::new([polygon(&[&square(1000., 1000., 1000.)])]);
        let data = Arc::downgrade(first.features());
        let entity = rig.show(first, filled(RED));
        assert!(
            rig.shoot(way, view).assert_colours(|p| if in_square(p, 1000., 1000., 1000.) { RED } else { BLACK }) > 1000
        );

        rig.world_mut()
            .entity_mut(entity)
            .insert((Layer::new([polygon(&[&square(2000., 2000., 900.)])]), filled(BLUE)));
        assert!(
            rig.shoot(way, view).assert_colours(|p| if in_square(p, 2000., 2000., 900.) { BLUE } else { BLACK }) > 1000
        );
        assert_eq!(data.strong_count(), 0, "{way:?}");

        rig.world_mut().entity_mut(entity).insert(Visibility::Hidden);
        rig.shoot(way, view).assert_colours(|_| BLACK);
        let data = Arc::downgrade(rig.world().get::<Layer>(entity).unwrap().features());
        rig.world_mut().despawn(entity);
        rig.shoot(way, view).assert_colours(|_| BLACK);
        assert_eq!((data.strong_count(), rig.world().resource::<OverlayMemory>().0), (0, 0), "{way:?}");
    }
    let world = rig.world_mut();
    let (entity, dem) = world
        .query::<(Entity, &Terrain)>()
        .single(world)
        .map(|own| (own.0, Arc::downgrade(own.1.dem().unwrap())))
        .unwrap();
    world.despawn(entity);
    assert!(rig.shoot(Way::Hybrid, view).ground.iter().all(Option::is_none));
    assert_eq!(dem.strong_count(), 0);
}

#[test]
fn the_layer_of_higher_order_is_on_top() {
    let mut rig = Rig::new(terrain(hills));
    let shape = |order| Layer::new([polygon(&[&square(0., 0., 4000.)])]).with_order(order);
    let red = rig.show(shape(1), filled(RED));
    rig.world_mut().spawn((shape(0), filled(BLUE)));
    for (order, colour) in [(1, RED), (-1, BLUE)] {
        rig.world_mut().get_mut::<Layer>(red).unwrap().order = order;
        assert!(
            rig.shoot(Way::Hybrid, pose([2000., 1000., 3500.], [2000., 2000., 2000.])).assert_colours(|_| colour)
                > 10_000
        );
    }
}

#[test]
fn layers_drape_over_a_mesh_that_drape_does_not_draw() {
    let studio = Studio::new(SIZE, (DrapePlugins, mesh_pass::MeshPassPlugin)).unwrap();
    let mut rig = Rig::of(studio, Terrain::external([-100., -100., -100.].into(), [100., 100., 100.].into()));
    rig.world_mut().insert_resource(mesh_pass::OwnMesh(Sphere::new(100.0).mesh().uv(48, 24), LinearRgba::BLACK));
    let view = pose([0., -150., 330.], [0., 0., 50.]);
    rig.show(Layer::new([polygon(&[&square(-40., -30., 70.)])]), filled(RED));
    for way in EVERY_WAY {
        let shot = rig.shoot(way, view);
        assert!(shot.ground.iter().flatten().all(|p| (p.length() - 100.0).abs() < 1.0));
        assert!(shot.assert_colours(|p| if in_square(p, -40., -30., 70.) { RED } else { BLACK }) > 3000);
    }
    rig.show(Layer::new([line(&[(20., -100.), (20., 100.)])]), stroked(Width::Pixels(2.0)));
    for way in EVERY_WAY {
        assert!(rig.shoot(way, view).assert_traced(|p| p.x - 20.0) > 100);
    }
}

#[test]
fn files_load_in_the_background_and_a_bad_one_is_an_error() {
    let folder = Folder::with_scene();
    let mut studio = Studio::new(SIZE, DrapePlugins).unwrap();
    studio.world_mut().spawn(TerrainFile::new(folder.path("dem.tif")));
    studio.world_mut().spawn((LayerFile::new(folder.path("halves.geojson")), filled(RED)));
    assert!(studio.picture().unwrap().pixels.iter().filter(|pixel| pixel[0] > 150 && pixel[1] < 30).count() > 1000);
    studio.world_mut().spawn(LayerFile::new(folder.path("missing.shp")));
    assert!(matches!(studio.picture(), Err(StudioError::Scene(text)) if text.contains("missing.shp: no such file")));
}

#[test]
fn values_that_are_no_numbers_neither_hang_nor_panic() {
    let mut rig = Rig::new(terrain(|_, _| f64::INFINITY));
    let mut style = stroked(Width::Pixels(f64::NAN));
    (style.opacity, style.tolerance) = (Some(f64::NAN), Some(f64::NAN));
    rig.show(Layer::new([line(&[(0., 0.), (f64::NAN, 1.), (4000., 4000.)])]), style);
    let mut settings = rig.settings();
    (settings.epsilon_m, settings.near_m, settings.exaggeration, settings.tolerance_px) =
        (Some(f64::NAN), Some(-1.0), f64::NAN, f32::NAN);
    for &overlay in OverlayMethod::ALL {
        rig.settings().overlay = overlay;
        assert!(rig.picture().is_ok());
    }
    assert!(matches!(Studio::new(UVec2::new(0, 10), DrapePlugins), Err(StudioError::Size(_))));
}

#[test]
fn removing_a_component_is_as_good_as_despawning_its_entity() {
    let mut rig = Rig::new(terrain(hills));
    let (view, shape) = (pose([2000., 1000., 3500.], [2000., 2000., 2000.]), polygon(&[&square(0., 0., 4000.)]));
    let layer = rig.show(Layer::new([shape.clone()]), filled(RED));
    rig.shoot(Way::Hybrid, view);
    rig.world_mut().entity_mut(layer).remove::<Layer>();
    rig.shoot(Way::Hybrid, view).assert_colours(|_| BLACK);
    assert_eq!(rig.world().resource::<OverlayMemory>().0, 0);
    rig.world_mut().entity_mut(layer).insert(Layer::new([shape]));
    assert!(rig.shoot(Way::Hybrid, view).assert_colours(|_| RED) > 10_000);

    let world = rig.world_mut();
    let terrain = world.query_filtered::<Entity, With<Terrain>>().single(world).unwrap();
    world.entity_mut(terrain).remove::<Terrain>();
    assert!(rig.shoot(Way::Hybrid, view).ground.iter().all(Option::is_none));
}
