//! Finds JSON values as slices of their source text, so that an editor can replace one and leave every other byte.
//!
//! It is meant for text that GDAL has accepted, which may hold `NaN`, comments and other things that a strict parser
//! would refuse. So it does not validate, and only finds where values begin and end.

/// The length of the comment that `text` starts with, if it starts with one.
fn comment_length(text: &str) -> Option<usize> {
    let terminator = match text.as_bytes() {
        [b'/', b'/', ..] => "\n",
        [b'/', b'*', ..] => "*/",
        _ => return None,
    };
    Some(text[2..].find(terminator).map_or(text.len(), |offset| 2 + offset + terminator.len()))
}

/// The length of the string that `bytes` starts with, including its quotes.
fn string_length(bytes: &[u8]) -> usize {
    let mut offset = 1;
    while let Some(&byte) = bytes.get(offset) {
        offset += if byte == b'\\' { 2 } else { 1 };
        if byte == b'"' {
            break;
        }
    }
    offset.min(bytes.len())
}

/// The length of the array or object that `text` starts with.
fn nested_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut offset = 0;
    let mut depth = 0;
    while let Some(&byte) = bytes.get(offset) {
        offset += match byte {
            b'"' => string_length(&bytes[offset..]),
            b'/' => comment_length(&text[offset..]).unwrap_or(1),
            _ => 1,
        };
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 1 => break,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    offset
}

/// The top-level values in `text`, in order. Separators and comments between them are skipped.
pub(crate) fn values(mut text: &str) -> impl Iterator<Item = &str> {
    let is_separator = |character: char| character <= ' ' || matches!(character, ',' | ':' | ']' | '}' | '\u{feff}');
    std::iter::from_fn(move || {
        text = text.trim_start_matches(is_separator);
        while let Some(length) = comment_length(text) {
            text = text[length..].trim_start_matches(is_separator);
        }
        let length = match text.bytes().next()? {
            b'"' => string_length(text.as_bytes()),
            b'[' | b'{' => nested_length(text),
            _ => text.find(is_separator).unwrap_or(text.len()),
        };
        let value;
        (value, text) = text.split_at(length);
        Some(value)
    })
}

/// The items of an array. Any other value has none.
pub(crate) fn items(array: &str) -> impl Iterator<Item = &str> {
    values(array.strip_prefix('[').unwrap_or_default())
}

/// The names and values of an object. Any other value has none. The names are still escaped.
pub(crate) fn members(object: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut values = values(object.strip_prefix('{').unwrap_or_default());
    std::iter::from_fn(move || Some((values.next()?.trim_matches('"'), values.next()?)))
}

/// The value of the first member of `object` that is called `name`.
pub(crate) fn member<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    members(object).find(|(other, _)| *other == name).map(|(_, value)| value)
}

/// The unescaped content of a JSON string, or the text of any other value.
pub(crate) fn unquoted(value: &str) -> String {
    match value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(content) if content.contains('\\') => serde_json::from_str(value).unwrap_or_else(|_| content.to_owned()),
        Some(content) => content.to_owned(),
        None => value.to_owned(),
    }
}

/// Escapes all characters of `json` that are not ASCII, so that it can go into a file of any encoding.
pub(crate) fn to_ascii(json: &str) -> String {
    let mut ascii = String::new();
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => ascii.push(byte.into()),
            _ => ascii += &format!("\\u{unit:04x}"),
        }
    }
    ascii
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_end_where_they_do_whatever_strings_and_comments_hold() {
        let found: Vec<_> = super::members(r#"{"a": ["]\"", /* ] */ {}], /* "x": */ "é": NaN}"#).collect();
        assert_eq!(found, [("a", r#"["]\"", /* ] */ {}]"#), ("é", "NaN")]);
    }
}
