//! Parsers for the values of flags.

use bevy::math::UVec2;
use bevy_drape::capture::MOST_SIDE_PX;
use drape_lite::values::between;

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
