//! The system sets that order drape's work in a frame.

use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::tonemapping::tonemapping;
use bevy::ecs::schedule::{InternedSystemSet, ScheduleConfigs};
use bevy::prelude::*;

/// The steps of a frame, in order. They run in `PostUpdate`, so a change made in `Update` shows in the same frame.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrapeSystems {
    /// Reads files, and works out what each camera sees in this frame.
    Load,
    /// Prepares the terrain and chooses its patches.
    Terrain,
    /// Splits and simplifies the layers, in the background.
    Simplify,
    /// Builds what the GPU draws, in the background.
    Build,
    /// Gives every piece its level of detail.
    Select,
    /// Lists the frame's draws.
    Queue,
}

/// Moves each camera to its `Pose`, early in `PostUpdate`.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceCamera;

/// Drape's passes in the `Core3d` schedule, in the order in which they run.
///
/// ```
/// use bevy::core_pipeline::Core3d;
/// use bevy::prelude::*;
/// use bevy::render::RenderApp;
/// use drape_render::DrapePasses;
///
/// fn draw_my_ground() {}
///
/// fn plugin(app: &mut App) {
///     app.sub_app_mut(RenderApp).add_systems(Core3d, draw_my_ground.in_set(DrapePasses::Terrain));
/// }
/// ```
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[non_exhaustive]
pub enum DrapePasses {
    /// Shadow maps, before Bevy's main pass.
    Shadows,
    /// The ground and the sky, after Bevy's opaque pass.
    Terrain,
    /// The layers over the ground, before Bevy's transparent pass.
    Overlay,
    /// The smoothing of edges, after tonemapping.
    Smoothing,
    /// Labels and the legend.
    Annotations,
}

/// The order of the sets in `PostUpdate`.
pub(crate) fn main_world_sets() -> ScheduleConfigs<InternedSystemSet> {
    use DrapeSystems::*;
    let place_camera = PlaceCamera
        .before(TransformSystems::Propagate)
        .before(VisibilitySystems::VisibilityPropagate)
        .before(CameraUpdateSystems);
    let steps = (Load, Terrain, Simplify, Build, Select, Queue)
        .chain()
        .after(TransformSystems::Propagate)
        .after(VisibilitySystems::VisibilityPropagate)
        .after(CameraUpdateSystems);
    (place_camera, steps).into_configs()
}

/// The order of the sets in `Core3d`.
pub(crate) fn pass_sets() -> ScheduleConfigs<InternedSystemSet> {
    use DrapePasses::*;
    let shadows = Shadows.before(Core3dSystems::MainPass);
    let main_pass = (Terrain, Overlay)
        .chain()
        .in_set(Core3dSystems::MainPass)
        .after(main_opaque_pass_3d)
        .before(main_transparent_pass_3d);
    let post_process = (Smoothing, Annotations).chain().in_set(Core3dSystems::PostProcess).after(tonemapping);
    (shadows, main_pass, post_process).into_configs()
}

#[cfg(test)]
mod tests {
    use bevy::core_pipeline::Core3d;
    use bevy::ecs::schedule::{LogLevel, ScheduleBuildSettings};
    use strum::VariantArray;

    use super::*;

    #[derive(Resource, Default)]
    struct Ran(Vec<DrapePasses>);

    #[test]
    fn passes_run_in_the_order_in_which_they_are_listed() {
        let mut schedule = Core3d::base_schedule();
        // All the systems below write one resource, so any two that have no fixed order are an error.
        schedule.set_build_settings(ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..default() });
        schedule.configure_sets(pass_sets());
        for &pass in DrapePasses::VARIANTS.iter().rev() {
            schedule.add_systems((move |mut ran: ResMut<Ran>| ran.0.push(pass)).in_set(pass));
        }

        let mut world = World::new();
        world.init_resource::<Ran>();
        schedule.run(&mut world);
        assert_eq!(world.resource::<Ran>().0, DrapePasses::VARIANTS);
    }
}
