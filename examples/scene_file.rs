//! Opens a scene file, lists its layers as they load, and flies over it.
//!
//! Run `cargo run --release --example scene_file -- your_scene.toml`. With no argument it opens a scene of the Alps.
//!
//! | Key | Does |
//! |---|---|
//! | 1 to 5 | Shows or hides a layer, counted from the bottom |
//! | F | Starts a flight, or ends it and returns to the scene's own view |

use bevy::input::common_conditions::input_just_pressed;
use bevy::prelude::*;
use bevy_drape::prelude::*;

const DEFAULT_SCENE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/scenes/alps.toml");
const LAYER_KEYS: [KeyCode; 5] = [KeyCode::Digit1, KeyCode::Digit2, KeyCode::Digit3, KeyCode::Digit4, KeyCode::Digit5];

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, DrapePlugins))
        .add_observer(log_loaded_layer)
        .add_systems(Startup, open_scene)
        .add_systems(Update, toggle_layers.run_if(resource_exists::<Document>))
        .add_systems(Update, toggle_flight.run_if(input_just_pressed(KeyCode::KeyF)))
        .run();
}

fn open_scene(mut commands: Commands) {
    let path = std::env::args().nth(1).unwrap_or(DEFAULT_SCENE.into());
    commands.spawn(SceneFile::new(path)).observe(exit_if_failed);
    // A scene camera that has no `Pose` gets the scene's first view.
    commands.spawn(SceneCamera);
}

/// The plugins have logged the error already.
fn exit_if_failed(finished: On<LoadFinished>, mut exit: MessageWriter<AppExit>) {
    if finished.status.error().is_some() {
        exit.write(AppExit::error());
    }
}

/// Each layer of the scene is an entity with a `Name`.
fn log_loaded_layer(finished: On<LoadFinished>, names: Query<&Name>) {
    if let (Ok(name), LoadStatus::Loaded { notes, .. }) = (names.get(finished.entity), &finished.status) {
        info!("loaded the layer `{name}`");
        for note in notes {
            info!("  {note}");
        }
    }
}

/// Edits the document. The entities follow.
fn toggle_layers(keys: Res<ButtonInput<KeyCode>>, mut document: ResMut<Document>) {
    if let Some(index) = LAYER_KEYS.iter().position(|&key| keys.just_pressed(key))
        && let Some(item) = document.items.get_mut(index)
    {
        item.entry.hidden = !item.entry.hidden;
    }
}

fn toggle_flight(camera: Single<(Entity, Has<FlightPlayer>), With<SceneCamera>>, mut commands: Commands) {
    let (camera, is_flying) = *camera;
    if is_flying {
        commands.entity(camera).remove::<(FlightPlayer, Pose)>();
    } else {
        commands.entity(camera).insert(FlightPlayer::new("tour", 50.0).repeating());
    }
}
