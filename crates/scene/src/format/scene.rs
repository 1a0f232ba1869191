//! A scene, with its terrain and its layers.

use std::path::PathBuf;

use drape_data::source::{DegreeBounds, TileEncoding};
use drape_style::{Filter, Rule, Style, Styling};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::parse::{ParseError, VERSION, parse_versioned};
use super::settings::Settings;
use super::views::{Bookmark, Camera};

/// A description of what to draw and how.
/// It names its data by address, and [`Loader::load`](crate::Loader::load) reads that.
///
/// ```
/// use drape_scene::{LayerEntry, Scene};
///
/// let mut scene = Scene::default();
/// scene.terrain.source.push("dem.tif".into());
/// scene.layers.push(LayerEntry::new("roads.gpkg"));
/// scene.settings.exaggeration = Some(1.5);
///
/// assert_eq!(Scene::from_toml(&scene.to_toml()?)?, scene);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scene {
    /// Always [`VERSION`]. It is a field so that it is written, and is not an unknown key when it is read.
    version: u32,
    /// Where the heights come from.
    #[serde(skip_serializing_if = "is_default")]
    pub terrain: TerrainEntry,
    /// The first view. Without one, [`Settings::frame`] chooses it.
    pub camera: Option<Camera>,
    /// How the scene is drawn.
    #[serde(skip_serializing_if = "is_default")]
    pub settings: Settings,
    /// The layers, from the bottom up.
    #[serde(rename = "layer", skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<LayerEntry>,
    /// Named views to return to.
    #[serde(rename = "bookmark", skip_serializing_if = "Vec::is_empty")]
    pub bookmarks: Vec<Bookmark>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            version: VERSION,
            terrain: TerrainEntry::default(),
            camera: None,
            settings: Settings::default(),
            layers: Vec::new(),
            bookmarks: Vec::new(),
        }
    }
}

impl Scene {
    /// Parses the text of a scene file, and leaves its addresses as they are written.
    ///
    /// [`Loader::read_scene`](crate::Loader::read_scene) also resolves relative paths, and fills in keys.
    pub fn from_toml(text: &str) -> Result<Self, ParseError> {
        parse_versioned(text)
    }

    /// Returns the scene as TOML, with its addresses as they are, including any keys or passwords in them.
    ///
    /// To write a file that can be shared, use [`Loader::write_scene`](crate::Loader::write_scene).
    pub fn to_toml(&self) -> Result<String, toml::ser::Error> {
        toml::to_string(self)
    }

    /// Returns the addresses of the terrain and of every layer.
    pub(crate) fn addresses_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.terrain.source.iter_mut().chain(self.layers.iter_mut().map(|layer| &mut layer.source))
    }
}

/// The terrain of a [`Scene`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct TerrainEntry {
    /// The address of a DEM, of web tiles or of a demo, or several DEMs to merge. If it is empty, the ground is flat.
    #[serde(deserialize_with = "deserialize_paths")]
    pub source: Vec<PathBuf>,
    /// The CRS of a DEM that declares none, such as `EPSG:2056`.
    pub crs: Option<String>,
    /// The unit of the heights, such as `ft`. It overrides the DEM's own.
    pub height_unit: Option<String>,
    /// How tiles encode heights. It overrides their metadata.
    pub encoding: Option<TileEncoding>,
    /// The area to take from tiles, in degrees west, south, east and north. By default it surrounds the layers.
    #[serde(deserialize_with = "deserialize_bounds")]
    pub bounds: Option<DegreeBounds>,
}

/// A layer of a [`Scene`]: features, an image, or a grid of measurements.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct LayerEntry {
    /// The address of the data.
    pub source: PathBuf,
    /// The name of one layer or image in the source. Without it, the entry stands for all of them.
    pub layer: Option<String>,
    /// The name that the window and the legend show.
    pub name: Option<String>,
    /// The CRS of data that declares none, such as `EPSG:2056`.
    pub crs: Option<String>,
    /// The text encoding of a file that declares none, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Whether the source is web tiles of pictures.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tiles: bool,
    /// Whether the layer is left out of the picture.
    #[serde(default, skip_serializing_if = "is_default")]
    pub hidden: bool,
    /// The indices of the features that keep full detail at any distance.
    #[serde(default, skip_serializing_if = "is_default")]
    pub focus: Vec<u32>,
    /// Only the features that match this filter are drawn.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// The attribution of the data, which pictures show in a corner.
    pub credit: Option<String>,
    /// How the layer looks. A layer with no style and no rules gets an automatic style.
    #[serde(default, skip_serializing_if = "is_default")]
    pub style: Style,
    /// Styles for some of the features. The first rule that matches a feature applies to it.
    #[serde(default, rename = "rule", skip_serializing_if = "is_default")]
    pub rules: Vec<Rule>,
}

impl LayerEntry {
    /// Creates an entry for all the layers at `source`, with an automatic style.
    pub fn new(source: impl Into<PathBuf>) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    /// Returns a copy of the layer's filter, style and rules.
    pub fn styling(&self) -> Styling {
        Styling { filter: self.filter.clone(), style: self.style.clone(), rules: self.rules.clone() }
    }
}

/// Checks that `numbers` are degrees west, south, east and north. If east is less than west, the box crosses 180°.
pub fn checked_bounds(numbers: &[f64]) -> Result<DegreeBounds, &'static str> {
    if let [west, south, east, north] = *numbers {
        let has_valid_longitudes = west != east && west.abs() <= 360.0 && east.abs() <= 360.0;
        let has_valid_latitudes = -90.0 <= south && south < north && north <= 90.0;
        if has_valid_longitudes && has_valid_latitudes {
            return Ok([west, south, east, north]);
        }
    }
    Err("bounds are degrees west, south, east and north, like 1.4,42.4,1.8,42.7")
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn deserialize_bounds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<DegreeBounds>, D::Error> {
    checked_bounds(&Vec::deserialize(deserializer)?).map(Some).map_err(D::Error::custom)
}

/// Reads one path, or a list of paths.
fn deserialize_paths<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a path in quotes, or a list of them")]
    enum OneOrMany {
        One(PathBuf),
        Many(Vec<PathBuf>),
    }
    Ok(match OneOrMany::deserialize(deserializer)? {
        OneOrMany::One(path) => vec![path],
        OneOrMany::Many(paths) => paths,
    })
}
