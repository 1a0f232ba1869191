//! Whether a formula still works when its sheet is the only one.

/// Whether a formula in Excel's notation uses nothing but functions, constants and the cells of `sheet`.
pub(crate) fn is_self_contained(formula: &str, sheet: &str) -> bool {
    let formula = without_prefix(formula, &format!("'{}'!", sheet.replace('\'', "''")));
    let formula = without_prefix(&formula, &format!("{sheet}!"));
    // These marks also count in a text, since `INDIRECT` follows that.
    !formula.contains(['!', '[']) && formula.split('"').step_by(2).all(has_no_names)
}

/// The same for OpenDocument's notation, such as `of:=SUM([.A1:.B2])`.
pub(crate) fn is_self_contained_in_ods(formula: &str, sheet: &str) -> bool {
    let mut formula = formula.split_once('=').map_or(formula, |(_, expression)| expression).to_owned();
    let quoted = format!("'{}'", sheet.replace('\'', "''"));
    for name in [&format!("${quoted}"), &quoted, &format!("${sheet}"), sheet, ""] {
        formula = formula.replace(&format!("[{name}."), "").replace(&format!(":{name}."), ":");
    }
    is_self_contained(&formula.replace(']', ""), sheet)
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.' | '$' | '\\' | '#')
}

/// `formula`, without `prefix` wherever a reference starts with it.
fn without_prefix(formula: &str, prefix: &str) -> String {
    let mut pieces = formula.split(prefix);
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        if plain.ends_with(|last: char| is_in_word(last) || matches!(last, ':' | '\'' | ']')) {
            plain += prefix;
        }
        plain += piece;
    }
    plain
}

/// Whether each word in a part of a formula is a function, a constant or an address, and so no defined name or table.
fn has_no_names(expression: &str) -> bool {
    const MAX_COLUMN_LETTERS: usize = 3;
    let mut follows_colon = false;
    expression.split_inclusive(|letter| !is_in_word(letter)).all(|piece| {
        let word = piece.trim_end_matches(|letter| !is_in_word(letter)).replace('$', "");
        let is_in_range = std::mem::replace(&mut follows_colon, piece.ends_with(':')) || piece.ends_with(':');
        let column = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let is_address = column.len() <= MAX_COLUMN_LETTERS
            && column.bytes().all(|letter| letter.is_ascii_uppercase())
            && (column.len() < word.len() || is_in_range);
        let is_number = word.starts_with(|first: char| first.is_ascii_digit() || first == '.');
        piece.ends_with('(') || is_address || is_number || ["", "TRUE", "FALSE"].contains(&word.as_str())
    })
}

#[cfg(test)]
mod tests {
    use super::{is_self_contained, is_self_contained_in_ods};

    #[test]
    fn other_sheets_names_and_tables_are_outside_a_sheet() {
        for formula in ["SUM($A$1:B2)*1.5E+3", "IF(A1>0,\"some text\",FALSE)", "SUM(C:C)+roads!A1+'roads'!B2"] {
            assert!(is_self_contained(formula, "roads"), "{formula}");
        }
        for formula in
            ["homes!A1", "Aroads!A1", "SUM(Jan:roads!A1)", "A1*VAT", "SUM(Owners[age])", "INDIRECT(\"b!A1\")"]
        {
            assert!(!is_self_contained(formula, "roads"), "{formula}");
        }
        assert!(is_self_contained_in_ods("of:=SUM([.A1:.B2];[$roads.$C$1])", "roads"));
        assert!(
            !is_self_contained_in_ods("of:=[$homes.A1]", "roads") && !is_self_contained_in_ods("of:=rate", "roads")
        );
    }
}
