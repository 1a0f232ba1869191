//! QGIS's renderers, as rules.

use bevy::prelude::*;
use drape_data::xml::Element;
use drape_style::{Filter, Rule, Style, Styling, Width, quote_name, quote_text};
use rustc_hash::FxHashMap;

use super::{Importer, distance_m, has, limit, number};

/// A renderer's symbols, by their names.
type Symbols = FxHashMap<String, Style>;

/// What a rule has from those that it is inside.
#[derive(Clone, Default)]
struct Scope {
    conditions: Vec<String>,
    limits: Style,
}

/// A rule with the name and the symbol of `element`. With no symbol, or with its box unticked, it hides its features.
fn rule_of(element: &Element, filter: Option<Filter>, symbols: &Symbols) -> Rule {
    let style =
        element.attribute("symbol").and_then(|name| symbols.get(&name)).filter(|_| !has(element, "render", "false"));
    let mut rule = Rule::default();
    rule.filter = filter;
    rule.hidden = style.is_none();
    rule.style = style.cloned().unwrap_or_default();
    rule.name = element.attribute("label").filter(|label| !label.is_empty());
    rule
}

fn children<'e, 'a>(parent: &'e Element<'a>, list: &str) -> impl Iterator<Item = &'e Element<'a>> {
    parent.child(list).into_iter().flat_map(|list| &list.children)
}

impl Importer<'_> {
    fn filter(&self, text: &str) -> Result<Filter, String> {
        let filter = Filter::new(text).map_err(|error| error.to_string())?;
        filter.check(&self.names).map(|()| filter).map_err(|error| error.to_string())
    }

    /// What a renderer classifies by: a field, or an expression.
    fn subject(&self, renderer: &Element) -> Result<String, String> {
        let written = renderer.attribute("attr").unwrap_or_default();
        if self.names.has(&written) {
            return Ok(quote_name(&written));
        }
        let is_one_word = !written.contains([' ', '(']);
        let unusable = |cause| match is_one_word {
            true => format!(
                "goes by a field that the layer lacks: {}",
                self.names.describe_missing(written.trim_matches('"'))
            ),
            false => format!("goes by what is neither a field nor an expression that we can read: {cause}"),
        };
        self.filter(&written).map(|_| format!("({written})")).map_err(unusable)
    }

    fn categories(&self, renderer: &Element, symbols: &Symbols) -> Result<Vec<Rule>, String> {
        let (subject, mut rules) = (self.subject(renderer)?, Vec::new());
        for category in children(renderer, "categories") {
            let listed = category.children_named("val").chain([category]).filter(|own| !has(own, "type", "NULL"));
            let values: Vec<String> =
                listed.filter_map(|own| own.attribute("value")).filter(|own| !own.is_empty()).collect();
            let is_boolean = |value: &str| has(category, "type", "bool") && ["true", "false"].contains(&value);
            let literals: Vec<String> =
                values.iter().map(|own| if is_boolean(own) { own.clone() } else { quote_text(own) }).collect();
            let filter = match &literals[..] {
                // The category with no value takes all that the others leave.
                [] => None,
                [value] => Some(self.filter(&format!("{subject} = {value}"))?),
                _ => Some(self.filter(&format!("{subject} IN ({})", literals.join(", ")))?),
            };
            let mut rule = rule_of(category, filter, symbols);
            rule.name = rule.name.or_else(|| Some(if values.is_empty() { "Other".into() } else { values.join(", ") }));
            rules.push(rule);
        }
        rules.sort_by_key(|rule| rule.filter.is_none());
        Ok(rules)
    }

    /// A number on a break is in the first of its two ranges.
    fn ranges(&self, renderer: &Element, symbols: &Symbols) -> Result<Vec<Rule>, String> {
        let subject = self.subject(renderer)?;
        let rule = |range: &Element| {
            let (lower, upper) =
                number(range, "lower").zip(number(range, "upper")).ok_or("has a range with no ends")?;
            // QGIS writes fifteen decimals, which may just miss the number that a break was taken from.
            let [lower, upper] = [(lower, -1.0), (upper, 1.0)].map(|(end, way): (f64, f64)| {
                if end.to_string().len() > 14 { end + way * 1e-14 * end.abs().max(1.0) } else { end }
            });
            Ok(rule_of(range, Some(self.filter(&format!("{subject} BETWEEN {lower} AND {upper}"))?), symbols))
        };
        children(renderer, "ranges").map(rule).collect()
    }

    /// Flattens the rules inside `parent`. Each comes after its own children, which QGIS draws over it.
    fn nested_rules(&mut self, parent: &Element, outer: &Scope, symbols: &Symbols, rules: &mut Vec<Rule>) {
        let condition =
            |rule: &Element| rule.attribute("filter").map(|text| text.trim().to_owned()).unwrap_or_default();
        let is_else = |rule: &Element| condition(rule).eq_ignore_ascii_case("else");
        let mut elements: Vec<&Element> = parent.children_named("rule").collect();
        // One that is unticked draws nothing, but still keeps its features from an ELSE.
        let is_unticked = |rule: &Element| has(rule, "checkstate", "0");
        elements.sort_by_key(|element| (is_else(element), is_unticked(element)));
        for element in elements {
            let mut scope = outer.clone();
            scope.conditions.extend(Some(condition(element)).filter(|text| !text.is_empty() && !is_else(element)));
            limit(&mut scope.limits, distance_m(element, "scalemindenom"), distance_m(element, "scalemaxdenom"));
            let filter = match &scope.conditions[..] {
                [] => Ok(None),
                [one] => self.filter(one).map(Some),
                all => self.filter(&format!("({})", all.join(") AND ("))).map(Some),
            };
            match filter {
                Err(cause) => {
                    self.lose(format!("the rule `{}` ({cause})", element.attribute("label").unwrap_or_default()))
                }
                Ok(filter) => {
                    if !is_unticked(element) {
                        self.nested_rules(element, &scope, symbols, rules);
                    }
                    let mut rule = rule_of(element, filter, symbols);
                    let is_only_a_group = rule.hidden && !is_unticked(element);
                    rule.style = scope.limits.over(&rule.style);
                    rule.hidden |= is_unticked(element);
                    rules.extend((!is_only_a_group).then_some(rule));
                }
            }
        }
    }

    /// QGIS draws every rule that fits, the last on top. We draw one, so where rules overlap that last must come first.
    fn topmost_first(&mut self, rules: &mut [Rule]) {
        let mut is_taken = vec![false; self.features.count];
        let mut fitting = rules
            .iter()
            .filter(|rule| !rule.hidden)
            .filter_map(|rule| rule.filter.as_ref())
            .flat_map(|own| own.select(self.features));
        if fitting.any(|feature| std::mem::replace(&mut is_taken[feature as usize], true)) {
            self.lose("any lower symbols of features that fit several rules");
            rules.reverse();
            rules.sort_by_key(|rule| rule.hidden);
        }
    }

    pub(super) fn renderer(&mut self, renderer: &Element) -> Result<Styling, String> {
        let mut symbols = Symbols::default();
        for symbol in children(renderer, "symbols") {
            symbols.insert(symbol.attribute("name").unwrap_or_default(), self.symbol(symbol)?);
        }
        let mut rules = match renderer.attribute("type").unwrap_or_default().as_str() {
            "singleSymbol" => {
                let style = symbols.into_values().next().ok_or("has no symbol")?;
                return Ok(Styling { style, ..default() });
            }
            "nullSymbol" => return Ok(Styling { style: super::symbol::labels_only(), ..default() }),
            "categorizedSymbol" => self.categories(renderer, &symbols)?,
            "graduatedSymbol" => self.ranges(renderer, &symbols)?,
            "RuleRenderer" => {
                let (mut rules, all) = (Vec::new(), renderer.child("rules").ok_or("has no rules")?);
                self.nested_rules(all, &Scope::default(), &symbols, &mut rules);
                if all.children.iter().all(|rule| rule.child("rule").is_none()) {
                    self.topmost_first(&mut rules);
                }
                // One that has no filter and is no ELSE lies under those that follow it.
                rules.sort_by_key(|rule| (rule.filter.is_none(), rule.filter.is_none() && rule.hidden));
                rules
            }
            other => {
                let inner = renderer
                    .child("renderer-v2")
                    .ok_or(format!("has a renderer that we lack, {}", other.escape_debug()))?;
                self.lose(format!("its {other} renderer"));
                let mut styling = self.renderer(inner)?;
                if other == "invertedPolygonRenderer" {
                    // It fills all but its polygons, so to fill those would be the opposite.
                    styling = Styling { style: Style::default().with_fill(Srgba::NONE), ..default() };
                    styling.style.width = Some(Width::Pixels(2.0));
                }
                return Ok(styling);
            }
        };
        if rules.is_empty() {
            return Err("has no rule that we can follow".into());
        }
        if rules.last().is_some_and(|last| last.filter.is_some()) {
            rules.push(Rule::hide_remaining());
        }
        Ok(Styling { rules, ..default() })
    }
}
