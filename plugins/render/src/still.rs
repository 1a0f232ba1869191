//! A picture of a scene that does not move is the mean of several frames, each shifted by part of a pixel.

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;

use drape_style::Quality;

/// Which frame of a still picture a camera draws. Only what owns the whole scene can know that nothing in it moves, so
/// that sets it.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, ExtractComponent)]
pub struct StillFrame(pub Option<u32>);

impl StillFrame {
    /// Its number, if frames are averaged.
    pub fn number(self, quality: Quality) -> Option<u32> {
        self.0.filter(|_| quality.still_frames() > 1)
    }

    /// How far it is shifted. The first frame is not, and no two share a row or a column of the pixel. For 5 and 13
    /// frames, stepping five rows or two for each column gives a square grid that is turned.
    pub(crate) fn jitter_px(self, quality: Quality) -> Vec2 {
        let count = quality.still_frames();
        let column = self.0.filter(|&number| number < count).unwrap_or(0);
        let row = column * if quality == Quality::Best { 5 } else { 2 };
        (UVec2::new(column, row).as_vec2() / count as f32 + 0.5).fract() - 0.5
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frames_of_a_still_are_spread_evenly_round_the_middle_of_a_pixel() {
        for &quality in Quality::ALL {
            let count = quality.still_frames();
            let shifts: Vec<Vec2> = (0..count).map(|number| StillFrame(Some(number)).jitter_px(quality)).collect();
            assert!(shifts[0] == Vec2::ZERO && shifts.iter().sum::<Vec2>().length() < 1e-5);
            for (index, a) in shifts.iter().enumerate() {
                assert!(shifts[..index].iter().all(|b| a.distance(*b) > 0.99 / (count as f32).sqrt()));
            }
        }
    }
}
