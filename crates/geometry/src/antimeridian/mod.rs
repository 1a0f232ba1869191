//! Support for maps whose x coordinate repeats round the globe.
//!
//! Files store a shape that crosses the antimeridian in one of three ways: cut in two, running on past 180°, or
//! *jumping* from 180° to −180°. The algorithms of this crate work in the plane, where the first two are ordinary
//! shapes.
//!
//! A map with jumps is first laid out in a *window* of longitudes. The window is one period wide, and begins where the
//! map is emptiest, which is usually in a gap. The simplifier and the checker see whatever still crosses the window's
//! edge on both sides, and leave the edges that cross it as they are.

mod halves;
mod pins;
mod shifted;
mod unrolled;
mod window;
mod wrap;

pub(crate) use self::halves::Halves;
pub(crate) use self::pins::coordinates_to_pin;
pub(crate) use self::shifted::ShiftedMap;
pub(crate) use self::unrolled::UnrolledMap;
pub(crate) use self::window::{LongitudeWindow, move_near_map, narrowest_bounds};
pub use self::wrap::{Wrap, turn};
