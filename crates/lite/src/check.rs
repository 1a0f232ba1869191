//! `drape check`.

use std::path::Path;

use drape_data::FileError;
use drape_gdal::{LayerSummary, MapFile, Proj, VectorOptions, create_output, datum_note, would_replace, write_layers};
use drape_geometry::check::{Fault, FaultKind, find_changes, find_faults};
use drape_geometry::paths::Paths;

use crate::args::{Check, Common};
use crate::control::is_length;
use crate::findings::Findings;
use crate::pipes::Pipes;
use crate::report::{Failure, note, print, progress};

/// The part of `map` in each layer. Layers are checked alone, since a road may well cross a river.
fn by_layer(map: &Paths, file: &MapFile) -> Vec<Paths> {
    let firsts = file.first_features();
    let layer_of = |feature: u32| firsts.partition_point(|&first| first <= feature) - 1;
    let mut layers = vec![Paths::default(); firsts.len()];
    for path in &map.paths {
        layers[layer_of(path.feature)].push_copy(map, path);
    }
    map.points.iter().for_each(|&(at, feature)| layers[layer_of(feature)].points.push((at, feature)));
    layers
}

fn open_simplified(path: &Path, options: &VectorOptions, args: &Check) -> Result<(MapFile, Paths), FileError> {
    // A format that holds one layer names it after its file.
    let whole = || MapFile::open(path, &VectorOptions { layer: None, ..options.clone() });
    let (mut file, mut map) = MapFile::open(path, options)
        .or_else(|error| whole().ok().filter(|(file, _)| file.layers().len() == 1).ok_or(error))?;
    file.settle_units(&mut map, args.map_args.reading.map_unit, false)?;
    Ok((file, map))
}

/// The layers of the simplified `file` at `path`, whose geometry is `map`, in the order of those of the original.
fn paired_layers(path: &Path, file: &MapFile, map: &Paths, original: &MapFile) -> Result<Vec<Paths>, FileError> {
    let Some(partners) = pair_layers(&original.layers(), &file.layers()) else {
        let counts =
            |file: &MapFile| file.layers().iter().map(|layer| layer.rows.to_string()).collect::<Vec<_>>().join(" + ");
        let cause = format!(
            "has {} features and the original has {}, so they cannot be paired",
            counts(file),
            counts(original)
        );
        return Err(FileError::new(path, cause));
    };
    let (mut layers, own_firsts) = (by_layer(map, file), file.first_features());
    let numbered_as_original = |(partner, first): (usize, u32)| {
        let mut layer = std::mem::take(&mut layers[partner]);
        let renumber = |feature: &mut u32| *feature = *feature - own_firsts[partner] + first;
        layer.paths.iter_mut().for_each(|path| renumber(&mut path.feature));
        layer.points.iter_mut().for_each(|(_, feature)| renumber(feature));
        layer
    };
    Ok(partners.into_iter().zip(original.first_features()).map(numbered_as_original).collect())
}

/// For each original layer, the index of its simplified one: by name, or else by order.
fn pair_layers(originals: &[LayerSummary], simplified: &[LayerSummary]) -> Option<Vec<usize>> {
    let namesake = |original: &LayerSummary| simplified.iter().position(|layer| layer.name == original.name);
    let by_order = || (originals.len() == simplified.len()).then(|| (0..originals.len()).collect());
    let partners: Vec<usize> = originals.iter().map(namesake).collect::<Option<_>>().or_else(by_order)?;
    originals
        .iter()
        .zip(&partners)
        .all(|(original, &partner)| original.rows == simplified[partner].rows)
        .then_some(partners)
}

/// Returns whether there are faults.
pub fn run(args: &Check, common: &Common, pipes: &mut Pipes) -> Result<bool, Failure> {
    let output = args
        .output
        .as_ref()
        .map(|path| MapFile::check_format(path).and_then(|()| create_output(path, common.overwrite)));
    let mut inputs = [&args.map].into_iter().chain(&args.simplified).chain(&args.map_args.points);
    if let Some(path) = args.output.as_ref().filter(|path| inputs.any(|input| would_replace(path, input))) {
        return Err(
            FileError::new(path, "is being checked, and the faults would replace it; choose another name").into()
        );
    }
    let (output, bar) = (output.transpose()?, progress("Checking", None));
    let options = common.options(&args.map, args.map_args.reading.layer.as_ref())?;
    let (mut file, mut map) =
        args.map_args.reading.open(&[pipes.input(&args.map)?], common, is_length(args.epsilon))?;
    let original_crs = file.crs.clone();
    let mut simplified_layers = None;
    if let Some(path) = &args.simplified {
        let path = pipes.input(path)?;
        let (simplified, simplified_map) = open_simplified(&path, &options, args)?;
        simplified_layers = Some(paired_layers(&path, &simplified, &simplified_map, &file)?);
        // Its shortcuts are straight only in its own CRS, so that is where the two are compared.
        if let (Some(from), Some(to)) = (&original_crs, &simplified.crs)
            && !from.is_same(to)
        {
            let datum = datum_note(Some(from), Some(to), map.bounds().centre());
            file.notes.extend(datum.map(|datum| FileError::new(&args.map, datum)));
            map = file.reproject(to)?;
        }
    }
    let layers = by_layer(&map, &file);
    let scale = args.map_args.scale(&file, &map);
    let control = args.map_args.control(&file, &map, common)?;
    let (mut found, mut deviation_m, mut kinds) = (Vec::<Fault>::new(), None, &FaultKind::ALL[..]);
    if let Some(simplified_layers) = simplified_layers {
        let epsilon_m = args.epsilon.map(|epsilon| epsilon.metres(scale.width_m(&map)));
        for (before, after) in layers.iter().zip(simplified_layers) {
            let changes = find_changes(before, &after, &control.points, &scale, epsilon_m);
            found.extend(changes.faults);
            deviation_m = Some(changes.deviation_m.max(deviation_m.unwrap_or(0.0)));
        }
    } else {
        found.extend(layers.iter().flat_map(|layer| find_faults(layer, &scale)));
        kinds = FaultKind::OF_ONE_MAP;
    }
    if let (Some(from), Some(to)) = (&file.crs, &original_crs) {
        let mut places: Vec<_> = found.iter().map(|fault| fault.at).collect();
        from.transform(to, &mut places).map_err(|cause| FileError::new(&args.map, cause))?;
        for (fault, place) in found.iter_mut().zip(places) {
            fault.at = place;
        }
    }
    file.crs = original_crs;
    drop(bar);
    file.notes.iter().chain(&control.notes).for_each(|own| note(pipes.named(own)));
    let findings = Findings { file: &file, faults: &found, kinds, deviation_m };
    if let Some(output) = output {
        let target = output.target().to_owned();
        for loss in write_layers(output, &[findings.as_layer()], file.crs.as_ref())? {
            note(FileError::new(&target, loss));
        }
    }

    if common.json {
        print(findings.json())?;
    } else {
        findings.print()?;
    }
    Ok(!found.is_empty())
}
