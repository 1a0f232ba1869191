//! JSON arrays that have a value for each vertex, such as the times of a track, and so must change with the geometry.
//!
//! GeoJSON has no standard for them, and a list of a road's owners may have as many items as the road has vertices. So
//! an array that fits its geometry counts as one only on further evidence:
//!
//! - it is called `coordTimes`, or is in `coordinateProperties`;
//! - it has a usual name, such as `times` or `heartRates`, or is a run of rising times, and it fits the other rows too;
//!   or
//! - it fits the rows of its layer at lengths that are too many or too great for chance.
//!
//! An array is identified by its *path*: the field's name, and the names of any objects that it is in, joined by dots.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::interpolate::{interpolate, parse_time};
use super::lineage::{Lineage, Origin, VertexList};
use super::nesting::Nesting;
use super::splice::Splices;
use crate::json;
use crate::vector::ogr::{Field, FieldKind, Row};
use crate::vector::read::part_modes::PART_MODES_FIELD;

/// Names that alone prove that there is a value for each vertex. Names are listed as [`normalize`] returns them.
const CERTAIN_NAMES: [&str; 2] = ["coordtime", "coordinatepropertie"];
/// Names that suggest a value for each vertex.
const USUAL_NAMES: [&str; 22] = [
    "time",
    "timestamp",
    "datetime",
    "when",
    "heartrate",
    "heart",
    "hr",
    "cadence",
    "cad",
    "power",
    "watt",
    "speed",
    "elevation",
    "ele",
    "altitude",
    "height",
    "depth",
    "accuracy",
    "distance",
    "measure",
    "mvalue",
    "atemp",
];
/// Usual names whose values must not be interpolated, since 180° is not between 350° and 10°.
const DIRECTION_NAMES: [&str; 3] = ["course", "bearing", "heading"];
/// Prefixes that make any name a usual one. The values of a converted GPX or KML track have names like `coord_hr`.
const USUAL_PREFIXES: [&str; 2] = ["vertex", "coord_"];
/// The odds against chance that count as evidence. An array has exactly n items by a chance of about 1 in n, so a
/// single array for the hours of a day or the days of a month does not reach them.
const MIN_ODDS: f64 = 32.0;
/// An array without a usual name must fit this many rows for each row that it does not fit.
const MIN_FITS_PER_MISFIT: usize = 10;
/// How many rising times make an array count as if it had a usual name.
const MIN_RUN_OF_TIMES: usize = 5;
/// How deep the search goes into nested objects, and into nested arrays.
const MAX_DEPTH: usize = 8;

/// `name` in lower case, without punctuation or a final s.
fn normalize(name: &str) -> String {
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    letters.to_ascii_lowercase().trim_end_matches('s').to_owned()
}

/// Whether new vertices get interpolated values in the array at `path`, rather than those of the nearest old vertex.
fn can_interpolate(path: &str) -> bool {
    let name = normalize(path);
    !DIRECTION_NAMES.iter().any(|direction| name.ends_with(direction))
}

/// The JSON value at `origin`. `old_value` gives the JSON value of the old vertex with a number.
fn value_at<'a>(origin: Origin, old_value: impl Fn(usize) -> &'a str, interpolates: bool) -> Cow<'a, str> {
    let [start, end, nearest] = [origin.from, origin.to, origin.nearest()].map(old_value);
    if start == end || !interpolates {
        return nearest.into();
    }
    let quote = if nearest.starts_with('"') { "\"" } else { "" };
    match interpolate(start.trim_matches('"'), end.trim_matches('"'), origin.fraction) {
        Some(value) => format!("{quote}{value}{quote}").into(),
        None => nearest.into(),
    }
}

/// Calls `visit` with the path and the text of each outermost array in the JSON `value`, whose own path is `path`.
fn for_each_array<'a>(path: &str, value: &'a str, depth: usize, visit: &mut impl FnMut(&str, &'a str)) {
    if value.starts_with('[') {
        visit(path, value);
    } else if depth < MAX_DEPTH {
        for (name, member) in json::members(value) {
            for_each_array(&format!("{path}.{name}"), member, depth + 1, visit);
        }
    }
}

/// The items of one innermost array, which belong to the vertices of one or more vertex lists.
struct Run<'a> {
    items: Vec<&'a str>,
    /// The indices of those vertex lists.
    lists: Range<usize>,
}

/// Which items of an array belong to which vertex lists of a geometry.
struct Alignment<'a> {
    runs: Vec<Run<'a>>,
    /// Whether there is one flat array for all lists, rather than arrays that are nested like the geometry.
    is_flat: bool,
}

impl<'a> Alignment<'a> {
    /// Aligns `array` with the `lists` of a geometry, each given by the numbers of its vertices. Returns `None` if the
    /// lengths do not agree.
    fn find(array: &'a str, lists: &[Range<usize>]) -> Option<Self> {
        let items: Vec<&str> = json::items(array).collect();
        if items.len() == lists.iter().map(Range::len).sum::<usize>() {
            return Some(Self { runs: vec![Run { items, lists: 0..lists.len() }], is_flat: true });
        }
        let mut alignment = Self { runs: Vec::new(), is_flat: false };
        alignment.add_nested(array, lists, 0, 0)?;
        (!alignment.runs.is_empty()).then_some(alignment)
    }

    /// Aligns `value` with the lists from the index `next` on, and returns the index after the last list that it used.
    ///
    /// Lists may be skipped, since converters give no values to the parts of a collection that are not tracks.
    fn add_nested(&mut self, value: &'a str, lists: &[Range<usize>], next: usize, depth: usize) -> Option<usize> {
        let items: Vec<&str> = json::items(value).collect();
        if items.is_empty() {
            let is_point = lists.get(next).is_some_and(|list| list.len() == 1);
            return (is_point || value == "null" || value.starts_with('[')).then_some(next + 1);
        }
        if depth < MAX_DEPTH && items.iter().any(|item| item.starts_with('[')) {
            let run_count = self.runs.len();
            let end = items.iter().try_fold(next, |next, item| self.add_nested(item, lists, next, depth + 1));
            if end.is_some() {
                return end;
            }
            // The inner arrays are not lists, but the value of a single vertex may be an array too.
            self.runs.truncate(run_count);
        }
        let list = (next..lists.len()).find(|&list| lists[list].len() == items.len())?;
        self.runs.push(Run { items, lists: list..list + 1 });
        Some(list + 1)
    }
}

/// What the rows of a layer show about the arrays at one path.
#[derive(Default)]
struct Evidence {
    /// How many rows have an array that can be aligned with their geometry.
    fits: usize,
    misfits: usize,
    /// The distinct lengths of the arrays that fit.
    lengths: BTreeSet<usize>,
    has_run_of_times: bool,
}

impl Evidence {
    fn add(&mut self, array: &str, lists: &[Range<usize>]) {
        // An empty array, or one on a row of points, proves nothing.
        if json::items(array).next().is_none() || lists.iter().all(|list| list.len() == 1) {
            return;
        }
        let Some(Alignment { runs, .. }) = Alignment::find(array, lists) else {
            self.misfits += 1;
            return;
        };
        self.fits += 1;
        // A single array that fits one of many lists is likely to do so by chance.
        if runs.len() > 1 || runs[0].lists.len() == lists.len() {
            self.lengths.extend(runs.iter().map(|run| run.items.len()));
        }
        let is_run_of_times = |run: &Run| {
            let times = || run.items.iter().map(|item| parse_time(item.trim_matches('"')).map(|(time, _)| time));
            run.items.len() >= MIN_RUN_OF_TIMES && times().all(|time| time.is_some()) && times().is_sorted()
        };
        self.has_run_of_times = self.has_run_of_times || runs.iter().any(is_run_of_times);
    }

    /// Whether the evidence suffices to say that the arrays at `path` have a value for each vertex.
    fn is_per_vertex(&self, path: &str) -> bool {
        if self.fits == 0 {
            return false;
        }
        if path.split('.').any(|name| CERTAIN_NAMES.contains(&normalize(name).as_str())) {
            return true;
        }
        let name = path.rsplit('.').next().unwrap_or(path).to_ascii_lowercase();
        let is_usual = USUAL_NAMES.iter().chain(&DIRECTION_NAMES).any(|&usual| usual == normalize(&name))
            || USUAL_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
            || self.has_run_of_times;
        let odds: f64 = self.lengths.iter().map(|&length| length as f64).product();
        let min_fits = if is_usual { self.misfits } else { MIN_FITS_PER_MISFIT * self.misfits };
        (is_usual && self.misfits == 0) || (odds >= MIN_ODDS && self.fits >= min_fits)
    }
}

/// Knows which arrays in the fields of a layer have a value for each vertex, and updates them.
#[derive(Default)]
pub(crate) struct VertexValues {
    /// The fields that have such arrays, and [`PART_MODES_FIELD`] if the layer has it.
    fields: Vec<Field>,
    /// For each path that occurs in the fields, whether its arrays have a value for each vertex.
    is_per_vertex: FxHashMap<String, bool>,
}

// SAFETY: the definition of a field belongs to no thread.
unsafe impl Send for VertexValues {}

impl VertexValues {
    /// Examines the `fields` of a layer in all its `rows`.
    pub fn find(fields: Vec<Field>, rows: &[Row]) -> Self {
        let mut values = Self::default();
        for field in fields {
            let may_have_arrays = match field.kind {
                FieldKind::List | FieldKind::Json => true,
                FieldKind::Text => {
                    let first_text = rows.iter().map(|row| row.text(&field)).find(|text| !text.is_empty());
                    first_text.is_some_and(|text| text.starts_with(['[', '{']))
                }
                _ => false,
            };
            if field.name == PART_MODES_FIELD || (may_have_arrays && values.examine(&field, rows)) {
                values.fields.push(field);
            }
        }
        values
    }

    /// Decides on each path in `field`. Returns whether any has a value for each vertex.
    fn examine(&mut self, field: &Field, rows: &[Row]) -> bool {
        let mut evidence_by_path: FxHashMap<String, Evidence> = FxHashMap::default();
        for row in rows {
            let Some(value) = row.exact_text(field) else { continue };
            let mut lists = None;
            for_each_array(&field.name, &value, 0, &mut |path, array| {
                let lists = lists.get_or_insert_with(|| VertexList::ranges(&VertexList::all_of(row)));
                evidence_by_path.entry(path.to_owned()).or_default().add(array, lists);
            });
        }
        let mut has_any = false;
        for (path, evidence) in evidence_by_path {
            let is_per_vertex = evidence.is_per_vertex(&path);
            has_any |= is_per_vertex;
            self.is_per_vertex.insert(path, is_per_vertex);
        }
        has_any
    }

    /// The fields that change with the geometry.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Updates the fields of `row` after the latest `change` to its geometry.
    pub fn update_row(&self, row: &mut Row, change: &Lineage) {
        for field in &self.fields {
            let Some(value) = row.exact_text(field) else { continue };
            let updated = self.updated_value(&field.name, &value, &ChangedGeometry::whole(change, &Nesting::of(row)));
            if updated != value {
                row.set_text(field.index as i32, &updated);
            }
        }
    }

    /// Builds an array for the current vertices of `row`, nested like its geometry.
    ///
    /// `old_values` has the JSON value, if any, of each old vertex in `lineage`. Returns `None` if their counts differ.
    pub fn build_array(name: &str, old_values: &[Option<String>], row: &Row, lineage: &Lineage) -> Option<String> {
        if lineage.old_lists.last()?.end != old_values.len() {
            return None;
        }
        let interpolates = can_interpolate(name);
        let value = |origin| value_at(origin, |number| old_values[number].as_deref().unwrap_or("null"), interpolates);
        let items = |list: usize| lineage.lists[list].origins().into_iter().map(value).collect::<Vec<_>>().join(",");
        Some(Nesting::of(row).to_json(&items))
    }

    /// Whether `value`, which is the JSON of the field or member `name`, has an item for each vertex of `row`.
    pub fn describes_vertices(&self, name: &str, value: &str, row: &Row) -> bool {
        let mut is_found = false;
        for_each_array(name, value, 0, &mut |path, array| {
            is_found |= self.align(path, array, &VertexList::ranges(&VertexList::all_of(row))).is_some();
        });
        is_found
    }

    /// Aligns the `array` at `path` with the `lists` of a geometry, if it has a value for each of their vertices.
    fn align<'a>(&self, path: &str, array: &'a str, lists: &[Range<usize>]) -> Option<Alignment<'a>> {
        let is_per_vertex = self.is_per_vertex.get(path).copied().unwrap_or_else(|| {
            // For a member that is not a field, this row is the only evidence.
            let mut evidence = Evidence::default();
            evidence.add(array, lists);
            evidence.is_per_vertex(path)
        });
        if is_per_vertex { Alignment::find(array, lists) } else { None }
    }

    /// Returns `value` as [`VertexValues::update_value`] would leave it.
    pub fn updated_value(&self, name: &str, value: &str, geometry: &ChangedGeometry) -> String {
        let mut splices = Splices::new(value);
        self.update_value(name, value, geometry, &mut splices);
        splices.finish()
    }

    /// Brings the arrays in `value`, which is the JSON of the field or member `name`, in step with `geometry`.
    pub fn update_value<'a>(&self, name: &str, value: &'a str, geometry: &ChangedGeometry, splices: &mut Splices<'a>) {
        let old_lists = &geometry.lineage.old_lists;
        let first_list_from = |number: usize| old_lists.partition_point(|list| list.start < number);
        let first_list = first_list_from(geometry.old_vertices.start);
        let lists = &old_lists[first_list..first_list_from(geometry.old_vertices.end)];
        for_each_array(name, value, 0, &mut |path, array| {
            if let Some(alignment) = self.align(path, array, lists) {
                geometry.rewrite(array, &alignment, first_list, can_interpolate(path), splices);
            }
        });
    }
}

/// The geometry that some values belong to: the whole geometry of a row, or one member of its collection.
pub(crate) struct ChangedGeometry<'g> {
    /// The lineage of the whole row.
    pub lineage: &'g Lineage,
    /// The numbers of this geometry's old vertices.
    pub old_vertices: Range<usize>,
    /// This geometry's current lists.
    pub nesting: &'g Nesting,
}

impl<'g> ChangedGeometry<'g> {
    /// The whole geometry of a row.
    pub fn whole(lineage: &'g Lineage, nesting: &'g Nesting) -> Self {
        Self { lineage, old_vertices: 0..usize::MAX, nesting }
    }

    /// Rewrites `array`, which `alignment` matches to the old lists from the index `first_list` on.
    fn rewrite<'a>(
        &self,
        array: &'a str,
        alignment: &Alignment<'a>,
        first_list: usize,
        interpolates: bool,
        splices: &mut Splices<'a>,
    ) {
        let Lineage { old_lists, lists, is_repaired, .. } = self.lineage;
        let mut old_values: FxHashMap<usize, &str> = FxHashMap::default();
        for run in &alignment.runs {
            let Some(first) = old_lists.get(first_list + run.lists.start) else { return };
            old_values.extend((first.start..).zip(run.items.iter().copied()));
        }
        let value =
            |origin| value_at(origin, |number| old_values.get(&number).copied().unwrap_or("null"), interpolates);
        let values_of = |list: usize| lists[list].origins().into_iter().map(value);
        if !is_repaired {
            for run in &alignment.runs {
                splices.replace_list(&run.items, run.lists.clone().flat_map(|list| values_of(first_list + list)), ",");
            }
        } else if alignment.is_flat {
            let values: Vec<Cow<str>> = self.nesting.lists().into_iter().flat_map(values_of).collect();
            splices.replace(array, format!("[{}]", values.join(",")));
        } else {
            splices.replace(array, self.nesting.to_json(&|list| values_of(list).collect::<Vec<_>>().join(",")));
        }
    }
}
