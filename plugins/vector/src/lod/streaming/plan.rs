//! Works out how much of each tile the cameras need.

use drape_data::tiles::{DetailRequest, ElevatedMap, ExtrusionHeights, TileDetail, TiledMap};
use drape_render::{Box3, Lens, View};
use drape_style::OverlayMethod;

use crate::lod::Thresholds;

/// The most vertices that one layer has in memory and on the GPU. Beyond it, all detail is made coarser.
const BUDGET_VERTICES: usize = 1_500_000;
const COARSENING: f64 = 1.25;

/// `volumes` leaves nothing out, and refuses more than this.
pub const MOST_EXACT_VERTICES: usize = 30_000_000;

/// A tile that is out of view counts as this many times as far, so that a turn finds something to draw.
const OUT_OF_VIEW: f64 = 4.0;

/// How far a plan looks ahead of the cameras.
#[derive(Clone, Copy)]
struct Foresight {
    /// Distances are taken to be this share of what they are.
    nearer: f64,
    /// The view is widened by this share of its size, on every side.
    wider: f64,
}

/// A new plan is due once the old one falls short of this. It is then made ample, so that it lasts.
const SOON: Foresight = Foresight { nearer: 0.9, wider: 0.04 };
const AMPLE: Foresight = Foresight { nearer: 0.72, wider: 0.2 };

/// All that a plan follows from, besides its layer.
#[derive(Clone, PartialEq)]
pub struct Outlook {
    pub cameras: Vec<(View, Thresholds)>,
    pub method: OverlayMethod,
    pub lens: Option<Lens>,
    /// Far lines and polygons that are smaller on screen are left out.
    pub least_size_px: f64,
}

/// Which of a map's two sets of tiles is planned. Each has the whole budget.
#[derive(Clone, Copy)]
pub enum TileSet<'a> {
    /// Those on the ground, with the heights of their blocks if the style extrudes any.
    Ground(Option<&'a ExtrusionHeights>),
    /// Those with Z.
    Elevated(&'a ElevatedMap),
}

pub struct Planner<'a> {
    pub map: &'a TiledMap,
    pub set: TileSet<'a>,
    /// Of each tile.
    pub boxes: &'a [Box3],
    /// The tiles that hold a feature in focus, in ascending order.
    pub focused: &'a [usize],
    pub outlook: &'a Outlook,
}

/// The layer needs more than [`MOST_EXACT_VERTICES`].
pub struct TooLarge;

fn sees(view: &View, bounds: Box3, foresight: Foresight) -> bool {
    view.may_see(bounds, foresight.wider * view.size_px.max_element())
}

fn is_met(needed: &[TileDetail], planned: &[TileDetail]) -> bool {
    needed.iter().zip(planned).all(|(needed, &planned)| needed.max(planned) == planned)
}

impl Planner<'_> {
    /// The plan that should replace `planned`, if that will not do for much longer.
    pub fn replan(&self, planned: &[TileDetail]) -> Result<Option<Vec<TileDetail>>, TooLarge> {
        if self.outlook.method == OverlayMethod::Volumes {
            let exact = self.exact();
            let is_too_large = self.vertices(&exact) > MOST_EXACT_VERTICES;
            return if is_too_large { Err(TooLarge) } else { Ok((!is_met(&exact, planned)).then_some(exact)) };
        }
        let is_ready_for = |coarseness| is_met(&self.details(SOON, coarseness), planned);
        let is_lean = self.vertices(planned) <= BUDGET_VERTICES;
        if is_lean && is_ready_for(1.0) {
            return Ok(None);
        }
        // What is in focus or under the lens stays exact, whatever that takes.
        let least_vertices = self.vertices(&self.details(AMPLE, f64::MAX));
        let (mut coarseness, mut ample) = (1.0, self.details(AMPLE, 1.0));
        while self.vertices(&ample) > BUDGET_VERTICES.max(2 * least_vertices) {
            coarseness *= COARSENING;
            ample = self.details(AMPLE, coarseness);
        }
        let will_do = self.vertices(planned) <= BUDGET_VERTICES.max(2 * least_vertices) && is_ready_for(coarseness);
        Ok((!will_do).then_some(ample))
    }

    fn vertices(&self, details: &[TileDetail]) -> usize {
        let of_tile = |(index, &detail): (usize, &TileDetail)| match self.set {
            TileSet::Ground(None) => self.map.tiles()[index].vertices_at(detail),
            TileSet::Ground(Some(heights)) => heights.vertices_at(self.map, index, detail),
            TileSet::Elevated(map) => map.tiles()[index].vertices_at(detail),
        };
        details.iter().enumerate().map(of_tile).sum()
    }

    /// The least detail of the tile at `index` that meets a need.
    fn detail_for(&self, index: usize, need: DetailRequest) -> TileDetail {
        match self.set {
            TileSet::Ground(None) => self.map.tiles()[index].detail_for(need, self.map.classes()),
            TileSet::Ground(Some(heights)) => heights.detail_for(self.map, index, need),
            TileSet::Elevated(map) => map.tiles()[index].detail_for(need),
        }
    }

    /// All of the map or, if that is too much, all of the tiles in view.
    fn exact(&self) -> Vec<TileDetail> {
        let fits = self.map.counts().vertices <= MOST_EXACT_VERTICES / 2;
        let is_wanted = |bounds| fits || self.outlook.cameras.iter().any(|(view, _)| sees(view, bounds, SOON));
        let detail_of = |(index, &bounds): (usize, &Box3)| {
            if is_wanted(bounds) { self.detail_for(index, DetailRequest::default()) } else { TileDetail::default() }
        };
        self.boxes.iter().enumerate().map(detail_of).collect()
    }

    /// What is needed if all is `coarseness` times as far away as it is.
    fn details(&self, foresight: Foresight, coarseness: f64) -> Vec<TileDetail> {
        let (classes, Outlook { cameras, lens, least_size_px, .. }) = (self.map.classes(), self.outlook);
        let need_of = |bounds: Box3, (view, thresholds): &(View, Thresholds)| {
            let remoteness = coarseness * if sees(view, bounds, foresight) { foresight.nearer } else { OUT_OF_VIEW };
            let distance_m = view.distance_m(view.eye, bounds).max(1.0) * remoteness;
            let pixel_m = distance_m / view.focal_px;
            // An error in Z is exaggerated with the terrain.
            let stretch = if matches!(self.set, TileSet::Elevated(_)) { view.scale().max_element() } else { 1.0 };
            DetailRequest {
                error_m: if distance_m < thresholds.near_m { 0.0 } else { pixel_m / 2.0 / stretch },
                min_size_m: if distance_m < thresholds.pyramid_far_m(classes) { 0.0 } else { least_size_px * pixel_m },
                min_spacing_m: pixel_m,
            }
        };
        let detail_of = |(index, &bounds): (usize, &Box3)| {
            let is_under = |lens: Lens| bounds.footprint().distance(lens.centre) * foresight.nearer < lens.radius_m;
            if lens.is_some_and(is_under) || self.focused.binary_search(&index).is_ok() {
                return self.detail_for(index, DetailRequest::default());
            }
            let details = cameras.iter().map(|camera| self.detail_for(index, need_of(bounds, camera)));
            details.fold(TileDetail::default(), TileDetail::max)
        };
        self.boxes.iter().enumerate().map(detail_of).collect()
    }
}
