//! Tests the symbols and the legends that rules, classes and size scales give.
#![cfg(test)]

use bevy_color::Oklaba;
use bevy_color::color_difference::EuclideanDistance;
use drape_data::{Column, Features, Value};
use drape_geometry::paths::PathKind;
use drape_style::{Scheme, Styling, Symbol, Symbology, Width, breaks};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Applies the TOML `styling` to a layer that has one feature for each of `values`, in the field `v`.
///
/// The features are paths of this `kind`, or points if there is none.
fn apply<T: Into<Value>>(styling: &str, kind: Option<PathKind>, values: impl IntoIterator<Item = T>) -> Symbology {
    let column = Column::new("v", values);
    let mut features = Features { count: column.to_vec().len(), columns: vec![column], ..Features::default() };
    for feature in 0..features.count as u32 {
        if let Some(kind) = kind {
            features.paths.push(kind, feature, [[0., 0.], [1., 0.], [0., 1.], [0., 0.]].map(Into::into));
        } else {
            features.paths.points.push(([0.0, 0.0].into(), feature));
        }
    }
    Symbology::new(&toml::from_str::<Styling>(styling).unwrap(), &features)
}

fn hex_colour(symbol: &Symbol) -> String {
    symbol.colour().unwrap().to_hex().to_lowercase()
}

fn legend_labels(symbology: &Symbology) -> Vec<&str> {
    symbology.legend.0.iter().flat_map(|part| &part.rows).map(|row| &*row.label).collect()
}

#[test]
fn the_first_matching_rule_overrides_the_layers_style() {
    let styling = r#"where = "v < 5"
        style = { stroke = "red", width = 3 }
        rule = [
            { name = "One", where = "v = 1", style = { stroke = "blue" } },
            { where = "v = 2", hidden = true },
            { name = "Few", where = "v < 4", style = { width = 9 } },
            { name = "Unused", where = "v = 5" },
        ]"#;
    let symbology = apply(styling, Some(PathKind::Line), 1..=5_i64);
    let colour_and_width = |feature| {
        symbology.symbols(feature).first().map(|symbol| (hex_colour(symbol), symbol.stroke.unwrap().width_px()))
    };
    let [red, blue] = ["#ff0000", "#0000ff"].map(str::to_owned);
    assert_eq!(
        [0, 1, 2, 3, 4].map(colour_and_width),
        [Some((blue, 3.0)), None, Some((red.clone(), 9.0)), Some((red, 3.0)), None]
    );
    assert_eq!(legend_labels(&symbology), ["One", "Few", "Other"]);
}

#[test]
fn a_later_rule_applies_at_the_distances_that_earlier_ones_leave() {
    let styling = r#"rule = [
        { where = "v <= 2", style = { min-distance = "1km", max-distance = 3000 } },
        { where = "v = 2", style = { max-distance = "9km" } },
    ]"#;
    let symbology = apply(styling, Some(PathKind::Line), 1..=3_i64);
    let bands = |feature| -> Vec<_> {
        symbology
            .symbols(feature)
            .iter()
            .map(|symbol| (symbol.rule, symbol.distances.nearest_m, symbol.distances.furthest_m))
            .collect()
    };
    assert_eq!(bands(0), [(0, 1e3, 3e3)]);
    assert_eq!(bands(1), [(0, 1e3, 3e3), (1, 0.0, 1e3), (1, 3e3, 9e3)]);
    assert_eq!(bands(2), [(2, 0.0, 1e30)]);
}

#[test]
fn only_drawn_features_are_classified_and_a_rules_colour_wins() {
    let styling = r#"where = "v IS NOT 'd'"
        style = { colour-by = "v" }
        rule = [{ name = "A", where = "v = 'a'", style = { fill = "black" } }, { where = "v = 'b'", style = { width = 4 } }]"#;
    let values = ["a".into(), "b".into(), "c".into(), "d".into(), Value::Null];
    let symbology = apply(styling, Some(PathKind::Shell), values);
    assert_eq!(legend_labels(&symbology), ["A", "b", "c", "No value"]);
    let legend_colours: Vec<_> =
        symbology.legend.0.iter().flat_map(|part| &part.rows).map(|row| hex_colour(&row.symbol)).collect();
    assert_eq!(legend_colours, [0, 1, 2, 4].map(|feature| hex_colour(&symbology.symbols(feature)[0])));
}

#[test]
fn forty_categories_have_forty_colours_that_can_be_told_apart() {
    let symbology = apply("style = { colour-by = 'v', scheme = 'categories' }", None, 0..40_i64);
    let colours: Vec<Oklaba> = (0..40).map(|feature| symbology.symbols(feature)[0].colour().unwrap().into()).collect();
    assert!((0..40).all(|one| (0..one).all(|other| colours[one].distance(&colours[other]) > 0.05)));
    assert_eq!(legend_labels(&symbology).len(), 40);
}

#[test]
fn breaks_are_round_and_follow_their_scheme() {
    let legend = |keys: &str, values: &[f64]| {
        legend_labels(&apply(&format!("style = {{ colour-by = 'v', {keys} }}"), None, values.iter().copied()))
            .join(", ")
    };
    let even: Vec<f64> = (0..1000).map(|step| 0.37 + 0.0993 * f64::from(step)).collect();
    assert_eq!(legend("scheme = 'equal-steps'", &even), "under 20, 20 to 40, 40 to 60, 60 to 80, 80 and over");
    assert_eq!(legend("scheme = 'quantiles', classes = 4", &even), "under 25, 25 to 50, 50 to 75, 75 and over");
    let clusters = [1.1, 1.3, 1.7, 2.2, 31.0, 33.3, 35.9, 412.0, 420.5];
    assert_eq!(legend("scheme = 'natural-breaks', classes = 3", &clusters), "under 20, 20 to 200, 200 and over");
    assert_eq!(legend("breaks = [0.3], ramp = 'blues'", &[0.3]), "under 0.3, 0.3 and over");
    assert_eq!(legend("scheme = 'quantiles'", &[7.0; 9]), "7");
    assert_eq!(legend("scheme = 'quantiles'", &[0., 0., 0., 0., 0., 0., 0., 0., 0., 8.]), "under 5, 5 and over");
}

#[test]
fn widths_and_the_areas_of_markers_follow_a_field() {
    let lines = apply("style = { width-by = 'v', width-range = [2, 10] }", Some(PathKind::Line), [100., 300., 500.]);
    let points = apply("style = { marker-size-by = 'v', marker-size-range = [0, 20] }", None, [0., 25., 100.]);
    let Width::Pixels(width) = lines.symbols(1)[0].stroke.unwrap().width else { panic!("the width is not in pixels") };
    let size = points.symbols(1)[0].marker.unwrap().size_px;
    assert!((width - 6.0).abs() < 0.2 && (size - 10.0).abs() < 0.4, "{width} and {size}");
    assert_eq!([0, 2].map(|feature| lines.symbols(feature)[0].stroke.unwrap().width_px()), [2.0, 10.0]);
    assert_eq!(legend_labels(&lines), ["100", "300", "500"]);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn breaks_rise_and_lie_among_the_numbers(
        steps in prop::collection::vec(-50..50_i32, 1..60),
        power in -12..12_i32,
        count in 2..9_usize,
    ) {
        let mut numbers: Vec<f64> = steps.iter().map(|&step| f64::from(step).powi(3) * 1.37 * 10_f64.powi(power)).collect();
        numbers.sort_by(f64::total_cmp);
        let low = numbers[0];
        let high = numbers[numbers.len() - 1];
        for scheme in [Scheme::Quantiles, Scheme::EqualSteps, Scheme::NaturalBreaks] {
            let found = breaks(&numbers, scheme, count);
            prop_assert!(found.is_sorted_by(|a, b| a < b) && found.iter().all(|&boundary| low < boundary && boundary <= high), "{found:?}");
            prop_assert!(found.len() <= count && (found.is_empty() == (low == high)), "{scheme:?}: {found:?}");
        }
    }
}
