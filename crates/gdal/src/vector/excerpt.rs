//! Writes some rows of some layers to one file, simplified together.
//!
//! The rows are their files' own, so they keep their ids, types, Z and M. They are always converted, even to their own
//! format, because an edited copy of a file could hold traces of the other rows.

use std::path::PathBuf;

use drape_data::FileError;
use drape_data::output::Output;
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::simplify::select_vertices;

use crate::error::{Cause, in_file};
use crate::vector::changes::input_file::Input;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::map_file::MapFile;
use crate::vector::read::source::{LayerRef, VectorOptions};

/// The fraction of the tolerance that is left for the bending of shortcuts, where layers are in several CRSs.
const BEND_FRACTION: f64 = 0.01;

/// Some rows of one layer of a file.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// The file.
    pub path: PathBuf,
    /// How to read the file. It must name the layer, if there are several.
    pub options: VectorOptions,
    /// What the layer is called in the output.
    pub name: String,
    /// For each row of the layer, whether it is written.
    pub is_chosen: Vec<bool>,
}

impl Excerpt {
    /// Its file, with nothing in it but the chosen rows.
    fn open(&self) -> Result<Input, Cause> {
        // Whoever chose the rows has read the file, and has seen its notes.
        let (mut input, _) = Input::open(&self.path, &self.options, 0, &mut Vec::new())?;
        let layer = std::mem::take(&mut input.layers).into_iter().find(|layer| layer.has_geometry);
        let Some(layer) = layer.filter(|layer| layer.rows.len() == self.is_chosen.len()) else {
            return Err("changed while it was read; try again".into());
        };
        let rows = layer.rows.into_iter().zip(&self.is_chosen).filter(|(_, is_chosen)| **is_chosen).map(|(row, _)| row);
        let reference = LayerRef { source: layer.source, index: layer.index, name: self.name.clone() };
        input.layers.push(LoadedLayer::new(reference, rows.collect(), layer.crs, true));
        Ok(input)
    }
}

/// Writes `excerpts`, each in its own CRS and within `epsilon_m` of what it was. Returns notes of what the file lacks.
pub fn write_excerpts(mut output: Output, excerpts: &[Excerpt], epsilon_m: f64) -> Result<Vec<String>, FileError> {
    MapFile::check_format(output.target())?;
    let inputs = excerpts.iter().map(|excerpt| in_file(&excerpt.path, || excerpt.open()));
    let mut file = MapFile::of_inputs(inputs.collect::<Result<_, _>>()?);
    let mut map = file.map()?;
    let shift = file.prepare_for(&[output.target()], &mut map)?;
    let bend_m = if file.has_several_crss() { BEND_FRACTION * epsilon_m } else { 0.0 };
    let simplifier = Simplifier::new()
        .epsilon((epsilon_m - bend_m - shift.bend_m - shift.grid_m).max(0.0))
        .ground_scale(file.scale(&map))
        .required_coordinates(file.coordinates_against_bending(&map, bend_m)?);
    let selection =
        select_vertices(&map, &simplifier, &CpuCompliance).map_err(|error| FileError::new(output.target(), error))?;
    file.cut(&map, selection.kept)?;
    let notes = [file.notes.clone(), file.convert(&mut output)?].concat();
    drop(file);
    output.finish()?;
    Ok(notes.into_iter().map(|note| note.cause).collect())
}
