//! How one feature is drawn, with nothing left unsaid.

use bevy_color::{Alpha, Mix, Srgba};
use drape_data::Value;
use drape_data::tiles::GeometryKinds;

use crate::colours::parse_colour;
use crate::looks::Simplestyle;
use crate::{Altitude, DistanceRange, Elevation, Extrusion, Hatch, LAYER_COLOURS, Marker, Style, Width};

const THEMED_FILL_OPACITY: f32 = 0.75;
const TINT_OPACITY: f32 = 0.2;
const THEMED_OUTLINE: Srgba = Srgba::new(0.1, 0.1, 0.1, 0.5);
const LABEL_COLOUR: Srgba = Srgba::rgb(0.06, 0.06, 0.06);

/// The inside of a polygon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FillSymbol {
    /// Under any hatching.
    pub colour: Srgba,
    /// With the colour of its lines.
    pub hatch: Option<(Hatch, Srgba)>,
}

/// A line, or the outline of a polygon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrokeSymbol {
    /// Its colour.
    pub colour: Srgba,
    /// Its width.
    pub width: Width,
    /// What a width on the ground never falls below.
    pub min_width_px: f64,
    /// A dash and a gap, in pixels.
    pub dash: Option<[f64; 2]>,
    /// With how far it reaches beyond the line, in pixels, if that is set.
    pub casing: Option<(Srgba, Option<f64>)>,
    /// Whether it goes round a polygon.
    pub is_outline: bool,
}

impl StrokeSymbol {
    /// Its width from afar.
    pub fn width_px(&self) -> f64 {
        if let Width::Pixels(pixels) = self.width { pixels } else { self.min_width_px.max(1.0) }
    }
}

/// A point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MarkerSymbol {
    /// Its inside.
    pub colour: Srgba,
    /// Its rim.
    pub outline: Srgba,
    /// Its diameter.
    pub size_px: f64,
    /// Its shape.
    pub shape: Marker,
    /// As [`Style::thin`].
    pub thin: Option<bool>,
}

/// The text beside a feature.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelSymbol {
    /// The attribute that has it.
    pub field: String,
    /// Its height.
    pub size_px: f32,
    /// Its colour.
    pub colour: Srgba,
    /// The higher wins.
    pub priority: i32,
    /// As [`Style::label_rank`].
    pub rank: Option<String>,
    /// Where it shows.
    pub distances: DistanceRange,
}

/// How a feature is drawn at some distances. What would not show is none.
#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    /// The rule that gave it. One with a lower number is drawn on top.
    pub rule: usize,
    /// Where it holds.
    pub distances: DistanceRange,
    /// For its polygons.
    pub fill: Option<FillSymbol>,
    /// For its lines and polygons.
    pub stroke: Option<StrokeSymbol>,
    /// For its points.
    pub marker: Option<MarkerSymbol>,
    /// For any of those.
    pub label: Option<LabelSymbol>,
    /// How it leaves the ground.
    pub elevation: Elevation,
}

impl Symbol {
    /// It draws nothing, at any distance.
    pub(crate) fn blank() -> Self {
        Self {
            rule: 0,
            distances: DistanceRange::ALL,
            fill: None,
            stroke: None,
            marker: None,
            label: None,
            elevation: Default::default(),
        }
    }

    /// The colour that it is known by, unless it is only a label.
    pub fn colour(&self) -> Option<Srgba> {
        let of_fill =
            self.fill.map(|fill| fill.hatch.filter(|_| fill.colour.alpha == 0.0).map_or(fill.colour, |(_, own)| own));
        of_fill.or(self.stroke.map(|own| own.colour)).or(self.marker.map(|own| own.colour))
    }
}

/// All that a symbol follows from.
pub(crate) struct SymbolInputs<'a> {
    pub style: &'a Style,
    pub kinds: GeometryKinds,
    pub simplestyle: &'a Simplestyle,
    /// What attributes give through `colour_by`, `width_by` and `marker_size_by`.
    pub themed: Option<Srgba>,
    pub width_px: Option<f64>,
    pub size_px: Option<f64>,
    /// The opacity of its rule.
    pub opacity: f32,
    /// Whether its layer has any Z.
    pub has_z: bool,
}

fn colour_in(value: &Value) -> Option<Srgba> {
    if let Value::Text(text) = value { parse_colour(text) } else { None }
}

fn with_opacity(colour: Srgba, opacity: &Value) -> Srgba {
    opacity.number().map_or(colour, |alpha| colour.with_alpha(alpha as f32))
}

impl SymbolInputs<'_> {
    fn layer_colour(&self) -> Srgba {
        self.style.colour.map_or(LAYER_COLOURS[0], Srgba::from)
    }

    fn faded(&self, colour: impl Into<Srgba>) -> Srgba {
        let colour = colour.into();
        colour.with_alpha(colour.alpha.clamp(0.0, 1.0) * self.opacity)
    }

    fn fill(&self) -> Option<FillSymbol> {
        let set = self.style.fill.map(Srgba::from);
        let own = self.layer_colour();
        let attributes = self.simplestyle;
        let themed = self.themed.map(|themed| themed.with_alpha(set.map_or(THEMED_FILL_OPACITY, |set| set.alpha)));
        let tint = own.with_alpha(TINT_OPACITY * own.alpha);
        let usual = || with_opacity(colour_in(&attributes.fill).unwrap_or(tint), &attributes.fill_opacity);
        let hatch_colour = self.style.hatch_colour.map(Srgba::from).or(self.style.stroke.map(Srgba::from));
        let hatch_colour =
            self.faded(hatch_colour.filter(|set| set.alpha > 0.0).unwrap_or(own.mix(&Srgba::BLACK, 0.25)));
        let hatch = self.style.hatch.filter(|&hatch| hatch != Hatch::None).map(|hatch| (hatch, hatch_colour));
        let colour = self.faded(themed.or(set).unwrap_or_else(usual));
        (colour.alpha > 0.0 || hatch.is_some()).then_some(FillSymbol { colour, hatch })
    }

    fn stroke(&self) -> Option<StrokeSymbol> {
        let style = self.style;
        let attributes = self.simplestyle;
        let own = self.layer_colour();
        let is_outline = self.kinds.has_polygon();
        let width = self.width_px.map(Width::Pixels).or(style.width).or_else(|| match &attributes.stroke_width {
            Value::Text(text) => text.parse().ok(),
            other => other.number().map(Width::Pixels),
        });
        let set = self.themed.filter(|_| !is_outline).or(style.stroke.map(Srgba::from));
        // A polygon that is given a fill and nothing else has no outline.
        let is_bare = is_outline && width.is_none() && (style.fill.is_some() || colour_in(&attributes.fill).is_some());
        let outline = if self.themed.is_some() { THEMED_OUTLINE } else { own.mix(&Srgba::BLACK, 0.25) };
        let usual = colour_in(&attributes.stroke).or((!is_bare).then_some(if is_outline { outline } else { own }));
        let colour = self.faded(set.or(usual.map(|usual| with_opacity(usual, &attributes.stroke_opacity)))?);
        let width = width.unwrap_or(Width::Pixels(if is_outline { 1.0 } else { 1.5 }));
        let casing = style.casing.map(|casing| (self.faded(casing), style.casing_width));
        let (Width::Pixels(size) | Width::Metres(size)) = width;
        (colour.alpha > 0.0 && size > 0.0).then(|| StrokeSymbol {
            colour,
            width,
            min_width_px: style.min_width.unwrap_or(0.0),
            dash: style.dash.filter(|&[dash, gap]| dash > 0.0 && gap > 0.0),
            casing: casing.filter(|(colour, _)| colour.alpha > 0.0),
            is_outline,
        })
    }

    fn marker(&self) -> Option<MarkerSymbol> {
        let (style, attributes) = (self.style, self.simplestyle);
        let in_attributes =
            || [&attributes.marker_colour, &attributes.fill, &attributes.stroke].into_iter().find_map(colour_in);
        let colour = self.themed.or(style.fill.map(Srgba::from)).or_else(in_attributes);
        let colour = self.faded(colour.unwrap_or(self.layer_colour()));
        let outline = style.marker_outline.map_or(Srgba::WHITE.with_alpha(colour.alpha), |set| self.faded(set));
        let size_px = self.size_px.or(style.marker_size).unwrap_or(7.0);
        let shape = style.marker.unwrap_or_default();
        (colour.alpha.max(outline.alpha) > 0.0 && size_px > 0.0).then_some(MarkerSymbol {
            colour,
            outline,
            size_px,
            shape,
            thin: style.thin,
        })
    }

    fn label(&self, distances: DistanceRange) -> Option<LabelSymbol> {
        let style = self.style;
        let furthest_m = style.label_distance.map_or(distances.furthest_m, |set| distances.furthest_m.min(set as f32));
        Some(LabelSymbol {
            field: style.label.clone().filter(|field| !field.is_empty())?,
            size_px: Some(style.label_size.unwrap_or(13.0).min(96.0) as f32).filter(|&size_px| size_px >= 1.0)?,
            colour: style.label_colour.map_or(LABEL_COLOUR, Srgba::from),
            priority: style.label_priority.unwrap_or(0),
            rank: style.label_rank.clone(),
            distances: DistanceRange { furthest_m, ..distances },
        })
    }

    fn elevation(&self) -> Elevation {
        let (style, attributes) = (self.style, self.simplestyle);
        let extrusion = style.extrude.clone().filter(|own| self.kinds.has_polygon() && *own != Extrusion::Metres(0.0));
        Elevation {
            extrusion: extrusion.map(|own| (own, style.extrude_scale.unwrap_or(1.0))),
            altitude: style
                .altitude
                .filter(|_| self.has_z)
                .unwrap_or_else(|| Altitude::of_kml(&attributes.altitude_mode)),
            has_curtain: style.curtain.unwrap_or(attributes.extrude.number() == Some(1.0)),
        }
    }

    pub fn symbol(&self, rule: usize, distances: DistanceRange) -> Symbol {
        Symbol {
            rule,
            distances,
            fill: self.kinds.has_polygon().then(|| self.fill()).flatten(),
            stroke: self.kinds.has_path().then(|| self.stroke()).flatten(),
            marker: self.kinds.has_point().then(|| self.marker()).flatten(),
            label: self.label(distances),
            elevation: self.elevation(),
        }
    }
}
