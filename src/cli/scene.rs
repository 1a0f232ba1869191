//! From the flags of a view to a scene that is ready to draw.

use bevy::prelude::*;
use bevy_drape::capture::{Poster, PosterOptions, Studio};
use bevy_drape::scene::pose_of;
use bevy_drape::{DrapePlugins, without_pbr};
use drape_gdal::is_world;
use drape_lite::report::{Failure, note, progress};
use drape_render::{DrapeSettings, Inspection};
use drape_scene::{Camera, Document, Framing, InputOptions, Settings};
use drape_style::OverlayMethod;
use drape_vector::lod::{ChosenBackend, Simplification};

use super::args::{Aid, Common, Look, ViewArgs};

impl Common {
    pub fn input_options(&self, height_unit: Option<String>) -> InputOptions {
        InputOptions {
            crs: self.shared.crs.clone(),
            encoding: self.shared.encoding.clone(),
            height_unit,
            no_cache: self.no_cache,
            ..InputOptions::default()
        }
    }
}

impl Look {
    fn apply(&self, settings: &mut Settings) {
        settings.sun_time.take_if(|_| self.sun_azimuth.or(self.sun_altitude).is_some());
        settings.sun_azimuth = self.sun_azimuth.or(settings.sun_azimuth);
        settings.sun_altitude = self.sun_altitude.or(settings.sun_altitude);
        settings.sun_time = self.sun_time.or(settings.sun_time);
        settings.quality = self.quality.or(settings.quality);
        settings.terrain_colours = self.terrain_colours.or(settings.terrain_colours);
        settings.contours = self.contours.or(settings.contours);
        settings.sides = self.sides.or(settings.sides);
        settings.sea = self.sea.or(settings.sea);
    }
}

impl ViewArgs {
    pub fn allows_world(&self) -> bool {
        self.terrain.iter().any(|source| is_world(source))
    }

    /// Reads the inputs. Flags come before what a scene file says.
    pub fn open(&self, overlay: Option<OverlayMethod>, common: &Common) -> Result<Document, Failure> {
        if self.eye.is_some() && self.eye == self.target {
            return Err(Failure("--eye and --target are the same point".into()));
        }
        let options = InputOptions {
            terrain: self.terrain.clone(),
            terrain_encoding: self.terrain_encoding,
            bounds: self.bounds,
            imagery: self.imagery.clone(),
            allows_world: self.allows_world(),
            ..common.input_options(self.height_unit.clone())
        };
        let demo = ["demo:alps".into()];
        let is_demo = self.inputs.is_empty() && self.terrain.is_empty() && self.imagery.is_empty();
        let reading = progress("Reading", None);
        let mut document = bevy_drape::loader().open(if is_demo { &demo } else { &self.inputs }, &options, None)?;
        drop(reading);
        // Flags are checked against the fields of a layer, and go over its first style.
        if !self.styles.is_empty() || !self.filters.is_empty() {
            prepare(&mut document)?;
        }
        document.set_filters(&self.filters).map_err(|error| Failure(format!("--where: {}", error.cause)))?;
        document
            .set_styles(&self.styles)
            .map_err(|error| Failure(format!("--style {}: {}", error.argument.escape_debug(), error.cause)))?;
        if let Some(framing) = self.frame.clone() {
            (document.settings.frame, document.camera) = (Some(framing.into()), None);
        }
        if let Some(Framing::Layer(name)) = &document.settings.frame {
            document.layers_called(name).map_err(|cause| Failure(format!("cannot frame the first view: {cause}")))?;
        }
        document.camera = self.eye.zip(self.target).map(|(eye, target)| Camera { eye, target }).or(document.camera);
        let settings = &mut document.settings;
        settings.overlay = overlay.or(settings.overlay);
        self.apply(settings);
        document.notes().into_iter().for_each(note);
        Ok(document)
    }

    fn apply(&self, settings: &mut Settings) {
        settings.epsilon = self.epsilon.or(settings.epsilon);
        settings.near = self.near.or(settings.near);
        settings.far = self.far.or(settings.far);
        settings.exaggeration = self.exaggeration.or(settings.exaggeration);
        settings.refinement = self.refinement.or(settings.refinement);
        settings.tolerance = self.tolerance.or(settings.tolerance);
        settings.terrain_error = self.terrain_error.or(settings.terrain_error);
        settings.top_down = self.top_down.then_some(true).or(settings.top_down);
        self.look.apply(settings);
    }

    /// Sets what is no part of a scene.
    pub fn configure(&self, world: &mut World, common: &Common) {
        let mut settings = world.resource_mut::<DrapeSettings>();
        (settings.backend, settings.plain) = (common.backend, self.plain);
        let [tint, cells, original, wireframe, heatmap] =
            [Aid::Levels, Aid::Cells, Aid::Original, Aid::Wireframe, Aid::Heatmap].map(|aid| self.show.contains(&aid));
        world.insert_resource(Inspection { tint, cells, original, wireframe, heatmap, ..default() });
    }

    /// For opaque pictures that fit one frame.
    pub fn poster_options(&self) -> PosterOptions {
        PosterOptions { size: self.size, scale: self.scale.unwrap_or(1.0), is_transparent: false, may_tile: false }
    }

    /// Starts the renderer while `open` reads, and waits until the first picture can be drawn.
    pub fn start_studio(
        &self,
        open: impl FnOnce() -> Result<Document, Failure> + Send,
        options: PosterOptions,
        common: &Common,
    ) -> Result<Poster, Failure> {
        let (studio, document) = std::thread::scope(|scope| {
            let reading = scope.spawn(open);
            let studio = Poster::new(options, (DrapePlugins, super::timing::add_stopwatch), without_pbr, |_| {});
            (studio, reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let (mut document, mut studio) = (document?, studio?);
        let known_notes = document.notes();
        prepare(&mut document)?;
        document.notes().into_iter().filter(|own| !known_notes.contains(own)).for_each(note);
        self.configure(studio.world_mut(), common);
        match document.camera {
            Some(camera) => studio.look(pose_of(camera, &document.dem.frame)),
            None => studio.frame(document.first_places()),
        }
        studio.world_mut().insert_resource(document);
        let _draping = progress("Draping", None);
        studio.settle()?;
        Ok(studio)
    }
}

/// Waits for the large layers, and shows a bar meanwhile.
fn prepare(document: &mut Document) -> Result<(), Failure> {
    const STEPS: u32 = 100;
    if document.preparing().is_some() {
        let bar = progress("Preparing a large map", Some(STEPS));
        document.wait_until_prepared(|share| bar.set_position((share * f64::from(STEPS)) as u64))?;
    }
    Ok(())
}

/// The adapter's name, and where the compliance test ran.
pub fn hardware(studio: &Studio) -> (String, &'static str) {
    let (gpu, world) = (studio.gpu(), studio.world());
    let ran = world.resource::<Simplification>().map.as_ref().and_then(|map| Some(map.ranks.as_ref()?.backend));
    let chosen = || ChosenBackend::new(world.resource::<DrapeSettings>().backend, Some(gpu.clone())).backend();
    (gpu.device.adapter_info().name, ran.unwrap_or_else(chosen).name())
}
