//! Converts a QGIS renderer into a style, or into a list of rules.

use bevy_color::Srgba;
use drape_data::xml::Element;
use drape_style::{Filter, Rule, Style, Styling, Width, quote_name, quote_text};
use rustc_hash::FxHashMap;

use super::importer::Importer;
use super::symbol::convert_symbol;
use super::values::{DistanceRange, has_attribute, number_attribute};

/// The converted symbols of a renderer, by the names that its classes refer to them by.
type Symbols = FxHashMap<String, Style>;

/// Converts a `<renderer-v2>` element.
pub(super) fn convert_renderer(importer: &mut Importer, renderer: &Element) -> Result<Styling, String> {
    let mut symbols = Symbols::default();
    for symbol in list_items(renderer, "symbols") {
        symbols.insert(symbol.attribute("name").unwrap_or_default(), convert_symbol(importer, symbol)?);
    }
    let mut rules = match renderer.attribute("type").unwrap_or_default().as_str() {
        "singleSymbol" => return Ok(without_rules(symbols.into_values().next().ok_or("has no symbol")?)),
        "nullSymbol" => {
            let labels_only =
                Style::default().with_fill(Srgba::NONE).with_width(Width::Pixels(0.0)).with_marker_size(0.0);
            return Ok(without_rules(labels_only));
        }
        "categorizedSymbol" => convert_categories(importer, renderer, &symbols)?,
        "graduatedSymbol" => convert_ranges(importer, renderer, &symbols)?,
        "RuleRenderer" => convert_rule_tree(importer, renderer, &symbols)?,
        other => return convert_wrapped_renderer(importer, renderer, other),
    };
    let Some(last_rule) = rules.last() else { return Err("has no rule that drape can follow".into()) };
    // QGIS does not draw a feature that is in none of the classes.
    if last_rule.filter.is_some() {
        rules.push(Rule::hide_remaining());
    }
    Ok(Styling { rules, ..Styling::default() })
}

fn without_rules(style: Style) -> Styling {
    Styling { style, ..Styling::default() }
}

/// Returns the children of the child of `parent` that is called `list_name`.
fn list_items<'e, 'a>(parent: &'e Element<'a>, list_name: &str) -> impl Iterator<Item = &'e Element<'a>> {
    parent.child(list_name).into_iter().flat_map(|list| &list.children)
}

/// Converts a renderer that drape lacks, such as point clusters, by using the ordinary renderer inside it.
fn convert_wrapped_renderer(importer: &mut Importer, renderer: &Element, kind: &str) -> Result<Styling, String> {
    let Some(inner) = renderer.child("renderer-v2") else {
        return Err(format!("has a renderer that drape lacks, {}", kind.escape_debug()));
    };
    importer.skip(format!("its {kind} renderer"));
    let styling = convert_renderer(importer, inner)?;
    if kind == "invertedPolygonRenderer" {
        // It fills everything but its polygons, so filling those would show the opposite.
        return Ok(without_rules(Style::default().with_fill(Srgba::NONE).with_width(Width::Pixels(2.0))));
    }
    Ok(styling)
}

/// Makes a rule with the label and the symbol of a class.
/// A class that is unticked, or has no symbol, hides its features.
fn rule_for_class(class: &Element, filter: Option<Filter>, symbols: &Symbols) -> Rule {
    let mut rule = Rule::default();
    rule.filter = filter;
    rule.name = class.attribute("label").filter(|label| !label.is_empty());
    match class.attribute("symbol").and_then(|name| symbols.get(&name)) {
        Some(style) if !has_attribute(class, "render", "false") => rule.style = style.clone(),
        _ => rule.hidden = true,
    }
    rule
}

/// Returns the field or the expression that a renderer classifies by, in a form that can be put into a filter.
fn classified_value(importer: &Importer, renderer: &Element) -> Result<String, String> {
    let text = renderer.attribute("attr").unwrap_or_default();
    if importer.fields.has(&text) {
        return Ok(quote_name(&text));
    }
    match importer.parse_filter(&text) {
        Ok(_) => Ok(format!("({text})")),
        Err(cause) if text.contains([' ', '(']) => Err(format!(
            "classifies by something that is neither a field nor an expression that drape can read: {cause}"
        )),
        Err(_) => Err(format!(
            "classifies by a field that the layer lacks: {}",
            importer.fields.describe_missing(text.trim_matches('"'))
        )),
    }
}

fn convert_categories(importer: &Importer, renderer: &Element, symbols: &Symbols) -> Result<Vec<Rule>, String> {
    let subject = classified_value(importer, renderer)?;
    let mut rules = Vec::new();
    for category in list_items(renderer, "categories") {
        let values = category_values(category);
        let is_boolean = has_attribute(category, "type", "bool");
        let to_literal = |value: &String| {
            if is_boolean && ["true", "false"].contains(&value.as_str()) { value.clone() } else { quote_text(value) }
        };
        let literals: Vec<String> = values.iter().map(to_literal).collect();
        let filter = match &literals[..] {
            // The category with no value takes every feature that the others leave.
            [] => None,
            [literal] => Some(importer.parse_filter(&format!("{subject} = {literal}"))?),
            _ => Some(importer.parse_filter(&format!("{subject} IN ({})", literals.join(", ")))?),
        };
        let mut rule = rule_for_class(category, filter, symbols);
        rule.name.get_or_insert_with(|| if values.is_empty() { "Other".into() } else { values.join(", ") });
        rules.push(rule);
    }
    rules.sort_by_key(|rule| rule.filter.is_none());
    Ok(rules)
}

/// Returns the values of a category. It has one as an attribute or, if several were merged, a `<val>` child for each.
fn category_values(category: &Element) -> Vec<String> {
    let holders = category.children_named("val").chain([category]);
    let non_null = holders.filter(|element| !has_attribute(element, "type", "NULL"));
    non_null.filter_map(|element| element.attribute("value")).filter(|value| !value.is_empty()).collect()
}

/// Converts the classes of a graduated renderer. A number that lies on a break belongs to the first of its two ranges.
fn convert_ranges(importer: &Importer, renderer: &Element, symbols: &Symbols) -> Result<Vec<Rule>, String> {
    let subject = classified_value(importer, renderer)?;
    let mut rules = Vec::new();
    for range in list_items(renderer, "ranges") {
        let (Some(lower), Some(upper)) = (number_attribute(range, "lower"), number_attribute(range, "upper")) else {
            return Err("has a range with no ends".into());
        };
        let lower = lower - rounding_allowance(lower);
        let upper = upper + rounding_allowance(upper);
        let filter = importer.parse_filter(&format!("{subject} BETWEEN {lower} AND {upper}"))?;
        rules.push(rule_for_class(range, Some(filter), symbols));
    }
    Ok(rules)
}

/// QGIS writes fifteen decimals, so a break that needs them all may just miss the value that it was taken from.
fn rounding_allowance(break_value: f64) -> f64 {
    if break_value.to_string().len() > 14 { 1e-14 * break_value.abs().max(1.0) } else { 0.0 }
}

/// The conditions and the scales that a QGIS rule inherits from the rules that contain it.
#[derive(Clone, Default)]
struct RuleScope {
    conditions: Vec<String>,
    distances: DistanceRange,
}

fn convert_rule_tree(importer: &mut Importer, renderer: &Element, symbols: &Symbols) -> Result<Vec<Rule>, String> {
    let root = renderer.child("rules").ok_or("has no rules")?;
    let mut rules = Vec::new();
    flatten_rules(importer, root, &RuleScope::default(), symbols, &mut rules);

    // QGIS draws every rule that matches, with the last on top.
    // drape draws only the first, so that must be QGIS's last.
    let is_flat = root.children.iter().all(|rule| rule.child("rule").is_none());
    if is_flat && any_feature_matches_twice(importer, &rules) {
        importer.skip("the lower symbols of features that match several rules");
        rules.reverse();
        rules.sort_by_key(|rule| rule.hidden);
    }
    // A rule with no filter matches everything, so it goes after those that have one.
    rules.sort_by_key(|rule| (rule.filter.is_none(), rule.filter.is_none() && rule.hidden));
    Ok(rules)
}

/// Appends the rules inside `parent` to `rules`. Each comes after its own children, which QGIS draws over it.
fn flatten_rules(
    importer: &mut Importer,
    parent: &Element,
    outer: &RuleScope,
    symbols: &Symbols,
    rules: &mut Vec<Rule>,
) {
    let mut elements: Vec<&Element> = parent.children_named("rule").collect();
    // An unticked rule draws nothing, but still keeps its features from an ELSE rule. So it goes just before that.
    elements.sort_by_key(|element| (is_else(element), is_unticked(element)));
    for element in elements {
        let mut scope = outer.clone();
        let condition = condition_of(element);
        if !condition.is_empty() && !is_else(element) {
            scope.conditions.push(condition);
        }
        scope.distances =
            scope.distances.intersection(DistanceRange::from_scales(element, "scalemindenom", "scalemaxdenom"));

        let expression = match &scope.conditions[..] {
            [] => None,
            [condition] => Some(condition.clone()),
            conditions => Some(format!("({})", conditions.join(") AND ("))),
        };
        let filter = match expression.map(|expression| importer.parse_filter(&expression)).transpose() {
            Ok(filter) => filter,
            Err(cause) => {
                importer.skip(format!("the rule `{}` ({cause})", element.attribute("label").unwrap_or_default()));
                continue;
            }
        };

        let mut rule = rule_for_class(element, filter, symbols);
        scope.distances.restrict(&mut rule.style);
        if is_unticked(element) {
            rule.hidden = true;
            rules.push(rule);
            continue;
        }
        flatten_rules(importer, element, &scope, symbols, rules);
        // A rule with no symbol only groups its children.
        if !rule.hidden {
            rules.push(rule);
        }
    }
}

fn condition_of(rule: &Element) -> String {
    rule.attribute("filter").unwrap_or_default().trim().to_owned()
}

fn is_else(rule: &Element) -> bool {
    condition_of(rule).eq_ignore_ascii_case("else")
}

fn is_unticked(rule: &Element) -> bool {
    has_attribute(rule, "checkstate", "0")
}

/// Returns whether some feature matches the filters of two visible rules.
fn any_feature_matches_twice(importer: &Importer, rules: &[Rule]) -> bool {
    let mut is_matched = vec![false; importer.features.count];
    for filter in rules.iter().filter(|rule| !rule.hidden).filter_map(|rule| rule.filter.as_ref()) {
        for feature in filter.select(importer.features) {
            if is_matched[feature as usize] {
                return true;
            }
            is_matched[feature as usize] = true;
        }
    }
    false
}
