//! The part of the window that shows the scene, for tools to take clicks from and draw over.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Pos2, Stroke};
use drape_render::{Ground, Heights, Shared, View};

use crate::layout::{Layout, UiSystems};
use crate::theme::INK;

/// The scene's area in this frame. It exists only while there is ground, and room to show it.
#[derive(Resource)]
pub struct Canvas {
    /// A drag or a scroll on a panel is none of it.
    pub response: egui::Response,
    pub painter: egui::Painter,
    pub camera: Entity,
    /// After `UiSystems::Navigation`, the view that this frame will draw.
    pub view: View,
    pub ground: Shared<dyn Heights>,
}

impl Canvas {
    pub fn area(&self) -> egui::Rect {
        self.response.rect
    }

    /// The pixel of the view at a point of the window.
    pub fn pixel(&self, at: Pos2) -> DVec2 {
        let offset = (at - self.area().min) * self.painter.pixels_per_point();
        DVec2::new(offset.x.into(), offset.y.into())
    }

    /// The point of the window that shows a position on the map.
    pub fn point(&self, position: DVec3) -> Option<Pos2> {
        let pixel = self.view.project(position)?.as_vec2() / self.painter.pixels_per_point();
        Some(self.area().min + egui::vec2(pixel.x, pixel.y))
    }

    /// The ground that a point of the window shows.
    pub fn ground_at(&self, at: Pos2) -> Option<DVec3> {
        let (start, step) = self.view.ray(self.pixel(at));
        self.ground.intersect(start, step)
    }

    pub fn under_cursor(&self) -> Option<DVec3> {
        self.ground_at(self.response.hover_pos()?)
    }

    /// Where a single click landed.
    pub fn click(&self) -> Option<Pos2> {
        self.response.interact_pointer_pos().filter(|_| self.response.clicked() && !self.response.double_clicked())
    }

    /// The point of the window that shows the ground at a place.
    pub fn point_on_ground(&self, place: DVec2) -> Option<Pos2> {
        self.point(place.extend(self.ground.height_m(place)?))
    }

    /// Marks a place on the ground.
    pub fn dot(&self, place: DVec2, colour: Color32) {
        if let Some(centre) = self.point_on_ground(place) {
            self.painter.circle(centre, 5.0, colour, Stroke::new(1.5, INK));
        }
    }
}

pub fn plugin(app: &mut App) {
    app.add_systems(Update, update_canvas.in_set(UiSystems::Canvas));
}

fn update_canvas(layout: Res<Layout>, camera: Single<(Entity, &View)>, ground: Res<Ground>, mut commands: Commands) {
    let (area, (camera, view)) = (layout.free_area(), *camera);
    let response = layout.root.interact(area, "canvas".into(), egui::Sense::CLICK | egui::Sense::DRAG);
    match ground.0.clone().filter(|_| area.is_positive() && view.is_active) {
        Some(ground) => {
            let painter = layout.root.painter_at(area);
            commands.insert_resource(Canvas { response, painter, camera, view: view.clone(), ground });
        }
        None => commands.remove_resource::<Canvas>(),
    }
}
