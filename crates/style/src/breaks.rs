//! Where classes of numbers meet. Breaks are round numbers, as far as that leaves the classes as they should be.

use crate::Scheme;

/// Natural breaks are found among so many of the numbers, evenly spread through their order.
const MOST_SAMPLES: usize = 1000;
/// To make a break round, this share of a class may change sides.
const LEEWAY: f64 = 0.08;

/// `digits` times ten to the `power`, as it would be read from text.
fn decimal(digits: f64, power: i32) -> f64 {
    if power < 0 { digits / 10_f64.powi(-power) + 0.0 } else { digits * 10_f64.powi(power) + 0.0 }
}

/// The roundest number that is over `low`, and at most `high`.
fn roundest(low: f64, high: f64) -> f64 {
    let top = low.abs().max(high.abs()).log10().ceil() as i32;
    let steps = (top - 15..=top).rev().flat_map(|power| [(5.0, power), (1.0, power)]);
    let mut candidates =
        steps.map(|(factor, power)| decimal((low.midpoint(high) / decimal(factor, power)).round() * factor, power));
    candidates.find(|&round| low < round && round <= high).unwrap_or(high)
}

/// `number`, to two digits.
pub fn rounded(number: f64) -> f64 {
    let power = number.abs().log10().floor().clamp(-300.0, 300.0) as i32 - 1;
    decimal((number / decimal(1.0, power)).round(), power)
}

/// Multiples of the round step that comes nearest to giving `count` classes.
fn equal_steps(low: f64, high: f64, count: usize) -> Vec<f64> {
    let power = (high / count as f64 - low / count as f64).log10().floor().clamp(-300.0, 300.0) as i32 - 1;
    let multiples = |digits: f64| {
        let first = (low / decimal(digits, power)).floor();
        let all = (0..400).map(|step| decimal((first + f64::from(step)) * digits, power));
        let mut inside: Vec<f64> = all.filter(|&at| low < at && at < high).collect();
        inside.dedup();
        inside
    };
    // The roundest come first, and win a tie.
    let steps = [100.0, 10.0, 50.0, 20.0, 25.0, 40.0, 30.0, 15.0, 60.0, 80.0, 12.0].into_iter().map(multiples);
    steps.min_by_key(|breaks| (breaks.len() + 1).abs_diff(count)).unwrap_or_default()
}

/// Where each class but the first starts, for the least sum of squares within classes. This is Fisher's method.
fn natural_starts(sorted: &[f64], count: usize) -> Vec<usize> {
    let middle = sorted[sorted.len() / 2];
    let mut sums = vec![(0.0, 0.0)];
    sums.extend(sorted.iter().map(|number| number - middle).scan((0.0, 0.0), |(sum, squares), number| {
        (*sum, *squares) = (*sum + number, *squares + number * number);
        Some((*sum, *squares))
    }));
    let spread = |start: usize, end: usize| {
        let [(sum_before, squares_before), (sum, squares)] = [sums[start], sums[end]];
        let (sum, squares) = (sum - sum_before, squares - squares_before);
        squares - sum * sum / (end - start).max(1) as f64
    };
    let mut costs: Vec<f64> = (0..=sorted.len()).map(|end| spread(0, end)).collect();
    let mut last_starts: Vec<Vec<usize>> = Vec::new();
    for _ in 1..count {
        let best = |end: usize| {
            let options = (0..=end).map(|start| (costs[start] + spread(start, end), start));
            options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let starts;
        (costs, starts) = (0..=sorted.len()).map(best).unzip();
        last_starts.push(starts);
    }
    let backwards = last_starts.iter().rev().scan(sorted.len(), |end, starts| {
        *end = starts[*end];
        Some(*end)
    });
    backwards.collect()
}

/// A round break near the one that has `start` of the numbers below it. `leeway` of them may change sides.
fn break_at(sorted: &[f64], start: usize, leeway: usize) -> Option<f64> {
    let at = *sorted.get(start)?;
    let below = sorted[start.checked_sub(1)?.saturating_sub(leeway)];
    let above = sorted[(start + leeway).min(sorted.len() - 1)];
    if below < above {
        return Some(roundest(below, above));
    }
    // It falls among equal numbers, which stay together.
    let first = sorted.partition_point(|&own| own < at);
    let end = sorted.partition_point(|&own| own <= at);
    let is_end_nearer = first == 0 || (end < sorted.len() && end - start < start - first);
    let start = if is_end_nearer { end } else { first };
    Some(roundest(sorted[start - 1], *sorted.get(start)?))
}

/// The rising breaks of about `count` classes. A number that equals a break is in the class above it.
pub fn breaks(sorted: &[f64], scheme: Scheme, count: usize) -> Vec<f64> {
    let (&[low, .., high], count) = (sorted, count.max(1)) else { return Vec::new() };
    let mut breaks: Vec<f64> = match scheme {
        _ if low == high => Vec::new(),
        Scheme::EqualSteps => equal_steps(low, high, count),
        Scheme::NaturalBreaks => {
            let taken = sorted.len().min(MOST_SAMPLES);
            let sample: Vec<f64> = (0..taken).map(|index| sorted[index * (sorted.len() - 1) / (taken - 1)]).collect();
            let mut starts = natural_starts(&sample, count);
            starts.extend([0, taken]);
            starts.sort_unstable();
            starts.dedup();
            let round = |around: &[usize]| {
                let smaller_class = (around[1] - around[0]).min(around[2] - around[1]);
                break_at(&sample, around[1], (LEEWAY * smaller_class as f64) as usize)
            };
            starts.windows(3).filter_map(round).collect()
        }
        _ => {
            let leeway = (LEEWAY * sorted.len() as f64) as usize / count;
            (1..count).filter_map(|class| break_at(sorted, class * sorted.len() / count, leeway)).collect()
        }
    };
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}
