//! Collects the draws of all features, and sorts them into the order in which they are blended.

use std::sync::Arc;

use bevy::ecs::entity::EntityIndex;
use bevy::prelude::*;

use super::list::{PaintList, ViewPaint};

/// The position of a layer or an image in the stack: its `order`, with ties broken by its entity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LayerOrder(i32, EntityIndex);

impl LayerOrder {
    pub fn new(order: i32, entity: Entity) -> Self {
        Self(order, entity.index())
    }
}

/// The parts of one layer, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LayerPart {
    Image,
    Fills,
    Lines,
    ElevatedLines,
    /// Erases the paint so far from under the layer's markers.
    MarkerErasers,
}

/// The key that draws are sorted by, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum DrawOrder {
    /// Inspection aids that lie under all the layers.
    Underlay,
    Layer(LayerOrder, LayerPart),
    Heatmap,
    /// The original lines, over the simplified ones.
    Originals,
    Highlights,
    Markers,
}

/// The draws that the features have queued for one camera so far in this frame.
#[derive(Component, Default)]
pub struct ViewQueue(Vec<(DrawOrder, PaintList)>);

impl ViewQueue {
    /// Starts a list of draws at a position in the order. Lists at the same position stay in the order of these calls.
    pub fn list_at(&mut self, order: DrawOrder) -> &mut PaintList {
        let (_, list) = self.0.push_mut((order, PaintList::default()));
        list
    }

    /// The highest position at which anything has been queued for the paint.
    pub fn top_of_paint(&self) -> Option<DrawOrder> {
        self.0.iter().filter(|(_, list)| !list.items.is_empty()).map(|&(order, _)| order).max()
    }
}

/// Empties each camera's queue into its [`ViewPaint`].
pub fn sort_draws(mut cameras: Query<(&mut ViewQueue, &mut ViewPaint)>) {
    for (mut queue, mut paint) in &mut cameras {
        queue.0.sort_by_key(|&(order, _)| order);
        let mut sorted = PaintList::default();
        for (_, list) in queue.0.drain(..) {
            sorted.items.extend(list.items);
            sorted.over_scene.extend(list.over_scene);
            sorted.vertex_count += list.vertex_count;
        }
        *paint = ViewPaint(Arc::new(sorted));
    }
}
