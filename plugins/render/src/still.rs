//! Anti-aliasing for a scene that does not move: several frames are averaged, each shifted by a fraction of a pixel.

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use drape_style::Quality;

/// Which frame of a still picture a camera is drawing, counted from zero. `None` while the scene changes.
///
/// The window or the `Studio` sets this, since only the owner of the whole scene can know that nothing in it moves.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, ExtractComponent)]
pub struct StillFrame(pub Option<u32>);

impl StillFrame {
    /// The frame's number, or `None` if frames are not being averaged.
    pub fn number(self, quality: Quality) -> Option<u32> {
        if quality.still_frames() > 1 { self.0 } else { None }
    }

    /// The frame's shift from the centre of the pixel. The first frame has none.
    ///
    /// The pixel is divided into as many rows and columns as there are frames, and each frame has a row and a column
    /// to itself. Stepping two rows per column for 5 frames, or five for 13, makes the shifts a rotated square grid.
    pub(crate) fn jitter_px(self, quality: Quality) -> Vec2 {
        let frame_count = quality.still_frames();
        let column = self.0.filter(|&number| number < frame_count).unwrap_or(0);
        let rows_per_column = if quality == Quality::Best { 5 } else { 2 };
        (UVec2::new(column, column * rows_per_column).as_vec2() / frame_count as f32 + 0.5).fract() - 0.5
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn still_frames_are_spread_evenly_round_the_centre_of_a_pixel() {
        for &quality in Quality::ALL {
            let frame_count = quality.still_frames();
            let shifts: Vec<Vec2> =
                (0..frame_count).map(|number| StillFrame(Some(number)).jitter_px(quality)).collect();
            assert_eq!(shifts[0], Vec2::ZERO);
            assert!(shifts.iter().sum::<Vec2>().length() < 1e-5);

            let min_distance = 0.99 / (frame_count as f32).sqrt();
            for (index, shift) in shifts.iter().enumerate() {
                assert!(shifts[..index].iter().all(|earlier| shift.distance(*earlier) > min_distance));
            }
        }
    }
}
