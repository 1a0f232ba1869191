//! Finds the rows of a table that total or average other rows, and so must not be shown as places.
//!
//! A label alone proves nothing, since a filling station may be called Total. Nor do the numbers alone, since the
//! middle one of a row of posts is their mean. So a row is a total only if its coordinates are a statistic of the rows
//! before it, after it or all round it, and something else agrees: its label, its lack of a name, or its other numbers.

use csv::StringRecord;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::column_type::is_missing;
use super::numbers::DecimalMark;

/// Parts of words that label a total. Like all the word lists here, it is separated by spaces.
const TOTAL_STEMS: &str = "total totaal gesamt итог всего 计 計 합계 ∑";
/// Labels of totals that count only as whole words, since they also occur in names of places.
const TOTAL_WORDS: &str = "sum sums summe zwischensumme suma summa somme somma soma som all overall ensemble media \
    média mittel razem celkem ukupno összesen yhteensä toplam σύνολο сумма σ";
/// Labels of a mean. Unlike those of totals, they do not occur in names of places.
const MEAN_WORDS: &str = "average averages avg mean centroid mittelwert durchschnitt moyenne promedio gemiddelde \
    gemiddeld medelvärde gennemsnit keskiarvo średnia průměr среднее 平均 平均值 ø";
/// The labels of the least, the middle and the greatest value.
const RANK_WORDS: &str = "min minimum median médiane mediana max maximum";
/// The largest group that a mean in the middle of a table is compared with. The limit keeps the time linear.
const MAX_ROWS_OF_A_SUBTOTAL: usize = 1000;
/// How many rows at each end of a table may be statistics of all the others.
const MAX_ROWS_AT_AN_END: usize = 6;
/// How many rows at the head of a table may be totals that have not been found yet, and so are tried as left out of a
/// group.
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
    cell.to_lowercase().split(|character: char| !character.is_alphabetic()).any(is_listed)
}

/// Whether a row that has no position is a total. `geometry_columns` are where the position would be.
pub(super) fn is_total_without_position(row: &StringRecord, geometry_columns: &[usize], mark: DecimalMark) -> bool {
    let is_no_geometry = |cell: &str| is_missing(cell) || is_label(cell) || mark.parse_either(cell).is_some();
    geometry_columns.iter().filter_map(|&column| row.get(column)).all(is_no_geometry) && row.iter().any(is_label)
}

/// The largest error that rounding may have given the number in `cell`: half of its last decimal place.
fn rounding_error(cell: &str, mark: DecimalMark) -> f64 {
    let fraction = cell.rsplit_once(mark.as_char()).map_or("", |(_, fraction)| fraction);
    0.5 * 0.1_f64.powi(fraction.bytes().take_while(u8::is_ascii_digit).count() as i32)
}

/// Whether `value`, which was rounded by up to `error`, equals `expected`.
fn agrees(value: f64, expected: f64, error: f64) -> bool {
    (value - expected).abs() <= error + 1e-9 * expected.abs()
}

/// The rows that a candidate row may be a total of.
struct Group<'g> {
    /// The indices of the rows. The candidate may be among them, and then does not count.
    rows: &'g [usize],
    /// The number of rows, without the candidate.
    count: usize,
    /// The sum of the positions of the rows, without the candidate.
    sum: DVec2,
    /// Whether the rows are all before the candidate, or all after it.
    is_adjacent: bool,
}

/// How the numbers of a row, other than its coordinates, compare with those of a group.
#[derive(Default)]
struct Agreement {
    /// How many numbers the row has.
    numbers: usize,
    /// How many of those numbers are the group's sum, mean or count.
    agreeing: usize,
    /// Whether any agrees in a way that chance would not explain.
    is_significant: bool,
}

impl Agreement {
    /// Whether the numbers alone show that the row is a total.
    fn is_proof(&self) -> bool {
        self.is_significant && self.agreeing == self.numbers
    }
}

/// A table with a column of X and one of Y.
pub(super) struct PointTable<'t> {
    pub rows: &'t [StringRecord],
    /// The position of each row, if it has one.
    pub positions: Vec<Option<DVec2>>,
    /// The columns of X and Y.
    pub axes: [usize; 2],
    pub mark: DecimalMark,
    /// Whether a real place could be at a position. A sum of latitudes often cannot.
    pub is_possible: &'t dyn Fn(DVec2) -> bool,
}

impl PointTable<'_> {
    /// For each row, whether it is a total.
    pub fn find_totals(&self) -> Vec<bool> {
        let is_obvious = |(row, position): (&StringRecord, &Option<DVec2>)| match *position {
            Some(position) => !(self.is_possible)(position) && row.iter().any(is_label),
            None => is_total_without_position(row, &self.axes, self.mark),
        };
        let mut totals: Vec<bool> = self.rows.iter().zip(&self.positions).map(is_obvious).collect();
        self.scan(0..self.rows.len(), 2, &mut totals);
        self.scan((0..self.rows.len()).rev(), 2, &mut totals);
        if totals.iter().zip(&self.positions).any(|(&is_total, position)| is_total && position.is_some()) {
            // Where there are totals, one may also be of a single row.
            self.scan(0..self.rows.len(), 1, &mut totals);
        }
        // Sorting a table may put its total anywhere.
        let plain_rows: Vec<usize> =
            (0..self.rows.len()).filter(|&row| !totals[row] && self.positions[row].is_some()).collect();
        let sum: DVec2 = plain_rows.iter().filter_map(|&row| self.positions[row]).sum();
        for (&row, position) in plain_rows.iter().zip(plain_rows.iter().filter_map(|&row| self.positions[row])) {
            let others =
                Group { rows: &plain_rows, count: plain_rows.len() - 1, sum: sum - position, is_adjacent: false };
            totals[row] = others.count > 1 && self.is_total_of(row, position, &others);
        }
        totals
    }

    /// Marks each row that is a total of at least `min_count` rows before it in `order`: either of those since the last
    /// total, or of all.
    fn scan(&self, order: impl Iterator<Item = usize>, min_count: usize, totals: &mut [bool]) {
        let mut plain_rows = Vec::new();
        let mut running_sums = vec![DVec2::ZERO];
        let mut block_start = 0;
        let mut follows_total = false;
        for row in order {
            if let Some(position) = self.positions[row]
                && !totals[row]
            {
                let is_total_from = |start: usize| {
                    let sum = running_sums[plain_rows.len()] - running_sums[start];
                    let group =
                        Group { rows: &plain_rows[start..], count: plain_rows.len() - start, sum, is_adjacent: true };
                    self.is_total_of(row, position, &group)
                };
                let skipped = (1..=MAX_UNFOUND_TOTALS).filter(|&start| start + 2 <= plain_rows.len());
                let mut starts =
                    [block_start, 0].into_iter().filter(|&start| start + min_count <= plain_rows.len()).chain(skipped);
                totals[row] = starts.any(is_total_from);
                if !totals[row] {
                    if std::mem::take(&mut follows_total) {
                        block_start = plain_rows.len();
                    }
                    running_sums.push(running_sums[plain_rows.len()] + position);
                    plain_rows.push(row);
                }
            }
            follows_total |= totals[row];
        }
    }

    /// Whether the row with this `index` and `position` is a total of `group`.
    fn is_total_of(&self, index: usize, position: DVec2, group: &Group) -> bool {
        let row = &self.rows[index];
        let count = group.count as f64;
        let mean = group.sum / count;
        // Spreadsheets drop trailing zeros, so the cell with more decimals shows the precision.
        let error = self.axes.map(|axis| rounding_error(&row[axis], self.mark));
        let error = error[0].min(error[1]);
        // The terms of a sum may have been rounded since.
        let is_sum = |axis: usize| {
            agrees(position[axis], group.sum[axis], (error * (count + 1.0)).min(0.001 * position[axis].abs()))
        };
        let is_mean = |axis: usize| agrees(position[axis], mean[axis], error);
        if is_sum(0) && is_sum(1) && group.count > 1 && position != DVec2::ZERO {
            return self.confirms_sum(index, position, group);
        }
        let is_at_an_end = index.min(self.rows.len() - 1 - index) < MAX_ROWS_AT_AN_END;
        if is_mean(0) && is_mean(1) {
            if group.count == 1 {
                return self.confirms_total_of_one_row(index, group);
            }
            let may_be_subtotal = || group.count <= MAX_ROWS_OF_A_SUBTOTAL && row.iter().any(is_label);
            return !self.shares_position(index)
                && (is_at_an_end || may_be_subtotal())
                && self.confirms_mean(index, position, error, group);
        }
        if !is_at_an_end || group.count == 1 {
            return false;
        }
        let is_statistic =
            |axis: usize| is_sum(axis) || is_mean(axis) || position[axis] == count || position[axis] == 0.0;
        (is_statistic(0) && is_statistic(1) && row.iter().any(is_label) && self.is_outlier(index, position, group))
            || self.is_min_median_or_max(index, position, group)
    }

    /// Whether anything else shows that a row whose coordinates are the sums of `group` is its total.
    fn confirms_sum(&self, index: usize, position: DVec2, group: &Group) -> bool {
        let row = &self.rows[index];
        let is_unlikely_by_chance = !(self.is_possible)(position) || self.significant_digits(row) >= MIN_DIGITS;
        row.iter().any(is_label)
            || self.lacks_name(index, group)
            || self.agreement(index, group).is_proof()
            || (is_unlikely_by_chance && self.is_outlier(index, position, group))
    }

    /// Whether anything else shows that a row at the mean of `group`, within `error`, is its total.
    fn confirms_mean(&self, index: usize, position: DVec2, error: f64, group: &Group) -> bool {
        const MAX_FRACTION_OF_SPREAD: f64 = 0.02;
        let row = &self.rows[index];
        let spread = self.bounds(index, group).size().length();
        if spread == 0.0 {
            return false;
        }
        if row.iter().any(|cell| has_word(cell, MEAN_WORDS)) {
            return self.has_unique_label(index, group);
        }
        let agreement = self.agreement(index, group);
        if !group.is_adjacent || (agreement.numbers > 0 && agreement.agreeing == 0) {
            return false;
        }
        let is_labelled = row.iter().any(is_label) && self.has_unique_label(index, group);
        let is_close = position.distance(group.sum / group.count as f64) <= MAX_FRACTION_OF_SPREAD * spread;
        let stands_out = is_labelled || self.lacks_name(index, group) || self.has_more_decimals(index, error, group);
        agreement.is_proof() || (is_labelled && agreement.agreeing > 0) || (is_close && stands_out)
    }

    /// Whether a row is labelled as a total, and repeats the numbers of the only row of `group`.
    fn confirms_total_of_one_row(&self, index: usize, group: &Group) -> bool {
        let agreement = self.agreement(index, group);
        self.rows[index].iter().any(is_label)
            && self.has_unique_label(index, group)
            && agreement.agreeing == agreement.numbers
    }

    /// Whether the row before or after a row has its position, as the readings of one station do.
    fn shares_position(&self, index: usize) -> bool {
        let neighbours = [index.wrapping_sub(1), index + 1];
        neighbours.iter().any(|&other| {
            self.positions.get(other) == Some(&self.positions[index]) && !self.rows[other].iter().any(is_label)
        })
    }

    /// Whether a row has a label that neither its neighbours nor the rows of `group` have. A shared label is a brand,
    /// or a kind of reading.
    fn has_unique_label(&self, index: usize, group: &Group) -> bool {
        let is_shared = |(column, cell): (usize, &str)| {
            let mut others = self.members(index, group).chain([index.wrapping_sub(1), index + 1]);
            others.any(|other| self.rows.get(other).and_then(|row| row.get(column)) == Some(cell))
        };
        let mut labels = self.attributes(index).filter(|(_, cell)| is_label(cell) || has_word(cell, RANK_WORDS));
        labels.any(|label| !is_shared(label))
    }

    /// The bounding box of `group`, without the row with this `index`.
    fn bounds(&self, index: usize, group: &Group) -> Bounds {
        Bounds::from_points(self.members(index, group).filter_map(|member| self.positions[member]))
    }

    /// Whether `position` is much further from the places of `group` than they are from each other.
    fn is_outlier(&self, index: usize, position: DVec2, group: &Group) -> bool {
        let bounds = self.bounds(index, group);
        bounds.distance(position) > 2.0 * bounds.size().length()
    }

    /// The indices of the rows of `group`, without `index`.
    fn members(&self, index: usize, group: &Group) -> impl Iterator<Item = usize> {
        group.rows.iter().copied().filter(move |&member| member != index)
    }

    /// The cells of a row that are not its coordinates, with their columns.
    fn attributes(&self, index: usize) -> impl Iterator<Item = (usize, &str)> {
        self.rows[index].iter().enumerate().filter(|(column, _)| !self.axes.contains(column))
    }

    /// The number of significant digits in the X and the Y of `row` together.
    fn significant_digits(&self, row: &StringRecord) -> usize {
        let digits =
            |axis: usize| row[axis].replace(|character: char| !character.is_ascii_digit(), "").trim_matches('0').len();
        self.axes.into_iter().map(digits).sum()
    }

    /// Whether a row is labelled as the minimum, the median or the maximum of `group`, and has such coordinates.
    fn is_min_median_or_max(&self, index: usize, position: DVec2, group: &Group) -> bool {
        let has_rank = |axis: usize| {
            let positions = self.members(index, group).filter_map(|member| self.positions[member]);
            let mut values: Vec<f64> = positions.map(|position| position[axis]).collect();
            values.sort_unstable_by(f64::total_cmp);
            let last = values.len() - 1;
            let median = (values[last / 2] + values[last.div_ceil(2)]) / 2.0;
            let error = rounding_error(&self.rows[index][self.axes[axis]], self.mark);
            position[axis] == values[0] || position[axis] == values[last] || agrees(position[axis], median, error)
        };
        self.rows[index].iter().any(|cell| has_word(cell, RANK_WORDS))
            && self.has_unique_label(index, group)
            && !self.shares_position(index)
            && has_rank(0)
            && has_rank(1)
    }

    /// Whether a row has no text, although every row of `group` has some.
    fn lacks_name(&self, index: usize, group: &Group) -> bool {
        let is_text = |(_, cell): (usize, &str)| !is_missing(cell) && self.mark.parse_either(cell).is_none();
        !self.attributes(index).any(is_text)
            && self.members(index, group).all(|member| self.attributes(member).any(is_text))
    }

    /// Whether coordinates that were rounded by `error` have at least two more decimals than any in `group`.
    fn has_more_decimals(&self, index: usize, error: f64, group: &Group) -> bool {
        let is_coarser = |cell: &str| rounding_error(cell, self.mark) > 50.0 * error;
        group.count >= MIN_TERMS
            && self
                .members(index, group)
                .all(|member| self.axes.iter().all(|&axis| is_coarser(&self.rows[member][axis])))
    }

    /// Compares the numbers in the other columns of a row with those of `group`.
    fn agreement(&self, index: usize, group: &Group) -> Agreement {
        let read = |cell: &str| self.mark.parse_either(cell).filter(|number| number.is_finite());
        let mut agreement = Agreement::default();
        for (column, cell) in self.attributes(index) {
            let Some(value) = read(cell) else { continue };
            let terms: Vec<f64> =
                self.members(index, group).filter_map(|member| read(self.rows[member].get(column)?)).collect();
            let sum: f64 = terms.iter().sum();
            let error = rounding_error(cell, self.mark);
            let is_sum = agrees(value, sum, error);
            let is_mean = agrees(value, sum / terms.len() as f64, error);
            agreement.numbers += 1;
            agreement.agreeing += usize::from(is_sum || is_mean || value == group.count as f64);
            agreement.is_significant |= (is_sum || (is_mean && !terms.contains(&value)))
                && terms.iter().filter(|&&term| term != 0.0).count() >= MIN_TERMS;
        }
        agreement
    }
}
