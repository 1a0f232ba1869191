//! Parsers for the values of flags.

use bevy::math::UVec2;
use bevy_drape::Studio;
use drape_lite::values::between;

/// Parses `X,Y,Z`.
pub fn parse_position(text: &str) -> Result<[f64; 3], &'static str> {
    const ERROR: &str = "a position is three numbers, like 2645000,1150000,4000";
    let numbers: Result<Vec<f64>, _> = text.split(',').map(between(-1e12, 1e12)).collect();
    numbers.map_err(|_| ERROR)?.try_into().map_err(|_| ERROR)
}

/// Parses `WEST,SOUTH,EAST,NORTH` in degrees.
pub fn parse_bounds(text: &str) -> Result<[f64; 4], &'static str> {
    // What is not a number becomes NaN, which fails the check with the same message as any other bad value.
    let numbers: Vec<f64> = text.split(',').map(|number| number.trim().parse().unwrap_or(f64::NAN)).collect();
    drape_scene::checked_bounds(&numbers)
}

/// Parses `WIDTHxHEIGHT` in pixels.
pub fn parse_size(text: &str) -> Result<UVec2, String> {
    let parse_side = |side: &str| side.trim().parse().ok().filter(|side| (1..=Studio::MAX_SIDE_PX).contains(side));
    if let Some((width, height)) = text.split_once(['x', 'X', '×'])
        && let Some(width) = parse_side(width)
        && let Some(height) = parse_side(height)
    {
        return Ok(UVec2::new(width, height));
    }
    Err(format!("write it like 1280x720, with sides from 1 to the limit of {}", Studio::MAX_SIDE_PX))
}
