//! The contents of a legend. Laying it out and drawing it is left to other crates.

use bevy_color::Srgba;

use crate::symbol::{FillSymbol, Symbol};

/// What the symbols of a layer mean.
///
/// A vector layer's legend is part of its [`Symbology`](crate::Symbology). A grid or the terrain has it as a component.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component))]
pub struct Legend(pub Vec<LegendPart>);

/// One section of a legend: either the named rules of a layer, or the classes of one attribute.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LegendPart {
    /// The attribute that the section explains, or the unit of a grid.
    pub field: Option<String>,
    /// The colours of a continuous ramp from low to high, or empty. If there are any, the first two rows are its ends.
    pub ramp: Vec<Srgba>,
    /// The rows, from top to bottom.
    pub rows: Vec<LegendRow>,
    /// How many more categories there are than rows. Their colours repeat those of the rows.
    pub unlisted: usize,
}

impl LegendPart {
    /// Creates the section for a continuous ramp. `colour_at` gives its colour at each fraction from 0 to 1.
    pub fn from_ramp(field: Option<String>, [low, high]: [String; 2], colour_at: impl Fn(f32) -> Srgba) -> Self {
        const STEPS: u8 = 64;
        let rows = vec![LegendRow::from_colour(low, colour_at(0.0)), LegendRow::from_colour(high, colour_at(1.0))];
        let ramp = (0..=STEPS).map(|step| colour_at(f32::from(step) / f32::from(STEPS))).collect();
        Self { field, ramp, rows, unlisted: 0 }
    }
}

/// One row of a legend: a symbol and its meaning.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendRow {
    /// The text beside the symbol.
    pub label: String,
    /// The symbol that the row shows a sample of.
    pub symbol: Symbol,
}

impl LegendRow {
    /// Creates a row whose symbol is a plain fill.
    pub fn from_colour(label: String, colour: Srgba) -> Self {
        Self { label, symbol: Symbol { fill: Some(FillSymbol { colour, hatch: None }), ..Symbol::blank() } }
    }

    /// Returns the main colour of the row's symbol.
    pub fn colour(&self) -> Srgba {
        self.symbol.colour().unwrap_or(Srgba::NONE)
    }
}
