//! A layer of lines, polygons and points.

use std::path::PathBuf;
use std::sync::Arc;

use crate::tiles::{GeometryCounts, GeometryKinds, TiledMap};
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;

use crate::{Altitudes, Column, Crs, FileError, Value};

/// The geometry of a layer that is too large to hold.
#[derive(Clone, Debug)]
pub struct Streamed {
    /// In the frame.
    pub map: Arc<TiledMap>,
    /// The file that it was prepared from.
    pub source: PathBuf,
}

impl Streamed {
    /// What has gone wrong in reading its geometry or its attributes.
    pub fn fault(&self) -> Option<FileError> {
        self.map.read_error().map(|cause| FileError::new(&self.source, cause))
    }
}

/// One layer.
#[derive(Clone, Debug, Default)]
pub struct Features {
    /// Its name in its file.
    pub name: String,
    /// Its geometry: in its own CRS as read, and in the frame once placed.
    pub paths: Paths,
    /// Its geometry if that is on disk. It then has no paths.
    pub streamed: Option<Streamed>,
    /// The Z of its vertices, if any is not zero. Those of a streamed layer are in its tiles instead.
    pub altitudes: Option<Altitudes>,
    /// How many features it has, those without geometry included.
    pub count: usize,
    /// Its attributes.
    pub columns: Vec<Column>,
    /// The key column of its table, such as a GeoPackage's `fid`. Filters and styles can name it, but it is not
    /// one of the attributes.
    pub key: Option<Column>,
    /// Its own CRS.
    pub crs: Option<Crs>,
    /// What was assumed or skipped in reading it.
    pub notes: Vec<String>,
}

impl Features {
    /// Its tiles, if it is streamed.
    pub fn tiles(&self) -> Option<&Arc<TiledMap>> {
        self.streamed.as_ref().map(|streamed| &streamed.map)
    }

    /// Whether any of its vertices has a Z other than zero.
    pub fn has_z(&self) -> bool {
        self.altitudes.is_some() || self.tiles().is_some_and(|tiles| tiles.elevated().is_some())
    }

    /// The box round it.
    pub fn bounds(&self) -> Bounds {
        self.tiles().map_or_else(|| self.paths.bounds(), |tiles| tiles.bounds())
    }

    /// What it holds.
    pub fn counts(&self) -> GeometryCounts {
        self.tiles().map_or_else(|| GeometryCounts::of(&self.paths), |tiles| tiles.counts())
    }

    /// All its vertices, points included.
    pub fn vertex_count(&self) -> usize {
        self.tiles().map_or(self.paths.vertex_count(), |tiles| tiles.counts().vertices)
    }

    /// Whether it has any points.
    pub fn has_points(&self) -> bool {
        self.tiles().map_or(self.paths.points.len(), |tiles| tiles.counts().points) > 0
    }

    /// The geometry that each feature has.
    pub fn kinds(&self) -> Vec<GeometryKinds> {
        let mut kinds = self.tiles().map(|tiles| tiles.kinds()).unwrap_or_default();
        GeometryKinds::gather(&self.paths, &mut kinds);
        kinds.resize(self.count, GeometryKinds::default());
        kinds
    }

    /// The lines, rings and points of one feature.
    pub fn outline_of(&self, feature: u32) -> Paths {
        let mut outline = self.tiles().map(|tiles| tiles.outline_of(feature)).unwrap_or_default();
        for path in self.paths.paths.iter().filter(|path| path.feature == feature) {
            outline.push(path.kind, feature, self.paths.coords_of(path).iter().copied());
        }
        outline.points.extend(self.paths.points.iter().filter(|&&(_, own)| own == feature));
        outline
    }

    /// The features of both, with the attributes of either. Neither may be streamed.
    #[must_use]
    pub fn joined(mut self, mut next: Self) -> Self {
        let before = self.count as u32;
        next.paths.paths.iter_mut().for_each(|path| path.feature += before);
        next.paths.points.iter_mut().for_each(|(_, feature)| *feature += before);
        self.paths.append(&next.paths);
        if let Some(altitudes) = &next.altitudes {
            self.altitudes.get_or_insert_default().append(altitudes, before);
        }
        let join = |earlier: Option<&Column>, later: Column| {
            let mut values = earlier.map(Column::to_vec).unwrap_or_default();
            values.resize(self.count, Value::Null);
            Column::new(&later.name, values.into_iter().chain(later.to_vec()))
        };
        if let Some(key) = next.key.filter(|key| self.key.as_ref().is_none_or(|known| known.name == key.name)) {
            self.key = Some(join(self.key.as_ref(), key));
        }
        for column in next.columns {
            let known = self.columns.iter().position(|own| own.name == column.name);
            let joined = join(known.map(|at| &self.columns[at]), column);
            match known {
                Some(at) => self.columns[at] = joined,
                None => self.columns.push(joined),
            }
        }
        Self { count: self.count + next.count, ..self }
    }

    /// The columns that filters and styles can name: its attributes, and then its key.
    pub fn columns_and_key(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().chain(&self.key)
    }

    /// The attribute or key with this name, in any case. A Shapefile cuts names to ten letters, so those match too.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let plain = |name: &str| name.to_lowercase().replace('_', "-");
        let wanted = plain(name);
        let exact = self.columns_and_key().find(|column| column.name == name);
        exact.or_else(|| {
            self.columns_and_key()
                .find(|column| plain(&column.name) == wanted || Some(&*plain(&column.name)) == wanted.get(..10))
        })
    }
}
