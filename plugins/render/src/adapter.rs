//! Chooses an adapter, and opens a device on it.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::renderer::{RenderAdapter, RenderAdapterInfo, RenderInstance, RenderQueue, WgpuWrapper};
use bevy::render::settings::RenderResources;
use bevy::tasks::block_on;

use crate::GpuError;

/// The environment variable that names an adapter, by any part of its name.
pub const ADAPTER_VARIABLE: &str = "WGPU_ADAPTER_NAME";

/// Finds the best adapter. wgpu's usual environment variables can choose another.
fn request_adapter() -> Result<(wgpu::Instance, wgpu::Adapter), GpuError> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    // Our indirect draws are in range by construction. Only DirectX needs the check, to number its vertices.
    descriptor.flags.set(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL, cfg!(windows));
    let instance = wgpu::Instance::new(descriptor);
    let adapter = choose_adapter(&instance, None)?;
    Ok((instance, adapter))
}

/// The one that [`ADAPTER_VARIABLE`] names, or else the best that can show `surface`.
pub fn choose_adapter(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<wgpu::Adapter, GpuError> {
    if let Some(wanted) = std::env::var(ADAPTER_VARIABLE).ok().filter(|name| !name.is_empty()) {
        let adapters = block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        let names: Vec<_> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
        let found =
            adapters.into_iter().zip(&names).find(|(_, name)| name.to_lowercase().contains(&wanted.to_lowercase()));
        return found.map(|(adapter, _)| adapter).ok_or(GpuError::NoSuchAdapter { wanted, names });
    }
    let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, compatible_surface: surface, ..default() };
    block_on(instance.request_adapter(&options)).map_err(|_| GpuError::NoAdapter)
}

/// Opens a device for Bevy, whose own start-up panics where there is none. `limit` may lower its limits.
pub fn request_renderer(limit: impl FnOnce(&mut wgpu::Limits)) -> Result<RenderResources, GpuError> {
    let (instance, adapter) = request_adapter()?;
    let wanted = wgpu::Features::TIMESTAMP_QUERY
        | wgpu::Features::DEPTH32FLOAT_STENCIL8
        | wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    let mut descriptor = wgpu::DeviceDescriptor {
        required_features: adapter.features() & wanted,
        required_limits: adapter.limits(),
        ..default()
    };
    descriptor.memory_hints = wgpu::MemoryHints::MemoryUsage;
    limit(&mut descriptor.required_limits);
    let (device, queue) =
        block_on(adapter.request_device(&descriptor)).map_err(|error| GpuError::Device(error.to_string()))?;
    Ok(RenderResources(
        device.into(),
        RenderQueue(Arc::new(WgpuWrapper::new(queue))),
        RenderAdapterInfo(WgpuWrapper::new(adapter.get_info())),
        RenderAdapter(Arc::new(WgpuWrapper::new(adapter))),
        RenderInstance(Arc::new(WgpuWrapper::new(instance))),
    ))
}
