//! Gives `drape simplify` the GPU.

use std::path::Path;

use drape_geometry::internal::Compliance;
use drape_lite::Backends;
use drape_lite::report::Failure;
use drape_lod::GpuCompliance;
use drape_view::{Backend, Gpu, request_renderer};

/// What `--backend` says.
pub struct Wanted(pub Backend);

/// Opening a software adapter only to turn it down would cost more than a small map does.
fn may_have_hardware() -> bool {
    !cfg!(target_os = "linux")
        || ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"].iter().any(|device| Path::new(device).exists())
}

impl Backends for Wanted {
    fn insists_on_gpu(&self) -> bool {
        self.0 == Backend::Gpu
    }

    fn gpu(&self) -> Result<Option<Box<dyn Compliance>>, Failure> {
        let open = || request_renderer(|_| {}).map(|renderer| Gpu::new(&renderer.0, &renderer.1));
        let gpu = match self.0 {
            Backend::Gpu => Some(open()?),
            Backend::Auto if may_have_hardware() => open().ok().filter(Gpu::is_hardware),
            _ => None,
        };
        Ok(gpu.map(|gpu| Box::new(GpuCompliance::new(gpu)) as _))
    }
}
