//! Numbers as spreadsheets write them, in any country.
//!
//! `1,540` alone may be one and a half, or fifteen hundred. So a cell is never judged alone: the cells of its column
//! that can be read only one way tell which mark is the decimal one.

/// Besides a point or a comma, these set thousands apart.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The mark before the fraction. The other one groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub fn mark(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The number that `cell` is with this mark, if it is one.
    pub fn read(self, cell: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(plain) = cell.parse()
        {
            return Some(plain);
        }
        if let Some(size) = without_ledger_sign(cell) {
            return self.read(size).map(|size| -size);
        }
        let cell = cell.trim_end_matches('°').trim_end().replace('−', "-");
        let (whole, fraction) = cell.split_once(self.mark()).unwrap_or((&cell, ""));
        let groups: Vec<&str> =
            whole.split(|letter| letter == self.other().mark() || SPACERS.contains(&letter)).collect();
        if groups.len() > 1 && !are_thousands(&groups) {
            return None;
        }
        let point = if fraction.is_empty() { "" } else { "." };
        format!("{}{point}{}", groups.concat(), fraction.replace(SPACERS, "")).parse().ok()
    }

    /// The number that `cell` is with this mark, or else with the other.
    pub fn read_either(self, cell: &str) -> Option<f64> {
        self.read(cell).or_else(|| self.other().read(cell))
    }

    /// The mark that most of `cells` need, of those that can be read only one way.
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        const ENOUGH_VOTES: usize = 100;
        let vote = |cell: &str| match (Self::Point.read(cell), Self::Comma.read(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        };
        let votes: Vec<Self> =
            cells.filter(|cell| cell.contains(['.', ','])).filter_map(vote).take(ENOUGH_VOTES).collect();
        let points = votes.iter().filter(|&&vote| vote == Self::Point).count();
        (!votes.is_empty()).then_some(if 2 * points >= votes.len() { Self::Point } else { Self::Comma })
    }

    /// The mark of a cell that is one number with it, and a thousand times that without.
    pub fn in_doubt(cell: &str) -> Option<Self> {
        let mark = if cell.contains(',') { Self::Comma } else { cell.contains('.').then_some(Self::Point)? };
        (Self::Point.read(cell).is_some() && Self::Comma.read(cell).is_some()).then_some(mark)
    }
}

/// The digits of a negative number that is written as in a ledger: `(3.25)` or `3.25-`. A bare `(3)` or `3-` is more
/// often a footnote or a grade.
fn without_ledger_sign(cell: &str) -> Option<&str> {
    let size = cell.strip_suffix('-').or_else(|| cell.strip_prefix('(')?.strip_suffix(')'))?;
    let is_digit = |letter: char| letter.is_ascii_digit();
    (size.starts_with(is_digit) && size.ends_with(is_digit) && size.contains(['.', ','])).then_some(size)
}

/// An angle such as `46.972 N`, `W 9,5` or `46°58'19.2"S`, in degrees.
pub(crate) fn angle(cell: &str) -> Option<f64> {
    const HEMISPHERES: [char; 4] = ['N', 'E', 'S', 'W'];
    let is_negative = cell.starts_with(['S', 'W', '-']) || cell.ends_with(['S', 'W']);
    let bare = cell.trim_matches(HEMISPHERES).trim_start_matches('-').replace(',', ".");
    let parts = bare.split([' ', '°', 'º', '\'', '′', '’', '"', '″', '”', ':']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok().filter(|part| *part >= 0.0)).collect::<Option<_>>()?;
    let (degrees, sixtieths) =
        parts.split_first().filter(|(_, rest)| rest.len() < 3 && rest.iter().all(|&part| part < 60.0))?;
    let size = degrees + sixtieths.iter().rfold(0.0, |finer, part| (part + finer) / 60.0);
    Some(if is_negative { -size } else { size })
}

/// Groups of three digits, or as India has them, of two before the last three.
fn are_thousands(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let first = first.trim_start_matches(['-', '+']);
    let all_have = |length: usize| first.len() <= length && middle.iter().all(|group| group.len() == length);
    first.starts_with(|digit| ('1'..='9').contains(&digit)) && last.len() == 3 && (all_have(3) || all_have(2))
}

#[cfg(test)]
mod tests {
    use super::Decimal;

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
            assert_eq!(
                Decimal::shown_by([text].into_iter()).and_then(|mark| mark.read(text)),
                Some(-2_600_000.5),
                "{text}"
            );
        }
        assert_eq!(Decimal::Point.read_either("1.2.3"), None);
    }

    #[test]
    fn only_three_digits_after_a_short_whole_part_leave_doubt() {
        let doubts = ["502,000", "1.540", "0,540", "1234,567", "1,54", "502"].map(Decimal::in_doubt);
        assert_eq!(doubts, [Some(Decimal::Comma), Some(Decimal::Point), None, None, None, None]);
    }
}
