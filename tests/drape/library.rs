//! The plugins as a Bevy app uses them: spawning, changing and removing layers and terrain.

use std::sync::Arc;

use bevy::prelude::*;
use bevy_drape::{DrapePlugins, Layer, LayerFile, OverlayMethod, Studio, StudioError, Terrain, TerrainFile, Width};
use drape_vector::OverlayMemory;

use crate::folder::Folder;
use crate::rig::*;

#[path = "../../examples/own_terrain/mesh_pass.rs"]
mod mesh_pass;

#[test]
fn layers_can_be_replaced_hidden_and_despawned_without_leaking() {
    let mut rig = Rig::new(terrain(hills));
    let view = pose([2000., 0., 4500.], [2000., 2000., 2000.]);
    for mode in NEAR_MODES {
        let first = Layer::new([polygon(&[&square(1000., 1000., 1000.)])]);
        let features = Arc::downgrade(first.features());
        let entity = rig.show_only(first, filled(RED));
        assert!(rig.render(mode, view).assert_colours(|p| red_if(in_square(p, 1000., 1000., 1000.))) > 1000);

        let second = Layer::new([polygon(&[&square(2000., 2000., 900.)])]);
        rig.world_mut().entity_mut(entity).insert((second, filled(BLUE)));
        let expected = |p| if in_square(p, 2000., 2000., 900.) { BLUE } else { BLACK };
        assert!(rig.render(mode, view).assert_colours(expected) > 1000);
        assert_eq!(features.strong_count(), 0, "{mode:?}");

        rig.world_mut().entity_mut(entity).insert(Visibility::Hidden);
        rig.render(mode, view).assert_colours(|_| BLACK);
        let features = Arc::downgrade(rig.world().get::<Layer>(entity).unwrap().features());
        rig.world_mut().despawn(entity);
        rig.render(mode, view).assert_colours(|_| BLACK);
        assert_eq!(features.strong_count(), 0, "{mode:?}");
        assert_eq!(rig.world().resource::<OverlayMemory>().0, 0, "{mode:?}");
    }
    let world = rig.world_mut();
    let (entity, terrain) = world.query::<(Entity, &Terrain)>().single(world).unwrap();
    let dem = Arc::downgrade(terrain.dem().unwrap());
    world.despawn(entity);
    assert!(rig.render(DrawMode::Hybrid, view).ground.iter().all(Option::is_none));
    assert_eq!(dem.strong_count(), 0);
}

#[test]
fn the_layer_of_higher_order_is_on_top() {
    let mut rig = Rig::new(terrain(hills));
    let shape = |order| Layer::new([polygon(&[&square(0., 0., 4000.)])]).with_order(order);
    let red = rig.show_only(shape(1), filled(RED));
    rig.world_mut().spawn((shape(0), filled(BLUE)));
    for (order, colour) in [(1, RED), (-1, BLUE)] {
        rig.world_mut().get_mut::<Layer>(red).unwrap().order = order;
        let shot = rig.render(DrawMode::Hybrid, pose([2000., 1000., 3500.], [2000., 2000., 2000.]));
        assert!(shot.assert_colours(|_| colour) > 10_000);
    }
}

#[test]
fn layers_drape_over_a_mesh_that_drape_does_not_draw() {
    let studio = Studio::new(SIZE, (DrapePlugins, mesh_pass::MeshPassPlugin)).unwrap();
    let mut rig = Rig::with_studio(studio, Terrain::external([-100., -100., -100.].into(), [100., 100., 100.].into()));
    rig.world_mut().insert_resource(mesh_pass::OwnMesh(Sphere::new(100.0).mesh().uv(48, 24), LinearRgba::BLACK));
    let view = pose([0., -150., 330.], [0., 0., 50.]);
    rig.show_only(Layer::new([polygon(&[&square(-40., -30., 70.)])]), filled(RED));
    for mode in ALL_MODES {
        let shot = rig.render(mode, view);
        assert!(shot.ground.iter().flatten().all(|p| (p.length() - 100.0).abs() < 1.0));
        assert!(shot.assert_colours(|p| red_if(in_square(p, -40., -30., 70.))) > 3000);
    }
    rig.show_only(Layer::new([line(&[(20., -100.), (20., 100.)])]), stroked(Width::Pixels(2.0)));
    for mode in ALL_MODES {
        assert!(rig.render(mode, view).assert_line_unbroken(|p| p.x - 20.0) > 100);
    }
}

#[test]
fn files_load_in_the_background_and_a_bad_one_is_an_error() {
    let folder = Folder::with_scene();
    let mut studio = Studio::new(SIZE, DrapePlugins).unwrap();
    studio.world_mut().spawn(TerrainFile::new(folder.path("dem.tif")));
    studio.world_mut().spawn((LayerFile::new(folder.path("halves.geojson")), filled(RED)));
    assert!(count_red_pixels(&mut studio) > 1000);
    studio.world_mut().spawn(LayerFile::new(folder.path("missing.shp")));
    assert!(matches!(studio.picture(), Err(StudioError::Scene(text)) if text.contains("missing.shp: no such file")));
}

#[test]
fn non_finite_and_invalid_values_neither_hang_nor_panic() {
    let mut rig = Rig::new(terrain(|_, _| f64::INFINITY));
    let mut style = stroked(Width::Pixels(f64::NAN));
    style.opacity = Some(f64::NAN);
    style.tolerance = Some(f64::NAN);
    rig.show_only(Layer::new([line(&[(0., 0.), (f64::NAN, 1.), (4000., 4000.)])]), style);
    let mut settings = rig.settings();
    settings.epsilon_m = Some(f64::NAN);
    settings.near_m = Some(-1.0);
    settings.exaggeration = f64::NAN;
    settings.tolerance_px = f32::NAN;
    for &overlay in OverlayMethod::ALL {
        rig.settings().overlay = overlay;
        assert!(rig.picture().is_ok());
    }
    assert!(matches!(Studio::new(UVec2::new(0, 10), DrapePlugins), Err(StudioError::Size(_))));
}

#[test]
fn removing_a_component_has_the_same_effect_as_despawning_its_entity() {
    let mut rig = Rig::new(terrain(hills));
    let view = pose([2000., 1000., 3500.], [2000., 2000., 2000.]);
    let shape = polygon(&[&square(0., 0., 4000.)]);
    let layer = rig.show_only(Layer::new([shape.clone()]), filled(RED));
    rig.render(DrawMode::Hybrid, view);
    rig.world_mut().entity_mut(layer).remove::<Layer>();
    rig.render(DrawMode::Hybrid, view).assert_colours(|_| BLACK);
    assert_eq!(rig.world().resource::<OverlayMemory>().0, 0);
    rig.world_mut().entity_mut(layer).insert(Layer::new([shape]));
    assert!(rig.render(DrawMode::Hybrid, view).assert_colours(|_| RED) > 10_000);

    let world = rig.world_mut();
    let terrain = world.query_filtered::<Entity, With<Terrain>>().single(world).unwrap();
    world.entity_mut(terrain).remove::<Terrain>();
    assert!(rig.render(DrawMode::Hybrid, view).ground.iter().all(Option::is_none));
}
