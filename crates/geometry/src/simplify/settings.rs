//! What to simplify to, and how.

use std::fmt;

use geo::Coord;
use glam::DVec2;

use crate::ground::GroundScale;
use crate::paths::Paths;
use crate::{Error, Metric};

/// How vertices are chosen. Every method keeps topology and honours the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Shortcuts across monotone pieces that stay in their ε-Voronoi cells. Lines keep their distance.
    Voronoi,
    /// Shortcuts across whole arcs, after which neighbours give way together. Keeps corners, and few vertices.
    #[default]
    DouglasPeucker,
    /// TopoVW: the smallest triangle of the whole map goes first. Looks smoothest.
    Visvalingam,
    /// Grid-Gen: passes over the vertices in file order.
    Grid,
    /// A sweep from west to east, in parallel slices.
    Window,
    /// Whole bends go, the smallest first. Those that stay keep their curve.
    WangMuller,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] =
        &[Self::Voronoi, Self::DouglasPeucker, Self::Visvalingam, Self::Grid, Self::Window, Self::WangMuller];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Voronoi => "voronoi",
            Self::DouglasPeucker => "douglas-peucker",
            Self::Visvalingam => "visvalingam",
            Self::Grid => "grid",
            Self::Window => "window",
            Self::WangMuller => "wang-muller",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// How many vertices remain. They are counted as a file does: a shared border once for each side,
/// and a ring's start twice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Keep {
    /// At most this many. Zero removes all that topology allows.
    Vertices(usize),
    /// At most this share of the input, from 0 to 1.
    Share(f64),
}

impl Keep {
    /// The count, for a map of `total` vertices.
    pub fn vertex_count(self, total: usize) -> usize {
        match self {
            Self::Vertices(count) => count,
            Self::Share(share) => (total as f64 * share + 1e-6) as usize,
        }
    }
}

/// Simplifies geometries together, without changing their topology.
///
/// Set a tolerance, a count, or both; with both, it stops at whichever comes first.
///
/// ```
/// use drape_geometry::Simplifier;
/// use drape_geometry::geo::{coord, line_string};
///
/// let road = [line_string![(x: 0., y: 0.), (x: 50., y: 8.), (x: 100., y: 0.)].into()];
/// assert_eq!(Simplifier::new().epsilon(10.0).simplify(&road)?.vertices, 2);
///
/// // A house inside the bend stays on its side of the road.
/// let house = coord! { x: 50., y: 4. };
/// assert_eq!(Simplifier::new().epsilon(10.0).control_points([house]).simplify(&road)?.vertices, 3);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
///
/// It does not repair a map. What crossed before still does, but borders that run together far inside
/// the tolerance go in step: the sliver between them does not grow, and they may weave less. Nor does
/// it drop a feature, however small.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Simplifier {
    pub(super) method: Method,
    pub(super) keep: Option<Keep>,
    pub(super) control: Vec<DVec2>,
    pub(super) scale: GroundScale,
    /// Indices of the map's coordinates that must stay.
    pub(super) required: Vec<u32>,
    epsilon_m: Option<f64>,
    feature_epsilons_m: Vec<Option<f64>>,
}

impl Simplifier {
    /// The default method, for coordinates in metres, with no goal yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// No original vertex ends up further than `metres` from the result.
    pub fn epsilon(self, metres: f64) -> Self {
        Self { epsilon_m: Some(metres), ..self }
    }

    /// A tolerance for each geometry, in order. A shared border takes the smaller of its two.
    ///
    /// A geometry with `None` takes [`Simplifier::epsilon`]. Without that or a count, its tolerance is zero.
    pub fn epsilon_by_feature(self, metres: impl IntoIterator<Item = Option<f64>>) -> Self {
        Self { feature_epsilons_m: metres.into_iter().collect(), ..self }
    }

    /// Stops at a vertex count.
    pub fn keep(self, keep: Keep) -> Self {
        Self { keep: Some(keep), ..self }
    }

    /// Points that stay on their side of every line. Points among the geometries always do.
    pub fn control_points(self, points: impl IntoIterator<Item = Coord>) -> Self {
        Self { control: points.into_iter().map(|p| DVec2::new(p.x, p.y)).collect(), ..self }
    }

    /// Says what the coordinates are, if not metres.
    pub fn metric(self, metric: Metric) -> Self {
        self.ground_scale(metric.into())
    }

    /// As [`Simplifier::metric`], for any projection.
    pub fn ground_scale(self, scale: GroundScale) -> Self {
        Self { scale, ..self }
    }

    /// Keeps the coordinates of the map that have these indices.
    pub fn required_coordinates(self, required: Vec<u32>) -> Self {
        Self { required, ..self }
    }

    pub(super) fn tolerance_m(&self, feature: u32) -> f64 {
        let own = self.feature_epsilons_m.get(feature as usize).copied().flatten();
        own.or(self.epsilon_m).unwrap_or(if self.keep.is_some() { f64::INFINITY } else { 0.0 })
    }

    pub(super) fn validate(&self, map: &Paths) -> Result<(), Error> {
        let mut tolerances = self.feature_epsilons_m.iter().flatten().chain(&self.epsilon_m);
        if let Some(&bad) = tolerances.find(|metres| metres.is_nan() || **metres < 0.0) {
            return Err(Error::Tolerance(bad));
        }
        self.scale.validate()?;
        match self.keep {
            None if self.epsilon_m.is_none() && self.feature_epsilons_m.is_empty() => Err(Error::NoGoal),
            Some(Keep::Share(share)) if !(0.0..=1.0).contains(&share) => Err(Error::Share(share)),
            _ if !self.control.iter().all(|&p| Paths::is_valid_position(p)) => Err(Error::NotFinite),
            _ => map.validate(),
        }
    }
}
