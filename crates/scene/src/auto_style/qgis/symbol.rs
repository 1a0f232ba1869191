//! Flattens a QGIS symbol, which is a stack of symbol layers, into one style.

use bevy_color::{Color, Srgba};
use drape_data::xml::Element;
use drape_style::{Hatch, Marker, Style, Width};

use super::importer::Importer;
use super::symbol_layer::SymbolLayer;
use super::values::{has_attribute, number_attribute, parse_number, round_to_hundredths, to_pixels};

/// QGIS's defaults, in millimetres.
const DEFAULT_LINE_WIDTH: f64 = 0.26;
const DEFAULT_MARKER_SIZE: f64 = 2.0;

/// The lengths of a mark and of a gap, in line widths.
const DASH_PATTERN: [f64; 2] = [4.0, 2.0];
const DOT_PATTERN: [f64; 2] = [1.0, 2.0];

const METRES_PER_DEGREE: f64 = 111_320.0;
/// A width in map units that is this large cannot be meant as degrees, so the QGIS project must have been in metres.
const MAX_WIDTH_DEG: f64 = 0.1;

/// A line, or the outline of a fill.
#[derive(Clone, Copy)]
struct Stroke {
    colour: Color,
    width: Width,
    dash: Option<[f64; 2]>,
}

/// Converts a `<symbol>` element. Fails if the symbol is for a kind of geometry that the layer lacks.
pub(super) fn convert_symbol(importer: &mut Importer, symbol: &Element) -> Result<Style, String> {
    let kind = symbol.attribute("type").unwrap_or_default();
    let counts = importer.features.counts();
    let geometry_count = match kind.as_str() {
        "fill" => counts.polygons,
        "line" => counts.lines,
        "marker" => counts.points,
        _ => 0,
    };
    // A nested symbol, such as the line of a hatched fill, has a name like `@0@1` and may be of any kind.
    let is_nested = symbol.attribute("name").is_some_and(|name| name.starts_with('@'));
    if geometry_count == 0 && !is_nested {
        return Err("is for another kind of geometry".into());
    }

    let mut style = Style::default();
    if kind == "fill" {
        style.fill = Some(Srgba::NONE.into());
    }
    let mut strokes = Vec::new();
    let symbol_opacity = number_attribute(symbol, "alpha").unwrap_or(1.0).clamp(0.0, 1.0) as f32;
    for element in symbol.children_named("layer").filter(|element| !has_attribute(element, "enabled", "0")) {
        let layer = SymbolLayer { element, symbol_opacity };
        if layer.is_data_defined() {
            importer.skip("the properties that a symbol takes from expressions");
        }
        match element.attribute("class").unwrap_or_default().as_str() {
            "SimpleFill" => {
                add_fill(importer, &layer, &mut style);
                strokes.extend(read_stroke(importer, &layer, "outline"));
            }
            "LinePatternFill" => add_line_pattern(importer, &layer, &mut style),
            "SimpleLine" => strokes.extend(read_stroke(importer, &layer, "line")),
            "SimpleMarker" => add_marker(importer, &layer, &mut style),
            class => {
                importer.skip(format!("its {class}"));
                let colour = approximate_colour(importer, &layer);
                match kind.as_str() {
                    "marker" if style.fill.is_none() => add_marker(importer, &layer, &mut style),
                    "fill" if symbol.children_named("layer").count() == 1 => style.fill = colour,
                    _ => style.colour = style.colour.or(colour),
                }
            }
        }
    }

    // A line whose layers are all unsupported is still drawn, at the default width, in the colour that was found.
    let is_approximated_line = kind == "line" && strokes.is_empty() && style.colour.is_some();
    if kind != "marker" && !is_approximated_line {
        add_strokes(importer, &strokes, &mut style);
    }
    Ok(style)
}

/// Finds a colour that can stand for an unsupported symbol layer: its own, or that of its nested symbol.
fn approximate_colour(importer: &mut Importer, layer: &SymbolLayer) -> Option<Color> {
    layer.colour("color").or_else(|| {
        let nested = convert_symbol(importer, layer.element.child("symbol")?).ok()?;
        nested.stroke.or(nested.fill)
    })
}

/// Reads the stroke whose properties start with `prefix`, which is `line` or `outline`. Returns `None` if it is off.
fn read_stroke(importer: &mut Importer, layer: &SymbolLayer, prefix: &str) -> Option<Stroke> {
    let width = read_width(importer, layer, &format!("{prefix}_width"));
    let width_px = if let Width::Pixels(pixels) = width { pixels.max(1.0) } else { 2.0 };
    let scaled = |pattern: [f64; 2]| pattern.map(|length| round_to_hundredths(length * width_px));
    let mut dash = match layer.text(&format!("{prefix}_style")).as_deref() {
        Some("no") => return None,
        Some("dash") => Some(scaled(DASH_PATTERN)),
        Some("dot") => Some(scaled(DOT_PATTERN)),
        Some("dash dot" | "dash dot dot") => {
            importer.skip("the dots between dashes");
            Some(scaled(DASH_PATTERN))
        }
        _ => None,
    };
    if layer.has_value("use_custom_dash", "1") {
        dash = Some(read_custom_dash(layer).unwrap_or(scaled(DASH_PATTERN)));
    }
    if layer.number("offset").is_some_and(|offset| offset != 0.0) {
        importer.skip("the offset of a line");
    }
    Some(Stroke { colour: layer.colour(&format!("{prefix}_color"))?, width, dash })
}

/// Reads the first mark and the first gap of a pattern such as `5;2;1;2`.
fn read_custom_dash(layer: &SymbolLayer) -> Option<[f64; 2]> {
    let pattern = layer.text("customdash")?;
    let unit = layer.unit_of("customdash");
    let mut lengths_px = pattern.split(';').filter_map(|length| to_pixels(parse_number(length)?, &unit));
    Some([lengths_px.next()?, lengths_px.next()?])
}

fn read_width(importer: &Importer, layer: &SymbolLayer, key: &str) -> Width {
    let length = layer.number(key).unwrap_or(DEFAULT_LINE_WIDTH).clamp(0.0, 1e6);
    // QGIS draws a width of zero as a hairline.
    if length == 0.0 {
        return Width::Pixels(1.0);
    }
    let unit = layer.unit_of(key);
    if let Some(pixels) = to_pixels(length, &unit) {
        return Width::Pixels(pixels);
    }
    let is_geographic = importer.features.crs.as_ref().is_some_and(|crs| crs.is_geographic());
    let is_in_degrees = unit == "MapUnit" && is_geographic && length < MAX_WIDTH_DEG;
    Width::Metres(if is_in_degrees { length * METRES_PER_DEGREE } else { length })
}

/// Sets the line of `style` from `strokes`, which are listed from the bottom up.
/// The top one becomes the line, and the bottom one its casing.
fn add_strokes(importer: &mut Importer, strokes: &[Stroke], style: &mut Style) {
    let Some((top, below)) = strokes.split_last() else {
        style.width = Some(Width::Pixels(0.0));
        return;
    };
    if let Some(bottom) = below.first() {
        if let (Width::Pixels(bottom_px), Width::Pixels(top_px)) = (bottom.width, top.width) {
            if bottom_px < top_px {
                importer.skip("a wider line over a narrower one");
                return add_strokes(importer, &[*bottom], style);
            }
            style.casing_width = Some(round_to_hundredths((bottom_px - top_px) / 2.0));
        }
        style.casing = Some(bottom.colour);
    }
    if below.len() > 1 {
        importer.skip("the middle lines of a symbol");
    }
    style.stroke = Some(top.colour);
    style.width = Some(top.width);
    style.dash = top.dash;
}

fn add_fill(importer: &mut Importer, layer: &SymbolLayer, style: &mut Style) {
    let hatch = match layer.text("style").as_deref().unwrap_or("solid") {
        "no" => return,
        "solid" => {
            style.fill = layer.colour("color").or(style.fill);
            return;
        }
        "horizontal" => Hatch::Horizontal,
        "vertical" => Hatch::Vertical,
        "cross" => Hatch::Cross,
        "b_diagonal" => Hatch::Diagonal,
        "f_diagonal" => Hatch::BackDiagonal,
        "diagonal_x" => Hatch::DiagonalCross,
        _ => {
            importer.skip("stippling");
            Hatch::DiagonalCross
        }
    };
    style.hatch = Some(hatch);
    style.hatch_colour = layer.colour("color");
}

/// Adds a hatch at the nearest multiple of 45°. A second pattern at another angle turns it into a cross hatch.
fn add_line_pattern(importer: &mut Importer, layer: &SymbolLayer, style: &mut Style) {
    const HATCHES_BY_DIRECTION: [Hatch; 4] = [Hatch::Horizontal, Hatch::Diagonal, Hatch::Vertical, Hatch::BackDiagonal];
    let angle_deg = layer.number("angle").unwrap_or(45.0);
    let direction = (angle_deg / 45.0).round().rem_euclid(4.0) as usize % HATCHES_BY_DIRECTION.len();
    let hatch = HATCHES_BY_DIRECTION[direction];
    let crosses_another = style.hatch.is_some_and(|previous| previous != hatch);
    style.hatch = Some(match hatch {
        Hatch::Horizontal | Hatch::Vertical if crosses_another => Hatch::Cross,
        _ if crosses_another => Hatch::DiagonalCross,
        _ => hatch,
    });
    let line_colour = layer.element.child("symbol").and_then(|line| convert_symbol(importer, line).ok()?.stroke);
    style.hatch_colour = line_colour.or(layer.colour("color"));
}

fn add_marker(importer: &mut Importer, layer: &SymbolLayer, style: &mut Style) {
    let shape_name = layer.text("name").unwrap_or_default();
    style.marker = match shape_name.as_str() {
        "circle" => Some(Marker::Circle),
        "square" | "rectangle" | "rounded_square" => Some(Marker::Square),
        "diamond" => Some(Marker::Diamond),
        "triangle" | "equilateral_triangle" => Some(Marker::Triangle),
        "cross" | "cross_fill" => Some(Marker::Cross),
        "star" | "regular_star" => Some(Marker::Star),
        _ => None,
    };
    if style.marker.is_none() && has_attribute(layer.element, "class", "SimpleMarker") {
        importer.skip(format!("the marker `{shape_name}`"));
    }
    style.marker_size = to_pixels(layer.number("size").unwrap_or(DEFAULT_MARKER_SIZE), &layer.unit_of("size"));
    if style.marker_size.is_none() {
        importer.skip("a marker's size in map units");
    }

    let transparent = Color::from(Srgba::NONE);
    let outline = match layer.colour("outline_color") {
        Some(colour) if !layer.has_value("outline_style", "no") => colour,
        _ => transparent,
    };
    if shape_name == "cross" {
        // QGIS draws a plain cross with its outline alone, and drape draws it as a filled shape.
        style.fill = Some(outline);
        style.marker_outline = Some(transparent);
    } else {
        style.fill = layer.colour("color");
        style.marker_outline = Some(outline);
    }
}
