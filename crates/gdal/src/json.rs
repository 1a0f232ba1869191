//! JSON as slices of its source, so that a part can be replaced and all else stay as it was.
//!
//! It is for text that GDAL has accepted, which may hold `NaN`, comments and other things that a strict parser would
//! refuse. So it only finds where values begin and end.

/// The length of the comment that `text` starts with, if it does.
fn comment_length(text: &str) -> Option<usize> {
    let closer = match text.as_bytes() {
        [b'/', b'/', ..] => "\n",
        [b'/', b'*', ..] => "*/",
        _ => return None,
    };
    Some(text[2..].find(closer).map_or(text.len(), |at| 2 + at + closer.len()))
}

/// The length of the string that `bytes` starts with, quotes and all.
fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while let Some(&byte) = bytes.get(at) {
        at += if byte == b'\\' { 2 } else { 1 };
        if byte == b'"' {
            break;
        }
    }
    at.min(bytes.len())
}

/// The length of the array or object that `text` starts with.
fn nested_length(text: &str) -> usize {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0);
    while let Some(&byte) = bytes.get(at) {
        at += match byte {
            b'"' => string_length(&bytes[at..]),
            b'/' => comment_length(&text[at..]).unwrap_or(1),
            _ => 1,
        };
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 1 => break,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    at
}

/// The values that follow one another in `text`, whatever is between them.
pub(crate) fn values(mut text: &str) -> impl Iterator<Item = &str> {
    let is_separator = |letter: char| letter <= ' ' || matches!(letter, ',' | ':' | ']' | '}' | '\u{feff}');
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

/// The names and values of an object. Any other value has none.
pub(crate) fn members(object: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut values = values(object.strip_prefix('{').unwrap_or_default());
    std::iter::from_fn(move || Some((values.next()?.trim_matches('"'), values.next()?)))
}

/// JSON that means the same, and has only ASCII, so that it can go into a file of any encoding.
pub(crate) fn in_ascii(json: &str) -> String {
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
