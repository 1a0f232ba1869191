//! A scene with its data loaded.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use drape_data::output::is_same_file;
use drape_data::source::WORLD;
use drape_data::{Dem, FileError, option_names};

use crate::format::{Bookmark, Camera, Scene, Settings, Site, SunPosition, TerrainEntry};
use crate::ground::flat_ground_for_items;
use crate::item::Item;
use crate::loader::Loader;

/// How often [`Document::wait_until_prepared`] reports progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(20);

/// A [`Scene`] with its data in memory, and in one frame. [`Loader::open`] and [`Loader::load`] make one.
///
/// Clones share the data, so a clone is cheap enough to keep as an undo step. In a Bevy app it is a resource, and the
/// terrain, the layers and the settings follow every change to it.
///
/// ```
/// use drape_data::Grid;
/// use drape_data::source::MemorySource;
/// use drape_geometry::plane::Bounds;
/// use drape_scene::{InputOptions, Loader};
/// use glam::{DVec2, UVec2};
///
/// let bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(100.0) };
/// let source = MemorySource::new().with_grid("snow", Grid::filled(UVec2::splat(4), 1.5), bounds);
/// let mut document = Loader::new().with_source(source).open(&["snow".into()], &InputOptions::default(), None)?;
///
/// document.set_styles(&["snow:opacity=0.5".into()])?;
/// assert_eq!(document.scene().layers[0].style.opacity, Some(0.5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::resource::Resource))]
pub struct Document {
    /// Where the terrain came from.
    pub terrain: TerrainEntry,
    /// The terrain, which sets the frame. It is flat if [`Document::terrain`] has no source.
    pub dem: Arc<Dem>,
    /// The layers, from the bottom up.
    pub items: Vec<Item>,
    /// The first view. Without one, see [`Document::first_places`].
    pub camera: Option<Camera>,
    /// How the scene is drawn.
    pub settings: Settings,
    /// Named views to return to.
    pub bookmarks: Vec<Bookmark>,
    /// The scene file that the document was read from or saved to, if any.
    pub path: Option<PathBuf>,
    /// Notes on how the terrain was chosen among the inputs.
    pub terrain_notes: Vec<String>,
    /// The parts of the inputs that were left out, each with the reason.
    pub skipped: Vec<FileError>,
    /// The loader that made this document, through which it reads and writes again.
    pub loader: Loader,
}

impl Document {
    /// Returns the description of this document, which is what a scene file would hold.
    pub fn scene(&self) -> Scene {
        let mut scene = Scene::default();
        scene.terrain = self.terrain.clone();
        scene.camera = self.camera;
        scene.settings = self.settings.clone();
        scene.layers = self.items.iter().map(|item| item.entry.clone()).collect();
        scene.bookmarks = self.bookmarks.clone();
        scene
    }

    /// Returns whether the terrain or any layer is read from the file at `path`.
    pub fn reads(&self, path: &Path) -> bool {
        let addresses = self.terrain.source.iter().chain(self.items.iter().map(|item| &item.entry.source));
        addresses.filter_map(|address| self.loader.local_file(address)).any(|file| is_same_file(&file, path))
    }

    /// Returns whether the terrain is one that comes with its own layers, such as a demo.
    pub fn is_landscape(&self) -> bool {
        self.terrain.source.iter().any(|address| self.loader.is_landscape(address))
    }

    /// Returns whether the scene is flat but has a place on the Earth, so that the `world` terrain
    /// could give it heights.
    pub fn could_take_world(&self) -> bool {
        self.terrain.source.is_empty() && self.dem.frame.crs.as_ref().is_some_and(|crs| crs.is_on_earth())
    }

    /// Returns the place of the scene on the Earth, if it has one.
    pub fn site(&self) -> Option<Site> {
        Site::of_frame(&self.dem.frame, self.loader.projector())
    }

    /// Returns the position of the sun at [`Settings::sun_time`], if that is set and the scene has
    /// a place on the Earth.
    pub fn timed_sun(&self) -> Option<SunPosition> {
        Some(self.settings.sun_time?.sun(self.site()?))
    }

    /// Returns all notes on what was assumed or left out, without repeats. A note about a file starts with its name.
    pub fn notes(&self) -> Vec<String> {
        // `FileError` adds the address, and removes any keys from the text.
        let about = |address: &Path, note: &String| FileError::new(address, note).to_string();
        let mut notes = Vec::new();
        if let Some(address) = self.terrain.source.first() {
            notes.extend(self.dem.notes.iter().chain(&self.terrain_notes).map(|note| about(address, note)));
        }
        for item in &self.items {
            notes.extend(item.notes().map(|note| about(&item.entry.source, note)));
        }
        notes.extend(self.skipped.iter().map(FileError::to_string));
        notes.extend(self.sun_note());
        notes.extend(self.ground_note());

        let mut seen = HashSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        notes
    }

    fn ground_note(&self) -> Option<String> {
        let has_tile_options = self.terrain.bounds.is_some() || self.terrain.encoding.is_some();
        let is_flat_under_tiles = self.terrain.source.is_empty() && self.has_tile_layer();
        if has_tile_options && !is_flat_under_tiles && !self.loader.has_tiles(&self.terrain) {
            return Some("bounds and an encoding are for terrain from tiles, and are not used".into());
        }
        if self.could_take_world() {
            let option = option_names::TERRAIN.with_value(WORLD);
            return Some(format!(
                "there is no DEM, so the ground is flat; {option} fetches heights for it from the network"
            ));
        }
        None
    }

    fn sun_note(&self) -> Option<String> {
        let time = self.settings.sun_time?;
        let Some(sun) = self.timed_sun() else {
            return Some(format!(
                "the sun's time is not used, because the scene has no place on the Earth; {} gives it one",
                option_names::CRS
            ));
        };
        let mut remarks = Vec::new();
        if time.is_solar() {
            remarks.push("is read as local solar time, because it has no offset such as +02:00");
        }
        if sun.altitude_deg <= 0.0 {
            remarks.push("falls at night, so everything is in shade");
        }
        (!remarks.is_empty()).then(|| format!("the sun's time {}", remarks.join("; it ")))
    }

    fn has_tile_layer(&self) -> bool {
        self.items.iter().any(|item| item.entry.tiles)
    }

    /// Returns the mean progress of the large layers that are being prepared, from 0 to 1, or `None` if there are none.
    pub fn preparing(&self) -> Option<f64> {
        let fractions: Vec<f64> = self.items.iter().filter_map(|item| Some(item.preparation()?.progress())).collect();
        (!fractions.is_empty()).then(|| fractions.iter().sum::<f64>() / fractions.len() as f64)
    }

    /// Returns whether the preparation of any layer has ended, so that [`Document::collect_prepared`] has work to do.
    pub fn has_prepared_layers(&self) -> bool {
        self.items.iter().filter_map(Item::preparation).any(|preparation| preparation.is_finished())
    }

    /// Takes in the large layers that are ready, and removes those that failed. It does not wait for the others.
    ///
    /// Returns each error with the id of its item. If the file of a failed layer has other layers, that is not an
    /// error, and is added to [`Document::skipped`] instead.
    pub fn collect_prepared(&mut self) -> Vec<(u64, FileError)> {
        let mut failures = Vec::new();
        let mut style_errors = Vec::new();
        self.items.retain_mut(|item| match item.finish_preparation() {
            None => true,
            Some(Ok(())) => {
                if let Err(error) = item.check_style() {
                    style_errors.push((item.id, error));
                }
                true
            }
            Some(Err(error)) => {
                failures.push((item.id, error));
                false
            }
        });

        // The true extent of a layer is only known now.
        if self.terrain.source.is_empty() {
            let frame = self.dem.frame.clone();
            let projector = self.loader.projector();
            self.dem = Arc::new(flat_ground_for_items(
                frame,
                &self.items,
                self.has_tile_layer(),
                self.terrain.bounds,
                projector,
            ));
        }

        let mut errors = Vec::new();
        for (id, error) in failures {
            if self.items.iter().any(|item| item.entry.source == error.path) {
                self.skipped.push(error);
            } else {
                errors.push((id, error));
            }
        }
        errors.extend(style_errors);
        errors
    }

    /// Blocks until every large layer is prepared, and meanwhile calls `report` with the progress from 0 to 1.
    ///
    /// This is for programs that have no frame loop. In a Bevy app, the plugins collect each layer when it is ready.
    pub fn wait_until_prepared(&mut self, report: impl Fn(f64)) -> Result<(), FileError> {
        while let Some(progress) = self.preparing() {
            report(progress);
            if self.has_prepared_layers() {
                if let Some((_, error)) = self.collect_prepared().into_iter().next() {
                    return Err(error);
                }
            } else if let Some(preparation) = self.items.iter().find_map(Item::preparation) {
                preparation.wait(PROGRESS_INTERVAL);
            }
        }
        Ok(())
    }
}
