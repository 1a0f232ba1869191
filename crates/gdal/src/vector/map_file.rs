//! Reads vector files as one map, changes their geometry, and writes them again.

use std::ops::Range;
use std::path::{Path, PathBuf};

use drape_data::option_names::{CRS, OptionName};
use drape_data::output::Output;
use drape_data::{Crs, Distance, FileError};
use drape_geometry::Metric;
use drape_geometry::clean::{Cleaner, Repairs};
use drape_geometry::ground::GroundScale;
use drape_geometry::network::Kept;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::Selection;
use glam::DVec2;

use super::changes::{InputFile, WorkingCopy, repair};
use super::convert::OutputFormat;
use super::measuring;
use super::ogr::{Field, Flattener};
use super::read::{Format, Source, VectorOptions, ensure_within_limit};
use super::save::{self, OutputShift, SavePlan};
use crate::crs::{Proj, Transform};
use crate::datum::datum_note;
use crate::error::{Cause, in_file};

/// The option that gives the unit of a map with no CRS.
const MAP_UNIT: OptionName = OptionName::new("map-unit");

/// The name and the size of one layer of a [`MapFile`].
#[derive(Clone, Debug)]
pub struct LayerSummary {
    /// The layer's name in its file.
    pub name: String,
    /// The number of features.
    pub rows: usize,
}

/// One or more open vector files, whose layers are simplified or cleaned together.
///
/// The *map* is the geometry of all layers as one [`Paths`], in the CRS of the first layer that has one. Its features
/// are numbered through all layers. Algorithms work on the map, and their result is applied to the rows with
/// [`MapFile::cut`]. [`MapFile::write`] then saves the rows with everything else that the files hold.
pub struct MapFile {
    inputs: Vec<InputFile>,
    /// The CRS of the map.
    pub crs: Option<Crs>,
    /// The unit of the coordinates, if there is no CRS.
    units: Metric,
    /// Notes for the user on what was assumed, skipped or changed so far.
    pub notes: Vec<FileError>,
}

impl MapFile {
    /// Opens one file, and returns it with its map.
    pub fn open(path: &Path, options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        Self::open_all(&[path.to_owned()], options)
    }

    /// Opens several files, and returns them with one map of all their layers, in order.
    pub fn open_all(paths: &[PathBuf], options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        let mut inputs: Vec<InputFile> = Vec::new();
        let mut layer_maps = Vec::new();
        let mut notes = Vec::new();
        for path in paths {
            let first_feature = inputs.iter().map(InputFile::feature_count).sum();
            let mut file_notes = Vec::new();
            let (input, maps) = in_file(path, || InputFile::open(path, options, first_feature, &mut file_notes))?;
            notes.extend(file_notes.into_iter().map(|note| FileError::new(path, note)));
            inputs.push(input);
            layer_maps.extend(maps);
        }
        let mut file = Self::from_inputs(inputs);
        notes.extend(file.missing_crs_notes(&layer_maps)?);
        notes.extend(file.datum_notes(&layer_maps));
        file.notes = notes;
        let map = file.join(layer_maps)?;
        Ok((file, map))
    }

    pub(super) fn from_inputs(inputs: Vec<InputFile>) -> Self {
        Self { crs: first_crs(&inputs), inputs, units: Metric::default(), notes: Vec::new() }
    }

    /// A note for each layer that has no CRS, and so takes the map's. Fails if a layer's coordinates cannot be in it.
    fn missing_crs_notes(&self, layer_maps: &[Paths]) -> Result<Vec<FileError>, FileError> {
        let mut notes = Vec::new();
        let layers = || self.spatial_layers().zip(layer_maps);
        let first_with_crs = layers().find_map(|((_, layer), map)| Some((layer.crs.as_ref()?, map)));
        let Some((crs, known_map)) = first_with_crs else { return Ok(notes) };
        for ((input, layer), map) in layers().filter(|((_, layer), _)| layer.crs.is_none()) {
            let name = &layer.name;
            in_file(&input.path, || measuring::ensure_fits_crs(name, map.bounds(), crs, known_map.bounds()))?;
            let note = format!("layer `{name}` has no CRS, so it is read as {}; {CRS} sets another", crs.name);
            notes.push(FileError::new(&input.path, note));
        }
        Ok(notes)
    }

    /// A note for each layer whose datum can only be roughly converted to the map's.
    fn datum_notes(&self, layer_maps: &[Paths]) -> Vec<FileError> {
        let mut notes = Vec::new();
        for ((input, layer), map) in self.spatial_layers().zip(layer_maps) {
            if let Some(position) = map.positions().next()
                && let Some(note) = datum_note(layer.crs.as_ref(), self.crs.as_ref(), position)
            {
                notes.push(FileError::new(&input.path, note));
            }
        }
        notes
    }

    /// Decides the unit of a map that has no CRS, and converts the heights in `map` to metres.
    ///
    /// One unit is `unit_m` metres if that is given, and is otherwise guessed from the coordinates. If they could be
    /// degrees as well as metres, this fails when the caller `needs_metres`.
    pub fn settle_units(&mut self, map: &mut Paths, unit_m: Option<f64>, needs_metres: bool) -> Result<(), FileError> {
        let (Some(input), None) = (self.inputs.first(), &self.crs) else { return Ok(()) };
        self.units = match unit_m.map(Metric::Planar).or_else(|| measuring::guess_units(map)) {
            Some(units) => units,
            None if needs_metres => {
                let cause = format!(
                    "has no CRS, and its coordinates could be degrees or metres; \
                     use {} if they are degrees, or {} if they are metres",
                    CRS.with_value("EPSG:4326"),
                    MAP_UNIT.with_value("m")
                );
                return Err(FileError::new(&input.path, cause));
            }
            None => Metric::default(),
        };
        if matches!(self.units, Metric::Geographic(_)) {
            let note = format!(
                "has no CRS, and is read as degrees, which its coordinates look like; {CRS} or {MAP_UNIT} sets another unit"
            );
            self.notes.push(FileError::new(&input.path, note));
        }
        map.scale_heights(self.default_metres_per_z());
        Ok(())
    }

    /// The length of one unit of Z, in a map with no CRS.
    fn default_metres_per_z(&self) -> f64 {
        if let Metric::Planar(unit_m) = self.units { unit_m } else { 1.0 }
    }

    /// Joins the geometry of each layer into one map, in the map's CRS and with heights in metres.
    fn join(&self, layer_maps: impl IntoIterator<Item = Paths>) -> Result<Paths, FileError> {
        let mut map = Paths::default();
        for ((input, layer), mut layer_map) in self.spatial_layers().zip(layer_maps) {
            in_file(&input.path, || {
                Transform::between(layer.crs.as_ref(), self.crs.as_ref())?.apply_to_map(&mut layer_map);
                if layer_map.has_heights() {
                    let crs = layer.crs.as_ref().or(self.crs.as_ref());
                    layer_map.scale_heights(crs.map_or(self.default_metres_per_z(), Proj::metres_per_z));
                }
                if map.vertex_count() == 0 {
                    map = layer_map;
                } else {
                    map.append_layer(&layer_map);
                }
                ensure_within_limit(&map)
            })?;
        }
        Ok(map)
    }

    /// Builds the map from the rows as they are now.
    pub fn map(&self) -> Result<Paths, FileError> {
        self.join(self.spatial_layers().zip(self.first_features()).map(|((_, layer), first)| layer.paths(first)))
    }

    /// The layers that make up the map, each with its file.
    fn spatial_layers(&self) -> impl Iterator<Item = (&InputFile, &WorkingCopy)> {
        self.inputs.iter().flat_map(|input| input.spatial_layers().map(move |layer| (input, layer)))
    }

    /// For each layer of the map, the number of its first feature.
    pub fn first_features(&self) -> Vec<u32> {
        let mut first_features = Vec::new();
        let mut next = 0;
        for (_, layer) in self.spatial_layers() {
            first_features.push(next);
            next += layer.rows.len() as u32;
        }
        first_features
    }

    /// Calls `change` with each layer of the map, its source, and the number of its first feature. It may return a
    /// note.
    fn change_layers(
        &mut self,
        mut change: impl FnMut(&mut WorkingCopy, &Source, u32) -> Result<Option<String>, Cause>,
    ) -> Result<(), FileError> {
        let mut first_features = self.first_features().into_iter();
        for InputFile { path, layers, sources, .. } in &mut self.inputs {
            for (layer, first_feature) in layers.iter_mut().filter(|layer| layer.has_geometry).zip(&mut first_features)
            {
                let source = &sources[layer.source];
                in_file(path, || layer.start_tracking(source))?;
                if let Some(note) = in_file(path, || change(layer, source, first_feature))? {
                    self.notes.push(FileError::new(&*path, note));
                }
            }
        }
        Ok(())
    }

    /// How to measure ground distances in `map`, which must be the current map.
    pub fn scale(&self, map: &Paths) -> GroundScale {
        self.crs.as_ref().map_or_else(|| self.units.into(), |crs| crs.scale_of(map))
    }

    /// Whether any layer is stored in another CRS than the map's.
    pub fn has_several_crss(&self) -> bool {
        let Some(map_crs) = &self.crs else { return false };
        self.spatial_layers().any(|(_, layer)| layer.crs.as_ref().is_some_and(|crs| !crs.is_same(map_crs)))
    }

    /// The indices of the coordinates of `map` that must be kept, so that no shortcut moves by more than `max_bend_m`
    /// when it is written in the CRS of its layer.
    pub fn coordinates_against_bending(&self, map: &Paths, max_bend_m: f64) -> Result<Vec<u32>, FileError> {
        let mut required = Vec::new();
        for ((input, layer), first_feature) in self.spatial_layers().zip(self.first_features()) {
            let (Some(map_crs), Some(layer_crs)) = (&self.crs, &layer.crs) else { continue };
            let paths = paths_of_layer(map, layer, first_feature);
            let find = || measuring::coordinates_against_bending(map, paths, map_crs, layer_crs, max_bend_m);
            required.extend(in_file(&input.path, find)?);
        }
        Ok(required)
    }

    /// Fails if the extension of `path` names no format that a map can be written in. Call it before any long work.
    pub fn check_format(path: &Path) -> Result<(), FileError> {
        in_file(path, || OutputFormat::for_path(path).map(drop))
    }

    /// Reprojects the layers whose CRS their output format cannot store, and updates `map` to match.
    ///
    /// `targets` has one path for each input file, or a single path for all. Call this before simplifying, so that the
    /// tolerance and the topology hold in the output.
    pub fn prepare_for(&mut self, targets: &[&Path], map: &mut Paths) -> Result<OutputShift, FileError> {
        let prepared = save::prepare(&mut self.inputs, self.crs.as_ref(), targets)?;
        self.notes.extend(prepared.notes);
        if prepared.is_reprojected {
            self.crs = first_crs(&self.inputs);
            *map = self.map()?;
        }
        Ok(prepared.shift)
    }

    /// Reprojects all layers to `crs`, adding the vertices that keep their edges in place. Returns the new map.
    pub fn reproject(&mut self, crs: &Crs) -> Result<Paths, FileError> {
        if let Some(path) = self.inputs.first().map(|input| input.path.clone()) {
            in_file(&path, || save::reproject_all(&mut self.inputs, self.crs.as_ref(), crs))?;
        }
        self.crs = Some(crs.clone());
        self.map()
    }

    /// The layers of the map, in the order of their features.
    pub fn layers(&self) -> Vec<LayerSummary> {
        let layers = self.spatial_layers();
        layers.map(|(_, layer)| LayerSummary { name: layer.name.clone(), rows: layer.rows.len() }).collect()
    }

    /// The name of the layer that `feature` is in, and its row number there, counted from 1.
    pub fn locate(&self, feature: u32) -> (String, usize) {
        let mut row = feature as usize;
        for (_, layer) in self.spatial_layers() {
            if row < layer.rows.len() {
                return (layer.name.clone(), row + 1);
            }
            row -= layer.rows.len();
        }
        (String::new(), row + 1)
    }

    /// Parses the field `name` of each feature as a distance. An empty value, or a layer without the field, gives
    /// `None`. Fails if no layer has the field.
    pub fn distances(&self, name: &str) -> Result<Vec<Option<Distance>>, FileError> {
        let mut distances = Vec::new();
        let mut field_names = Vec::new();
        for (input, layer) in self.spatial_layers() {
            in_file(&input.path, || {
                let fields = Field::all_of(&input.sources[layer.source].dataset.layer(layer.index)?);
                let field = fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
                field_names.extend(fields.iter().map(|field| field.name.clone()));
                for (index, row) in layer.rows.iter().enumerate() {
                    let text = field.map(|field| row.text(field)).filter(|text| !text.trim().is_empty());
                    let distance = text.map(|text| text.parse()).transpose();
                    distances.push(distance.map_err(|cause| format!("row {} of `{name}`: {cause}", index + 1))?);
                }
                Ok(())
            })?;
        }
        if let Some(input) = self.inputs.first()
            && !field_names.iter().any(|field| field.eq_ignore_ascii_case(name))
        {
            return Err(FileError::new(
                &input.path,
                format!("has no field `{name}`; it has {}", field_names.join(", ")),
            ));
        }
        Ok(distances)
    }

    /// Repairs each layer as a separate coverage, in its own CRS.
    pub fn clean(&mut self, cleaner: Cleaner) -> Result<Repairs, FileError> {
        let mut repairs = Repairs::default();
        let map_crs = self.crs.clone();
        self.change_layers(|layer, source, first_feature| {
            let scale = match &layer.crs {
                Some(crs) if Some(crs) != map_crs.as_ref() => crs.scale_of(&layer.paths(first_feature)),
                _ => cleaner.scale().clone(),
            };
            let layer_repairs = repair::clean(layer, &cleaner.clone().ground_scale(scale), first_feature);
            repairs.add(layer_repairs.map_err(|error| error.to_string())?);
            let allows_mixed_types = matches!(source.format, Format::Shapefile(_) | Format::GeoJson { .. });
            if allows_mixed_types || !layer.needs_multipolygon_type(source) {
                return Ok(None);
            }
            repair::promote_to_multipolygons(layer);
            Ok(Some(format!("a polygon of `{}` falls into parts, so all of them become multipolygons", layer.name)))
        })?;
        Ok(repairs)
    }

    /// How many rows have a different geometry than they were read with.
    pub fn changed_rows(&self) -> usize {
        self.spatial_layers().map(|(_, layer)| layer.changed_rows().count()).sum()
    }

    /// Applies a simplification to the rows. `map` must be the current map, and `kept` has the remaining vertices of
    /// each of its paths.
    pub fn cut(&mut self, map: &Paths, mut kept: Vec<Vec<Kept>>) -> Result<(), FileError> {
        let map_crs = self.crs.clone();
        self.change_layers(|layer, _, first_feature| {
            let paths = paths_of_layer(map, layer, first_feature);
            let kept = &mut kept[paths.clone()];
            let to_layer_crs = Transform::between(map_crs.as_ref(), layer.crs.as_ref())?;
            for vertex in kept.iter_mut().flatten() {
                if let Kept::Inserted { at, .. } = vertex {
                    to_layer_crs.apply(std::slice::from_mut(at));
                }
            }
            let row_of_path: Vec<usize> =
                map.paths[paths].iter().map(|path| (path.feature - first_feature) as usize).collect();
            layer.cut(kept, &row_of_path);
            Ok(None)
        })
    }

    /// Fails if the layers are in different CRSs, so that they cannot be rounded to one grid.
    pub fn check_rounding(&self) -> Result<(), FileError> {
        for (input, layer) in self.spatial_layers() {
            in_file(&input.path, || match layer.crs.as_ref().zip(self.crs.as_ref()) {
                Some((layer_crs, map_crs)) if !layer_crs.is_same(map_crs) => Err(format!(
                    "`{}` is in {} and the first layer in {}, so they cannot be rounded to one grid",
                    layer.name, layer_crs.name, map_crs.name
                )
                .into()),
                _ => Ok(()),
            })?;
        }
        Ok(())
    }

    /// Like [`MapFile::cut`], and then rounds X and Y to `decimals` as far as the topology and the `control` points
    /// allow. Returns how many vertices keep more decimals.
    pub fn cut_and_round(
        &mut self,
        map: &Paths,
        selection: &mut Selection,
        decimals: i32,
        control: &[DVec2],
    ) -> Result<usize, FileError> {
        self.check_rounding()?;
        // Rounding moves vertices, so an editor cannot apply the cuts alone.
        self.change_layers(|layer, _, _| {
            layer.mark_reshaped();
            Ok(None)
        })?;
        self.cut(map, std::mem::take(&mut selection.kept))?;
        let mut rounded = self.map()?;
        let scale = self.scale(&rounded);
        let unrounded_count = selection.round(map, &mut rounded, control, decimals, &scale);
        self.apply_rounding(&rounded, decimals)?;
        Ok(unrounded_count)
    }

    /// Moves every vertex of the rows to its position in `map`, which was rounded to `decimals`.
    fn apply_rounding(&mut self, map: &Paths, decimals: i32) -> Result<(), FileError> {
        let points: Vec<DVec2> = map.points.iter().map(|&(point, _)| point).collect();
        let mut points = points.iter();
        let mut coords = map.coords.iter();
        let mut flattener = Flattener::default();
        self.change_layers(|layer, _, _| {
            for (row, is_changed) in layer.rows.iter_mut().zip(&mut layer.is_changed) {
                *is_changed |= flattener.move_vertices(row, &mut coords, &mut points);
            }
            layer.decimals = Some(decimals);
            Ok(None)
        })
    }

    /// Writes each input file to the output with the same index, or all of them to a single output. Returns notes on
    /// whatever differs besides the geometry, which is nothing if the format stays the same.
    ///
    /// Only the drafts are written. An output may replace one of the inputs, so drop this value before finishing them.
    pub fn write(&self, outputs: &mut [Output]) -> Result<Vec<FileError>, FileError> {
        if outputs.len() < self.inputs.len()
            && let [output] = outputs
        {
            return self.convert(output);
        }
        let mut notes = Vec::new();
        for (input, output) in self.inputs.iter().zip(outputs) {
            let target = output.target().to_owned();
            let file_notes = in_file(&target, || SavePlan::new(input, &target).save(output))?;
            notes.extend(file_notes.into_iter().map(|note| FileError::new(&target, note)));
        }
        Ok(notes)
    }

    /// Converts the rows of all layers into the draft of `output`. Returns notes on what its format has no place for.
    pub(super) fn convert(&self, output: &mut Output) -> Result<Vec<FileError>, FileError> {
        let target = output.target().to_owned();
        let notes = in_file(&target, || save::combine(&self.inputs, output))?;
        Ok(notes.into_iter().map(|note| FileError::new(&target, note)).collect())
    }

    /// Closes the files without freeing the rows, which would take as long as writing them. Use it only in a program
    /// that is about to exit.
    pub fn close_leaking_rows(mut self) {
        for layer in self.inputs.iter_mut().flat_map(|input| &mut input.layers) {
            std::mem::forget(std::mem::take(&mut layer.rows));
            std::mem::forget(std::mem::take(&mut layer.cuts));
        }
    }
}

/// The CRS of the first layer that has geometry and a CRS.
fn first_crs(inputs: &[InputFile]) -> Option<Crs> {
    inputs.iter().flat_map(InputFile::spatial_layers).find_map(|layer| layer.crs.clone())
}

/// The indices of the paths in `map` that belong to `layer`.
fn paths_of_layer(map: &Paths, layer: &WorkingCopy, first_feature: u32) -> Range<usize> {
    map.range_of_features(first_feature..first_feature + layer.rows.len() as u32)
}
