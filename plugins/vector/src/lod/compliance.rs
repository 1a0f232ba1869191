//! The ε-Voronoi compliance test on the GPU.

use drape_geometry::Error;
use drape_geometry::compliance::{Compliance, ComplianceTile, CpuCompliance, test_in_tiles};
use drape_geometry::network::Network;
use drape_geometry::shortcut::Shortcut;
use drape_render::{Backend, Gpu, bind};
use wgpu::BufferUsages;

const WORKGROUP: usize = 64;
/// Two of the verdicts of `compliance.wgsl`.
const COMPLIANT: u32 = 1;
const UNSURE: u32 = 2;

/// Runs `compliance.wgsl`, tile by tile.
pub struct GpuCompliance {
    gpu: Gpu,
    pipeline: wgpu::ComputePipeline,
}

impl GpuCompliance {
    /// Compiles the shader.
    pub fn new(gpu: Gpu) -> Self {
        let source = wgpu::ShaderSource::Wgsl(drape_shaders::COMPLIANCE.into());
        let module =
            gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("compliance"), source });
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

    fn judge_tile(&self, tile: &ComplianceTile) -> Result<Vec<Option<bool>>, Error> {
        let (gpu, count) = (&self.gpu, tile.shortcuts.len());
        let buffers = [
            gpu.buffer(BufferUsages::STORAGE, &tile.points),
            gpu.buffer(BufferUsages::STORAGE, &tile.nodes),
            gpu.buffer(BufferUsages::STORAGE, &tile.shortcuts),
            gpu.zeroed_buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, count * 4),
        ];
        let group = bind(
            gpu,
            &self.pipeline.get_bind_group_layout(0),
            (0..).zip(buffers.iter().map(wgpu::Buffer::as_entire_binding)),
        );
        let verdicts = gpu.read::<u32>(count, |encoder, results| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(count.div_ceil(WORKGROUP) as u32, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&buffers[3], 0, results, 0, None);
        });
        Ok(verdicts
            .map_err(|error| Error::Gpu(error.to_string()))?
            .into_iter()
            .map(|verdict| (verdict != UNSURE).then_some(verdict == COMPLIANT))
            .collect())
    }
}

impl Compliance for GpuCompliance {
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        test_in_tiles(network, shortcuts, self.gpu.max_binding_bytes(), |tile| self.judge_tile(tile))
    }
}

/// Where the test runs, once [`Backend::Auto`] is settled.
pub struct ChosenBackend(Option<GpuCompliance>);

impl ChosenBackend {
    /// Without a GPU it is the CPU.
    pub fn new(wish: Backend, gpu: Option<Gpu>) -> Self {
        Self(gpu.filter(|gpu| gpu.runs_compliance_test(wish)).map(GpuCompliance::new))
    }

    /// The GPU or the CPU.
    pub fn backend(&self) -> Backend {
        if self.0.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The test.
    pub fn compliance(&self) -> &dyn Compliance {
        self.0.as_ref().map_or(&CpuCompliance, |gpu| gpu)
    }
}
