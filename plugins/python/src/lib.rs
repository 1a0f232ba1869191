//! The native half of the Python package. `drape/__init__.py` is its only caller, and `_native.pyi` has its types.

mod map;
mod units;
mod wkb;

use drape_geometry::check::{FaultKind, find_changes, find_faults};
use drape_geometry::clean::Cleaner;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Error, Keep, Method, Simplifier, geo};
use glam::DVec2;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::map::Map;
use crate::units::{Units, positions};

/// It asks for large pages, and so spares most of the page faults of a large map.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Wkb = Vec<Option<PyBackedBytes>>;

#[derive(FromPyObject)]
struct Goal {
    method: String,
    epsilon: Option<f64>,
    epsilons: Option<Vec<Option<f64>>>,
    vertices: Option<usize>,
}

impl Goal {
    fn simplifier(self) -> PyResult<Simplifier> {
        let method = Method::ALL.iter().find(|method| method.name() == self.method).ok_or_else(|| {
            let names: Vec<&str> = Method::ALL.iter().map(|method| method.name()).collect();
            PyValueError::new_err(format!("{:?} is no method; there are {}", self.method, names.join(", ")))
        })?;
        let mut simplifier = Simplifier::new().method(*method).epsilon_by_feature(self.epsilons.unwrap_or_default());
        if let Some(epsilon) = self.epsilon {
            simplifier = simplifier.epsilon(epsilon);
        }
        if let Some(count) = self.vertices {
            simplifier = simplifier.keep(Keep::Vertices(count));
        }
        Ok(simplifier)
    }
}

fn value_error(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Pairs of native `f64`s.
fn control_points(bytes: &[u8]) -> PyResult<Vec<DVec2>> {
    let points: Vec<DVec2> = positions(bytes).collect();
    match points.iter().all(|&point| Paths::is_valid_position(point)) {
        true => Ok(points),
        false => Err(PyValueError::new_err("a control point is not a finite number")),
    }
}

/// Runs `work` without the GIL. Its threads end with it, since a lasting pool would hang a process that forks.
fn in_background<T: Send>(py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| {
        let pool =
            rayon::ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        pool.install(work)
    })
}

/// Parses a map without the GIL, and finds how to measure in it. That stays on the calling thread, since pyproj crashes on
/// one that Python did not start.
fn read<'a>(py: Python, wkb: &'a Wkb, units: &Units) -> PyResult<(Map<'a>, GroundScale)> {
    py.detach(|| {
        let map = Map::new(wkb, units.metres_per_z)?;
        let scale = units.scale_of(&map.paths)?;
        Ok((map, scale))
    })
}

/// Returns the geometries, and how many vertices they have.
#[pyfunction]
fn simplify(py: Python, wkb: Wkb, units: Units, goal: Goal, control: &[u8]) -> PyResult<(Vec<Option<Vec<u8>>>, usize)> {
    let control = control_points(control)?.into_iter().map(|p| geo::coord! { x: p.x, y: p.y });
    let simplifier = goal.simplifier()?.control_points(control);
    let (map, scale) = read(py, &wkb, &units)?;
    let simplifier = simplifier.ground_scale(scale);
    in_background(py, || {
        let selection = select_vertices(&map.paths, &simplifier, &CpuCompliance).map_err(value_error)?;
        Ok((map.cut(&selection.kept), selection.vertices))
    })
}

#[derive(IntoPyObject)]
struct Cleaned {
    /// Each geometry that changed, after its index.
    changed: Vec<(u32, Option<Vec<u8>>)>,
    emptied: Vec<u32>,
    vertices_snapped: usize,
    furthest: f64,
    gaps_closed: usize,
    overlaps_removed: usize,
    made_valid: usize,
    gaps_left: usize,
    overlaps_left: usize,
}

#[pyfunction]
fn clean(py: Python, wkb: Wkb, units: Units, snap: f64, takes_all_overlaps: bool) -> PyResult<Cleaned> {
    let (map, scale) = read(py, &wkb, &units)?;
    in_background(py, || {
        let cleaner = Cleaner::new(snap).remove_all_overlaps(takes_all_overlaps).ground_scale(scale);
        let cleaned = cleaner.clean_paths(&map.paths).map_err(value_error)?;
        let repairs = cleaned.repairs;
        Ok(Cleaned {
            changed: cleaned
                .changed
                .iter()
                .map(|(index, polygons)| (*index, map.with_polygons(*index, polygons)))
                .collect(),
            emptied: repairs.emptied,
            vertices_snapped: repairs.vertices_snapped,
            furthest: repairs.furthest_m,
            gaps_closed: repairs.gaps_closed,
            overlaps_removed: repairs.overlaps_removed,
            made_valid: repairs.made_valid,
            gaps_left: repairs.gaps_left,
            overlaps_left: repairs.overlapping_pairs_left,
        })
    })
}

#[derive(IntoPyObject)]
struct Checked {
    /// The kinds that were looked for.
    kinds: Vec<&'static str>,
    /// Each with its kind, its place and the indices of its geometries.
    faults: Vec<(&'static str, (f64, f64), Vec<u32>)>,
    deviation: Option<f64>,
}

#[pyfunction]
fn check(
    py: Python,
    wkb: Wkb,
    simplified: Option<Wkb>,
    units: Units,
    epsilon: Option<f64>,
    control: &[u8],
) -> PyResult<Checked> {
    let control = control_points(control)?;
    let (Map { paths: before, .. }, scale) = read(py, &wkb, &units)?;
    in_background(py, || {
        let (found, kinds, deviation) = match simplified {
            Some(after) => {
                let after = Map::new(&after, units.metres_per_z)?.paths;
                let changes = find_changes(&before, &after, &control, &scale, epsilon);
                (changes.faults, &FaultKind::ALL[..], Some(changes.deviation_m))
            }
            None => (find_faults(&before, &scale), FaultKind::OF_ONE_MAP, None),
        };
        let faults =
            found.iter().map(|own| (own.kind.name(), own.at.into(), own.features.into_iter().flatten().collect()));
        Ok(Checked { kinds: kinds.iter().map(|kind| kind.name()).collect(), faults: faults.collect(), deviation })
    })
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{check, clean, simplify};
}
