//! What the user should know of an open scene.

use std::collections::HashSet;
use std::path::Path;

use drape_data::FileError;
use drape_render::Sun;

use crate::{Document, TerrainEntry};

impl Document {
    fn ground_note(&self) -> Option<String> {
        let TerrainEntry { bounds, encoding, .. } = &self.terrain;
        let has_tiles = self.terrain.tiles().is_some()
            || (self.terrain.source.is_empty() && self.items.iter().any(|item| item.entry.tiles));
        if (bounds.is_some() || encoding.is_some()) && !has_tiles {
            return Some("bounds and an encoding are for terrain from tiles, and are not used".into());
        }
        self.could_take_world().then(|| {
            "there is no DEM, so the ground is flat; --terrain world fetches heights for it from the network".into()
        })
    }

    fn sun_note(&self) -> Option<String> {
        let time = self.settings.sun_time?;
        let Some(Sun { altitude_deg, .. }) = self.timed_sun() else {
            return Some(
                "the sun's time is not used, as the scene has no place on the Earth; --crs gives it one".into(),
            );
        };
        let remarks = [
            time.is_solar().then_some("is read as local solar time, as it has no offset such as +02:00"),
            (altitude_deg <= 0.0).then_some("falls at night, so all is in shade"),
        ];
        let remarks: Vec<&str> = remarks.into_iter().flatten().collect();
        (!remarks.is_empty()).then(|| format!("the sun's time {}", remarks.join("; it ")))
    }

    /// All that was assumed or left out, each with its file.
    pub fn notes(&self) -> Vec<String> {
        let about = |path: &Path, note: &String| FileError::new(path, note).to_string();
        let mut notes = Vec::new();
        if let Some(source) = self.terrain.source.first() {
            notes.extend(self.dem.notes.iter().map(|note| about(source, note)));
        }
        for item in &self.items {
            notes.extend(item.notes().map(|note| about(&item.entry.source, note)));
        }
        notes.extend(self.skipped.iter().map(FileError::to_string));
        notes.extend(self.sun_note());
        notes.extend(self.ground_note());
        let mut told = HashSet::new();
        notes.retain(|note| told.insert(note.clone()));
        notes
    }
}
