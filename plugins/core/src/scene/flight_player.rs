//! Moves a camera along a flight as time passes.

use std::path::PathBuf;

use bevy::prelude::*;
use drape_data::{FileError, Frame};
use drape_render::{Activity, Ground, Job, JobSpec};
use drape_scene::Loader;
use drape_terrain::Terrain;

use super::flight::Flight;
use super::status::{LoadStatus, current_result, report_failed, report_loaded};

/// Flies its camera along a [`Flight`], by setting its `Pose` in every frame. Remove it to take over the camera.
///
/// The flight is opened in the background once there is a terrain, and the camera's [`LoadStatus`] tells how that went.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn spawn_camera(mut commands: Commands) {
///     commands.spawn((DrapeCamera, FlightPlayer::new("orbit", 30.0).repeating()));
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(LoadStatus, OpenFlight)]
#[non_exhaustive]
pub struct FlightPlayer {
    /// One of [`Flight::NAMES`], a flight file, or a vector file whose longest line is followed.
    pub flight: PathBuf,
    /// How long the whole flight takes.
    pub duration_s: f64,
    /// How much of that time has passed. Set it to jump to another point.
    pub elapsed_s: f64,
    /// Whether the flight starts again when it ends.
    pub repeats: bool,
}

impl FlightPlayer {
    /// Plays `flight` once, in `duration_s` seconds.
    pub fn new(flight: impl Into<PathBuf>, duration_s: f64) -> Self {
        Self { flight: flight.into(), duration_s, elapsed_s: 0.0, repeats: false }
    }

    /// Makes the flight start again when it ends.
    #[must_use]
    pub fn repeating(self) -> Self {
        Self { repeats: true, ..self }
    }

    /// Returns whether the flight has ended. One that repeats never does.
    pub fn is_finished(&self) -> bool {
        !self.repeats && self.fraction() >= 1.0
    }

    /// Returns the fraction of the flight that has been flown.
    fn fraction(&self) -> f64 {
        let laps = self.elapsed_s / self.duration_s;
        if !laps.is_finite() {
            1.0
        } else if self.repeats {
            laps.rem_euclid(1.0)
        } else {
            laps.clamp(0.0, 1.0)
        }
    }
}

/// The flight of a [`FlightPlayer`]. It is opened again if its name changes, or if the ground is replaced.
#[derive(Component, Default)]
pub(super) struct OpenFlight {
    job: Job<(PathBuf, Frame, [u64; 4]), Result<Flight, FileError>>,
    flight: Option<Flight>,
}

pub(super) fn play_flights(
    mut cameras: Query<(Entity, &mut FlightPlayer, &mut OpenFlight, &mut LoadStatus)>,
    terrains: Query<&Terrain>,
    ground: Res<Ground>,
    loader: Res<Loader>,
    time: Res<Time>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    let Some(ground) = &ground.0 else { return };
    for (camera, mut player, mut open, mut status) in &mut cameras {
        let mut camera = commands.entity(camera);
        let frame = terrains.iter().find_map(Terrain::dem).map(|dem| dem.frame.clone()).unwrap_or_default();
        // The heights are replaced as finer ones stream in, so only their extent tells whether it is the same ground.
        let extent = ground.extent();
        let extent_bits = [extent.min.x, extent.min.y, extent.max.x, extent.max.y].map(f64::to_bits);
        let heights = ground.0.clone();
        let loader = loader.clone();
        let result = open.job.run(
            &mut activity,
            JobSpec::io("Opening the flight"),
            (player.flight.clone(), frame, extent_bits),
            move |(address, frame, _)| Flight::open(&address, &loader, &frame, heights),
        );
        match current_result(result, open.job.is_running(), &mut status) {
            Some(Ok(flight)) => {
                open.flight = Some(flight);
                report_loaded(&mut camera, Vec::new(), Vec::new());
            }
            Some(Err(error)) => {
                open.flight = None;
                report_failed(&mut camera, error, &mut activity);
            }
            None => {}
        }

        let Some(flight) = &open.flight else { continue };
        camera.insert(flight.pose(player.fraction()));
        if !player.is_finished() {
            player.elapsed_s += time.delta_secs_f64();
            activity.report_animation();
        }
    }
}
