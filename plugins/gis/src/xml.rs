//! XML as a tree of slices of its source, so that a part can be replaced and all else stay as it was.
//!
//! It is as lenient as the programs that people view such files in: prefixes need no declaration, and a bare `&` or an
//! unknown entity is text. But a file that ends early is an error.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::Cause;

/// Far beyond any real file, and far short of what would overflow the stack.
const MOST_DEPTH: usize = 200;

/// One element, with all that is in it.
pub struct Element<'a> {
    /// Without its prefix.
    pub name: &'a str,
    /// All of it, with its tags.
    pub outer: &'a str,
    /// What is between its tags.
    pub inner: &'a str,
    /// The opening tag, without its brackets.
    pub tag: &'a str,
    /// In order.
    pub children: Vec<Element<'a>>,
}

/// An element whose closing tag is yet to come.
struct Open<'a> {
    start: usize,
    inner_start: usize,
    children: Vec<Element<'a>>,
}

impl<'a> Open<'a> {
    fn close(self, source: &'a str, inner_end: usize, end: usize) -> Element<'a> {
        let tag = source[self.start..self.inner_start].trim_matches(['<', '>', '/']);
        let full_name = tag.split(char::is_whitespace).next().unwrap_or_default();
        Element {
            name: full_name.rsplit(':').next().unwrap_or_default(),
            outer: &source[self.start..end],
            inner: &source[self.inner_start..inner_end],
            tag,
            children: self.children,
        }
    }
}

/// The root element of `source`.
pub fn parse(source: &str) -> Result<Element<'_>, Cause> {
    let source = source.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(source);
    reader.config_mut().allow_dangling_amp = true;
    let mut open: Vec<Open> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let line = 1 + source.bytes().take(start).filter(|&byte| byte == b'\n').count();
            format!("is cut short or corrupt: line {line}: {error}")
        })?;
        let end = reader.buffer_position() as usize;
        let opened = || Open { start, inner_start: end, children: Vec::new() };
        let element = match event {
            Event::Start(_) if open.len() == MOST_DEPTH => {
                return Err(format!("nests its elements deeper than the limit of {MOST_DEPTH}").into());
            }
            Event::Start(_) => {
                open.push(opened());
                continue;
            }
            Event::Empty(_) => opened().close(source, end, end),
            Event::End(_) => open.pop().ok_or("is corrupt: it starts with a closing tag")?.close(source, start, end),
            Event::Eof if open.is_empty() => return Err("is not XML".into()),
            Event::Eof => return Err("is cut short: it ends inside an element".into()),
            _ => continue,
        };
        match open.last_mut() {
            Some(parent) => parent.children.push(element),
            None => return Ok(element),
        }
    }
}

impl<'a> Element<'a> {
    /// The first of this name.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// All of this name.
    pub fn children_named(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// It and all that is in it, in the order of the source.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(next.children.iter().rev());
            Some(next)
        })
    }

    /// The value of an attribute, whatever its prefix.
    pub fn attribute(&self, name: &str) -> Option<String> {
        let name_length = self.tag.find(char::is_whitespace)?;
        let tag = BytesStart::from_content(self.tag, name_length);
        let found = tag.attributes().flatten().find(|found| found.key.local_name().as_ref() == name.as_bytes())?;
        Some(unescape(&String::from_utf8_lossy(&found.value)).into_owned())
    }

    /// Its text, trimmed. Markup in it, such as the HTML of a description, stays as it is written.
    pub fn text(&self) -> String {
        let mut text = String::new();
        let mut rest = self.inner;
        while let Some((escaped, after)) = rest.split_once("<![CDATA[") {
            let literal;
            (literal, rest) = after.split_once("]]>").unwrap_or((after, ""));
            text.extend([&*unescape(escaped), literal]);
        }
        text += &unescape(rest);
        text.trim().to_owned()
    }

    /// The text at the end of a path of children.
    pub fn text_at(&self, path: &[&str]) -> Option<String> {
        path.iter().try_fold(self, |element, name| element.child(name)).map(Self::text)
    }

    /// The number that a child holds.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.child(name)?.text().parse().ok().filter(|number: &f64| number.is_finite())
    }
}

fn unescape(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or_else(|_| {
        // Only the entities that are sound.
        let mut pieces = text.split('&');
        let mut plain = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces.map(|piece| format!("&{piece}")) {
            plain += &quick_xml::escape::unescape(&piece).unwrap_or(piece.as_str().into());
        }
        plain.into()
    })
}
