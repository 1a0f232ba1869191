//! The style that a layer gets when it has none.

use bevy::prelude::*;
use drape_scene::{Document, Item};
use drape_style::{Symbol, Symbology};
use serde_json::{Value, json};

use crate::folder::*;
use crate::rig::square;

/// Also checks that a scene file holds all that was drafted.
fn open(folder: &Folder, name: &str) -> Document {
    let open = |names: &[&str]| {
        let inputs: Vec<_> = names.iter().map(|name| folder.path(name)).collect();
        bevy_drape::loader().open(&inputs, &default(), None).unwrap()
    };
    let document = open(&["dem.tif", name]);
    std::fs::remove_file(folder.path("saved.toml")).ok();
    bevy_drape::loader().write_scene(document.scene(), &folder.path("saved.toml")).unwrap();
    let written = |document: &Document| -> Vec<_> {
        document.items.iter().map(|item| json!([item.entry.style, item.entry.rules, item.entry.credit])).collect()
    };
    assert_eq!(written(&open(&["saved.toml"])), written(&document));
    document
}

fn drafted(name: &str, features: &[(Value, Value)]) -> Item {
    let folder = Folder::with_scene();
    folder.write(name, collection(32632, features));
    open(&folder, name).items.remove(0)
}

fn symbols(item: &Item) -> Vec<Option<Symbol>> {
    let symbology = Symbology::new(&item.entry.styling(), item.features().unwrap());
    (0..symbology.look_of_feature.len() as u32).map(|feature| symbology.symbols(feature).first().cloned()).collect()
}

fn cell(n: usize, side: f64) -> Value {
    ring(&square(100.0 * (n % 6) as f64, 100.0 * (n / 6) as f64, side))
}

fn row(n: usize) -> Value {
    let y = ORIGIN[1] + 100.0 + 20.0 * n as f64;
    json!({ "type": "LineString", "coordinates": [[ORIGIN[0] + 100.0, y], [ORIGIN[0] + 900.0, y]] })
}

#[test]
fn polygons_that_tile_the_ground_take_their_most_telling_field_or_are_outlines() {
    let properties = |n: usize| json!({ "id": n, "region_id": n % 7, "source": n % 5, "share": n as f64 / 7.0, "sheet": n / 35, "veg": n % 3 });
    let tiled = drafted("map.geojson", &(0..36).map(|n| (cell(n, 100.0), properties(n))).collect::<Vec<_>>());
    assert_eq!(tiled.entry.style.colour_by.as_deref(), Some("veg"));
    assert!(tiled.notes().any(|note| note.contains("`veg`")));

    let apart = drafted("map.geojson", &(0..36).map(|n| (cell(n, 40.0), properties(n))).collect::<Vec<_>>());
    assert!(apart.entry.style.colour_by.is_none() && symbols(&apart)[0].as_ref().unwrap().fill.is_some());

    let communes: Vec<_> = (0..36).map(|n| (cell(n, 100.0), json!({ "nom": format!("Commune {n}") }))).collect();
    for boundaries in [communes, vec![(cell(0, 3000.0), json!({ "PARK_NAME": "Park" }))]] {
        let Symbol { fill, stroke, label, .. } = symbols(&drafted("map.geojson", &boundaries)).remove(0).unwrap();
        assert!(fill.is_none() && stroke.is_some() && label.is_some());
    }
}

#[test]
fn index_contours_are_stronger_and_at_round_heights() {
    for (first, interval, indices) in [(60.0, 20.0, vec![2, 7]), (-49.5, 25.0, vec![2, 6]), (0.1, 0.1, vec![4, 9])] {
        let lines: Vec<_> = (0..10).map(|n| (row(n), json!({ "ELEV": first + interval * n as f64 }))).collect();
        let widths: Vec<_> = symbols(&drafted("map.geojson", &lines))
            .iter()
            .flatten()
            .map(|own| own.stroke.unwrap().width_px())
            .collect();
        assert_eq!((0..10).filter(|&n| widths[n] > 1.0).collect::<Vec<_>>(), indices);
    }
    let cables: Vec<_> = (0..10).map(|n| (row(n), json!({ "height": n * n * 3 + n }))).collect();
    assert!(drafted("map.geojson", &cables).entry.rules.is_empty());
}

#[test]
fn an_extract_of_openstreetmap_shows_what_matters_and_credits_it() {
    let tags = |pairs: &str| -> String {
        pairs
            .split_whitespace()
            .filter_map(|pair| pair.split_once('='))
            .map(|(k, v)| format!(r#"<tag k="{k}" v="{v}"/>"#))
            .collect()
    };
    let node = |(id, own): (usize, &str)| {
        format!(r#"<node id="{id}" lon="9.0{}" lat="49.6{}">{}</node>"#, 1 + id % 2, 6 + id / 3, tags(own))
    };
    let way = |(id, (nodes, own)): (usize, (&[u8], &str))| {
        format!(
            r#"<way id="{id}">{}{}</way>"#,
            nodes.iter().map(|n| format!(r#"<nd ref="{n}"/>"#)).collect::<String>(),
            tags(own)
        )
    };
    let nodes: String =
        (1..).zip(["place=town name=Town", "power=tower", "natural=peak name=Peak", ""]).map(node).collect();
    let (ends, ring) = (&[1, 2][..], &[1, 2, 4, 1][..]);
    let ways = [
        (ends, "highway=primary"),
        (ends, "highway=residential"),
        (ends, "highway=primary tunnel=yes"),
        (ends, "power=line"),
        (ring, "natural=water"),
        (ring, "boundary=administrative admin_level=8"),
    ];
    let folder = Folder::with_scene();
    folder.write(
        "town.osm",
        format!(
            r#"<?xml version="1.0"?><osm version="0.6">{nodes}{}</osm>"#,
            (1..).zip(ways).map(way).collect::<String>()
        ),
    );
    let items = open(&folder, "town.osm").items;
    assert!(items.iter().all(|item| item.entry.credit.as_ref().unwrap().contains("OpenStreetMap")));
    let [areas, lines, points] = [0, 1, 2].map(|index| symbols(&items[index]));
    let ([Some(water), Some(boundary)], [Some(main), Some(street), Some(tunnel), None], [Some(town), None, Some(peak)]) =
        (&areas[..], &lines[..], &points[..])
    else {
        panic!("{areas:?} {lines:?} {points:?}");
    };
    let [main, street, tunnel] = [main, street, tunnel].map(|own| own.stroke.unwrap());
    assert!(water.fill.is_some_and(|own| own.colour.blue > own.colour.green) && boundary.fill.is_none());
    assert!(
        main.width_px() > street.width_px()
            && main.casing.is_some()
            && tunnel.casing.is_none()
            && tunnel.dash.is_some()
    );
    assert!(town.label.as_ref().unwrap().priority > peak.label.as_ref().unwrap().priority);
}

#[test]
fn roads_are_known_by_their_values_and_nothing_else_is_hidden() {
    let roads = |kinds: [&str; 4]| {
        drafted("map.geojson", &[0, 1, 2, 3].map(|n| (row(n), json!({ "TYPE": kinds[n], "name": "None" }))))
    };
    let known = roads(["trunk", "residential", "track", "odd"]);
    assert!(known.entry.rules.len() > 5 && symbols(&known).iter().all(Option::is_some) && known.entry.credit.is_none());
    let pipes = symbols(&roads(["gas", "water", "oil", "service"]));
    assert!(pipes.iter().all(|own| *own == pipes[0] && own.as_ref().unwrap().label.is_none()));
}

#[test]
fn roads_that_are_opened_alone_all_show_from_afar_and_tunnels_never_as_roads() {
    let kinds = [("residential", "F"), ("residential", ""), ("residential", "T"), ("path", "F")];
    let roads = [0, 1, 2, 3].map(|n| (row(n), json!({ "osm_id": n, "fclass": kinds[n].0, "tunnel": kinds[n].1 })));
    let item = drafted("map.geojson", &roads);
    let symbology = Symbology::new(&item.entry.styling(), item.features().unwrap());
    let stroke = |road: u32, distance_m: f64| {
        symbology.symbols(road).iter().find(|own| own.distances.contains(distance_m))?.stroke
    };
    for distance_m in [100.0, 4000.0] {
        assert_eq!([0, 1, 2].map(|road| stroke(road, distance_m).unwrap().casing.is_some()), [true, true, false]);
    }
    assert!((0..4).all(|road| stroke(road, 1e6).is_some()) && item.entry.credit.is_some());
}

#[test]
fn a_word_in_a_name_is_no_proof() {
    let cells: Vec<_> = (0..36).map(|n| (cell(n, 100.0), json!({ "HIGHWAY": n }))).collect();
    for name in ["household_income.geojson", "salt_lake_parcels.geojson"] {
        let item = drafted(name, &cells);
        assert!(symbols(&item)[0].as_ref().unwrap().fill.is_none() && item.entry.credit.is_none(), "{name}");
    }
}

#[test]
fn flags_have_their_way_with_a_guess() {
    let folder = Folder::with_scene();
    let roads = [0, 1, 2].map(|n| (row(n), json!({ "highway": (["trunk", "service", "path"][n]), "other_tags": "" })));
    folder.write("lines.geojson", collection(32632, &roads));
    let mut document = open(&folder, "lines.geojson");
    document
        .set_filters(&["highway <> 'trunk'".into()])
        .and(document.set_styles(&["colour-by=highway".into()]))
        .unwrap();
    let symbology = Symbology::new(&document.items[0].entry.styling(), document.items[0].features().unwrap());
    assert!([1, 2].iter().all(|&road| symbology.symbols(road)[0].distances.contains(1e6)));
    assert_eq!(
        symbology.legend.0.iter().flat_map(|part| &part.rows).map(|row| &*row.label).collect::<Vec<_>>(),
        ["path", "service"]
    );
}

#[test]
fn a_folder_stands_for_its_files_and_sidecars_are_passed_over() {
    let folder = Folder::with_scene();
    folder.write("halves.qml", "<qgis/>");
    for inputs in [".", "dem.tif halves.geojson halves.qml"] {
        assert_eq!(folder.json(&format!("info {inputs}"))["inputs"].as_array().unwrap().len(), 2);
    }
}
