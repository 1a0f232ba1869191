//! Two corrections to the input that `bevy_egui` gives the panels.

use bevy::input::keyboard::{Key, KeyboardInput};
use bevy::prelude::*;
use bevy_egui::egui::{Event, Modifiers};
use bevy_egui::{EguiInput, EguiPreUpdateSet, helpers};

pub fn plugin(app: &mut App) {
    app.add_systems(PreUpdate, correct.after(EguiPreUpdateSet::ProcessInput).before(EguiPreUpdateSet::BeginPass));
}

/// It repeats the modifiers every frame, which would keep the window drawing. And it gives each key
/// the modifiers of the frame's end, so a quick Ctrl+S in a slow frame would be a plain S.
fn correct(mut input: Single<&mut EguiInput>, mut keys: MessageReader<KeyboardInput>, mut last: Local<Modifiers>) {
    let mut held = *last;
    input.events.retain(|event| match event {
        Event::ModifiersChanged(now) => std::mem::replace(&mut *last, *now) != *now,
        _ => true,
    });
    let mut next = 0;
    for stroke in keys.read() {
        let is_down = stroke.state.is_pressed();
        match stroke.logical_key {
            Key::Shift => held.shift = is_down,
            Key::Control if cfg!(target_os = "macos") => held.ctrl = is_down,
            Key::Control => (held.ctrl, held.command) = (is_down, is_down),
            Key::Super | Key::Meta if cfg!(target_os = "macos") => (held.mac_cmd, held.command) = (is_down, is_down),
            _ => {}
        }
        let own =
            helpers::bevy_to_egui_key(&stroke.logical_key).or(helpers::bevy_to_egui_physical_key(&stroke.key_code));
        let is_own = |event: &Event| matches!(event, Event::Key { key, pressed, .. } if Some(*key) == own && *pressed == is_down);
        let Some(at) = input.events[next..].iter().position(is_own).map(|offset| next + offset) else { continue };
        if let Event::Key { modifiers, .. } = &mut input.events[at] {
            *modifiers = held;
        }
        // The letter of a shortcut is no text. AltGr counts as Ctrl and Alt on Windows.
        if held.command && !held.alt && at > next && matches!(input.events[at - 1], Event::Text(_)) {
            input.events.remove(at - 1);
            next = at;
        } else {
            next = at + 1;
        }
    }
}
