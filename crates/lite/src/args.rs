//! The commands and their flags. clap turns the doc comments on fields and variants into `--help`.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Subcommand, ValueEnum, value_parser};
use drape_data::Distance;
use drape_geometry::{Keep, Method};

use crate::values::{named, parse_extension, parse_keep, parse_length_unit};

/// The flags that every command accepts.
#[derive(Args)]
#[command(next_help_heading = "Global options", about = None, long_about = None)]
#[group(id = "shared")]
pub struct Common {
    /// Print the result as one JSON object on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Replace the output if it already exists
    #[arg(long, global = true)]
    pub overwrite: bool,
    /// The CRS to assume for files that declare none, such as EPSG:2056
    #[arg(long, global = true)]
    pub crs: Option<String>,
    /// The text encoding to assume for files that declare none, such as windows-1251
    #[arg(long, global = true, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Allow inputs, and the files that they refer to, to be read from the network
    #[arg(long, global = true)]
    pub allow_network: bool,
}

const SIMPLIFY_EXAMPLES: &str = "\
Examples:
  drape simplify communes.gpkg -o small.gpkg --epsilon 500m
  drape simplify roads.shp -o small.shp --keep 10% --method visvalingam --points towns.csv
  drape simplify roads.shp rivers.gpkg -o small/ --epsilon 50m
  drape simplify - -o - --format topojson --epsilon 1km --decimals 4 < regions.geojson";

const CLEAN_EXAMPLES: &str = "\
Example:
  drape clean parcels.shp -o clean.shp --snap 20cm";

const CHECK_EXAMPLES: &str = "\
Examples:
  drape check parcels.shp -o faults.gpkg
  drape check communes.gpkg small.gpkg --epsilon 500m";

/// The commands that process maps without drawing anything.
#[derive(Subcommand)]
#[command(about = None, long_about = None)]
pub enum Command {
    /// Remove vertices from a map without changing its topology
    #[command(after_help = SIMPLIFY_EXAMPLES)]
    Simplify(SimplifyArgs),
    /// Repair polygons: close narrow gaps and overlaps, and make rings valid
    #[command(after_help = CLEAN_EXAMPLES)]
    Clean(CleanArgs),
    /// Report the topology faults of a map, or those that simplifying it has added
    #[command(after_help = CHECK_EXAMPLES)]
    Check(CheckArgs),
}

#[derive(Args)]
#[command(group = ArgGroup::new("goal").required(true).multiple(true))]
pub struct SimplifyArgs {
    #[command(flatten)]
    pub files: FileArgs,
    /// The tolerance: no original vertex ends up further than this from the result
    #[arg(long, value_name = "D", group = "goal")]
    pub epsilon: Option<Distance>,
    /// Take each feature's tolerance from this attribute
    #[arg(long, value_name = "FIELD", group = "goal")]
    pub epsilon_field: Option<String>,
    /// How many vertices to keep, such as 5000 or 10%; 0 keeps as few as the topology allows
    #[arg(long, value_name = "N", group = "goal", value_parser = parse_keep)]
    pub keep: Option<Keep>,
    /// How to choose the vertices to remove; every method keeps the topology [default: douglas-peucker]
    #[arg(long, value_parser = named(Method::ALL, Method::name))]
    pub method: Option<Method>,
    /// Round X and Y to this many decimals, except where that would change the topology
    #[arg(long, value_name = "N", group = "goal", allow_negative_numbers = true)]
    #[arg(value_parser = value_parser!(i32).range(-6..=15))]
    pub decimals: Option<i32>,
    /// Clean the map first, closing the gaps and overlaps that are narrower than this
    #[arg(long, value_name = "D")]
    pub snap: Option<Distance>,
    /// Which overlaps --snap removes
    #[arg(long, value_name = "WHICH", default_value = "narrow", requires = "snap")]
    pub overlaps: Overlaps,
    #[command(flatten)]
    pub constraints: ConstraintArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Args)]
pub struct CleanArgs {
    #[command(flatten)]
    pub files: FileArgs,
    /// Close the cracks, gaps and overlaps that are narrower than this; 0 only makes rings valid
    #[arg(long, value_name = "D", default_value = "0")]
    pub snap: Distance,
    /// Which overlaps to remove
    #[arg(long, value_name = "WHICH", default_value = "narrow")]
    pub overlaps: Overlaps,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Args)]
pub struct CheckArgs {
    /// The vector file to check, or - for standard input
    pub map: PathBuf,
    /// A simplification of that file to compare it with, whose features are in the same order
    pub simplified: Option<PathBuf>,
    /// Write the faults to this file, as a layer of points
    #[arg(short, long, value_name = "FAULTS")]
    pub output: Option<PathBuf>,
    /// Report a fault wherever the simplified map is further than this from the original
    #[arg(long, value_name = "D")]
    pub epsilon: Option<Distance>,
    #[command(flatten)]
    pub constraints: ConstraintArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Overlaps {
    /// Only the overlaps that are narrower than --snap
    Narrow,
    /// Wider overlaps too; each goes to the smallest feature that covers it
    All,
}

// clap would print a doc comment on a flattened struct as the description of the command, so these have plain comments.

// The inputs and outputs of a command that rewrites maps.
#[derive(Args)]
pub struct FileArgs {
    /// The vector files to read, or - for standard input
    #[arg(required = true, value_name = "MAP")]
    pub maps: Vec<PathBuf>,
    /// Where to write: a file, whose extension gives its format; DIR/ for one file per input; or - for standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// The format for standard output or DIR/, as a file extension [default: geojson, or each input's own]
    #[arg(long, value_name = "EXTENSION", value_parser = parse_extension)]
    pub format: Option<String>,
}

// What a simplification must respect. `simplify` enforces it, and `check` verifies it.
#[derive(Args)]
pub struct ConstraintArgs {
    /// A file of control points, each of which must stay on its side of every line
    #[arg(long, value_name = "FILE")]
    pub points: Option<PathBuf>,
    /// Measure distances in plan only, so that heights do not count towards the tolerance
    #[arg(long)]
    pub ignore_z: bool,
}

// How the input maps are read.
#[derive(Args)]
pub struct ReadingArgs {
    /// Read only the layer with this name
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    /// The unit of length of a map that has no CRS, such as m, mm or ft
    #[arg(long, value_name = "UNIT", value_parser = parse_length_unit, conflicts_with = "crs")]
    pub map_unit: Option<f64>,
}
