//! The native half of the Python package.
//!
//! Only `drape/__init__.py` calls it, after validating the arguments. Geometries cross the boundary as WKB, and
//! positions as bytes. `_native.pyi` declares the types of these functions for Python.

mod map;
mod units;
mod wkb;

use drape_geometry::check::{find_changes, find_faults};
use drape_geometry::clean::CleanedPaths;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Cleaner, Error, Fault, FaultKind, Keep, Method, Simplifier};
use glam::DVec2;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::map::Map;
use crate::units::{Units, read_positions};

/// mimalloc uses large pages, which avoids most of the page faults that a large map would cause.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The WKB of each geometry of a map, or `None` for a missing one.
type InputGeometries = Vec<Option<PyBackedBytes>>;
/// The WKB of one resulting geometry, or `None` for a missing one.
type OutputGeometry = Option<Vec<u8>>;

/// How far to simplify. It mirrors `Goal` in `_arguments.py`.
#[derive(FromPyObject)]
struct Goal {
    method: String,
    epsilon: Option<f64>,
    /// A tolerance for each geometry.
    epsilons: Option<Vec<Option<f64>>>,
    /// The number of vertices to keep.
    vertices: Option<usize>,
}

impl Goal {
    fn into_simplifier(self) -> PyResult<Simplifier> {
        let Some(&method) = Method::ALL.iter().find(|method| method.name() == self.method) else {
            let names: Vec<&str> = Method::ALL.iter().map(|method| method.name()).collect();
            let message = format!("method must be one of {}, not {:?}", names.join(", "), self.method);
            return Err(PyValueError::new_err(message));
        };
        let mut simplifier = Simplifier::new().method(method).epsilon_by_feature(self.epsilons.unwrap_or_default());
        if let Some(epsilon) = self.epsilon {
            simplifier = simplifier.epsilon(epsilon);
        }
        if let Some(count) = self.vertices {
            simplifier = simplifier.keep(Keep::Vertices(count));
        }
        Ok(simplifier)
    }
}

fn to_value_error(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Reads the points that must stay on the same side of every line, from the layout of [`read_positions`].
fn read_control_points(bytes: &[u8]) -> PyResult<Vec<DVec2>> {
    let points: Vec<DVec2> = read_positions(bytes).collect();
    if !points.iter().all(|&point| Paths::is_valid_position(point)) {
        return Err(PyValueError::new_err("a control point has a coordinate that is not a finite number"));
    }
    Ok(points)
}

/// Runs `work` without the GIL, on a thread pool that ends with it. A lasting pool would hang a process that forks.
fn run_in_parallel<T: Send>(py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| {
        let pool =
            rayon::ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        pool.install(work)
    })
}

/// Parses a map without the GIL, and works out its scale.
///
/// This stays on the calling thread, because pyproj crashes on a thread that Python did not start.
fn read_map<'a>(py: Python, wkb: &'a InputGeometries, units: &Units) -> PyResult<(Map<'a>, GroundScale)> {
    py.detach(|| {
        let map = Map::new(wkb, units.metres_per_z)?;
        let scale = units.scale_of(&map.paths)?;
        Ok((map, scale))
    })
}

/// Returns the simplified geometries, and the number of vertices that they have. `control` holds the control points.
#[pyfunction]
fn simplify(
    py: Python,
    wkb: InputGeometries,
    units: Units,
    goal: Goal,
    control: &[u8],
) -> PyResult<(Vec<OutputGeometry>, usize)> {
    let control_points = read_control_points(control)?.into_iter().map(|point| point.to_array().into());
    let simplifier = goal.into_simplifier()?.control_points(control_points);
    let (map, scale) = read_map(py, &wkb, &units)?;
    let simplifier = simplifier.ground_scale(scale);
    run_in_parallel(py, || {
        let selection = select_vertices(&map.paths, &simplifier, &CpuCompliance).map_err(to_value_error)?;
        Ok((map.simplified(&selection.kept), selection.vertices))
    })
}

/// The result of [`clean`], which becomes a dict. `Repairs` in `__init__.py` documents its fields.
#[derive(IntoPyObject)]
struct Cleaned {
    /// The index and the new WKB of each geometry that changed.
    changed: Vec<(u32, OutputGeometry)>,
    emptied: Vec<u32>,
    vertices_snapped: usize,
    furthest: f64,
    gaps_closed: usize,
    overlaps_removed: usize,
    made_valid: usize,
    gaps_left: usize,
    overlaps_left: usize,
}

/// Repairs invalid rings, and the gaps and overlaps between polygons that are narrower than `snap`.
#[pyfunction]
fn clean(py: Python, wkb: InputGeometries, units: Units, snap: f64, removes_all_overlaps: bool) -> PyResult<Cleaned> {
    let (map, scale) = read_map(py, &wkb, &units)?;
    run_in_parallel(py, || {
        let cleaner = Cleaner::new(snap).remove_all_overlaps(removes_all_overlaps).ground_scale(scale);
        let CleanedPaths { changed, repairs } = cleaner.clean_paths(&map.paths).map_err(to_value_error)?;
        Ok(Cleaned {
            changed: changed
                .into_iter()
                .map(|(index, polygons)| (index, map.with_polygons(index, &polygons)))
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

/// A fault's kind, its position, and the indices of its geometries.
type FaultTuple = (&'static str, (f64, f64), Vec<u32>);

/// The result of [`check`], which becomes a dict.
#[derive(IntoPyObject)]
struct Checked {
    /// The kinds of fault that were looked for.
    kinds: Vec<&'static str>,
    faults: Vec<FaultTuple>,
    /// The largest distance in metres from an original vertex to its simplified path. `None` for a single map.
    deviation: Option<f64>,
}

impl Checked {
    fn new(kinds: &[FaultKind], faults: &[Fault], deviation: Option<f64>) -> Self {
        let to_tuple =
            |fault: &Fault| (fault.kind.name(), fault.at.into(), fault.features.into_iter().flatten().collect());
        Self {
            kinds: kinds.iter().map(|kind| kind.name()).collect(),
            faults: faults.iter().map(to_tuple).collect(),
            deviation,
        }
    }
}

/// Finds the faults of the map `wkb` or, if `simplified` is given, the faults that simplifying it has caused.
#[pyfunction]
fn check(
    py: Python,
    wkb: InputGeometries,
    simplified: Option<InputGeometries>,
    units: Units,
    epsilon: Option<f64>,
    control: &[u8],
) -> PyResult<Checked> {
    let control_points = read_control_points(control)?;
    let (Map { paths: original, .. }, scale) = read_map(py, &wkb, &units)?;
    run_in_parallel(py, || {
        let Some(simplified) = simplified else {
            return Ok(Checked::new(FaultKind::OF_ONE_MAP, &find_faults(&original, &scale), None));
        };
        let simplified = Map::new(&simplified, units.metres_per_z)?.paths;
        let changes = find_changes(&original, &simplified, &control_points, &scale, epsilon);
        Ok(Checked::new(FaultKind::ALL, &changes.faults, Some(changes.deviation_m)))
    })
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{check, clean, simplify};
}
