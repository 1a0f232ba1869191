//! Computes class breaks: the numbers at which one class ends and the next begins.
//!
//! A legend is easier to read with round numbers, so each break is moved to the roundest number nearby.

use crate::values::Scheme;

/// The greatest number of classes that a style can ask for.
pub const MAX_CLASSES: u32 = 32;
/// Natural breaks take quadratic time, so they are computed from at most this many evenly ranked numbers.
const MAX_NATURAL_SAMPLES: usize = 1000;
/// To make a break round, up to this fraction of a class may move to its neighbour.
const ROUNDING_SLACK: f64 = 0.08;
/// The leading digits of the class widths that equal steps may have. The roundest come first, and win a tie.
const ROUND_STEPS: [f64; 11] = [100.0, 10.0, 50.0, 20.0, 25.0, 40.0, 30.0, 15.0, 60.0, 80.0, 12.0];

/// Returns the rising breaks that divide `sorted` into about `class_count` classes.
///
/// A number that equals a break belongs to the class above it. A scheme that has no classes gives quantiles.
///
/// ```
/// use drape_style::{Scheme, breaks};
///
/// let heights = [1.1, 1.7, 2.2, 31.0, 35.9, 412.0, 420.5];
/// assert_eq!(breaks(&heights, Scheme::NaturalBreaks, 3), [20.0, 200.0]);
/// ```
pub fn breaks(sorted: &[f64], scheme: Scheme, class_count: usize) -> Vec<f64> {
    let &[low, .., high] = sorted else { return Vec::new() };
    if low == high {
        return Vec::new();
    }
    let class_count = class_count.max(1);
    let mut breaks = match scheme {
        Scheme::EqualSteps => equal_steps(low, high, class_count),
        Scheme::NaturalBreaks => natural_breaks(sorted, class_count),
        Scheme::Quantiles | Scheme::Categories | Scheme::Ramp => quantiles(sorted, class_count),
    };
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}

fn quantiles(sorted: &[f64], class_count: usize) -> Vec<f64> {
    let slack = (ROUNDING_SLACK * sorted.len() as f64) as usize / class_count;
    (1..class_count).filter_map(|class| round_break(sorted, class * sorted.len() / class_count, slack)).collect()
}

/// Returns the multiples of the round step that comes nearest to giving `class_count` classes.
fn equal_steps(low: f64, high: f64, class_count: usize) -> Vec<f64> {
    // The smallest step is at least a tenth of the exact one, so this many cover the range for `MAX_CLASSES`.
    const MAX_MULTIPLES: u32 = 400;
    let exponent = second_digit_exponent(high / class_count as f64 - low / class_count as f64);
    let multiples = |digits: f64| {
        let first = (low / decimal(digits, exponent)).floor();
        let all = (0..MAX_MULTIPLES).map(|step| decimal((first + f64::from(step)) * digits, exponent));
        let mut inside: Vec<f64> = all.filter(|&multiple| low < multiple && multiple < high).collect();
        inside.dedup();
        inside
    };
    let candidates = ROUND_STEPS.into_iter().map(multiples);
    candidates.min_by_key(|breaks| (breaks.len() + 1).abs_diff(class_count)).unwrap_or_default()
}

fn natural_breaks(sorted: &[f64], class_count: usize) -> Vec<f64> {
    let sample_count = sorted.len().min(MAX_NATURAL_SAMPLES);
    let sample: Vec<f64> =
        (0..sample_count).map(|index| sorted[index * (sorted.len() - 1) / (sample_count - 1)]).collect();
    let mut boundaries = optimal_class_starts(&sample, class_count);
    boundaries.extend([0, sample_count]);
    boundaries.sort_unstable();
    boundaries.dedup();

    let round_middle = |&[previous, start, next]: &[usize; 3]| {
        let smaller_class = (start - previous).min(next - start);
        round_break(&sample, start, (ROUNDING_SLACK * smaller_class as f64) as usize)
    };
    boundaries.array_windows().filter_map(round_middle).collect()
}

/// Returns the index at which each class but the first starts, from the last class to the second.
///
/// This is Fisher's dynamic programme, which minimises the sum of squared deviations within the classes.
fn optimal_class_starts(sorted: &[f64], class_count: usize) -> Vec<usize> {
    // Prefix sums give the cost of any class in constant time. Centring the numbers limits cancellation in them.
    let median = sorted[sorted.len() / 2];
    let mut sums = vec![0.0];
    let mut square_sums = vec![0.0];
    for (index, number) in sorted.iter().map(|number| number - median).enumerate() {
        sums.push(sums[index] + number);
        square_sums.push(square_sums[index] + number * number);
    }
    let class_cost = |start: usize, end: usize| {
        let sum: f64 = sums[end] - sums[start];
        square_sums[end] - square_sums[start] - sum * sum / (end - start).max(1) as f64
    };

    // `costs[end]` is the least cost of dividing the first `end` numbers into the classes so far. Each round adds a
    // class, and records where that class starts for each `end`.
    let mut costs: Vec<f64> = (0..=sorted.len()).map(|end| class_cost(0, end)).collect();
    let mut starts_by_round: Vec<Vec<usize>> = Vec::new();
    for _ in 1..class_count {
        let best_last_class = |end: usize| {
            let options = (0..=end).map(|start| (costs[start] + class_cost(start, end), start));
            options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let (new_costs, starts) = (0..=sorted.len()).map(best_last_class).unzip();
        costs = new_costs;
        starts_by_round.push(starts);
    }

    let mut class_starts = Vec::new();
    let mut end = sorted.len();
    for starts in starts_by_round.iter().rev() {
        end = starts[end];
        class_starts.push(end);
    }
    class_starts
}

/// Returns a round break just below `sorted[start]`. Up to `slack` numbers may end up on the other side of it.
fn round_break(sorted: &[f64], start: usize, slack: usize) -> Option<f64> {
    let exact = *sorted.get(start)?;
    let below = sorted[start.checked_sub(1)?.saturating_sub(slack)];
    let above = sorted[(start + slack).min(sorted.len() - 1)];
    if below < above {
        return Some(roundest_between(below, above));
    }
    // The break falls in a run of equal numbers, which must stay in one class. Move it to the nearer end of the run.
    let run_start = sorted.partition_point(|&number| number < exact);
    let run_end = sorted.partition_point(|&number| number <= exact);
    let is_end_nearer = run_start == 0 || (run_end < sorted.len() && run_end - start < start - run_start);
    let start = if is_end_nearer { run_end } else { run_start };
    Some(roundest_between(sorted[start - 1], *sorted.get(start)?))
}

/// Returns the roundest number that is greater than `low` and at most `high`.
fn roundest_between(low: f64, high: f64) -> f64 {
    let largest_exponent = low.abs().max(high.abs()).log10().ceil() as i32;
    for exponent in (largest_exponent - 15..=largest_exponent).rev() {
        for digit in [5.0, 1.0] {
            let multiple = decimal((low.midpoint(high) / decimal(digit, exponent)).round() * digit, exponent);
            if low < multiple && multiple <= high {
                return multiple;
            }
        }
    }
    high
}

/// Rounds `number` to two significant digits.
pub fn round_to_two_digits(number: f64) -> f64 {
    let exponent = second_digit_exponent(number.abs());
    decimal((number / decimal(1.0, exponent)).round(), exponent)
}

/// Returns the power of ten that the second significant digit of `magnitude` stands for.
fn second_digit_exponent(magnitude: f64) -> i32 {
    magnitude.log10().floor().clamp(-300.0, 300.0) as i32 - 1
}

/// Returns `digits` × 10^`exponent`, as the same float that parsing its text would give.
fn decimal(digits: f64, exponent: i32) -> f64 {
    // A negative power of ten is not exact, so divide by the positive one. Adding zero turns −0 into 0.
    if exponent < 0 { digits / 10_f64.powi(-exponent) + 0.0 } else { digits * 10_f64.powi(exponent) + 0.0 }
}
