//! What `drape check` found, as text, as JSON and as a layer.

use drape_data::{Column, Features, Value, format_count, format_length};
use drape_gdal::MapFile;
use drape_geometry::check::{Fault, FaultKind};
use drape_geometry::paths::Paths;
use serde_json::json;

use crate::report::{Failure, print};

const MOST_LISTED: usize = 10;

pub struct Findings<'a> {
    pub file: &'a MapFile,
    pub faults: &'a [Fault],
    /// Those that were looked for.
    pub kinds: &'a [FaultKind],
    /// None unless two maps were compared.
    pub deviation_m: Option<f64>,
}

impl Findings<'_> {
    fn of_kind(&self, kind: FaultKind) -> impl Iterator<Item = &Fault> {
        self.faults.iter().filter(move |fault| fault.kind == kind)
    }

    fn counts(&self) -> impl Iterator<Item = (FaultKind, usize)> {
        self.kinds.iter().map(|&kind| (kind, self.of_kind(kind).count()))
    }

    /// A fault's layer, and the rows there that it concerns.
    fn rows(&self, fault: &Fault) -> (Option<String>, Vec<usize>) {
        let (layers, rows): (Vec<_>, _) =
            fault.features.iter().flatten().map(|&feature| self.file.locate(feature)).unzip();
        (layers.into_iter().next(), rows)
    }

    pub fn as_layer(&self) -> Features {
        let located: Vec<_> = self.faults.iter().map(|fault| self.rows(fault)).collect();
        let row = |which: usize| {
            located.iter().map(move |(_, rows)| rows.get(which).map_or(Value::Null, |&row| Value::Integer(row as i64)))
        };
        Features {
            name: "faults".into(),
            paths: Paths { points: self.faults.iter().map(|fault| fault.at).zip(0..).collect(), ..Paths::default() },
            count: self.faults.len(),
            columns: vec![
                Column::new("kind", self.faults.iter().map(|fault| fault.kind.name())),
                Column::new(
                    "layer",
                    located.iter().map(|(layer, _)| layer.as_deref().map_or(Value::Null, Value::from)),
                ),
                Column::new("row", row(0)),
                Column::new("other_row", row(1)),
            ],
            ..Features::default()
        }
    }

    pub fn json(&self) -> serde_json::Value {
        let counts: serde_json::Map<_, _> =
            self.counts().map(|(kind, count)| (kind.name().into(), count.into())).collect();
        let listed = self.faults.iter().map(|fault| {
            let (layer, rows) = self.rows(fault);
            json!({ "kind": fault.kind.name(), "at": fault.at.to_array(), "layer": layer, "rows": rows })
        });
        json!({ "counts": counts, "faults": listed.collect::<Vec<_>>(), "deviation": self.deviation_m })
    }

    /// Lists the first few of each kind, and then gives the verdict.
    pub fn print(&self) -> Result<(), Failure> {
        let decimals = if self.file.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 7 } else { 3 };
        for (kind, count) in self.counts().filter(|&(_, count)| count > 0) {
            print(format_args!("{}: {}", kind.name().replace('_', " "), format_count(count)))?;
            for fault in self.of_kind(kind).take(MOST_LISTED) {
                let (layer, rows) = self.rows(fault);
                let rows: Vec<_> = rows.iter().map(|row| format!("row {row}")).collect();
                let place = layer.map_or(String::new(), |layer| format!(", {} of {layer}", rows.join(" and ")));
                print(format_args!("  at {:.decimals$},{:.decimals$}{place}", fault.at.x, fault.at.y))?;
            }
            if count > MOST_LISTED {
                print("  and more; -o FAULTS.gpkg or --json gives them all")?;
            }
        }
        let verdict = match (self.faults.len(), self.deviation_m) {
            (0, None) => "No faults".into(),
            (0, Some(_)) => "The topology is the same".into(),
            (1, _) => "1 fault".into(),
            (count, _) => format!("{} faults", format_count(count)),
        };
        let deviation = self
            .deviation_m
            .map_or(String::new(), |metres| format!("; the largest deviation is {}", format_length(metres)));
        print(format_args!("{verdict}{deviation}"))
    }
}
