//! Reads and adjusts the `CREATE` statements that SQLite keeps in `sqlite_master`.

use std::ops::Range;

/// A word, a quoted name or text, or a single punctuation mark.
struct Token<'a> {
    text: &'a str,
    span: Range<usize>,
}

impl Token<'_> {
    /// Whether the token is one of these keywords or punctuation marks, in any case.
    fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.text.eq_ignore_ascii_case(keyword))
    }

    /// The name that the token stands for, without quotes.
    fn name(&self) -> String {
        match self.text.get(..1) {
            Some("[") => self.text[1..].trim_end_matches(']').to_owned(),
            Some(quote @ ("\"" | "'" | "`")) => {
                let inner = &self.text[1..];
                inner.strip_suffix(quote).unwrap_or(inner).replace(&quote.repeat(2), quote)
            }
            _ => self.text.to_owned(),
        }
    }
}

/// The tokens of `sql`, without spaces and comments.
fn tokenize(sql: &str) -> Vec<Token<'_>> {
    let is_in_word =
        |character: char| character.is_alphanumeric() || matches!(character, '_' | '$') || !character.is_ascii();
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = sql[start..].chars().next() {
        let rest = &sql[start..];
        let length_through =
            |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |offset| from + offset + end.len());
        let length = match first {
            '-' if rest.starts_with("--") => length_through(2, "\n"),
            '/' if rest.starts_with("/*") => length_through(2, "*/"),
            '[' => length_through(1, "]"),
            '"' | '\'' | '`' => {
                // A doubled quote stands for itself.
                let mut length = 0;
                while rest[length..].starts_with(first) {
                    length = length_through(length + 1, &rest[..1]);
                }
                length
            }
            _ if is_in_word(first) => rest.find(|character| !is_in_word(character)).unwrap_or(rest.len()),
            _ => 1,
        };
        if !(first.is_ascii_whitespace() || rest.starts_with("--") || rest.starts_with("/*")) {
            tokens.push(Token { text: &rest[..length], span: start..start + length });
        }
        start += length;
    }
    tokens
}

/// Where `definition` has the name of the object that it creates.
fn name_span(definition: &str) -> Range<usize> {
    let tokens = tokenize(definition);
    let kind = tokens.iter().position(|token| token.is_any(&["TABLE", "INDEX", "VIEW", "TRIGGER"]));
    kind.and_then(|kind| tokens.get(kind + 1)).map_or(0..0, |name| name.span.clone())
}

/// `definition`, changed so that it creates its object under the quoted `name`.
pub(super) fn renamed(definition: &str, name: &str) -> String {
    let span = name_span(definition);
    format!("{}{name}{}", &definition[..span.start], &definition[span.end..])
}

/// `definition`, changed so that it creates its object in the attached database `schema`.
pub(super) fn in_schema(definition: &str, schema: &str) -> String {
    renamed(definition, &format!("{schema}.{}", &definition[name_span(definition)]))
}

/// Whether the table that `definition` creates has a `rowid`.
pub(super) fn has_rowid(definition: &str) -> bool {
    !tokenize(definition).windows(2).any(|pair| pair[0].is_any(&["WITHOUT"]) && pair[1].is_any(&["ROWID"]))
}

/// The definition of a table, with the type of `column` changed from `POLYGON` to `MULTIPOLYGON`.
pub(crate) fn with_multipolygons(definition: &str, column: &str) -> String {
    let is_declaration = |pair: &&[Token]| {
        pair[0].name().eq_ignore_ascii_case(column) && pair[1].text.to_ascii_uppercase().starts_with("POLYGON")
    };
    let mut changed = definition.to_owned();
    if let Some(declaration) = tokenize(definition).windows(2).find(is_declaration) {
        changed.insert_str(declaration[1].span.start, "MULTI");
    }
    changed
}

/// The words in a trigger's definition that could be names of tables. It may list too many.
///
/// `columns` are the columns of the trigger's table, so those words are known not to name tables.
pub(super) fn tables_named_by_trigger(definition: &str, columns: &[String]) -> Vec<String> {
    const BEFORE_A_TABLE: [&str; 10] =
        ["FROM", "JOIN", "INTO", "UPDATE", "IN", "REPLACE", "IGNORE", "ABORT", "FAIL", "ROLLBACK"];
    let mut names = Vec::new();
    for window in tokenize(definition).windows(3) {
        let [previous, token, next] = window else { continue };
        let name = token.name();
        let is_value = token.text.starts_with('\'') || columns.iter().any(|column| column.eq_ignore_ascii_case(&name));
        let continues_a_list = previous.is_any(&[",", "."]) && !is_value && !next.is_any(&[".", "("]);
        if previous.is_any(&BEFORE_A_TABLE) || continues_a_list {
            names.push(name);
        }
    }
    names
}

/// The definition of a table, without its foreign keys to tables for which `is_missing` holds.
pub(super) fn without_foreign_keys(definition: &str, is_missing: impl Fn(&str) -> bool) -> String {
    let tokens = tokenize(definition);
    let mut changed = definition.to_owned();
    for (index, pair) in tokens.windows(2).enumerate().rev() {
        if pair[0].is_any(&["REFERENCES"]) && is_missing(&pair[1].name()) {
            let clause = foreign_key_clause(&tokens, index);
            changed.replace_range(tokens[clause.start].span.start..tokens[clause.end - 1].span.end, "");
        }
    }
    changed
}

/// The range of tokens of the foreign key whose keyword `REFERENCES` has the index `references`.
fn foreign_key_clause(tokens: &[Token], references: usize) -> Range<usize> {
    let is_at = |index: usize, keywords: &[&str]| tokens.get(index).is_some_and(|token| token.is_any(keywords));
    // The clause goes on after the table's name with a list of columns, and any number of actions and options.
    let mut end = references + 2;
    while end < tokens.len() {
        end += if is_at(end, &["("]) {
            tokens[end..].iter().take_while(|token| !token.is_any(&[")"])).count() + 1
        } else if is_at(end, &["ON"]) {
            if is_at(end + 2, &["SET", "NO"]) { 4 } else { 3 }
        } else if is_at(end, &["MATCH", "INITIALLY"]) || (is_at(end, &["NOT"]) && is_at(end + 1, &["DEFERRABLE"])) {
            2
        } else if is_at(end, &["DEFERRABLE"]) {
            1
        } else {
            break;
        };
    }

    // A constraint of the table, rather than of one column, starts with `FOREIGN KEY (columns)`.
    let bracket = tokens[..references].iter().rposition(|token| token.is_any(&["("])).unwrap_or(0);
    let closing_bracket =
        tokens[bracket..].iter().position(|token| token.is_any(&[")"])).map(|offset| bracket + offset);
    let is_table_constraint =
        closing_bracket.map(|offset| offset + 1) == Some(references) && is_at(bracket.wrapping_sub(2), &["FOREIGN"]);
    let mut start = if is_table_constraint { bracket - 2 } else { references };
    if is_at(start.wrapping_sub(2), &["CONSTRAINT"]) {
        start -= 2;
    }
    if is_at(start.wrapping_sub(1), &[","]) && is_at(end, &[",", ")"]) {
        start -= 1;
    }
    start..end.min(tokens.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_foreign_keys_to_missing_tables_go() {
        let definition = "CREATE TABLE t (a VARCHAR(9) REFERENCES \"go\"\"ne\" (id) ON DELETE SET NULL NOT NULL, \
            b REFERENCES t, -- REFERENCES [go\"ne]\n\
            CONSTRAINT c FOREIGN KEY (a, b) REFERENCES [go\"ne] ON UPDATE CASCADE DEFERRABLE INITIALLY DEFERRED)";
        assert_eq!(
            without_foreign_keys(definition, |table| table == "go\"ne"),
            "CREATE TABLE t (a VARCHAR(9)  NOT NULL, b REFERENCES t)"
        );
    }

    #[test]
    fn a_trigger_names_tables_but_not_rows_or_columns() {
        let definition = "CREATE TRIGGER x AFTER DELETE ON t BEGIN \
            INSERT INTO 'log' SELECT 1, old.owners, owners FROM a, \"b\"; END";
        assert_eq!(tables_named_by_trigger(definition, &["owners".into()]), ["log", "a", "b"]);
    }
}
