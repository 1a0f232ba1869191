//! A vector layer: lines, polygons and points, with their attributes.

use std::path::PathBuf;
use std::sync::Arc;

use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::column::Column;
use crate::crs::Crs;
use crate::error::FileError;
use crate::tiles::{Altitudes, GeometryCounts, GeometryKinds, TiledMap};
use crate::value::Value;

/// The length to which a Shapefile cuts the names of its fields.
const SHAPEFILE_NAME_LENGTH: usize = 10;

/// The geometry of a layer that is too large to hold in memory, and is read from disk in tiles.
#[derive(Clone, Debug)]
pub struct Streamed {
    /// The tiles, whose coordinates are in the frame of the scene.
    pub map: Arc<TiledMap>,
    /// The address that the tiles were prepared from.
    pub source: PathBuf,
}

impl Streamed {
    /// Returns the error, if reading the layer's tiles or attributes from disk has failed.
    pub fn fault(&self) -> Option<FileError> {
        self.map.read_error().map(|cause| FileError::new(&self.source, cause))
    }
}

/// A vector layer. A *feature* is one row of it, and is referred to by its index.
#[derive(Clone, Debug, Default)]
pub struct Features {
    /// The name of the layer within its file.
    pub name: String,
    /// The geometry. It is in the layer's own CRS when it is read, and in the frame of a scene once it is placed.
    pub paths: Paths,
    /// The geometry of a large layer, which stays on disk. `paths` is then empty.
    pub streamed: Option<Streamed>,
    /// The Z of the vertices, if any is not zero. A streamed layer has them in its tiles instead.
    pub altitudes: Option<Altitudes>,
    /// The number of features, including those that have no geometry.
    pub count: usize,
    /// The attributes, with one column for each field.
    pub columns: Vec<Column>,
    /// The key column of the table, such as a GeoPackage's `fid`. Filters and styles can name it, but it is not one
    /// of the attributes.
    pub key: Option<Column>,
    /// The CRS that the layer was read in.
    pub crs: Option<Crs>,
    /// Notes on what was assumed or skipped when the layer was read.
    pub notes: Vec<String>,
}

impl Features {
    /// Returns the tiles of a streamed layer.
    pub fn tiles(&self) -> Option<&Arc<TiledMap>> {
        self.streamed.as_ref().map(|streamed| &streamed.map)
    }

    /// Returns whether any vertex has a Z other than zero.
    pub fn has_z(&self) -> bool {
        self.altitudes.is_some() || self.tiles().is_some_and(|tiles| tiles.elevated().is_some())
    }

    /// Returns the bounding box of the geometry.
    pub fn bounds(&self) -> Bounds {
        match self.tiles() {
            Some(tiles) => tiles.bounds(),
            None => self.paths.bounds(),
        }
    }

    /// Counts the polygons, lines, points and vertices.
    pub fn counts(&self) -> GeometryCounts {
        match self.tiles() {
            Some(tiles) => tiles.counts(),
            None => GeometryCounts::of(&self.paths),
        }
    }

    /// Returns the number of vertices, including points.
    pub fn vertex_count(&self) -> usize {
        match self.tiles() {
            Some(tiles) => tiles.counts().vertices,
            None => self.paths.vertex_count(),
        }
    }

    /// Returns whether any feature has a point.
    pub fn has_points(&self) -> bool {
        match self.tiles() {
            Some(tiles) => tiles.counts().points > 0,
            None => !self.paths.points.is_empty(),
        }
    }

    /// Returns the kinds of geometry that each feature has.
    pub fn kinds(&self) -> Vec<GeometryKinds> {
        let mut kinds = self.tiles().map(|tiles| tiles.kinds()).unwrap_or_default();
        GeometryKinds::gather(&self.paths, &mut kinds);
        kinds.resize(self.count, GeometryKinds::default());
        kinds
    }

    /// Tells for each feature whether it has any geometry.
    pub fn has_geometry(&self) -> Vec<bool> {
        self.kinds().into_iter().map(|kinds| kinds.has_path() || kinds.has_point()).collect()
    }

    /// Returns the lines, rings and points of one feature.
    pub fn outline_of(&self, feature: u32) -> Paths {
        let mut outline = self.tiles().map(|tiles| tiles.outline_of(feature)).unwrap_or_default();
        for path in self.paths.paths.iter().filter(|path| path.feature == feature) {
            outline.push(path.kind, feature, self.paths.coords_of(path).iter().copied());
        }
        outline.points.extend(self.paths.points.iter().filter(|&&(_, owner)| owner == feature));
        outline
    }

    /// Replaces each position of a layer in memory by the result of `transform`. Z stays as it is.
    pub fn map_positions(&mut self, transform: impl Fn(DVec2) -> DVec2) {
        let elevated_paths = self.altitudes.as_mut().map(|altitudes| &mut altitudes.paths);
        for paths in elevated_paths.into_iter().chain([&mut self.paths]) {
            let points = paths.points.iter_mut().map(|(position, _)| position);
            for position in paths.coords.iter_mut().chain(points) {
                *position = transform(*position);
            }
        }
    }

    /// Appends the features of `next`. Neither layer may be streamed.
    ///
    /// The result has this layer's name, and the fields and notes of both. A field that one layer lacks is null there.
    #[must_use]
    pub fn merged_with(mut self, mut next: Self) -> Self {
        let first_new_feature = self.count as u32;
        for path in &mut next.paths.paths {
            path.feature += first_new_feature;
        }
        for (_, feature) in &mut next.paths.points {
            *feature += first_new_feature;
        }
        self.paths.append(&next.paths);
        if let Some(altitudes) = &next.altitudes {
            self.altitudes.get_or_insert_default().append(altitudes, first_new_feature);
        }

        if let Some(key) = &next.key
            && self.key.as_ref().is_none_or(|existing| existing.name == key.name)
        {
            self.key = Some(concatenate(self.key.as_ref(), self.count, key));
        }
        for column in &next.columns {
            match self.columns.iter_mut().find(|existing| existing.name == column.name) {
                Some(existing) => *existing = concatenate(Some(existing), self.count, column),
                None => self.columns.push(concatenate(None, self.count, column)),
            }
        }

        for note in next.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        self.count += next.count;
        self
    }

    /// Returns the columns that filters and styles can name: the attributes, and then the key.
    pub fn columns_and_key(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().chain(&self.key)
    }

    /// Finds an attribute or the key by its name.
    ///
    /// If there is no exact match, case is ignored, `_` and `-` count as the same, and a name that a Shapefile has cut
    /// to ten letters matches too.
    pub fn column(&self, name: &str) -> Option<&Column> {
        if let Some(column) = self.columns_and_key().find(|column| column.name == name) {
            return Some(column);
        }
        let normalise = |name: &str| name.to_lowercase().replace('_', "-");
        let wanted = normalise(name);
        self.columns_and_key().find(|column| {
            let candidate = normalise(&column.name);
            candidate == wanted || Some(candidate.as_str()) == wanted.get(..SHAPEFILE_NAME_LENGTH)
        })
    }
}

/// Makes a column of the values of `first`, padded with nulls to `first_count` rows, and then those of `second`.
fn concatenate(first: Option<&Column>, first_count: usize, second: &Column) -> Column {
    let mut values = first.map(Column::to_vec).unwrap_or_default();
    values.resize(first_count, Value::Null);
    values.extend(second.to_vec());
    Column::new(&second.name, values)
}
