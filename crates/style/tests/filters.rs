//! Tests which features filters select, and which errors they report.

use drape_data::{Column, Features, Value};
use drape_style::{FieldNames, Filter, FilterErrorKind, Rule, Style, Styling, quote_name, quote_text};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Returns four features with text, numbers, nulls and OpenStreetMap tags.
fn layer() -> Features {
    let columns = vec![
        Column::new("use", ["wood".into(), "Farm".into(), Value::Null, "it's 5%".into()]),
        Column::new("area", [Value::Integer(10), Value::Real(2.5), Value::Integer(-3), Value::Null]),
        Column::new("land use", ["9", "29", "x", ""]),
        Column::new("other_tags", [r#""lanes"=>"2","note"=>"a \"b\"""#, r#""name:fr"=>"Été""#, "", r#""x"=>"lanes""#]),
    ];
    Features { count: 4, columns, ..Features::default() }
}

#[test]
fn filters_select_as_sql_does() {
    for (text, expected_rows) in [
        ("use = 'wood' OR area >= 2.5", &[0, 1][..]),
        ("use <> 'wood'", &[1, 3]),
        ("NOT use = 'wood'", &[1, 3]),
        ("use = 'wood' or use = 'Farm' and area < 0", &[0]),
        ("(use = 'wood' OR use = 'Farm') AND NOT (area > 5)", &[1]),
        ("use IS NULL", &[2]),
        ("use IS NOT NULL AND area IS NULL", &[3]),
        ("use = NULL", &[]),
        ("USE in ('wood', 'Farm')", &[0, 1]),
        ("use NOT IN ('wood')", &[1, 3]),
        ("use NOT IN ('wood', NULL)", &[]),
        ("use LIKE 'f%'", &[]),
        ("use ILIKE 'f_r%'", &[1]),
        ("use NOT LIKE '%o%d'", &[1, 3]),
        (r"use LIKE '%\%'", &[3]),
        ("use LIKE 'it''s _!%' ESCAPE '!'", &[3]),
        ("area BETWEEN -3 AND 2.5", &[1, 2]),
        ("area NOT BETWEEN 0 AND 5 AND TRUE", &[0, 2]),
        ("area / 4 = 2.5", &[0]),
        ("1 + area * 2 - -1 = 7", &[1]),
        ("area % 4 = 2", &[0]),
        ("area / 0 IS NULL", &[0, 1, 2, 3]),
        ("9223372036854775807 + area > 1e18", &[0, 1, 2]),
        ("\"land use\" = 9", &[0]),
        ("\"land use\" > 10", &[1]),
        ("\"land use\" != 9", &[1, 2, 3]),
        ("area = '10'", &[0]),
        ("lower(use) || '!' = 'farm!'", &[1]),
        ("coalesce(area, 99) > 50 OR round(area / 3, 1) = 3.3", &[0, 3]),
        ("lanes >= 2", &[0]),
        ("name:fr ILIKE 'éT%'", &[1]),
        ("note = 'a \"b\"'", &[0]),
    ] {
        assert_eq!(Filter::new(text).unwrap().select(&layer()), expected_rows, "{text}");
    }
}

#[test]
fn an_error_names_its_position_and_the_nearest_field() {
    let layer = layer();
    for (text, expected_phrases) in [
        ("", ["character 1", "the filter ends"]),
        ("area > ", ["character 8", "a field or a value"]),
        ("area > 1 use = 2", ["character 10", "but found `use`"]),
        ("use = 'é' AND (area > 1", ["character 24", "`)`"]),
        ("use = 'wood", ["character 7", "never closed"]),
        ("use = ‘wood’", ["character 7", "curly"]),
        ("area > 1 && area < 2", ["character 10", "write AND"]),
        ("area > 5km", ["character 8", "not a number"]),
        ("sleep(5)", ["character 1", "no function"]),
        ("area > 1; DROP TABLE t", ["character 9", "`;`"]),
        ("use = 'a' OR aera > 1", ["character 14", "nearest is `area`"]),
        ("lane > 1", ["character 1", "nearest is `lanes`"]),
        ("use = wood", ["character 7", "single quotes"]),
    ] {
        let message =
            Filter::new(text).and_then(|filter| filter.check(&FieldNames::new(&layer))).unwrap_err().to_string();
        assert!(expected_phrases.iter().all(|phrase| message.contains(phrase)), "{text}: {message}");
    }
}

#[test]
fn an_error_can_be_matched_on_and_names_its_rule() {
    let rules = ["area > 1", "aera > 1"].map(|text| Rule::new(Filter::new(text).unwrap(), Style::default()));
    let styling = Styling { rules: rules.into(), ..Styling::default() };
    let error = styling.check(&FieldNames::new(&layer())).unwrap_err();
    let FilterErrorKind::UnknownField { field, .. } = error.kind() else { panic!("{error:?}") };
    assert_eq!((field.name.as_str(), field.nearest.as_deref()), ("aera", Some("area")));
    assert_eq!(error.rule(), Some(1));
    assert!(error.to_string().starts_with("rule 2: "), "{error}");
}

#[test]
fn deep_nesting_is_refused_and_long_lists_are_not() {
    for opening in ["(", "NOT ", "- ", "abs(", "1 IN ("] {
        let message = Filter::new(&opening.repeat(200_000)).unwrap_err().to_string();
        assert!(message.contains("deeper") && message.len() < 300, "{message}");
    }
    for term in ["area = 0 OR ", "0 + ", "TRUE AND "] {
        assert_eq!(Filter::new(&(term.repeat(100_000) + "area = 10")).unwrap().select(&layer()), [0]);
    }
    let worst_case = format!("'{}' LIKE '{}b'", "a".repeat(2000), "%a".repeat(200));
    assert!(Filter::new(&worst_case).unwrap().select(&layer()).is_empty());
}

#[test]
fn renaming_fields_drops_the_operands_whose_fields_are_missing() {
    let filter = Filter::new("a = 1 OR b = 2 AND (c = 3 OR a = 4) OR (a = 5)").unwrap();
    let renamed = filter.with_renamed_fields(|name| (name == "a").then(|| "my \"a\"".to_owned())).unwrap();
    assert_eq!(renamed.text(), r#""my ""a""" = 1 OR ("my ""a""" = 5)"#);
    assert!(filter.with_renamed_fields(|_| None).is_none());
}

/// A reference for `LIKE`, which tries every length for each `%`.
fn is_like_by_brute_force(text: &[u8], pattern: &[u8]) -> bool {
    match pattern.split_first() {
        None => text.is_empty(),
        Some((b'%', rest)) => (0..=text.len()).any(|skipped| is_like_by_brute_force(&text[skipped..], rest)),
        Some((wanted, rest)) => {
            text.first().is_some_and(|found| *wanted == b'_' || found == wanted)
                && is_like_by_brute_force(&text[1..], rest)
        }
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn like_agrees_with_brute_force(text in "[ab]{0,7}", pattern in "[ab%_]{0,6}") {
        let found = Filter::new(&format!("'{text}' LIKE '{pattern}'")).unwrap().select(&layer());
        prop_assert_eq!(!found.is_empty(), is_like_by_brute_force(text.as_bytes(), pattern.as_bytes()));
    }

    #[test]
    fn quoted_names_and_text_parse_back_unchanged(name in "[a-z'\" é()]{1,8}", value in "[a-z'\"\\\\ é()=]{0,10}") {
        let layer = Features { count: 2, columns: vec![Column::new(&name, ["other!", &value])], ..Features::default() };
        prop_assert_eq!(Filter::new(&format!("{} = {}", quote_name(&name), quote_text(&value))).unwrap().select(&layer), [1]);
    }

    #[test]
    fn no_input_causes_a_panic(text in "(area|use|NOT|IN|IS|AND|LIKE|abs|[-+*/%()=<>,'\"é.1e ]){0,12}") {
        match Filter::new(&text) {
            Ok(filter) => prop_assert!(filter.select(&layer()).len() <= 4),
            Err(error) => prop_assert!(error.to_string().contains("at character")),
        }
    }
}
