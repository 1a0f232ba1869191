//! How layers look: styles, filters and rules, and the symbol that they give each feature. It draws nothing.
//!
//! A [`Styling`] is what the user says. [`Symbology`] applies that to a layer: it chooses each feature's rules, puts
//! attributes into classes, and ends with a few *looks* of which each feature has one.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod breaks;
mod colours;
mod elevation;
mod fields;
mod filter;
mod grid;
mod key_formats;
mod legend;
mod looks;
mod ramp;
mod rule_matching;
mod rules;
mod scales;
mod settings;
mod style;
mod symbol;
mod symbology;

pub use self::breaks::breaks;
pub use self::colours::{LAYER_COLOURS, premultiplied, rgb};
pub use self::elevation::{Altitude, Elevation, Extrusion};
pub use self::fields::{Field, FieldNames, TAGS_COLUMN, ValueKey, nearest_name, page_count, tags};
pub use self::filter::{Filter, FilterError, quote_name, quote_text};
pub use self::grid::GridColours;
pub use self::key_formats::MAX_CLASSES;
pub use self::legend::{Legend, LegendPart, LegendRow};
pub use self::looks::has_simplestyle;
pub use self::ramp::Ramp;
pub use self::rule_matching::DistanceRange;
pub use self::rules::{GeometryKind, Rule, Rules, Styling};
pub use self::settings::{OverlayMethod, Quality, Refinement, TerrainColours};
pub use self::style::{GROUND_HEIGHT, Hatch, Marker, Scheme, Style, Width};
pub use self::symbol::{FillSymbol, LabelSymbol, MarkerSymbol, StrokeSymbol, Symbol};
pub use self::symbology::{Symbology, shown_features};
