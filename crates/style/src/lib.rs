//! Describes how layers look, and works out the symbol of each feature. This crate draws nothing.
//!
//! The user states a [`Styling`]: a [`Filter`], a [`Style`] and a list of [`Rule`]s. [`Symbology::new`] applies it to
//! the features of a layer in three steps:
//!
//! 1. Match each feature against the rules.
//! 2. Classify the attributes that decide colours, widths and marker sizes.
//! 3. Resolve the result into [`Symbol`]s, in which every default is filled in, and into a [`Legend`].
//!
//! Features that come out alike share a *look*, so a layer of millions of features needs only a few symbols.
//!
//! ```
//! use drape_data::{Column, Features};
//! use drape_style::{Filter, Style, Styling, Symbology};
//!
//! let mut towns = Features { count: 2, columns: vec![Column::new("people", [300, 9000])], ..Default::default() };
//! towns.paths.points = vec![([0.0, 0.0].into(), 0), ([50.0, 20.0].into(), 1)];
//!
//! let styling = Styling {
//!     filter: Some(Filter::new("people > 1000")?),
//!     style: Style::default().with_marker_size(12.0),
//!     rules: Vec::new(),
//! };
//! let symbology = Symbology::new(&styling, &towns);
//! assert!(symbology.symbols(0).is_empty());
//! assert_eq!(symbology.symbols(1)[0].marker.map(|marker| marker.size_px), Some(12.0));
//! # Ok::<(), drape_style::FilterError>(())
//! ```
//!
//! The `bevy` feature makes [`Style`], [`Filter`], [`Rules`] and [`Legend`] components, and derives `Reflect`.
//!
//! This crate is a part of `bevy_drape`. Only the items that `bevy_drape` re-exports are a stable interface.

mod breaks;
mod colours;
mod distances;
mod elevation;
mod fields;
mod filter;
mod grid;
mod key_formats;
mod legend;
mod legend_builder;
mod looks;
mod ramp;
mod resolver;
mod rule_matching;
mod rules;
mod scales;
mod settings;
mod simplestyle;
mod style;
mod symbol;
mod symbol_builder;
mod symbology;
mod values;

pub use self::breaks::{MAX_CLASSES, breaks};
pub use self::colours::{LAYER_COLOURS, premultiplied, rgb};
pub use self::distances::DistanceRange;
pub use self::elevation::{Altitude, Elevation, Extrusion, ParseExtrusionError};
pub use self::fields::{Field, FieldNames, TAGS_COLUMN, UnknownField, ValueKey, nearest_name, page_count, tags};
pub use self::filter::{Filter, FilterError, FilterErrorKind, quote_name, quote_text};
pub use self::grid::GridColours;
pub use self::legend::{Legend, LegendPart, LegendRow};
pub use self::ramp::Ramp;
pub use self::rules::{GeometryKind, Rule, Rules, Styling};
pub use self::settings::{OverlayMethod, ParseTerrainColoursError, Quality, Refinement, TerrainColours};
pub use self::simplestyle::has_simplestyle;
pub use self::style::{GROUND_HEIGHT, Style};
pub use self::symbol::{FillSymbol, LabelSymbol, MarkerSymbol, StrokeSymbol, Symbol};
pub use self::symbology::{Symbology, shown_features};
pub use self::values::{Hatch, Marker, ParseWidthError, Scheme, Width};
