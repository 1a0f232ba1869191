//! Layers of lines, polygons and points.

mod open;
mod reindex;
mod rewrite;
mod shapes;
mod spreadsheet;
mod table;
mod write;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use drape_geometry::internal::{Bounds, PathKind, Paths};
use gdal::vector::{Feature, LayerAccess, OGRFieldType};
use glam::DVec2;

pub use self::open::VectorOptions;
pub(crate) use self::open::is_spreadsheet;
use self::open::{chosen_layers, declared_crs, open_vector};
pub use self::rewrite::MapFile;
use self::shapes::Shapes;
pub use self::spreadsheet::decode;
pub use self::table::{Column, Value, inert_in_spreadsheets};
pub use self::write::write_layers;
use crate::crs::fits_degrees;
use crate::error::{Cause, FileError, in_file};
use crate::{Crs, Frame, format_count};

/// The most vertices that one file may have.
pub const MOST_VERTICES: usize = 200_000_000;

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
    /// Reads every layer of a file that has geometry.
    pub fn read(path: &Path, options: &VectorOptions) -> Result<Vec<Self>, FileError> {
        in_file(path, || {
            let mut notes = Vec::new();
            let dataset = open_vector(path, options, &mut notes)?;
            let mut layers = Vec::new();
            for index in chosen_layers(&dataset, options.layer.as_deref())? {
                let mut layer = Self::of_layer(&mut dataset.layer(index)?)?;
                layer.crs = layer.crs.or(options.crs.clone());
                layer.notes.extend(notes.clone());
                layers.extend(Some(layer).filter(|layer| layer.paths.vertex_count() > 0));
            }
            if layers.is_empty() {
                return Err(crate::library::take_failure().unwrap_or("has no geometry".into()).into());
            }
            Ok(layers)
        })
    }

    pub(crate) fn of_layer(layer: &mut impl LayerAccess) -> Result<Self, Cause> {
        let (mut read, mut shapes, mut texts) =
            (Self { name: layer.name(), ..Self::default() }, Shapes::default(), HashSet::new());
        let types: Vec<_> = layer.defn().fields().map(|field| field.field_type()).collect();
        read.columns = layer.defn().fields().map(|field| Column { name: field.name(), values: Vec::new() }).collect();
        for feature in layer.features() {
            shapes.add(&feature, read.count as u32, &mut read.paths);
            within_limit(&read.paths)?;
            for (field, column) in read.columns.iter_mut().enumerate() {
                column.values.push(value(&feature, field, types[field], &mut texts));
            }
            read.count += 1;
        }
        is_whole(layer, read.count)?;
        read.crs = declared_crs(layer, read.paths.bounds());
        read.notes.extend(skipped_note(shapes.skipped));
        Ok(read)
    }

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

    /// Brings the layer into `frame`, and drops the parts that miss `ground`. Fails if none is left.
    pub fn place(mut self, frame: &Frame, ground: Option<Bounds>) -> Result<Self, Cause> {
        let bounds = self.paths.bounds();
        if self.crs.is_none() {
            let fits = |crs: &Crs| {
                let mut corners = bounds.corners();
                let moved = frame.crs.as_ref().is_none_or(|target| crs.transform(target, &mut corners).is_ok());
                moved && ground.is_none_or(|ground| Bounds::of(corners.map(|corner| frame.place(corner))).meets(ground))
            };
            let degrees = Crs::wgs84().ok().filter(|_| fits_degrees(bounds) && frame.crs.is_some());
            self.crs = frame.crs.clone().into_iter().chain(degrees).find(fits);
            match (&self.crs, &frame.crs) {
                (Some(crs), _) => self.notes.push(format!(
                    "has no CRS, so it is read as {}, where it fits the scene; --crs sets another",
                    crs.name
                )),
                (None, Some(_)) => {
                    return Err(format!(
                        "layer `{}` has no CRS, and its coordinates do not fit the DEM's; set its CRS with --crs",
                        self.name
                    )
                    .into());
                }
                (None, None) => {}
            }
        }
        let mut points: Vec<DVec2> = self.paths.points.iter().map(|point| point.0).collect();
        if let (Some(own), Some(target)) = (&self.crs, &frame.crs) {
            own.transform(target, &mut self.paths.coords)?;
            own.transform(target, &mut points)?;
        }
        let (mut placed, mut chain, mut skipped) = (Paths::default(), Vec::new(), 0);
        let is_on_ground = |bounds: Bounds| !bounds.is_empty() && ground.is_none_or(|ground| ground.meets(bounds));
        let mut shell_is_kept = false;
        for path in &self.paths.paths {
            chain.clear();
            chain.extend(self.paths.of(path).iter().filter(|&&p| Paths::admits(p)));
            frame.place_chain(&mut chain);
            let is_kept =
                is_on_ground(Bounds::of(chain.iter().copied())) && (shell_is_kept || path.kind != PathKind::Hole);
            if path.kind != PathKind::Hole {
                shell_is_kept = is_kept;
            }
            if is_kept {
                skipped += path.range().len() - chain.len();
                placed.push(path.kind, path.feature, chain.iter().copied());
            }
        }
        let points = points.into_iter().zip(&self.paths.points).map(|(p, point)| (frame.place(p), point.1));
        placed.points = points.filter(|&(p, _)| Paths::admits(p) && is_on_ground(Bounds::of([p]))).collect();
        if placed.vertex_count() == 0 {
            let crs = self.crs.as_ref().map_or("no CRS", |crs| &crs.name);
            let (low, high) = (bounds.min.as_vec2(), bounds.max.as_vec2());
            return Err(format!("layer `{}` misses the DEM: it spans {low} to {high} in {crs}", self.name).into());
        }
        self.notes.extend(skipped_note(skipped));
        Ok(Self { paths: placed, ..self })
    }
}

fn skipped_note(count: usize) -> Option<String> {
    (count > 0).then(|| format!("skipped {} coordinates that are not finite", format_count(count)))
}

fn within_limit(map: &Paths) -> Result<(), Cause> {
    if map.vertex_count() > MOST_VERTICES {
        Err(format!("has more than the limit of {} vertices", format_count(MOST_VERTICES)).into())
    } else {
        Ok(())
    }
}

/// Where a file is cut short, most drivers log an error and go on. Some stop quietly, but their header knows better.
fn is_whole(layer: &impl LayerAccess, read: usize) -> Result<(), Cause> {
    if let Some(failure) = crate::library::take_failure() {
        return Err(format!("is cut short or corrupt: {failure}").into());
    }
    // A Shapefile's count includes its deleted rows, and its driver reports a short file itself.
    // SAFETY: the layer is live.
    let has_deletions = unsafe { gdal_sys::OGR_L_TestCapability(layer.c_layer(), c"FastSetNextByIndex".as_ptr()) } != 0;
    match layer.try_feature_count() {
        Some(promised) if promised as usize > read && !has_deletions => {
            Err(format!("is cut short or corrupt: {read} of its {promised} features can be read").into())
        }
        _ => Ok(()),
    }
}

fn value(feature: &Feature, field: usize, kind: OGRFieldType::Type, texts: &mut HashSet<Arc<str>>) -> Value {
    const MOST_SHARED_TEXTS: usize = 4096;
    // SAFETY: the feature is live, and `field` is one of its fields.
    unsafe {
        let (handle, field) = (feature.c_feature(), field as i32);
        match kind {
            _ if gdal_sys::OGR_F_IsFieldSetAndNotNull(handle, field) == 0 => Value::Null,
            OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64 => {
                Value::Integer(gdal_sys::OGR_F_GetFieldAsInteger64(handle, field))
            }
            OGRFieldType::OFTReal => Value::Real(gdal_sys::OGR_F_GetFieldAsDouble(handle, field)),
            _ => {
                let text = crate::library::text(gdal_sys::OGR_F_GetFieldAsString(handle, field));
                let shared = texts.get(text.as_str()).cloned().unwrap_or_else(|| text.into());
                if texts.len() < MOST_SHARED_TEXTS {
                    texts.insert(shared.clone());
                }
                Value::Text(shared)
            }
        }
    }
}
