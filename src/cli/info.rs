//! `drape info`: lists what each input contains, and what was assumed in reading it.

use std::path::PathBuf;

use drape_data::source::ReadMode;
use drape_data::{
    Crs, Features, FileError, Frame, Measurements, Picture, format_count, format_length, without_secrets,
};
use drape_geometry::plane::Bounds;
use drape_lite::report::{Failure, note, print, say};
use drape_scene::{Content, Document, InputOptions, Item};
use serde_json::{Value, json};

use super::args::{GlobalArgs, InfoArgs};

pub fn run(args: &InfoArgs, global: &GlobalArgs) -> Result<(), Failure> {
    let options = InputOptions {
        height_unit: args.height_unit.clone(),
        // Reading a large layer once is quicker than preparing it for streaming.
        read_mode: ReadMode::Rows,
        ..global.input_options()
    };
    let mut entries = Vec::new();
    let mut errors = Vec::new();
    for result in open(&args.inputs, &options) {
        match result {
            Ok(document) => {
                if !document.terrain.source.is_empty() {
                    entries.push(Entry::of_terrain(&document));
                }
                entries.extend(document.items.iter().map(|item| Entry::of_item(item, &document.dem.frame)));
                for reason in &document.skipped {
                    note(reason);
                }
            }
            Err(error) => errors.push(error),
        }
    }

    // A person can use what was readable, but a script must not mistake a partial list for the whole.
    if !global.shared.json {
        entries.iter().try_for_each(Entry::print)?;
    } else if errors.is_empty() {
        print(json!({ "inputs": entries.iter().map(Entry::to_json).collect::<Value>() }))?;
    }

    // The caller prints the last error, and sets the exit status.
    let Some(last_error) = errors.pop() else {
        return Ok(());
    };
    for error in errors {
        say(format_args!("error: {error}"));
    }
    Err(last_error.into())
}

/// Opens the inputs as one scene. If they do not make one, it opens each as a scene of its own.
fn open(inputs: &[PathBuf], options: &InputOptions) -> Vec<Result<Document, FileError>> {
    let loader = bevy_drape::loader();
    match loader.open(inputs, options, None) {
        Err(error) if inputs.len() > 1 => {
            let results: Vec<_> = inputs.chunks(1).map(|input| loader.open(input, options, None)).collect();
            if results.iter().all(Result::is_ok) {
                note(format_args!("the files cannot be shown together, so each is read alone: {error}"));
            }
            results
        }
        result => vec![result],
    }
}

/// The description of the terrain or of one layer.
struct Entry {
    contents: Contents,
    /// The name of the source's CRS.
    crs: Option<String>,
    /// The bounding box, in the scene's CRS.
    extent: Bounds,
    /// Whether the extent is in degrees, which need more decimals.
    is_geographic: bool,
    notes: Vec<String>,
}

/// The part of an [`Entry`] that depends on the kind of data.
struct Contents {
    /// The first line of the text.
    heading: String,
    /// The names of a vector layer's fields.
    fields: Vec<String>,
    /// The same facts as a JSON object.
    json: Value,
}

impl Entry {
    fn new(contents: Contents, crs: Option<&Crs>, bounds: Bounds, frame: &Frame, notes: Vec<String>) -> Self {
        Self {
            contents,
            crs: crs.map(|crs| crs.name.clone()),
            extent: frame.bounds_in_crs(bounds),
            is_geographic: frame.crs.as_ref().is_some_and(Crs::is_geographic),
            notes,
        }
    }

    fn of_terrain(document: &Document) -> Self {
        let dem = &document.dem;
        let sources = &document.terrain.source;
        let source = sources.iter().map(|path| without_secrets(&path.to_string_lossy())).collect::<Vec<_>>().join(", ");
        let [columns, rows] = dem.cells.to_array();
        let [cell_width, cell_height] = dem.cell_m().to_array().map(format_length);
        let [lowest, highest] = dem.range_m;
        let voids = if dem.voids.is_some() { ", with voids" } else { "" };
        let contents = Contents {
            heading: format!(
                "{source}: DEM, {columns} by {rows} cells of {cell_width} by {cell_height}, \
                 from {lowest:.1} to {highest:.1} m{voids}"
            ),
            fields: Vec::new(),
            json: json!({
                "source": source,
                "kind": "dem",
                "cells": [columns, rows],
                "cell_m": dem.cell_m().to_array(),
                "heights": dem.range_m,
                "has_voids": dem.voids.is_some(),
            }),
        };
        let notes = dem.notes.iter().chain(&document.terrain_notes).map(|note| hide_secrets(note, sources)).collect();
        Self::new(contents, dem.frame.crs.as_ref(), dem.extent(), &dem.frame, notes)
    }

    fn of_item(item: &Item, frame: &Frame) -> Self {
        let source = without_secrets(&item.entry.source.to_string_lossy());
        let contents = match &item.content {
            Content::Picture(picture) => Contents::of_image(&source, picture),
            Content::Grid(grid) => Contents::of_grid(&source, grid),
            Content::Features(features) => Contents::of_features(&source, features),
            // `info` reads every layer whole, so none is left to prepare.
            Content::Preparing(_) => Contents::of_features(&source, &Features::default()),
        };
        let crs = item.features().and_then(|features| features.crs.as_ref()).or(frame.crs.as_ref());
        let notes = item.notes().map(|note| hide_secrets(note, std::slice::from_ref(&item.entry.source))).collect();
        Self::new(contents, crs, item.content.bounds(), frame, notes)
    }

    fn print(&self) -> Result<(), Failure> {
        let Bounds { min, max } = self.extent;
        let decimals = if self.is_geographic { 5 } else { 1 };
        print(&self.contents.heading)?;
        print(format_args!("  CRS: {}", self.crs.as_deref().unwrap_or("none, so coordinates are read as metres")))?;
        print(format_args!(
            "  extent in the scene: {:.decimals$},{:.decimals$} to {:.decimals$},{:.decimals$}",
            min.x, min.y, max.x, max.y
        ))?;
        if !self.contents.fields.is_empty() {
            print(format_args!("  fields: {}", self.contents.fields.join(", ")))?;
        }
        self.notes.iter().try_for_each(|note| print(format_args!("  note: {note}")))
    }

    fn to_json(&self) -> Value {
        let Bounds { min, max } = self.extent;
        let mut json = self.contents.json.clone();
        json["crs"] = json!(self.crs);
        json["extent"] = json!([min.x, min.y, max.x, max.y]);
        json["notes"] = json!(self.notes);
        json
    }
}

impl Contents {
    fn of_image(source: &str, picture: &Picture) -> Self {
        let size = match &picture.source {
            // A streamed image holds only an overview in memory.
            Some(streamed) => (picture.bounds.size() / streamed.pixel_m()).round().as_uvec2(),
            None => picture.pixels.size,
        };
        Self {
            heading: format!("{source}: image, shown as {} by {} pixels", size.x, size.y),
            fields: Vec::new(),
            json: json!({ "source": source, "kind": "image", "pixels": size.to_array() }),
        }
    }

    fn of_grid(source: &str, grid: &Measurements) -> Self {
        let size = grid.values.size;
        let [lowest, highest] = grid.values.range();
        let values = if lowest > highest {
            "no values".to_owned()
        } else if grid.classes.is_empty() {
            format!("from {lowest} to {}", grid.describe(highest))
        } else {
            format!("{} classes", grid.classes.len())
        };
        Self {
            heading: format!("{source}: grid of measurements, {values}, shown as {} by {} cells", size.x, size.y),
            fields: Vec::new(),
            // The JSON has no kind for grids. A grid is an image with two more fields.
            json: json!({
                "source": source,
                "kind": "image",
                "pixels": size.to_array(),
                "values": [lowest, highest],
                "classes": grid.classes.len(),
            }),
        }
    }

    fn of_features(source: &str, features: &Features) -> Self {
        let geometry = features.counts();
        let counts = [
            ("features", features.count),
            ("polygons", geometry.polygons),
            ("lines", geometry.lines),
            ("points", geometry.points),
            ("vertices", geometry.vertices),
        ];
        let fields: Vec<_> = features.columns.iter().map(|column| column.name.clone()).collect();
        let mut json = json!({ "source": source, "kind": "vector", "layer": features.name, "fields": fields });
        let mut listed_counts = Vec::new();
        for (name, count) in counts {
            json[name] = count.into();
            if count > 0 {
                listed_counts.push(format!("{name} {}", format_count(count)));
            }
        }
        Self { heading: format!("{source}, layer {}: {}", features.name, listed_counts.join(", ")), fields, json }
    }
}

/// Removes the keys and passwords of `sources` from a note. GDAL's warnings quote whole addresses.
fn hide_secrets(note: &str, sources: &[PathBuf]) -> String {
    sources.iter().fold(note.to_owned(), |note, source| FileError::new(source, note).cause)
}
