//! Writes chosen rows of several layers to one file, simplified together.
//!
//! The rows are read from their files again, so they keep their ids, types, Z and M. They are always converted, even to
//! their own format, because an edited copy of a file could hold traces of the other rows.

use std::path::PathBuf;

use drape_data::FileError;
use drape_data::output::Output;
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::simplify::select_vertices;

use super::changes::{InputFile, WorkingCopy};
use super::map_file::MapFile;
use super::read::{LayerLocation, VectorOptions};
use crate::error::{Cause, in_file};

/// The fraction of the tolerance that is reserved for the bending of shortcuts, if the layers are in several CRSs.
const BEND_FRACTION: f64 = 0.01;

/// Some rows of one layer of a file.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// The file that has the layer.
    pub path: PathBuf,
    /// How to read the file. If it has several layers, these options must name one.
    pub options: VectorOptions,
    /// The name of the layer in the output.
    pub name: String,
    /// For each row of the layer, whether to write it.
    pub is_chosen: Vec<bool>,
}

impl Excerpt {
    /// Opens the file, and keeps only the chosen rows.
    fn open(&self) -> Result<InputFile, Cause> {
        // The notes are dropped: whoever chose the rows has read the file before, and has seen them.
        let (mut input, _) = InputFile::open(&self.path, &self.options, 0, &mut Vec::new())?;
        let layer = std::mem::take(&mut input.layers).into_iter().find(|layer| layer.has_geometry);
        let Some(layer) = layer.filter(|layer| layer.rows.len() == self.is_chosen.len()) else {
            return Err("changed while it was read; try again".into());
        };
        let rows = layer.rows.into_iter().zip(&self.is_chosen).filter_map(|(row, is_chosen)| is_chosen.then_some(row));
        let location = LayerLocation { source: layer.source, index: layer.index, name: self.name.clone() };
        input.layers.push(WorkingCopy::new(location, rows.collect(), layer.crs, true));
        Ok(input)
    }
}

/// Simplifies `excerpts` with a tolerance of `epsilon_m`, and writes each as a layer in its own CRS. Returns notes on
/// what the format has no place for.
pub fn write_excerpts(mut output: Output, excerpts: &[Excerpt], epsilon_m: f64) -> Result<Vec<String>, FileError> {
    MapFile::check_format(output.target())?;
    let inputs = excerpts.iter().map(|excerpt| in_file(&excerpt.path, || excerpt.open()));
    let mut file = MapFile::from_inputs(inputs.collect::<Result<_, _>>()?);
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
