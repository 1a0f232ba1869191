//! `drape capture` and `drape bench`, which time camera flights.

use serde_json::json;

use crate::folder::*;

#[test]
fn a_capture_has_a_table_for_each_overlay_a_summary_and_a_chart() {
    let folder = Folder::with_scene();
    let report = folder.run_json(
        "capture dem.tif halves.geojson -o times --size 160x120 --frames 6 --overlay hybrid,volumes,deferred,none",
    );
    assert!(report["adapter"].is_string());
    assert!(report["first_frame_s"].as_f64().unwrap() > 0.0);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&folder.read_text("times/summary.json")).unwrap(), report);
    for (run, overlay) in report["runs"].as_array().unwrap().iter().zip(["hybrid", "volumes", "deferred", "none"]) {
        let table = folder.read_text(&format!("times/{overlay}.csv"));
        let column = |name: &str| -> Vec<f64> {
            let mut rows = table.lines();
            let index = rows.next().unwrap().split(',').position(|heading| heading == name).unwrap();
            rows.map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
        };
        assert_eq!(run["overlay"], overlay);
        assert_eq!(column("frame"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_near([run["mean_ms"].as_f64().unwrap()], [column("total_ms").iter().sum::<f64>() / 6.0], 0.002);
        // The 99th percentile of six frames is the slowest one.
        assert_near([run["p99_ms"].as_f64().unwrap()], [column("total_ms").into_iter().fold(0.0, f64::max)], 0.002);
        assert_eq!(column("full")[0] > 0.0, overlay == "volumes");
        assert_eq!(column("search_cpu_ms")[0] > 0.0, overlay == "deferred");
        assert!(column("terrain_cpu_ms")[0] > 0.0);
        assert_eq!(column("composite_cpu_ms")[0] > 0.0, overlay != "none");
        for unused in ["buildings", "shadows", "ground_depth", "markers"] {
            assert_eq!(column(&format!("{unused}_cpu_ms")), [0.0; 6], "{unused}");
        }
    }
    assert_eq!(folder.read_text("times/chart.svg").matches("<polyline").count(), 4);
}

#[test]
fn every_flight_moves_sees_the_map_and_repeats_exactly() {
    let folder = Folder::with_scene();
    let track = json!({ "type": "LineString", "coordinates": [[501_200, 5_501_200], [502_000, 5_502_500], [502_500, 5_502_600]] });
    folder.write("<a&b>.geojson", feature_collection(32632, &[(track, json!({}))]));
    folder.write("flight.toml", include_str!("../released/flight-1.toml"));
    let frames = |flight: &str| {
        folder.run_json(&format!(
            "capture dem.tif halves.geojson -o times --overwrite --size 80x60 --frames 4 --plain --png {flight}"
        ));
        [0, 1, 2].map(|frame| folder.read_pixels(&format!("times/hybrid/0000{frame}.png")))
    };
    for flight in ["zoom", "pan", "orbit", "valley", "flight.toml", "<a&b>.geojson"] {
        let [first, second, _] = frames(&format!("--flight {flight}"));
        assert!(first != second, "{flight}");
        assert!(second.iter().any(|&pixel| pixel != [0; 3]), "{flight}");
    }
    // The chart shows the name of the last flight, which must be escaped in SVG.
    let chart = folder.read_text("times/chart.svg");
    assert!(chart.contains("&lt;a&amp;b&gt;.geojson"));
    assert!(!chart.contains("<a&b>"));
    // The tour is the default flight.
    assert!(frames("--flight tour") == frames(""));
    let [first, _, third] = frames("--eye 502000,5500000,4000 --target 502000,5502000,2000");
    assert!(first != third);
    folder.assert_refused("capture dem.tif -o other --flight loop", &["loop", "tour, zoom"]);
}

#[test]
fn bench_flies_both_demos_with_both_overlays_and_names_the_adapter() {
    let folder = Folder::new();
    let report = folder.run_json("bench --seconds 0.2 --size 160x90");
    let runs = report["runs"].as_array().unwrap();
    let names: Vec<_> = runs.iter().map(|run| format!("{} {}", run["demo"], run["overlay"]).replace('"', "")).collect();
    assert_eq!(names, ["alps hybrid", "alps deferred", "island hybrid", "island deferred"]);
    for run in runs {
        assert!(run["median_ms"].as_f64() > Some(0.0));
        assert!(run["gpu_bytes"].as_u64() > Some(0));
    }
    assert!(!report["adapter"].as_str().unwrap().is_empty());
    assert!(folder.file_names().is_empty());
}
