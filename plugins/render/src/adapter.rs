//! Chooses a graphics adapter, and opens a device on it.
//!
//! Both steps block. In a browser, leave them to Bevy's `RenderPlugin`.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::renderer::{RenderAdapter, RenderAdapterInfo, RenderInstance, RenderQueue, WgpuWrapper};
use bevy::render::settings::RenderResources;
use bevy::tasks::block_on;

use crate::gpu::GpuError;

/// The environment variable that selects an adapter by any part of its name, ignoring case.
pub const ADAPTER_VARIABLE: &str = "WGPU_ADAPTER_NAME";

/// Returns the adapter that [`ADAPTER_VARIABLE`] names, or else the most powerful one that can draw on `surface`.
pub fn choose_adapter(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<wgpu::Adapter, GpuError> {
    if let Ok(wanted) = std::env::var(ADAPTER_VARIABLE)
        && !wanted.is_empty()
    {
        return adapter_by_name(instance, wanted);
    }
    let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, compatible_surface: surface, ..default() };
    block_on(instance.request_adapter(&options)).map_err(|_| GpuError::NoAdapter)
}

fn adapter_by_name(instance: &wgpu::Instance, wanted: String) -> Result<wgpu::Adapter, GpuError> {
    let mut names = Vec::new();
    for adapter in block_on(instance.enumerate_adapters(wgpu::Backends::all())) {
        let name = adapter.get_info().name;
        if name.to_lowercase().contains(&wanted.to_lowercase()) {
            return Ok(adapter);
        }
        names.push(name);
    }
    Err(GpuError::NoSuchAdapter { wanted, names })
}

/// Opens a device for Bevy's `RenderPlugin`, which would panic if it found none by itself.
///
/// The device has the adapter's limits, unless `adjust_limits` lowers them. wgpu's usual environment variables apply.
pub fn request_renderer(adjust_limits: impl FnOnce(&mut wgpu::Limits)) -> Result<RenderResources, GpuError> {
    let mut instance_descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    // Our indirect draws are in range by construction. Only DirectX needs the validation, to number its vertices.
    instance_descriptor.flags.set(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL, cfg!(windows));
    let instance = wgpu::Instance::new(instance_descriptor);
    let adapter = choose_adapter(&instance, None)?;

    let optional_features = wgpu::Features::TIMESTAMP_QUERY
        | wgpu::Features::DEPTH32FLOAT_STENCIL8
        | wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    let mut device_descriptor = wgpu::DeviceDescriptor {
        required_features: adapter.features() & optional_features,
        required_limits: adapter.limits(),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..default()
    };
    adjust_limits(&mut device_descriptor.required_limits);
    let (device, queue) =
        block_on(adapter.request_device(&device_descriptor)).map_err(|error| GpuError::Device(error.to_string()))?;

    Ok(RenderResources(
        device.into(),
        RenderQueue(Arc::new(WgpuWrapper::new(queue))),
        RenderAdapterInfo(WgpuWrapper::new(adapter.get_info())),
        RenderAdapter(Arc::new(WgpuWrapper::new(adapter))),
        RenderInstance(Arc::new(WgpuWrapper::new(instance))),
    ))
}
