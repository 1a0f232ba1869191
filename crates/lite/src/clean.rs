//! `drape clean`, and `drape simplify --snap`.

use drape_data::{FileError, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::clean::{Cleaner, Repairs};
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use serde_json::{Value, json};

use crate::args::{Clean, Common, Overlaps};
use crate::control::is_length;
use crate::pipes::Pipes;
use crate::report::{Failure, STARTED, conclude, progress};

const MOST_ROWS_NAMED: usize = 5;

/// What cleaning a map came to.
pub struct Cleaning {
    repairs: Repairs,
    changed_rows: usize,
    pub notes: Vec<String>,
}

/// "1 gap", or "2 gaps".
fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", format_count(count), if count == 1 { one } else { many })
}

fn rows_in_words(file: &MapFile, features: &[u32]) -> Option<String> {
    let named = features.iter().take(MOST_ROWS_NAMED).map(|&feature| file.locate(feature));
    let mut rows: Vec<String> = named.map(|(layer, row)| format!("row {row} of {layer}")).collect();
    rows.extend(
        (features.len() > rows.len()).then(|| format!("and {} more", format_count(features.len() - rows.len()))),
    );
    (!rows.is_empty()).then(|| rows.join(", "))
}

impl Cleaning {
    /// Cleans `file`, whose geometry is `map`.
    pub fn run(
        file: &mut MapFile,
        map: &Paths,
        scale: GroundScale,
        snap_m: f64,
        overlaps: Overlaps,
    ) -> Result<Self, FileError> {
        let repairs =
            file.clean(Cleaner::new(snap_m).remove_all_overlaps(overlaps == Overlaps::All).ground_scale(scale))?;
        let has_polygons = map.paths.iter().any(|path| path.is_ring());
        let notes = [
            (!has_polygons).then(|| "the map has no polygons, and only those are cleaned".into()),
            rows_in_words(file, &repairs.emptied)
                .map(|rows| format!("the geometry is now empty, as no area is left, in {rows}")),
            rows_in_words(file, &repairs.skipped)
                .map(|rows| format!("curves, solids and second geometries are not cleaned: {rows}")),
        ];
        Ok(Self { repairs, changed_rows: file.changed_rows(), notes: notes.into_iter().flatten().collect() })
    }

    pub fn furthest_m(&self) -> f64 {
        self.repairs.furthest_m
    }

    pub fn summary(&self) -> String {
        let Repairs { vertices_snapped, furthest_m, gaps_closed, overlaps_removed, made_valid, .. } = self.repairs;
        let listed = |items: &[(usize, String)]| {
            items.iter().filter(|(count, _)| *count > 0).map(|(_, text)| text.as_str()).collect::<Vec<_>>().join(", ")
        };
        let item =
            |count: usize, one: &str, many: &str, what: &str| (count, format!("{}{what}", counted(count, one, many)));
        let done = listed(&[
            item(self.changed_rows, "row", "rows", " changed"),
            item(vertices_snapped, "vertex", "vertices", &format!(" snapped by up to {}", format_length(furthest_m))),
            item(gaps_closed, "gap", "gaps", " closed"),
            item(overlaps_removed, "overlap", "overlaps", " removed"),
            item(made_valid, "feature", "features", " made valid"),
        ]);
        let left = listed(&[
            item(self.repairs.gaps_left, "wider gap", "wider gaps", ""),
            item(self.repairs.overlapping_pairs_left, "pair that overlaps", "pairs that overlap", " (see --overlaps)"),
        ]);
        let done = if done.is_empty() { "nothing to repair".into() } else { done };
        if left.is_empty() { done } else { format!("{done}. Left: {left}") }
    }

    pub fn json(&self) -> Value {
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

pub fn run(args: &Clean, common: &Common, pipes: &mut Pipes) -> Result<(), Failure> {
    let (job, bar) = (args.files.job(None, common, pipes)?, progress("Cleaning", None));
    let (mut file, map) = args.reading.open(&job.inputs, common, is_length(Some(args.snap)))?;
    let scale = file.scale(&map);
    let snap_m = args.snap.metres(scale.width_m(&map));
    let cleaning = Cleaning::run(&mut file, &map, scale, snap_m, args.overlaps)?;
    let notes = job.finish(file, cleaning.notes.clone(), bar, pipes)?;
    let mut json = cleaning.json();
    json["notes"] = notes.into();
    let (name, elapsed) = (args.files.output_name(), STARTED.elapsed().as_secs_f64());
    conclude(format_args!("Wrote {name} in {elapsed:.1} s: {}", cleaning.summary()), common.json.then_some(json))
}
