//! What one camera has to annotate, and how that shares its sheet.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{Heights, View};
use drape_style::LegendPart;
use drape_vector::PreparedLayer;
use drape_vector::lod::Layer;

use crate::decorations::Decorations;
use crate::label_mesh::{Lettering, TextSizes};
use crate::legend::{self, Key};
use crate::placement::{Caption, CollisionGrid, LabelledLayer, Labels, Placer};
use crate::report::{LegendEntry, PlacedLabel, ViewAnnotations};
use crate::sheet::Sheet;

#[derive(QueryData)]
pub struct Annotated {
    entity: Entity,
    pub layer: &'static Layer,
    pub visibility: &'static InheritedVisibility,
    pub render_layers: Option<&'static RenderLayers>,
    pub labels: &'static Labels,
    prepared: &'static PreparedLayer,
    pub name: Option<&'static Name>,
}

impl AnnotatedItem<'_, '_> {
    pub fn legend(&self) -> &[LegendPart] {
        self.prepared.styled().map_or(&[], |styled| &styled.symbology.legend.0)
    }
}

/// The legend of a layer, of a grid or of the terrain.
#[derive(Clone, Copy)]
pub struct NamedLegend<'a> {
    pub name: Option<&'a Name>,
    pub parts: &'a [LegendPart],
}

impl<'a> NamedLegend<'a> {
    fn keys(self) -> impl Iterator<Item = Key<'a>> {
        self.parts.iter().map(move |part| {
            let words: Vec<&str> = self.name.map(Name::as_str).into_iter().chain(part.field.as_deref()).collect();
            Key { title: words.join(": "), part }
        })
    }

    fn entries(self) -> impl Iterator<Item = LegendEntry> {
        self.parts.iter().flat_map(|part| &part.rows).map(move |row| LegendEntry {
            layer: self.name.map(Name::to_string).unwrap_or_default(),
            label: row.label.clone(),
            colour: row.colour(),
        })
    }
}

/// What one camera shows.
pub struct Contents<'a, 'w, 's> {
    pub view: &'a View,
    pub ground: &'a (dyn Heights + 'static),
    /// From the top down.
    pub layers: Vec<&'a AnnotatedItem<'w, 's>>,
    pub credits: Vec<&'a str>,
    pub decorations: Option<&'a Decorations>,
    pub legends: Vec<NamedLegend<'a>>,
}

impl Contents<'_, '_, '_> {
    /// `taken`, and the markers.
    fn obstacles(&self, taken: &[epaint::Rect]) -> CollisionGrid {
        let view = self.view;
        let mut grid = CollisionGrid::new((view.size_px / view.pixel_scale).as_vec2());
        if self.layers.iter().all(|layer| layer.labels.anchors.is_empty()) {
            return grid;
        }
        for epaint::Rect { min, max } in taken {
            grid.take(Rect::new(min.x, min.y, max.x, max.y));
        }
        for layer in self.layers.iter().filter_map(|layer| layer.prepared.resources()) {
            for marker in layer.markers.shown_in(view) {
                let Some(pixel) = view.project(marker.at) else { continue };
                let centre = (pixel / view.pixel_scale).as_vec2();
                grid.take(Rect::from_center_half_size(centre, Vec2::splat(marker.radius_px)));
            }
        }
        grid
    }

    /// Paints all but the labels, and returns the room that each part takes.
    fn paint_margins(&self, sheet: &mut Sheet) -> Vec<epaint::Rect> {
        let keys: Vec<Key> = self.legends.iter().flat_map(|legend| legend.keys()).collect();
        let mut taken =
            self.decorations.map(|decorations| decorations.paint(sheet, self.view, self.ground)).unwrap_or_default();
        taken.extend(legend::paint(sheet, &keys));
        taken.extend(legend::paint_credits(sheet, &self.credits));
        taken
    }

    /// Moves each label's opacity by `change`. Returns their letters, and whether all are at rest.
    pub fn paint(
        &self,
        sheet: &mut Sheet,
        sizes: &mut TextSizes,
        annotations: &mut ViewAnnotations,
        change: f32,
    ) -> (Vec<Lettering>, bool) {
        let obstacles = self.obstacles(&self.paint_margins(sheet));
        let labelled =
            self.layers.iter().map(|layer| LabelledLayer { entity: layer.entity, anchors: &layer.labels.anchors });
        let labelled: Vec<_> = labelled.collect();
        let mut measure = |caption: &Caption| sizes.measure(sheet, caption);
        let placer = Placer { view: self.view, ground: self.ground, obstacles, measure: &mut measure };
        let (labels, is_at_rest) = placer.place(&labelled, &mut annotations.fades, change);
        let letterings = labels.iter().map(|label| Lettering::new(sheet, label)).collect();

        annotations.legend = self.legends.iter().flat_map(|legend| legend.entries()).collect();
        annotations.labels = labels.into_iter().map(|label| PlacedLabel::new(label, sheet.pixel_scale)).collect();
        (letterings, is_at_rest)
    }
}
