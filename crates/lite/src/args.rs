//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum, value_parser};
use drape_data::Distance;
use drape_geometry::{Keep, Method};

use crate::values::{extension, keep, named, unit};

/// The flags of every command.
#[derive(Args)]
#[command(next_help_heading = "Everywhere", about = None, long_about = None)]
#[group(id = "shared")]
pub struct Common {
    /// Print one JSON object on stdout
    #[arg(long, global = true)]
    pub json: bool,
    /// Replace an output that exists
    #[arg(long, global = true)]
    pub overwrite: bool,
    /// The CRS of files that name none, such as EPSG:2056
    #[arg(long, global = true)]
    pub crs: Option<String>,
    /// The encoding of files that name none, such as windows-1251
    #[arg(long, global = true, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Let inputs, and the files that they refer to, name network addresses
    #[arg(long, global = true)]
    pub allow_network: bool,
}

/// The commands that work on maps, and draw nothing.
#[derive(Subcommand)]
#[command(about = None, long_about = None)]
pub enum Command {
    /// Simplify a map without changing its topology
    #[command(after_help = "Examples:\n  drape simplify communes.gpkg -o small.gpkg --epsilon 500m\n  \
        drape simplify roads.shp -o small.shp --keep 10% --method visvalingam --points towns.csv\n  \
        drape simplify roads.shp rivers.gpkg -o small/ --epsilon 50m\n  \
        drape simplify - -o - --format topojson --epsilon 1km --decimals 4 < regions.geojson")]
    Simplify(Simplify),
    /// Repair a coverage: snap borders, close narrow gaps and overlaps, make rings valid
    #[command(after_help = "Example:\n  drape clean parcels.shp -o clean.shp --snap 20cm")]
    Clean(Clean),
    /// Report a map's topology faults, or what changed between two maps
    #[command(
        after_help = "Examples:\n  drape check parcels.shp -o faults.gpkg\n  drape check communes.gpkg small.gpkg --epsilon 500m"
    )]
    Check(Check),
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("goal").required(true).multiple(true))]
pub struct Simplify {
    #[command(flatten)]
    pub files: Files,
    /// No original vertex ends up further than this from the result
    #[arg(long, value_name = "D", group = "goal")]
    pub epsilon: Option<Distance>,
    /// The attribute that holds each feature's own tolerance
    #[arg(long, value_name = "FIELD", group = "goal")]
    pub epsilon_field: Option<String>,
    /// How many vertices remain, like 5000 or 10%; 0 removes all that topology allows
    #[arg(long, value_name = "N", group = "goal", value_parser = keep)]
    pub keep: Option<Keep>,
    /// How vertices are chosen; all keep topology [default: douglas-peucker]
    #[arg(long, value_parser = named(Method::ALL, Method::name))]
    pub method: Option<Method>,
    /// Round X and Y to so many decimals, except where that would change topology
    #[arg(long, value_name = "N", group = "goal", allow_negative_numbers = true, value_parser = value_parser!(i32).range(-6..=15))]
    pub decimals: Option<i32>,
    /// First clean the map, closing gaps and overlaps narrower than this
    #[arg(long, value_name = "D")]
    pub snap: Option<Distance>,
    /// Which overlaps go with --snap
    #[arg(long, value_name = "WHICH", default_value = "narrow", requires = "snap")]
    pub overlaps: Overlaps,
    #[command(flatten)]
    pub map_args: MapArgs,
}

#[derive(Args)]
pub struct Clean {
    #[command(flatten)]
    pub files: Files,
    /// Borders are snapped by up to this, and gaps and overlaps that are narrower go to a neighbour
    #[arg(long, value_name = "D", default_value = "0")]
    pub snap: Distance,
    /// Which overlaps go
    #[arg(long, value_name = "WHICH", default_value = "narrow")]
    pub overlaps: Overlaps,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Overlaps {
    /// Those that are narrower than --snap
    Narrow,
    /// Wider ones too, each to the smallest of its features
    All,
}

#[derive(Args)]
pub struct Files {
    /// Any vector files; - is standard input
    #[arg(required = true, value_name = "MAP")]
    pub maps: Vec<PathBuf>,
    /// A file, whose extension gives its format; DIR/ for a file of each input's name; or - for standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// The format on standard output or in DIR/, as an extension [default: geojson, or each input's own]
    #[arg(long, value_name = "EXTENSION", value_parser = extension)]
    pub format: Option<String>,
}

#[derive(Args)]
pub struct Check {
    /// Any vector file; - is standard input
    pub map: PathBuf,
    /// A simplification of it, with the features in the same order
    pub simplified: Option<PathBuf>,
    /// Write the faults as a layer of points
    #[arg(short, long, value_name = "FAULTS")]
    pub output: Option<PathBuf>,
    /// A deviation above this is a fault
    #[arg(long, value_name = "D")]
    pub epsilon: Option<Distance>,
    #[command(flatten)]
    pub map_args: MapArgs,
}

#[derive(Args)]
pub struct MapArgs {
    /// Control points: each stays on its side of every line
    #[arg(long, value_name = "FILE")]
    pub points: Option<PathBuf>,
    /// Measure distances in plan only, so that heights do not count towards the tolerance
    #[arg(long)]
    pub ignore_z: bool,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Reading {
    /// Only this layer of the file
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    /// The unit of a map that has no CRS, such as m, mm or ft
    #[arg(long, value_name = "UNIT", value_parser = unit, conflicts_with = "crs")]
    pub map_unit: Option<f64>,
}
