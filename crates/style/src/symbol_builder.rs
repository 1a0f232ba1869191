//! Builds a [`Symbol`] from a style, and supplies the defaults for all that the style leaves unset.
//!
//! A colour or a size comes from the first of these that gives one: a classified attribute such as `colour_by`, the
//! style's own key, the feature's simplestyle attributes, and the layer's base colour or a constant.

use bevy_color::{Alpha, Mix, Srgba};
use drape_data::Value;
use drape_data::tiles::GeometryKinds;

use crate::colours::{LAYER_COLOURS, parse_colour};
use crate::distances::DistanceRange;
use crate::elevation::{Altitude, Elevation, Extrusion};
use crate::simplestyle::Simplestyle;
use crate::style::Style;
use crate::symbol::{FillSymbol, LabelSymbol, MarkerSymbol, StrokeSymbol, Symbol};
use crate::values::{Hatch, Width};

/// Opacity of a fill that is coloured by an attribute.
const CLASS_FILL_OPACITY: f32 = 0.75;
/// Outline of a polygon that is coloured by an attribute.
const CLASS_OUTLINE_COLOUR: Srgba = Srgba::new(0.1, 0.1, 0.1, 0.5);
/// Opacity of a fill that has only the layer's base colour.
const TINT_OPACITY: f32 = 0.2;
const DEFAULT_OUTLINE_WIDTH: Width = Width::Pixels(1.0);
const DEFAULT_LINE_WIDTH: Width = Width::Pixels(1.5);
const DEFAULT_MARKER_SIZE_PX: f64 = 7.0;
const DEFAULT_LABEL_COLOUR: Srgba = Srgba::rgb(0.06, 0.06, 0.06);
const DEFAULT_LABEL_SIZE_PX: f64 = 13.0;
const MAX_LABEL_SIZE_PX: f64 = 96.0;

/// Everything that one symbol depends on.
pub struct SymbolBuilder<'a> {
    /// The style of the symbol's rule, merged over the layer's.
    pub style: &'a Style,
    pub kinds: GeometryKinds,
    pub simplestyle: &'a Simplestyle,
    /// The colour that `colour_by` gives.
    pub class_colour: Option<Srgba>,
    /// The width that `width_by` gives.
    pub class_width_px: Option<f64>,
    /// The diameter that `marker_size_by` gives.
    pub class_marker_size_px: Option<f64>,
    /// The opacity of the rule. That of the whole layer is applied when the layer is drawn.
    pub rule_opacity: f32,
    /// Whether the layer has any Z coordinates.
    pub has_z: bool,
}

fn attribute_colour(value: &Value) -> Option<Srgba> {
    match value {
        Value::Text(text) => parse_colour(text),
        _ => None,
    }
}

fn attribute_width(value: &Value) -> Option<Width> {
    match value {
        Value::Text(text) => text.parse().ok(),
        other => other.number().map(Width::Pixels),
    }
}

/// Returns `colour` with the alpha in the attribute `opacity`, if that is a number.
fn with_attribute_opacity(colour: Srgba, opacity: &Value) -> Srgba {
    opacity.number().map_or(colour, |alpha| colour.with_alpha(alpha as f32))
}

impl SymbolBuilder<'_> {
    pub fn build(&self, rule: usize, distances: DistanceRange) -> Symbol {
        Symbol {
            rule,
            distances,
            fill: if self.kinds.has_polygon() { self.fill() } else { None },
            stroke: if self.kinds.has_path() { self.stroke() } else { None },
            marker: if self.kinds.has_point() { self.marker() } else { None },
            label: self.label(distances),
            elevation: self.elevation(),
        }
    }

    fn base_colour(&self) -> Srgba {
        self.style.colour.map_or(LAYER_COLOURS[0], Srgba::from)
    }

    fn darkened_base_colour(&self) -> Srgba {
        self.base_colour().mix(&Srgba::BLACK, 0.25)
    }

    fn apply_rule_opacity(&self, colour: impl Into<Srgba>) -> Srgba {
        let colour = colour.into();
        colour.with_alpha(colour.alpha.clamp(0.0, 1.0) * self.rule_opacity)
    }

    fn fill(&self) -> Option<FillSymbol> {
        let colour = match (self.class_colour, self.style.fill.map(Srgba::from)) {
            // The class gives the hue, but the style's fill still gives the opacity.
            (Some(class_colour), fill) => class_colour.with_alpha(fill.map_or(CLASS_FILL_OPACITY, |fill| fill.alpha)),
            (None, Some(fill)) => fill,
            (None, None) => {
                let base = self.base_colour();
                let tint = base.with_alpha(TINT_OPACITY * base.alpha);
                let colour = attribute_colour(&self.simplestyle.fill).unwrap_or(tint);
                with_attribute_opacity(colour, &self.simplestyle.fill_opacity)
            }
        };
        let colour = self.apply_rule_opacity(colour);
        let hatch = self.hatch();
        (colour.alpha > 0.0 || hatch.is_some()).then_some(FillSymbol { colour, hatch })
    }

    fn hatch(&self) -> Option<(Hatch, Srgba)> {
        let hatch = self.style.hatch.filter(|&hatch| hatch != Hatch::None)?;
        let colour = match self.style.hatch_colour.or(self.style.stroke).map(Srgba::from) {
            Some(colour) if colour.alpha > 0.0 => colour,
            _ => self.darkened_base_colour(),
        };
        Some((hatch, self.apply_rule_opacity(colour)))
    }

    fn stroke(&self) -> Option<StrokeSymbol> {
        let style = self.style;
        let is_outline = self.kinds.has_polygon();
        let explicit_width = self
            .class_width_px
            .map(Width::Pixels)
            .or(style.width)
            .or_else(|| attribute_width(&self.simplestyle.stroke_width));
        let colour = self.apply_rule_opacity(self.stroke_colour(explicit_width.is_some())?);
        let width = explicit_width.unwrap_or(if is_outline { DEFAULT_OUTLINE_WIDTH } else { DEFAULT_LINE_WIDTH });
        let casing = style.casing.map(|casing| (self.apply_rule_opacity(casing), style.casing_width));

        let (Width::Pixels(size) | Width::Metres(size)) = width;
        let is_visible = colour.alpha > 0.0 && size > 0.0;
        is_visible.then(|| StrokeSymbol {
            colour,
            width,
            min_width_px: style.min_width.unwrap_or(0.0),
            dash: style.dash.filter(|&[dash, gap]| dash > 0.0 && gap > 0.0),
            casing: casing.filter(|(casing_colour, _)| casing_colour.alpha > 0.0),
            is_outline,
        })
    }

    fn stroke_colour(&self, has_explicit_width: bool) -> Option<Srgba> {
        // The class of a polygon colours its fill, and not its outline.
        if !self.kinds.has_polygon() && self.class_colour.is_some() {
            return self.class_colour;
        }
        if let Some(stroke) = self.style.stroke {
            return Some(stroke.into());
        }
        let colour =
            attribute_colour(&self.simplestyle.stroke).or_else(|| self.default_stroke_colour(has_explicit_width))?;
        Some(with_attribute_opacity(colour, &self.simplestyle.stroke_opacity))
    }

    /// Returns `None` for a polygon that is given a fill and nothing else, since that has no outline.
    fn default_stroke_colour(&self, has_explicit_width: bool) -> Option<Srgba> {
        if !self.kinds.has_polygon() {
            return Some(self.base_colour());
        }
        let has_explicit_fill = self.style.fill.is_some() || attribute_colour(&self.simplestyle.fill).is_some();
        if has_explicit_fill && !has_explicit_width {
            return None;
        }
        Some(if self.class_colour.is_some() { CLASS_OUTLINE_COLOUR } else { self.darkened_base_colour() })
    }

    fn marker(&self) -> Option<MarkerSymbol> {
        let style = self.style;
        let Simplestyle { marker_colour, fill, stroke, .. } = self.simplestyle;
        let colour = self
            .class_colour
            .or(style.fill.map(Srgba::from))
            .or_else(|| [marker_colour, fill, stroke].into_iter().find_map(attribute_colour))
            .unwrap_or(self.base_colour());
        let colour = self.apply_rule_opacity(colour);
        let outline = match style.marker_outline {
            Some(outline) => self.apply_rule_opacity(outline),
            None => Srgba::WHITE.with_alpha(colour.alpha),
        };
        let size_px = self.class_marker_size_px.or(style.marker_size).unwrap_or(DEFAULT_MARKER_SIZE_PX);
        let shape = style.marker.unwrap_or_default();

        let is_visible = colour.alpha.max(outline.alpha) > 0.0 && size_px > 0.0;
        is_visible.then_some(MarkerSymbol { colour, outline, size_px, shape, thin: style.thin })
    }

    fn label(&self, mut distances: DistanceRange) -> Option<LabelSymbol> {
        let style = self.style;
        let field = style.label.as_ref()?;
        let size_px = style.label_size.unwrap_or(DEFAULT_LABEL_SIZE_PX).min(MAX_LABEL_SIZE_PX) as f32;
        if field.is_empty() || size_px < 1.0 {
            return None;
        }
        if let Some(label_distance_m) = style.label_distance {
            distances.furthest_m = distances.furthest_m.min(label_distance_m as f32);
        }
        Some(LabelSymbol {
            field: field.clone(),
            size_px,
            colour: style.label_colour.map_or(DEFAULT_LABEL_COLOUR, Srgba::from),
            priority: style.label_priority.unwrap_or(0),
            rank: style.label_rank.clone(),
            distances,
        })
    }

    fn elevation(&self) -> Elevation {
        let style = self.style;
        let extrusion = match &style.extrude {
            Some(extrusion) if self.kinds.has_polygon() && *extrusion != Extrusion::Metres(0.0) => {
                Some((extrusion.clone(), style.extrude_scale.unwrap_or(1.0)))
            }
            _ => None,
        };
        let altitude = match style.altitude {
            Some(altitude) if self.has_z => altitude,
            _ => Altitude::from_kml(&self.simplestyle.altitude_mode),
        };
        // KML's `extrude` means what `curtain` does here.
        let has_curtain = style.curtain.unwrap_or(self.simplestyle.extrude.number() == Some(1.0));
        Elevation { extrusion, altitude, has_curtain }
    }
}
