//! Presents the results of `check` as text, as JSON, or as a layer of points.

use drape_data::{Column, Features, Value, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::paths::Paths;
use drape_geometry::{Fault, FaultKind};
use serde_json::json;

use crate::report::{Failure, print};

/// The text lists at most this many faults of each kind.
const MAX_LISTED_PER_KIND: usize = 10;

/// Everything that `check` found.
pub struct Findings<'a> {
    /// The file that was checked, or the original if two were compared.
    pub file: &'a MapFile,
    pub faults: &'a [Fault],
    /// The largest distance from the original to the simplified map. It is `None` if only one map was checked.
    pub deviation_m: Option<f64>,
}

/// Where in a file the features of a fault are.
struct Location {
    /// The name of the layer. A gap has no features, and so has no layer.
    layer: Option<String>,
    /// The numbers of the rows in that layer, counted from 1.
    rows: Vec<usize>,
}

impl Findings<'_> {
    fn faults_of_kind(&self, kind: FaultKind) -> impl Iterator<Item = &Fault> {
        self.faults.iter().filter(move |fault| fault.kind == kind)
    }

    /// The number of faults of each kind that was looked for.
    fn counts(&self) -> impl Iterator<Item = (FaultKind, usize)> {
        let kinds = if self.deviation_m.is_some() { FaultKind::ALL } else { FaultKind::OF_ONE_MAP };
        kinds.iter().map(|&kind| (kind, self.faults_of_kind(kind).count()))
    }

    fn locate(&self, fault: &Fault) -> Location {
        let mut location = Location { layer: None, rows: Vec::new() };
        for &feature in fault.features.iter().flatten() {
            let (layer, row) = self.file.locate(feature);
            location.layer.get_or_insert(layer);
            location.rows.push(row);
        }
        location
    }

    /// A layer that has a point for each fault.
    pub fn to_layer(&self) -> Features {
        let locations: Vec<Location> = self.faults.iter().map(|fault| self.locate(fault)).collect();
        let layer_names = locations.iter().map(|location| location.layer.as_deref().map_or(Value::Null, Value::from));
        let nth_rows = |nth: usize| {
            locations
                .iter()
                .map(move |location| location.rows.get(nth).map_or(Value::Null, |&row| Value::Integer(row as i64)))
        };
        Features {
            name: "faults".into(),
            paths: Paths { points: self.faults.iter().map(|fault| fault.at).zip(0..).collect(), ..Paths::default() },
            count: self.faults.len(),
            columns: vec![
                Column::new("kind", self.faults.iter().map(|fault| fault.kind.name())),
                Column::new("layer", layer_names),
                Column::new("row", nth_rows(0)),
                Column::new("other_row", nth_rows(1)),
            ],
            ..Features::default()
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        let counts: serde_json::Map<_, _> =
            self.counts().map(|(kind, count)| (kind.name().into(), count.into())).collect();
        let fault_to_json = |fault: &Fault| {
            let Location { layer, rows } = self.locate(fault);
            json!({ "kind": fault.kind.name(), "at": fault.at.to_array(), "layer": layer, "rows": rows })
        };
        let faults: Vec<_> = self.faults.iter().map(fault_to_json).collect();
        json!({ "counts": counts, "faults": faults, "deviation": self.deviation_m })
    }

    /// Prints the first few faults of each kind, followed by a summary.
    pub fn print(&self) -> Result<(), Failure> {
        for (kind, count) in self.counts().filter(|&(_, count)| count > 0) {
            print(format_args!("{}: {}", kind.name().replace('_', " "), format_count(count)))?;
            for fault in self.faults_of_kind(kind).take(MAX_LISTED_PER_KIND) {
                print(format_args!("  {}", self.describe(fault)))?;
            }
            if count > MAX_LISTED_PER_KIND {
                print("  and more; use -o FAULTS.gpkg or --json to get them all")?;
            }
        }
        print(self.summary())
    }

    /// Says where `fault` is, as in "at 500.000,20.000, row 1 and row 2 of parcels".
    fn describe(&self, fault: &Fault) -> String {
        let decimals = if self.file.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 7 } else { 3 };
        let position = format!("at {:.decimals$},{:.decimals$}", fault.at.x, fault.at.y);
        let Location { layer: Some(layer), rows } = self.locate(fault) else { return position };
        let rows: Vec<String> = rows.iter().map(|row| format!("row {row}")).collect();
        format!("{position}, {} of {layer}", rows.join(" and "))
    }

    fn summary(&self) -> String {
        let outcome = match self.faults.len() {
            0 if self.deviation_m.is_some() => "The topology is the same".into(),
            0 => "No faults".into(),
            1 => "1 fault".into(),
            count => format!("{} faults", format_count(count)),
        };
        match self.deviation_m {
            Some(metres) => format!("{outcome}; the largest deviation is {}", format_length(metres)),
            None => outcome,
        }
    }
}
