//! Parsers for the values of flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use drape_data::Distance;
use drape_geometry::Keep;

/// A parser that accepts the `name` of any of `choices`. clap lists those names in `--help` and in errors.
pub fn named<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let find_choice = move |text: String| {
        choices.iter().copied().find(|&choice| name(choice) == text).ok_or("that is not one of the possible values")
    };
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(find_choice)
}

/// A parser for a number from `min` to `max`, inclusive.
pub fn between(min: f64, max: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match text.trim().parse() {
        Ok(number) if (min..=max).contains(&number) => Ok(number),
        _ => Err(format!("it must be a number from {min} to {max}")),
    }
}

/// Parses a vertex count, or a percentage of the input's vertices.
pub(crate) fn parse_keep(text: &str) -> Result<Keep, &'static str> {
    let keep = match text.trim().strip_suffix('%') {
        Some(percent) => between(0.0, 100.0)(percent).ok().map(|percent| Keep::Share(percent / 100.0)),
        None => text.trim().parse().ok().map(Keep::Vertices),
    };
    keep.ok_or("write a count such as 5000, or a percentage such as 10%")
}

/// Parses the name of a unit of length, and returns its length in metres.
pub(crate) fn parse_length_unit(text: &str) -> Result<f64, &'static str> {
    match format!("1 {text}").parse() {
        Ok(Distance::Metres(metres)) => Ok(metres),
        _ => Err("write a unit of length, such as m, mm, km, ft or us-ft"),
    }
}

/// Parses a file extension, with or without its dot, and returns it in lower case without the dot.
pub(crate) fn parse_extension(text: &str) -> Result<String, &'static str> {
    let extension = text.trim_start_matches('.').to_lowercase();
    if extension.is_empty() || !extension.chars().all(|letter| letter.is_ascii_alphanumeric()) {
        return Err("write a file extension, such as geojson, topojson, svg or csv");
    }
    Ok(extension)
}
