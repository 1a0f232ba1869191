//! One tile's entry in the index, and how much of the tile a view needs.

use std::io;

use crate::cache::{Blob, Store};
use drape_geometry::paths::PathKind;
use drape_geometry::plane::Bounds;
use serde::{Deserialize, Serialize};

use crate::tiles::levels::coarser_cuts;
use crate::tiles::partition::Sides;
use crate::tiles::shapes::{Quantiser, Shapes};
use crate::tiles::sizes::{LAST_CLASS, SizeClasses};
use crate::tiles::sorting::TileContent;
use crate::tiles::spacing::spacings_m;

/// The first band of a tile's points has so many, and each of the others three times as many as all before it.
const POINTS_OF_FIRST_BAND: usize = 16;

/// All of a tile's lines and rings, at one tolerance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub error_m: f64,
    pub vertices: usize,
    pub blob: Blob,
}

/// The index of the coarsest of `cuts` that is within an error.
pub(crate) fn coarsest_within(cuts: &[Cut], error_m: f64) -> usize {
    cuts.iter().rposition(|cut| cut.error_m < error_m).unwrap_or(0)
}

/// Some of a tile's points.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Band {
    widest_spacing_m: f32,
    points: usize,
    pub blob: Blob,
}

/// One tile of a map.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tile {
    corners_m: [[f64; 2]; 2],
    pub(crate) has_rings: bool,
    /// The first is exact.
    pub(crate) cuts: Vec<Cut>,
    /// The most widely spaced first.
    pub(crate) bands: Vec<Band>,
    /// For each class of size, how many vertices of the exact cut are in it or in a larger one.
    vertices_up_to: [u32; LAST_CLASS as usize + 1],
    /// The least and the greatest of its features, and all of them in order.
    pub(crate) feature_range: [u32; 2],
    pub(crate) features: Blob,
}

/// What a view needs of a tile. The default is all of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct DetailRequest {
    /// How far its lines may be from their places.
    pub error_m: f64,
    /// Smaller lines and polygons may be left out.
    pub min_size_m: f64,
    /// Points that are nearer to another may be left out.
    pub min_spacing_m: f64,
}

/// How much of a tile is read. The default is none of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileDetail {
    pub(crate) cut: u8,
    pub(crate) last_class: u8,
    pub(crate) bands: u8,
    /// Blocks from this step of [`ExtrusionHeights`](crate::tiles::ExtrusionHeights) up are read, whatever their class.
    pub(crate) min_height_step: u8,
}

impl Default for TileDetail {
    fn default() -> Self {
        Self { cut: u8::MAX, last_class: 0, bands: 0, min_height_step: u8::MAX }
    }
}

impl TileDetail {
    /// As much as either.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self {
            cut: self.cut.min(other.cut),
            last_class: self.last_class.max(other.last_class),
            bands: self.bands.max(other.bands),
            min_height_step: self.min_height_step.min(other.min_height_step),
        }
    }
}

/// What all tiles of a map are written with.
pub(crate) struct TileWriter<'a> {
    pub store: &'a Store,
    pub quantiser: Quantiser,
    pub classes: SizeClasses,
    pub has_coarser_cuts: bool,
}

impl TileWriter<'_> {
    pub fn write(&self, mut shapes: Shapes, sides: Sides) -> io::Result<Tile> {
        let of_paths = shapes.heads.iter().map(|head| head.feature);
        let mut features: Vec<u32> = of_paths.chain(shapes.points.iter().map(|point| point.feature)).collect();
        features.sort_unstable();
        features.dedup();
        let mut vertices_up_to = [0; LAST_CLASS as usize + 1];
        for head in &shapes.heads {
            vertices_up_to[head.class().into()..].iter_mut().for_each(|count| *count += head.vertices);
        }
        let corners_m = shapes.corners().map(|corner| self.quantiser.metres(corner).into());
        let step_m = self.quantiser.step_m;
        let coarser = match self.has_coarser_cuts && !shapes.heads.is_empty() {
            true => coarser_cuts(&shapes, sides, |head| self.classes.size_m(head.class()) / step_m),
            false => Vec::new(),
        };
        let bands = self.write_bands(&mut shapes)?;
        let has_rings = shapes.heads.iter().any(|head| head.kind() != PathKind::Line);
        let write_cut = |(error, cut): (f64, Shapes)| {
            Ok(Cut { error_m: error * step_m, vertices: cut.coords.len(), blob: self.store.put(&cut.to_bytes())? })
        };
        Ok(Tile {
            corners_m,
            has_rings,
            cuts: [(0.0, shapes)].into_iter().chain(coarser).map(write_cut).collect::<io::Result<_>>()?,
            bands,
            vertices_up_to,
            feature_range: [features.first(), features.last()].map(|feature| feature.copied().unwrap_or(0)),
            features: self.store.put(bytemuck::cast_slice(&features))?,
        })
    }

    /// Takes the points out of `shapes`.
    fn write_bands(&self, shapes: &mut Shapes) -> io::Result<Vec<Band>> {
        let mut points = std::mem::take(&mut shapes.points);
        let positions: Vec<_> = points.iter().map(|point| self.quantiser.metres(point.at)).collect();
        points.iter_mut().zip(spacings_m(&positions)).for_each(|(point, spacing_m)| point.spacing_m = spacing_m);
        points.sort_by(|a, b| b.spacing_m.total_cmp(&a.spacing_m));
        let (mut bands, mut first) = (Vec::new(), 0);
        while first < points.len() {
            let own = &points[first..points.len().min(POINTS_OF_FIRST_BAND.max(4 * first))];
            let blob = self.store.put(bytemuck::cast_slice(own))?;
            bands.push(Band { widest_spacing_m: own[0].spacing_m, points: own.len(), blob });
            first += own.len();
        }
        Ok(bands)
    }
}

impl Tile {
    /// The box round what it holds.
    pub fn bounds(&self) -> Bounds {
        let [min, max] = self.corners_m.map(Into::into);
        Bounds { min, max }
    }

    /// The last of its classes that is no later than `class`, or zero.
    pub(crate) fn last_class_up_to(&self, class: u8) -> u8 {
        self.vertices_up_to.partition_point(|&count| count < self.vertices_up_to[usize::from(class)]) as u8
    }

    /// The coarsest cut that is within an error.
    pub(crate) fn cut_within(&self, error_m: f64) -> usize {
        coarsest_within(&self.cuts, error_m)
    }

    /// The least that meets a need.
    pub fn detail_for(&self, need: DetailRequest, classes: &SizeClasses) -> TileDetail {
        let last_class = self.last_class_up_to(classes.last_class_at_least(need.min_size_m));
        let bands = self.bands.iter().take_while(|band| f64::from(band.widest_spacing_m) >= need.min_spacing_m);
        let cut = if last_class == 0 { u8::MAX } else { self.cut_within(need.error_m) as u8 };
        TileDetail { cut, last_class, bands: bands.count() as u8, ..TileDetail::default() }
    }

    /// Whether that leaves out no line or polygon.
    pub fn is_whole_at(&self, detail: TileDetail) -> bool {
        detail.last_class >= self.last_class_up_to(LAST_CLASS)
    }

    /// About how many vertices that has.
    pub fn vertices_at(&self, detail: TileDetail) -> usize {
        let [own, all] = [detail.last_class, LAST_CLASS].map(|class| self.vertices_up_to[usize::from(class)] as usize);
        let of_paths = self.cuts.get(usize::from(detail.cut)).map_or(0, |cut| cut.vertices * own / all.max(1));
        of_paths + self.bands.iter().take(detail.bands.into()).map(|band| band.points).sum::<usize>()
    }
}
