//! Chooses the meridian at which a map is cut open.

use glam::DVec2;

use super::{Wrap, turn};
use crate::paths::{Path, Paths};
use crate::plane::Bounds;

const SECTORS: usize = 3600;
/// Where in its sector the window begins. No vertex is likely to be just there.
const PLACE_IN_SECTOR: f64 = 0.537_281_946;
/// Coordinates that span more periods than this are no longitudes.
const MAX_PERIODS: f64 = 4.0;

/// A range of x that is one period wide.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(super) wrap: Wrap,
    west: f64,
    /// The middle of the range that the file uses: that of −180° to 180°, or of 0° to 360°.
    file_centre: f64,
}

impl Window {
    /// The window for `maps`, chosen by the first. `None` if they are right in the plane as they are: no edge jumps,
    /// and no place has two coordinates.
    pub fn if_needed(maps: &[&Paths], wrap: Option<Wrap>) -> Option<Self> {
        let wrap = wrap?;
        let bounds = maps.iter().map(|map| map.bounds()).fold(Bounds::EMPTY, Bounds::union);
        let width = bounds.size().x;
        if !(wrap.period / 2.0..MAX_PERIODS * wrap.period).contains(&width) {
            return None;
        }
        let has_jumps = |map: &&Paths| map.paths.iter().any(|path| without_jumps(map, path, wrap).1);
        let overlaps_itself = width > wrap.period + 2.0 * wrap.seam_tolerance();
        (overlaps_itself || maps.iter().any(has_jumps)).then(|| Self::new(maps[0], wrap, bounds))
    }

    /// Begins in the middle of the widest run of the sectors that the fewest paths reach into.
    fn new(map: &Paths, wrap: Wrap, bounds: Bounds) -> Self {
        let sector_width = wrap.period / SECTORS as f64;
        // Over two periods, so that a span is one range.
        let mut changes = vec![0_i64; 2 * SECTORS + 1];
        let spans = map.paths.iter().map(|path| Bounds::from_points(without_jumps(map, path, wrap).0));
        for span in spans.chain(map.points.iter().map(|&(point, _)| Bounds::from_points([point]))) {
            if span.is_empty() {
                continue;
            }
            let [west, east] = [span.min.x, span.max.x].map(|x| (x / sector_width).floor() as i64);
            let first = west.rem_euclid(SECTORS as i64) as usize;
            changes[first] += 1;
            changes[first + ((east - west + 1) as usize).min(SECTORS)] -= 1;
        }
        let mut counts = vec![0; SECTORS];
        let mut count = 0;
        for (sector, change) in changes.into_iter().enumerate() {
            count += change;
            counts[sector % SECTORS] += count;
        }

        let fewest = counts.iter().copied().min().unwrap_or(0);
        let mut run = 0;
        let mut longest_run = 0;
        let mut middle = 0;
        for sector in 0..2 * SECTORS {
            run = if counts[sector % SECTORS] == fewest { run + 1 } else { 0 };
            if run > longest_run {
                longest_run = run;
                middle = (sector - run / 2) % SECTORS;
            }
        }
        let runs_from_zero = bounds.min.x >= -wrap.seam_tolerance();
        Self {
            wrap,
            west: (middle as f64 + PLACE_IN_SECTOR) * sector_width
                - if middle > SECTORS / 2 { wrap.period } else { 0.0 },
            file_centre: if runs_from_zero { wrap.period / 2.0 } else { 0.0 },
        }
    }

    pub fn contains(self, position: DVec2) -> bool {
        self.turn_into(position.x) == 0.0
    }

    /// The whole periods that bring `x` into the window.
    pub(super) fn turn_into(self, x: f64) -> f64 {
        -((x - self.west) / self.wrap.period).floor() * self.wrap.period
    }

    /// The same place as `position`, in the window.
    pub fn place(self, position: DVec2) -> DVec2 {
        position.with_x(position.x + self.turn_into(position.x))
    }

    /// The same place as `position`, in the range that the file uses.
    pub fn place_in_file(self, position: DVec2) -> DVec2 {
        position.with_x(position.x + turn(position.x, self.file_centre, self.wrap.period))
    }

    pub(super) fn bounds(self) -> Bounds {
        Bounds { min: DVec2::new(self.west, f64::MIN), max: DVec2::new(self.west + self.wrap.period, f64::MAX) }
    }
}

/// The vertices of `path` after [`Wrap::remove_jumps`], and whether it had any.
pub(super) fn without_jumps(map: &Paths, path: &Path, wrap: Wrap) -> (Vec<DVec2>, bool) {
    let mut chain = map.coords_of(path).to_vec();
    let has_jumps = wrap.remove_jumps(&mut chain, path.is_ring());
    (chain, has_jumps)
}

/// The narrowest box round `map`, which may run on past 180°.
pub(crate) fn extent(map: &Paths, wrap: Wrap) -> Bounds {
    let bounds = map.bounds();
    if !(wrap.period / 2.0..MAX_PERIODS * wrap.period).contains(&bounds.size().x) {
        return bounds;
    }
    let window = Window::new(map, wrap, bounds);
    let leaves_window = |path: &Path| {
        let span = Bounds::from_points(without_jumps(map, path, wrap).0);
        !span.is_empty() && window.turn_into(span.min.x) != window.turn_into(span.max.x)
    };
    if map.paths.iter().any(leaves_window) {
        return bounds;
    }
    Bounds::from_points(map.positions().map(|position| window.place(position)))
}

/// Moves `points` by whole periods to where `map` is, which may run on past 180°.
pub(crate) fn bring_near(points: &mut [DVec2], map: &Paths, wrap: Option<Wrap>) {
    let Some(wrap) = wrap else { return };
    if points.is_empty() || map.vertex_count() == 0 {
        return;
    }
    let centre = map.bounds().centre().x;
    for point in points {
        point.x += turn(point.x, centre, wrap.period);
    }
}
