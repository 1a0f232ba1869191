//! The arguments that the window, `render` and `capture` share: what to show, and from where.

use std::path::PathBuf;

use bevy::math::UVec2;
use clap::{Args, ValueEnum};
use drape_data::source::TileEncoding;
use drape_lite::values::{between, named};

use super::settings::SettingFlags;
use super::values::{parse_bounds, parse_position, parse_size};

/// The inputs, the camera and the settings of a view. All of them override a scene file.
#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct ViewArgs {
    /// DEMs, maps and images in any order, a scene file (.toml), demo:alps or demo:island
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The source of heights: a DEM, PMTiles, MBTiles, a TileJSON, a {z}/{x}/{y} pattern, or `world` to download them
    #[arg(long, value_name = "SOURCE")]
    pub terrain: Vec<PathBuf>,
    /// How terrain tiles encode heights [default: what their source says, or else a guess]
    #[arg(long, value_name = "ENCODING", value_parser = named(TileEncoding::ALL, TileEncoding::name))]
    pub terrain_encoding: Option<TileEncoding>,
    /// The unit of the DEM's heights, such as m or ft, or m-down for depths
    #[arg(long, value_name = "UNIT")]
    pub height_unit: Option<String>,
    /// An image file or a source of image tiles, to draw under all other layers; can be repeated
    #[arg(long, value_name = "SOURCE")]
    pub imagery: Vec<PathBuf>,
    /// The area to load from a source of tiles, in degrees [default: the layers and a margin]
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = parse_bounds)]
    pub bounds: Option<[f64; 4]>,
    /// Set one key of a style, as in roads:width=3 or colour-by=landuse; can be repeated
    #[arg(long = "style", value_name = "[LAYER:]KEY=VALUE")]
    pub styles: Vec<String>,
    /// Draw only the features that match, as in "roads:lanes >= 2 AND surface <> 'gravel'"; can be repeated
    #[arg(long = "where", value_name = "[LAYER:]FILTER", allow_hyphen_values = true)]
    pub filters: Vec<String>,
    /// The camera's position: X and Y in the DEM's CRS, and Z in metres
    #[arg(long, value_name = "X,Y,Z", requires = "target", allow_hyphen_values = true, value_parser = parse_position)]
    pub eye: Option<[f64; 3]>,
    /// The position that the camera looks at
    #[arg(long, value_name = "X,Y,Z", requires = "eye", allow_hyphen_values = true, value_parser = parse_position)]
    pub target: Option<[f64; 3]>,
    /// The width and height of the view, in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub size: UVec2,
    /// Multiply the resolution by K, and enlarge lines, markers and text to match
    #[arg(long, value_name = "K", value_parser = between(0.25, 16.0))]
    pub scale: Option<f64>,
    /// Draw only the layers, in their exact colours, on black
    #[arg(long)]
    pub plain: bool,
    /// Turn on debug views that show the method at work
    #[arg(long, value_name = "VIEW", value_delimiter = ',')]
    pub show: Vec<DebugView>,
    #[command(flatten)]
    pub settings: SettingFlags,
}

/// A value of `--show`.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DebugView {
    /// Tint features by their level of detail
    Levels,
    /// Draw the ε-Voronoi cells
    Cells,
    /// Draw the original lines over the simplified ones
    Original,
    /// Draw the edges of the shadow volumes
    Wireframe,
    /// Colour each pixel by the work that the deferred overlay does for it
    Heatmap,
}
