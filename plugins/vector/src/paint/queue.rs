//! Puts the layers in order for each camera, and has each list its draws.

use std::sync::Arc;

use crate::lod::{Layer, ViewLevels};
use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{DrapeSettings, Gpu, Ground, Inspection, View};
use drape_style::{OverlayMethod, Style};
use drape_terrain::ViewGround;

use crate::build::request::{GpuLayer, MethodData, PreparedLayer};
use crate::deferred::draw::{Heatmap, SearchedLayer};
use crate::fills::queue::ViewDetail;
use crate::highlight::HighlightMesh;
use crate::imagery::build::{ImageTexture, Imagery};
use crate::inspection::PieceAids;
use crate::markers::MarkerDraw;
use crate::paint::list::{PaintList, ViewPaint};
use crate::pyramid::Pyramid;

/// How many bytes of GPU memory the layers and images hold.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OverlayMemory(pub u64);

/// A layer or an image.
#[derive(QueryData)]
pub struct Overlay {
    entity: Entity,
    style: &'static Style,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
    layer: Option<(&'static Layer, &'static PreparedLayer)>,
    pyramid: Option<&'static Pyramid>,
    image: Option<(&'static Imagery, &'static ImageTexture)>,
}

impl OverlayItem<'_, '_> {
    fn order(&self) -> Option<i32> {
        self.layer.map(|(layer, _)| layer.order).or(self.image.map(|(imagery, _)| imagery.order))
    }

    fn built(&self) -> Option<&GpuLayer> {
        self.layer.and_then(|(_, prepared)| prepared.built.as_deref())
    }
}

pub fn count_memory(
    layers: Query<&PreparedLayer>,
    pyramids: Query<&Pyramid>,
    images: Query<&ImageTexture>,
    mut memory: ResMut<OverlayMemory>,
) {
    let of_layers = layers.iter().filter_map(|layer| layer.built.as_deref()).map(GpuLayer::bytes);
    let of_images = images.iter().map(ImageTexture::bytes);
    memory.set_if_neq(OverlayMemory(of_layers.chain(of_images).chain(pyramids.iter().map(Pyramid::bytes)).sum()));
}

pub fn queue_paint(
    mut cameras: Query<(Entity, &View, &ViewGround, &ViewLevels, &mut ViewPaint)>,
    overlays: Query<Overlay>,
    highlights: Query<&HighlightMesh>,
    ground: Res<Ground>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    gpu: Res<Gpu>,
) {
    let mut overlays: Vec<_> = overlays.iter().collect();
    overlays.sort_by_key(|overlay| (overlay.order(), overlay.entity.index()));
    for (camera_entity, view, view_ground, view_levels, mut paint) in &mut cameras {
        let is_painted = *view_ground != ViewGround::Hidden && settings.overlay != OverlayMethod::None;
        let Some(ground) = ground.0.as_ref().filter(|_| is_painted) else {
            *paint = default();
            continue;
        };
        let detail_of = |layer: &GpuLayer| {
            let levels = view_levels.of(&layer.resources.source.mapped.map)?;
            Some(ViewDetail { view, thresholds: &view_levels.thresholds, levels, inspection: &inspection, gpu: &gpu })
        };
        let shown = || overlays.iter().filter(|overlay| view.shows(overlay.visibility, overlay.render_layers));
        let aids = || {
            shown().filter_map(OverlayItem::built).filter_map(|built| {
                Some(PieceAids { pieces: built.pieces.as_ref()?, layer: &built.resources, camera: detail_of(built)? })
            })
        };

        let (mut list, mut markers, mut heatmap) = (PaintList::default(), Vec::new(), Heatmap::default());
        aids().filter(|_| inspection.cells).for_each(|aids| aids.queue_cells(&mut list, &gpu));
        for overlay in shown() {
            if let Some((imagery, image)) = overlay.image {
                image.queue(
                    &mut list,
                    (camera_entity, view),
                    ground.bounding_box(imagery.picture.bounds),
                    overlay.style,
                );
            }
            let Some((built, camera)) = overlay.built().and_then(|built| Some((built, detail_of(built)?))) else {
                continue;
            };
            let GpuLayer { resources, method, footprint, .. } = built;
            let uniform = resources.lattice.uniform(view, inspection.lens).styled(overlay.style);
            let far = overlay.pyramid.and_then(|pyramid| pyramid.seen_by(camera_entity));
            match method {
                MethodData::Hybrid(hybrid) => hybrid.queue(&mut list, &camera, footprint, far, uniform),
                MethodData::Deferred(index) => {
                    let layer = SearchedLayer { index, resources, footprint, far, style: overlay.style };
                    layer.queue(&mut list, &mut heatmap, view, &inspection);
                }
            }
            resources.aloft.iter().for_each(|aloft| aloft.queue(&mut list, uniform));
            markers.extend(MarkerDraw::new(&list, &resources.markers, view, uniform));
        }
        heatmap.queue(&mut list, view);
        aids().filter(|_| inspection.original).for_each(|aids| aids.queue_originals(&mut list, &gpu));
        highlights.iter().for_each(|highlight| highlight.queue(&mut list, view));
        MarkerDraw::queue_all(markers, &mut list, view);
        *paint = ViewPaint(Arc::new(list));
    }
}
