//! A large map that is streamed from disk as the camera flies over it.

use bevy::ecs::system::RunSystemOnce;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::{DrapeQuery, Filter, LayerFile, OverlayMethod, Pose, Rule, Rules, Style, Value, Width};
use drape_geometry::check::{FaultKind, find_faults};
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_vector::lod::{LatestGeometry, LayerGeometry};

use crate::folder::{Folder, PARCELS_PER_SIDE};
use crate::rig::*;

fn rig_with_parcels(folder: &Folder) -> (Rig, Entity) {
    folder.write_parcels("parcels.shp", [0.0; 2]);
    let mut rig = Rig::new(terrain(|x, y| hills(x, y) - 2000.0));
    let layer = rig.world_mut().spawn(LayerFile::new(folder.path("parcels.shp")).without_cache()).id();
    (rig, layer)
}

/// Returns the pose at `fraction` of a descent from 12 km to 60 m above the ground.
fn descent(fraction: f64) -> Pose {
    let range_m = 12_000.0 * 0.005_f64.powf(fraction);
    let x = 1200.0 + 1500.0 * fraction;
    let y = 2000.0;
    let ground_m = hills(x, y) - 2000.0;
    pose([x, y - range_m, ground_m + range_m], [x, y, ground_m])
}

/// Returns the geometry that is currently loaded for `layer`.
fn geometry(rig: &Rig, layer: Entity) -> LayerGeometry {
    rig.world().get::<LatestGeometry>(layer).unwrap().get().unwrap().clone()
}

/// Asserts that no two rings of the loaded geometry cross or overlap.
fn assert_no_crossings(geometry: &LayerGeometry) {
    let shapes = &geometry.shapes().paths;
    let mut rings = Paths::default();
    for path in shapes.paths.iter().filter(|path| path.is_ring()) {
        rings.push(path.kind, path.feature, shapes.coords_of(path).iter().copied());
    }
    let faults: Vec<_> = find_faults(&rings, &GroundScale::default())
        .into_iter()
        .filter(|fault| [FaultKind::Crossing, FaultKind::Overlap].contains(&fault.kind))
        .collect();
    assert!(faults.is_empty(), "{faults:?}");
}

/// Asserts that the parcels cover the ground exactly once, at half opacity. A gap would be darker, an overlap brighter.
fn assert_covered_once(pixels: &[[u8; 3]], ground: &[[f64; 3]], case: &str) {
    let is_inner = |position: &[f64; 3]| position[..2].iter().all(|coordinate| (300.0..3700.0).contains(coordinate));
    let inner: Vec<_> = pixels.iter().zip(ground).filter(|(_, position)| is_inner(position)).collect();
    assert!(inner.len() > 1000, "{case}");
    for (&[red, _, blue], position) in inner {
        assert!((u32::from(red) + u32::from(blue)).abs_diff(128) <= 4, "{case}: {red} and {blue} at {position:?}");
    }
}

#[test]
fn tiles_have_no_gaps_or_crossings_between_them_while_they_load() {
    let folder = Folder::new();
    let (mut rig, layer) = rig_with_parcels(&folder);
    for overlay in [OverlayMethod::Hybrid, OverlayMethod::Deferred] {
        rig.settings().overlay = overlay;
        rig.look(descent(0.0));
        rig.settle().unwrap();
        let mut working_sets: Vec<LayerGeometry> = Vec::new();
        for step in 0..=12 {
            rig.look(descent(f64::from(step) / 12.0));
            for moment in ["at once", "once loaded"] {
                let ground = rig.ground_positions().unwrap().values;
                let pixels = rig.last_picture().unwrap().pixels;
                assert_covered_once(&pixels, &ground, &format!("{overlay:?}, step {step}, {moment}"));
                rig.settle().unwrap();
            }
            working_sets.push(geometry(&rig, layer));
        }
        working_sets.dedup();
        assert!(working_sets.len() > 2);
        for set in &working_sets {
            assert!(set.shapes().vertex_count() < set.features.vertex_count() * 2 / 3);
            assert_no_crossings(set);
        }
    }
}

#[test]
fn near_parcels_are_exact_and_can_be_identified_and_restyled() {
    let folder = Folder::new();
    let (mut rig, layer) = rig_with_parcels(&folder);
    // Undoes the waves of `Folder::write_parcels`, to find the column and the row of the parcel at a position.
    let cell =
        |p: DVec2| (DVec2::new(p.x - (0.7 * p.y / 2.5).sin(), p.y - (0.9 * p.x / 2.5).sin()) / 25.0).floor().as_ivec2();
    let from_above = pose([2000., 1990., 200.], [2000., 2000., hills(2000., 2000.) - 2000.]);
    for mode in NEAR_MODES {
        let colour = |p: DVec2| if cell(p).element_sum() % 2 == 0 { [128, 0, 0] } else { [0, 0, 128] };
        assert!(rig.render(mode, from_above).assert_colours(colour) > 10_000);
    }

    // The second parcel is in a tile that the camera has not loaded.
    for (column, row) in [(80, 80), (3, 150)] {
        let ray = Ray3d::new(vec3(25.0 * column as f32 + 12.0, 900.0, -25.0 * row as f32 - 12.0), Dir3::NEG_Y);
        let plot = move |query: DrapeQuery| query.feature_under(ray, 0.0).unwrap().attribute("plot").cloned();
        assert_eq!(
            rig.world_mut().run_system_once(plot).unwrap(),
            Some(Value::Integer((row * PARCELS_PER_SIDE + column).into()))
        );
    }

    // Restyling must not read the source file again.
    std::fs::remove_file(folder.path("parcels.shp")).unwrap();
    rig.world_mut().entity_mut(layer).insert(Style::default().with_fill(Srgba::GREEN));
    for view in [descent(0.0), from_above] {
        let shot = rig.render(DrawMode::Hybrid, view);
        assert_eq!(shot.pixels[shot.pixel_index(view.target)], [0, 255, 0]);
    }
}

#[test]
fn the_few_features_that_pass_a_filter_are_visible_from_afar() {
    let folder = Folder::new();
    let (mut rig, layer) = rig_with_parcels(&folder);
    let plots = [(20, 20), (80, 90), (140, 30)];
    let listed = plots.map(|(column, row)| (row * PARCELS_PER_SIDE + column).to_string()).join(", ");
    let few = Filter::new(&format!("plot IN ({listed})")).unwrap();
    rig.world_mut().entity_mut(layer).insert((few, stroked(Width::Pixels(5.0))));
    for mode in NEAR_MODES {
        let shot = rig.render(mode, descent(0.0));
        for (column, row) in plots {
            let x = 25.0 * f64::from(column);
            let y = 25.0 * f64::from(row);
            assert_eq!(shot.colour_at([x, y, hills(x, y) - 2000.0]), RED, "{}", shot.description);
        }
        assert!(shot.pixels.iter().filter(|&&pixel| pixel != BLACK).count() < 200);
    }
    rig.world_mut().entity_mut(layer).remove::<Filter>().insert(Style::default());
    rig.render(DrawMode::Hybrid, descent(0.5));
    let ground = rig.ground_positions().unwrap().values;
    assert_covered_once(&rig.last_picture().unwrap().pixels, &ground, "with no filter");
}

#[test]
fn a_rare_point_is_not_lost_among_a_million() {
    let folder = Folder::new();
    let rows: String = (0..1_000_000).map(|n| format!("{},{},{n}\n", 1500 + n % 1000, 1500 + n / 1000)).collect();
    folder.write("points.csv", format!("x,y,n\n{rows}"));
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let rare = Rules(vec![Rule::new(Filter::new("n = 400400").unwrap(), filled(RED))]);
    let layer =
        rig.world_mut().spawn((LayerFile::new(folder.path("points.csv")).without_cache(), filled(BLUE), rare)).id();
    let shot = rig.render(DrawMode::Hybrid, descent(0.0));
    assert_eq!(shot.colour_at([1900., 1900., 0.]), RED);
    assert!(geometry(&rig, layer).shapes().vertex_count() < 100_000);
}
