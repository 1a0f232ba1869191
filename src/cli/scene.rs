//! Turns the arguments of a view into an open scene, and that into a studio that is ready to draw.

use bevy::prelude::*;
use bevy_drape::capture::{Poster, PosterOptions, Studio};
use bevy_drape::scene::pose_of;
use bevy_drape::{DrapePlugins, without_pbr};
use drape_gdal::is_world;
use drape_lite::report::{Failure, note, progress};
use drape_render::{DrapeSettings, Inspection};
use drape_scene::{Camera, Document, Framing, InputOptions};
use drape_style::OverlayMethod;
use drape_vector::lod::{ChosenBackend, Simplification};

use super::args::{DebugView, GlobalArgs, ViewArgs};
use super::timing;

impl GlobalArgs {
    /// Returns the options that apply to any file that this run opens.
    pub fn input_options(&self) -> InputOptions {
        InputOptions {
            crs: self.shared.crs.clone(),
            encoding: self.shared.encoding.clone(),
            no_cache: self.no_cache,
            ..InputOptions::default()
        }
    }
}

impl ViewArgs {
    /// Returns whether the user asked for the `world` terrain, and so agreed to its download.
    pub fn allows_world(&self) -> bool {
        self.terrain.iter().any(|source| is_world(source))
    }

    /// Reads the inputs, applies the flags to the scene, and prints its notes.
    pub fn open(&self, overlay: Option<OverlayMethod>, global: &GlobalArgs) -> Result<Document, Failure> {
        if self.eye.is_some() && self.eye == self.target {
            return Err(Failure("--eye and --target are the same point, so the camera has no direction".into()));
        }
        let mut document = self.read_inputs(global)?;
        self.apply_styles_and_filters(&mut document)?;
        self.settings.apply_to(&mut document.settings)?;
        if overlay.is_some() {
            document.settings.overlay = overlay;
        }
        self.choose_first_view(&mut document)?;
        for text in document.notes() {
            note(text);
        }
        Ok(document)
    }

    fn read_inputs(&self, global: &GlobalArgs) -> Result<Document, Failure> {
        let options = InputOptions {
            height_unit: self.height_unit.clone(),
            terrain: self.terrain.clone(),
            terrain_encoding: self.terrain_encoding,
            bounds: self.bounds,
            imagery: self.imagery.clone(),
            allows_world: self.allows_world(),
            ..global.input_options()
        };
        let mut inputs = self.inputs.clone();
        if inputs.is_empty() && self.terrain.is_empty() && self.imagery.is_empty() {
            inputs.push("demo:alps".into());
        }
        let _spinner = progress("Reading", None);
        Ok(bevy_drape::loader().open(&inputs, &options, None)?)
    }

    fn apply_styles_and_filters(&self, document: &mut Document) -> Result<(), Failure> {
        // These flags are checked against a layer's fields, and override its automatic style. A large layer has
        // neither until it is prepared.
        if !self.styles.is_empty() || !self.filters.is_empty() {
            wait_for_large_layers(document)?;
        }
        document.set_filters(&self.filters).map_err(|error| Failure(format!("--where: {}", error.cause)))?;
        document
            .set_styles(&self.styles)
            .map_err(|error| Failure(format!("--style {}: {}", error.argument.escape_debug(), error.cause)))
    }

    /// Replaces the scene's camera if `--eye` or `--frame` was given, and checks that a framed layer exists.
    fn choose_first_view(&self, document: &mut Document) -> Result<(), Failure> {
        if let (Some(eye), Some(target)) = (self.eye, self.target) {
            document.camera = Some(Camera { eye, target });
        } else if self.settings.contains("frame") {
            document.camera = None;
        }
        if let Some(Framing::Layer(name)) = &document.settings.frame {
            document.layers_called(name).map_err(|cause| Failure(format!("cannot frame the first view: {cause}")))?;
        }
        Ok(())
    }

    /// Applies the flags that are not part of a scene, and so are never saved with it.
    pub fn configure_engine(&self, world: &mut World, global: &GlobalArgs) {
        let mut settings = world.resource_mut::<DrapeSettings>();
        settings.backend = global.backend;
        settings.plain = self.plain;
        world.insert_resource(Inspection {
            tint: self.show.contains(&DebugView::Levels),
            cells: self.show.contains(&DebugView::Cells),
            original: self.show.contains(&DebugView::Original),
            wireframe: self.show.contains(&DebugView::Wireframe),
            heatmap: self.show.contains(&DebugView::Heatmap),
            ..default()
        });
    }

    /// Returns the options for an opaque picture that must fit into one frame.
    pub fn poster_options(&self) -> PosterOptions {
        PosterOptions { size: self.size, scale: self.scale.unwrap_or(1.0), is_transparent: false, allows_tiles: false }
    }

    /// Starts the renderer while `open` reads the scene on another thread, and waits until a frame can be drawn.
    pub fn start_studio(
        &self,
        open: impl FnOnce() -> Result<Document, Failure> + Send,
        options: PosterOptions,
        global: &GlobalArgs,
    ) -> Result<Poster, Failure> {
        let (document, studio) = std::thread::scope(|scope| {
            let reader = scope.spawn(open);
            let studio = Poster::new(options, (DrapePlugins, timing::plugin), without_pbr, |_| {});
            let document = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            (document, studio)
        });
        let mut document = document?;
        let mut studio = studio?;

        let printed_notes = document.notes();
        wait_for_large_layers(&mut document)?;
        for text in document.notes() {
            if !printed_notes.contains(&text) {
                note(text);
            }
        }

        self.configure_engine(studio.world_mut(), global);
        match document.camera {
            Some(camera) => studio.look(pose_of(camera, &document.dem.frame)),
            None => studio.frame_points(document.first_places()),
        }
        studio.world_mut().insert_resource(document);
        let _spinner = progress("Draping", None);
        studio.settle()?;
        Ok(studio)
    }
}

/// Waits until the scene's large layers are prepared, and shows a progress bar meanwhile.
fn wait_for_large_layers(document: &mut Document) -> Result<(), Failure> {
    if document.preparing().is_some() {
        let bar = progress("Preparing a large map", Some(100));
        document.wait_until_prepared(|fraction| bar.set_position((100.0 * fraction) as u64))?;
    }
    Ok(())
}

/// Returns the name of the graphics adapter.
pub fn adapter_name(studio: &Studio) -> String {
    studio.gpu().device.adapter_info().name
}

/// Returns the name of the backend that ran the compliance test, or that would have if the scene had needed it.
pub fn backend_name(studio: &Studio) -> &'static str {
    let world = studio.world();
    let ranks = world.resource::<Simplification>().map.as_ref().and_then(|map| map.ranks.as_ref());
    let backend = match ranks {
        Some(ranks) => ranks.backend,
        None => ChosenBackend::new(world.resource::<DrapeSettings>().backend, Some(studio.gpu().clone())).backend(),
    };
    backend.name()
}
