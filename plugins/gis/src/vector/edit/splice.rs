//! Replaces slices of a text, and leaves every other byte.

use std::borrow::Cow;
use std::ops::Range;

use drape_geometry::internal::Step;
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use glam::DVec2;

use super::Cuts;
use crate::error::Cause;
use crate::vector::row::exact;

struct Replacement<'a> {
    range: Range<usize>,
    text: Cow<'a, str>,
}

/// Changes to a text, in any order. Every slice that it is given must be a part of that text.
pub(super) struct Splices<'a> {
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

    /// Makes a list of `items` follow `steps`. What is between the items stays, so the layout does, and so may other
    /// lists that are woven into this one. `inserted` spells an item that is new, and `separator` goes before any that
    /// the list has no room for.
    pub fn cut_list(
        &mut self,
        items: &[&'a str],
        steps: &[Step],
        separator: &str,
        inserted: impl Fn(usize, usize, f64, DVec2) -> String,
    ) {
        let spell = |step: &Step| match *step {
            Step::Own(index) => Cow::Borrowed(items[index]),
            Step::Between { from, to, share, at } => inserted(from, to, share, at).into(),
        };
        for (item, step) in items.iter().zip(steps) {
            self.replacements.push(Replacement { range: self.range_of(item), text: spell(step) });
        }
        items.iter().skip(steps.len()).for_each(|item| self.remove(item));
        if let Some(last) = self.replacements.last_mut() {
            steps.iter().skip(items.len()).for_each(|step| last.text.to_mut().extend([separator, &spell(step)]));
        }
    }

    /// Cuts a list of vertices that are each written as numbers, X and Y first. Returns whether it changed.
    pub fn cut_vertices(&mut self, vertices: &[&'a str], separator: &str, cuts: &Cuts) -> bool {
        let Some(steps) = cuts.claim(vertices.iter().map(|vertex| position(vertex))) else { return false };
        self.cut_list(vertices, steps, separator, |from, to, share, at| {
            between(vertices[from], vertices[to], share, at)
        });
        true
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

fn numbers(vertex: &str) -> impl Iterator<Item = &str> {
    vertex.split(|letter: char| letter.is_whitespace() || ",[]".contains(letter)).filter(|word| !word.is_empty())
}

/// The X and Y of a vertex that is written as numbers.
pub(super) fn position(vertex: &str) -> DVec2 {
    let mut numbers = numbers(vertex).map(|number| number.parse().unwrap_or(f64::NAN));
    DVec2::from([(); 2].map(|()| numbers.next().unwrap_or(f64::NAN)))
}

/// A vertex at `at` that is spelt like `from`, with its further numbers `share` of the way to those of `to`.
pub(super) fn between(from: &str, to: &str, share: f64, at: DVec2) -> String {
    let (mut vertex, mut ends) = (Splices::new(from), numbers(to));
    for (axis, start) in numbers(from).enumerate() {
        let value = match (start.parse::<f64>(), ends.next().and_then(|end| end.parse::<f64>().ok())) {
            _ if axis < 2 => at[axis],
            (Ok(start), Some(end)) => start + (end - start) * share,
            _ => continue,
        };
        vertex.replace(start, exact(value));
    }
    vertex.finish()
}

/// Edits a text file, and gives it back in its own encoding. Only ASCII is ever added or looked for.
pub(super) fn edit_text(bytes: &[u8], edit: impl FnOnce(&str) -> Result<String, Cause>) -> Result<Vec<u8>, Cause> {
    if let Some(utf16) = crate::encoding::marked(bytes).filter(|marked| [UTF_16LE, UTF_16BE].contains(marked)) {
        let in_order = if utf16 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(edit(&utf16.decode_without_bom_handling(bytes).0)?.encode_utf16().flat_map(in_order).collect());
    }
    Ok(match std::str::from_utf8(bytes) {
        Ok(text) => edit(text)?.into_bytes(),
        // This encoding has a letter for each byte, so any other comes through it unharmed.
        Err(_) => WINDOWS_1252.encode(&edit(&WINDOWS_1252.decode_without_bom_handling(bytes).0)?).0.into_owned(),
    })
}
