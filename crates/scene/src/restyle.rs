//! `--style` and `--where`: changes to an open scene, written as text.

use std::path::PathBuf;

use bevy::prelude::*;
use drape_data::without_secrets;
use drape_style::{FieldNames, Filter, Style, Width, nearest_name};

use crate::item::{Origin, Tier};
use crate::text::misspelling;
use crate::{Document, Item};

/// The layers that a flag is for, and the rest of its text.
struct Target<'a> {
    /// Their places among the items.
    layers: Vec<usize>,
    rest: &'a str,
}

/// A scene's numbers are brought within these, and a flag's are refused.
fn within_limits(style: Style) -> Result<Style, String> {
    let mut sizes = style.marker_size.into_iter().chain(style.tolerance).chain(style.dash.into_iter().flatten());
    match style.opacity {
        Some(opacity) if !(0.0..=1.0).contains(&opacity) => Err(format!("{opacity} is not from 0 to 1")),
        _ if sizes.any(|size| !(0.0..1e6).contains(&size)) => Err("a size is a number of pixels, from 0 up".into()),
        _ => Ok(style),
    }
}

/// A style with one key. Its value needs no quotes, and a list no brackets.
fn parse_key(text: &str) -> Result<Style, String> {
    let (key, value) = text.split_once('=').ok_or("it needs the form KEY=VALUE, like width=3")?;
    let (key, value) = (key.trim(), value.trim());
    let typed = [value.to_owned(), format!("[{value}]")].map(|written| written.parse::<toml::Value>().ok());
    let readings = typed.into_iter().flatten().filter(|own| own.as_array().is_none_or(|list| !list.is_empty()));
    let mut first_error = None;
    for reading in readings.chain([value.into()]) {
        match toml::Table::from_iter([(key.to_owned(), reading)]).try_into::<Style>() {
            Ok(style) => return within_limits(style),
            Err(error) => _ = first_error.get_or_insert(error.message().trim().to_owned()),
        }
    }
    let message = first_error.unwrap_or_default();
    Err(misspelling(&message).unwrap_or(message))
}

impl Item {
    /// Its name, its name in its file, and the stem of that file.
    fn names(&self) -> impl Iterator<Item = String> {
        let shown = PathBuf::from(without_secrets(&self.entry.source.to_string_lossy()));
        let file = shown.file_name().unwrap_or_default().to_string_lossy();
        let stems = file.match_indices('.').map(|(dot, _)| file[..dot].to_owned()).collect::<Vec<_>>();
        let own = [Some(self.name()), self.features().map(|features| features.name.clone()), Some(file.into_owned())];
        own.into_iter().flatten().chain(stems)
    }

    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.names().any(|own| own.to_lowercase() == name.to_lowercase())
    }

    /// Lays `keys` over its style.
    fn set_keys(&mut self, keys: &Style) {
        self.restyle(|item| {
            if item.origin != Origin::Own {
                item.make_way_for(keys);
            }
            // A clear fill would keep the classes from showing.
            item.entry.style.fill.take_if(|fill| keys.colour_by.is_some() && fill.alpha() == 0.0);
            item.entry.style = keys.over(&item.entry.style);
        });
    }

    /// Takes out of a first draft all that would hide `keys`.
    fn make_way_for(&mut self, keys: &Style) {
        let main_colour = if self.tier() == Tier::Lines { keys.stroke } else { keys.fill };
        let recolours_all = keys.colour.is_some() || keys.colour_by.is_some();
        let recolours = recolours_all || main_colour.is_some();
        if recolours {
            self.style_notes.retain(|note| !note.contains("is coloured by"));
        }
        // A guess that kept its rules out of the legend still does.
        let goes_by_field = keys.attributes().any(|(key, _)| key.ends_with("-by"));
        if recolours || (goes_by_field && self.entry.style.legend == Some(false)) {
            self.entry.rules.iter_mut().for_each(|rule| rule.name = None);
        }
        let is_themed = keys.colour_by.is_some() || keys.width_by.is_some() || keys.marker_size_by.is_some();
        let of_rules = self.entry.rules.iter_mut().map(|rule| &mut rule.style);
        for style in of_rules.chain([&mut self.entry.style]) {
            style.unset(keys);
            if recolours {
                (style.colour_by, style.scheme) = (None, None);
            }
            if recolours_all {
                // An outline stays one in another colour.
                style.fill.take_if(|fill| fill.alpha() > 0.0 || keys.colour_by.is_some());
                style.stroke = None;
            }
            let hides_stroke = keys.stroke.is_some() && style.width == Some(Width::Pixels(0.0));
            style.width.take_if(|_| keys.width_by.is_some() || hides_stroke);
            style.extrude_scale.take_if(|_| keys.extrude.is_some());
            style.scheme.take_if(|_| keys.classes.is_some());
            style.legend.take_if(|_| is_themed);
            style.marker_size.take_if(|_| keys.marker_size_by.is_some());
        }
    }
}

impl Document {
    /// The places of the layers of this name.
    pub fn layers_called(&self, name: &str) -> Result<Vec<usize>, String> {
        let layers: Vec<usize> = (0..self.items.len()).filter(|&index| self.items[index].is_called(name)).collect();
        if !layers.is_empty() {
            return Ok(layers);
        }
        let names: Vec<String> = self.items.iter().flat_map(Item::names).collect();
        match nearest_name(name, names.iter().map(String::as_str)) {
            Some(nearest) => Err(format!("there is no layer `{name}`; the nearest is `{nearest}`")),
            None => Err(format!("there is no layer `{name}`, and no other")),
        }
    }

    /// Names of layers and of fields may both have colons. So a start is a layer's name if there is such a layer, or
    /// if all of `text` would make no sense.
    fn target<'a>(&self, text: &'a str, makes_sense: impl Fn(&str) -> bool) -> Result<Target<'a>, String> {
        let splits = || text.match_indices(':').map(|(colon, _)| (text[..colon].trim(), &text[colon + 1..]));
        let named = splits().find_map(|(name, rest)| Some(Target { layers: self.layers_called(name).ok()?, rest }));
        if let Some(target) = named {
            return Ok(target);
        }
        match splits().next() {
            Some((name, rest)) if !makes_sense(text) && makes_sense(rest) => {
                self.layers_called(name).map(|layers| Target { layers, rest })
            }
            _ => Ok(Target { layers: (0..self.items.len()).collect(), rest: text }),
        }
    }

    /// Those of `layers` that pass `check`. The others get a note, unless that leaves none.
    fn fitting(
        &mut self,
        layers: Vec<usize>,
        what: &str,
        check: impl Fn(&FieldNames) -> Result<(), String>,
    ) -> Result<Vec<usize>, String> {
        let passes = |item: &Item| item.features().is_some_and(|features| check(&FieldNames::new(features)).is_ok());
        let (fitting, others): (Vec<usize>, Vec<usize>) = layers.iter().partition(|&&index| passes(&self.items[index]));
        let mut maps = others.iter().filter_map(|&index| self.items[index].features()).peekable();
        if fitting.is_empty() {
            maps.peek().ok_or("there is no map for it")?;
            check(&FieldNames::from_layers(maps.map(|features| &**features)))?;
            return Err("no one layer has all its fields".into());
        }
        for index in others {
            let item = &mut self.items[index];
            if item.features().is_some() && !item.entry.hidden {
                item.style_notes.push(format!("`{}` lacks a field for {what}, and is left as it is", item.name()));
            }
        }
        Ok(fitting)
    }

    /// Applies `[LAYER:]KEY=VALUE`s. They go over all of a first draft, and under the rules of a scene.
    pub fn set_styles(&mut self, flags: &[String]) -> Result<(), String> {
        let mut keys = vec![Style::default(); self.items.len()];
        for flag in flags {
            let mut read = || {
                let Target { mut layers, rest } = self.target(flag, |text| parse_key(text).is_ok())?;
                let key = parse_key(rest)?;
                for (name, field) in key.attributes() {
                    let check =
                        |names: &FieldNames| if names.has(field) { Ok(()) } else { Err(names.describe_missing(field)) };
                    layers = self.fitting(layers, &format!("`{name}`"), check)?;
                }
                layers.into_iter().for_each(|index| keys[index] = key.over(&keys[index]));
                Ok(())
            };
            read().map_err(|cause: String| format!("--style {}: {cause}", flag.escape_debug()))?;
        }
        for (item, keys) in self.items.iter_mut().zip(keys) {
            item.set_keys(&keys);
        }
        Ok(())
    }

    /// Applies `[LAYER:]FILTER`s, in place of the scene's. A feature must fit all that its layer is given.
    pub fn set_filters(&mut self, flags: &[String]) -> Result<(), String> {
        let mut conditions = vec![Vec::new(); self.items.len()];
        let blame = |cause: String| format!("--where: {cause}");
        for flag in flags {
            let maps = FieldNames::from_layers(self.items.iter().filter_map(|item| Some(&**item.features()?)));
            let makes_sense = |text: &str| Filter::new(text).is_ok_and(|filter| filter.check(&maps).is_ok());
            let Target { layers, rest } = self.target(flag, makes_sense).map_err(blame)?;
            let filter = Filter::new(rest).map_err(|error| blame(error.to_string()))?;
            let check = |names: &FieldNames| filter.check(names).map_err(|error| error.to_string());
            for index in self.fitting(layers, "the filter", check).map_err(blame)? {
                conditions[index].push(rest.trim());
            }
        }
        for (item, conditions) in self.items.iter_mut().zip(conditions).filter(|(_, conditions)| !conditions.is_empty())
        {
            let text =
                if let [one] = conditions[..] { one.to_owned() } else { format!("({})", conditions.join(") AND (")) };
            let filter = Filter::new(&text).map_err(|error| blame(error.to_string()))?;
            let fits_none = item.features().is_some_and(|features| filter.select(features).is_empty());
            if fits_none && !item.entry.hidden {
                item.style_notes.push(format!("no feature of `{}` fits the filter", item.name()));
            }
            item.entry.hidden &= fits_none || item.origin == Origin::Own;
            item.entry.filter = Some(filter);
            item.show_the_rest();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use bevy::math::DVec2;
    use drape_data::{Column, Features, Value};
    use drape_geometry::paths::{PathKind, Paths};

    use super::*;
    use crate::LayerEntry;
    use crate::item::Content;

    #[test]
    fn a_note_on_heights_goes_with_the_field_that_it_is_about() {
        let mut paths = Paths::default();
        paths.push(PathKind::Shell, 0, [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ZERO]);
        let columns = vec![Column::new("name", [Value::Text("hall".into())]), Column::new("top", [Value::Real(9.0)])];
        let features = Features { paths, columns, count: 1, ..default() };
        let mut item = Item::new(LayerEntry::default(), Content::Features(features.into()));
        item.set_keys(&parse_key("extrude=name").unwrap());
        assert!(item.notes().any(|note| note.contains("no height in `name`")));
        item.set_keys(&parse_key("extrude=top").unwrap());
        assert_eq!(item.notes().count(), 0);
    }
}
