//! Maps whose x repeats round the globe.
//!
//! Files store a shape across the antimeridian in three ways: cut in two, running on past 180°, or jumping to −180°.
//! The algorithms of this crate work in the plane, where the first two are ordinary shapes. A map with jumps is first
//! laid out in a [`Window`] that is one period wide and begins where the map is emptiest, which is usually in a gap.
//! What still crosses the window's edge appears on both sides, and the edges that cross are left as they are.

mod halves;
mod pins;
mod shifted;
mod unrolled;
mod window;
mod wrap;

pub(crate) use self::halves::Halves;
pub(crate) use self::pins::coordinates_to_pin;
pub(crate) use self::shifted::Shifted;
pub(crate) use self::unrolled::Unrolled;
pub(crate) use self::window::{Window, bring_near, extent};
pub use self::wrap::{Wrap, turn};
