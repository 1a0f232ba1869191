//! The settings of the simplifier.

use geo::Coord;
use glam::DVec2;
use strum::{Display, IntoStaticStr, VariantArray};

use crate::geo_types::to_position;
use crate::ground::GroundScale;
use crate::paths::Paths;
use crate::{Error, Metric};

/// How the [`Simplifier`] chooses vertices to remove. Every method keeps the topology and honours the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Takes shortcuts across monotone pieces, if they stay in their ε-Voronoi cells. Lines keep their distance from
    /// each other.
    Voronoi,
    /// Takes shortcuts across whole arcs, and then removes the vertices that the neighbours' shortcuts have made room
    /// for. It keeps corners, and few vertices.
    #[default]
    DouglasPeucker,
    /// Always removes the vertex that has the smallest triangle in the whole map (TopoVW). It looks the smoothest.
    Visvalingam,
    /// Makes repeated passes over the vertices in the order of the file (Grid-Gen).
    Grid,
    /// Sweeps over the map from west to east, in slices that run in parallel.
    Window,
    /// Removes whole bends, the smallest first. The bends that stay keep their curve.
    WangMuller,
}

impl Method {
    /// All the methods.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The method's name on the command line and in Python, such as `douglas-peucker`.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How many vertices the [`Simplifier`] should keep.
///
/// Vertices are counted as in a file: those of a shared border count once for each side, and a ring's start counts
/// twice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Keep {
    /// At most this many vertices. Zero removes every vertex that the topology allows.
    Vertices(usize),
    /// At most this fraction of the input's vertices, from 0 to 1.
    Share(f64),
}

impl Keep {
    /// The number of vertices to keep of a map that has `total` vertices.
    pub fn vertex_count(self, total: usize) -> usize {
        match self {
            Self::Vertices(count) => count,
            // The margin keeps a product such as 100 × 0.29 from being rounded down to 28.
            Self::Share(fraction) => (total as f64 * fraction + 1e-6) as usize,
        }
    }
}

/// Simplifies geometries together, without changing their topology.
///
/// Set a tolerance, a vertex count, or both. With both, it stops at whichever is reached first.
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
/// The simplifier never drops a feature, however small it is. Nor does it repair a map, which is the job of the
/// [`Cleaner`](crate::Cleaner): lines that crossed before still cross. Borders that run together at a distance far
/// below the tolerance are simplified in step, so the sliver between them stays thin, and they may cross each other
/// less often.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Simplifier {
    pub(super) method: Method,
    pub(super) keep: Option<Keep>,
    pub(super) control_points: Vec<DVec2>,
    pub(super) scale: GroundScale,
    /// The indices of the map's coordinates that must stay.
    pub(super) required_coords: Vec<u32>,
    epsilon_m: Option<f64>,
    feature_epsilons_m: Vec<Option<f64>>,
}

impl Simplifier {
    /// A simplifier with the default method, for coordinates in metres. It still needs a tolerance or a vertex count.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how vertices are chosen.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the tolerance: no original vertex ends up further than `metres` from the result.
    pub fn epsilon(self, metres: f64) -> Self {
        Self { epsilon_m: Some(metres), ..self }
    }

    /// Sets a tolerance for each geometry, in order. A shared border uses the smaller of its two tolerances.
    ///
    /// A geometry whose value is `None` uses [`Simplifier::epsilon`]. If neither that nor a count is set, its tolerance
    /// is zero.
    pub fn epsilon_by_feature(self, metres: impl IntoIterator<Item = Option<f64>>) -> Self {
        Self { feature_epsilons_m: metres.into_iter().collect(), ..self }
    }

    /// Sets the vertex count at which simplification stops.
    pub fn keep(self, keep: Keep) -> Self {
        Self { keep: Some(keep), ..self }
    }

    /// Sets points that must stay on their side of every line. Any points among the geometries always do.
    pub fn control_points(self, points: impl IntoIterator<Item = Coord>) -> Self {
        Self { control_points: points.into_iter().map(to_position).collect(), ..self }
    }

    /// Sets the units of the coordinates. The default is metres on a plane.
    pub fn metric(self, metric: Metric) -> Self {
        self.ground_scale(metric.into())
    }

    /// Sets the units of the coordinates for a projection that no [`Metric`] describes.
    pub fn ground_scale(self, scale: GroundScale) -> Self {
        Self { scale, ..self }
    }

    /// Sets coordinates that must stay, by their indices in [`Paths::coords`].
    ///
    /// Simplifying panics if an index is beyond the map's coordinates.
    pub fn required_coordinates(self, required: Vec<u32>) -> Self {
        Self { required_coords: required, ..self }
    }

    /// The tolerance of one feature. It is infinite if only a vertex count is set.
    pub(super) fn tolerance_m(&self, feature: u32) -> f64 {
        let feature_epsilon_m = self.feature_epsilons_m.get(feature as usize).copied().flatten();
        feature_epsilon_m.or(self.epsilon_m).unwrap_or(if self.keep.is_some() { f64::INFINITY } else { 0.0 })
    }

    pub(super) fn validate(&self, map: &Paths) -> Result<(), Error> {
        let mut tolerances = self.feature_epsilons_m.iter().flatten().chain(&self.epsilon_m);
        if let Some(&invalid) = tolerances.find(|metres| metres.is_nan() || **metres < 0.0) {
            return Err(Error::Tolerance(invalid));
        }
        self.scale.validate()?;
        if self.keep.is_none() && self.epsilon_m.is_none() && self.feature_epsilons_m.is_empty() {
            return Err(Error::NoGoal);
        }
        if let Some(Keep::Share(fraction)) = self.keep
            && !(0.0..=1.0).contains(&fraction)
        {
            return Err(Error::Share(fraction));
        }
        if !self.control_points.iter().all(|&point| Paths::is_valid_position(point)) {
            return Err(Error::NotFinite);
        }
        map.validate()
    }
}
