//! The GPU implementation of the shortcut compliance test, compared with the CPU implementation.

use bevy::math::DVec2;
use drape_gdal::Island;
use drape_geometry::Metric;
use drape_geometry::compliance::{Compliance, CpuCompliance};
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::Paths;
use drape_geometry::shortcut::Shortcut;
use drape_render::{Gpu, request_renderer};
use drape_vector::lod::GpuCompliance;

/// Returns whether each shortcut of `map` is compliant, according to the GPU and according to the CPU.
///
/// `max_bytes` limits the size of the adapter's storage buffers.
fn test_on_gpu_and_cpu(map: &Paths, max_bytes: u64) -> [Vec<bool>; 2] {
    let renderer = request_renderer(|limits| limits.max_storage_buffer_binding_size = max_bytes).unwrap();
    let network = Network::new(map, &[], Metric::default());
    let mut shortcuts: Vec<_> =
        monotone_pieces(&network, 128).into_iter().filter_map(|piece| Shortcut::across(&network, piece)).collect();
    // Add the descendants of every shortcut, breadth first.
    let mut next = 0;
    while let Some(&shortcut) = shortcuts.get(next) {
        shortcuts.extend(shortcut.children(&network));
        next += 1;
    }
    let gpu = GpuCompliance::new(Gpu::new(&renderer.0, &renderer.1));
    [gpu.test(&network, &shortcuts).unwrap(), CpuCompliance.test(&network, &shortcuts).unwrap()]
}

#[test]
fn a_shortcut_that_is_nearer_to_a_neighbour_is_not_compliant() {
    // The shortcut runs along y = 0. Its own line is up to 10 m from it, and the neighbour a little more or less.
    for (neighbour_y, is_compliant) in [(-10.5, true), (-8.0, false)] {
        let mut map = Paths::default();
        let kind = drape_geometry::paths::PathKind::Line;
        map.push(kind, 0, [(0., 0.), (20., 10.), (80., 10.), (100., 0.)].map(DVec2::from));
        map.push(kind, 1, [(0., neighbour_y), (100., neighbour_y)].map(DVec2::from));
        let [gpu, cpu] = test_on_gpu_and_cpu(&map, 1 << 20);
        assert_eq!([gpu[0], cpu[0]], [is_compliant; 2]);
    }
}

#[test]
fn the_gpu_and_the_cpu_agree_on_every_shortcut() {
    let mut map = Paths::default();
    let island = Island { cells: 129, vertices: 60_000, ..Island::default() }.generate().unwrap();
    for layer in &island.layers {
        map.append(&layer.paths);
    }
    for max_bytes in [1 << 16, 1 << 26] {
        let [gpu, cpu] = test_on_gpu_and_cpu(&map, max_bytes);
        // The comparison only means something if both results are common.
        let rejected = cpu.iter().filter(|&&is_compliant| !is_compliant).count();
        assert!(rejected > 500 && rejected < cpu.len() / 2, "{rejected} of {}", cpu.len());
        assert_eq!(gpu.iter().zip(&cpu).filter(|(gpu, cpu)| gpu != cpu).count(), 0);
    }
}
