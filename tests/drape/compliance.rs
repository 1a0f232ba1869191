//! The compliance test on the GPU against its twin on the CPU.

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

fn verdicts(map: &Paths, most_bytes: u64) -> [Vec<bool>; 2] {
    let renderer = request_renderer(|limits| limits.max_storage_buffer_binding_size = most_bytes).unwrap();
    let network = Network::new(map, &[], Metric::default());
    let mut shortcuts: Vec<_> =
        monotone_pieces(&network, 128).into_iter().filter_map(|piece| Shortcut::across(&network, piece)).collect();
    let mut next = 0;
    while let Some(&shortcut) = shortcuts.get(next) {
        shortcuts.extend(shortcut.children(&network));
        next += 1;
    }
    let gpu = GpuCompliance::new(Gpu::new(&renderer.0, &renderer.1));
    [gpu.test(&network, &shortcuts).unwrap(), CpuCompliance.test(&network, &shortcuts).unwrap()]
}

#[test]
fn a_shortcut_that_is_nearer_to_a_neighbour_is_refused() {
    for (neighbour_y, is_compliant) in [(-10.5, true), (-8.0, false)] {
        let mut map = Paths::default();
        let kind = drape_geometry::paths::PathKind::Line;
        map.push(kind, 0, [(0., 0.), (20., 10.), (80., 10.), (100., 0.)].map(DVec2::from));
        map.push(kind, 1, [(0., neighbour_y), (100., neighbour_y)].map(DVec2::from));
        let [gpu, cpu] = verdicts(&map, 1 << 20);
        assert_eq!([gpu[0], cpu[0]], [is_compliant; 2]);
    }
}

#[test]
fn the_gpu_and_the_cpu_agree_on_every_shortcut() {
    let mut map = Paths::default();
    let island = Island { cells: 129, vertices: 60_000, ..Island::default() }.generate().unwrap();
    island.layers.iter().for_each(|layer| map.append(&layer.paths));
    for most_bytes in [1 << 16, 1 << 26] {
        let [gpu, cpu] = verdicts(&map, most_bytes);
        let refused = cpu.iter().filter(|verdict| !**verdict).count();
        assert!(refused > 500 && refused < cpu.len() / 2, "{refused} of {}", cpu.len());
        assert_eq!(gpu.iter().zip(&cpu).filter(|(gpu, cpu)| gpu != cpu).count(), 0);
    }
}
