//! A picture at any scale, in as many tiles as the adapter needs.

use bevy::app::{PluginGroupBuilder, Plugins};
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::{PosterTile, request_renderer};
use drape_terrain::TerrainDraws;

use super::{MOST_SIDE_PX, Picture, Studio, StudioError};

/// The longest side of a poster.
const MOST_POSTER_SIDE_PX: u32 = 32_768;
/// A frame's targets take about 60 bytes a pixel, and no more than a square of this side is asked of an adapter.
const ROOMY_SIDE_PX: u32 = 4096;
/// Tiles overlap by so many pixels of a style. A marker needs its centre to be in the frame, and an edge its surroundings.
const OVERLAP_PX: f64 = 40.0;

/// What a poster is to be.
#[derive(Clone, Copy, Debug)]
pub struct PosterOptions {
    /// In the pixels of a style.
    pub size: UVec2,
    /// Its own pixels for each of those.
    pub scale: f64,
    /// Whether the sky is left clear.
    pub is_transparent: bool,
    /// If not, it must fit one frame.
    pub may_tile: bool,
}

/// A studio that draws a poster.
#[derive(Deref, DerefMut)]
pub struct Poster {
    #[deref]
    studio: Studio,
    first: PosterTile,
    tile_px: UVec2,
    overlap_px: u32,
}

/// A finished poster.
pub struct Print {
    /// Its pixels.
    pub picture: Picture,
    /// As [`Studio::ground`], if that was asked for.
    pub ground: Option<Grid<[f64; 3]>>,
    /// Whether it shows any.
    pub has_ground: bool,
}

/// Where one tile lies along one axis.
struct Span {
    start: u32,
    /// The part of the poster that is taken from it.
    kept: std::ops::Range<u32>,
}

/// The shortest tiles, of at most `most_px`, that cover a side with as few as can.
fn tile_side(poster_size_px: u32, most_px: u32, overlap_px: u32) -> u32 {
    let count = poster_size_px.div_ceil(most_px - 2 * overlap_px - 2);
    if poster_size_px <= most_px {
        poster_size_px
    } else {
        poster_size_px.div_ceil(count).next_multiple_of(2) + 2 * overlap_px
    }
}

fn spans(poster_size_px: u32, tile_px: u32, overlap_px: u32) -> impl Iterator<Item = Span> {
    let step = if tile_px == poster_size_px { poster_size_px } else { tile_px - 2 * overlap_px };
    let span = move |first: u32| Span {
        start: first.saturating_sub(overlap_px).min(poster_size_px - tile_px),
        kept: first..poster_size_px.min(first + step),
    };
    (0..poster_size_px).step_by(step as usize).map(span)
}

impl Poster {
    /// As [`Studio::with_options`].
    pub fn new<M>(
        options: PosterOptions,
        plugins: impl Plugins<M>,
        choose_engine: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
        limit: impl FnOnce(&mut wgpu::Limits),
    ) -> Result<Self, StudioError> {
        let PosterOptions { size, scale, is_transparent, may_tile } = options;
        let poster_size_px = (size.as_dvec2() * scale).round().as_uvec2().max(UVec2::ONE);
        if may_tile && poster_size_px.max_element() > MOST_POSTER_SIDE_PX {
            return Err(StudioError::Size(MOST_POSTER_SIDE_PX));
        }
        let renderer = request_renderer(limit)?;
        let limit_px = renderer.0.limits().max_texture_dimension_2d.min(MOST_SIDE_PX);
        let is_roomy = poster_size_px.as_u64vec2().element_product() <= u64::from(ROOMY_SIDE_PX).pow(2);
        let most_px = if is_roomy { limit_px } else { limit_px.min(ROOMY_SIDE_PX) };
        let overlap_px = ((OVERLAP_PX * scale.max(1.0)) as u32).min(most_px / 4).next_multiple_of(2);
        let tile_px =
            if may_tile { poster_size_px.map(|side| tile_side(side, most_px, overlap_px)) } else { poster_size_px };

        let mut studio = Studio::on(renderer, tile_px, plugins, choose_engine)?;
        let first = PosterTile { poster_size_px, corner_px: UVec2::ZERO, pixel_scale: scale, is_transparent };
        let camera = studio.camera();
        studio.world_mut().entity_mut(camera).insert(first);
        Ok(Self { studio, first, tile_px, overlap_px })
    }

    /// Copies the kept part of a tile's values into those of the whole.
    fn paste<T: Copy>(&self, tile: &[T], [across, down]: [&Span; 2], whole: &mut [T]) {
        for row in down.kept.clone() {
            let from = ((row - down.start) * self.tile_px.x + across.kept.start - across.start) as usize;
            let to = row as usize * self.first.poster_size_px.x as usize + across.kept.start as usize;
            whole[to..][..across.kept.len()].copy_from_slice(&tile[from..][..across.kept.len()]);
        }
    }

    /// Draws every tile. `on_progress` is told the share that is done.
    pub fn print(&mut self, wants_ground: bool, mut on_progress: impl FnMut(f64)) -> Result<Print, StudioError> {
        let (size, camera) = (self.first.poster_size_px, self.camera());
        let count = size.x as usize * size.y as usize;
        let picture =
            Picture { size, pixels: vec![[0; 3]; count], alpha: self.first.is_transparent.then(|| vec![0; count]) };
        let mut print =
            Print { picture, ground: wants_ground.then(|| Grid::filled(size, [f64::NAN; 3])), has_ground: false };
        let [columns, rows] =
            [0, 1].map(|axis| spans(size[axis], self.tile_px[axis], self.overlap_px).collect::<Vec<_>>());
        let tiles = rows.iter().flat_map(|down| columns.iter().map(move |across| [across, down]));
        for (done, place) in tiles.enumerate() {
            on_progress(done as f64 / (rows.len() * columns.len()) as f64);
            let tile = PosterTile { corner_px: place.map(|span| span.start).into(), ..self.first };
            self.world_mut().entity_mut(camera).insert(tile);
            let Picture { pixels, alpha, .. } = self.picture()?;
            self.paste(&pixels, place, &mut print.picture.pixels);
            if let Some((alpha, whole)) = alpha.zip(print.picture.alpha.as_mut()) {
                self.paste(&alpha, place, whole);
            }
            if let Some(whole) = &mut print.ground {
                let ground = self.ground()?;
                self.paste(&ground.values, place, &mut whole.values);
            }
            print.has_ground |= self.of_camera::<TerrainDraws>()?.triangles() > 0;
        }
        Ok(print)
    }
}
