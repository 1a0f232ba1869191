//! The command `check`.

use std::path::Path;

use drape_data::output::Output;
use drape_data::{Crs, FileError};
use drape_gdal::{LayerSummary, MapFile, Proj, VectorOptions, create_output, datum_note, would_replace, write_layers};
use drape_geometry::Fault;
use drape_geometry::check::{find_changes, find_faults};
use drape_geometry::paths::Paths;

use crate::args::{CheckArgs, Common};
use crate::control_points::ControlPoints;
use crate::findings::Findings;
use crate::pipes::Pipes;
use crate::reading::needs_map_unit;
use crate::report::{Failure, note, print, progress};

/// Runs the command, and returns whether it found any fault.
pub fn run(args: &CheckArgs, common: &Common, pipes: &mut Pipes) -> Result<bool, Failure> {
    let output = args.output.as_deref().map(|path| create_faults_output(path, args, common)).transpose()?;
    let spinner = progress("Checking", None);
    let options = common.vector_options(&args.map, args.reading.layer.as_ref())?;
    let (mut file, mut map) = args.reading.open(&[pipes.input(&args.map)?], common, needs_map_unit(args.epsilon))?;
    let original_crs = file.crs.clone();

    let mut simplified_layers = None;
    if let Some(path) = &args.simplified {
        let path = pipes.input(path)?;
        let (simplified_file, simplified_map) = open_simplified(&path, &options, args.reading.map_unit)?;
        simplified_layers = Some(layers_matching_original(&path, &simplified_file, &simplified_map, &file)?);
        // The shortcuts are straight only in the CRS of the simplified map, so that is where the two are compared.
        if let (Some(from), Some(to)) = (&original_crs, &simplified_file.crs)
            && !from.is_same(to)
        {
            if let Some(datum_note) = datum_note(Some(from), Some(to), map.bounds().centre()) {
                file.notes.push(FileError::new(&args.map, datum_note));
            }
            map = file.reproject(to)?;
        }
    }

    let layers = split_into_layers(&map, &file);
    let scale = file.scale(&map).ignoring_heights(args.constraints.ignore_z);
    let control = ControlPoints::read(args.constraints.points.as_deref(), &file, &map, common)?;
    let mut faults = Vec::new();
    let mut deviation_m = None;
    if let Some(simplified_layers) = simplified_layers {
        let epsilon_m = args.epsilon.map(|epsilon| epsilon.metres(scale.width_m(&map)));
        let mut max_deviation_m = 0.0;
        for (before, after) in layers.iter().zip(simplified_layers) {
            let changes = find_changes(before, &after, &control.positions, &scale, epsilon_m);
            faults.extend(changes.faults);
            max_deviation_m = changes.deviation_m.max(max_deviation_m);
        }
        deviation_m = Some(max_deviation_m);
    } else {
        faults.extend(layers.iter().flat_map(|layer| find_faults(layer, &scale)));
    }

    // The faults are reported in the CRS of the original.
    if let (Some(from), Some(to)) = (&file.crs, &original_crs) {
        reproject_faults(&mut faults, from, to, &args.map)?;
    }
    file.crs = original_crs;
    drop(spinner);
    for file_note in file.notes.iter().chain(&control.notes) {
        note(pipes.with_pipe_names(file_note));
    }

    let findings = Findings { file: &file, faults: &faults, deviation_m };
    if let Some(output) = output {
        let target = output.target().to_owned();
        for loss in write_layers(output, &[findings.to_layer()], file.crs.as_ref())? {
            note(FileError::new(&target, loss));
        }
    }
    if common.json {
        print(findings.to_json())?;
    } else {
        findings.print()?;
    }
    Ok(!faults.is_empty())
}

/// Prepares to write the faults to `path`, unless that would replace one of the command's inputs.
fn create_faults_output(path: &Path, args: &CheckArgs, common: &Common) -> Result<Output, FileError> {
    let mut inputs = [&args.map].into_iter().chain(&args.simplified).chain(&args.constraints.points);
    if inputs.any(|input| would_replace(path, input)) {
        return Err(FileError::new(path, "is being checked, and the faults would replace it; choose another name"));
    }
    MapFile::check_format(path)?;
    create_output(path, common.overwrite)
}

fn open_simplified(path: &Path, options: &VectorOptions, map_unit: Option<f64>) -> Result<(MapFile, Paths), FileError> {
    let (mut file, mut map) = MapFile::open(path, options).or_else(|error| {
        // A format that holds a single layer names it after the file, so the name in `--layer` may not have survived.
        match MapFile::open(path, &VectorOptions { layer: None, ..options.clone() }) {
            Ok((file, map)) if file.layers().len() == 1 => Ok((file, map)),
            _ => Err(error),
        }
    })?;
    let needs_metres = false;
    file.settle_units(&mut map, map_unit, needs_metres)?;
    Ok((file, map))
}

/// Splits `map`, which is the geometry of `file`, into its layers. Each is checked alone, since a road may well cross a
/// river.
fn split_into_layers(map: &Paths, file: &MapFile) -> Vec<Paths> {
    let first_features = file.first_features();
    let layer_of = |feature: u32| first_features.partition_point(|&first| first <= feature) - 1;
    let mut layers = vec![Paths::default(); first_features.len()];
    for path in &map.paths {
        layers[layer_of(path.feature)].push_copy(map, path);
    }
    for &(position, feature) in &map.points {
        layers[layer_of(feature)].points.push((position, feature));
    }
    layers
}

/// The layers of the `simplified` file, which is at `path` and has the geometry `map`. They are in the order of the
/// layers of `original`, and their features are numbered as in that file.
fn layers_matching_original(
    path: &Path,
    simplified: &MapFile,
    map: &Paths,
    original: &MapFile,
) -> Result<Vec<Paths>, FileError> {
    let Some(partners) = pair_layers(&original.layers(), &simplified.layers()) else {
        let [simplified_counts, original_counts] = [simplified, original]
            .map(|file| file.layers().iter().map(|layer| layer.rows.to_string()).collect::<Vec<_>>().join(" + "));
        let cause = format!(
            "has {simplified_counts} features and the original has {original_counts}, so they cannot be paired"
        );
        return Err(FileError::new(path, cause));
    };

    let mut layers = split_into_layers(map, simplified);
    let simplified_firsts = simplified.first_features();
    let mut matched = Vec::new();
    for (partner, original_first) in partners.into_iter().zip(original.first_features()) {
        let mut layer = std::mem::take(&mut layers[partner]);
        let path_features = layer.paths.iter_mut().map(|path| &mut path.feature);
        for feature in path_features.chain(layer.points.iter_mut().map(|(_, feature)| feature)) {
            *feature = *feature - simplified_firsts[partner] + original_first;
        }
        matched.push(layer);
    }
    Ok(matched)
}

/// For each original layer, the index of its simplified layer. They are paired by name if possible, and otherwise by
/// order.
///
/// Returns `None` if neither works, or if the layers of a pair have different numbers of rows.
fn pair_layers(originals: &[LayerSummary], simplified: &[LayerSummary]) -> Option<Vec<usize>> {
    let with_same_name = |original: &LayerSummary| simplified.iter().position(|layer| layer.name == original.name);
    let partners: Vec<usize> = match originals.iter().map(with_same_name).collect() {
        Some(by_name) => by_name,
        None if originals.len() == simplified.len() => (0..originals.len()).collect(),
        None => return None,
    };
    let rows_match =
        originals.iter().zip(&partners).all(|(original, &partner)| original.rows == simplified[partner].rows);
    rows_match.then_some(partners)
}

/// Moves the positions of `faults`, which were found in the map at `path`, from one CRS to another.
fn reproject_faults(faults: &mut [Fault], from: &Crs, to: &Crs, path: &Path) -> Result<(), FileError> {
    let mut positions: Vec<_> = faults.iter().map(|fault| fault.at).collect();
    from.transform(to, &mut positions).map_err(|cause| FileError::new(path, cause))?;
    for (fault, position) in faults.iter_mut().zip(positions) {
        fault.at = position;
    }
    Ok(())
}
