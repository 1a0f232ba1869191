//! A layer as the writers see it.

use std::borrow::Cow;

use drape_data::{Crs, format_length};
use drape_geometry::check::find_changes;
use gdal::vector::{Layer, LayerAccess};

use super::column::Column;
use super::grid::Grid;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::ogr::{Field, Row, Shape, flatten_rows};

/// The error for a row that has several geometries.
pub(super) const SEVERAL_GEOMETRIES: &str =
    "this format holds one geometry in a row, and the map has more; write a .sqlite";

/// The rows of one layer, with the columns to write for them.
pub(crate) struct OutputTable<'a> {
    pub name: String,
    /// The layer that defines the fields of the rows.
    pub(super) layer: Layer<'a>,
    pub(super) columns: Vec<Column>,
    /// What GeoJSON features have beside their properties: the `id`, and foreign members.
    pub(super) members: Vec<Column>,
    /// Arrays with an item for each vertex, such as the times of a GPX track. Not every format can hold them.
    pub(super) vertex_columns: Vec<Column>,
    /// For each row, whether it has an array with an item for each vertex, so that its vertices must stay as they are.
    /// It is only filled in for the formats that would reorder them.
    pub(super) has_vertex_values: Vec<bool>,
    /// Borrowed, unless a writer has had to change them.
    pub(super) rows: Cow<'a, [Row]>,
    /// Why `rows` are incomplete, if they are.
    pub(super) read_error: Option<String>,
    pub(super) crs: Option<Crs>,
    /// How many decimals the coordinates were rounded to, if they were.
    pub(super) decimals: Option<i32>,
    /// Whether the M values came from the fourth numbers of GeoJSON positions, and so may be written as those again.
    pub(super) has_geojson_measures: bool,
    /// The grid that the source stores its coordinates on, if it has one.
    pub(super) source_grid: Option<Grid>,
}

impl<'a> OutputTable<'a> {
    /// A table whose columns are the fields of `layer`.
    pub fn new(name: &str, layer: Layer<'a>, rows: &'a [Row], crs: Option<&Crs>) -> Self {
        Self {
            name: name.to_owned(),
            columns: Field::all_of(&layer).into_iter().map(Column::from_field).collect(),
            layer,
            members: Vec::new(),
            vertex_columns: Vec::new(),
            has_vertex_values: vec![false; rows.len()],
            rows: Cow::Borrowed(rows),
            read_error: None,
            crs: crs.cloned(),
            decimals: None,
            has_geojson_measures: false,
            source_grid: None,
        }
    }

    /// Whether there is a column called `name`, in any case.
    pub(super) fn has_column(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn has_geometry(&self) -> bool {
        self.shapes().next().is_some()
    }

    pub(super) fn shapes(&self) -> impl Iterator<Item = Shape<'_>> {
        self.rows.iter().flat_map(Row::shapes)
    }

    /// Fails if any row has several geometries.
    pub(super) fn ensure_one_geometry_per_row(&self) -> Result<(), Cause> {
        if self.rows.iter().any(|row| row.shapes().count() > 1) { Err(SEVERAL_GEOMETRIES.into()) } else { Ok(()) }
    }

    /// The value of `column` in each row, as [`Column::text`] gives it.
    pub(super) fn texts(&self, column: &Column) -> impl Iterator<Item = Option<String>> {
        self.rows.iter().enumerate().map(|(index, row)| column.text(index, row))
    }

    /// Moves the members to the front of the columns, for a format that has only fields. A member that just repeats a
    /// column is dropped.
    pub(super) fn store_members_as_columns(&mut self) {
        let mut position = 0;
        for mut member in std::mem::take(&mut self.members) {
            let is_same = |column: &Column| column.name == member.name && self.texts(column).eq(self.texts(&member));
            if self.columns.iter().any(is_same) {
                continue;
            }
            while self.has_column(&member.name) {
                member.name.insert_str(0, "feature_");
            }
            self.columns.insert(position, member);
            position += 1;
        }
    }

    /// Whether the rows are still in the CRS that their layer declares.
    pub(super) fn is_in_declared_crs(&self) -> bool {
        self.layer.spatial_ref().as_ref().and_then(Crs::of) == self.crs
    }

    /// Fails if storing the table on `grid` would change its topology. Returns a note if it moves any vertex.
    pub(super) fn check_grid(&self, grid: &Grid) -> Result<Option<String>, Cause> {
        let map = flatten_rows(self.rows.iter(), 0);
        let shift_m = grid.shift_m(&map, self.crs.as_ref());
        let is_source_grid = self.source_grid.as_ref().is_some_and(|source| source.layer_options == grid.layer_options);
        if shift_m == 0.0 || (is_source_grid && self.decimals.is_none()) {
            return Ok(None);
        }
        let name = &self.name;
        let shift = format_length(shift_m);
        let scale = self.crs.as_ref().map(|crs| crs.scale_of(&map)).unwrap_or_default();
        if let Some(fault) = find_changes(&map, &grid.snapped(&map), &[], &scale, None).faults.first() {
            return Err(format!(
                "would move the vertices of `{name}` by up to {shift} to store them on its grid, which changes what \
                 touches what at {}, {}; write a .gpkg",
                fault.at.x, fault.at.y
            )
            .into());
        }
        Ok(Some(format!("stores coordinates on a grid, which moves those of `{name}` by up to {shift}")))
    }
}
