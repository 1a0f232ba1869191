//! The light program. `tests/drape` has the rest of the commands' tests, since both programs run the same code.

use std::process::Command;

#[test]
fn it_cleans_simplifies_and_checks() {
    let folder = tempfile::tempdir().unwrap();
    let rows = "WKT\n\"POLYGON ((0 0,500 0,501 250,500 500,0 500,0 0))\"\n\"POLYGON ((499.9 0,900 0,900 500,499.9 500,500.9 250,499.9 0))\"\n";
    std::fs::write(folder.path().join("plots.csv"), rows).unwrap();
    let status = |args: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_drape-lite"));
        command.args(args.split(' ')).current_dir(folder.path()).output().unwrap().status.code()
    };
    let steps = [
        ("check plots.csv", 1),
        ("clean plots.csv -o clean.gpkg --snap 1", 0),
        ("check clean.gpkg", 0),
        ("simplify clean.gpkg -o small.gpkg --epsilon 5 --method voronoi", 0),
        ("check clean.gpkg small.gpkg --epsilon 5", 0),
        ("check clean.gpkg small.gpkg --epsilon 0.5", 1),
        ("render small.gpkg", 2),
    ];
    steps.into_iter().for_each(|(args, right)| assert_eq!(status(args), Some(right), "{args}"));
}
