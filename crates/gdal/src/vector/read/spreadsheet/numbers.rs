//! Parses numbers as spreadsheets write them, in any country.
//!
//! `1,540` alone may be one and a half, or fifteen hundred. So a cell is never judged alone: the cells of its column
//! that can be read in only one way show which mark is the decimal one.

/// The characters that group thousands, besides a point or a comma.
const GROUP_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The character before the fraction of a number. The other of the two groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub(super) fn as_char(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// Parses `cell` with this decimal mark.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(number) = cell.parse()
        {
            return Some(number);
        }
        if let Some(magnitude) = strip_accounting_sign(cell) {
            return self.parse(magnitude).map(|magnitude| -magnitude);
        }
        let cell = cell.trim_end_matches('°').trim_end().replace('−', "-");
        let (whole, fraction) = cell.split_once(self.as_char()).unwrap_or((&cell, ""));
        let is_separator = |character| character == self.other().as_char() || GROUP_SEPARATORS.contains(&character);
        let groups: Vec<&str> = whole.split(is_separator).collect();
        if groups.len() > 1 && !are_thousands(&groups) {
            return None;
        }
        let point = if fraction.is_empty() { "" } else { "." };
        format!("{}{point}{}", groups.concat(), fraction.replace(GROUP_SEPARATORS, "")).parse().ok()
    }

    /// Parses `cell` with this decimal mark, or with the other if that fails.
    pub(super) fn parse_either(self, cell: &str) -> Option<f64> {
        self.parse(cell).or_else(|| self.other().parse(cell))
    }

    /// The mark that the majority needs, among those `cells` that parse with only one mark.
    pub(super) fn detect<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        const MAX_VOTES: usize = 100;
        let vote = |cell: &str| match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        };
        let votes: Vec<Self> =
            cells.filter(|cell| cell.contains(['.', ','])).filter_map(vote).take(MAX_VOTES).collect();
        if votes.is_empty() {
            return None;
        }
        let point_votes = votes.iter().filter(|&&vote| vote == Self::Point).count();
        Some(if 2 * point_votes >= votes.len() { Self::Point } else { Self::Comma })
    }

    /// The mark in `cell`, if it could be a decimal mark as well as a separator of thousands, as in `1,540`.
    pub(super) fn ambiguous_in(cell: &str) -> Option<Self> {
        let mark = [Self::Comma, Self::Point].into_iter().find(|mark| cell.contains(mark.as_char()))?;
        (Self::Point.parse(cell).is_some() && Self::Comma.parse(cell).is_some()).then_some(mark)
    }
}

/// The note that the ambiguous `cell` is parsed with `mark`. It shows how to write the cell to get the other reading.
pub(super) fn ambiguity_note(cell: &str, mark: DecimalMark) -> String {
    let chosen = mark.parse(cell).unwrap_or_default();
    let alternative = mark.other().parse(cell).unwrap_or_default();
    let unambiguous =
        if cell.contains(mark.as_char()) { format!("{cell}{}0", mark.other().as_char()) } else { format!("{cell}0") };
    format!(
        "`{cell}` and its like are read as {chosen}, not {alternative}; for that, save one of them as {unambiguous}"
    )
}

/// The digits of a negative number that is written as in accounting: `(3.25)` or `3.25-`.
///
/// A bare `(3)` or `3-` is not taken for one, since it is more often a footnote or a grade.
fn strip_accounting_sign(cell: &str) -> Option<&str> {
    let digits = cell.strip_suffix('-').or_else(|| cell.strip_prefix('(')?.strip_suffix(')'))?;
    let is_digit = |character: char| character.is_ascii_digit();
    (digits.starts_with(is_digit) && digits.ends_with(is_digit) && digits.contains(['.', ','])).then_some(digits)
}

/// Parses an angle such as `46.972 N`, `W 9,5` or `46°58'19.2"S` into degrees.
pub(super) fn parse_angle(cell: &str) -> Option<f64> {
    const HEMISPHERES: [char; 4] = ['N', 'E', 'S', 'W'];
    const SEPARATORS: [char; 10] = [' ', '°', 'º', '\'', '′', '’', '"', '″', '”', ':'];
    let is_negative = cell.starts_with(['S', 'W', '-']) || cell.ends_with(['S', 'W']);
    let unsigned = cell.trim_matches(HEMISPHERES).trim_start_matches('-').replace(',', ".");
    let parts = unsigned.split(SEPARATORS).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok().filter(|part| *part >= 0.0)).collect::<Option<_>>()?;
    let (degrees, minutes_and_seconds) = parts.split_first()?;
    if minutes_and_seconds.len() > 2 || minutes_and_seconds.iter().any(|&part| part >= 60.0) {
        return None;
    }
    let magnitude = degrees + minutes_and_seconds.iter().rfold(0.0, |finer, part| (part + finer) / 60.0);
    Some(if is_negative { -magnitude } else { magnitude })
}

/// Whether `groups` have three digits each, or, as in India, two each before the last three. The first may be shorter.
fn are_thousands(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let first = first.trim_start_matches(['-', '+']);
    let have_length = |length: usize| first.len() <= length && middle.iter().all(|group| group.len() == length);
    first.starts_with(|digit| ('1'..='9').contains(&digit)) && last.len() == 3 && (have_length(3) || have_length(2))
}

#[cfg(test)]
mod tests {
    use super::DecimalMark;

    #[test]
    fn numbers_are_read_as_spreadsheets_write_them() {
        for text in [
            "-2600000.5",
            "-2600000,5",
            "-2,600,000.5",
            "-2.600.000,5",
            "−2 600 000,5",
            "-2'600'000.5",
            "-26,00,000.5",
            "(2,600,000.5)",
            "2.600.000,5-",
            "-2.6000005E+06",
            "-2,6000005E+06",
        ] {
            let mark = DecimalMark::detect([text].into_iter());
            assert_eq!(mark.and_then(|mark| mark.parse(text)), Some(-2_600_000.5), "{text}");
        }
        assert_eq!(DecimalMark::Point.parse_either("1.2.3"), None);
    }

    #[test]
    fn only_three_digits_after_a_short_whole_part_are_ambiguous() {
        let marks = ["502,000", "1.540", "0,540", "1234,567", "1,54", "502"].map(DecimalMark::ambiguous_in);
        assert_eq!(marks, [Some(DecimalMark::Comma), Some(DecimalMark::Point), None, None, None, None]);
    }
}
