//! The command `clean`, and the cleaning step of `simplify --snap`.

use drape_data::{FileError, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::{Cleaner, Repairs};
use serde_json::{Value, json};

use crate::args::{CleanArgs, Common, Overlaps};
use crate::destination::CommandFiles;
use crate::pipes::Pipes;
use crate::reading::needs_map_unit;
use crate::report::{Failure, STARTED, print_outcome, progress};

const MAX_ROWS_PER_NOTE: usize = 5;

/// The outcome of cleaning a file.
pub struct Cleaning {
    repairs: Repairs,
    changed_rows: usize,
    /// What the user should be told about rows that were emptied or skipped.
    pub notes: Vec<String>,
}

impl Cleaning {
    /// Cleans `file`, whose geometry is `map`. Afterwards `map` is out of date, since only `file` changes.
    pub fn run(
        file: &mut MapFile,
        map: &Paths,
        scale: GroundScale,
        snap_m: f64,
        overlaps: Overlaps,
    ) -> Result<Self, FileError> {
        let cleaner = Cleaner::new(snap_m).remove_all_overlaps(overlaps == Overlaps::All).ground_scale(scale);
        let repairs = file.clean(cleaner)?;

        let mut notes = Vec::new();
        if !map.paths.iter().any(|path| path.is_ring()) {
            notes.push("the map has no polygons, and only polygons are cleaned".into());
        }
        if !repairs.emptied.is_empty() {
            let rows = list_rows(file, &repairs.emptied);
            notes.push(format!("these rows have no area left, so their geometry is now empty: {rows}"));
        }
        if !repairs.skipped.is_empty() {
            let rows = list_rows(file, &repairs.skipped);
            notes.push(format!(
                "rows with curves, 3D solids, a second geometry or a ring round a pole are not cleaned: {rows}"
            ));
        }
        Ok(Self { repairs, changed_rows: file.changed_rows(), notes })
    }

    /// The largest distance by which a border was snapped.
    pub fn furthest_m(&self) -> f64 {
        self.repairs.furthest_m
    }

    /// One line that says what was repaired and what is left.
    pub fn summary(&self) -> String {
        let repairs = &self.repairs;
        let snapped = format!("snapped by up to {}", format_length(repairs.furthest_m));
        let done = list_counts(&[
            (self.changed_rows, "row changed", "rows changed"),
            (repairs.vertices_snapped, &format!("vertex {snapped}"), &format!("vertices {snapped}")),
            (repairs.gaps_closed, "gap closed", "gaps closed"),
            (repairs.overlaps_removed, "overlap removed", "overlaps removed"),
            (repairs.made_valid, "feature made valid", "features made valid"),
        ]);
        let left = list_counts(&[
            (repairs.gaps_left, "wider gap", "wider gaps"),
            (
                repairs.overlapping_pairs_left,
                "pair of rows that overlap (see --overlaps)",
                "pairs of rows that overlap (see --overlaps)",
            ),
        ]);
        let done = if done.is_empty() { "nothing to repair".into() } else { done };
        if left.is_empty() { done } else { format!("{done}. Left: {left}") }
    }

    pub fn to_json(&self) -> Value {
        let repairs = &self.repairs;
        json!({
            "rows_changed": self.changed_rows,
            "vertices_snapped": repairs.vertices_snapped,
            "furthest": repairs.furthest_m,
            "gaps_closed": repairs.gaps_closed,
            "overlaps_removed": repairs.overlaps_removed,
            "made_valid": repairs.made_valid,
            "emptied": repairs.emptied.len(),
            "gaps_left": repairs.gaps_left,
            "overlaps_left": repairs.overlapping_pairs_left,
        })
    }
}

/// Lists the counts that are not zero, as in "1 gap closed, 2 overlaps removed". Each count comes with its singular and
/// its plural label.
fn list_counts(counts: &[(usize, &str, &str)]) -> String {
    let mut items = Vec::new();
    for &(count, singular, plural) in counts.iter().filter(|&&(count, ..)| count > 0) {
        items.push(format!("{} {}", format_count(count), if count == 1 { singular } else { plural }));
    }
    items.join(", ")
}

/// Names the rows of the first few `features`, as in "row 3 of parcels, row 9 of parcels, and 12 more".
fn list_rows(file: &MapFile, features: &[u32]) -> String {
    let locations = features.iter().take(MAX_ROWS_PER_NOTE).map(|&feature| file.locate(feature));
    let mut items: Vec<String> = locations.map(|(layer, row)| format!("row {row} of {layer}")).collect();
    if features.len() > MAX_ROWS_PER_NOTE {
        items.push(format!("and {} more", format_count(features.len() - MAX_ROWS_PER_NOTE)));
    }
    items.join(", ")
}

/// Runs the command `clean`.
pub fn run(args: &CleanArgs, common: &Common, pipes: &mut Pipes) -> Result<(), Failure> {
    let files = CommandFiles::new(&args.files, None, common, pipes)?;
    let spinner = progress("Cleaning", None);
    let (mut file, map) = args.reading.open(&files.inputs, common, needs_map_unit(Some(args.snap)))?;
    let scale = file.scale(&map);
    let snap_m = args.snap.metres(scale.width_m(&map));
    let cleaning = Cleaning::run(&mut file, &map, scale, snap_m, args.overlaps)?;
    let notes = files.save(file, cleaning.notes.clone(), spinner, pipes)?;

    let mut json = cleaning.to_json();
    json["notes"] = notes.into();
    let elapsed_s = STARTED.elapsed().as_secs_f64();
    let summary = format!("Wrote {} in {elapsed_s:.1} s: {}", args.files.output_name(), cleaning.summary());
    print_outcome(summary, common.json.then_some(json))
}
