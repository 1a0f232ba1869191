//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use drape_geometry::{Keep, Method};
use drape_gis::Distance;

use crate::values::{keep, named};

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
        drape simplify roads.shp -o small.shp --keep 10% --method visvalingam --points towns.csv")]
    Simplify(Simplify),
    /// Report a map's topology faults, or what changed between two maps
    #[command(
        after_help = "Examples:\n  drape check parcels.shp -o faults.gpkg\n  drape check communes.gpkg small.gpkg --epsilon 500m"
    )]
    Check(Check),
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("goal").required(true).multiple(true))]
pub struct Simplify {
    /// Any vector file
    pub map: PathBuf,
    /// The result; its extension gives its format
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// No original vertex ends up further than this from the result
    #[arg(long, value_name = "D", group = "goal")]
    pub epsilon: Option<Distance>,
    /// The attribute that holds each feature's own tolerance
    #[arg(long, value_name = "FIELD", group = "goal")]
    pub epsilon_field: Option<String>,
    /// How many vertices remain, like 5000 or 10%; 0 removes all that topology allows
    #[arg(long, value_name = "N", group = "goal", value_parser = keep)]
    pub keep: Option<Keep>,
    /// How vertices are chosen; all keep topology
    #[arg(long, default_value = "voronoi", value_parser = named(Method::ALL, Method::name))]
    pub method: Method,
    #[command(flatten)]
    pub map_args: MapArgs,
}

#[derive(Args)]
pub struct Check {
    /// Any vector file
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
    /// Only this layer of the file
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
}
