//! Decides whether a formula still works when its sheet is the only one in the workbook.

/// Whether a formula in Excel's notation uses nothing but functions, constants and the cells of `sheet`.
pub(super) fn is_self_contained(formula: &str, sheet: &str) -> bool {
    let formula = without_prefix(formula, &format!("'{}'!", sheet.replace('\'', "''")));
    let formula = without_prefix(&formula, &format!("{sheet}!"));
    // `!` and `[` refer to other sheets and tables. They count even inside a string, which `INDIRECT` could follow.
    !formula.contains(['!', '[']) && formula.split('"').step_by(2).all(has_no_defined_names)
}

/// Like [`is_self_contained`], for a formula in OpenDocument's notation, such as `of:=SUM([.A1:.B2])`.
pub(super) fn is_self_contained_in_ods(formula: &str, sheet: &str) -> bool {
    let mut formula = formula.split_once('=').map_or(formula, |(_, expression)| expression).to_owned();
    let quoted = format!("'{}'", sheet.replace('\'', "''"));
    for name in [&format!("${quoted}"), &quoted, &format!("${sheet}"), sheet, ""] {
        formula = formula.replace(&format!("[{name}."), "").replace(&format!(":{name}."), ":");
    }
    is_self_contained(&formula.replace(']', ""), sheet)
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.' | '$' | '\\' | '#')
}

/// `formula`, without `prefix` wherever a reference starts with it.
fn without_prefix(formula: &str, prefix: &str) -> String {
    let mut pieces = formula.split(prefix);
    let mut stripped = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        if stripped.ends_with(|last: char| is_in_word(last) || matches!(last, ':' | '\'' | ']')) {
            stripped += prefix;
        }
        stripped += piece;
    }
    stripped
}

/// Whether each word in `expression` is a function, a constant or a cell address, rather than a defined name or a
/// table.
fn has_no_defined_names(expression: &str) -> bool {
    const MAX_COLUMN_LETTERS: usize = 3;
    let mut follows_colon = false;
    expression.split_inclusive(|character| !is_in_word(character)).all(|piece| {
        let word = piece.trim_end_matches(|character| !is_in_word(character)).replace('$', "");
        let is_in_range = std::mem::replace(&mut follows_colon, piece.ends_with(':')) || piece.ends_with(':');
        let column = word.trim_end_matches(|character: char| character.is_ascii_digit());
        let is_address = column.len() <= MAX_COLUMN_LETTERS
            && column.bytes().all(|byte| byte.is_ascii_uppercase())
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
