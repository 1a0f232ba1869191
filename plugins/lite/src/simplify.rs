//! `drape simplify`.

use std::path::Path;
use std::time::Instant;

use drape_geometry::internal::{Compliance, CpuCompliance, Paths, select};
use drape_geometry::{Keep, Method, Simplifier, geo};
use drape_gis::{
    Crs, FileError, MapFile, Output, Proj, VectorOptions, file_of, format_count, format_length, is_same_file,
    read_layers,
};
use glam::DVec2;
use serde_json::json;

use super::args::{Common, MapArgs, Simplify};
use super::report::{Failure, STARTED, conclude, note, progress, seconds};

/// Points that must stay on their side of every line.
#[derive(Default)]
pub struct Control {
    pub points: Vec<DVec2>,
    /// Each names the points' file.
    pub notes: Vec<String>,
}

impl MapArgs {
    pub fn options(&self, path: &Path, common: &Common) -> Result<VectorOptions, FileError> {
        let crs = common.crs.as_deref().map(Crs::parse).transpose().map_err(|cause| FileError::new(path, cause))?;
        Ok(VectorOptions { layer: self.layer.clone(), crs, encoding: common.encoding.clone() })
    }

    /// The control points, in the CRS of `file`. Every vertex of their own file counts.
    pub fn control(&self, file: &MapFile, map: &Paths, common: &Common) -> Result<Control, FileError> {
        let (Some(path), mut control) = (&self.points, Control::default()) else { return Ok(Control::default()) };
        let mut notes = Vec::new();
        for mut layer in read_layers(path, &VectorOptions { layer: None, ..self.options(path, common)? })? {
            if let (Some(own), Some(crs)) = (&layer.crs, &file.crs) {
                own.transform_map(crs, &mut layer.paths).map_err(|cause| FileError::new(path, cause))?;
            }
            control.points.extend(layer.paths.points.iter().map(|&(point, _)| point).chain(layer.paths.coords));
            notes.extend(layer.notes);
        }
        let (count, bounds) = (control.points.len(), map.bounds());
        control.points.retain(|&p| Paths::admits(p));
        // Points just beyond the map's box are merely of no effect.
        let near = bounds.grown(bounds.size().max_element());
        let missing = count - control.points.iter().filter(|&&p| near.holds(p)).count();
        if missing == count {
            notes.push(
                "its control points all miss the map, so they hold nothing back; are they in another CRS?".into(),
            );
        } else if missing > 0 {
            notes.push(format!("{} of its {} control points miss the map", format_count(missing), format_count(count)));
        }
        notes.dedup();
        control.notes = notes.iter().map(|note| FileError::new(path, note).to_string()).collect();
        Ok(control)
    }
}

pub fn width_m(file: &MapFile, map: &Paths) -> f64 {
    let bounds = map.bounds();
    bounds.size().x * file.metric().scale_at(bounds.centre().y).x
}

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

pub fn run(args: &Simplify, common: &Common, backends: &dyn Backends) -> Result<(), Failure> {
    MapFile::check_format(&args.output)?;
    if args.map_args.points.as_ref().is_some_and(|points| is_same_file(&file_of(points), &args.output))
        && !is_same_file(&file_of(&args.map), &args.output)
    {
        return Err(FileError::new(&args.output, "holds the control points; choose another name").into());
    }
    let output = Output::new(&args.output, common.overwrite)?;
    let (start, bar) = (Instant::now(), progress("Reading", None));
    let (file, map) = MapFile::open(&args.map, &args.map_args.options(&args.map, common)?)?;
    let control = args.map_args.control(&file, &map, common)?;
    let mut notes: Vec<_> = file.notes.iter().map(|note| FileError::new(&args.map, note).to_string()).collect();
    notes.extend(control.notes);

    let (width_m, vertices_in) = (width_m(&file, &map), map.vertex_count());
    let control = control.points.into_iter().map(|p| geo::coord! { x: p.x, y: p.y });
    let mut simplifier = Simplifier::new().method(args.method).metric(file.metric()).control_points(control);
    if let Some(epsilon) = args.epsilon {
        simplifier = simplifier.epsilon(epsilon.metres(width_m));
    }
    if let Some(field) = &args.epsilon_field {
        let own = file.distances(field)?.into_iter().map(|own| own.map(|own| own.metres(width_m)));
        simplifier = simplifier.epsilon_by_feature(own);
    }
    if let Some(keep) = args.keep {
        simplifier = simplifier.keep(keep);
    }
    let read = start.elapsed();

    bar.set_message(format!("Simplifying {} vertices", format_count(vertices_in)));
    let gpu = if args.method == Method::Voronoi { backends.gpu()? } else { None };
    let selection = select(&map, &simplifier, gpu.as_deref().unwrap_or(&CpuCompliance))
        .map_err(|error| FileError::new(&args.map, error))?;
    let simplified = start.elapsed();

    bar.set_message("Writing");
    let losses = file.write(output, |path, kept| selection.trace(path, kept))?;
    drop(bar);
    notes.extend(losses.iter().map(|loss| FileError::new(&args.output, loss).to_string()));
    if let Some(target) = selection.missed_target.filter(|_| args.keep != Some(Keep::Vertices(0))) {
        let tolerance =
            if args.epsilon.is_some() || args.epsilon_field.is_some() { "break the tolerance, " } else { "" };
        notes.push(format!(
            "cannot get down to {} vertices: removing any more would {tolerance}move a junction, collapse a ring or cross something",
            format_count(target)
        ));
    }
    notes.iter().for_each(note);

    let json = json!({
        "vertices_in": vertices_in,
        "vertices_out": selection.vertices,
        "deviation": selection.deviation_m,
        "method": args.method.name(),
        "backend": if gpu.is_some() { "gpu" } else { "cpu" },
        "seconds": { "read": seconds(read), "simplify": seconds(simplified - read), "write": seconds(start.elapsed() - simplified) },
        "notes": notes,
    });
    let summary = format!(
        "Wrote {}: {} of {} vertices ({:.1}%), at most {} off, in {:.1} s",
        args.output.display(),
        format_count(selection.vertices),
        format_count(vertices_in),
        100.0 * selection.vertices as f64 / vertices_in as f64,
        format_length(selection.deviation_m),
        STARTED.elapsed().as_secs_f64(),
    );
    conclude(summary, common.json.then_some(json))
}
