//! The device, and the few ways in which drape moves data to and from it.
//!
//! Passes use wgpu directly. Their buffers are filled on background threads and never change, which
//! Bevy's render assets would copy once more, and upload inside a frame.

use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use bevy::prelude::*;
use bevy::render::error_handler::{ErrorType, RenderError};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bytemuck::Pod;
use wgpu::util::DeviceExt;
use wgpu::{Buffer, BufferUsages, Extent3d, TextureFormat, TextureUsages};

use crate::Backend;

const POLL_INTERVAL: Duration = Duration::from_micros(200);
/// Each write has a staging buffer, which is freed only once it is submitted. So that is done after so many bytes.
pub(crate) const MOST_STAGED_BYTES: usize = 8 << 20;

/// Why the GPU cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is none.
    #[error(
        "no graphics adapter was found. Install your GPU's Vulkan driver, or Mesa's software one (`mesa-vulkan-drivers` on Debian and Ubuntu)"
    )]
    NoAdapter,
    /// `WGPU_ADAPTER_NAME` fits none.
    #[error("WGPU_ADAPTER_NAME is `{wanted}`, which is in the name of no graphics adapter; there are: {}", names.join("; "))]
    NoSuchAdapter {
        /// Its value.
        wanted: String,
        /// The adapters that there are.
        names: Vec<String>,
    },
    /// The named adapter, or any, cannot draw on the window.
    #[error("the graphics adapter {0} cannot draw on this display; name another in WGPU_ADAPTER_NAME")]
    CannotShow(String),
    /// It refused, ran out of memory or was lost.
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

/// A device and its queue, usable from any thread.
#[derive(Resource, Clone)]
pub struct Gpu {
    /// The device.
    pub device: wgpu::Device,
    /// Its queue.
    pub queue: wgpu::Queue,
}

impl Gpu {
    /// Shares Bevy's device.
    pub fn new(device: &RenderDevice, queue: &RenderQueue) -> Self {
        Self { device: device.wgpu_device().clone(), queue: wgpu::Queue::clone(queue) }
    }

    /// Whether it is hardware, and not a rasteriser on the CPU.
    pub fn is_hardware(&self) -> bool {
        self.device.adapter_info().device_type != wgpu::DeviceType::Cpu
    }

    /// Whether the compliance test is to run on it.
    pub fn runs_compliance_test(&self, wish: Backend) -> bool {
        wish == Backend::Gpu || (wish == Backend::Auto && self.is_hardware())
    }

    /// The most bytes that a shader can see of one buffer.
    pub fn max_binding_bytes(&self) -> usize {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize
    }

    /// A buffer that holds `items`, or one zeroed item if there are none.
    pub fn buffer<T: Pod>(&self, usage: BufferUsages, items: &[T]) -> Buffer {
        let spare = [T::zeroed()];
        let contents = bytemuck::cast_slice(if items.is_empty() { &spare } else { items });
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: Some(std::any::type_name::<T>()),
            contents,
            usage,
        })
    }

    /// A zeroed buffer.
    pub fn zeroed_buffer(&self, usage: BufferUsages, bytes: usize) -> Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// An empty texture.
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

    /// An empty texture that [`Gpu::write_rows`] fills, and shaders read.
    pub(crate) fn writable_texture(&self, size: UVec2, format: TextureFormat, levels: u32) -> wgpu::Texture {
        self.texture(size, format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST, levels)
    }

    /// A texture of numbers, to be read one by one.
    pub fn float_texture(&self, size: UVec2, numbers: &[f32]) -> wgpu::TextureView {
        let texture = self.writable_texture(size, TextureFormat::R32Float, 1);
        self.write_rows(&texture, 0, 0, bytemuck::cast_slice(numbers));
        texture.create_view(&default())
    }

    /// Fills whole rows of one level of a texture.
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

    /// Calls `write` with the number of each of `parts` and that part, and submits what is staged between two of them.
    pub(crate) fn write_in_parts<T>(&self, parts: impl Iterator<Item = T>, write: impl Fn(usize, T)) {
        for (index, part) in parts.enumerate() {
            if index > 0 {
                self.queue.submit([]);
            }
            write(index, part);
        }
    }

    /// A sampler that blends texels, and levels too if asked.
    pub fn sampler(&self, mipmap_filter: wgpu::MipmapFilterMode) -> wgpu::Sampler {
        let linear = wgpu::FilterMode::Linear;
        self.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: linear,
            min_filter: linear,
            mipmap_filter,
            ..default()
        })
    }

    /// Waits until all submitted work is done.
    pub fn finish(&self) -> Result<(), GpuError> {
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map(drop)
            .map_err(|error| GpuError::Device(error.to_string()))
    }

    /// Runs the commands that `fill` records, and returns the `count` items that they put in the buffer it is given.
    pub fn read<T: Pod>(
        &self,
        count: usize,
        fill: impl FnOnce(&mut wgpu::CommandEncoder, &Buffer),
    ) -> Result<Vec<T>, GpuError> {
        let buffer = self.zeroed_buffer(BufferUsages::COPY_DST | BufferUsages::MAP_READ, count * size_of::<T>());
        let mut encoder = self.device.create_command_encoder(&default());
        fill(&mut encoder, &buffer);
        self.queue.submit([encoder.finish()]);
        let (sender, receiver) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |mapped| drop(sender.send(mapped)));
        // A poll that waits would hold the device's fence, and the render thread could submit nothing meanwhile.
        let mapped = loop {
            self.device.poll(wgpu::PollType::Poll).map_err(|error| GpuError::Device(error.to_string()))?;
            match receiver.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => {}
                answer => break answer.unwrap_or(Err(wgpu::BufferAsyncError)),
            }
        };
        mapped.map_err(|_| GpuError::Device("its results cannot be read back".into()))?;
        Ok(bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..)))
    }

    /// The texels of a texture that has four bytes for each.
    pub fn read_texture<T: Pod>(&self, texture: &wgpu::Texture) -> Result<Vec<T>, GpuError> {
        let row = texture.width().next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / 4);
        let padded: Vec<T> = self.read((row * texture.height()) as usize, |encoder, buffer| {
            let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row * 4), rows_per_image: None };
            encoder.copy_texture_to_buffer(
                texture.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                texture.size(),
            );
        })?;
        Ok(padded.chunks(row as usize).flat_map(|row| &row[..texture.width() as usize]).copied().collect())
    }
}
