//! Chooses where the ε-Voronoi compliance test runs, and runs it on the GPU.
//!
//! The simplifier waits for each batch of verdicts, which is fine on a background thread. A browser has one thread that
//! may never wait, so there the test always runs on the CPU. The verdicts are the same.

#[cfg(not(target_arch = "wasm32"))]
mod gpu;

use drape_geometry::compliance::{Compliance, CpuCompliance};
use drape_render::{Backend, Gpu};

#[cfg(not(target_arch = "wasm32"))]
pub use self::gpu::GpuCompliance;

/// The compliance test that a [`Backend`] setting resolves to on this machine.
pub struct ChosenBackend {
    backend: Backend,
    test: Box<dyn Compliance>,
}

impl ChosenBackend {
    /// Uses the GPU if there is one that suits `setting`, and otherwise the CPU.
    pub fn new(setting: Backend, gpu: Option<Gpu>) -> Self {
        match gpu.filter(|gpu| gpu.runs_compliance_test(setting)) {
            #[cfg(not(target_arch = "wasm32"))]
            Some(gpu) => Self { backend: Backend::Gpu, test: Box::new(GpuCompliance::new(gpu)) },
            _ => Self { backend: Backend::Cpu, test: Box::new(CpuCompliance) },
        }
    }

    /// Either [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.backend
    }

    pub(crate) fn compliance(&self) -> &dyn Compliance {
        &*self.test
    }
}
