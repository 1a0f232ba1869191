//! The list of commands, and the arguments that belong to a single command.

use std::path::PathBuf;

use bevy::math::UVec2;
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use drape_lite::values::{between, named};
use drape_render::Backend;
use drape_style::OverlayMethod;

use super::values::parse_size;
use super::view::ViewArgs;

const MAX_FRAMES: i64 = 100_000;

/// Lays large vector maps over 3D terrain, and simplifies them without changing their topology.
#[derive(Parser)]
#[command(
    name = "drape",
    override_usage = "drape [OPTIONS] [INPUT]...\n       drape <COMMAND> [OPTIONS]",
    after_help = "\
Examples:
  drape                                       open the Alps demo in a window
  drape dem.tif roads.gpkg rivers.kml         open your own files, in any order and any CRS
  drape ride.gpx --terrain world              show a track on terrain that is downloaded
  drape render demo:island -o island.png      draw one picture, with no display
  drape simplify communes.gpkg -o small.gpkg --epsilon 500m
  drape check communes.gpkg small.gpkg

A distance D is in metres unless it has a unit, as in 2km or 30ft. 0.5% and 5permille are fractions of the map's width.
The exit status is 0 on success, 1 if `check` found faults, and 2 for bad input or usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The arguments of the window, which opens when no command is given.
    #[command(flatten)]
    pub window: SingleViewArgs,
    #[command(flatten)]
    pub global: GlobalArgs,
}

impl Cli {
    /// Parses the process's arguments. On a usage error, it prints the error and exits.
    pub fn parse_or_exit() -> Self {
        let mut command = Self::command().version(drape_lite::version());
        let matches = command.get_matches_mut();

        // In `drape --plain render ...`, clap gives `--plain` to the window, where it would be silently ignored.
        if let Some(subcommand) = matches.subcommand_name() {
            let window_flag = command.get_arguments().find(|arg| !arg.is_global_set() && was_typed(arg, &matches));
            if let Some(flag) = window_flag {
                let message = format!("{flag} belongs after `{subcommand}`");
                command.error(ErrorKind::ArgumentConflict, message).exit();
            }
        }
        Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
    }
}

/// Returns whether the user gave `arg`, as opposed to it having its default value.
fn was_typed(arg: &Arg, matches: &ArgMatches) -> bool {
    // `value_source` panics on the ids of `--help` and `--version`, which the matches do not know.
    matches.ids().any(|id| id == arg.get_id())
        && matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// The flags that every command accepts.
#[derive(Args)]
#[command(next_help_heading = "Global options", about = None, long_about = None)]
pub struct GlobalArgs {
    /// The flags that `drape-lite` has too.
    #[command(flatten)]
    pub shared: drape_lite::Common,
    /// Where the ε-Voronoi compliance test runs; auto uses the GPU unless it is emulated in software
    #[arg(long, global = true, default_value = "auto", value_parser = named(Backend::ALL, Backend::name))]
    pub backend: Backend,
    /// Do not read or write the cache of large maps and tiles
    #[arg(long, global = true)]
    pub no_cache: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Draw one picture, with no display
    #[command(after_help = "Example:\n  drape render dem.tif roads.gpkg -o view.png --size 1920x1080 --exaggeration 2")]
    Render(RenderArgs),
    /// Fly the camera along a path and record the frame times, with no display
    #[command(
        after_help = "Example:\n  drape capture demo:island -o times --flight tour --overlay hybrid,volumes,none"
    )]
    Capture(CaptureArgs),
    /// Fly over the demos for a minute, and print the frame times of this machine's graphics adapter
    #[command(after_help = "Example:\n  drape bench --size 1920x1080")]
    Bench(BenchArgs),
    #[command(flatten)]
    Lite(drape_lite::Command),
    /// List what each file contains, and what drape assumes when it reads it
    #[command(after_help = "Example:\n  drape info dem.tif wells.csv")]
    Info(InfoArgs),
    /// Show or clear the cache of large maps and tiles
    #[command(after_help = "Examples:\n  drape cache\n  drape cache clear\n\n\
        DRAPE_CACHE_MB sets the cache's size limit, and XDG_CACHE_HOME its location.")]
    Cache {
        /// What to do with the cache
        #[arg(default_value = "show")]
        action: CacheAction,
    },
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  source <(drape completions bash)")]
    Completions {
        /// The shell to write the script for
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum CacheAction {
    /// List the entries and their sizes
    Show,
    /// Remove all entries
    Clear,
}

/// The arguments of a view that is drawn with one overlay: the window's, or that of `render`.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct SingleViewArgs {
    /// The method that draws layers on the terrain [default: hybrid]
    #[arg(long, value_parser = named(OverlayMethod::ALL, OverlayMethod::name))]
    pub overlay: Option<OverlayMethod>,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct RenderArgs {
    /// The PNG file to write
    #[arg(short, long, value_name = "VIEW.png")]
    pub output: PathBuf,
    /// Also write a TIFF with the X, Y and Z of the ground at each pixel
    #[arg(long, value_name = "FILE.tif")]
    pub ground: Option<PathBuf>,
    #[command(flatten)]
    pub page: PageArgs,
    #[command(flatten)]
    pub single_view: SingleViewArgs,
}

/// The background of a rendered picture, and what goes in its margins.
#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct PageArgs {
    /// Make the sky transparent
    #[arg(long)]
    pub transparent: bool,
    /// Add a title at the top left
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    /// Add a scale bar, which is accurate at the centre of the view
    #[arg(long)]
    pub scale_bar: bool,
    /// Add an arrow that points north
    #[arg(long)]
    pub north_arrow: bool,
}

#[derive(Args)]
pub struct CaptureArgs {
    /// The folder to write the CSV tables, the summary and the chart into
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// The camera's path: tour, zoom, pan, orbit, valley, a flight file, or a map with a line to follow
    /// [default: tour, or hover at --eye]
    #[arg(long, conflicts_with = "eye")]
    pub flight: Option<PathBuf>,
    /// The number of frames in each run
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=MAX_FRAMES))]
    pub frames: u32,
    /// The overlay methods to compare, with one run for each [default: the scene's]
    #[arg(long, value_delimiter = ',', value_parser = named(OverlayMethod::ALL, OverlayMethod::name))]
    pub overlay: Vec<OverlayMethod>,
    /// Also write each frame as a PNG
    #[arg(long)]
    pub png: bool,
    /// Also write each frame as a PNG, and join them into an MP4 with ffmpeg
    #[arg(long)]
    pub video: bool,
    /// Draw each frame without waiting for streamed detail, as the window does
    #[arg(long)]
    pub live: bool,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct BenchArgs {
    /// The total duration of the flights
    #[arg(long, value_name = "S", default_value = "60", value_parser = between(0.1, 3600.0))]
    pub seconds: f64,
    /// The width and height of the frames, in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub size: UVec2,
}

#[derive(Args)]
pub struct InfoArgs {
    /// DEMs, maps, images, a scene file or a demo
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The unit of the DEM's heights, such as m or ft, or m-down for depths
    #[arg(long, value_name = "UNIT")]
    pub height_unit: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_are_consistent() {
        Cli::command().debug_assert();
    }
}
