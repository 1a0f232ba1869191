//! The automatic style, which is guessed for a layer that has no style of its own.

use bevy::prelude::*;
use drape_scene::{Document, Item};
use drape_style::{Symbol, Symbology};
use serde_json::{Value, json};

use crate::folder::*;
use crate::rig::square;

/// Opens a map on the standard DEM. Also asserts that its automatic style survives saving and reopening the scene.
fn open(folder: &Folder, name: &str) -> Document {
    let open = |names: &[&str]| {
        let inputs: Vec<_> = names.iter().map(|name| folder.path(name)).collect();
        bevy_drape::loader().open(&inputs, &default(), None).unwrap()
    };
    let document = open(&["dem.tif", name]);
    std::fs::remove_file(folder.path("saved.toml")).ok();
    bevy_drape::loader().write_scene(document.scene(), &folder.path("saved.toml")).unwrap();
    let styles = |document: &Document| -> Vec<_> {
        document.items.iter().map(|item| json!([item.entry.style, item.entry.rules, item.entry.credit])).collect()
    };
    assert_eq!(styles(&open(&["saved.toml"])), styles(&document));
    document
}

/// Writes `features` to a GeoJSON file, opens it, and returns its layer with the automatic style.
fn open_features(name: &str, features: &[(Value, Value)]) -> Item {
    let folder = Folder::with_scene();
    folder.write(name, feature_collection(32632, features));
    open(&folder, name).items.remove(0)
}

/// Returns the first symbol of each feature, or `None` for a feature that is hidden.
fn symbols(item: &Item) -> Vec<Option<Symbol>> {
    let symbology = Symbology::new(&item.entry.styling(), item.features().unwrap());
    (0..symbology.look_of_feature.len() as u32).map(|feature| symbology.symbols(feature).first().cloned()).collect()
}

/// Returns a square in cell `n` of a grid with six columns. The cells are 100 m wide, so squares of that size touch.
fn grid_square(n: usize, side: f64) -> Value {
    geojson_polygon(&square(100.0 * (n % 6) as f64, 100.0 * (n / 6) as f64, side))
}

/// Returns line `n` of a series of parallel lines that run from west to east.
fn parallel_line(n: usize) -> Value {
    let y = ORIGIN[1] + 100.0 + 20.0 * n as f64;
    json!({ "type": "LineString", "coordinates": [[ORIGIN[0] + 100.0, y], [ORIGIN[0] + 900.0, y]] })
}

#[test]
fn a_coverage_is_coloured_by_its_most_informative_field_or_drawn_as_outlines() {
    // Only `veg` is a useful category. The others are identifiers, metadata, continuous, or nearly constant.
    let properties = |n: usize| json!({ "id": n, "region_id": n % 7, "source": n % 5, "share": n as f64 / 7.0, "sheet": n / 35, "veg": n % 3 });
    let tiled =
        open_features("map.geojson", &(0..36).map(|n| (grid_square(n, 100.0), properties(n))).collect::<Vec<_>>());
    assert_eq!(tiled.entry.style.colour_by.as_deref(), Some("veg"));
    assert!(tiled.notes().any(|note| note.contains("`veg`")));

    let apart =
        open_features("map.geojson", &(0..36).map(|n| (grid_square(n, 40.0), properties(n))).collect::<Vec<_>>());
    assert!(apart.entry.style.colour_by.is_none());
    assert!(symbols(&apart)[0].as_ref().unwrap().fill.is_some());

    // Named areas with nothing to colour them by are treated as boundaries.
    let communes: Vec<_> = (0..36).map(|n| (grid_square(n, 100.0), json!({ "nom": format!("Commune {n}") }))).collect();
    for boundaries in [communes, vec![(grid_square(0, 3000.0), json!({ "PARK_NAME": "Park" }))]] {
        let Symbol { fill, stroke, label, .. } = symbols(&open_features("map.geojson", &boundaries)).remove(0).unwrap();
        assert!(fill.is_none());
        assert!(stroke.is_some());
        assert!(label.is_some());
    }
}

#[test]
fn index_contours_are_wider_and_at_round_heights() {
    for (first, interval, indices) in [(60.0, 20.0, vec![2, 7]), (-49.5, 25.0, vec![2, 6]), (0.1, 0.1, vec![4, 9])] {
        let lines: Vec<_> =
            (0..10).map(|n| (parallel_line(n), json!({ "ELEV": first + interval * n as f64 }))).collect();
        let widths: Vec<_> = symbols(&open_features("map.geojson", &lines))
            .iter()
            .flatten()
            .map(|symbol| symbol.stroke.unwrap().width_px())
            .collect();
        assert_eq!((0..10).filter(|&n| widths[n] > 1.0).collect::<Vec<_>>(), indices);
    }
    // Lines whose heights are not evenly spaced are not contours.
    let cables: Vec<_> = (0..10).map(|n| (parallel_line(n), json!({ "height": n * n * 3 + n }))).collect();
    assert!(open_features("map.geojson", &cables).entry.rules.is_empty());
}

#[test]
fn an_openstreetmap_extract_shows_the_main_features_and_is_credited() {
    let tags = |pairs: &str| -> String {
        pairs
            .split_whitespace()
            .filter_map(|pair| pair.split_once('='))
            .map(|(k, v)| format!(r#"<tag k="{k}" v="{v}"/>"#))
            .collect()
    };
    let node = |(id, pairs): (usize, &str)| {
        format!(r#"<node id="{id}" lon="9.0{}" lat="49.6{}">{}</node>"#, 1 + id % 2, 6 + id / 3, tags(pairs))
    };
    let way = |(id, (nodes, pairs)): (usize, (&[u8], &str))| {
        let references: String = nodes.iter().map(|node| format!(r#"<nd ref="{node}"/>"#)).collect();
        format!(r#"<way id="{id}">{references}{}</way>"#, tags(pairs))
    };
    let nodes: String =
        (1..).zip(["place=town name=Town", "power=tower", "natural=peak name=Peak", ""]).map(node).collect();
    let ends: &[u8] = &[1, 2];
    let ring: &[u8] = &[1, 2, 4, 1];
    let ways = [
        (ends, "highway=primary"),
        (ends, "highway=residential"),
        (ends, "highway=primary tunnel=yes"),
        (ends, "power=line"),
        (ring, "natural=water"),
        (ring, "boundary=administrative admin_level=8"),
    ];
    let ways: String = (1..).zip(ways).map(way).collect();
    let folder = Folder::with_scene();
    folder.write("town.osm", format!(r#"<?xml version="1.0"?><osm version="0.6">{nodes}{ways}</osm>"#));
    let items = open(&folder, "town.osm").items;
    assert!(items.iter().all(|item| item.entry.credit.as_ref().unwrap().contains("OpenStreetMap")));
    let [areas, lines, points] = [0, 1, 2].map(|index| symbols(&items[index]));
    let [Some(water), Some(boundary)] = &areas[..] else { panic!("{areas:?}") };
    // The power line and its tower are hidden.
    let [Some(main), Some(street), Some(tunnel), None] = &lines[..] else { panic!("{lines:?}") };
    let [Some(town), None, Some(peak)] = &points[..] else { panic!("{points:?}") };
    let [main, street, tunnel] = [main, street, tunnel].map(|symbol| symbol.stroke.unwrap());
    assert!(water.fill.is_some_and(|fill| fill.colour.blue > fill.colour.green));
    assert!(boundary.fill.is_none());
    assert!(main.width_px() > street.width_px());
    assert!(main.casing.is_some());
    assert!(tunnel.casing.is_none());
    assert!(tunnel.dash.is_some());
    assert!(town.label.as_ref().unwrap().priority > peak.label.as_ref().unwrap().priority);
}

#[test]
fn roads_are_recognised_by_their_values_and_unknown_values_stay_visible() {
    let roads = |kinds: [&str; 4]| {
        open_features(
            "map.geojson",
            &[0, 1, 2, 3].map(|n| (parallel_line(n), json!({ "TYPE": kinds[n], "name": "None" }))),
        )
    };
    let known = roads(["trunk", "residential", "track", "odd"]);
    assert!(known.entry.rules.len() > 5);
    assert!(symbols(&known).iter().all(Option::is_some));
    assert!(known.entry.credit.is_none());

    // One value that could be a class of road, `service`, does not make a layer of roads.
    let pipes = symbols(&roads(["gas", "water", "oil", "service"]));
    for symbol in &pipes {
        assert_eq!(*symbol, pipes[0]);
        assert!(symbol.as_ref().unwrap().label.is_none());
    }
}

#[test]
fn a_layer_of_only_roads_is_visible_from_afar_and_its_tunnels_have_no_casing() {
    let kinds = [("residential", "F"), ("residential", ""), ("residential", "T"), ("path", "F")];
    let roads =
        [0, 1, 2, 3].map(|n| (parallel_line(n), json!({ "osm_id": n, "fclass": kinds[n].0, "tunnel": kinds[n].1 })));
    let item = open_features("map.geojson", &roads);
    let symbology = Symbology::new(&item.entry.styling(), item.features().unwrap());
    let stroke = |road: u32, distance_m: f64| {
        symbology.symbols(road).iter().find(|symbol| symbol.distances.contains(distance_m))?.stroke
    };
    for distance_m in [100.0, 4000.0] {
        assert_eq!([0, 1, 2].map(|road| stroke(road, distance_m).unwrap().casing.is_some()), [true, true, false]);
    }
    assert!((0..4).all(|road| stroke(road, 1e6).is_some()));
    assert!(item.entry.credit.is_some());
}

#[test]
fn a_keyword_inside_a_file_or_field_name_does_not_decide_the_style() {
    // The names contain "house", "lake" and "highway", but these are not buildings, water or OpenStreetMap data.
    let cells: Vec<_> = (0..36).map(|n| (grid_square(n, 100.0), json!({ "HIGHWAY": n }))).collect();
    for name in ["household_income.geojson", "salt_lake_parcels.geojson"] {
        let item = open_features(name, &cells);
        assert!(symbols(&item)[0].as_ref().unwrap().fill.is_none(), "{name}");
        assert!(item.entry.credit.is_none(), "{name}");
    }
}

#[test]
fn style_and_filter_flags_override_the_automatic_style() {
    let folder = Folder::with_scene();
    let roads = [0, 1, 2]
        .map(|n| (parallel_line(n), json!({ "highway": (["trunk", "service", "path"][n]), "other_tags": "" })));
    folder.write("lines.geojson", feature_collection(32632, &roads));
    let mut document = open(&folder, "lines.geojson");
    document.set_filters(&["highway <> 'trunk'".into()]).unwrap();
    document.set_styles(&["colour-by=highway".into()]).unwrap();
    let symbology = Symbology::new(&document.items[0].entry.styling(), document.items[0].features().unwrap());
    assert!([1, 2].iter().all(|&road| symbology.symbols(road)[0].distances.contains(1e6)));
    let legend_rows = symbology.legend.0.iter().flat_map(|section| &section.rows);
    let labels: Vec<_> = legend_rows.map(|entry| &*entry.label).collect();
    assert_eq!(labels, ["path", "service"]);
}

#[test]
fn a_folder_opens_its_files_and_sidecars_are_skipped() {
    let folder = Folder::with_scene();
    folder.write("halves.qml", "<qgis/>");
    for inputs in [".", "dem.tif halves.geojson halves.qml"] {
        assert_eq!(folder.run_json(&format!("info {inputs}"))["inputs"].as_array().unwrap().len(), 2);
    }
}
