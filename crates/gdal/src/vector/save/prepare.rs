//! Brings a map into the CRS that its output will have, before it is simplified.
//!
//! A tolerance and topology hold only for edges that are straight in the CRS in which the map is simplified. To
//! reproject afterwards would bend every long shortcut.

use std::path::Path;

use drape_data::{Crs, FileError};

use crate::error::{Cause, in_file};
use crate::vector::changes::input_file::Input;
use crate::vector::convert::grid::grid_shift_m;
use crate::vector::convert::output_crs;
use crate::vector::convert::output_crs::Move;
use crate::vector::convert::reproject::Rows;
use crate::vector::ogr::row::Field;
use crate::vector::save::Saver;

/// How far an edge may bend out of its place. The simplifier removes the vertices that this takes but the tolerance
/// does not need.
const MAX_BEND_M: f64 = 0.001;

/// How far an output's format moves a map, besides what is done to the map.
#[derive(Clone, Copy, Debug, Default)]
pub struct OutputShift {
    /// How far reprojection has bent an edge.
    pub bend_m: f64,
    /// How far a format's grid of coordinates will move a vertex.
    pub grid_m: f64,
}

/// What readying a map for its outputs came to.
#[derive(Default)]
pub(crate) struct Prepared {
    pub shift: OutputShift,
    pub is_reprojected: bool,
    pub notes: Vec<FileError>,
}

/// Readies each of `inputs` for its own of `targets`, or all for the only one. A layer with no CRS is in `map_crs`.
pub(crate) fn prepare(inputs: &mut [Input], map_crs: Option<&Crs>, targets: &[&Path]) -> Result<Prepared, FileError> {
    let are_together = targets.len() < inputs.len();
    let group_size = if are_together { inputs.len() } else { 1 };
    // For each input, its target if it is converted and not edited.
    let mut conversions = Vec::new();
    let mut needed = Vec::new();
    let mut first_reprojected = None;
    for (group, &target) in inputs.chunks(group_size).zip(targets) {
        let layers: Vec<_> = group
            .iter()
            .flat_map(Input::mapped_layers)
            .map(|layer| (layer.crs.as_ref().or(map_crs), &layer.rows[..]))
            .collect();
        let is_converted = are_together || !Saver::new(&group[0], target).edits_source();
        let crss = if is_converted {
            in_file(target, || output_crs::needed(&layers, target))?
        } else {
            vec![None; layers.len()]
        };
        if crss.iter().any(Option::is_some) {
            first_reprojected.get_or_insert(target);
        }
        needed.extend(crss);
        conversions.extend(group.iter().map(|_| is_converted.then_some(target)));
    }

    let mut prepared = Prepared::default();
    if let Some(target) = first_reprojected {
        // All files go together, so that the borders between them stay shared.
        let reprojected = in_file(target, || output_crs::apply(moves(inputs, map_crs, needed)?, MAX_BEND_M))?;
        prepared.is_reprojected = true;
        prepared.shift.bend_m = reprojected.bend_m;
        prepared.notes = reprojected.notes.into_iter().map(|note| FileError::new(target, note)).collect();
    }
    for (input, target) in inputs.iter().zip(conversions) {
        let Some(target) = target else { continue };
        for layer in input.mapped_layers() {
            let shift_m = grid_shift_m(layer, &input.sources[layer.source], target);
            prepared.shift.grid_m = prepared.shift.grid_m.max(shift_m);
        }
    }
    Ok(prepared)
}

/// Moves every layer of `inputs` into `target`, just as [`prepare`] would for an output in that CRS.
pub(crate) fn move_all(inputs: &mut [Input], map_crs: Option<&Crs>, target: &Crs) -> Result<(), Cause> {
    output_crs::apply(moves(inputs, map_crs, std::iter::repeat(Some(target.clone())))?, MAX_BEND_M).map(drop)
}

/// Pairs the layers of the map with the CRSs that they need.
fn moves<'a>(
    inputs: &'a mut [Input],
    map_crs: Option<&Crs>,
    needed: impl IntoIterator<Item = Option<Crs>>,
) -> Result<Vec<Move<'a>>, Cause> {
    let mut needed = needed.into_iter();
    let mut moves = Vec::new();
    for Input { layers, sources, .. } in inputs {
        for (layer, target) in layers.iter_mut().filter(|layer| layer.has_geometry).zip(&mut needed) {
            // The map's CRS is about to change, so no layer can go on taking it.
            layer.crs = layer.crs.take().or(map_crs.cloned());
            if let (Some(crs), Some(target)) = (&mut layer.crs, target) {
                let fields = Field::all_of(&sources[layer.source].dataset.layer(layer.index)?);
                moves.push(Move { layer: Rows { rows: &mut layer.rows, fields }, crs, target });
            }
        }
    }
    Ok(moves)
}
