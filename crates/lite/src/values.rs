//! Parsers for the values of flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use drape_data::Distance;
use drape_geometry::Keep;

/// One of `all`, by its name.
pub fn named<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let find = move |text: String| all.iter().copied().find(|&own| name(own) == text).ok_or("no such choice");
    PossibleValuesParser::new(all.iter().map(|&own| name(own))).try_map(find)
}

/// A number from `low` to `high`.
pub fn between(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| (low..=high).contains(number));
        number.ok_or(format!("it must be a number from {low} to {high}"))
    }
}

pub(crate) fn keep(text: &str) -> Result<Keep, &'static str> {
    let keep = match text.trim().strip_suffix('%') {
        Some(percent) => between(0.0, 100.0)(percent).ok().map(|percent| Keep::Share(percent / 100.0)),
        None => text.trim().parse().ok().map(Keep::Vertices),
    };
    keep.ok_or("write a count like 5000, or a share like 10%")
}

/// The metres in a unit of length.
pub(crate) fn unit(text: &str) -> Result<f64, &'static str> {
    match format!("1 {text}").parse() {
        Ok(Distance::Metres(metres)) => Ok(metres),
        _ => Err("write a unit of length, like m, mm, km, ft or us-ft"),
    }
}

pub(crate) fn extension(text: &str) -> Result<String, &'static str> {
    let name = text.trim_start_matches('.').to_lowercase();
    let is_extension = !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric());
    is_extension.then_some(name).ok_or("write an extension, like geojson, topojson, svg or csv")
}
