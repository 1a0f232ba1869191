//! Finds the rows of a table that total or average other rows, and so are no places.
//!
//! A label alone proves nothing, since a filling station may be called Total. Nor do the numbers alone, since the
//! middle of a row of posts is their mean. So a row is a total if its coordinates are a statistic of the rows before
//! it, after it or all round it, and something else agrees: its label, its lack of a name, or its other numbers.

use csv::StringRecord;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::vector::read::spreadsheet::column_type::is_missing;
use crate::vector::read::spreadsheet::numbers::Decimal;

/// Parts of words that label a total. Like all the lists of words here, they are set apart by spaces.
const TOTAL_STEMS: &str = "total totaal gesamt итог всего 计 計 합계 ∑";
/// Whole words that label a total. They are names of places too, or parts of those.
const TOTAL_WORDS: &str = "sum sums summe zwischensumme suma summa somme somma soma som all overall ensemble media \
    média mittel razem celkem ukupno összesen yhteensä toplam σύνολο сумма σ";
/// Words that label a mean, and are no names of places.
const MEAN_WORDS: &str = "average averages avg mean centroid mittelwert durchschnitt moyenne promedio gemiddelde \
    gemiddeld medelvärde gennemsnit keskiarvo średnia průměr среднее 平均 平均值 ø";
/// The labels of the least, the middle and the greatest value.
const RANK_WORDS: &str = "min minimum median médiane mediana max maximum";
/// The most rows that a mean in the middle of a table is looked for over. It keeps the time linear.
const MAX_ROWS_OF_A_SUBTOTAL: usize = 1000;
/// How many rows at each end of a table may be statistics of all the others.
const MAX_ROWS_AT_AN_END: usize = 6;
/// How many totals at the head of a table may lie, not yet found, among the rows that another total is of.
const MAX_UNFOUND_TOTALS: usize = 2;
/// With fewer terms, one number is too often the sum or the mean of others by chance.
const MIN_TERMS: usize = 3;
/// With fewer significant digits in X and Y together, a position is too often the sum of others by chance.
const MIN_DIGITS: usize = 6;

/// Whether `cell` could label a total.
fn is_label(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    TOTAL_STEMS.split(' ').any(|stem| lower.contains(stem)) || has_word(cell, TOTAL_WORDS) || has_word(cell, MEAN_WORDS)
}

/// Whether `cell` has any of `words`, in any case.
fn has_word(cell: &str, words: &str) -> bool {
    let is_listed = |found: &str| words.split(' ').any(|word| word == found);
    cell.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(is_listed)
}

/// Whether a row that has no position is a total. `geometry_columns` are where the position would be.
pub(crate) fn is_total_without_position(row: &StringRecord, geometry_columns: &[usize], decimal: Decimal) -> bool {
    let is_no_geometry = |cell: &str| is_missing(cell) || is_label(cell) || decimal.read_either(cell).is_some();
    geometry_columns.iter().filter_map(|&column| row.get(column)).all(is_no_geometry) && row.iter().any(is_label)
}

/// Half of the last decimal place of a number as it is written.
fn rounding_error(cell: &str, decimal: Decimal) -> f64 {
    let fraction = cell.rsplit_once(decimal.mark()).map_or("", |(_, fraction)| fraction);
    0.5 * 0.1_f64.powi(fraction.bytes().take_while(u8::is_ascii_digit).count() as i32)
}

/// Whether `value`, which was rounded by up to `error`, is `right`.
fn agrees(value: f64, right: f64, error: f64) -> bool {
    (value - right).abs() <= error + 1e-9 * right.abs()
}

/// The rows that one row may be a total of.
struct Group<'g> {
    /// Their indices. The row itself may be among them, and then does not count.
    rows: &'g [usize],
    count: usize,
    /// The sum of their positions.
    sum: DVec2,
    /// Whether they all lie on one side of the row.
    is_adjacent: bool,
}

/// How the numbers of a row, other than its coordinates, compare with those of a group.
#[derive(Default)]
struct Agreement {
    numbers: usize,
    /// How many of them are the group's sum, mean or count.
    agreeing: usize,
    /// Whether any agrees in a way that chance would not explain.
    is_telling: bool,
}

impl Agreement {
    /// Whether the numbers alone show that the row is a total.
    fn is_proof(&self) -> bool {
        self.is_telling && self.agreeing == self.numbers
    }
}

/// A table with a column of X and one of Y.
pub(crate) struct PointTable<'t> {
    pub rows: &'t [StringRecord],
    /// For each row.
    pub positions: Vec<Option<DVec2>>,
    /// The columns of X and Y.
    pub axes: [usize; 2],
    pub decimal: Decimal,
    /// Whether a place could be at a position.
    pub is_possible: &'t dyn Fn(DVec2) -> bool,
}

impl PointTable<'_> {
    /// For each row, whether it is a total.
    pub fn totals(&self) -> Vec<bool> {
        let is_obvious = |(row, position): (&StringRecord, &Option<DVec2>)| match *position {
            Some(at) => !(self.is_possible)(at) && row.iter().any(is_label),
            None => is_total_without_position(row, &self.axes, self.decimal),
        };
        let mut totals: Vec<bool> = self.rows.iter().zip(&self.positions).map(is_obvious).collect();
        self.scan(0..self.rows.len(), 2, &mut totals);
        self.scan((0..self.rows.len()).rev(), 2, &mut totals);
        if totals.iter().zip(&self.positions).any(|(&is_total, position)| is_total && position.is_some()) {
            // Where there are totals, one may also be of a single row.
            self.scan(0..self.rows.len(), 1, &mut totals);
        }
        // Sorting a table may put its total anywhere.
        let places: Vec<usize> =
            (0..self.rows.len()).filter(|&row| !totals[row] && self.positions[row].is_some()).collect();
        let sum: DVec2 = places.iter().filter_map(|&row| self.positions[row]).sum();
        for (&row, at) in places.iter().zip(places.iter().filter_map(|&row| self.positions[row])) {
            let others = Group { rows: &places, count: places.len() - 1, sum: sum - at, is_adjacent: false };
            totals[row] = others.count > 1 && self.is_total_of(row, at, &others);
        }
        totals
    }

    /// Marks each row that is a total of the rows before it in `order`: those since the last total, or all.
    fn scan(&self, order: impl Iterator<Item = usize>, min_count: usize, totals: &mut [bool]) {
        let mut places = Vec::new();
        let mut running_sums = vec![DVec2::ZERO];
        let mut block_start = 0;
        let mut follows_total = false;
        for row in order {
            if let Some(at) = self.positions[row]
                && !totals[row]
            {
                let is_total_from = |start: usize| {
                    let sum = running_sums[places.len()] - running_sums[start];
                    let group = Group { rows: &places[start..], count: places.len() - start, sum, is_adjacent: true };
                    self.is_total_of(row, at, &group)
                };
                let skipped = (1..=MAX_UNFOUND_TOTALS).filter(|&start| start + 2 <= places.len());
                let mut starts =
                    [block_start, 0].into_iter().filter(|&start| start + min_count <= places.len()).chain(skipped);
                totals[row] = starts.any(is_total_from);
                if !totals[row] {
                    if std::mem::take(&mut follows_total) {
                        block_start = places.len();
                    }
                    running_sums.push(running_sums[places.len()] + at);
                    places.push(row);
                }
            }
            follows_total |= totals[row];
        }
    }

    /// Whether the row with this index, whose coordinates are `at`, is a total of `group`.
    fn is_total_of(&self, index: usize, at: DVec2, group: &Group) -> bool {
        let row = &self.rows[index];
        let count = group.count as f64;
        let mean = group.sum / count;
        // Spreadsheets drop zeros at the end, so the finer of the two cells tells.
        let error = self.axes.map(|axis| rounding_error(&row[axis], self.decimal));
        let error = error[0].min(error[1]);
        // The terms of a sum may have been rounded since.
        let is_sum =
            |axis: usize| agrees(at[axis], group.sum[axis], (error * (count + 1.0)).min(0.001 * at[axis].abs()));
        let is_mean = |axis: usize| agrees(at[axis], mean[axis], error);
        if is_sum(0) && is_sum(1) && group.count > 1 && at != DVec2::ZERO {
            return self.confirms_sum(index, at, group);
        }
        let is_at_an_end = index.min(self.rows.len() - 1 - index) < MAX_ROWS_AT_AN_END;
        if is_mean(0) && is_mean(1) {
            if group.count == 1 {
                return self.confirms_total_of_one_row(index, group);
            }
            let may_be_subtotal = || group.count <= MAX_ROWS_OF_A_SUBTOTAL && row.iter().any(is_label);
            return !self.shares_place(index)
                && (is_at_an_end || may_be_subtotal())
                && self.confirms_mean(index, at, error, group);
        }
        if !is_at_an_end || group.count == 1 {
            return false;
        }
        let is_statistic = |axis: usize| is_sum(axis) || is_mean(axis) || at[axis] == count || at[axis] == 0.0;
        (is_statistic(0) && is_statistic(1) && row.iter().any(is_label) && self.is_far_off(index, at, group))
            || self.is_ranked(index, at, group)
    }

    /// Whether anything else shows that a row whose coordinates are the sums of `group` is its total.
    fn confirms_sum(&self, index: usize, at: DVec2, group: &Group) -> bool {
        let row = &self.rows[index];
        let is_no_chance = !(self.is_possible)(at) || self.significant_digits(row) >= MIN_DIGITS;
        row.iter().any(is_label)
            || self.lacks_name(index, group)
            || self.agreement(index, group).is_proof()
            || (is_no_chance && self.is_far_off(index, at, group))
    }

    /// Whether anything else shows that a row at the mean of `group`, within `error`, is its total.
    fn confirms_mean(&self, index: usize, at: DVec2, error: f64, group: &Group) -> bool {
        const MAX_FRACTION_OF_SPREAD: f64 = 0.02;
        let row = &self.rows[index];
        let spread = self.bounds(index, group).size().length();
        if spread == 0.0 {
            return false;
        }
        if row.iter().any(|cell| has_word(cell, MEAN_WORDS)) {
            return self.is_only_labelled(index, group);
        }
        let agreement = self.agreement(index, group);
        if !group.is_adjacent || (agreement.numbers > 0 && agreement.agreeing == 0) {
            return false;
        }
        let is_labelled = row.iter().any(is_label) && self.is_only_labelled(index, group);
        let is_close = at.distance(group.sum / group.count as f64) <= MAX_FRACTION_OF_SPREAD * spread;
        let is_set_apart = is_labelled || self.lacks_name(index, group) || self.is_finer(index, error, group);
        agreement.is_proof() || (is_labelled && agreement.agreeing > 0) || (is_close && is_set_apart)
    }

    /// Whether a row is labelled as a total, and repeats the numbers of the only row of `group`.
    fn confirms_total_of_one_row(&self, index: usize, group: &Group) -> bool {
        let agreement = self.agreement(index, group);
        self.rows[index].iter().any(is_label)
            && self.is_only_labelled(index, group)
            && agreement.agreeing == agreement.numbers
    }

    /// Whether the row before or after a row has its position, as the readings of one station do.
    fn shares_place(&self, index: usize) -> bool {
        let neighbours = [index.wrapping_sub(1), index + 1];
        neighbours.iter().any(|&other| {
            self.positions.get(other) == Some(&self.positions[index]) && !self.rows[other].iter().any(is_label)
        })
    }

    /// Whether a row has a label that no row beside it or in `group` has. A shared one is a brand, or a kind of reading.
    fn is_only_labelled(&self, index: usize, group: &Group) -> bool {
        let is_shared = |(column, cell): (usize, &str)| {
            let mut others = self.members(index, group).chain([index.wrapping_sub(1), index + 1]);
            others.any(|other| self.rows.get(other).and_then(|row| row.get(column)) == Some(cell))
        };
        let mut labels = self.attributes(index).filter(|(_, cell)| is_label(cell) || has_word(cell, RANK_WORDS));
        labels.any(|label| !is_shared(label))
    }

    fn bounds(&self, index: usize, group: &Group) -> Bounds {
        Bounds::from_points(self.members(index, group).filter_map(|member| self.positions[member]))
    }

    /// Whether `at` is much further from the places of `group` than they are from each other.
    fn is_far_off(&self, index: usize, at: DVec2, group: &Group) -> bool {
        let bounds = self.bounds(index, group);
        bounds.distance(at) > 2.0 * bounds.size().length()
    }

    fn members(&self, index: usize, group: &Group) -> impl Iterator<Item = usize> {
        group.rows.iter().copied().filter(move |&member| member != index)
    }

    /// The cells of a row that are not its coordinates, with their columns.
    fn attributes(&self, index: usize) -> impl Iterator<Item = (usize, &str)> {
        self.rows[index].iter().enumerate().filter(|(column, _)| !self.axes.contains(column))
    }

    fn significant_digits(&self, row: &StringRecord) -> usize {
        let digits =
            |axis: usize| row[axis].replace(|letter: char| !letter.is_ascii_digit(), "").trim_matches('0').len();
        self.axes.into_iter().map(digits).sum()
    }

    /// Whether a row is labelled as the least, the middle or the greatest of `group`, and is that.
    fn is_ranked(&self, index: usize, at: DVec2, group: &Group) -> bool {
        let has_rank = |axis: usize| {
            let positions = self.members(index, group).filter_map(|member| self.positions[member]);
            let mut values: Vec<f64> = positions.map(|position| position[axis]).collect();
            values.sort_unstable_by(f64::total_cmp);
            let last = values.len() - 1;
            let median = (values[last / 2] + values[last.div_ceil(2)]) / 2.0;
            let error = rounding_error(&self.rows[index][self.axes[axis]], self.decimal);
            at[axis] == values[0] || at[axis] == values[last] || agrees(at[axis], median, error)
        };
        self.rows[index].iter().any(|cell| has_word(cell, RANK_WORDS))
            && self.is_only_labelled(index, group)
            && !self.shares_place(index)
            && has_rank(0)
            && has_rank(1)
    }

    /// Whether a row has no text, although every row of `group` has some.
    fn lacks_name(&self, index: usize, group: &Group) -> bool {
        let is_text = |(_, cell): (usize, &str)| !is_missing(cell) && self.decimal.read_either(cell).is_none();
        !self.attributes(index).any(is_text)
            && self.members(index, group).all(|member| self.attributes(member).any(is_text))
    }

    /// Whether coordinates that were rounded by `error` have at least two more decimals than any in `group`.
    fn is_finer(&self, index: usize, error: f64, group: &Group) -> bool {
        let is_coarser = |cell: &str| rounding_error(cell, self.decimal) > 50.0 * error;
        group.count >= MIN_TERMS
            && self
                .members(index, group)
                .all(|member| self.axes.iter().all(|&axis| is_coarser(&self.rows[member][axis])))
    }

    fn agreement(&self, index: usize, group: &Group) -> Agreement {
        let read = |cell: &str| self.decimal.read_either(cell).filter(|number| number.is_finite());
        let mut agreement = Agreement::default();
        for (column, cell) in self.attributes(index) {
            let Some(value) = read(cell) else { continue };
            let terms: Vec<f64> =
                self.members(index, group).filter_map(|member| read(self.rows[member].get(column)?)).collect();
            let sum: f64 = terms.iter().sum();
            let error = rounding_error(cell, self.decimal);
            let is_sum = agrees(value, sum, error);
            let is_mean = agrees(value, sum / terms.len() as f64, error);
            agreement.numbers += 1;
            agreement.agreeing += usize::from(is_sum || is_mean || value == group.count as f64);
            agreement.is_telling |= (is_sum || (is_mean && !terms.contains(&value)))
                && terms.iter().filter(|&&term| term != 0.0).count() >= MIN_TERMS;
        }
        agreement
    }
}
