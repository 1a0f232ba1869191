//! Simplifies, checks and repairs maps without changing their topology. It needs no engine, GPU or GDAL.
//!
//! A *map* is a slice of [`geo`] geometries that are processed together, so that neighbours stay neighbours.
//!
//! | Type | Purpose |
//! |---|---|
//! | [`Simplifier`] | Removes vertices, up to a tolerance or down to a count |
//! | [`Checker`] | Finds crossings, gaps and overlaps, or compares a map with its simplification |
//! | [`Cleaner`] | Makes rings valid, and closes narrow gaps and overlaps |
//!
//! ```
//! use drape_geometry::geo::{Geometry, wkt};
//! use drape_geometry::{Checker, Cleaner, Simplifier};
//!
//! // Two fields whose common border was surveyed twice, so that they overlap by 10 cm.
//! let fields: [Geometry; 2] = [
//!     wkt!(POLYGON((0. 0., 100. 0., 102. 50., 100. 100., 0. 100., 0. 0.))).into(),
//!     wkt!(POLYGON((99.9 0., 200. 0., 200. 100., 99.9 100., 101.9 50., 99.9 0.))).into(),
//! ];
//! assert!(!Checker::new().check(&fields)?.is_empty());
//!
//! let clean = Cleaner::new(0.5).clean(&fields)?.geometries;
//! assert!(Checker::new().check(&clean)?.is_empty());
//!
//! let simple = Simplifier::new().epsilon(5.0).simplify(&clean)?;
//! assert_eq!(simple.vertices, 10);
//! assert!(Checker::new().epsilon(5.0).compare(&clean, &simple.geometries)?.faults.is_empty());
//! # Ok::<(), drape_geometry::Error>(())
//! ```
//!
//! Every simplification [`Method`] makes the same guarantees:
//!
//! - Nothing new crosses or touches, and shared borders stay shared.
//! - Junctions stay, and no ring collapses or vanishes.
//! - Islands and control points stay on their side of every line.
//! - The tolerance is a true bound, and the result is the same on any number of threads.
//!
//! # Modules
//!
//! The items at the crate's root are its stable interface. The modules hold the building blocks, which drape's renderer
//! and file writers use directly. They work on flat arrays instead of `geo` types, and may change between minor
//! releases.
//!
//! | Step | Modules |
//! |---|---|
//! | Hold a map | [`paths`], [`vertices`] |
//! | Measure it | [`plane`], [`ground`], [`antimeridian`] |
//! | Find its topology | [`network`], [`monotone`] |
//! | Find the shortcuts that are safe | [`shortcut`], [`compliance`], [`ranking`] |
//! | Process a whole map | [`simplify`], [`check`], [`clean`], [`rounding`], [`reprojection`] |
//! | Cut it up | [`clip`], [`box_tree`] |

pub mod antimeridian;
pub mod box_tree;
mod certificate;
pub mod check;
pub mod clean;
pub mod clip;
pub mod compliance;
mod error;
mod footprints;
mod geo_types;
pub mod ground;
pub mod monotone;
pub mod network;
pub mod paths;
pub mod plane;
mod point_index;
pub mod ranking;
pub mod reprojection;
pub mod rounding;
mod segment_index;
pub mod shortcut;
pub mod simplify;
mod solids;
mod swept_region;
mod tree_certifier;
pub mod vertices;

pub use {geo, glam};

#[doc(inline)]
pub use self::check::{Changes, Checker, Fault, FaultKind};
#[doc(inline)]
pub use self::clean::{Cleaned, Cleaner, Repairs};
pub use self::error::Error;
#[doc(inline)]
pub use self::ground::Metric;
#[doc(inline)]
pub use self::simplify::{Keep, Method, Simplified, Simplifier};
