//! Whether the adapter can draw on the window. Bevy needs its device before there is a window to ask.

use bevy::prelude::*;
use bevy::window::RawHandleWrapper;
use drape_render::{GpuError, choose_adapter};

/// The name of the adapter to use instead, if `adapter` cannot draw on `window`. Call it in an exclusive system.
pub fn better_adapter(
    instance: &wgpu::Instance,
    adapter: &wgpu::Adapter,
    window: &RawHandleWrapper,
) -> Result<Option<String>, GpuError> {
    #[allow(unsafe_code, reason = "Bevy has no safe way to a window's handle")]
    // SAFETY: some platforms allow the handle only on the main thread, which is where exclusive systems run.
    let handle = unsafe { window.get_handle() };
    let own_name = adapter.get_info().name;
    let cannot_show = || GpuError::CannotShow(own_name.clone());
    let surface = instance.create_surface(handle).map_err(|_| cannot_show())?;
    if adapter.is_surface_supported(&surface) {
        return Ok(None);
    }
    let name = choose_adapter(instance, Some(&surface)).map_err(|_| cannot_show())?.get_info().name;
    if name == own_name { Err(cannot_show()) } else { Ok(Some(name)) }
}
