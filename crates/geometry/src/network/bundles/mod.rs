//! Finds borders that run together, so that they can be simplified in step.
//!
//! Where two borders miss each other by a hair, each can only move away from the other, and the *sliver* between them
//! grows. Welding them would repair the map without being asked to. Instead they become the *strands* of a *bundle*:
//! spans with equally many points, each opposite a point of the others. A shortcut is then taken on all strands or on
//! none.
//!
//! Each strand's shortcut is certified like any other, except that the points that are removed with it are not
//! obstacles. The strands' ends still are, so two shortcuts cross only if their stretches crossed an odd number of
//! times. Strands that weave therefore need not be pinned where they cross.
//!
//! A bundle's first strand *leads*. The simplification methods look only at the leader, and the other strands *follow*.
//!
//! Bundles are built in these steps:
//!
//! 1. [`borders`] decides which arcs can have a sliver between them, and how wide it may be.
//! 2. [`ties`] pairs each vertex with the nearest place on each border near it.
//! 3. [`sequences`] joins those ties into sequences that advance along both borders.
//! 4. [`slivers`] keeps the sequences that are long and thin.
//! 5. [`feet`] adds points until the sides of each sliver have equally many.
//! 6. [`layout`] works out which segment follows which, and groups them into [`strands`].

pub(crate) mod borders;
mod feet;
mod layout;
mod sequences;
pub(crate) mod slivers;
mod strands;
mod ties;

pub(super) use self::layout::BundleLayout;
pub use self::strands::Bundles;
