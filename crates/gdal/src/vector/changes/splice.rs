//! Replaces slices of a text, and leaves every other byte.

use std::borrow::Cow;
use std::ops::Range;

use drape_data::xml::Element;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Cause;

struct Replacement<'a> {
    range: Range<usize>,
    text: Cow<'a, str>,
}

/// Changes to a text, in any order. Every slice that it is given must be a part of that text.
pub(crate) struct Splices<'a> {
    text: &'a str,
    replacements: Vec<Replacement<'a>>,
}

impl<'a> Splices<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, replacements: Vec::new() }
    }

    fn range_of(&self, slice: &str) -> Range<usize> {
        let start = slice.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + slice.len()
    }

    pub fn replace(&mut self, slice: &str, text: String) {
        self.replacements.push(Replacement { range: self.range_of(slice), text: text.into() });
    }

    /// Removes an item of a list, with the white space and the comma before it.
    pub fn remove(&mut self, item: &str) {
        let Range { start, end } = self.range_of(item);
        let start = self.text[..start].trim_end_matches(|letter: char| letter.is_whitespace() || letter == ',').len();
        match self.replacements.last_mut() {
            Some(last) if last.range.end == start => last.range.end = end,
            _ => self.replacements.push(Replacement { range: start..end, text: "".into() }),
        }
    }

    /// Gives the attribute `name` of `element` another value, if it has that attribute. The value must need no escaping.
    pub fn set_attribute(&mut self, element: &Element, name: &str, value: String) {
        if let Some(attribute) = element.raw_attribute(name) {
            self.replace(attribute.value, value);
        }
    }

    /// Removes the attribute `name` of `element`, if it has one.
    pub fn remove_attribute(&mut self, element: &Element, name: &str) {
        if let Some(attribute) = element.raw_attribute(name) {
            self.remove(attribute.outer);
        }
    }

    /// Puts `new_items` in the places of `items`. What is between the items stays, so the layout does, and so may other
    /// lists that are woven into this one. `separator` goes before each item that the list has no room for.
    pub fn replace_list(&mut self, items: &[&str], new_items: impl IntoIterator<Item = Cow<'a, str>>, separator: &str) {
        let mut new_items = new_items.into_iter().fuse();
        for item in items {
            match new_items.next() {
                Some(text) => self.replacements.push(Replacement { range: self.range_of(item), text }),
                None => self.remove(item),
            }
        }
        if !items.is_empty()
            && let Some(last) = self.replacements.last_mut()
        {
            for extra in new_items {
                last.text.to_mut().extend([separator, &extra]);
            }
        }
    }

    pub fn finish(mut self) -> String {
        self.replacements.sort_by_key(|replacement| replacement.range.start);
        let (mut edited, mut copied) = (String::new(), 0);
        for Replacement { range, text } in self.replacements {
            edited.extend([&self.text[copied..range.start.max(copied)], &text]);
            copied = range.end.max(copied);
        }
        edited + &self.text[copied..]
    }
}

/// Edits a text file, and gives it back in its own encoding. `edit` may add and look for only ASCII.
pub(crate) fn edit_text(bytes: &[u8], edit: impl FnOnce(&str) -> Result<String, Cause>) -> Result<Vec<u8>, Cause> {
    if let Some((utf16, _)) = Encoding::for_bom(bytes).filter(|(marked, _)| [UTF_16LE, UTF_16BE].contains(marked)) {
        let in_order = if utf16 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(edit(&utf16.decode_without_bom_handling(bytes).0)?.encode_utf16().flat_map(in_order).collect());
    }
    Ok(match std::str::from_utf8(bytes) {
        Ok(text) => edit(text)?.into_bytes(),
        Err(_) => {
            let (mark, rest) = bytes.split_at(Encoding::for_bom(bytes).map_or(0, |(_, length)| length));
            // This encoding has a letter for each byte, so any other comes through it unharmed.
            let edited = edit(&WINDOWS_1252.decode_without_bom_handling(rest).0)?;
            [mark, &WINDOWS_1252.encode(&edited).0].concat()
        }
    })
}
