//! The component that makes an entity the ground.

use std::sync::Arc;

use bevy::math::{DAffine2, DVec2, DVec3};
use bevy::prelude::*;
use drape_data::{Dem, Frame, Grid};
use drape_render::{Box3, Shared};

use crate::style::TerrainStyle;

/// The ground. Only one entity should have it. That entity's `Visibility` and `RenderLayers` also apply to the paint.
///
/// In an app with `bevy_pbr` lights, a DEM is lit by them and casts their shadows, as a mesh does.
///
/// ```
/// use bevy::math::DVec3;
/// use bevy::prelude::*;
/// use drape_terrain::{Terrain, TerrainStyle};
///
/// // One square kilometre of hills, drawn by drape, with a contour line every 5 m.
/// let hills = Terrain::from_fn(UVec2::splat(100), 10.0, |column, _row| 20.0 * (column as f32 / 9.0).sin());
/// let mut style = TerrainStyle::default();
/// style.contours_m = Some(5.0);
/// World::new().spawn((hills, style));
///
/// // Or ground that the game draws itself.
/// World::new().spawn(Terrain::external(DVec3::ZERO, DVec3::new(1000.0, 1000.0, 50.0)));
/// ```
#[derive(Component, Clone, PartialEq, Reflect)]
#[reflect(opaque, Component)]
#[require(Visibility, TerrainStyle)]
pub struct Terrain(pub(crate) TerrainKind);

#[derive(Clone, PartialEq)]
pub(crate) enum TerrainKind {
    Dem(Shared<Dem>),
    /// Whatever the app draws inside this box.
    External(Box3),
}

impl Terrain {
    /// Creates a DEM from `height_m(column, row)`, which returns NaN for a void. The south-west corner is at the
    /// origin, columns run east, and rows run north.
    pub fn from_fn(cells: UVec2, cell_m: f64, height_m: impl Fn(u32, u32) -> f32 + Sync) -> Self {
        let mut heights = Grid::from_fn(cells.max(UVec2::ONE), |x, y| {
            let height_m = height_m(x as u32, y as u32);
            if height_m.is_finite() { height_m } else { f32::NAN }
        });
        if heights.values.iter().all(|height| height.is_nan()) {
            heights.values.fill(0.0);
        }
        let frame_from_cell = DAffine2::from_scale(DVec2::splat(cell_m.max(1e-9)));
        Self::from_dem(Arc::new(Dem::from_cells(&heights, Frame::default(), frame_from_cell)))
    }

    /// Creates a terrain from a DEM that a source has read.
    pub fn from_dem(dem: Arc<Dem>) -> Self {
        Self(TerrainKind::Dem(Shared(dem)))
    }

    /// Ground that you draw yourself, in any opaque pass. Layers are draped over whatever the depth buffer holds inside
    /// this box, whose corners are metres east, north and up.
    ///
    /// Upright walls are left bare. To keep paint off anything else in the box, see `NotPaintReceiver` and
    /// `PaintReceiver`.
    pub fn external(min: DVec3, max: DVec3) -> Self {
        Self(TerrainKind::External(Box3 { min: min.min(max), max: min.max(max) }))
    }

    /// The terrain's DEM, or `None` if it is [external](Terrain::external).
    pub fn dem(&self) -> Option<&Arc<Dem>> {
        match &self.0 {
            TerrainKind::Dem(dem) => Some(dem),
            TerrainKind::External(_) => None,
        }
    }

    /// Converts a position from the CRS of the terrain's file to the map coordinates that layers and poses use, which
    /// are metres from the file's centre.
    pub fn to_map(&self, position: DVec2) -> DVec2 {
        self.dem().map_or(position, |dem| dem.frame.place(position))
    }
}
