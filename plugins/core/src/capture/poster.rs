//! Images at any scale, drawn in tiles if they are too large for one frame.
//!
//! All tiles have the same size, so one [`Studio`] draws them in turn. The camera's [`PosterTile`] tells the renderer
//! which part of the image it is drawing, so that detail, light and labels are chosen as for the whole image.
//!
//! Neighbouring tiles overlap, and the overlap is thrown away. A marker is drawn only if its centre is in the frame,
//! and antialiasing reads the pixels round an edge, so either would otherwise leave a seam.

use std::ops::Range;

use bevy::app::{PluginGroupBuilder, Plugins};
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::{PosterTile, request_renderer};
use drape_terrain::TerrainDraws;

use super::error::StudioError;
use super::picture::Picture;
use super::studio::Studio;

/// The largest width or height of a poster, in pixels.
const MAX_POSTER_SIDE_PX: u32 = 32_768;
/// An image with more pixels than a square of this side is cut into tiles no larger than that square. A frame's render
/// targets take about 60 bytes a pixel, so this bounds the GPU memory.
const MAX_TILE_SIDE_PX: u32 = 4096;
/// The margin that is discarded on each inner side of a tile, in logical pixels.
const TILE_MARGIN_PX: f64 = 40.0;

/// The size and the background of a [`Poster`].
#[derive(Clone, Copy, Debug)]
pub struct PosterOptions {
    /// The width and height in logical pixels, which are the pixels that styles are measured in.
    pub size: UVec2,
    /// The number of image pixels for each logical pixel, in each direction.
    pub scale: f64,
    /// Whether the sky is transparent.
    pub is_transparent: bool,
    /// Whether the image may be drawn in tiles. If not, it must fit into one frame.
    pub allows_tiles: bool,
}

/// A [`Studio`] that draws images at any scale, and larger than the adapter's textures.
#[derive(Deref, DerefMut)]
pub struct Poster {
    #[deref]
    studio: Studio,
    /// The tile at the top left. The others differ from it only in their corner.
    first_tile: PosterTile,
    tiling: Tiling,
}

/// The result of [`Poster::render`].
pub struct PosterImage {
    /// The whole image.
    pub picture: Picture,
    /// The [`Studio::ground_positions`] of the whole image, if they were asked for.
    pub ground_positions: Option<Grid<[f64; 3]>>,
    /// Whether any terrain is in view.
    pub shows_terrain: bool,
}

impl Poster {
    /// Creates an empty scene. The arguments after `options` are those of [`Studio::with_options`].
    pub fn new<M>(
        options: PosterOptions,
        plugins: impl Plugins<M>,
        configure_bevy: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
        lower_limits: impl FnOnce(&mut wgpu::Limits),
    ) -> Result<Self, StudioError> {
        let PosterOptions { size, scale, is_transparent, allows_tiles } = options;
        let image_size = (size.as_dvec2() * scale).round().as_uvec2().max(UVec2::ONE);
        if allows_tiles && image_size.max_element() > MAX_POSTER_SIDE_PX {
            return Err(StudioError::Size(MAX_POSTER_SIDE_PX));
        }
        let renderer = request_renderer(lower_limits)?;
        let tiling = if allows_tiles {
            Tiling::new(image_size, scale, Studio::max_side_on(&renderer))
        } else {
            Tiling { image_size, tile_size: image_size, margin_px: 0 }
        };

        let mut studio = Studio::with_renderer(renderer, tiling.tile_size, plugins, configure_bevy)?;
        let first_tile =
            PosterTile { poster_size_px: image_size, corner_px: UVec2::ZERO, pixel_scale: scale, is_transparent };
        studio.camera_mut().insert(first_tile);
        Ok(Self { studio, first_tile, tiling })
    }

    /// Draws every tile and joins them. Before each tile, `on_progress` is called with the fraction that is done.
    pub fn render(
        &mut self,
        with_ground_positions: bool,
        mut on_progress: impl FnMut(f64),
    ) -> Result<PosterImage, StudioError> {
        let size = self.tiling.image_size;
        let pixel_count = size.x as usize * size.y as usize;
        let mut pixels = vec![[0; 3]; pixel_count];
        let mut alpha = self.first_tile.is_transparent.then(|| vec![0; pixel_count]);
        let mut ground_positions = with_ground_positions.then(|| Grid::filled(size, [f64::NAN; 3]));
        let mut shows_terrain = false;

        let tiles = self.tiling.tiles();
        for (index, tile) in tiles.iter().enumerate() {
            on_progress(index as f64 / tiles.len() as f64);
            let corner_px = UVec2::new(tile.columns.start, tile.rows.start);
            self.studio.camera_mut().insert(PosterTile { corner_px, ..self.first_tile });

            let tile_picture = self.studio.picture()?;
            self.tiling.copy_tile(tile, &tile_picture.pixels, &mut pixels);
            if let (Some(tile_alpha), Some(alpha)) = (&tile_picture.alpha, &mut alpha) {
                self.tiling.copy_tile(tile, tile_alpha, alpha);
            }
            if let Some(ground_positions) = &mut ground_positions {
                let tile_positions = self.studio.ground_positions()?;
                self.tiling.copy_tile(tile, &tile_positions.values, &mut ground_positions.values);
            }
            shows_terrain |= self.studio.camera_component::<TerrainDraws>()?.triangles() > 0;
        }
        Ok(PosterImage { picture: Picture { size, pixels, alpha }, ground_positions, shows_terrain })
    }
}

/// How an image is cut into tiles.
struct Tiling {
    image_size: UVec2,
    /// The size of every tile, including its margins.
    tile_size: UVec2,
    margin_px: u32,
}

/// The position of one tile in the image.
struct Tile {
    columns: Span,
    rows: Span,
}

/// The position of a tile along one axis, in pixels of the image.
#[derive(Clone)]
struct Span {
    /// Where the tile starts, including its margin.
    start: u32,
    /// The part of the image that is taken from this tile.
    kept: Range<u32>,
}

impl Tiling {
    /// Chooses the fewest tiles that fit into frames of `max_frame_side_px`, and makes them as small as possible.
    ///
    /// Margins and steps are even, so that all tiles share the GPU's grid of 2×2 pixel quads.
    fn new(image_size: UVec2, scale: f64, max_frame_side_px: u32) -> Self {
        let fits_memory = image_size.as_u64vec2().element_product() <= u64::from(MAX_TILE_SIDE_PX).pow(2);
        let max_side_px = if fits_memory { max_frame_side_px } else { max_frame_side_px.min(MAX_TILE_SIDE_PX) };
        let margin_px = ((TILE_MARGIN_PX * scale.max(1.0)) as u32).min(max_side_px / 4).next_multiple_of(2);

        let tile_size = image_size.map(|side_px| {
            if side_px <= max_side_px {
                return side_px;
            }
            // Two pixels are left for rounding the step up to an even number.
            let tile_count = side_px.div_ceil(max_side_px - 2 * margin_px - 2);
            side_px.div_ceil(tile_count).next_multiple_of(2) + 2 * margin_px
        });
        Self { image_size, tile_size, margin_px }
    }

    /// Returns the tiles, row by row from the top.
    fn tiles(&self) -> Vec<Tile> {
        let mut tiles = Vec::new();
        for rows in self.spans(self.image_size.y, self.tile_size.y) {
            for columns in self.spans(self.image_size.x, self.tile_size.x) {
                tiles.push(Tile { columns, rows: rows.clone() });
            }
        }
        tiles
    }

    /// Covers one side of the image with tiles. The first and the last tile are moved inwards to lie within it.
    fn spans(&self, image_side_px: u32, tile_side_px: u32) -> impl Iterator<Item = Span> {
        let step = if tile_side_px == image_side_px { image_side_px } else { tile_side_px - 2 * self.margin_px };
        (0..image_side_px).step_by(step as usize).map(move |first_kept| Span {
            start: first_kept.saturating_sub(self.margin_px).min(image_side_px - tile_side_px),
            kept: first_kept..image_side_px.min(first_kept + step),
        })
    }

    /// Copies the values of a tile's pixels, without its margins, to their place among those of the whole image.
    fn copy_tile<T: Copy>(&self, Tile { columns, rows }: &Tile, tile_values: &[T], image_values: &mut [T]) {
        let width = columns.kept.len();
        for row in rows.kept.clone() {
            let source = ((row - rows.start) * self.tile_size.x + columns.kept.start - columns.start) as usize;
            let destination = row as usize * self.image_size.x as usize + columns.kept.start as usize;
            image_values[destination..][..width].copy_from_slice(&tile_values[source..][..width]);
        }
    }
}
