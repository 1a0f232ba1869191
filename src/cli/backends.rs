//! Lets `drape simplify` run the ε-Voronoi compliance test on the GPU, which `drape-lite` cannot.

use std::path::Path;

use bevy::render::settings::RenderResources;
use drape_geometry::compliance::Compliance;
use drape_lite::Backends;
use drape_lite::report::Failure;
use drape_render::{Backend, Gpu, request_renderer};
use drape_vector::lod::GpuCompliance;

/// Opens the GPU for the simplifier if the value of `--backend` calls for it.
pub struct GpuBackend(pub Backend);

impl Backends for GpuBackend {
    fn insists_on_gpu(&self) -> bool {
        self.0 == Backend::Gpu
    }

    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure> {
        let renderer = match self.0 {
            Backend::Gpu => Some(request_renderer(|_| {})?),
            Backend::Auto if may_have_hardware_gpu() => request_renderer(|_| {}).ok(),
            _ => None,
        };
        let Some(RenderResources(device, queue, ..)) = renderer else {
            return Ok(None);
        };
        let gpu = Gpu::new(&device, &queue);
        if !gpu.runs_compliance_test(self.0) {
            return Ok(None);
        }
        Ok(Some(Box::new(GpuCompliance::new(gpu))))
    }
}

/// Returns `false` on a Linux machine that has no GPU device at all.
///
/// Opening a software adapter only to reject it would take longer than simplifying a small map.
fn may_have_hardware_gpu() -> bool {
    const LINUX_DEVICES: [&str; 3] = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"];
    !cfg!(target_os = "linux") || LINUX_DEVICES.iter().any(|device| Path::new(device).exists())
}
