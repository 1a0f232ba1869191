//! `drape info`.

use std::path::PathBuf;

use drape_data::source::ReadMode;
use drape_data::{Crs, FileError, format_count, format_length, without_secrets};
use drape_geometry::plane::Bounds;
use drape_lite::report::{Failure, note, print, say};
use drape_scene::{Content, Document, InputOptions, Item};
use serde_json::{Value, json};

use super::args::Common;

/// One part of a scene, in words and as JSON.
struct Entry {
    lines: Vec<String>,
    json: Value,
}

impl Entry {
    fn new(
        heading: String,
        crs: Option<&Crs>,
        document: &Document,
        bounds: Bounds,
        notes: &[String],
        mut json: Value,
    ) -> Self {
        let (frame, crs) = (&document.dem.frame, crs.map(|crs| crs.name.as_str()));
        let Bounds { min, max } = frame.bounds_in_crs(bounds);
        let decimals = if frame.crs.as_ref().is_some_and(Crs::is_geographic) { 5 } else { 1 };
        let mut lines = vec![
            heading,
            format!("  CRS: {}", crs.unwrap_or("none, so plain metres")),
            format!(
                "  extent in the scene: {:.decimals$},{:.decimals$} to {:.decimals$},{:.decimals$}",
                min.x, min.y, max.x, max.y
            ),
        ];
        lines.extend(notes.iter().map(|note| format!("  note: {note}")));
        (json["crs"], json["extent"], json["notes"]) = (crs.into(), json!([min.x, min.y, max.x, max.y]), notes.into());
        Self { lines, json }
    }

    fn of_terrain(document: &Document) -> Self {
        let dem = &document.dem;
        let sources = document.terrain.source.iter().map(|path| without_secrets(&path.to_string_lossy()));
        let source = sources.collect::<Vec<_>>().join(", ");
        let [low, high] = dem.range_m;
        let cell_m = dem.cell_m();
        let [width, height] = cell_m.to_array().map(format_length);
        let voids = if dem.voids.is_some() { ", with voids" } else { "" };
        let heading = format!(
            "{source}: DEM, {} by {} cells of {width} by {height}, from {low:.1} to {high:.1} m{voids}",
            dem.cells.x, dem.cells.y
        );
        let json = json!({
            "source": source, "kind": "dem", "cells": dem.cells.to_array(), "cell_m": cell_m.to_array(),
            "heights": dem.range_m, "has_voids": dem.voids.is_some(),
        });
        let notes = without_keys_of(&document.terrain.source, dem.notes.iter().chain(&document.terrain_notes));
        Self::new(heading, dem.frame.crs.as_ref(), document, dem.extent(), &notes, json)
    }

    fn of_item(item: &Item, document: &Document) -> Self {
        let source = without_secrets(&item.entry.source.to_string_lossy());
        let bounds = item.content.bounds();
        let notes = &without_keys_of(std::slice::from_ref(&item.entry.source), item.notes());
        let scene_crs = document.dem.frame.crs.as_ref();
        if let Content::Picture(picture) = &item.content {
            let size = picture
                .source
                .as_ref()
                .map_or(picture.pixels.size, |own| (bounds.size() / own.pixel_m()).round().as_uvec2());
            let json = json!({ "source": source, "kind": "image", "pixels": size.to_array() });
            let heading = format!("{source}: image, shown as {} by {} pixels", size.x, size.y);
            return Self::new(heading, scene_crs, document, bounds, notes, json);
        }
        if let Content::Grid(grid) = &item.content {
            // To a script it is an image, which has more to tell.
            let (size, [low, high]) = (grid.values.size, grid.values.range());
            let json = json!({ "source": source, "kind": "image", "pixels": size.to_array(), "values": [low, high], "classes": grid.classes.len() });
            let held = match grid.classes.len() {
                _ if low > high => "no values".to_owned(),
                0 => format!("from {low} to {}", grid.describe(high)),
                count => format!("{count} classes"),
            };
            let heading = format!("{source}: grid of measurements, {held}, shown as {} by {} cells", size.x, size.y);
            return Self::new(heading, scene_crs, document, bounds, notes, json);
        }
        let layer = item.features().cloned().unwrap_or_default();
        let geometry = layer.counts();
        let counts = [
            ("features", layer.count),
            ("polygons", geometry.polygons),
            ("lines", geometry.lines),
            ("points", geometry.points),
            ("vertices", geometry.vertices),
        ];
        let fields: Vec<_> = layer.columns.iter().map(|column| column.name.as_str()).collect();
        let mut json = json!({ "source": source, "kind": "vector", "layer": layer.name, "fields": fields });
        counts.iter().for_each(|&(name, count)| json[name] = count.into());
        let listed = counts
            .iter()
            .filter(|&&(_, count)| count > 0)
            .map(|&(name, count)| format!("{name} {}", format_count(count)));
        let heading = format!("{source}, layer {}: {}", layer.name, listed.collect::<Vec<_>>().join(", "));
        let mut entry = Self::new(heading, layer.crs.as_ref().or(scene_crs), document, bounds, notes, json);
        if !fields.is_empty() {
            entry.lines.insert(3, format!("  fields: {}", fields.join(", ")));
        }
        entry
    }
}

/// Notes as they may be shown. GDAL's warnings quote whole addresses.
fn without_keys_of<'a>(sources: &[PathBuf], notes: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let shown = |note: &String| sources.iter().fold(note.clone(), |note, source| FileError::new(source, note).cause);
    notes.into_iter().map(shown).collect()
}

/// The inputs as one scene or, where they do not make one, each alone.
fn open(inputs: &[PathBuf], options: &InputOptions) -> Vec<Result<Document, FileError>> {
    let loader = bevy_drape::loader();
    match loader.open(inputs, options, None) {
        Err(error) if inputs.len() > 1 => {
            let alone: Vec<_> = inputs.chunks(1).map(|input| loader.open(input, options, None)).collect();
            if alone.iter().all(Result::is_ok) {
                note(format_args!("each file is read alone, since together they make no scene: {error}"));
            }
            alone
        }
        together => vec![together],
    }
}

pub fn run(inputs: &[PathBuf], height_unit: Option<String>, common: &Common) -> Result<(), Failure> {
    let (mut entries, mut errors) = (Vec::new(), Vec::new());
    let options = InputOptions { read_mode: ReadMode::Rows, ..common.input_options(height_unit) };
    for opened in open(inputs, &options) {
        let document = match opened {
            Ok(document) => document,
            Err(error) => {
                errors.push(error);
                continue;
            }
        };
        entries.extend((!document.terrain.source.is_empty()).then(|| Entry::of_terrain(&document)));
        entries.extend(document.items.iter().map(|item| Entry::of_item(item, &document)));
        document.skipped.iter().for_each(note);
    }
    if !common.shared.json {
        entries.iter().flat_map(|entry| &entry.lines).try_for_each(print)?;
    } else if errors.is_empty() {
        print(json!({ "inputs": entries.into_iter().map(|entry| entry.json).collect::<Vec<_>>() }))?;
    }
    let last = errors.pop();
    errors.iter().for_each(|error| say(format_args!("error: {error}")));
    last.map_or(Ok(()), |error| Err(error.into()))
}
