//! The command `simplify`.

use std::path::Path;
use std::time::Instant;

use drape_data::{Distance, FileError, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::compliance::{Compliance, CpuCompliance};
use drape_geometry::rounding::rounding_reach;
use drape_geometry::simplify::{Selection, select_vertices};
use drape_geometry::{Keep, Method, Simplifier};
use serde_json::json;

use crate::args::{Common, SimplifyArgs};
use crate::clean::Cleaning;
use crate::control_points::ControlPoints;
use crate::destination::CommandFiles;
use crate::pipes::Pipes;
use crate::reading::needs_map_unit;
use crate::report::{Failure, STARTED, print_outcome, progress, say, seconds};

/// If the result has more than one sliver for this many vertices, cleaning first would give a much smaller map.
const VERTICES_PER_SLIVER_FOR_ADVICE: usize = 10;
/// For that advice, a smaller result counts as having this many vertices, so that a few slivers do not trigger it.
const MIN_VERTICES_FOR_ADVICE: usize = 100;
/// All layers are simplified in the CRS of the first. In a layer that is written in another CRS, a shortcut may bend by
/// this fraction of the tolerance.
const BEND_FRACTION_OF_TOLERANCE: f64 = 0.01;
/// How far such a shortcut may bend if there is no tolerance.
const BEND_WITHOUT_TOLERANCE_M: f64 = 0.05;
/// A format's grid that moves vertices by no more than this is accepted at any tolerance, even zero.
const NEGLIGIBLE_GRID_SHIFT_M: f64 = 1e-6;

/// The places where a program can run the compliance test of the Voronoi method.
pub trait Backends {
    /// Whether the user explicitly asked for the GPU.
    fn insists_on_gpu(&self) -> bool;

    /// The GPU's version of the test, or `None` if the test should run on the CPU.
    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure>;
}

/// The [`Backends`] of a program that has no GPU code.
pub struct CpuOnly;

impl Backends for CpuOnly {
    fn insists_on_gpu(&self) -> bool {
        false
    }

    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure> {
        Ok(None)
    }
}

/// The distances by which steps other than simplification can move a line. They are subtracted from the tolerance, so
/// that it holds for the file that is written.
struct ToleranceBudget {
    /// The width of the map, which a tolerance such as `0.1%` refers to.
    map_width_m: f64,
    /// The shift from rounding to `--decimals`.
    rounding_m: f64,
    /// The bend of a shortcut in a layer that has another CRS than the first.
    shortcut_bend_m: f64,
    /// The bend of the original edges, if the output's format makes it necessary to reproject the map.
    reprojection_bend_m: f64,
    /// The shift from a format that stores coordinates on a grid.
    grid_m: f64,
}

impl ToleranceBudget {
    fn reserved_m(&self) -> f64 {
        self.rounding_m + self.shortcut_bend_m + self.reprojection_bend_m + self.grid_m
    }

    /// The part of `tolerance` that is left for simplification.
    fn remaining_m(&self, tolerance: Distance) -> f64 {
        (tolerance.metres(self.map_width_m) - self.reserved_m()).max(0.0)
    }

    /// Fails if rounding alone, or the output's grid alone, would move vertices by more than `--epsilon`.
    fn check(&self, args: &SimplifyArgs, input: &Path) -> Result<(), FileError> {
        let Some(epsilon) = args.epsilon else { return Ok(()) };
        let epsilon_m = epsilon.metres(self.map_width_m);
        if epsilon_m < self.rounding_m {
            let shift = format_length(self.rounding_m);
            let cause = format!(
                "rounding moves its vertices by up to {shift}, which is more than --epsilon; increase --decimals"
            );
            return Err(FileError::new(input, cause));
        }
        if self.grid_m > NEGLIGIBLE_GRID_SHIFT_M && epsilon_m < self.grid_m {
            let shift = format_length(self.grid_m);
            let cause = format!(
                "stores vertices on a grid that moves them by up to {shift}, which is more than --epsilon; \
                write a .gpkg instead"
            );
            return Err(FileError::new(args.files.output_name(), cause));
        }
        Ok(())
    }
}

impl SimplifyArgs {
    /// The method to use. Only the Voronoi method runs on the GPU, so asking for the GPU makes that method the default.
    fn method(&self, backends: &dyn Backends) -> Method {
        self.method.unwrap_or(if backends.insists_on_gpu() { Method::Voronoi } else { Method::default() })
    }

    /// How far a shortcut may bend when it is written in the CRS of its own layer.
    fn max_shortcut_bend_m(&self, file: &MapFile, map_width_m: f64) -> f64 {
        if !file.has_several_crss() {
            return 0.0;
        }
        match self.epsilon {
            Some(epsilon) => BEND_FRACTION_OF_TOLERANCE * epsilon.metres(map_width_m),
            None => BEND_WITHOUT_TOLERANCE_M,
        }
    }

    /// A simplifier with the tolerances and the vertex count that the flags ask for. `input_vertices` is the size of
    /// the input.
    fn simplifier(
        &self,
        file: &MapFile,
        input_vertices: usize,
        budget: &ToleranceBudget,
    ) -> Result<Simplifier, FileError> {
        let mut simplifier = Simplifier::new();
        if let Some(field) = &self.epsilon_field {
            let tolerances = file.distances(field)?.into_iter();
            simplifier =
                simplifier.epsilon_by_feature(tolerances.map(|tolerance| Some(budget.remaining_m(tolerance?))));
        }
        if let Some(keep) = self.keep {
            // A percentage refers to the input, whatever cleaning or reprojection has added to it.
            simplifier = simplifier.keep(Keep::Vertices(keep.vertex_count(input_vertices)));
        }
        if let Some(epsilon) = self.epsilon {
            simplifier = simplifier.epsilon(budget.remaining_m(epsilon));
        } else if self.keep.is_none() {
            simplifier = simplifier.epsilon(0.0);
        }
        Ok(simplifier)
    }

    /// The notes that explain why `selection` has more vertices than the user may expect.
    fn notes_on(&self, selection: &Selection) -> Vec<String> {
        let mut notes = Vec::new();
        // A target of zero only asks for as few vertices as possible.
        if let Some(target) = selection.missed_target
            && self.keep != Some(Keep::Vertices(0))
        {
            let has_tolerance = self.epsilon.is_some() || self.epsilon_field.is_some();
            notes.push(format!(
                "cannot get down to {} vertices: removing any more would {}move a junction, \
                collapse a ring or cause a crossing",
                format_count(target),
                if has_tolerance { "exceed the tolerance, " } else { "" },
            ));
        }
        let has_many_slivers =
            selection.slivers * VERTICES_PER_SLIVER_FOR_ADVICE > selection.vertices.max(MIN_VERTICES_FOR_ADVICE);
        if has_many_slivers && self.snap.is_none() {
            notes.push(format!(
                "the ends of {} slivers between polygons had to stay; for a smaller map, close them first with --snap",
                format_count(selection.slivers)
            ));
        }
        notes
    }
}

pub fn run(args: &SimplifyArgs, common: &Common, backends: &dyn Backends, pipes: &mut Pipes) -> Result<(), Failure> {
    let points_path = args.constraints.points.as_deref();
    let files = CommandFiles::new(&args.files, points_path, common, pipes)?;
    let first_input = &files.inputs[0];

    let start = Instant::now();
    let spinner = progress("Reading", None);
    let needs_metres = needs_map_unit(args.epsilon) || needs_map_unit(args.snap) || args.epsilon_field.is_some();
    let (mut file, mut map) = args.reading.open(&files.inputs, common, needs_metres)?;
    let input_vertices = map.vertex_count();
    let output_shift = file.prepare_for(&files.targets(), &mut map)?;
    let control = ControlPoints::read(points_path, &file, &map, common)?;
    let scale = file.scale(&map).ignoring_heights(args.constraints.ignore_z);
    let map_width_m = scale.width_m(&map);
    let budget = ToleranceBudget {
        map_width_m,
        rounding_m: args.decimals.map_or(0.0, |decimals| scale.max_shift_m(&map, rounding_reach(decimals))),
        shortcut_bend_m: args.max_shortcut_bend_m(&file, map_width_m),
        reprojection_bend_m: output_shift.bend_m,
        grid_m: output_shift.grid_m,
    };
    let simplifier = args.simplifier(&file, input_vertices, &budget)?;
    budget.check(args, first_input)?;
    if args.decimals.is_some() {
        file.check_rounding()?;
    }
    let read_at = start.elapsed();

    spinner.set_message(format!("Simplifying {} vertices", format_count(input_vertices)));
    let mut cleaning = None;
    if let Some(snap) = args.snap {
        cleaning = Some(Cleaning::run(&mut file, &map, scale.clone(), snap.metres(map_width_m), args.overlaps)?);
        map = file.map()?;
    }
    let method = args.method(backends);
    let simplifier = simplifier
        .method(method)
        .control_points(control.positions.iter().map(|position| position.to_array().into()))
        .ground_scale(scale)
        .required_coordinates(file.coordinates_against_bending(&map, budget.shortcut_bend_m)?);
    let gpu = if method == Method::Voronoi { backends.gpu()? } else { None };
    let mut selection = select_vertices(&map, &simplifier, gpu.as_deref().unwrap_or(&CpuCompliance))
        .map_err(|error| FileError::new(first_input, error))?;
    let mut notes = args.notes_on(&selection);
    let simplified_at = start.elapsed();

    spinner.set_message("Writing");
    if let Some(decimals) = args.decimals {
        let finer_count = file.cut_and_round(&map, &mut selection, decimals, &control.positions)?;
        if finer_count > 0 {
            notes.push(format!("{} vertices keep more decimals, to preserve the topology", format_count(finer_count)));
        }
    } else {
        file.cut(&map, selection.kept)?;
    }
    let mut deviation_m = selection.deviation_m + budget.reserved_m();
    if let Some(cleaning) = &cleaning {
        notes.extend(cleaning.notes.iter().cloned());
        deviation_m += cleaning.furthest_m();
    }
    file.notes.extend(control.notes);
    let notes = files.save(file, notes, spinner, pipes)?;

    let mut json = json!({
        "vertices_in": input_vertices,
        "vertices_out": selection.vertices,
        "deviation": deviation_m,
        "method": method.name(),
        "backend": if gpu.is_some() { "gpu" } else { "cpu" },
        "seconds": {
            "read": seconds(read_at),
            "simplify": seconds(simplified_at - read_at),
            "write": seconds(start.elapsed() - simplified_at),
        },
        "notes": notes,
    });
    if let Some(cleaning) = cleaning {
        say(format_args!("Cleaned first: {}", cleaning.summary()));
        json["cleaning"] = cleaning.to_json();
    }
    let summary = format!(
        "Wrote {}: {} of {} vertices ({:.1}%), at most {} off, in {:.1} s",
        args.files.output_name(),
        format_count(selection.vertices),
        format_count(input_vertices),
        100.0 * selection.vertices as f64 / input_vertices as f64,
        format_length(deviation_m),
        STARTED.elapsed().as_secs_f64(),
    );
    print_outcome(summary, common.json.then_some(json))
}
