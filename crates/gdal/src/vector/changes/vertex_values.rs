//! Lists of JSON that have a value for each vertex, such as the times of a track, and so must change with the geometry.
//!
//! GeoJSON has no standard for them, and a list of a road's owners may have as many items as the road has vertices. So
//! a list that fits its geometry is taken for one only on further evidence:
//!
//! - it is `coordTimes`, or is in `coordinateProperties`;
//! - it has a usual name, such as `times` or `heartRates`, or is a run of times in order, and it fits the other
//!   rows too; or
//! - it fits the rows of its layer at lengths that are too many or too great for chance.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::json;
use crate::vector::changes::interpolate::{between, parse_time};
use crate::vector::changes::lineage::{Lineage, Nesting, Origin, VertexList};
use crate::vector::changes::splice::Splices;
use crate::vector::ogr::row::{Field, FieldKind, Row};
use crate::vector::read::part_modes::PART_MODES_FIELD;

/// Names that say by themselves that there is a value for each vertex. All names here are as [`plain_name`] gives them.
const CERTAIN_NAMES: [&str; 2] = ["coordtime", "coordinatepropertie"];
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
/// These are usual too. They are not interpolated, since 180° is not between 350° and 10°.
const DIRECTION_NAMES: [&str; 3] = ["course", "bearing", "heading"];
/// A name that starts so is usual too. The values of a converted GPX or KML track are called like `coord_hr`.
const USUAL_PREFIXES: [&str; 2] = ["vertex", "coord_"];
/// A list has exactly n items by a chance of about 1 in n. These are the odds against chance that suffice, which a lone
/// list for the hours of a day or the days of a month does not reach.
const MIN_ODDS: f64 = 32.0;
/// A list of any other name must fit so many rows for each row that it does not fit.
const MIN_FITS_PER_MISFIT: usize = 10;
const MIN_RUN_OF_TIMES: usize = 5;
/// How deep lists are looked for in objects, and runs of values in lists.
const MAX_DEPTH: usize = 8;

/// `name` in lower case, without punctuation or a plural's s.
fn plain_name(name: &str) -> String {
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    letters.to_ascii_lowercase().trim_end_matches('s').to_owned()
}

/// The name of the array at `path`, without those of the objects that it is in.
fn last_name(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

fn is_direction(path: &str) -> bool {
    let name = plain_name(path);
    DIRECTION_NAMES.iter().any(|direction| name.ends_with(direction))
}

/// The JSON value at `origin`, given that of each former vertex.
fn value_at<'a>(origin: Origin, former: impl Fn(usize) -> &'a str, interpolates: bool) -> Cow<'a, str> {
    let [start, end, nearest] = [origin.from, origin.to, origin.nearest()].map(former);
    if start == end || !interpolates {
        return nearest.into();
    }
    let quote = if nearest.starts_with('"') { "\"" } else { "" };
    let inserted = between(start.trim_matches('"'), end.trim_matches('"'), origin.fraction);
    inserted.map_or(nearest.into(), |inserted| format!("{quote}{inserted}{quote}").into())
}

/// Gives `visit` each array in `value`, with the names that lead to it, set apart by dots.
fn for_each_array<'a>(path: &str, value: &'a str, depth: usize, visit: &mut impl FnMut(&str, &'a str)) {
    if value.starts_with('[') {
        visit(path, value);
    } else if depth < MAX_DEPTH {
        for (name, member) in json::members(value) {
            for_each_array(&format!("{path}.{name}"), member, depth + 1, visit);
        }
    }
}

/// The items of one array, which belong to the vertices of one list or more.
struct Run<'a> {
    items: Vec<&'a str>,
    /// The indices of those lists.
    lists: Range<usize>,
}

/// How a value is laid over the lists of a geometry.
struct Fit<'a> {
    runs: Vec<Run<'a>>,
    /// Whether it is one array for all the lists, and not nested as they are.
    is_flat: bool,
}

impl<'a> Fit<'a> {
    /// `lists` are the numbers of the vertices of each list. None if the lengths do not agree.
    fn of(array: &'a str, lists: &[Range<usize>]) -> Option<Self> {
        let items: Vec<&str> = json::items(array).collect();
        if items.len() == lists.iter().map(Range::len).sum::<usize>() {
            return Some(Self { runs: vec![Run { items, lists: 0..lists.len() }], is_flat: true });
        }
        let mut fit = Self { runs: Vec::new(), is_flat: false };
        fit.add_nested(array, lists, 0, 0)?;
        (!fit.runs.is_empty()).then_some(fit)
    }

    /// Lays `value` over the lists from `next` on, and returns the index of the list after them. Lists may be passed
    /// over, as converters give no values to the parts of a collection that are no tracks.
    fn add_nested(&mut self, value: &'a str, lists: &[Range<usize>], next: usize, depth: usize) -> Option<usize> {
        let items: Vec<&str> = json::items(value).collect();
        if items.is_empty() {
            let is_point = lists.get(next).is_some_and(|list| list.len() == 1);
            return (is_point || value == "null" || value.starts_with('[')).then_some(next + 1);
        }
        if depth < MAX_DEPTH && items.iter().any(|item| item.starts_with('[')) {
            let runs_before = self.runs.len();
            let end = items.iter().try_fold(next, |next, item| self.add_nested(item, lists, next, depth + 1));
            if end.is_some() {
                return end;
            }
            // The value of one vertex may be an array too.
            self.runs.truncate(runs_before);
        }
        let list = (next..lists.len()).find(|&list| lists[list].len() == items.len())?;
        self.runs.push(Run { items, lists: list..list + 1 });
        Some(list + 1)
    }
}

/// What the rows of a layer show about the arrays at one path.
#[derive(Default)]
struct Evidence {
    fits: usize,
    misfits: usize,
    /// The lengths at which it has fitted.
    lengths: BTreeSet<usize>,
    has_run_of_times: bool,
}

impl Evidence {
    fn add(&mut self, array: &str, lists: &[Range<usize>]) {
        if json::items(array).next().is_none() || lists.iter().all(|list| list.len() == 1) {
            return;
        }
        let Some(Fit { runs, .. }) = Fit::of(array, lists) else {
            self.misfits += 1;
            return;
        };
        self.fits += 1;
        // Among many lists, one is likely to have the length of a lone array.
        if runs.len() > 1 || runs[0].lists.len() == lists.len() {
            self.lengths.extend(runs.iter().map(|run| run.items.len()));
        }
        let is_run_of_times = |run: &Run| {
            let times = || run.items.iter().map(|item| parse_time(item.trim_matches('"')).map(|(clock, _)| clock));
            run.items.len() >= MIN_RUN_OF_TIMES && times().all(|time| time.is_some()) && times().is_sorted()
        };
        self.has_run_of_times = self.has_run_of_times || runs.iter().any(is_run_of_times);
    }

    /// Whether the arrays at `path` have a value for each vertex.
    fn verdict(&self, path: &str) -> bool {
        let name = last_name(path).to_ascii_lowercase();
        let is_usual = USUAL_NAMES.iter().chain(&DIRECTION_NAMES).any(|&usual| usual == plain_name(&name))
            || USUAL_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
            || self.has_run_of_times;
        let odds: f64 = self.lengths.iter().map(|&length| length as f64).product();
        let min_fits = if is_usual { self.misfits } else { MIN_FITS_PER_MISFIT * self.misfits };
        let is_certain = path.split('.').any(|name| CERTAIN_NAMES.contains(&plain_name(name).as_str()));
        self.fits > 0 && (is_certain || (is_usual && self.misfits == 0) || (odds >= MIN_ODDS && self.fits >= min_fits))
    }
}

/// Which arrays in the fields of a layer have a value for each vertex.
#[derive(Default)]
pub(crate) struct VertexValues {
    /// The fields that have such arrays, and the one that has the mode of each part.
    fields: Vec<Field>,
    /// Whether the arrays at a path are such, for each path that the fields have.
    verdicts: FxHashMap<String, bool>,
}

// SAFETY: the definition of a field belongs to no thread.
unsafe impl Send for VertexValues {}

impl VertexValues {
    /// Judges the `fields` of a layer by all its `rows`, as they were read.
    pub fn find(fields: Vec<Field>, rows: &[Row]) -> Self {
        let mut found = Self::default();
        for field in fields {
            let is_json = |row: &Row| row.text(&field).starts_with(['[', '{']);
            let may_have_arrays = match field.kind {
                FieldKind::List | FieldKind::Json => true,
                FieldKind::Text => {
                    rows.iter().find(|row| row.has(&field) && !row.text(&field).is_empty()).is_some_and(is_json)
                }
                _ => false,
            };
            if field.name == PART_MODES_FIELD || (may_have_arrays && found.judge(&field, rows)) {
                found.fields.push(field);
            }
        }
        found
    }

    /// Returns whether any array in `field` has a value for each vertex.
    fn judge(&mut self, field: &Field, rows: &[Row]) -> bool {
        let mut evidence: FxHashMap<String, Evidence> = FxHashMap::default();
        for row in rows {
            let Some(value) = row.exact_text(field) else { continue };
            let mut lists = None;
            for_each_array(&field.name, &value, 0, &mut |path, array| {
                let lists = lists.get_or_insert_with(|| VertexList::ranges(&VertexList::all_of(row)));
                evidence.entry(path.to_owned()).or_default().add(array, lists);
            });
        }
        let mut has_any = false;
        for (path, evidence) in evidence {
            let verdict = evidence.verdict(&path);
            has_any |= verdict;
            self.verdicts.insert(path, verdict);
        }
        has_any
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Makes the fields of `row` follow the latest `change` to its geometry.
    pub fn update(&self, row: &mut Row, change: &Lineage) {
        for field in &self.fields {
            let Some(value) = row.exact_text(field) else { continue };
            let geometry = Subject { lineage: change, former: 0..usize::MAX, nesting: &Nesting::of(row) };
            let followed = self.followed(&field.name, &value, &geometry);
            if followed != value {
                row.set_text(field.index as i32, &followed);
            }
        }
    }

    /// A list called `name` for the present vertices of `row`, nested like its geometry. `former` has the JSON value, if
    /// any, of each vertex that its `lineage` starts from. None if it has another number of them.
    pub fn new_list(name: &str, former: &[Option<String>], row: &Row, lineage: &Lineage) -> Option<String> {
        if lineage.former_lists.last()?.end != former.len() {
            return None;
        }
        let interpolates = !is_direction(name);
        let value = |origin| value_at(origin, |number| former[number].as_deref().unwrap_or("null"), interpolates);
        let items = |list: usize| lineage.lists[list].origins().into_iter().map(value).collect::<Vec<_>>().join(",");
        Some(Nesting::of(row).to_json(&items))
    }

    /// What [`VertexValues::follow`] makes of `value`.
    pub(crate) fn followed(&self, name: &str, value: &str, subject: &Subject) -> String {
        let mut splices = Splices::new(value);
        self.follow(name, value, subject, &mut splices);
        splices.finish()
    }

    /// Makes the arrays in `value`, which is the JSON of the field or member `name`, follow the geometry `subject`.
    pub(crate) fn follow<'a>(&self, name: &str, value: &'a str, subject: &Subject, splices: &mut Splices<'a>) {
        for_each_array(name, value, 0, &mut |path, array| {
            let all_lists = &subject.lineage.former_lists;
            let first_from = |number: usize| all_lists.partition_point(|list| list.start < number);
            let first_list = first_from(subject.former.start);
            let lists = &all_lists[first_list..first_from(subject.former.end)];
            let is_per_vertex = self.verdicts.get(path).copied().unwrap_or_else(|| {
                // A member that is no field can only speak for itself.
                let mut evidence = Evidence::default();
                evidence.add(array, lists);
                evidence.verdict(path)
            });
            if is_per_vertex && let Some(fit) = Fit::of(array, lists) {
                subject.rewrite(array, &fit, first_list, !is_direction(path), splices);
            }
        });
    }
}

/// The geometry that some values belong to: all that a row has, or a member of its collection.
pub(crate) struct Subject<'s> {
    pub lineage: &'s Lineage,
    /// The numbers of its former vertices.
    pub former: Range<usize>,
    /// Its present lists.
    pub nesting: &'s Nesting,
}

impl Subject<'_> {
    /// `fit` lays `array` over the former lists, counted from `first_list`.
    fn rewrite<'a>(
        &self,
        array: &'a str,
        fit: &Fit<'a>,
        first_list: usize,
        interpolates: bool,
        splices: &mut Splices<'a>,
    ) {
        let Lineage { former_lists, lists, is_repaired, .. } = self.lineage;
        let mut by_vertex: FxHashMap<usize, &str> = FxHashMap::default();
        for run in &fit.runs {
            let Some(first) = former_lists.get(first_list + run.lists.start) else { return };
            by_vertex.extend((first.start..).zip(run.items.iter().copied()));
        }
        let value = |origin| value_at(origin, |number| by_vertex.get(&number).copied().unwrap_or("null"), interpolates);
        let values_of = |list: usize| lists[list].origins().into_iter().map(value);
        if !is_repaired {
            for run in &fit.runs {
                splices.replace_list(&run.items, run.lists.clone().flat_map(|list| values_of(first_list + list)), ",");
            }
        } else if fit.is_flat {
            let values: Vec<Cow<str>> = self.nesting.lists().into_iter().flat_map(values_of).collect();
            splices.replace(array, format!("[{}]", values.join(",")));
        } else {
            splices.replace(array, self.nesting.to_json(&|list| values_of(list).collect::<Vec<_>>().join(",")));
        }
    }
}
