//! A smoke test of `drape-lite`. Both programs run the same code for these commands, and `tests/drape` tests them in
//! depth.

use std::process::Command;

/// Two plots that overlap by 10 cm.
const PLOTS: &str = r#"WKT
"POLYGON ((0 0,500 0,501 250,500 500,0 500,0 0))"
"POLYGON ((499.9 0,900 0,900 500,499.9 500,500.9 250,499.9 0))"
"#;

#[test]
fn it_cleans_simplifies_and_checks_but_does_not_draw() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plots.csv"), PLOTS).unwrap();
    let commands = [
        ("check plots.csv", 1),
        ("clean plots.csv -o clean.gpkg --snap 1", 0),
        ("check clean.gpkg", 0),
        ("simplify clean.gpkg -o small.gpkg --epsilon 5 --method voronoi", 0),
        ("check clean.gpkg small.gpkg --epsilon 5", 0),
        ("check clean.gpkg small.gpkg --epsilon 0.5", 1),
        ("render small.gpkg", 2),
    ];
    for (args, expected_status) in commands {
        let mut program = Command::new(env!("CARGO_BIN_EXE_drape-lite"));
        let output = program.args(args.split(' ')).current_dir(folder.path()).output().unwrap();
        assert_eq!(output.status.code(), Some(expected_status), "{args}");
    }
}
