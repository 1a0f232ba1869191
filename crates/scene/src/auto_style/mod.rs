//! Chooses a style for a layer that has none.
//!
//! The first of these that applies is taken:
//!
//! 1. The style that QGIS has saved for the layer (`qgis`).
//! 2. The layer's own simplestyle attributes, such as `fill` and `stroke`. They need no style.
//! 3. The built-in style for OpenStreetMap (`osm`).
//! 4. A guess from the layer's name, fields and geometry (`polygons`, `contours`, or a route from a GPX file).
//!
//! The result is an ordinary [`Styling`](drape_style::Styling), so the window can edit it and a scene file can hold it.

mod contours;
mod labels;
mod osm;
mod outcome;
mod palette;
mod polygons;
mod qgis;
mod sample;
mod styler;
mod title;

pub(crate) use self::osm::osm_credit;
pub(crate) use self::outcome::{AutoStyle, StyleOrigin};
pub(crate) use self::palette::{CONTOUR_COLOUR, OUTLINE_COLOUR};
pub(crate) use self::polygons::COLOURED_BY_NOTE;
pub(crate) use self::styler::AutoStyler;
pub(crate) use self::title::{LayerTitle, WATER_WORDS};
