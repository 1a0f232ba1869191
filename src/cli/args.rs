//! The commands and their flags.

use std::path::PathBuf;

use bevy::math::UVec2;
use clap::{Args, Parser, Subcommand, ValueEnum};
use drape_data::Distance;
use drape_data::source::TileEncoding;
use drape_lite::values::{between, named};
use drape_render::Backend;
use drape_scene::SunTime;
use drape_style::{OverlayMethod, Quality, Refinement, TerrainColours};

use super::values::{bounds, position, size};

const MOST_FRAMES: i64 = 100_000;

/// Lays large vector maps over 3D terrain, and simplifies them without changing their topology.
#[derive(Parser)]
#[command(
    name = "drape",
    override_usage = "drape [OPTIONS] [INPUT]...\n       drape <COMMAND> [OPTIONS]",
    after_help = "\
Examples:
  drape                                       open the Alps demo
  drape dem.tif roads.gpkg rivers.kml         open your own files, in any order and any CRS
  drape ride.gpx --terrain world              a track alone, on heights from the network
  drape render demo:island -o island.png      one picture, with no display
  drape simplify communes.gpkg -o small.gpkg --epsilon 500m
  drape check communes.gpkg small.gpkg

A distance is in metres, or written like 2km, 30ft, 0.5% or 5permille of the map's width.
The exit status is 0 when done, 1 if `check` found faults, and 2 for bad input or usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub window: OneView,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
pub struct Common {
    #[command(flatten)]
    pub shared: drape_lite::Common,
    /// Where ε-Voronoi compliance runs; auto is the GPU if it is hardware
    #[arg(long, global = true, default_value = "auto", value_parser = named(Backend::ALL, Backend::name))]
    pub backend: Backend,
    /// Neither read nor write the cache of large maps and tiles
    #[arg(long, global = true)]
    pub no_cache: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Draw one picture; needs no display
    #[command(after_help = "Example:\n  drape render dem.tif roads.gpkg -o view.png --size 1920x1080 --exaggeration 2")]
    Render(Render),
    /// Fly a path and record frame times; needs no display
    #[command(
        after_help = "Example:\n  drape capture demo:island -o times --flight tour --overlay hybrid,volumes,none"
    )]
    Capture(Capture),
    /// Fly the demos for a minute, and print the frame times of this machine's graphics adapter
    #[command(after_help = "Example:\n  drape bench --size 1920x1080")]
    Bench(Bench),
    #[command(flatten)]
    OnMaps(drape_lite::Command),
    /// Tell what each file holds, and how it will be read
    #[command(after_help = "Example:\n  drape info dem.tif wells.csv")]
    Info {
        /// DEMs, maps, images, a scene or a demo
        #[arg(required = true, value_name = "INPUT")]
        inputs: Vec<PathBuf>,
        /// The DEM's unit of height, such as m or ft, or m-down for depths
        #[arg(long, value_name = "UNIT")]
        height_unit: Option<String>,
    },
    /// Show or clear the cache of large maps and tiles
    #[command(
        after_help = "Examples:\n  drape cache\n  drape cache clear\n\nDRAPE_CACHE_MB sets its limit, and XDG_CACHE_HOME its place."
    )]
    Cache {
        /// What to do
        #[arg(default_value = "show")]
        action: CacheAction,
    },
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(drape completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum CacheAction {
    /// List what it holds
    Show,
    /// Remove all of that
    Clear,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Aid {
    /// Colour by level of detail
    Levels,
    /// The ε-Voronoi cells
    Cells,
    /// The original lines over the simplified ones
    Original,
    /// The edges of the volumes
    Wireframe,
    /// The deferred overlay's work for each pixel
    Heatmap,
}

#[derive(Args, Default)]
pub struct ViewArgs {
    /// DEMs, maps and images in any order, a scene .toml, demo:alps or demo:island
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The heights: a DEM, PMTiles, MBTiles, a TileJSON, a {z}/{x}/{y} pattern, or world, which is fetched
    #[arg(long, value_name = "SOURCE")]
    pub terrain: Vec<PathBuf>,
    /// How tiles hold heights [default: as their source says, or whichever fits]
    #[arg(long, value_name = "ENCODING", value_parser = named(TileEncoding::ALL, TileEncoding::name))]
    pub terrain_encoding: Option<TileEncoding>,
    /// Pictures under all else, from the same kinds of source; repeatable
    #[arg(long, value_name = "SOURCE")]
    pub imagery: Vec<PathBuf>,
    /// How much of those tiles to show, in degrees [default: the data and a margin]
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = bounds)]
    pub bounds: Option<[f64; 4]>,
    /// The camera: X and Y in the DEM's CRS, Z in metres
    #[arg(long, value_name = "X,Y,Z", requires = "target", allow_hyphen_values = true, value_parser = position)]
    pub eye: Option<[f64; 3]>,
    /// What it looks at
    #[arg(long, value_name = "X,Y,Z", requires = "eye", allow_hyphen_values = true, value_parser = position)]
    pub target: Option<[f64; 3]>,
    /// What the first view shows: data, all, or a layer [default: data, for files]
    #[arg(long, value_name = "WHAT", conflicts_with = "eye")]
    pub frame: Option<String>,
    /// One key of a style, like roads:width=3 or colour-by=landuse; repeatable
    #[arg(long = "style", value_name = "[LAYER:]KEY=VALUE")]
    pub styles: Vec<String>,
    /// Only the features that fit, like "roads:lanes >= 2 AND surface <> 'gravel'"; repeatable
    #[arg(long = "where", value_name = "[LAYER:]FILTER", allow_hyphen_values = true)]
    pub filters: Vec<String>,
    /// The size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub size: UVec2,
    /// So many times the pixels each way, with lines, markers and text as many times as large
    #[arg(long, value_name = "K", value_parser = between(0.25, 16.0))]
    pub scale: Option<f64>,
    /// The tolerance ε of pieces at medium distance
    #[arg(long, value_name = "D")]
    pub epsilon: Option<Distance>,
    /// f2: nearer pieces have full detail
    #[arg(long, value_name = "D")]
    pub near: Option<Distance>,
    /// f1: farther pieces are polylines and texture
    #[arg(long, value_name = "D")]
    pub far: Option<Distance>,
    /// The vertical scale
    #[arg(long, value_name = "K", value_parser = between(0.001, 1000.0))]
    pub exaggeration: Option<f64>,
    /// The order in which the deferred overlay drops vertices
    #[arg(long, value_name = "ORDER", value_parser = named(Refinement::ALL, Refinement::name))]
    pub refinement: Option<Refinement>,
    /// The deferred overlay's screen error [default: 1]
    #[arg(long, value_name = "PIXELS", value_parser = between(0.0, 100.0))]
    pub tolerance: Option<f64>,
    /// The terrain's screen error [default: 2]
    #[arg(long, value_name = "PIXELS", value_parser = between(0.1, 100.0))]
    pub terrain_error: Option<f64>,
    /// The DEM's unit of height, such as m or ft, or m-down for depths
    #[arg(long, value_name = "UNIT")]
    pub height_unit: Option<String>,
    /// A map: orthographic, from straight above the target, with north up
    #[arg(long)]
    pub top_down: bool,
    /// Only the layers, in their exact colours, on black
    #[arg(long)]
    pub plain: bool,
    /// Aids for looking into the method
    #[arg(long, value_name = "AID", value_delimiter = ',')]
    pub show: Vec<Aid>,
    #[command(flatten)]
    pub look: Look,
}

#[derive(Args, Default)]
pub struct Look {
    /// Where the sun stands, clockwise from the top of the map [default: 315]
    #[arg(long, value_name = "DEGREES", value_parser = between(0.0, 360.0))]
    pub sun_azimuth: Option<f64>,
    /// How high it stands [default: 45]
    #[arg(long, value_name = "DEGREES", value_parser = between(0.0, 90.0))]
    pub sun_altitude: Option<f64>,
    /// The sun as it stands over the scene at a time, like 2026-06-21T18:30+02:00
    #[arg(long, value_name = "TIME", conflicts_with_all = ["sun_azimuth", "sun_altitude"])]
    pub sun_time: Option<SunTime>,
    /// fast has no shadows and no smoothing; best is for print [default: normal]
    #[arg(long, value_parser = named(Quality::ALL, Quality::name))]
    pub quality: Option<Quality>,
    /// natural, grey, slope, aspect, or a ramp such as viridis for heights [default: auto]
    #[arg(long, value_name = "COLOURS")]
    pub terrain_colours: Option<TerrainColours>,
    /// Contour lines, so far apart in height
    #[arg(long, value_name = "D")]
    pub contours: Option<Distance>,
    /// Whether the DEM is a solid block [default: true]
    #[arg(long, value_name = "BOOL")]
    pub sides: Option<bool>,
    /// Whether ground at and below zero is under the sea [default: a guess]
    #[arg(long, value_name = "BOOL")]
    pub sea: Option<bool>,
}

#[derive(Args)]
pub struct OneView {
    #[command(flatten)]
    pub view: ViewArgs,
    /// How layers are drawn [default: hybrid]
    #[arg(long, value_parser = named(OverlayMethod::ALL, OverlayMethod::name))]
    pub overlay: Option<OverlayMethod>,
}

#[derive(Args)]
pub struct Render {
    /// The picture
    #[arg(short, long, value_name = "VIEW.png")]
    pub output: PathBuf,
    /// Also write X, Y and Z of the ground at each pixel
    #[arg(long, value_name = "FILE.tif")]
    pub ground: Option<PathBuf>,
    #[command(flatten)]
    pub sheet: Sheet,
    #[command(flatten)]
    pub one: OneView,
}

#[derive(Args, Default)]
pub struct Sheet {
    /// Leave the sky clear
    #[arg(long)]
    pub transparent: bool,
    /// A title, at the top left
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    /// A scale bar, true in the middle of the view
    #[arg(long)]
    pub scale_bar: bool,
    /// An arrow to the top of the map
    #[arg(long)]
    pub north_arrow: bool,
}

#[derive(Args)]
pub struct Capture {
    /// The folder for the tables, the summary and the chart
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// tour, zoom, pan, orbit, valley, a saved flight, or a line to follow [default: tour, or hover at --eye]
    #[arg(long, conflicts_with = "eye")]
    pub flight: Option<PathBuf>,
    /// How many frames each run has
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=MOST_FRAMES))]
    pub frames: u32,
    /// The overlays to compare [default: the scene's]
    #[arg(long, value_delimiter = ',', value_parser = named(OverlayMethod::ALL, OverlayMethod::name))]
    pub overlay: Vec<OverlayMethod>,
    /// Also write each frame as a PNG
    #[arg(long)]
    pub png: bool,
    /// Also write the frames and an MP4 of them; needs ffmpeg
    #[arg(long)]
    pub video: bool,
    /// Do not wait for the detail of streamed maps, and so time the frames as a window would have them
    #[arg(long)]
    pub live: bool,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct Bench {
    /// How long all the flights take together
    #[arg(long, value_name = "S", default_value = "60", value_parser = between(0.1, 3600.0))]
    pub seconds: f64,
    /// The size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub size: UVec2,
}
