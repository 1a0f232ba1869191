//! One layer of a loaded scene.

mod checks;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy_color::Alpha;
use drape_data::{Features, FileError, Measurements, Picture, without_secrets};
use drape_geometry::plane::Bounds;

use self::checks::ElevationKeys;
use crate::auto_style::{AutoStyle, AutoStyler, StyleOrigin, osm_credit};
use crate::format::LayerEntry;
use crate::preparation::Preparation;

/// The data of a layer, in the frame of its scene. Clones share the data.
#[derive(Clone)]
pub enum Content {
    /// Lines, polygons and points.
    Features(Arc<Features>),
    /// A large layer of features that cannot be drawn until it has been prepared.
    Preparing(Arc<Preparation>),
    /// An image.
    Picture(Arc<Picture>),
    /// A grid of amounts or classes.
    Grid(Arc<Measurements>),
}

impl Content {
    /// Returns the bounding box of the data.
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Features(features) => features.bounds(),
            Self::Preparing(preparation) => preparation.bounds(),
            Self::Picture(picture) => picture.bounds,
            Self::Grid(grid) => grid.bounds,
        }
    }

    /// Returns notes on what was assumed or skipped when the data was read.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Features(features) => &features.notes,
            Self::Preparing(_) => &[],
            Self::Picture(picture) => &picture.notes,
            Self::Grid(grid) => &grid.notes,
        }
    }
}

/// The default stacking order of layers, from the bottom up. Each tier would hide those above it if it were on top.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    Images,
    Grids,
    /// Polygons that are coloured by a field, such as land cover.
    Coverages,
    Polygons,
    /// Polygons with no fill.
    Outlines,
    Lines,
    Points,
}

/// One layer of a [`Document`](crate::Document): its entry in the scene, and its data.
#[derive(Clone)]
pub struct Item {
    /// An id that is unique within the process. Clones keep it.
    pub id: u64,
    /// The layer's source, style and filter, as a scene file would hold them.
    pub entry: LayerEntry,
    /// The layer's data.
    pub content: Content,
    /// Where the style came from: the user, a QGIS file, or a guess.
    pub(crate) style_origin: StyleOrigin,
    /// Notes on the automatic style, and on keys that name a missing field.
    pub(crate) style_notes: Vec<String>,
    /// Notes on `extrude`, `altitude` and `curtain` keys that have no effect.
    elevation_notes: Vec<String>,
    /// The keys that `elevation_notes` were written for.
    checked_elevation_keys: Vec<ElevationKeys>,
}

impl Item {
    pub(crate) fn new(entry: LayerEntry, content: Content) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            entry,
            content,
            style_origin: StyleOrigin::User,
            style_notes: Vec::new(),
            elevation_notes: Vec::new(),
            checked_elevation_keys: Vec::new(),
        }
    }

    /// Returns the name to show: the one in the scene, or else the layer's name in its file, or else the file's stem.
    pub fn name(&self) -> String {
        match self.entry.name.as_ref().or(self.entry.layer.as_ref()) {
            Some(name) => name.clone(),
            None => name_from_address(&self.entry),
        }
    }

    /// Returns the names that the user may call the layer by: its shown name, its name within its file, and the name
    /// of that file with and without each extension.
    pub(crate) fn aliases(&self) -> Vec<String> {
        let address = PathBuf::from(without_secrets(&self.entry.source.to_string_lossy()));
        let file_name = address.file_name().unwrap_or_default().to_string_lossy();
        let mut aliases = vec![self.name()];
        aliases.extend(self.features().map(|features| features.name.clone()));
        aliases.push(file_name.to_string());
        aliases.extend(file_name.match_indices('.').map(|(dot, _)| file_name[..dot].to_owned()));
        aliases
    }

    /// Returns whether `name` is one of the layer's [aliases](Self::aliases), in any case.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.aliases().iter().any(|alias| alias.to_lowercase() == name.to_lowercase())
    }

    /// Returns the layer's features, unless it is a raster or is still being prepared.
    pub fn features(&self) -> Option<&Arc<Features>> {
        match &self.content {
            Content::Features(features) => Some(features),
            _ => None,
        }
    }

    /// Returns the layer's values, if it is a grid of measurements.
    pub fn grid(&self) -> Option<&Arc<Measurements>> {
        match &self.content {
            Content::Grid(grid) => Some(grid),
            _ => None,
        }
    }

    /// Returns the work of preparing the layer, while that is under way.
    pub fn preparation(&self) -> Option<&Arc<Preparation>> {
        match &self.content {
            Content::Preparing(preparation) => Some(preparation),
            _ => None,
        }
    }

    /// Returns notes on what was assumed when the layer was read and styled.
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        self.content.notes().iter().chain(&self.style_notes).chain(&self.elevation_notes)
    }

    /// Updates the layer's notes. Call it after you have changed the style or the rules in [`Item::entry`].
    pub fn style_changed(&mut self) {
        // The check may read a whole column, so it is skipped if the keys that it looks at are unchanged.
        if checks::elevation_keys(&self.entry) != self.checked_elevation_keys {
            self.check_elevation();
        }
    }

    /// Takes in the features of a large layer once they are prepared, with their automatic style if that is wanted.
    ///
    /// Returns `None` if the layer is not being prepared, or if the work has not ended yet.
    pub fn finish_preparation(&mut self) -> Option<Result<(), FileError>> {
        let outcome = self.preparation()?.outcome()?;
        Some(outcome.map(|prepared| {
            self.content = Content::Features(prepared.features);
            if self.style_origin != StyleOrigin::User {
                self.adopt(prepared.auto_style);
            }
        }))
    }

    /// Gives the layer an automatic style if it has neither a style nor rules, and a credit if its data calls for one.
    pub(crate) fn fill_in_style(&mut self, styler: &AutoStyler) {
        if self.entry.style == Default::default() && self.entry.rules.is_empty() {
            self.style_origin = StyleOrigin::Guessed;
            if let Some(features) = self.features() {
                self.adopt(styler.style_for(features, &self.entry.source));
            }
        }
        if self.entry.credit.is_none() {
            self.entry.credit = self.features().and_then(|features| osm_credit(features));
        }
    }

    /// Checks the style against the data. A filter that names a missing field is an error, and a key gets a note.
    pub(crate) fn check_style(&mut self) -> Result<(), FileError> {
        self.check_elevation();
        let Some(features) = self.features().cloned() else { return Ok(()) };
        let name = self.name();
        let styling = self.entry.styling();
        for note in checks::missing_field_notes(&styling, &features, &name) {
            if !self.style_notes.contains(&note) {
                self.style_notes.push(note);
            }
        }
        styling
            .check(&drape_style::FieldNames::new(&features))
            .map_err(|cause| FileError::new(&self.entry.source, format!("layer `{name}`: {cause}")))
    }

    fn check_elevation(&mut self) {
        let Some(features) = self.features() else { return };
        self.elevation_notes = checks::elevation_notes(&self.entry.styling(), features, &self.name());
        self.checked_elevation_keys = checks::elevation_keys(&self.entry);
    }

    pub(crate) fn tier(&self) -> Tier {
        let counts = match &self.content {
            Content::Picture(_) => return Tier::Images,
            Content::Grid(_) => return Tier::Grids,
            Content::Features(features) => features.counts(),
            Content::Preparing(preparation) => preparation.sample_counts(),
        };
        let style = &self.entry.style;
        if counts.polygons == 0 {
            if counts.lines == 0 { Tier::Points } else { Tier::Lines }
        } else if style.colour_by.is_some() {
            Tier::Coverages
        } else if style.fill.is_some_and(|fill| fill.alpha() == 0.0) {
            Tier::Outlines
        } else {
            Tier::Polygons
        }
    }

    /// Takes on an automatic style. Keys and rules that the user has set in the meantime take precedence.
    fn adopt(&mut self, auto_style: AutoStyle) {
        let AutoStyle { styling, origin, credit, is_hidden, notes } = auto_style;
        self.style_origin = origin;
        self.style_notes = notes;
        self.entry.style = self.entry.style.over(&styling.style);
        if self.entry.rules.is_empty() {
            self.entry.rules = styling.rules;
        }
        self.entry.credit = self.entry.credit.take().or(credit);
        self.entry.hidden |= is_hidden;
        if self.entry.filter.is_some() {
            self.unhide_guessed_rules();
        }
    }

    /// Makes the rules of a guessed style show every feature, at any distance.
    ///
    /// This is for a layer that has a filter.
    /// The filter says what the user wants to see, so a guess must hide none of it.
    pub(crate) fn unhide_guessed_rules(&mut self) {
        if self.style_origin != StyleOrigin::Guessed {
            return;
        }
        for rule in &mut self.entry.rules {
            rule.hidden = false;
            // The limit still applies to the labels.
            let max_distance_m = rule.style.max_distance.take();
            rule.style.label_distance = rule.style.label_distance.or(max_distance_m);
            rule.style.marker_size.take_if(|size| *size == 0.0);
        }
    }
}

/// Derives a name from the last part of an address that is neither a secret nor a placeholder such as `{z}`.
fn name_from_address(entry: &LayerEntry) -> String {
    let censored = PathBuf::from(without_secrets(&entry.source.to_string_lossy()));
    let stem = if entry.tiles || censored != entry.source {
        let last_plain_part = censored.iter().rfind(|part| !part.to_string_lossy().contains(['{', '…']));
        last_plain_part.and_then(|part| Path::new(part).file_stem()).unwrap_or("tiles".as_ref())
    } else {
        entry.source.file_stem().unwrap_or_default()
    };
    stem.to_string_lossy().into_owned()
}
