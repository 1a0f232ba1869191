//! One layer of an open scene.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bevy::prelude::*;
use drape_data::{Features, Measurements, Picture, without_secrets};
use drape_geometry::plane::Bounds;
use drape_style::Rule;

use crate::draft::Draft;
use crate::{LayerEntry, Preparation};

/// The data of a layer, in the scene's frame.
#[derive(Clone)]
pub enum Content {
    /// Lines, polygons and points.
    Features(Arc<Features>),
    /// The same, until they have been prepared.
    Preparing(Arc<Preparation>),
    /// An image.
    Picture(Arc<Picture>),
    /// A grid of amounts or of classes.
    Grid(Arc<Measurements>),
}

/// Where a new layer goes, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    Images,
    Grids,
    Coverages,
    Polygons,
    Outlines,
    Lines,
    Points,
}

impl Content {
    /// The box round it.
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Features(features) => features.bounds(),
            Self::Preparing(preparation) => preparation.layer().bounds,
            Self::Picture(picture) => picture.bounds,
            Self::Grid(grid) => grid.bounds,
        }
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Features(features) => &features.notes,
            Self::Preparing(_) => &[],
            Self::Picture(picture) => &picture.notes,
            Self::Grid(grid) => &grid.notes,
        }
    }
}

/// Where a layer's style is from.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Origin {
    /// A scene spells it out.
    Own,
    /// QGIS keeps it.
    Imported,
    /// It is our guess, or will be once the layer is prepared.
    #[default]
    Guessed,
}

/// One layer of a [`Document`](crate::Document).
#[derive(Clone)]
pub struct Item {
    /// Tells it from every other of this process.
    pub id: u64,
    /// As it would be saved.
    pub entry: LayerEntry,
    /// Its data.
    pub content: Content,
    /// That of its style.
    pub(crate) origin: Origin,
    /// What the user should know of its style.
    pub(crate) style_notes: Vec<String>,
    /// Likewise of the keys that raise its features. [`Item::restyle`] keeps these up to date.
    pub(crate) raising_notes: Vec<String>,
}

impl Item {
    pub(crate) fn new(entry: LayerEntry, content: Content) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            entry,
            content,
            origin: Origin::Own,
            style_notes: Vec::new(),
            raising_notes: Vec::new(),
        }
    }

    /// What to call it.
    pub fn name(&self) -> String {
        let LayerEntry { name, layer, source, .. } = &self.entry;
        let shown = PathBuf::from(without_secrets(&source.to_string_lossy()));
        let mut steps = shown.iter().map(Path::new).filter(|step| !step.to_string_lossy().contains(['{', '…']));
        let of_source = steps.next_back().and_then(Path::file_stem).unwrap_or("tiles".as_ref());
        let of_file = source.file_stem().unwrap_or_default();
        let stem = if self.entry.tiles || shown != *source { of_source } else { of_file };
        name.clone().or(layer.clone()).unwrap_or(stem.to_string_lossy().into())
    }

    /// Its features, unless it is a raster or is being prepared.
    pub fn features(&self) -> Option<&Arc<Features>> {
        if let Content::Features(features) = &self.content { Some(features) } else { None }
    }

    /// Its numbers, if it is a grid of measurements.
    pub fn grid(&self) -> Option<&Arc<Measurements>> {
        if let Content::Grid(grid) = &self.content { Some(grid) } else { None }
    }

    /// What was assumed in reading it and in styling it.
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        self.content.notes().iter().chain(&self.style_notes).chain(&self.raising_notes)
    }

    pub(crate) fn tier(&self) -> Tier {
        let counts = match &self.content {
            Content::Picture(_) => return Tier::Images,
            Content::Grid(_) => return Tier::Grids,
            Content::Features(features) => features.counts(),
            Content::Preparing(preparation) => preparation.layer().layer.first_rows(),
        };
        let style = &self.entry.style;
        match (counts.polygons, counts.lines) {
            (0, 0) => Tier::Points,
            (0, _) => Tier::Lines,
            _ if style.colour_by.is_some() => Tier::Coverages,
            _ if style.fill.is_some_and(|fill| fill.alpha() == 0.0) => Tier::Outlines,
            _ => Tier::Polygons,
        }
    }

    /// Takes a first style. What has been set meanwhile stays.
    pub(crate) fn adopt(&mut self, Draft { styling, origin, credit, is_hidden, notes }: Draft) {
        self.origin = origin;
        let entry = &mut self.entry;
        entry.style = entry.style.over(&styling.style);
        if entry.rules.is_empty() {
            entry.rules = styling.rules;
        }
        entry.credit = entry.credit.take().or(credit);
        entry.hidden |= is_hidden;
        self.style_notes = notes;
        if entry.filter.is_some() {
            self.show_the_rest();
        }
    }

    /// A filter says what the user wants to see, so a guess hides none of that, at any distance.
    pub(crate) fn show_the_rest(&mut self) {
        for Rule { hidden, style, .. } in self.entry.rules.iter_mut().filter(|_| self.origin == Origin::Guessed) {
            let furthest_m = style.max_distance.take();
            (*hidden, style.label_distance) = (false, style.label_distance.or(furthest_m));
            style.marker_size.take_if(|size| *size == 0.0);
        }
    }
}
