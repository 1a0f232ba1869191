//! Corrects three faults in the input that `bevy_egui` passes to egui.
//!
//! - It sends a `ModifiersChanged` event in every frame. egui repaints after any event, so the window would never rest.
//! - It gives every key the modifiers that are held at the end of the frame. If Ctrl+S is pressed and released within
//!   one slow frame, egui sees a plain S.
//! - It gives every event the time of its frame. If a slow frame falls between a button's press and its release, egui
//!   sees a long press, and the click is lost.

use bevy::input::keyboard::{Key, KeyboardInput};
use bevy::prelude::*;
use bevy_egui::egui::{Event, Modifiers};
use bevy_egui::{EguiContext, EguiInput, EguiPreUpdateSet, helpers};

pub fn plugin(app: &mut App) {
    let system = correct_input.after(EguiPreUpdateSet::ProcessInput).before(EguiPreUpdateSet::BeginPass);
    app.add_systems(PreUpdate, system).add_systems(Update, allow_slow_clicks.run_if(run_once));
}

/// Makes a press and a release in one place a click, however much time lies between them.
fn allow_slow_clicks(mut context: Single<&mut EguiContext>) {
    context.get_mut().options_mut(|options| options.input_options.max_click_duration = f64::INFINITY);
}

fn correct_input(
    mut input: Single<&mut EguiInput>,
    mut keystrokes: MessageReader<KeyboardInput>,
    mut latest_modifiers: Local<Modifiers>,
) {
    let modifiers_at_frame_start = *latest_modifiers;
    remove_repeated_modifiers(&mut input.events, &mut latest_modifiers);
    replay_modifiers(&mut input.events, keystrokes.read(), modifiers_at_frame_start);
}

/// Removes the `ModifiersChanged` events that change nothing, and keeps `latest` up to date.
fn remove_repeated_modifiers(events: &mut Vec<Event>, latest: &mut Modifiers) {
    events.retain(|event| {
        let Event::ModifiersChanged(modifiers) = *event else {
            return true;
        };
        let has_changed = modifiers != *latest;
        *latest = modifiers;
        has_changed
    });
}

/// Goes through Bevy's `keystrokes` in order, and gives each of egui's key events the modifiers that were held then.
fn replay_modifiers<'a>(
    events: &mut Vec<Event>,
    keystrokes: impl Iterator<Item = &'a KeyboardInput>,
    mut held: Modifiers,
) {
    let mut first_unmatched = 0;
    for keystroke in keystrokes {
        update_modifiers(&mut held, keystroke);
        let Some(offset) = events[first_unmatched..].iter().position(|event| is_event_of(event, keystroke)) else {
            continue;
        };
        let index = first_unmatched + offset;
        if let Event::Key { modifiers, .. } = &mut events[index] {
            *modifiers = held;
        }
        first_unmatched = index + 1;

        // A shortcut's letter must not also be typed. AltGr does type text, and Windows reports it as Ctrl+Alt.
        let is_shortcut = held.command && !held.alt;
        if is_shortcut && offset > 0 && matches!(events[index - 1], Event::Text(_)) {
            events.remove(index - 1);
            first_unmatched -= 1;
        }
    }
}

fn update_modifiers(held: &mut Modifiers, keystroke: &KeyboardInput) {
    const IS_MAC: bool = cfg!(target_os = "macos");
    let is_pressed = keystroke.state.is_pressed();
    match keystroke.logical_key {
        Key::Shift => held.shift = is_pressed,
        Key::Control if IS_MAC => held.ctrl = is_pressed,
        Key::Control => {
            held.ctrl = is_pressed;
            held.command = is_pressed;
        }
        Key::Super | Key::Meta if IS_MAC => {
            held.mac_cmd = is_pressed;
            held.command = is_pressed;
        }
        _ => {}
    }
}

/// Returns whether `event` is what `bevy_egui` makes of `keystroke`.
fn is_event_of(event: &Event, keystroke: &KeyboardInput) -> bool {
    let Event::Key { key, pressed, .. } = *event else {
        return false;
    };
    let expected_key =
        helpers::bevy_to_egui_key(&keystroke.logical_key).or(helpers::bevy_to_egui_physical_key(&keystroke.key_code));
    Some(key) == expected_key && pressed == keystroke.state.is_pressed()
}
