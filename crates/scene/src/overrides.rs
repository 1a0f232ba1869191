//! Changes the styles and filters of a loaded scene from short texts, such as `roads:width=3`.
//!
//! A text may start with the name of a layer and a colon. Otherwise it applies to every layer that has the fields which
//! it names. A style key overrides an automatic style entirely, including its rules. The rules that a user has written
//! in a scene file still take precedence.

use bevy_color::Alpha;
use drape_style::{FieldNames, Filter, Style, Width, nearest_name};

use crate::auto_style::{COLOURED_BY_NOTE, StyleOrigin};
use crate::document::Document;
use crate::format::explain_misspelling;
use crate::item::{Item, Tier};

/// The upper limit of a size in pixels.
const MAX_SIZE_PX: f64 = 1e6;

/// A style or a filter that was given as text could not be applied.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{}`: {cause}", argument.escape_debug())]
pub struct OverrideError {
    /// The text as it was given.
    pub argument: String,
    /// What is wrong with it.
    pub cause: String,
}

impl OverrideError {
    fn new(argument: &str, cause: impl ToString) -> Self {
        Self { argument: argument.to_owned(), cause: cause.to_string() }
    }
}

/// An argument, split into the layers that it is for and the text after their name.
struct Targeted<'a> {
    /// Indices into [`Document::items`].
    layers: Vec<usize>,
    text: &'a str,
}

impl Document {
    /// Returns the indices of the items that have this name, in any case. The error suggests the nearest name.
    pub fn layers_called(&self, name: &str) -> Result<Vec<usize>, String> {
        let layers: Vec<usize> = (0..self.items.len()).filter(|&index| self.items[index].is_called(name)).collect();
        if !layers.is_empty() {
            return Ok(layers);
        }
        let names: Vec<String> = self.items.iter().flat_map(Item::aliases).collect();
        match nearest_name(name, names.iter().map(String::as_str)) {
            Some(nearest) => Err(format!("there is no layer `{name}`; the nearest is `{nearest}`")),
            None => Err(format!("there is no layer `{name}`; the scene has no layers")),
        }
    }

    /// Applies arguments of the form `[LAYER:]KEY=VALUE`. Of two that set the same key, the later wins.
    pub fn set_styles(&mut self, arguments: &[String]) -> Result<(), OverrideError> {
        let mut keys_by_layer = vec![Style::default(); self.items.len()];
        for argument in arguments {
            let (layers, key) =
                self.parse_style_argument(argument).map_err(|cause| OverrideError::new(argument, cause))?;
            for index in layers {
                keys_by_layer[index] = key.over(&keys_by_layer[index]);
            }
        }
        for (item, keys) in self.items.iter_mut().zip(keys_by_layer) {
            override_style(item, &keys);
        }
        Ok(())
    }

    /// Applies arguments of the form `[LAYER:]FILTER`, which replace the filters of their layers.
    /// If a layer is given several, a feature must match them all.
    pub fn set_filters(&mut self, arguments: &[String]) -> Result<(), OverrideError> {
        let mut conditions_by_layer = vec![Vec::new(); self.items.len()];
        for argument in arguments {
            let targeted = self.parse_filter_argument(argument).map_err(|cause| OverrideError::new(argument, cause))?;
            for index in targeted.layers {
                conditions_by_layer[index].push(targeted.text.trim());
            }
        }
        for (item, conditions) in self.items.iter_mut().zip(conditions_by_layer) {
            let text = match conditions[..] {
                [] => continue,
                [condition] => condition.to_owned(),
                _ => format!("({})", conditions.join(") AND (")),
            };
            override_filter(item, Filter::new(&text).map_err(|error| OverrideError::new(&text, error))?);
        }
        Ok(())
    }

    /// Returns the layers that a style argument applies to, and a style with its one key.
    fn parse_style_argument(&mut self, argument: &str) -> Result<(Vec<usize>, Style), String> {
        let Targeted { mut layers, text } = self.split_layer_name(argument, |text| parse_key(text).is_ok())?;
        let style = parse_key(text)?;
        for (key, field) in style.attributes() {
            let check = |fields: &FieldNames| {
                if fields.has(field) { Ok(()) } else { Err(fields.describe_missing(field).to_string()) }
            };
            layers = self.layers_with_fields(layers, &format!("`{key}`"), check)?;
        }
        Ok((layers, style))
    }

    fn parse_filter_argument<'a>(&mut self, argument: &'a str) -> Result<Targeted<'a>, String> {
        let all_fields = FieldNames::from_layers(self.items.iter().filter_map(|item| Some(&**item.features()?)));
        let is_valid = |text: &str| Filter::new(text).is_ok_and(|filter| filter.check(&all_fields).is_ok());
        let Targeted { layers, text } = self.split_layer_name(argument, is_valid)?;
        let filter = Filter::new(text).map_err(|error| error.to_string())?;
        let check = |fields: &FieldNames| filter.check(fields).map_err(|error| error.to_string());
        Ok(Targeted { layers: self.layers_with_fields(layers, "the filter", check)?, text })
    }

    /// Splits the name of a layer off the start of `argument`. Without one, the argument is for all layers.
    ///
    /// Names of layers and of fields may both contain colons. So the text before a colon counts as a layer's name if
    /// there is such a layer, or if the argument is only valid without it.
    fn split_layer_name<'a>(&self, argument: &'a str, is_valid: impl Fn(&str) -> bool) -> Result<Targeted<'a>, String> {
        for (colon, _) in argument.match_indices(':') {
            if let Ok(layers) = self.layers_called(argument[..colon].trim()) {
                return Ok(Targeted { layers, text: &argument[colon + 1..] });
            }
        }
        if let Some((name, text)) = argument.split_once(':')
            && !is_valid(argument)
            && is_valid(text)
        {
            return Ok(Targeted { layers: self.layers_called(name.trim())?, text });
        }
        Ok(Targeted { layers: (0..self.items.len()).collect(), text: argument })
    }

    /// Keeps those of `layers` whose fields pass `check`. The others get a note, and it is an error if none passes.
    /// `purpose` says in that note what the fields are needed for.
    fn layers_with_fields(
        &mut self,
        layers: Vec<usize>,
        purpose: &str,
        check: impl Fn(&FieldNames) -> Result<(), String>,
    ) -> Result<Vec<usize>, String> {
        let has_fields =
            |item: &Item| item.features().is_some_and(|features| check(&FieldNames::new(features)).is_ok());
        let (passed, failed): (Vec<usize>, Vec<usize>) =
            layers.iter().partition(|&&index| has_fields(&self.items[index]));
        if passed.is_empty() {
            let vector_layers: Vec<_> = failed.iter().filter_map(|&index| self.items[index].features()).collect();
            if vector_layers.is_empty() {
                return Err("there is no vector layer for it to apply to".into());
            }
            check(&FieldNames::from_layers(vector_layers.into_iter().map(|features| &**features)))?;
            return Err("no single layer has all the fields that it names".into());
        }
        for index in failed {
            let item = &mut self.items[index];
            if item.features().is_some() && !item.entry.hidden {
                item.style_notes.push(format!("`{}` lacks a field for {purpose}, and is left as it is", item.name()));
            }
        }
        Ok(passed)
    }
}

/// Parses `KEY=VALUE` into a style with that one key. A string needs no quotes, and a list needs no brackets.
fn parse_key(text: &str) -> Result<Style, String> {
    let (key, value) = text.split_once('=').ok_or("it needs the form KEY=VALUE, like width=3")?;
    let value = value.trim();

    // The key decides what type the value has, so each reading is tried: as TOML, as a list, and as a string.
    let mut readings: Vec<toml::Value> = [value.parse(), format!("[{value}]").parse()].into_iter().flatten().collect();
    readings.retain(|reading| reading.as_array().is_none_or(|list| !list.is_empty()));
    readings.push(value.into());

    let mut first_error = None;
    for reading in readings {
        match toml::Table::from_iter([(key.trim().to_owned(), reading)]).try_into::<Style>() {
            Ok(style) => return check_ranges(&style).map(|()| style),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    let message = first_error.as_ref().map_or("", |error| error.message().trim());
    Err(explain_misspelling(message).unwrap_or_else(|| message.to_owned()))
}

/// Rejects numbers that are out of range. In a scene file they would be clamped instead.
fn check_ranges(style: &Style) -> Result<(), String> {
    if let Some(opacity) = style.opacity
        && !(0.0..=1.0).contains(&opacity)
    {
        return Err(format!("{opacity} is not from 0 to 1"));
    }
    let mut sizes = style.marker_size.into_iter().chain(style.tolerance).chain(style.dash.into_iter().flatten());
    if sizes.any(|size| !(0.0..MAX_SIZE_PX).contains(&size)) {
        return Err("a size is a number of pixels, from 0 up".into());
    }
    Ok(())
}

fn override_filter(item: &mut Item, filter: Filter) {
    let matches_nothing = item.features().is_some_and(|features| filter.select(features).is_empty());
    if matches_nothing && !item.entry.hidden {
        item.style_notes.push(format!("no feature of `{}` fits the filter", item.name()));
    }
    // A layer that its automatic style has hidden is shown once the user asks for some of its features.
    if !matches_nothing && item.style_origin != StyleOrigin::User {
        item.entry.hidden = false;
    }
    item.entry.filter = Some(filter);
    item.unhide_guessed_rules();
}

fn override_style(item: &mut Item, keys: &Style) {
    if item.style_origin != StyleOrigin::User {
        remove_conflicting_automatic_keys(item, keys);
    }
    // A transparent fill would keep the classes from showing.
    if keys.colour_by.is_some() {
        item.entry.style.fill.take_if(|fill| fill.alpha() == 0.0);
    }
    item.entry.style = keys.over(&item.entry.style);
    item.style_changed();
}

/// Removes everything from an automatic style, and from its rules, that would keep `keys` from having an effect.
fn remove_conflicting_automatic_keys(item: &mut Item, keys: &Style) {
    let main_colour = if item.tier() == Tier::Lines { keys.stroke } else { keys.fill };
    let sets_all_colours = keys.colour.is_some() || keys.colour_by.is_some();
    let sets_main_colour = sets_all_colours || main_colour.is_some();
    if sets_main_colour {
        item.style_notes.retain(|note| !note.contains(COLOURED_BY_NOTE));
    }

    // The legend lists the rules that have names. It should not if they have lost their colours, or if the automatic
    // style had kept them out of a legend that `keys` now turn on.
    let styles_by_field = keys.attributes().any(|(key, _)| key.ends_with("-by"));
    if sets_main_colour || (styles_by_field && item.entry.style.legend == Some(false)) {
        for rule in &mut item.entry.rules {
            rule.name = None;
        }
    }

    let needs_legend = keys.colour_by.is_some() || keys.width_by.is_some() || keys.marker_size_by.is_some();
    let rule_styles = item.entry.rules.iter_mut().map(|rule| &mut rule.style);
    for style in rule_styles.chain([&mut item.entry.style]) {
        style.unset(keys);
        if sets_main_colour {
            style.colour_by = None;
        }
        if sets_main_colour || keys.classes.is_some() {
            style.scheme = None;
        }
        if sets_all_colours {
            // A polygon with no fill stays an outline in the new colour, unless it is to be coloured by a field.
            style.fill.take_if(|fill| fill.alpha() > 0.0 || keys.colour_by.is_some());
            style.stroke = None;
        }
        let hides_new_stroke = keys.stroke.is_some() && style.width == Some(Width::Pixels(0.0));
        if keys.width_by.is_some() || hides_new_stroke {
            style.width = None;
        }
        if keys.extrude.is_some() {
            style.extrude_scale = None;
        }
        if keys.marker_size_by.is_some() {
            style.marker_size = None;
        }
        if needs_legend {
            style.legend = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use drape_data::{Column, Features, Value};
    use drape_geometry::paths::{PathKind, Paths};
    use glam::DVec2;

    use super::*;
    use crate::format::LayerEntry;
    use crate::item::Content;

    #[test]
    fn a_note_on_missing_heights_goes_away_when_the_field_is_changed() {
        let mut paths = Paths::default();
        paths.push(PathKind::Shell, 0, [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ZERO]);
        let columns = vec![Column::new("name", [Value::Text("hall".into())]), Column::new("top", [Value::Real(9.0)])];
        let features = Features { paths, columns, count: 1, ..Features::default() };
        let mut item = Item::new(LayerEntry::default(), Content::Features(features.into()));

        override_style(&mut item, &parse_key("extrude=name").unwrap());
        assert!(item.notes().any(|note| note.contains("no height in `name`")));

        override_style(&mut item, &parse_key("extrude=top").unwrap());
        assert_eq!(item.notes().count(), 0);
    }
}
