//! XML as a tree of slices of its source, so that a part can be replaced and all else stay as it was.
//!
//! It is as lenient as the programs that people view such files in: prefixes need no declaration, and a bare `&` or an
//! unknown entity is text. But a file that ends early is an error.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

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

/// One attribute of an element, as it is written.
pub(crate) struct Attribute<'a> {
    /// Without its prefix.
    pub name: &'a str,
    /// What is between its quotes, still escaped.
    pub value: &'a str,
    /// All of it, from its prefix to its closing quote.
    pub outer: &'a str,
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

/// A document with the byte-order mark and the declaration of `source`, and then `root`.
pub(crate) fn with_root(source: &str, root: &str) -> String {
    let start = source.len() - source.trim_start_matches('\u{feff}').trim_start().len();
    match source.find("?>") {
        Some(end) if source[start..].starts_with("<?xml ") => format!("{}\n{root}", &source[..end + 2]),
        _ => format!("{}{root}", &source[..start]),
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

    /// Its name as it is written, with any prefix.
    pub(crate) fn full_name(&self) -> &'a str {
        self.tag.split(char::is_whitespace).next().unwrap_or_default()
    }

    /// The prefix of its name with the colon, or nothing.
    pub(crate) fn prefix(&self) -> &'a str {
        self.full_name().strip_suffix(self.name).unwrap_or_default()
    }

    /// Its attributes, in order.
    pub(crate) fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> {
        let tag = self.tag;
        Attributes::new(tag, self.full_name().len()).flatten().filter_map(move |found| {
            let start_of = |part: &[u8]| part.as_ptr().addr().checked_sub(tag.as_ptr().addr());
            let key_start = start_of(found.key.as_ref())?;
            let value_start = start_of(&found.value)?;
            let value_end = value_start + found.value.len();
            Some(Attribute {
                name: tag.get(key_start..key_start + found.key.as_ref().len())?.rsplit(':').next()?,
                value: tag.get(value_start..value_end)?,
                outer: tag.get(key_start..=value_end)?,
            })
        })
    }

    /// An attribute as it is written, whatever its prefix.
    pub(crate) fn raw_attribute(&self, name: &str) -> Option<Attribute<'a>> {
        self.attributes().find(|attribute| attribute.name == name)
    }

    /// The value of an attribute, whatever its prefix.
    pub fn attribute(&self, name: &str) -> Option<String> {
        Some(unescape(self.raw_attribute(name)?.value).into_owned())
    }

    /// The element with `inner` between its tags.
    pub(crate) fn with_inner(&self, inner: &str) -> String {
        format!("<{}>{inner}</{}>", self.tag, self.full_name())
    }

    /// What `rewrite` makes of its children, each with the white space that it had before it. A child is left out if
    /// `rewrite` gives nothing for it, and so are all comments and text between the children.
    pub(crate) fn rewritten_children(&self, mut rewrite: impl FnMut(&Self) -> Option<String>) -> String {
        let trailing_space = |text: &'a str| &text[text.trim_end().len()..];
        let mut inner = String::new();
        for child in &self.children {
            if let Some(text) = rewrite(child) {
                let start = child.outer.as_ptr().addr() - self.inner.as_ptr().addr();
                inner.extend([trailing_space(&self.inner[..start]), &text]);
            }
        }
        inner + trailing_space(self.inner)
    }

    /// The element with only the children that `is_kept` accepts, and no comments between them.
    pub(crate) fn with_only(&self, is_kept: impl Fn(&Self) -> bool) -> String {
        self.with_inner(&self.rewritten_children(|child| is_kept(child).then(|| child.outer.to_owned())))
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

/// `text`, with each entity as its letter.
pub(crate) fn unescape(text: &str) -> Cow<'_, str> {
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
