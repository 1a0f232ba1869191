//! An XML parser whose elements are slices of the source text, so that an editor can replace one part of a file and
//! leave every other byte as it was.
//!
//! It is as lenient as the programs that people view such files in: prefixes need no declaration, and a bare `&` or an
//! unknown entity is text. A file that ends early is an error.
//!
//! ```
//! let root = drape_data::xml::parse("<kml:Point id='a'><altitude> 12 </altitude></kml:Point>")?;
//! assert_eq!(root.name, "Point");
//! assert_eq!(root.attribute("id").as_deref(), Some("a"));
//! assert_eq!(root.number("altitude"), Some(12.0));
//! # Ok::<(), drape_data::xml::XmlError>(())
//! ```

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

/// The deepest nesting of elements. It is far beyond any real file, and far short of what would overflow the stack.
const MAX_DEPTH: usize = 200;

/// Why a text could not be parsed. Each message continues a sentence that starts with the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum XmlError {
    /// A tag is malformed, or does not match the one that it closes.
    #[error("is cut short or corrupt: line {line}: {message}")]
    Syntax {
        /// The line of the error, counted from 1.
        line: usize,
        /// The parser's description of the error.
        message: String,
    },
    /// Elements are nested too deeply.
    #[error("nests its elements deeper than the limit of {MAX_DEPTH}")]
    TooDeep,
    /// The first tag is a closing tag.
    #[error("is corrupt: it starts with a closing tag")]
    UnexpectedClosingTag,
    /// The text has no element.
    #[error("is not XML")]
    NoElement,
    /// The text ends before the root element is closed.
    #[error("is cut short: it ends inside an element")]
    Truncated,
}

/// An element with all its descendants.
pub struct Element<'a> {
    /// The local name, without a namespace prefix.
    pub name: &'a str,
    /// The source text of the whole element, including its tags.
    pub outer: &'a str,
    /// The source text between the opening and the closing tag.
    pub inner: &'a str,
    /// The opening tag without its angle brackets: the name and the attributes.
    pub tag: &'a str,
    /// The child elements, in document order.
    pub children: Vec<Element<'a>>,
}

/// An attribute as it is written in the source.
pub struct Attribute<'a> {
    /// The local name, without a namespace prefix.
    pub name: &'a str,
    /// The text between the quotes, still escaped.
    pub value: &'a str,
    /// The source text from the start of the name to the closing quote.
    pub outer: &'a str,
}

/// An element whose closing tag has not been read yet.
struct OpenElement<'a> {
    start: usize,
    inner_start: usize,
    children: Vec<Element<'a>>,
}

impl<'a> OpenElement<'a> {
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

/// Parses `source`, and returns its root element.
pub fn parse(source: &str) -> Result<Element<'_>, XmlError> {
    let source = source.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(source);
    reader.config_mut().allow_dangling_amp = true;
    let mut stack: Vec<OpenElement> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| XmlError::Syntax {
            line: 1 + source.bytes().take(start).filter(|&byte| byte == b'\n').count(),
            message: error.to_string(),
        })?;
        let end = reader.buffer_position() as usize;
        let open = || OpenElement { start, inner_start: end, children: Vec::new() };
        let element = match event {
            Event::Start(_) if stack.len() == MAX_DEPTH => return Err(XmlError::TooDeep),
            Event::Start(_) => {
                stack.push(open());
                continue;
            }
            Event::Empty(_) => open().close(source, end, end),
            Event::End(_) => stack.pop().ok_or(XmlError::UnexpectedClosingTag)?.close(source, start, end),
            Event::Eof if stack.is_empty() => return Err(XmlError::NoElement),
            Event::Eof => return Err(XmlError::Truncated),
            _ => continue,
        };
        match stack.last_mut() {
            Some(parent) => parent.children.push(element),
            None => return Ok(element),
        }
    }
}

/// Builds a document from the byte-order mark and the XML declaration of `source`, and the element `root`.
pub fn with_root(source: &str, root: &str) -> String {
    let start = source.len() - source.trim_start_matches('\u{feff}').trim_start().len();
    match source.find("?>") {
        Some(end) if source[start..].starts_with("<?xml ") => format!("{}\n{root}", &source[..end + 2]),
        _ => format!("{}{root}", &source[..start]),
    }
}

impl<'a> Element<'a> {
    /// The first child called `name`.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// All children called `name`.
    pub fn children_named(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// This element and all elements inside it, in document order.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let next = stack.pop()?;
            stack.extend(next.children.iter().rev());
            Some(next)
        })
    }

    /// The name as it is written, with any namespace prefix.
    pub fn full_name(&self) -> &'a str {
        self.tag.split(char::is_whitespace).next().unwrap_or_default()
    }

    /// The namespace prefix with its colon, or an empty string.
    pub fn prefix(&self) -> &'a str {
        self.full_name().strip_suffix(self.name).unwrap_or_default()
    }

    /// The attributes, in the order in which they are written.
    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> {
        let tag = self.tag;
        Attributes::new(tag, self.full_name().len()).flatten().filter_map(move |attribute| {
            let offset_of = |part: &[u8]| part.as_ptr().addr().checked_sub(tag.as_ptr().addr());
            let key_start = offset_of(attribute.key.as_ref())?;
            let key_end = key_start + attribute.key.as_ref().len();
            let value_start = offset_of(&attribute.value)?;
            let value_end = value_start + attribute.value.len();
            Some(Attribute {
                name: tag.get(key_start..key_end)?.rsplit(':').next()?,
                value: tag.get(value_start..value_end)?,
                outer: tag.get(key_start..=value_end)?,
            })
        })
    }

    /// The attribute with the local name `name`, as it is written.
    pub fn raw_attribute(&self, name: &str) -> Option<Attribute<'a>> {
        self.attributes().find(|attribute| attribute.name == name)
    }

    /// The unescaped value of the attribute with the local name `name`.
    pub fn attribute(&self, name: &str) -> Option<String> {
        Some(unescape(self.raw_attribute(name)?.value).into_owned())
    }

    /// The text of this element with its content replaced by `inner`.
    pub fn with_inner(&self, inner: &str) -> String {
        format!("<{}>{inner}</{}>", self.tag, self.full_name())
    }

    /// New content for this element, in which each child is replaced by the result of `rewrite` and keeps its
    /// indentation. A child is left out if `rewrite` returns `None`. Comments and text between children are left out.
    pub fn rewritten_children(&self, mut rewrite: impl FnMut(&Self) -> Option<String>) -> String {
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

    /// The text of this element with only the children that `is_kept` accepts, and no comments between them.
    pub fn with_only(&self, is_kept: impl Fn(&Self) -> bool) -> String {
        self.with_inner(&self.rewritten_children(|child| is_kept(child).then(|| child.outer.to_owned())))
    }

    /// The content, unescaped and trimmed. Markup in it, such as the HTML of a description, stays as it is written.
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

    /// The [text](Self::text) of the descendant that is reached through children with the names in `path`.
    pub fn text_at(&self, path: &[&str]) -> Option<String> {
        path.iter().try_fold(self, |element, name| element.child(name)).map(Self::text)
    }

    /// The content of the child called `name`, if it is a finite number.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.child(name)?.text().parse().ok().filter(|number: &f64| number.is_finite())
    }
}

/// Replaces the entities in `text` with their characters. An unknown entity or a bare `&` stays as it is.
pub fn unescape(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or_else(|_| {
        // One bad entity fails the whole text, so try each on its own.
        let mut pieces = text.split('&');
        let mut plain = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces.map(|piece| format!("&{piece}")) {
            plain += &quick_xml::escape::unescape(&piece).unwrap_or(piece.as_str().into());
        }
        plain.into()
    })
}
