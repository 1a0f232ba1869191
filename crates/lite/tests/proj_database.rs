//! The message for a missing PROJ database. PROJ looks for its database only once in each process, so this test runs
//! the program.

use std::process::Command;

#[test]
fn a_missing_or_damaged_database_is_named_as_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let line = r#"{ "type": "LineString", "coordinates": [[9, 47], [9.1, 47]] }"#;
    std::fs::write(folder.path().join("line.geojson"), line).unwrap();
    for name in ["empty", "damaged"] {
        std::fs::create_dir(folder.path().join(name)).unwrap();
    }
    std::fs::write(folder.path().join("damaged/proj.db"), "This is not a database.").unwrap();
    for (data_folder, flags) in [("empty", ""), ("damaged", ""), ("empty", "--crs EPSG:4326")] {
        let run = Command::new(env!("CARGO_BIN_EXE_drape-lite"))
            .args(format!("simplify line.geojson -o small.gpkg --epsilon 5 {flags}").split_whitespace())
            .current_dir(folder.path())
            .envs([("PROJ_DATA", data_folder), ("PROJ_LIB", data_folder)])
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&run.stderr);
        assert_eq!(run.status.code(), Some(2), "{message}");
        assert!(message.contains("proj.db"), "{message}");
        assert!(message.contains(&format!("PROJ_DATA is set to `{data_folder}`")), "{message}");
        assert!(!folder.path().join("small.gpkg").exists());
    }
}
