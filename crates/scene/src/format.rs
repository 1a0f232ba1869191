//! The contents of scene and flight files. A key, once released, keeps its meaning.

use std::path::PathBuf;

use bevy::math::DVec3;
use drape_data::{Distance, Frame};
use drape_gdal::is_tile_source;
use drape_render::{DrapeSettings, Pose};
use drape_style::{Filter, OverlayMethod, Quality, Refinement, Rule, Style, Styling, TerrainColours};
use drape_terrain::TerrainStyle;
use drape_web::Encoding as TileEncoding;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::SunTime;

/// The version that is written, and the highest that is read.
pub const VERSION: u32 = 1;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A scene file. In memory its paths are as the process would open them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scene {
    pub(crate) version: u32,
    /// The ground.
    #[serde(skip_serializing_if = "is_default")]
    pub terrain: TerrainEntry,
    /// Unset, the settings say what the camera shows.
    pub camera: Option<Camera>,
    /// How it is drawn.
    #[serde(skip_serializing_if = "is_default")]
    pub settings: Settings,
    /// From the bottom up.
    #[serde(rename = "layer", skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<LayerEntry>,
    /// Views to return to.
    #[serde(rename = "bookmark", skip_serializing_if = "Vec::is_empty")]
    pub bookmarks: Vec<Bookmark>,
}

/// Where the heights come from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct TerrainEntry {
    /// A DEM, its parts, a source of tiles, or a demo. With none the ground is flat.
    #[serde(deserialize_with = "one_or_more")]
    pub source: Vec<PathBuf>,
    /// For a file that has none.
    pub crs: Option<String>,
    /// Such as `ft`, whatever the file says.
    pub height_unit: Option<String>,
    /// How tiles hold heights, whatever their source says.
    pub encoding: Option<TileEncoding>,
    /// How much of a source of tiles is shown: degrees west, south, east and north. Unset, the layers decide.
    #[serde(deserialize_with = "bounds")]
    pub bounds: Option<[f64; 4]>,
}

impl TerrainEntry {
    /// Its source, if that is one of tiles.
    pub fn tiles(&self) -> Option<&PathBuf> {
        self.source.iter().find(|source| is_tile_source(source))
    }
}

/// A map or an image.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct LayerEntry {
    /// A file or a demo.
    pub source: PathBuf,
    /// One of the source's layers. Unset, the entry stands for all of them.
    pub layer: Option<String>,
    /// What the window and the legend call it.
    pub name: Option<String>,
    /// For a file that has none.
    pub crs: Option<String>,
    /// Of the file's text.
    pub encoding: Option<String>,
    /// Whether its source is tiles of pictures.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tiles: bool,
    /// Whether it is left out of the picture.
    #[serde(default, skip_serializing_if = "is_default")]
    pub hidden: bool,
    /// The features, counted from 0, that keep full detail.
    #[serde(default, skip_serializing_if = "is_default")]
    pub focus: Vec<u32>,
    /// Only the features that fit are drawn.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// Whom its data is from.
    pub credit: Option<String>,
    /// How it looks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub style: Style,
    /// The first that fits a feature styles it.
    #[serde(default, rename = "rule", skip_serializing_if = "is_default")]
    pub rules: Vec<Rule>,
}

impl LayerEntry {
    /// Its filter, its style and its rules.
    pub fn styling(&self) -> Styling {
        Styling { filter: self.filter.clone(), style: self.style.clone(), rules: self.rules.clone() }
    }
}

/// What the first view shows, where there is no camera.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Framing {
    /// The bulk of what is drawn.
    Data,
    /// The whole terrain.
    All,
    /// The layers of this name.
    Layer(String),
}

impl From<String> for Framing {
    fn from(text: String) -> Self {
        match text.as_str() {
            "data" => Self::Data,
            "all" => Self::All,
            _ => Self::Layer(text),
        }
    }
}

impl From<Framing> for String {
    fn from(framing: Framing) -> Self {
        match framing {
            Framing::Data => "data".into(),
            Framing::All => "all".into(),
            Framing::Layer(name) => name,
        }
    }
}

/// A pose, with X and Y in the scene's CRS and Z in metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Camera {
    /// Where it is.
    #[serde(deserialize_with = "position")]
    pub eye: [f64; 3],
    /// What it looks at.
    #[serde(deserialize_with = "position")]
    pub target: [f64; 3],
}

impl Camera {
    /// Rounded to about a millimetre, so that files stay easy to read.
    pub fn of(pose: Pose, frame: &Frame) -> Self {
        let steps = if frame.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 1e8 } else { 1e3 };
        let steps = DVec3::new(steps, steps, 1e3);
        let written = |p: DVec3| ((frame.to_crs(p.truncate()).extend(p.z) * steps).round() / steps).into();
        Self { eye: written(pose.eye), target: written(pose.target) }
    }

    /// The pose in `frame`.
    pub fn pose(self, frame: &Frame) -> Pose {
        let [eye, target] = [self.eye, self.target].map(|[x, y, z]| frame.place([x, y].into()).extend(z));
        Pose { eye, target }
    }
}

/// A named view.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bookmark {
    /// Its name.
    #[serde(default)]
    pub name: String,
    /// As in [`Camera`].
    #[serde(deserialize_with = "position")]
    pub eye: [f64; 3],
    /// Likewise.
    #[serde(deserialize_with = "position")]
    pub target: [f64; 3],
}

impl Bookmark {
    /// The pose in `frame`.
    pub fn pose(&self, frame: &Frame) -> Pose {
        Camera { eye: self.eye, target: self.target }.pose(frame)
    }
}

/// A flight file: the views that a smooth path goes through.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FlightFile {
    pub(crate) version: u32,
    /// In order.
    #[serde(rename = "view")]
    pub views: Vec<Bookmark>,
}

/// What differs from the defaults of [`DrapeSettings`] and of [`TerrainStyle`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[expect(missing_docs, reason = "docs/scenes.md has each key")]
pub struct Settings {
    pub overlay: Option<OverlayMethod>,
    pub epsilon: Option<Distance>,
    pub near: Option<Distance>,
    pub far: Option<Distance>,
    #[serde(deserialize_with = "ranged::<_, 1, 1_000_000>")]
    pub exaggeration: Option<f64>,
    pub refinement: Option<Refinement>,
    #[serde(deserialize_with = "ranged::<_, 0, 100_000>")]
    pub tolerance: Option<f64>,
    #[serde(deserialize_with = "ranged::<_, 100, 100_000>")]
    pub terrain_error: Option<f64>,
    #[serde(deserialize_with = "ranged::<_, 0, 360_000>")]
    pub sun_azimuth: Option<f64>,
    #[serde(deserialize_with = "ranged::<_, 0, 90_000>")]
    pub sun_altitude: Option<f64>,
    pub legend: Option<bool>,
    pub top_down: Option<bool>,
    pub frame: Option<Framing>,
    pub sun_time: Option<SunTime>,
    pub quality: Option<Quality>,
    pub terrain_colours: Option<TerrainColours>,
    pub contours: Option<Distance>,
    pub sides: Option<bool>,
    pub sea: Option<bool>,
}

impl Settings {
    /// `settings`, with all that a scene decides set anew, for a map that is `width_m` wide.
    pub fn applied_to(&self, settings: &DrapeSettings, width_m: f64) -> DrapeSettings {
        let mut applied = DrapeSettings::default();
        (applied.backend, applied.plain) = (settings.backend, settings.plain);
        [applied.epsilon_m, applied.near_m, applied.far_m] =
            [self.epsilon, self.near, self.far].map(|distance| distance.map(|distance| distance.metres(width_m)));
        applied.overlay = self.overlay.unwrap_or(applied.overlay);
        applied.exaggeration = self.exaggeration.unwrap_or(applied.exaggeration);
        applied.refinement = self.refinement.unwrap_or(applied.refinement);
        applied.quality = self.quality.unwrap_or(applied.quality);
        applied.legend = self.legend.unwrap_or(applied.legend);
        for (own, applied) in [
            (self.tolerance, &mut applied.tolerance_px),
            (self.terrain_error, &mut applied.terrain_error_px),
            (self.sun_azimuth, &mut applied.sun_azimuth_deg),
            (self.sun_altitude, &mut applied.sun_altitude_deg),
        ] {
            *applied = own.map_or(*applied, |own| own as f32);
        }
        applied
    }

    /// How the terrain looks. A share between contour lines is one of `relief_m`, from the lowest ground to the highest.
    pub fn terrain_style(&self, relief_m: f64) -> TerrainStyle {
        let mut style = TerrainStyle::default();
        style.colours = self.terrain_colours.unwrap_or(style.colours);
        style.sides = self.sides.unwrap_or(style.sides);
        style.contours_m = self.contours.map(|interval| interval.metres(relief_m));
        style.sea = self.sea;
        style
    }
}

/// A number between two limits, which are given in thousandths.
fn ranged<'de, D: Deserializer<'de>, const LOW: u32, const HIGH: u32>(
    deserializer: D,
) -> Result<Option<f64>, D::Error> {
    let [low, high] = [LOW, HIGH].map(|limit| f64::from(limit) / 1000.0);
    let number = f64::deserialize(deserializer)?;
    match (low..=high).contains(&number) {
        true => Ok(Some(number)),
        false => Err(D::Error::custom(format!("{number} is not from {low} to {high}"))),
    }
}

fn position<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[f64; 3], D::Error> {
    let position = <[f64; 3]>::try_from(Vec::deserialize(deserializer)?).ok();
    let position = position.filter(|position| position.iter().all(|number| number.abs() < 1e12));
    position.ok_or_else(|| D::Error::custom("a position is three finite numbers: [X, Y, Z]"))
}

/// Fails unless some degrees west, south, east and north make a box. One whose east is less than its west crosses 180°.
pub fn checked_bounds(numbers: &[f64]) -> Result<[f64; 4], &'static str> {
    match *numbers {
        [west, south, east, north]
            if west != east
                && west.abs() <= 360.0
                && east.abs() <= 360.0
                && -90.0 <= south
                && south < north
                && north <= 90.0 =>
        {
            Ok([west, south, east, north])
        }
        _ => Err("bounds are degrees west, south, east and north, like 1.4,42.4,1.8,42.7"),
    }
}

fn bounds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 4]>, D::Error> {
    checked_bounds(&Vec::deserialize(deserializer)?).map(Some).map_err(D::Error::custom)
}

fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a path in quotes, or a list of them")]
    enum Written {
        One(PathBuf),
        More(Vec<PathBuf>),
    }
    Ok(match Written::deserialize(deserializer)? {
        Written::One(path) => vec![path],
        Written::More(paths) => paths,
    })
}
