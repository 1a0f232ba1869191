//! Divides one camera's picture among its annotations.
//!
//! The decorations, the legend and the credits have fixed places, so they are painted first. Labels then avoid them.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{Heights, View};
use drape_style::LegendPart;
use drape_vector::{DrawnLayerQuery, Layer};

use crate::anchor::LabelText;
use crate::build::LayerLabels;
use crate::credit;
use crate::decorations::Decorations;
use crate::legend::{self, Section};
use crate::placement::{CollisionGrid, LabelFades, LayerAnchors, Placement, Placer};
use crate::report::LegendEntry;
use crate::sheet::Sheet;

/// The components of a layer that its labels and its legend are made from.
#[derive(QueryData)]
pub struct AnnotatedLayer {
    entity: Entity,
    pub layer: &'static Layer,
    pub visibility: &'static InheritedVisibility,
    pub render_layers: Option<&'static RenderLayers>,
    pub labels: &'static LayerLabels,
    drawn: DrawnLayerQuery,
    pub name: Option<&'static Name>,
}

impl AnnotatedLayerItem<'_, '_> {
    pub fn legend(&self) -> &[LegendPart] {
        self.drawn.style().map_or(&[], |style| &style.symbology.legend.0)
    }
}

/// The legend of a layer, a grid or the terrain, with the name of its entity.
#[derive(Clone, Copy)]
pub struct NamedLegend<'a> {
    pub name: Option<&'a Name>,
    pub parts: &'a [LegendPart],
}

impl<'a> NamedLegend<'a> {
    /// Returns a section for each part, with a title like "roads: surface".
    fn sections(self) -> impl Iterator<Item = Section<'a>> {
        self.parts.iter().map(move |part| {
            let words: Vec<&str> = self.name.map(Name::as_str).into_iter().chain(part.field.as_deref()).collect();
            Section { title: words.join(": "), part }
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

/// Everything that one camera annotates in one frame.
pub struct Contents<'a, 'w, 's> {
    pub view: &'a View,
    pub ground: &'a (dyn Heights + 'static),
    /// The layers that the camera shows, the topmost first.
    pub layers: Vec<&'a AnnotatedLayerItem<'w, 's>>,
    pub credits: Vec<&'a str>,
    pub decorations: Option<&'a Decorations>,
    pub legends: Vec<NamedLegend<'a>>,
}

impl Contents<'_, '_, '_> {
    /// Paints the decorations, the legend and the credits, and returns the areas that they cover.
    pub fn paint_panels(&self, sheet: &mut Sheet) -> Vec<epaint::Rect> {
        let mut covered = Vec::new();
        if let Some(decorations) = self.decorations {
            covered.extend(decorations.paint(sheet, self.view, self.ground));
        }
        let sections: Vec<Section> = self.legends.iter().flat_map(|legend| legend.sections()).collect();
        covered.extend(legend::paint(sheet, &sections));
        covered.extend(credit::paint(sheet, &self.credits));
        covered
    }

    /// Places the labels clear of `panels` and of all markers, and moves each one's opacity by `opacity_step`.
    pub fn place_labels(
        &self,
        sheet: &mut Sheet,
        panels: &[epaint::Rect],
        fades: &mut LabelFades,
        opacity_step: f32,
    ) -> Placement {
        let anchors =
            self.layers.iter().map(|layer| LayerAnchors { entity: layer.entity, anchors: &layer.labels.anchors });
        let anchors: Vec<LayerAnchors> = anchors.collect();
        let mut measure = |text: &LabelText| sheet.shape_line(&text.string, text.size_px).size;
        let obstacles = self.obstacles(panels);
        let placer = Placer { view: self.view, ground: self.ground, obstacles, measure: &mut measure };
        placer.place(&anchors, fades, opacity_step)
    }

    pub fn legend_entries(&self) -> Vec<LegendEntry> {
        self.legends.iter().flat_map(|legend| legend.entries()).collect()
    }

    /// Returns the areas that labels must avoid: `panels`, and the visible markers.
    fn obstacles(&self, panels: &[epaint::Rect]) -> CollisionGrid {
        let view = self.view;
        let mut grid = CollisionGrid::new((view.size_px / view.pixel_scale).as_vec2());
        if self.layers.iter().all(|layer| layer.labels.anchors.is_empty()) {
            return grid;
        }
        for epaint::Rect { min, max } in panels {
            grid.insert(Rect::new(min.x, min.y, max.x, max.y));
        }
        for layer in self.layers.iter().filter_map(|layer| layer.drawn.get()) {
            for marker in layer.markers.iter().flat_map(|markers| markers.shown_in(view)) {
                let Some(pixel) = view.project(marker.position) else { continue };
                let centre = (pixel / view.pixel_scale).as_vec2();
                grid.insert(Rect::from_center_half_size(centre, Vec2::splat(marker.radius_px)));
            }
        }
        grid
    }
}
