//! Parsers for the values of flags.

use bevy::math::UVec2;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use drape_capture::MOST_SIDE_PX;
use drape_geometry::Keep;

/// One of `all`, by its name.
pub fn named<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let find = move |text: String| all.iter().copied().find(|&own| name(own) == text).ok_or("no such choice");
    PossibleValuesParser::new(all.iter().map(|&own| name(own))).try_map(find)
}

pub fn between(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| (low..=high).contains(number));
        number.ok_or(format!("it must be a number from {low} to {high}"))
    }
}

pub fn position(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| between(-1e12, 1e12)(number).ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("a position is three numbers, like 2645000,1150000,4000")
}

pub fn bounds(text: &str) -> Result<[f64; 4], &'static str> {
    drape_scene::checked_bounds(
        &text.split(',').map(|number| number.trim().parse().unwrap_or(f64::NAN)).collect::<Vec<_>>(),
    )
}

pub fn size(text: &str) -> Result<UVec2, String> {
    let side = |side: &str| side.trim().parse().ok().filter(|side| (1..=MOST_SIDE_PX).contains(side));
    let size =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some(UVec2::new(side(width)?, side(height)?)));
    size.ok_or(format!("write it like 1280x720, with sides from 1 to the limit of {MOST_SIDE_PX}"))
}

pub fn keep(text: &str) -> Result<Keep, &'static str> {
    let keep = match text.trim().strip_suffix('%') {
        Some(percent) => between(0.0, 100.0)(percent).ok().map(|percent| Keep::Share(percent / 100.0)),
        None => text.trim().parse().ok().map(Keep::Vertices),
    };
    keep.ok_or("write a count like 5000, or a share like 10%")
}
