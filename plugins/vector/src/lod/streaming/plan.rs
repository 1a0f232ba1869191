//! Chooses the detail at which each tile is loaded. A *plan* is one [`TileDetail`] for each tile.

use drape_data::tiles::{DetailRequest, ElevatedMap, ExtrusionHeights, TileDetail, TiledMap};
use drape_render::{Box3, Lens, View};
use drape_style::OverlayMethod;

use crate::lod::thresholds::Thresholds;

/// The most vertices that one layer keeps in memory and on the GPU. Beyond it, all detail is made coarser.
const VERTEX_BUDGET: usize = 1_500_000;
/// The factor by which distances grow in each attempt to fit the budget.
const COARSENING_STEP: f64 = 1.25;
/// The `volumes` overlay leaves nothing out, so it refuses to load more than this.
pub const MAX_EXACT_VERTICES: usize = 30_000_000;
/// A tile out of view is loaded as if it were this many times farther, so that a turning camera has something to draw.
const OUT_OF_VIEW_DISTANCE_SCALE: f64 = 4.0;

/// How much camera movement a plan allows for.
#[derive(Clone, Copy)]
struct Lookahead {
    /// Distances are multiplied by this.
    distance_scale: f64,
    /// The view is widened on every side by this fraction of its size.
    view_margin: f64,
}

impl Lookahead {
    /// A new plan is due when the current one no longer allows for this.
    const REQUIRED: Self = Self { distance_scale: 0.9, view_margin: 0.04 };
    /// A new plan allows for this, so that it lasts a while.
    const GENEROUS: Self = Self { distance_scale: 0.72, view_margin: 0.2 };

    fn may_see(self, view: &View, bounds: Box3) -> bool {
        view.may_see(bounds, self.view_margin * view.size_px.max_element())
    }
}

/// Everything that a plan depends on, apart from the layer.
#[derive(Clone, PartialEq)]
pub struct PlanInput {
    pub cameras: Vec<(View, Thresholds)>,
    pub method: OverlayMethod,
    pub lens: Option<Lens>,
    /// Distant lines and polygons that are smaller than this on screen are left out.
    pub min_size_px: f64,
}

/// One of a map's two sets of tiles. Each is planned separately, with the whole budget.
#[derive(Clone, Copy)]
pub enum TileSet<'a> {
    /// The tiles on the ground, with the heights of their buildings if the style extrudes any.
    Ground(Option<&'a ExtrusionHeights>),
    /// The tiles with Z.
    Elevated(&'a ElevatedMap),
}

/// The error of a plan that needs more than [`MAX_EXACT_VERTICES`].
pub struct TooManyVertices;

/// Makes plans for one set of tiles.
pub struct Planner<'a> {
    pub map: &'a TiledMap,
    pub set: TileSet<'a>,
    /// The box round each tile of the set.
    pub boxes: &'a [Box3],
    /// The tiles that hold a focused feature, in ascending order.
    pub focused_tiles: &'a [usize],
    pub input: &'a PlanInput,
}

/// Whether `plan` has at least the detail of `needed` in every tile.
fn satisfies(plan: &[TileDetail], needed: &[TileDetail]) -> bool {
    plan.iter().zip(needed).all(|(&planned, needed)| needed.max(planned) == planned)
}

impl Planner<'_> {
    /// Returns a new plan if `current` is over budget, or will not be detailed enough for much longer.
    pub fn replan(&self, current: &[TileDetail]) -> Result<Option<Vec<TileDetail>>, TooManyVertices> {
        if self.input.method == OverlayMethod::Volumes {
            let exact = self.exact_plan();
            if self.vertex_count(&exact) > MAX_EXACT_VERTICES {
                return Err(TooManyVertices);
            }
            return Ok((!satisfies(current, &exact)).then_some(exact));
        }

        let current_vertices = self.vertex_count(current);
        let current_suffices = |coarseness| satisfies(current, &self.plan(Lookahead::REQUIRED, coarseness));
        if current_vertices <= VERTEX_BUDGET && current_suffices(1.0) {
            return Ok(None);
        }

        // Tiles in focus or under the lens stay exact however coarse the rest is, so the budget grows to fit them.
        let exact_vertices = self.vertex_count(&self.plan(Lookahead::GENEROUS, f64::MAX));
        let budget = VERTEX_BUDGET.max(2 * exact_vertices);
        let mut coarseness = 1.0;
        let mut plan = self.plan(Lookahead::GENEROUS, coarseness);
        while self.vertex_count(&plan) > budget {
            coarseness *= COARSENING_STEP;
            plan = self.plan(Lookahead::GENEROUS, coarseness);
        }
        if current_vertices <= budget && current_suffices(coarseness) { Ok(None) } else { Ok(Some(plan)) }
    }

    fn vertex_count(&self, plan: &[TileDetail]) -> usize {
        let of_tile = |(index, &detail): (usize, &TileDetail)| match self.set {
            TileSet::Ground(None) => self.map.tiles()[index].vertices_at(detail),
            TileSet::Ground(Some(heights)) => heights.vertices_at(self.map, index, detail),
            TileSet::Elevated(elevated) => elevated.tiles()[index].vertices_at(detail),
        };
        plan.iter().enumerate().map(of_tile).sum()
    }

    /// The lowest detail of the tile at `index` that meets a need. The default need is for everything.
    fn detail_for(&self, index: usize, need: DetailRequest) -> TileDetail {
        match self.set {
            TileSet::Ground(None) => self.map.tiles()[index].detail_for(need, self.map.classes()),
            TileSet::Ground(Some(heights)) => heights.detail_for(self.map, index, need),
            TileSet::Elevated(elevated) => elevated.tiles()[index].detail_for(need),
        }
    }

    /// Loads the whole map at full detail or, if that is too large, all the tiles in view.
    fn exact_plan(&self) -> Vec<TileDetail> {
        let whole_map_fits = self.map.counts().vertices <= MAX_EXACT_VERTICES / 2;
        let is_in_view = |bounds| self.input.cameras.iter().any(|(view, _)| Lookahead::REQUIRED.may_see(view, bounds));
        let detail_of = |(index, &bounds): (usize, &Box3)| {
            if whole_map_fits || is_in_view(bounds) {
                self.detail_for(index, DetailRequest::default())
            } else {
                TileDetail::default()
            }
        };
        self.boxes.iter().enumerate().map(detail_of).collect()
    }

    /// The plan that the cameras would need if everything were `coarseness` times as far away.
    fn plan(&self, lookahead: Lookahead, coarseness: f64) -> Vec<TileDetail> {
        let detail_of = |(index, &bounds): (usize, &Box3)| {
            let reaches =
                |lens: Lens| bounds.footprint().distance(lens.centre) * lookahead.distance_scale < lens.radius_m;
            if self.input.lens.is_some_and(reaches) || self.focused_tiles.binary_search(&index).is_ok() {
                return self.detail_for(index, DetailRequest::default());
            }
            let mut detail = TileDetail::default();
            for (view, thresholds) in &self.input.cameras {
                let scale =
                    if lookahead.may_see(view, bounds) { lookahead.distance_scale } else { OUT_OF_VIEW_DISTANCE_SCALE };
                let distance_m = view.distance_m(view.eye, bounds).max(1.0) * (coarseness * scale);
                detail = detail.max(self.detail_for(index, self.need_at(distance_m, view, thresholds)));
            }
            detail
        };
        self.boxes.iter().enumerate().map(detail_of).collect()
    }

    /// What one camera needs of a tile at a distance.
    fn need_at(&self, distance_m: f64, view: &View, thresholds: &Thresholds) -> DetailRequest {
        let pixel_m = distance_m / view.focal_px;
        // An error in Z is exaggerated along with the terrain.
        let exaggeration = if matches!(self.set, TileSet::Elevated(_)) { view.scale().max_element() } else { 1.0 };
        let is_before_pyramid = distance_m < thresholds.dense_far_m(self.map.classes());
        DetailRequest {
            error_m: if distance_m < thresholds.near_m { 0.0 } else { pixel_m / 2.0 / exaggeration },
            min_size_m: if is_before_pyramid { 0.0 } else { self.input.min_size_px * pixel_m },
            min_spacing_m: pixel_m,
        }
    }
}
