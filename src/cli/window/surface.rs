//! Checks whether the graphics adapter can draw on the window.
//!
//! Bevy needs its device before there is a window, so the adapter is chosen blind. The fastest one may turn out not to
//! be connected to the display.

use bevy::window::RawHandleWrapper;
use drape_render::{GpuError, choose_adapter};

/// Returns the name of the adapter to use instead of `adapter`, or `None` if `adapter` can draw on `window`.
///
/// Fails if no adapter can. Call this from an exclusive system, so that it runs on the main thread.
pub fn replacement_adapter(
    instance: &wgpu::Instance,
    adapter: &wgpu::Adapter,
    window: &RawHandleWrapper,
) -> Result<Option<String>, GpuError> {
    #[expect(unsafe_code, reason = "Bevy has no safe way to get a window's handle")]
    // SAFETY: some platforms allow the handle only on the main thread, which is where exclusive systems run.
    let handle = unsafe { window.get_handle() };
    let current_name = adapter.get_info().name;
    let cannot_show = || GpuError::CannotShow(current_name.clone());

    let surface = instance.create_surface(handle).map_err(|_| cannot_show())?;
    if adapter.is_surface_supported(&surface) {
        return Ok(None);
    }
    let replacement = choose_adapter(instance, Some(&surface)).map_err(|_| cannot_show())?;
    let replacement_name = replacement.get_info().name;
    // If the user has named the adapter, it is chosen again, and restarting would never end.
    if replacement_name == current_name {
        return Err(cannot_show());
    }
    Ok(Some(replacement_name))
}
