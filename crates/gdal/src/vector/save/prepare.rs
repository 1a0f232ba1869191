//! Brings a map into the CRS that its output will have, before it is simplified.
//!
//! A tolerance and topology hold only for edges that are straight in the CRS in which the map is simplified.
//! Reprojecting afterwards would bend every long shortcut.

use std::path::Path;

use drape_data::{Crs, FileError};

use super::plan::SavePlan;
use crate::error::{Cause, in_file};
use crate::vector::changes::InputFile;
use crate::vector::convert::{CrsChange, RowsWithFields, apply_crs_changes, grid_shift_m, required_crss};
use crate::vector::ogr::Field;

/// How far reprojection may bend an edge out of place. This adds many vertices, but the simplifier then removes those
/// that the tolerance does not need.
const MAX_BEND_M: f64 = 0.001;

/// How far the format of an output moves a map. These distances count against the tolerance.
#[derive(Clone, Copy, Debug, Default)]
pub struct OutputShift {
    /// How far reprojection has bent an edge, in metres.
    pub bend_m: f64,
    /// How far the format's coordinate grid will move a vertex, in metres.
    pub grid_m: f64,
}

/// The result of [`prepare`].
#[derive(Default)]
pub(crate) struct Prepared {
    pub shift: OutputShift,
    pub is_reprojected: bool,
    pub notes: Vec<FileError>,
}

/// Reprojects the layers of `inputs` whose output cannot store their CRS. A layer that has no CRS is in `map_crs`.
///
/// `targets` has one path for each input, or a single path for all.
pub(crate) fn prepare(
    inputs: &mut [InputFile],
    map_crs: Option<&Crs>,
    targets: &[&Path],
) -> Result<Prepared, FileError> {
    let is_combined = targets.len() < inputs.len();
    let inputs_per_target = if is_combined { inputs.len() } else { 1 };
    // For each input, its target if it is converted. An edited file keeps its CRS and its grid.
    let mut conversion_targets = Vec::new();
    // For each spatial layer, the CRS that it must be moved to, if any.
    let mut new_crss = Vec::new();
    let mut first_reprojected_target = None;
    for (group, &target) in inputs.chunks(inputs_per_target).zip(targets) {
        let layers = group.iter().flat_map(InputFile::spatial_layers);
        let layers: Vec<_> = layers.map(|layer| (layer.crs.as_ref().or(map_crs), &layer.rows[..])).collect();
        let is_conversion = is_combined || SavePlan::new(&group[0], target).is_conversion();
        let crss =
            if is_conversion { in_file(target, || required_crss(&layers, target))? } else { vec![None; layers.len()] };
        if crss.iter().any(Option::is_some) {
            first_reprojected_target.get_or_insert(target);
        }
        new_crss.extend(crss);
        conversion_targets.extend(std::iter::repeat_n(is_conversion.then_some(target), group.len()));
    }

    let mut prepared = Prepared::default();
    if let Some(target) = first_reprojected_target {
        // All files are reprojected together, so that the borders between them stay shared.
        let reprojected = in_file(target, || apply_crs_changes(crs_changes(inputs, map_crs, new_crss)?, MAX_BEND_M))?;
        prepared.is_reprojected = true;
        prepared.shift.bend_m = reprojected.bend_m;
        prepared.notes = reprojected.notes.into_iter().map(|note| FileError::new(target, note)).collect();
    }
    for (input, target) in inputs.iter().zip(conversion_targets) {
        let Some(target) = target else { continue };
        for layer in input.spatial_layers() {
            let shift_m = grid_shift_m(layer, &input.sources[layer.source], target);
            prepared.shift.grid_m = prepared.shift.grid_m.max(shift_m);
        }
    }
    Ok(prepared)
}

/// Reprojects every layer of `inputs` to `target`, just as [`prepare`] would for an output in that CRS.
pub(crate) fn reproject_all(inputs: &mut [InputFile], map_crs: Option<&Crs>, target: &Crs) -> Result<(), Cause> {
    let changes = crs_changes(inputs, map_crs, std::iter::repeat(Some(target.clone())))?;
    apply_crs_changes(changes, MAX_BEND_M).map(drop)
}

/// Pairs each spatial layer with the next of `new_crss`, and leaves out those that need no change.
fn crs_changes<'a>(
    inputs: &'a mut [InputFile],
    map_crs: Option<&Crs>,
    new_crss: impl IntoIterator<Item = Option<Crs>>,
) -> Result<Vec<CrsChange<'a>>, Cause> {
    let mut new_crss = new_crss.into_iter();
    let mut changes = Vec::new();
    for InputFile { layers, sources, .. } in inputs {
        for (layer, target) in layers.iter_mut().filter(|layer| layer.has_geometry).zip(&mut new_crss) {
            layer.start_tracking(&sources[layer.source])?;
            // The map's CRS is about to change, so a layer without a CRS can no longer rely on it.
            layer.crs = layer.crs.take().or(map_crs.cloned());
            if let (Some(crs), Some(target)) = (&mut layer.crs, target) {
                let fields = Field::all_of(&sources[layer.source].dataset.layer(layer.index)?);
                changes.push(CrsChange {
                    layer: RowsWithFields { rows: &mut layer.rows, fields, lineages: &mut layer.lineages },
                    crs,
                    target,
                });
            }
        }
    }
    Ok(changes)
}
