//! Turns the cells of one table into a layer.

use csv::StringRecord;
use drape_data::{Crs, format_count};
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::read::source::Source;
use crate::vector::read::spreadsheet::column_type::is_missing;
use crate::vector::read::spreadsheet::header::{Header, Layout};
use crate::vector::read::spreadsheet::numbers::{Decimal, angle};
use crate::vector::read::spreadsheet::totals::{PointTable, is_total_without_position};

/// The cells of a CSV, or of one sheet.
pub(crate) struct Table {
    pub name: String,
    pub header: Header,
    /// Those below the header.
    pub rows: Vec<StringRecord>,
    /// `None` in a workbook.
    pub delimiter: Option<u8>,
    /// By column, from a `.csvt`.
    pub declared_as_text: Vec<bool>,
    /// From a `.prj`.
    pub declared_crs: Option<Crs>,
}

fn is_degrees(position: DVec2) -> bool {
    !position.is_finite() || (position.x.abs() <= 360.0 && position.y.abs() <= 90.0)
}

impl Table {
    /// Adds the layer to `source`. `named_crs` is the user's.
    pub fn add_to(&self, source: &mut Source, named_crs: Option<&Crs>) -> Result<(), Cause> {
        let decimal = self.decimal_mark(&mut source.notes);
        let crs = self.crs(decimal, named_crs)?;
        let in_degrees = crs.as_ref().or(named_crs).is_some_and(Crs::is_geographic);
        let totals = self.totals(decimal, in_degrees);
        let fields = self.fields(decimal, &totals, &mut source.notes);
        source
            .unread
            .extend(fields.iter().flat_map(|field| [self.respelling(field), self.missing_mark(field)]).flatten());
        source.unread.extend((self.header.title_rows > 0).then(|| "leaves out the rows above the header".into()));

        let reference = crs.as_ref().map(Crs::spatial_ref).transpose()?;
        let ty = if let Layout::Wkt(_) = self.header.layout { Wkb::wkbUnknown } else { Wkb::wkbPoint };
        let options = LayerOptions { name: &self.name, srs: reference.as_ref(), ty, options: None };
        let layer = source.dataset.create_layer(options)?;
        fields.iter().try_for_each(|field| layer.create_defn_fields(&[(&field.name, field.kind.field_type())]))?;
        let mut unplaced = 0;
        for (row, &is_total) in self.rows.iter().zip(&totals) {
            let at_line = |cause: Cause| {
                let line = row.position().map_or(0, csv::Position::line);
                format!("{} {line}: {cause}", if self.delimiter.is_some() { "line" } else { "row" })
            };
            self.ensure_fits_header(row).map_err(at_line)?;
            let mut feature = Feature::new(layer.defn())?;
            if !is_total {
                match self.geometry(row, decimal, crs.as_ref().is_some_and(Crs::is_geographic)).map_err(at_line)? {
                    Some(geometry) => feature.set_geometry(geometry)?,
                    None => unplaced += 1,
                }
            }
            for (index, field) in fields.iter().enumerate() {
                field.set(&mut feature, index, row, is_total)?;
            }
            feature.create(&layer)?;
        }
        match totals.iter().filter(|&&is_total| is_total).count() {
            0 => {}
            1 => source.notes.push("has a row of totals, which is no place".into()),
            count => source.notes.push(format!("has {} rows of totals, which are no places", format_count(count))),
        }
        if unplaced > 0 && matches!(self.header.layout, Layout::Axes { .. }) {
            source.notes.push(format!("has no coordinates in {} of its rows", format_count(unplaced)));
        }
        Ok(())
    }

    /// The cells of one column.
    pub(crate) fn column(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.get(index))
    }

    /// The decimal mark of the coordinates, and of any column that does not show its own.
    pub fn decimal_mark(&self, notes: &mut Vec<String>) -> Decimal {
        let shown_by_any = || Decimal::shown_by(self.rows.iter().flatten());
        let Layout::Axes { x, y, in_degrees } = self.header.layout else {
            return match self.delimiter {
                Some(b',') | None => Decimal::Point,
                Some(b';') => shown_by_any().unwrap_or(Decimal::Comma),
                Some(_) => shown_by_any().unwrap_or(Decimal::Point),
            };
        };
        let coordinates = self.column(x).chain(self.column(y));
        if let Some(shown) = Decimal::shown_by(coordinates.clone()) {
            return shown;
        }
        let usual = if self.delimiter == Some(b';') { Decimal::Comma } else { Decimal::Point };
        let Some((example, mark)) = coordinates.clone().find_map(|cell| Some((cell, Decimal::in_doubt(cell)?))) else {
            return if self.delimiter == Some(b',') { usual } else { shown_by_any().unwrap_or(usual) };
        };
        if in_degrees || (mark == Decimal::Point && matches!(self.delimiter, Some(b',') | None)) {
            return mark;
        }
        let is_round = coordinates.clone().all(|cell| mark.read(cell).is_none_or(|number| number.fract() == 0.0));
        let could_be_degrees = self.positions(mark).all(is_degrees);
        let guess = if is_round || (mark != usual && !could_be_degrees) { mark.other() } else { mark };
        let decimal = shown_by_any().unwrap_or(guess);
        notes.push(doubt_note(example, decimal));
        decimal
    }

    /// No longitude or latitude has thousands, whatever the other cells show.
    fn coordinate(&self, cell: &str, decimal: Decimal) -> Option<f64> {
        let is_angle = matches!(self.header.layout, Layout::Axes { in_degrees: true, .. });
        let number = decimal.read_either(cell).or_else(|| angle(cell).filter(|_| is_angle))?;
        if is_angle && number.abs() > 360.0 {
            Decimal::in_doubt(cell).unwrap_or(decimal).read_either(cell)
        } else {
            Some(number)
        }
    }

    /// The coordinates of a row, if it has a column for each and both are numbers.
    pub fn position(&self, row: &StringRecord, decimal: Decimal) -> Option<DVec2> {
        let Layout::Axes { x, y, .. } = self.header.layout else { return None };
        Some(DVec2::new(self.coordinate(row.get(x)?, decimal)?, self.coordinate(row.get(y)?, decimal)?))
    }

    /// Those that are numbers.
    fn positions(&self, decimal: Decimal) -> impl Iterator<Item = DVec2> {
        self.rows.iter().filter_map(move |row| self.position(row, decimal))
    }

    /// A coordinate as it is to be typed over the cell `old`, so that it reads back the same. `usual` is the table's mark.
    pub fn spell_coordinate(&self, number: f64, old: &str, usual: Decimal) -> String {
        let decimal = Decimal::shown_by([old].into_iter()).unwrap_or(usual);
        let text = number.to_string().replace('.', &decimal.mark().to_string());
        let is_angle = matches!(self.header.layout, Layout::Axes { in_degrees: true, .. });
        let is_plain = decimal == Decimal::Point && matches!(self.delimiter, Some(b',') | None);
        // Three decimals may pass for thousands.
        if !is_angle && !is_plain && Decimal::in_doubt(&text).is_some() { text + "0" } else { text }
    }

    /// For each row, whether it totals or averages others.
    fn totals(&self, decimal: Decimal, in_degrees: bool) -> Vec<bool> {
        match self.header.layout {
            Layout::Wkt(column) => {
                let has_wkt = |row: &StringRecord| row.get(column).is_some_and(|cell| cell.ends_with(')'));
                self.rows
                    .iter()
                    .map(|row| !has_wkt(row) && is_total_without_position(row, &[column], decimal))
                    .collect()
            }
            Layout::Axes { x, y, .. } => {
                let position = |row| self.position(row, decimal).filter(|position| position.is_finite());
                let positions = self.rows.iter().map(position).collect();
                let is_possible = &|position| !in_degrees || is_degrees(position);
                PointTable { rows: &self.rows, positions, axes: [x, y], decimal, is_possible }.totals()
            }
        }
    }

    /// The CRS that the table says. Columns called longitude and latitude say that they are degrees, if they can be.
    fn crs(&self, decimal: Decimal, named: Option<&Crs>) -> Result<Option<Crs>, Cause> {
        let other = self.declared_crs.as_ref().or(named);
        match self.header.layout {
            Layout::Axes { in_degrees: true, .. } if other.is_some_and(Crs::is_geographic) => Ok(other.cloned()),
            Layout::Axes { in_degrees: true, .. } if other.is_none() || self.positions(decimal).any(is_degrees) => {
                Crs::wgs84().map(Some)
            }
            Layout::Wkt(column) if self.declared_crs.is_none() => {
                let mut codes = self.column(column).filter_map(|cell| split_srid(cell).0).filter(|&code| code != "0");
                let first = codes.next();
                match codes.find(|&code| Some(code) != first) {
                    Some(second) => Err(format!("mixes SRID {} with {second}", first.unwrap_or_default()).into()),
                    None => Ok(first.and_then(|code| Crs::parse(&format!("EPSG:{code}")).ok())),
                }
            }
            _ => Ok(self.declared_crs.clone()),
        }
    }

    fn ensure_fits_header(&self, row: &StringRecord) -> Result<(), Cause> {
        let columns = self.header.names.len();
        match self.delimiter.filter(|_| row.iter().skip(columns).any(|cell| !cell.is_empty())) {
            Some(delimiter) => Err(format!(
                "it has {} cells, but the header has {columns}; put quotes round text that holds `{}`",
                row.len(),
                delimiter as char
            )
            .into()),
            None => Ok(()),
        }
    }

    fn geometry(&self, row: &StringRecord, decimal: Decimal, in_degrees: bool) -> Result<Option<Geometry>, Cause> {
        let cell = |column: usize| row.get(column).ok_or("the row ends before its coordinates; is the file cut short?");
        match self.header.layout {
            Layout::Wkt(column) if is_missing(cell(column)?) => Ok(None),
            Layout::Wkt(column) => {
                let (_, wkt) = split_srid(cell(column)?);
                Ok(Some(Geometry::from_wkt(wkt).map_err(|_| format!("`{wkt:.40}` is not WKT"))?))
            }
            Layout::Axes { x, y, .. } if is_missing(cell(x)?) || is_missing(cell(y)?) => Ok(None),
            Layout::Axes { x, y, .. } => {
                let read =
                    |cell: &str| self.coordinate(cell, decimal).ok_or_else(|| format!("`{cell}` is not a coordinate"));
                let (x, y) = (read(cell(x)?)?, read(cell(y)?)?);
                if in_degrees && !is_degrees(DVec2::new(x, y)) {
                    let remedy = "remove the row, or set the CRS with --crs";
                    return Err(format!("{x}, {y} is no longitude and latitude; {remedy}").into());
                }
                let mut point = Geometry::empty(Wkb::wkbPoint)?;
                point.set_point_2d(0, (x, y));
                Ok(Some(point))
            }
        }
    }
}

/// The note that `cell`, which could be read with either mark, is read with `decimal`.
pub(crate) fn doubt_note(cell: &str, decimal: Decimal) -> String {
    let [taken, other] = [decimal, decimal.other()].map(|mark| mark.read(cell).unwrap_or_default());
    let spelling = format!(
        "{cell}{}",
        if cell.contains(decimal.mark()) { format!("{}0", decimal.other().mark()) } else { "0".into() }
    );
    format!("`{cell}` and its like are read as {taken}, not {other}; for that, save one of them as {spelling}")
}

/// The code that PostGIS puts before WKT, and the WKT.
fn split_srid(cell: &str) -> (Option<&str>, &str) {
    let parts = cell.strip_prefix("SRID=").and_then(|rest| rest.split_once(';'));
    parts.map_or((None, cell), |(code, wkt)| (Some(code), wkt))
}
