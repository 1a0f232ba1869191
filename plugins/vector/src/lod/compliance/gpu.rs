//! Runs `compliance.wgsl`.

use drape_geometry::Error;
use drape_geometry::compliance::{Compliance, ComplianceTile, test_in_tiles};
use drape_geometry::network::Network;
use drape_geometry::shortcut::Shortcut;
use drape_render::{Gpu, bind};
use wgpu::BufferUsages;

// These must match `compliance.wgsl`.
const WORKGROUP_SIZE: usize = 64;
const COMPLIANT: u32 = 1;
const UNDECIDED: u32 = 2;

/// The ε-Voronoi compliance test as a compute shader. It blocks the calling thread until the GPU has finished.
pub struct GpuCompliance {
    gpu: Gpu,
    pipeline: wgpu::ComputePipeline,
}

impl GpuCompliance {
    /// Compiles the shader.
    pub fn new(gpu: Gpu) -> Self {
        let module = gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("compliance"),
            source: wgpu::ShaderSource::Wgsl(drape_shaders::COMPLIANCE.into()),
        });
        let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("compliance"),
            layout: None,
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        Self { gpu, pipeline }
    }

    /// Returns whether each shortcut of a tile is compliant, or `None` where the CPU has to decide.
    fn test_tile(&self, tile: &ComplianceTile) -> Result<Vec<Option<bool>>, Error> {
        let gpu = &self.gpu;
        let count = tile.shortcuts.len();
        let points = gpu.buffer(BufferUsages::STORAGE, &tile.points);
        let nodes = gpu.buffer(BufferUsages::STORAGE, &tile.nodes);
        let shortcuts = gpu.buffer(BufferUsages::STORAGE, &tile.shortcuts);
        let output = gpu.zeroed_buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, count * size_of::<u32>());
        let resources = [&points, &nodes, &shortcuts, &output].map(wgpu::Buffer::as_entire_binding);
        let bind_group = bind(gpu, &self.pipeline.get_bind_group_layout(0), (0..).zip(resources));

        let verdicts = gpu.read::<u32>(count, |encoder, readback| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &bind_group, &[]);
            pass.dispatch_workgroups(count.div_ceil(WORKGROUP_SIZE) as u32, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&output, 0, readback, 0, None);
        });
        let verdicts = verdicts.map_err(|error| Error::Gpu(error.to_string()))?;
        Ok(verdicts.into_iter().map(|verdict| (verdict != UNDECIDED).then_some(verdict == COMPLIANT)).collect())
    }
}

impl Compliance for GpuCompliance {
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        test_in_tiles(network, shortcuts, self.gpu.max_binding_bytes(), |tile| self.test_tile(tile))
    }
}
