//! QGIS's symbols, each a stack of layers, as one style.

use bevy::prelude::*;
use drape_data::xml::Element;
use drape_style::{Hatch, Marker, Style, Width};

use super::{Importer, PIXELS_PER_MM, has, number};

const MOST_PIXELS: f64 = 512.0;

/// One layer of a symbol.
struct SymbolLayer<'e, 'a> {
    element: &'e Element<'a>,
    /// That of its symbol.
    opacity: f32,
}

/// A line, or the outline of a fill.
#[derive(Clone, Copy)]
struct Pen {
    colour: Color,
    width: Width,
    dash: Option<[f64; 2]>,
}

/// A colour such as `255,127,0,255`. Newer versions add more after those four.
pub fn colour(text: &str) -> Option<Srgba> {
    let mut channels = text.split(',').map(|channel| channel.trim().parse::<u8>().ok());
    Some(Srgba::rgba_u8(
        channels.next()??,
        channels.next()??,
        channels.next()??,
        channels.next().flatten().unwrap_or(255),
    ))
}

/// A length in a unit of the screen, to a hundredth of a pixel.
pub fn pixels(length: f64, unit: &str) -> Option<f64> {
    let per_unit = match unit {
        "MM" | "" => PIXELS_PER_MM,
        "Point" => 96.0 / 72.0,
        "Pixel" => 1.0,
        "Inch" => 96.0,
        _ => return None,
    };
    Some((length * per_unit * 100.0).round().clamp(0.0, MOST_PIXELS * 100.0) / 100.0)
}

/// A style that draws nothing but labels.
pub fn labels_only() -> Style {
    let mut style = Style::default().with_fill(Srgba::NONE);
    (style.width, style.marker_size) = (Some(Width::Pixels(0.0)), Some(0.0));
    style
}

impl SymbolLayer<'_, '_> {
    /// Older versions have `prop`s, and newer ones `Option`s.
    fn text(&self, key: &str) -> Option<String> {
        let mut options = self.element.child("Option").into_iter().flat_map(|map| &map.children);
        let as_prop = || self.element.children_named("prop").find(|own| has(own, "k", key))?.attribute("v");
        options.find(|own| has(own, "name", key)).and_then(|own| own.attribute("value")).or_else(as_prop)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.trim().parse().ok().filter(|number: &f64| number.is_finite())
    }

    fn colour(&self, key: &str) -> Option<Color> {
        let found = colour(&self.text(key)?)?;
        Some(Srgba::from_u8_array(found.with_alpha(found.alpha * self.opacity).to_u8_array()).into())
    }

    fn unit(&self, key: &str) -> String {
        self.text(&format!("{key}_unit")).unwrap_or_default()
    }

    fn is_data_defined(&self) -> bool {
        let mut options = self.element.child("data_defined_properties").into_iter().flat_map(Element::descendants);
        options.any(|own| has(own, "name", "active") && has(own, "value", "true"))
    }
}

impl Importer<'_> {
    fn width(&self, layer: &SymbolLayer, key: &str) -> Width {
        const METRES_PER_DEGREE: f64 = 111_320.0;
        let length = layer.number(key).unwrap_or(0.26).clamp(0.0, 1e6);
        let unit = layer.unit(key);
        let is_in_degrees = unit == "MapUnit" && self.features.crs.as_ref().is_some_and(|crs| crs.is_geographic());
        match pixels(length, &unit) {
            // That is a hairline.
            _ if length == 0.0 => Width::Pixels(1.0),
            Some(pixels) => Width::Pixels(pixels),
            None if is_in_degrees && length < 0.1 => Width::Metres(length * METRES_PER_DEGREE),
            None => Width::Metres(length),
        }
    }

    /// `prefix` is `line` or `outline`.
    fn pen(&mut self, layer: &SymbolLayer, prefix: &str) -> Option<Pen> {
        let width = self.width(layer, &format!("{prefix}_width"));
        let width_px = if let Width::Pixels(pixels) = width { pixels.max(1.0) } else { 2.0 };
        let in_widths = |lengths: [f64; 2]| Some(lengths.map(|length| (length * width_px * 100.0).round() / 100.0));
        let mut dash = match layer.text(&format!("{prefix}_style")).as_deref() {
            Some("no") => return None,
            Some("dash") => in_widths([4.0, 2.0]),
            Some("dot") => in_widths([1.0, 2.0]),
            Some("dash dot" | "dash dot dot") => {
                self.lose("dots between dashes");
                in_widths([4.0, 2.0])
            }
            _ => None,
        };
        if layer.text("use_custom_dash").as_deref() == Some("1") {
            let written = layer.text("customdash").unwrap_or_default();
            let unit = layer.unit("customdash");
            let mut lengths = written
                .split(';')
                .filter_map(|own| pixels(own.parse().ok().filter(|own: &f64| own.is_finite())?, &unit));
            dash = lengths.next().zip(lengths.next()).map(<[f64; 2]>::from).or(in_widths([4.0, 2.0]));
        }
        if layer.number("offset").is_some_and(|offset| offset != 0.0) {
            self.lose("the offset of a line");
        }
        Some(Pen { colour: layer.colour(&format!("{prefix}_color"))?, width, dash })
    }

    fn add_fill(&mut self, layer: &SymbolLayer, style: &mut Style) {
        let hatch = match layer.text("style").as_deref().unwrap_or("solid") {
            "no" => return,
            "horizontal" => Hatch::Horizontal,
            "vertical" => Hatch::Vertical,
            "cross" => Hatch::Cross,
            "b_diagonal" => Hatch::Diagonal,
            "f_diagonal" => Hatch::BackDiagonal,
            "diagonal_x" => Hatch::DiagonalCross,
            "solid" => Hatch::None,
            _ => {
                self.lose("stippling");
                Hatch::DiagonalCross
            }
        };
        match hatch {
            Hatch::None => style.fill = layer.colour("color").or(style.fill),
            hatch => (style.hatch, style.hatch_colour) = (Some(hatch), layer.colour("color")),
        }
    }

    fn add_line_pattern(&mut self, layer: &SymbolLayer, style: &mut Style) {
        let eighths = (layer.number("angle").unwrap_or(45.0) / 45.0).round().rem_euclid(4.0) as usize;
        let own = [Hatch::Horizontal, Hatch::Diagonal, Hatch::Vertical, Hatch::BackDiagonal][eighths % 4];
        style.hatch = Some(match style.hatch {
            Some(other) if other != own => [Hatch::Cross, Hatch::DiagonalCross][eighths % 2],
            _ => own,
        });
        let line = layer.element.child("symbol").and_then(|symbol| self.symbol(symbol).ok()?.stroke);
        style.hatch_colour = line.or(layer.colour("color"));
    }

    fn add_marker(&mut self, layer: &SymbolLayer, style: &mut Style) {
        let name = layer.text("name").unwrap_or_default();
        let shape = match name.as_str() {
            "circle" => Some(Marker::Circle),
            "square" | "rectangle" | "rounded_square" => Some(Marker::Square),
            "diamond" => Some(Marker::Diamond),
            "triangle" | "equilateral_triangle" => Some(Marker::Triangle),
            "cross" | "cross_fill" => Some(Marker::Cross),
            "star" | "regular_star" => Some(Marker::Star),
            _ => None,
        };
        if shape.is_none() && has(layer.element, "class", "SimpleMarker") {
            self.lose(format!("the marker `{name}`"));
        }
        style.marker_size = pixels(layer.number("size").unwrap_or(2.0), &layer.unit("size"));
        if style.marker_size.is_none() {
            self.lose("a marker's size on the ground");
        }
        let has_outline = layer.text("outline_style").as_deref() != Some("no");
        style.marker_outline =
            Some(layer.colour("outline_color").filter(|_| has_outline).unwrap_or(Srgba::NONE.into()));
        // A plain cross is all outline.
        style.fill =
            if name == "cross" { style.marker_outline.replace(Srgba::NONE.into()) } else { layer.colour("color") };
        style.marker = shape;
    }

    /// The topmost is the line, and a wider one under it its casing.
    fn add_pens(&mut self, pens: &[Pen], style: &mut Style) {
        let Some((top, under)) = pens.split_last() else { return style.width = Some(Width::Pixels(0.0)) };
        if let Some(bottom) = under
            .first()
            .filter(|bottom| matches!((bottom.width, top.width), (Width::Pixels(a), Width::Pixels(b)) if a < b))
        {
            self.lose("a wider line over a narrower one");
            return self.add_pens(&[*bottom], style);
        }
        style.stroke = Some(top.colour);
        style.width = Some(top.width);
        style.dash = top.dash;
        if let Some(bottom) = under.first() {
            style.casing = Some(bottom.colour);
            if let (Width::Pixels(wide), Width::Pixels(narrow)) = (bottom.width, top.width) {
                style.casing_width = Some(((wide - narrow).max(0.0) * 50.0).round() / 100.0);
            }
        }
        if under.len() > 1 {
            self.lose("the middle lines of a symbol");
        }
    }

    /// Fails for a symbol of a kind of geometry that the layer lacks.
    pub(super) fn symbol(&mut self, symbol: &Element) -> Result<Style, String> {
        let kind = symbol.attribute("type").unwrap_or_default();
        let counts = self.features.counts();
        let is_inner = symbol.attribute("name").is_some_and(|name| name.starts_with('@'));
        let fitting = [("fill", counts.polygons), ("line", counts.lines), ("marker", counts.points)];
        if !is_inner && !fitting.iter().any(|&(own, count)| own == kind && count > 0) {
            return Err("is for another kind of geometry".into());
        }
        let (mut style, mut pens) = (Style::default(), Vec::new());
        style.fill = (kind == "fill").then_some(Srgba::NONE.into());
        let opacity = number(symbol, "alpha").unwrap_or(1.0).clamp(0.0, 1.0) as f32;
        for element in symbol.children_named("layer").filter(|own| !has(own, "enabled", "0")) {
            let layer = SymbolLayer { element, opacity };
            let class = element.attribute("class").unwrap_or_default();
            if layer.is_data_defined() {
                self.lose("what a symbol takes from expressions");
            }
            match class.as_str() {
                "SimpleFill" => {
                    self.add_fill(&layer, &mut style);
                    pens.extend(self.pen(&layer, "outline"));
                }
                "LinePatternFill" => self.add_line_pattern(&layer, &mut style),
                "SimpleLine" => pens.extend(self.pen(&layer, "line")),
                "SimpleMarker" => self.add_marker(&layer, &mut style),
                _ => {
                    self.lose(format!("its {class}"));
                    let inner = || self.symbol(element.child("symbol")?).ok().and_then(|own| own.stroke.or(own.fill));
                    let colour = layer.colour("color").or_else(inner);
                    match kind.as_str() {
                        "marker" if style.fill.is_none() => self.add_marker(&layer, &mut style),
                        "fill" if symbol.children_named("layer").count() == 1 => style.fill = colour,
                        _ => style.colour = style.colour.or(colour),
                    }
                }
            }
        }
        // A line of which we can draw no part is still a line.
        if kind != "marker" && !(pens.is_empty() && kind == "line" && style.colour.is_some()) {
            self.add_pens(&pens, &mut style);
        }
        Ok(style)
    }
}
