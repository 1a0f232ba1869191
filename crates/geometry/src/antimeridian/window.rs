//! Chooses the meridian at which a map is cut open and laid flat.

use glam::DVec2;

use super::{Wrap, turn};
use crate::paths::{Path, Paths};
use crate::plane::Bounds;

/// The globe is divided into this many sectors of longitude, to find where the map is emptiest.
const SECTORS: usize = 3600;
/// How far into its sector the window begins. The number is odd so that no vertex is likely to lie exactly there.
const FRACTION_INTO_SECTOR: f64 = 0.537_281_946;
/// Coordinates that span more periods than this are not longitudes.
const MAX_PERIODS: f64 = 4.0;

/// A range of x that is exactly one period wide.
#[derive(Clone, Copy)]
pub(crate) struct LongitudeWindow {
    pub(super) wrap: Wrap,
    /// The x at which the window begins.
    west: f64,
    /// The centre of the range that the file uses, which is either −180° to 180° or 0° to 360°.
    file_centre: f64,
}

impl LongitudeWindow {
    /// A window for `maps`, which begins where the first of them is emptiest.
    ///
    /// Returns `None` if the maps can be used in the plane as they are: no edge jumps, and no place on the globe has
    /// two different coordinates.
    pub fn if_needed(maps: &[&Paths], wrap: Option<Wrap>) -> Option<Self> {
        let wrap = wrap?;
        let bounds = maps.iter().map(|map| map.bounds()).fold(Bounds::EMPTY, Bounds::union);
        if !may_cross_antimeridian(bounds, wrap) {
            return None;
        }
        let overlaps_itself = bounds.size().x > wrap.period + 2.0 * wrap.seam_tolerance();
        let map_jumps = |map: &&Paths| map.paths.iter().any(|path| has_jumps(map, path, wrap));
        if overlaps_itself || maps.iter().any(map_jumps) { Some(Self::new(maps[0], wrap, bounds)) } else { None }
    }

    fn new(map: &Paths, wrap: Wrap, bounds: Bounds) -> Self {
        let sector = middle_of_emptiest_run(&parts_per_sector(map, wrap));
        let mut west = (sector as f64 + FRACTION_INTO_SECTOR) * (wrap.period / SECTORS as f64);
        if sector > SECTORS / 2 {
            west -= wrap.period;
        }
        let runs_from_zero = bounds.min.x >= -wrap.seam_tolerance();
        Self { wrap, west, file_centre: if runs_from_zero { wrap.period / 2.0 } else { 0.0 } }
    }

    pub fn contains(self, position: DVec2) -> bool {
        self.shift_into(position.x) == 0.0
    }

    /// The multiple of the period that must be added to `x` to bring it into the window.
    pub(super) fn shift_into(self, x: f64) -> f64 {
        -((x - self.west) / self.wrap.period).floor() * self.wrap.period
    }

    /// The position inside the window that is the same place on the globe as `position`.
    pub fn move_inside(self, position: DVec2) -> DVec2 {
        position.with_x(position.x + self.shift_into(position.x))
    }

    /// The position in the file's range of longitudes that is the same place on the globe as `position`.
    pub fn move_to_file_range(self, position: DVec2) -> DVec2 {
        position.with_x(position.x + turn(position.x, self.file_centre, self.wrap.period))
    }

    pub(super) fn bounds(self) -> Bounds {
        Bounds { min: DVec2::new(self.west, f64::MIN), max: DVec2::new(self.west + self.wrap.period, f64::MAX) }
    }
}

fn may_cross_antimeridian(bounds: Bounds, wrap: Wrap) -> bool {
    (wrap.period / 2.0..MAX_PERIODS * wrap.period).contains(&bounds.size().x)
}

/// How many of the paths and points of `map` reach into each sector.
fn parts_per_sector(map: &Paths, wrap: Wrap) -> Vec<i64> {
    let sector_width = wrap.period / SECTORS as f64;
    let path_bounds = map.paths.iter().map(|path| unwrapped_bounds(map, path, wrap));
    let point_bounds = map.points.iter().map(|&(point, _)| Bounds::from_points([point]));
    // The changes of the count from sector to sector. They cover two periods, so that each path is a single range.
    let mut changes = vec![0_i64; 2 * SECTORS + 1];
    for bounds in path_bounds.chain(point_bounds).filter(|bounds| !bounds.is_empty()) {
        let [west, east] = [bounds.min.x, bounds.max.x].map(|x| (x / sector_width).floor() as i64);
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
    counts
}

/// The sector in the middle of the longest run of sectors that have the smallest count. A run may wrap round.
fn middle_of_emptiest_run(counts: &[i64]) -> usize {
    let min_count = counts.iter().copied().min().unwrap_or(0);
    let mut run_length = 0;
    let mut max_run_length = 0;
    let mut middle = 0;
    for sector in 0..2 * SECTORS {
        run_length = if counts[sector % SECTORS] == min_count { run_length + 1 } else { 0 };
        if run_length > max_run_length {
            max_run_length = run_length;
            middle = (sector - run_length / 2) % SECTORS;
        }
    }
    middle
}

/// The vertices of `path` after [`Wrap::remove_jumps`], and whether it had any jumps.
pub(super) fn without_jumps(map: &Paths, path: &Path, wrap: Wrap) -> (Vec<DVec2>, bool) {
    let mut chain = map.coords_of(path).to_vec();
    let has_jumps = wrap.remove_jumps(&mut chain, path.is_ring());
    (chain, has_jumps)
}

/// Whether any edge of `path` jumps across the antimeridian.
pub(super) fn has_jumps(map: &Paths, path: &Path, wrap: Wrap) -> bool {
    let (_, has_jumps) = without_jumps(map, path, wrap);
    has_jumps
}

fn unwrapped_bounds(map: &Paths, path: &Path, wrap: Wrap) -> Bounds {
    let (chain, _) = without_jumps(map, path, wrap);
    Bounds::from_slice(&chain)
}

/// The narrowest box that contains `map` on the globe. It may run on past 180°.
pub(crate) fn narrowest_bounds(map: &Paths, wrap: Wrap) -> Bounds {
    let bounds = map.bounds();
    if !may_cross_antimeridian(bounds, wrap) {
        return bounds;
    }
    let window = LongitudeWindow::new(map, wrap, bounds);
    let leaves_window = |path: &Path| {
        let bounds = unwrapped_bounds(map, path, wrap);
        !bounds.is_empty() && window.shift_into(bounds.min.x) != window.shift_into(bounds.max.x)
    };
    if map.paths.iter().any(leaves_window) {
        return bounds;
    }
    Bounds::from_points(map.positions().map(|position| window.move_inside(position)))
}

/// Moves each of `points` by whole periods to be as near as it can to `map`, which may run on past 180°.
pub(crate) fn move_near_map(points: &mut [DVec2], map: &Paths, wrap: Option<Wrap>) {
    let Some(wrap) = wrap else { return };
    if points.is_empty() || map.vertex_count() == 0 {
        return;
    }
    let centre = map.bounds().centre().x;
    for point in points {
        point.x += turn(point.x, centre, wrap.period);
    }
}
