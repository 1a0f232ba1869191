//! What a layer is built from, and what every overlay method needs of it.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::internal::Bounds;
use drape_lod::LodMap;
use drape_view::{Box3, Gpu, Heights, Shared};
use wgpu::BufferUsages;

use crate::lattice::Lattice;
use crate::records::{Record, Records};
use crate::style::component::Style;
use crate::style::resolve::Styled;

/// A layer in its map, with its style.
#[derive(Clone, PartialEq)]
pub struct LayerSource {
    pub map: Shared<LodMap>,
    pub features: Shared<Features>,
    pub style: Style,
    /// What its points stand on, if it has any and that is not the map's ground.
    pub footing: Option<Shared<dyn Heights>>,
}

/// What follows from a [`LayerSource`] alone.
pub struct LayerResources {
    pub source: LayerSource,
    pub styled: Styled,
    pub lattice: Lattice,
    /// The ground, and a little more.
    pub area: Bounds,
    /// The box round the layer's part of the ground.
    pub bounds: Box3,
    /// The paints of the strokes, and then those of their casings.
    pub stroke_paints: wgpu::Buffer,
    pub marker_paints: wgpu::Buffer,
    pub markers: Arc<Records>,
}

impl LayerResources {
    pub fn new(gpu: &Gpu, source: &LayerSource) -> Self {
        let LayerSource { map, features, style, footing } = source;
        let (styled, ground) = (Styled::new(style, features), &map.ground);
        let area = ground.extent().grown(ground.span_m() / 100.0);
        let lattice = Lattice::over(area);
        let footing = footing.as_ref().unwrap_or(ground);
        let marker = |&(at, feature): &(_, u32)| {
            let (third, word) = ((footing.height_m(at)? as f32).to_bits(), styled.markers.index(feature)?.into());
            Some(Record { at: lattice.fix(at).into(), third, word })
        };
        let markers: Vec<_> = features.paths.points.iter().filter_map(marker).collect();
        let own = features.paths.bounds().grown(styled.reach().metres);
        let [min, max] = [own.min, own.max].map(|corner| corner.clamp(area.min, area.max));
        Self {
            bounds: ground.enclose(Bounds { min: min.min(max), max }),
            stroke_paints: gpu.buffer(BufferUsages::STORAGE, &[&styled.strokes.paints[..], &styled.casings].concat()),
            marker_paints: gpu.buffer(BufferUsages::STORAGE, &styled.markers.paints),
            markers: Records::new(gpu, &markers, &[]),
            source: source.clone(),
            styled,
            lattice,
            area,
        }
    }
}
