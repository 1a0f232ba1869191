//! `drape check`.

use std::path::Path;

use drape_geometry::internal::{Fault, FaultKind, Paths, changes, faults};
use drape_gis::{
    Column, Features, FileError, LayerSummary, MapFile, Output, Proj, Value, VectorOptions, file_of, format_count,
    format_length, is_same_file, write_layers,
};
use serde_json::json;

use crate::args::{Check, Common};
use crate::control::width_m;
use crate::pipes::Pipes;
use crate::report::{Failure, note, print, progress};

const MOST_LISTED: usize = 10;

/// The part of `map` in each layer. Layers are checked alone, since a road may well cross a river.
fn by_layer(map: &Paths, file: &MapFile) -> Vec<Paths> {
    let counts: Vec<usize> = file.layers().iter().map(|layer| layer.rows).collect();
    let ends: Vec<usize> = counts.iter().scan(0, |sum, count| Some(*sum + count).inspect(|end| *sum = *end)).collect();
    let layer_of = |feature: u32| ends.partition_point(|&end| end <= feature as usize);
    let mut layers = vec![Paths::default(); counts.len()];
    for path in &map.paths {
        layers[layer_of(path.feature)].push(path.kind, path.feature, map.of(path).iter().copied());
    }
    map.points.iter().for_each(|&point| layers[layer_of(point.1)].points.push(point));
    layers
}

/// The layers of a simplified file, in the CRS of the original.
fn read_simplified(path: &Path, options: &VectorOptions, original: &MapFile) -> Result<Vec<Paths>, FileError> {
    // A format that holds one layer names it after its file.
    let whole = || MapFile::open(path, &VectorOptions { layer: None, ..options.clone() });
    let (file, mut map) = MapFile::open(path, options)
        .or_else(|error| whole().ok().filter(|(file, _)| file.layers().len() == 1).ok_or(error))?;
    let Some(partners) = pair_layers(&original.layers(), &file.layers()) else {
        let counts =
            |file: &MapFile| file.layers().iter().map(|layer| layer.rows.to_string()).collect::<Vec<_>>().join(" + ");
        let cause = format!(
            "has {} features and the original has {}, so they cannot be paired",
            counts(&file),
            counts(original)
        );
        return Err(FileError::new(path, cause));
    };
    if let (Some(own), Some(crs)) = (&file.crs, &original.crs) {
        own.transform_map(crs, &mut map).map_err(|cause| FileError::new(path, cause))?;
        if !map.coords.iter().copied().chain(map.points.iter().map(|&(point, _)| point)).all(Paths::admits) {
            return Err(FileError::new(path, "does not fit the original's CRS"));
        }
    }
    let (mut layers, mut paired, mut first) = (by_layer(&map, &file), Vec::new(), 0);
    let sizes: Vec<u32> = file.layers().iter().map(|layer| layer.rows as u32).collect();
    for partner in partners {
        // Features are numbered as in the original.
        let (mut layer, own_first) = (std::mem::take(&mut layers[partner]), sizes[..partner].iter().sum::<u32>());
        let numbers = layer
            .paths
            .iter_mut()
            .map(|path| &mut path.feature)
            .chain(layer.points.iter_mut().map(|(_, feature)| feature));
        numbers.for_each(|feature| *feature = *feature - own_first + first);
        first += sizes[partner];
        paired.push(layer);
    }
    Ok(paired)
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

/// A fault's layer, and the rows there that it concerns.
fn rows(file: &MapFile, fault: &Fault) -> (Option<String>, Vec<usize>) {
    let (layers, rows): (Vec<_>, _) = fault.features.iter().flatten().map(|&feature| file.locate(feature)).unzip();
    (layers.into_iter().next(), rows)
}

fn as_layer(file: &MapFile, found: &[Fault]) -> Features {
    let located: Vec<_> = found.iter().map(|fault| rows(file, fault)).collect();
    let row = |which: usize| {
        located.iter().map(move |own| own.1.get(which).map_or(Value::Null, |&row| Value::Integer(row as i64)))
    };
    Features {
        name: "faults".into(),
        paths: Paths { points: found.iter().map(|fault| fault.at).zip(0..).collect(), ..Paths::default() },
        count: found.len(),
        columns: vec![
            Column::new("kind", found.iter().map(|fault| fault.kind.name())),
            Column::new("layer", located.iter().map(|own| own.0.as_deref().map_or(Value::Null, Value::from))),
            Column::new("row", row(0)),
            Column::new("other_row", row(1)),
        ],
        ..Features::default()
    }
}

/// Returns whether there are faults.
pub fn run(args: &Check, common: &Common, pipes: &mut Pipes) -> Result<bool, Failure> {
    let output =
        args.output.as_ref().map(|path| MapFile::check_format(path).and_then(|()| Output::new(path, common.overwrite)));
    let mut inputs = [&args.map].into_iter().chain(&args.simplified).chain(&args.map_args.points);
    if let Some(path) = args.output.as_ref().filter(|path| inputs.any(|input| is_same_file(&file_of(input), path))) {
        return Err(
            FileError::new(path, "is being checked, and the faults would replace it; choose another name").into()
        );
    }
    let (output, bar) = (output.transpose()?, progress("Checking", None));
    let options = common.options(&args.map, args.map_args.layer.as_ref())?;
    let (file, map) = MapFile::open(&pipes.input(&args.map)?, &options)?;
    let (layers, bounds) = (by_layer(&map, &file), map.bounds());
    let control = args.map_args.control(&file, bounds, common)?;
    let (mut found, mut deviation_m, mut kinds) = (Vec::new(), None, &FaultKind::ALL[..]);
    if let Some(path) = &args.simplified {
        let epsilon_m = args.epsilon.map(|epsilon| epsilon.metres(width_m(&file, bounds)));
        for (before, after) in layers.iter().zip(read_simplified(&pipes.input(path)?, &options, &file)?) {
            let changes = changes(before, &after, &control.points, file.metric(), epsilon_m);
            found.extend(changes.faults);
            deviation_m = Some(changes.deviation_m.max(deviation_m.unwrap_or(0.0)));
        }
    } else {
        found.extend(layers.iter().flat_map(faults));
        kinds = FaultKind::OF_ONE_MAP;
    }
    drop(bar);
    file.notes.iter().chain(&control.notes).for_each(|own| note(pipes.named(own)));
    if let Some(output) = output {
        let target = output.target().to_owned();
        for loss in write_layers(output, &[as_layer(&file, &found)], file.crs.as_ref())? {
            note(FileError::new(&target, loss));
        }
    }

    let of_kind = |kind: FaultKind| found.iter().filter(move |fault| fault.kind == kind);
    if common.json {
        let counts: serde_json::Map<_, _> =
            kinds.iter().map(|&kind| (kind.name().into(), of_kind(kind).count().into())).collect();
        let listed = found.iter().map(|fault| {
            let (layer, rows) = rows(&file, fault);
            json!({ "kind": fault.kind.name(), "at": fault.at.to_array(), "layer": layer, "rows": rows })
        });
        print(json!({ "counts": counts, "faults": listed.collect::<Vec<_>>(), "deviation": deviation_m }))?;
        return Ok(!found.is_empty());
    }
    let decimals = if file.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 7 } else { 3 };
    for (kind, count) in kinds.iter().map(|&kind| (kind, of_kind(kind).count())).filter(|counted| counted.1 > 0) {
        print(format_args!("{}: {}", kind.name().replace('_', " "), format_count(count)))?;
        for fault in of_kind(kind).take(MOST_LISTED) {
            let (layer, rows) = rows(&file, fault);
            let rows: Vec<_> = rows.iter().map(|row| format!("row {row}")).collect();
            let place = layer.map_or(String::new(), |layer| format!(", {} of {layer}", rows.join(" and ")));
            print(format_args!("  at {:.decimals$},{:.decimals$}{place}", fault.at.x, fault.at.y))?;
        }
        if count > MOST_LISTED {
            print("  and more; -o FAULTS.gpkg or --json gives them all")?;
        }
    }
    let verdict = match (found.len(), deviation_m) {
        (0, None) => "No faults".into(),
        (0, Some(_)) => "The topology is the same".into(),
        (1, _) => "1 fault".into(),
        (count, _) => format!("{} faults", format_count(count)),
    };
    let deviation =
        deviation_m.map_or(String::new(), |metres| format!("; the largest deviation is {}", format_length(metres)));
    print(format_args!("{verdict}{deviation}"))?;
    Ok(!found.is_empty())
}
