//! Vector files that are read as one map, changed, and written again.

use std::path::{Path, PathBuf};

use drape_data::output::Output;
use drape_data::{Crs, Distance, FileError};
use drape_geometry::Metric;
use drape_geometry::clean::{Cleaner, Repairs};
use drape_geometry::ground::GroundScale;
use drape_geometry::network::Kept;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::Selection;
use glam::DVec2;

use crate::crs::{Proj, Transform};
use crate::datum_note;
use crate::error::{Cause, in_file};
use crate::vector::changes::input_file::Input;
use crate::vector::changes::repair;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::ogr::flatten::Leaves;
use crate::vector::ogr::row::Field;
use crate::vector::read::source::{Format, Source, VectorOptions};
use crate::vector::save::prepare::OutputShift;
use crate::vector::save::{Saver, prepare};
use crate::vector::{measuring, save, within_limit};

/// A layer that is part of a map.
#[derive(Clone, Debug)]
pub struct LayerSummary {
    /// Its name in its file.
    pub name: String,
    /// How many features it has.
    pub rows: usize,
}

/// One vector file or several, with the geometry of all their layers as one map.
pub struct MapFile {
    inputs: Vec<Input>,
    /// The CRS of the map: that of the first layer that has one.
    pub crs: Option<Crs>,
    /// What the coordinates are if there is no CRS.
    units: Metric,
    /// What was assumed, skipped or changed besides.
    pub notes: Vec<FileError>,
}

impl MapFile {
    /// Opens a file and reads its map, whose features are numbered through all its layers.
    pub fn open(path: &Path, options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        Self::open_all(&[path.to_owned()], options)
    }

    /// The same for several files, in order.
    pub fn open_all(paths: &[PathBuf], options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        let (mut file, mut maps) =
            (Self { inputs: Vec::new(), crs: None, units: Metric::default(), notes: Vec::new() }, Vec::new());
        for path in paths {
            let (first_feature, mut notes) = (file.layers().iter().map(|layer| layer.rows).sum(), Vec::new());
            let (input, own) = in_file(path, || Input::open(path, options, first_feature, &mut notes))?;
            file.notes.extend(notes.into_iter().map(|note| FileError::new(path, note)));
            file.inputs.push(input);
            maps.extend(own);
        }
        let crs = file.mapped_layers().find_map(|(_, layer)| layer.crs.clone());
        file.crs = crs;
        let notes = file.missing_crs_notes(&maps)?;
        file.notes.extend(notes);
        let notes = file.datum_notes(&maps);
        file.notes.extend(notes);
        let map = file.join(maps)?;
        Ok((file, map))
    }

    /// The map of files that are open already.
    pub(crate) fn of_inputs(inputs: Vec<Input>) -> Self {
        let crs = inputs.iter().flat_map(Input::mapped_layers).find_map(|layer| layer.crs.clone());
        Self { inputs, crs, units: Metric::default(), notes: Vec::new() }
    }

    /// Notes of the layers that take the map's CRS for want of one. Fails if their `maps` show that it cannot be theirs.
    fn missing_crs_notes(&self, maps: &[Paths]) -> Result<Vec<FileError>, FileError> {
        let mut notes = Vec::new();
        let layers = || self.mapped_layers().zip(maps);
        let first_with_crs = layers().find_map(|((_, layer), map)| Some((layer.crs.as_ref()?, map)));
        let Some((crs, known)) = first_with_crs else { return Ok(notes) };
        for ((input, layer), map) in layers().filter(|((_, layer), _)| layer.crs.is_none()) {
            let name = &layer.name;
            in_file(&input.path, || measuring::check_fits(name, map.bounds(), crs, known.bounds()))?;
            let note = format!("layer `{name}` has no CRS, so it is read as {}; --crs sets another", crs.name);
            notes.push(FileError::new(&input.path, note));
        }
        Ok(notes)
    }

    /// Notes of the layers that can be brought into the map's CRS only roughly. `maps` has the geometry of each.
    fn datum_notes(&self, maps: &[Paths]) -> Vec<FileError> {
        let note = |((input, layer), map): ((&Input, &LoadedLayer), &Paths)| {
            let note = datum_note(layer.crs.as_ref(), self.crs.as_ref(), map.positions().next()?)?;
            Some(FileError::new(&input.path, note))
        };
        self.mapped_layers().zip(maps).filter_map(note).collect()
    }

    /// Settles what the coordinates of `map` are, if the file has no CRS: lengths of `unit_m` each, or else what they
    /// look like. Fails if that is ambiguous, unless the caller has no need of metres.
    pub fn settle_units(&mut self, map: &mut Paths, unit_m: Option<f64>, needs_metres: bool) -> Result<(), FileError> {
        let (Some(input), None) = (self.inputs.first(), &self.crs) else { return Ok(()) };
        self.units = match unit_m.map(Metric::Planar).or_else(|| measuring::guess_units(map)) {
            Some(units) => units,
            None if needs_metres => {
                let cause = "has no CRS, and its coordinates could be degrees or metres; \
                    pass --crs EPSG:4326 if they are degrees, or --map-unit m if they are metres";
                return Err(FileError::new(&input.path, cause));
            }
            None => Metric::default(),
        };
        if matches!(self.units, Metric::Geographic(_)) {
            let note = "has no CRS, and is read as degrees, which its coordinates look like; --crs or --map-unit sets another unit";
            self.notes.push(FileError::new(&input.path, note));
        }
        map.scale_heights(self.unit_m());
        Ok(())
    }

    /// The length of a unit of Z, in a map with no CRS.
    fn unit_m(&self) -> f64 {
        if let Metric::Planar(unit_m) = self.units { unit_m } else { 1.0 }
    }

    /// Makes one map of the layers' own.
    fn join(&self, maps: impl IntoIterator<Item = Paths>) -> Result<Paths, FileError> {
        let mut map = Paths::default();
        for ((input, layer), mut own) in self.mapped_layers().zip(maps) {
            in_file(&input.path, || {
                Transform::between(layer.crs.as_ref(), self.crs.as_ref())?.apply_to_map(&mut own);
                if own.has_heights() {
                    let metres_per_z =
                        layer.crs.as_ref().or(self.crs.as_ref()).map_or(self.unit_m(), Proj::metres_per_z);
                    own.scale_heights(metres_per_z);
                }
                if map.vertex_count() == 0 {
                    map = own
                } else {
                    map.append_layer(&own)
                }
                within_limit(&map)
            })?;
        }
        Ok(map)
    }

    /// The map as it now is.
    pub fn map(&self) -> Result<Paths, FileError> {
        self.join(self.mapped_layers().zip(self.first_features()).map(|((_, layer), first)| layer.paths(first)))
    }

    fn mapped_layers(&self) -> impl Iterator<Item = (&Input, &LoadedLayer)> {
        self.inputs.iter().flat_map(|input| input.mapped_layers().map(move |layer| (input, layer)))
    }

    /// The number of the first feature of each layer.
    pub fn first_features(&self) -> Vec<u32> {
        let counts = self.mapped_layers().map(|(_, layer)| layer.rows.len() as u32);
        counts.scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect()
    }

    /// Gives `change` each layer of the map in turn, with its source and the number of its first feature.
    fn change_layers(
        &mut self,
        mut change: impl FnMut(&mut LoadedLayer, &Source, u32) -> Result<Option<String>, Cause>,
    ) -> Result<(), FileError> {
        let mut first_features = self.first_features().into_iter();
        for Input { path, layers, sources, .. } in &mut self.inputs {
            for (layer, first) in layers.iter_mut().filter(|layer| layer.has_geometry).zip(&mut first_features) {
                in_file(path, || layer.prepare_changes(&sources[layer.source]))?;
                let note = in_file(path, || change(layer, &sources[layer.source], first))?;
                self.notes.extend(note.map(|note| FileError::new(&*path, note)));
            }
        }
        Ok(())
    }

    /// How to measure on the ground in `map`, which is the map as it now is.
    pub fn scale(&self, map: &Paths) -> GroundScale {
        self.crs.as_ref().map_or_else(|| self.units.into(), |crs| crs.scale_of(map))
    }

    /// Whether some layer is written in another CRS than the map is in.
    pub fn has_several_crss(&self) -> bool {
        let Some(map_crs) = &self.crs else { return false };
        self.mapped_layers().any(|(_, layer)| layer.crs.as_ref().is_some_and(|crs| !crs.is_same(map_crs)))
    }

    /// The indices of the coordinates of `map` that must stay, so that no shortcut moves by over `max_bend_m` when it
    /// is written in the CRS of its layer.
    pub fn coordinates_against_bending(&self, map: &Paths, max_bend_m: f64) -> Result<Vec<u32>, FileError> {
        let mut required = Vec::new();
        for ((input, layer), first) in self.mapped_layers().zip(self.first_features()) {
            let (Some(map_crs), Some(layer_crs)) = (&self.crs, &layer.crs) else { continue };
            let paths = map.range_of_features(first..first + layer.rows.len() as u32);
            let find = || measuring::coordinates_against_bending(map, paths, map_crs, layer_crs, max_bend_m);
            required.extend(in_file(&input.path, find)?);
        }
        Ok(required)
    }

    /// Fails at once if no map could be written to `path`.
    pub fn check_format(path: &Path) -> Result<(), FileError> {
        in_file(path, || crate::vector::convert::Target::of(path).map(drop))
    }

    /// Reprojects the layers whose CRS their own of `targets`, or the only one, cannot name, and updates `map` to match.
    /// Call it before simplifying, so that the tolerance and topology hold in the output.
    pub fn prepare_for(&mut self, targets: &[&Path], map: &mut Paths) -> Result<OutputShift, FileError> {
        let prepared = prepare::prepare(&mut self.inputs, self.crs.as_ref(), targets)?;
        self.notes.extend(prepared.notes);
        if prepared.is_reprojected {
            let crs = self.mapped_layers().find_map(|(_, layer)| layer.crs.clone());
            self.crs = crs;
            *map = self.map()?;
        }
        Ok(prepared.shift)
    }

    /// Moves all layers into `crs`, with the vertices that keep their edges in place. Returns the map as it then is.
    pub fn reproject(&mut self, crs: &Crs) -> Result<Paths, FileError> {
        if let Some(path) = self.inputs.first().map(|input| input.path.clone()) {
            in_file(&path, || prepare::move_all(&mut self.inputs, self.crs.as_ref(), crs))?;
        }
        self.crs = Some(crs.clone());
        self.map()
    }

    /// The layers of the map, in the order of their features.
    pub fn layers(&self) -> Vec<LayerSummary> {
        let summary = |(_, layer): (_, &LoadedLayer)| LayerSummary { name: layer.name.clone(), rows: layer.rows.len() };
        self.mapped_layers().map(summary).collect()
    }

    /// Each feature's layer and its row there, counted from 1.
    pub fn locate(&self, feature: u32) -> (String, usize) {
        let mut row = feature as usize;
        for (_, layer) in self.mapped_layers() {
            match row.checked_sub(layer.rows.len()) {
                Some(rest) => row = rest,
                None => return (layer.name.clone(), row + 1),
            }
        }
        (String::new(), row + 1)
    }

    /// The distance that each feature has in the field `name`, if any.
    pub fn distances(&self, name: &str) -> Result<Vec<Option<Distance>>, FileError> {
        let (mut distances, mut known) = (Vec::new(), Vec::new());
        for (input, layer) in self.mapped_layers() {
            in_file(&input.path, || {
                let fields = Field::all_of(&input.sources[layer.source].dataset.layer(layer.index)?);
                let field = fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
                known.extend(fields.iter().map(|field| field.name.clone()));
                for (index, row) in layer.rows.iter().enumerate() {
                    let written = field.map(|field| row.text(field)).filter(|written| !written.trim().is_empty());
                    let distance = written.map(|written| written.parse()).transpose();
                    distances.push(distance.map_err(|cause| format!("row {} of `{name}`: {cause}", index + 1))?);
                }
                Ok(())
            })?;
        }
        match self.inputs.first().filter(|_| !known.iter().any(|field| field.eq_ignore_ascii_case(name))) {
            Some(first) => {
                Err(FileError::new(&first.path, format!("has no field `{name}`; it has {}", known.join(", "))))
            }
            None => Ok(distances),
        }
    }

    /// Repairs each layer as a coverage of its own, in its own CRS.
    pub fn clean(&mut self, cleaner: Cleaner) -> Result<Repairs, FileError> {
        let mut repairs = Repairs::default();
        let map_crs = self.crs.clone();
        self.change_layers(|layer, source, first_feature| {
            let scale = match &layer.crs {
                Some(crs) if Some(crs) != map_crs.as_ref() => crs.scale_of(&layer.paths(first_feature)),
                _ => cleaner.scale().clone(),
            };
            let own = repair::clean(layer, &cleaner.clone().ground_scale(scale), first_feature);
            repairs.add(own.map_err(|error| error.to_string())?);
            let mixes_types = matches!(source.format, Format::Shapefile(_) | Format::GeoJson { .. });
            if mixes_types || !layer.has_outgrown_its_type(source) {
                return Ok(None);
            }
            repair::make_all_multiple(layer);
            let name = &layer.name;
            Ok(Some(format!("a polygon of `{name}` falls into parts, so all of them become multipolygons")))
        })?;
        Ok(repairs)
    }

    /// How many rows have another geometry than they were read with.
    pub fn changed_rows(&self) -> usize {
        self.mapped_layers().map(|(_, layer)| layer.changed_rows().count()).sum()
    }

    /// Cuts each path of `map`, which is the map as it now is, down to what is `kept` of it.
    pub fn cut(&mut self, map: &Paths, mut kept: Vec<Vec<Kept>>) -> Result<(), FileError> {
        let map_crs = self.crs.clone();
        self.change_layers(|layer, _, first_feature| {
            let paths = map.range_of_features(first_feature..first_feature + layer.rows.len() as u32);
            let kept = &mut kept[paths.clone()];
            let to_own_crs = Transform::between(map_crs.as_ref(), layer.crs.as_ref())?;
            for vertex in kept.iter_mut().flatten() {
                if let Kept::Inserted { at, .. } = vertex {
                    to_own_crs.apply(std::slice::from_mut(at));
                }
            }
            let row_of: Vec<usize> =
                map.paths[paths].iter().map(|path| (path.feature - first_feature) as usize).collect();
            layer.cut(kept, &row_of);
            Ok(None)
        })
    }

    /// Fails at once if the layers could not be rounded to one grid.
    pub fn check_rounding(&self) -> Result<(), FileError> {
        for (input, layer) in self.mapped_layers() {
            in_file(&input.path, || match layer.crs.as_ref().zip(self.crs.as_ref()) {
                Some((own, first)) if !own.is_same(first) => Err(format!(
                    "`{}` is in {} and the first layer in {}, so they cannot be rounded to one grid",
                    layer.name, own.name, first.name
                )
                .into()),
                _ => Ok(()),
            })?;
        }
        Ok(())
    }

    /// As [`MapFile::cut`], and then rounds X and Y as far as topology and the `control` points allow. Returns how many
    /// vertices keep more decimals.
    pub fn cut_and_round(
        &mut self,
        map: &Paths,
        selection: &mut Selection,
        decimals: i32,
        control: &[DVec2],
    ) -> Result<usize, FileError> {
        self.check_rounding()?;
        // A cut may take away the vertex that a row began with.
        self.change_layers(|layer, _, _| {
            layer.expect_new_shapes();
            Ok(None)
        })?;
        self.cut(map, std::mem::take(&mut selection.kept))?;
        let mut rounded = self.map()?;
        let scale = self.scale(&rounded);
        let finer = selection.round(map, &mut rounded, control, decimals, &scale);
        self.place_rounded(&rounded, decimals)?;
        Ok(finer)
    }

    /// Moves every vertex to its place in `map`, which was rounded to `decimals`.
    fn place_rounded(&mut self, map: &Paths, decimals: i32) -> Result<(), FileError> {
        let points: Vec<DVec2> = map.points.iter().map(|&(point, _)| point).collect();
        let (mut coords, mut points, mut leaves) = (map.coords.iter(), points.iter(), Leaves::default());
        self.change_layers(|layer, _, _| {
            for (row, is_changed) in layer.rows.iter_mut().zip(&mut layer.is_changed) {
                *is_changed |= leaves.place(row, &mut coords, &mut points);
            }
            layer.decimals = Some(decimals);
            Ok(None)
        })
    }

    /// Writes each file to its own of `outputs`, or all to the only one. Returns notes of all that differs besides the
    /// geometry, which is nothing if the format is the same.
    ///
    /// Only the outputs' drafts are written. One may be to replace a source, so close the file before finishing them.
    pub fn write(&self, outputs: &mut [Output]) -> Result<Vec<FileError>, FileError> {
        let (are_together, mut notes) = (outputs.len() < self.inputs.len(), Vec::new());
        for (input, output) in self.inputs.iter().zip(outputs) {
            let target = output.target().to_owned();
            let losses = in_file(&target, || match are_together {
                true => save::together(&self.inputs, output),
                false => Saver::new(input, &target).save(output),
            })?;
            notes.extend(losses.into_iter().map(|loss| FileError::new(&target, loss)));
        }
        Ok(notes)
    }

    /// Writes all layers to the draft of `output`, from their rows alone. Returns notes of what it lacks.
    pub(crate) fn convert(&self, output: &mut Output) -> Result<Vec<FileError>, FileError> {
        let target = output.target().to_owned();
        let losses = in_file(&target, || save::together(&self.inputs, output))?;
        Ok(losses.into_iter().map(|loss| FileError::new(&target, loss)).collect())
    }

    /// Closes the sources but never frees the rows, which takes as long as to write them. It is for a program that is
    /// about to end.
    pub fn close_leaking_rows(mut self) {
        for layer in self.inputs.iter_mut().flat_map(|input| &mut input.layers) {
            std::mem::forget(std::mem::take(&mut layer.rows));
            std::mem::forget(std::mem::take(&mut layer.cuts));
        }
    }
}
