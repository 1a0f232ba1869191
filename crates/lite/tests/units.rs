//! How the commands measure in maps that declare no CRS, and how they count heights.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::process::Command;

/// Runs a command in a folder where `map.csv` holds the geometry `wkt` with no CRS, and `far.csv` holds a point in UTM.
///
/// Returns the JSON that the command printed, or else its error message.
fn run(wkt: &str, args: &str) -> Result<serde_json::Value, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("map.csv"), format!("WKT\n\"{wkt}\"\n")).unwrap();
    std::fs::write(folder.path().join("far.csv"), "WKT\nSRID=32632;POINT (500000 5200000)\n").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_drape-lite"));
    let output = command.args(args.split(' ')).arg("--json").current_dir(folder.path()).output().unwrap();
    serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8(output.stderr).unwrap())
}

/// The number of vertices that `simplify` keeps of `wkt` with these `flags`.
fn vertices_left(wkt: &str, flags: &str) -> Result<u64, String> {
    Ok(run(wkt, &format!("simplify map.csv -o out.csv {flags}"))?["vertices_out"].as_u64().unwrap())
}

#[test]
fn coordinates_that_can_only_be_degrees_are_measured_as_such() {
    let bend_of_111_m = "LINESTRING (9 47,9.01 47.001,9.02 47)";
    assert_eq!(vertices_left(bend_of_111_m, "--epsilon 110"), Ok(3));
    assert_eq!(vertices_left(bend_of_111_m, "--epsilon 112"), Ok(2));
    assert_eq!(vertices_left(bend_of_111_m, "--epsilon 110 --map-unit m"), Ok(2));
}

#[test]
fn coordinates_that_could_be_either_are_refused_only_where_metres_matter() {
    let bend = "LINESTRING (0 0,20 5,40 0)";
    for command in [
        "simplify map.csv -o out.csv --epsilon 10",
        "clean map.csv -o out.csv --snap 1",
        "check map.csv map.csv --epsilon 1",
    ] {
        assert!(run(bend, command).unwrap_err().contains("could be degrees or metres"), "{command}");
    }
    assert_eq!(vertices_left(bend, "--epsilon 20%"), Ok(2));
    assert_eq!(vertices_left(bend, "--keep 2"), Ok(2));
    assert_eq!(vertices_left(bend, "--epsilon 2 --map-unit m"), Ok(3));
    assert_eq!(vertices_left(bend, "--epsilon 2 --map-unit ft"), Ok(2));
    assert_eq!(vertices_left(bend, "--epsilon 2 --crs 4326"), Ok(3));
}

#[test]
fn a_map_in_degrees_is_not_given_the_projected_crs_of_another_file() {
    let bend = "LINESTRING (9 47,9.01 47.001,9.02 47)";
    for command in
        ["simplify far.csv map.csv -o out/ --epsilon 5", "simplify map.csv -o out.csv --epsilon 5 --points far.csv"]
    {
        assert!(run(bend, command).unwrap_err().contains("--crs"), "{command}");
    }
}

#[test]
fn heights_count_unless_they_are_ignored() {
    let hill = "LINESTRING Z (0 0 500,1000 0 900,2000 0 500)";
    assert_eq!(vertices_left(hill, "--epsilon 10"), Ok(3));
    assert_eq!(vertices_left(hill, "--epsilon 10 --ignore-z"), Ok(2));
}
