//! A layer of lines, polygons and points.

use drape_geometry::internal::Paths;

use crate::{Column, Crs};

/// One layer.
#[derive(Clone, Debug, Default)]
pub struct Features {
    /// Its name in its file.
    pub name: String,
    /// Its geometry: in its own CRS as read, and in the frame once placed.
    pub paths: Paths,
    /// How many features it has, those without geometry included.
    pub count: usize,
    /// Its attributes.
    pub columns: Vec<Column>,
    /// Its own CRS.
    pub crs: Option<Crs>,
    /// What was assumed or skipped in reading it.
    pub notes: Vec<String>,
}

impl Features {
    /// The column with this name, in any case. A Shapefile cuts names to ten letters, so those match too.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let plain = |name: &str| name.to_lowercase().replace('_', "-");
        let (wanted, exact) = (plain(name), self.columns.iter().find(|column| column.name == name));
        exact.or_else(|| {
            self.columns
                .iter()
                .find(|column| plain(&column.name) == wanted || Some(&*plain(&column.name)) == wanted.get(..10))
        })
    }
}
