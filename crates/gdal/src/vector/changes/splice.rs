//! Replaces slices of a text, and leaves every other byte as it is.

use std::borrow::Cow;
use std::ops::Range;

use drape_data::xml::Element;

struct Replacement<'a> {
    range: Range<usize>,
    text: Cow<'a, str>,
}

/// Collects replacements in a text, in any order, and applies them all at once.
///
/// The part to replace is identified by its address, so every slice passed to a method must be borrowed from that text.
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

    /// Removes an item of a list, together with the white space and the comma before it.
    pub fn remove(&mut self, item: &str) {
        let Range { start, end } = self.range_of(item);
        let is_separator = |character: char| character.is_whitespace() || character == ',';
        let start = self.text[..start].trim_end_matches(is_separator).len();
        match self.replacements.last_mut() {
            Some(last) if last.range.end == start => last.range.end = end,
            _ => self.replacements.push(Replacement { range: start..end, text: "".into() }),
        }
    }

    /// Changes the value of the attribute `name`, if `element` has it. The value must be escaped already.
    pub fn set_attribute(&mut self, element: &Element, name: &str, value: String) {
        if let Some(attribute) = element.raw_attribute(name) {
            self.replace(attribute.value, value);
        }
    }

    /// Removes the attribute `name`, if `element` has it.
    pub fn remove_attribute(&mut self, element: &Element, name: &str) {
        if let Some(attribute) = element.raw_attribute(name) {
            self.remove(attribute.outer);
        }
    }

    /// Replaces `items` with `new_items`, one by one.
    ///
    /// The text between the items stays. That keeps the layout, and any other list that is interleaved with this one.
    /// Surplus old items are removed, and surplus new ones are appended, each after `separator`.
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
            for surplus in new_items {
                last.text.to_mut().extend([separator, &surplus]);
            }
        }
    }

    /// Returns the text with all replacements applied.
    pub fn finish(mut self) -> String {
        self.replacements.sort_by_key(|replacement| replacement.range.start);
        let mut edited = String::new();
        let mut copied_up_to = 0;
        for Replacement { range, text } in self.replacements {
            edited.extend([&self.text[copied_up_to..range.start.max(copied_up_to)], &text]);
            copied_up_to = range.end.max(copied_up_to);
        }
        edited + &self.text[copied_up_to..]
    }
}
