//! Smooth edges.
//!
//! Lines, markers and far fills work out how much of a pixel they cover. Skylines and stencil volumes cannot: a pixel
//! is in or out. MSAA would mend both, at four times the cost of all the stencil's work. A filter that finds its edges
//! in the colours would blur the lines. So the edges are taken from where they arise, the depth buffer and a target of
//! regions, and only the pixels along them are blended, by the shape of their steps.
//!
//! That is a guess from one frame. Where nothing moves, several are averaged as well.

pub(crate) mod average;
pub(crate) mod edges;
