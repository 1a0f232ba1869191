//! The device, and the few ways in which drape moves data to and from it.
//!
//! Drape uses wgpu directly. Its buffers are filled by background jobs and never change. Bevy's render assets would
//! copy them once more, and upload them inside a frame.

use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use bevy::prelude::*;
use bevy::render::error_handler::{ErrorType, RenderError};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bytemuck::Pod;
use wgpu::util::DeviceExt;
use wgpu::{Buffer, BufferUsages, Extent3d, TextureFormat, TextureUsages};

use crate::settings::Backend;

/// Each write to a texture has a staging buffer, which is freed only after a submit. So large uploads submit after
/// this many bytes.
pub(crate) const MAX_STAGED_BYTES: usize = 8 << 20;
/// A browser delivers the GPU's results only between frames, so waiting for them would hang the page.
const CAN_WAIT_FOR_GPU: bool = !cfg!(target_family = "wasm");
const POLL_INTERVAL: Duration = Duration::from_micros(200);

/// Why the GPU cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is no graphics adapter.
    #[error(
        "no graphics adapter was found. Install your GPU's Vulkan driver, or Mesa's software one (`mesa-vulkan-drivers` on Debian and Ubuntu)"
    )]
    NoAdapter,
    /// `WGPU_ADAPTER_NAME` matches no adapter.
    #[error("WGPU_ADAPTER_NAME is `{wanted}`, which is in the name of no graphics adapter; there are: {}", names.join("; "))]
    NoSuchAdapter {
        /// The value of the variable.
        wanted: String,
        /// The names of the available adapters.
        names: Vec<String>,
    },
    /// The adapter with this name cannot draw on the window.
    #[error("the graphics adapter {0} cannot draw on this display; name another in WGPU_ADAPTER_NAME")]
    CannotShow(String),
    /// The device refused a command, ran out of memory, or was lost.
    #[error("the graphics device failed: {0}")]
    Device(String),
}

impl From<&RenderError> for GpuError {
    fn from(error: &RenderError) -> Self {
        Self::Device(match error.ty {
            ErrorType::OutOfMemory => "it ran out of memory; try a smaller picture or fewer layers".into(),
            ErrorType::DeviceLost => format!("it was lost ({})", error.description.trim()),
            _ => error.description.split_whitespace().collect::<Vec<_>>().join(" "),
        })
    }
}

/// Bevy's device and queue. It is a resource of both worlds, and a clone can be used from any thread.
#[derive(Resource, Clone)]
pub struct Gpu {
    /// The device.
    pub device: wgpu::Device,
    /// The device's queue.
    pub queue: wgpu::Queue,
}

impl Gpu {
    /// Shares Bevy's device.
    pub fn new(device: &RenderDevice, queue: &RenderQueue) -> Self {
        Self { device: device.wgpu_device().clone(), queue: wgpu::Queue::clone(queue) }
    }

    /// Whether the adapter is real hardware, rather than a rasteriser on the CPU.
    pub fn is_hardware(&self) -> bool {
        self.device.adapter_info().device_type != wgpu::DeviceType::Cpu
    }

    /// Whether the compliance test should run on this GPU. It never does in a browser, as it waits for its results.
    pub fn runs_compliance_test(&self, backend: Backend) -> bool {
        match backend {
            Backend::Gpu => CAN_WAIT_FOR_GPU,
            Backend::Auto => CAN_WAIT_FOR_GPU && self.is_hardware(),
            Backend::Cpu => false,
        }
    }

    /// The size of the largest storage buffer that a shader can bind.
    pub fn max_binding_bytes(&self) -> usize {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize
    }

    /// Creates a buffer that holds `items`, or one zeroed item if there are none, since an empty one cannot be bound.
    pub fn buffer<T: Pod>(&self, usage: BufferUsages, items: &[T]) -> Buffer {
        let placeholder = [T::zeroed()];
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: Some(std::any::type_name::<T>()),
            contents: bytemuck::cast_slice(if items.is_empty() { &placeholder } else { items }),
            usage,
        })
    }

    /// Creates a buffer of zeros.
    pub fn zeroed_buffer(&self, usage: BufferUsages, bytes: usize) -> Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Creates an empty 2D texture with one sample.
    pub fn texture(
        &self,
        size: UVec2,
        format: TextureFormat,
        usage: TextureUsages,
        mip_level_count: u32,
    ) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
        })
    }

    /// Creates an `R32Float` texture. Shaders must read it with `textureLoad`, as the format is not filterable.
    pub fn float_texture(&self, size: UVec2, values: &[f32]) -> wgpu::TextureView {
        let texture = self.writable_texture(size, TextureFormat::R32Float, 1);
        self.write_rows(&texture, 0, 0, bytemuck::cast_slice(values));
        texture.create_view(&default())
    }

    /// Creates a sampler that filters linearly within a mip level.
    pub fn sampler(&self, mipmap_filter: wgpu::MipmapFilterMode) -> wgpu::Sampler {
        self.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter,
            ..default()
        })
    }

    /// Creates an empty texture for [`Gpu::write_rows`] to fill, and for shaders to read.
    pub(crate) fn writable_texture(&self, size: UVec2, format: TextureFormat, mip_level_count: u32) -> wgpu::Texture {
        self.texture(size, format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST, mip_level_count)
    }

    /// Fills whole rows of one mip level of a texture.
    pub(crate) fn write_rows(&self, texture: &wgpu::Texture, mip_level: u32, first_row: u32, bytes: &[u8]) {
        let width = texture.size().mip_level_size(mip_level, texture.dimension()).width;
        let row_bytes = width * texture.format().block_copy_size(None).unwrap_or(1);
        let origin = wgpu::Origin3d { x: 0, y: first_row, z: 0 };
        self.queue.write_texture(
            wgpu::TexelCopyTextureInfo { mip_level, origin, ..texture.as_image_copy() },
            bytes,
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..default() },
            Extent3d { width, height: (bytes.len() / row_bytes as usize) as u32, depth_or_array_layers: 1 },
        );
    }

    /// Calls `write` with each batch and its index, and submits between two batches to free the staging buffers.
    pub(crate) fn write_in_batches<T>(&self, batches: impl Iterator<Item = T>, write: impl Fn(usize, T)) {
        for (index, batch) in batches.enumerate() {
            if index > 0 {
                self.queue.submit([]);
            }
            write(index, batch);
        }
    }

    /// Waits until all submitted work is done. In a browser it returns at once.
    pub fn finish(&self) -> Result<(), GpuError> {
        self.poll(wgpu::PollType::wait_indefinitely())
    }

    /// Runs the commands that `record` adds, which must write `count` items to the buffer that it is given, and returns
    /// those items. This waits for the GPU, and so fails in a browser.
    pub fn read<T: Pod>(
        &self,
        count: usize,
        record: impl FnOnce(&mut wgpu::CommandEncoder, &Buffer),
    ) -> Result<Vec<T>, GpuError> {
        if !CAN_WAIT_FOR_GPU {
            return Err(GpuError::Device("a browser cannot wait for its results".into()));
        }
        let buffer = self.zeroed_buffer(BufferUsages::COPY_DST | BufferUsages::MAP_READ, count * size_of::<T>());
        let mut encoder = self.device.create_command_encoder(&default());
        record(&mut encoder, &buffer);
        self.queue.submit([encoder.finish()]);

        let (sender, receiver) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        // A blocking poll would hold the device's fence, and the render thread could submit nothing meanwhile.
        loop {
            self.poll(wgpu::PollType::Poll)?;
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(Ok(())) => return Ok(bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..))),
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Err(_)) | Err(RecvTimeoutError::Disconnected) => {
                    return Err(GpuError::Device("its results cannot be read back".into()));
                }
            }
        }
    }

    /// Returns the texels of a texture whose format has four bytes per texel. It waits, as [`Gpu::read`] does.
    pub fn read_texture<T: Pod>(&self, texture: &wgpu::Texture) -> Result<Vec<T>, GpuError> {
        const TEXEL_BYTES: u32 = 4;
        let padded_width = texture.width().next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / TEXEL_BYTES);
        let padded: Vec<T> = self.read((padded_width * texture.height()) as usize, |encoder, buffer| {
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded_width * TEXEL_BYTES), ..default() };
            let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        })?;
        Ok(padded.chunks(padded_width as usize).flat_map(|row| &row[..texture.width() as usize]).copied().collect())
    }

    fn poll(&self, poll_type: wgpu::PollType) -> Result<(), GpuError> {
        self.device.poll(poll_type).map(drop).map_err(|error| GpuError::Device(error.to_string()))
    }
}
