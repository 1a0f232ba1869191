//! Resolves the colours and widths of a placemark from shared styles, style maps and its inline style.

use std::collections::HashMap;

use drape_data::xml::Element;

/// How many references are followed. Style maps may refer to each other, even in a circle.
const MAX_REFERENCES: usize = 8;

/// An sRGB colour with straight alpha.
#[derive(Clone, Copy)]
pub(crate) struct Colour {
    red: u8,
    green: u8,
    blue: u8,
    pub alpha: u8,
}

impl Colour {
    /// Parses the `color` child of `parent`, which KML writes as `aabbggrr`.
    pub fn of(parent: &Element) -> Option<Self> {
        let text = parent.text_at(&["color"])?;
        let digits = text.trim_start_matches('#');
        let [alpha, blue, green, red] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
        Some(Self { red, green, blue, alpha: if digits.len() == 6 { 255 } else { alpha } })
    }

    /// The colour as `#rrggbb`.
    pub fn hex(self) -> String {
        format!("#{:02x}{:02x}{:02x}", self.red, self.green, self.blue)
    }

    /// The alpha from 0 to 1, rounded to three decimals.
    pub fn opacity(self) -> f64 {
        (f64::from(self.alpha) / 255.0 * 1000.0).round() / 1000.0
    }
}

/// What the styles of a placemark set, once all references are followed. A field is `None` if no style sets it.
#[derive(Default)]
pub(crate) struct ResolvedStyle {
    /// The colour of lines and outlines.
    pub line: Option<Colour>,
    /// The width of lines and outlines, in pixels.
    pub width: Option<f64>,
    pub fill: Option<Colour>,
    pub is_filled: Option<bool>,
    pub is_outlined: Option<bool>,
    /// The tint of a point's icon.
    pub icon: Option<Colour>,
}

/// The shared styles of a file, by id.
pub(crate) struct Styles<'t, 'a>(HashMap<String, &'t Element<'a>>);

impl<'t, 'a> Styles<'t, 'a> {
    /// Collects the styles under `roots`. If two have the same id, the later wins.
    pub fn new(roots: impl Iterator<Item = &'t Element<'a>>) -> Self {
        let shared = roots.flat_map(Element::descendants).filter(|element| is_style(element));
        Self(shared.filter_map(|style| Some((style.attribute("id")?, style))).collect())
    }

    pub fn resolve(&self, placemark: &Element) -> ResolvedStyle {
        let mut resolved = ResolvedStyle::default();
        let mut references_left = MAX_REFERENCES;
        self.apply_styles_of(placemark, &mut resolved, &mut references_left);
        resolved
    }

    /// Applies the shared style that `owner` refers to, and then its inline style.
    fn apply_styles_of(&self, owner: &Element, resolved: &mut ResolvedStyle, references_left: &mut usize) {
        let url = owner.text_at(&["styleUrl"]).unwrap_or_default();
        let shared = url.rsplit('#').next().and_then(|id| self.0.get(id)).copied();
        for style in shared.into_iter().chain(owner.children.iter().filter(|child| is_style(child))) {
            // A `StyleMap` leads on to its pair for the normal state, and a `CascadingStyle` to the style in it.
            let is_normal = |pair: &&Element| pair.text_at(&["key"]).is_none_or(|key| key == "normal");
            match style.children_named("Pair").find(is_normal).or(style.child("Style")) {
                Some(_) if *references_left == 0 => {}
                Some(inner) => {
                    *references_left -= 1;
                    self.apply_styles_of(if inner.name == "Pair" { inner } else { style }, resolved, references_left);
                }
                None => apply(style, resolved),
            }
        }
    }
}

/// Whether `element` defines a style. Google Earth on the web wraps each `Style` in a `CascadingStyle`, which has the
/// id.
fn is_style(element: &Element) -> bool {
    ["Style", "StyleMap", "CascadingStyle"].contains(&element.name)
}

/// Overrides `resolved` with the settings of one `Style` element.
fn apply(style: &Element, resolved: &mut ResolvedStyle) {
    if let Some(line) = style.child("LineStyle") {
        resolved.line = Colour::of(line).or(resolved.line);
        resolved.width = line.number("width").or(resolved.width);
    }
    if let Some(polygon) = style.child("PolyStyle") {
        let flag = |name| polygon.text_at(&[name]).map(|text| !["0", "false"].contains(&text.as_str()));
        resolved.fill = Colour::of(polygon).or(resolved.fill);
        resolved.is_filled = flag("fill").or(resolved.is_filled);
        resolved.is_outlined = flag("outline").or(resolved.is_outlined);
    }
    resolved.icon = style.child("IconStyle").and_then(Colour::of).or(resolved.icon);
}
