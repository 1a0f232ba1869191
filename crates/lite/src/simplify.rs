//! `drape simplify`.

use std::time::Instant;

use drape_data::{Distance, FileError, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::compliance::{Compliance, CpuCompliance};
use drape_geometry::rounding::rounding_reach;
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Keep, Method, Simplifier, geo};
use serde_json::json;

use crate::args::{Common, Simplify};
use crate::clean::Cleaning;
use crate::control::is_length;
use crate::pipes::Pipes;
use crate::report::{Failure, STARTED, conclude, progress, say, seconds};

/// With more slivers than one in so many vertices, cleaning would leave a much smaller map.
const MOST_VERTICES_PER_SLIVER: usize = 10;
const LEAST_VERTICES_FOR_ADVICE: usize = 100;
/// The part of the tolerance by which a shortcut may bend, in a layer that is written in another CRS than the first.
const BEND_FRACTION: f64 = 0.01;
const BEND_WITHOUT_TOLERANCE_M: f64 = 0.05;
/// A grid that moves vertices by no more than this is within any tolerance, even one of zero.
const MIN_GRID_SHIFT_M: f64 = 1e-6;

/// The places where a program can run the ε-Voronoi compliance test.
pub trait Backends {
    /// Whether the user asked for the GPU.
    fn insists_on_gpu(&self) -> bool;

    /// The test on the GPU, if that is where it is to run.
    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure>;
}

/// The back ends of a program that has no GPU code.
pub struct CpuOnly;

impl Backends for CpuOnly {
    fn insists_on_gpu(&self) -> bool {
        false
    }

    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure> {
        Ok(None)
    }
}

impl Simplify {
    /// Only the paper's method has a use for the GPU, so to ask for that is to ask for the method.
    fn method(&self, backends: &dyn Backends) -> Method {
        self.method.unwrap_or(if backends.insists_on_gpu() { Method::Voronoi } else { Method::default() })
    }

    /// How far a shortcut may move when it is written in the CRS of its layer.
    fn bend_m(&self, file: &MapFile, width_m: f64) -> f64 {
        if !file.has_several_crss() {
            return 0.0;
        }
        self.epsilon.map_or(BEND_WITHOUT_TOLERANCE_M, |epsilon| BEND_FRACTION * epsilon.metres(width_m))
    }

    /// The goal for a map of so many `vertices`, with `spent_m` of each tolerance left for rounding and bending.
    fn simplifier(&self, file: &MapFile, vertices: usize, width_m: f64, spent_m: f64) -> Result<Simplifier, FileError> {
        let mut simplifier = Simplifier::new();
        let left_m = |tolerance: Distance| (tolerance.metres(width_m) - spent_m).max(0.0);
        if let Some(field) = &self.epsilon_field {
            simplifier = simplifier.epsilon_by_feature(file.distances(field)?.into_iter().map(|own| own.map(left_m)));
        }
        if let Some(keep) = self.keep {
            // A share is of the file as it came, whatever cleaning adds.
            simplifier = simplifier.keep(Keep::Vertices(keep.vertex_count(vertices)));
        }
        Ok(match self.epsilon {
            Some(epsilon) => simplifier.epsilon(left_m(epsilon)),
            None if self.keep.is_none() => simplifier.epsilon(0.0),
            None => simplifier,
        })
    }

    fn missed_target_note(&self, target: usize) -> Option<String> {
        let tolerance =
            if self.epsilon.is_some() || self.epsilon_field.is_some() { "break the tolerance, " } else { "" };
        (self.keep != Some(Keep::Vertices(0))).then(|| {
            format!(
                "cannot get down to {} vertices: removing any more would {tolerance}move a junction, collapse a ring or cross something",
                format_count(target)
            )
        })
    }
}

pub fn run(args: &Simplify, common: &Common, backends: &dyn Backends, pipes: &mut Pipes) -> Result<(), Failure> {
    let job = args.files.job(args.map_args.points.as_deref(), common, pipes)?;
    let (start, bar, first_input) = (Instant::now(), progress("Reading", None), &job.inputs[0]);
    let needs_metres = is_length(args.epsilon) || is_length(args.snap) || args.epsilon_field.is_some();
    let (mut file, mut map) = args.map_args.reading.open(&job.inputs, common, needs_metres)?;
    let vertices_in = map.vertex_count();
    let shift = file.prepare_for(&job.targets(), &mut map)?;
    let control = args.map_args.control(&file, &map, common)?;
    let scale = args.map_args.scale(&file, &map);
    let width_m = scale.width_m(&map);
    let rounding_m = args.decimals.map_or(0.0, |decimals| scale.max_shift_m(&map, rounding_reach(decimals)));
    let bend_m = args.bend_m(&file, width_m);
    let spent_m = rounding_m + bend_m + shift.bend_m + shift.grid_m;
    let method = args.method(backends);
    let simplifier = args.simplifier(&file, vertices_in, width_m, spent_m)?.method(method);
    let simplifier = simplifier.control_points(control.points.iter().map(|p| geo::coord! { x: p.x, y: p.y }));
    if args.epsilon.is_some_and(|epsilon| epsilon.metres(width_m) < rounding_m) {
        let off = format_length(rounding_m);
        let cause =
            format!("rounding moves its vertices by up to {off}, which is more than --epsilon; give more --decimals");
        return Err(FileError::new(first_input, cause).into());
    }
    if shift.grid_m > MIN_GRID_SHIFT_M && args.epsilon.is_some_and(|epsilon| epsilon.metres(width_m) < shift.grid_m) {
        let off = format_length(shift.grid_m);
        let cause =
            format!("stores vertices on a grid, which moves them by up to {off}, more than --epsilon; write a .gpkg");
        return Err(FileError::new(args.files.output_name(), cause).into());
    }
    if args.decimals.is_some() {
        file.check_rounding()?;
    }
    let read = start.elapsed();

    bar.set_message(format!("Simplifying {} vertices", format_count(vertices_in)));
    let cleaning = args
        .snap
        .map(|snap| Cleaning::run(&mut file, &map, scale.clone(), snap.metres(width_m), args.overlaps))
        .transpose()?;
    if cleaning.is_some() {
        map = file.map()?;
    }
    let simplifier =
        simplifier.ground_scale(scale).required_coordinates(file.coordinates_against_bending(&map, bend_m)?);
    let gpu = if method == Method::Voronoi { backends.gpu()? } else { None };
    let mut selection = select_vertices(&map, &simplifier, gpu.as_deref().unwrap_or(&CpuCompliance))
        .map_err(|error| FileError::new(first_input, error))?;
    let mut remarks = Vec::from_iter(selection.missed_target.and_then(|target| args.missed_target_note(target)));
    if selection.slivers * MOST_VERTICES_PER_SLIVER > selection.vertices.max(LEAST_VERTICES_FOR_ADVICE)
        && cleaning.is_none()
    {
        let slivers = format_count(selection.slivers);
        remarks.push(format!("the ends of {slivers} slivers between polygons must stay; --snap D closes them first"));
    }
    let simplified = start.elapsed();

    bar.set_message("Writing");
    if let Some(decimals) = args.decimals {
        let finer = file.cut_and_round(&map, &mut selection, decimals, &control.points)?;
        if finer > 0 {
            remarks.push(format!("{} vertices keep more decimals, which topology needs", format_count(finer)));
        }
    } else {
        file.cut(&map, selection.kept)?;
    }
    remarks.extend(cleaning.iter().flat_map(|cleaning| cleaning.notes.clone()));
    file.notes.extend(control.notes);
    let notes = job.finish(file, remarks, bar, pipes)?;

    let deviation_m = selection.deviation_m + spent_m + cleaning.as_ref().map_or(0.0, Cleaning::furthest_m);
    let mut json = json!({
        "vertices_in": vertices_in,
        "vertices_out": selection.vertices,
        "deviation": deviation_m,
        "method": method.name(),
        "backend": if gpu.is_some() { "gpu" } else { "cpu" },
        "seconds": { "read": seconds(read), "simplify": seconds(simplified - read), "write": seconds(start.elapsed() - simplified) },
        "notes": notes,
    });
    if let Some(cleaning) = cleaning {
        say(format_args!("Cleaned first: {}", cleaning.summary()));
        json["cleaning"] = cleaning.json();
    }
    let summary = format!(
        "Wrote {}: {} of {} vertices ({:.1}%), at most {} off, in {:.1} s",
        args.files.output_name(),
        format_count(selection.vertices),
        format_count(vertices_in),
        100.0 * selection.vertices as f64 / vertices_in as f64,
        format_length(deviation_m),
        STARTED.elapsed().as_secs_f64(),
    );
    conclude(summary, common.json.then_some(json))
}
