//! Gives `drape simplify` the GPU.

use std::path::Path;

use bevy::render::settings::RenderResources;
use drape_geometry::compliance::Compliance;
use drape_lite::Backends;
use drape_lite::report::Failure;
use drape_render::{Backend, Gpu, request_renderer};
use drape_vector::lod::GpuCompliance;

/// What `--backend` says.
pub struct BackendFlag(pub Backend);

/// Opening a software adapter only to turn it down would cost more than a small map does.
fn may_have_hardware() -> bool {
    !cfg!(target_os = "linux")
        || ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"].iter().any(|device| Path::new(device).exists())
}

impl Backends for BackendFlag {
    fn insists_on_gpu(&self) -> bool {
        self.0 == Backend::Gpu
    }

    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure> {
        let renderer = match self.0 {
            Backend::Gpu => Some(request_renderer(|_| {})?),
            Backend::Auto if may_have_hardware() => request_renderer(|_| {}).ok(),
            _ => None,
        };
        let Some(RenderResources(device, queue, ..)) = renderer else { return Ok(None) };
        let gpu = Gpu::new(&device, &queue);
        Ok(gpu.runs_compliance_test(self.0).then(|| Box::new(GpuCompliance::new(gpu)) as _))
    }
}
