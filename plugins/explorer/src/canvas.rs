//! The part of the window that shows the map. Tools take clicks from it, and draw over it.
//!
//! Three kinds of coordinates meet here: egui's points in the window, the physical pixels of the camera's viewport, and
//! map positions in metres.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Pos2, Sense, Stroke};
use drape_render::{Ground, Heights, Shared, View};

use crate::layout::{Layout, UiSystems};
use crate::theme::MARKER_OUTLINE;

/// The map's area in this frame.
///
/// The resource exists only while there is ground to show, and the panels leave room for it.
#[derive(Resource)]
pub struct Canvas {
    /// The pointer's interaction with the map. It excludes drags and scrolls that belong to a panel.
    pub response: egui::Response,
    /// Paints over the map, clipped to its area.
    pub painter: egui::Painter,
    /// The camera that draws the map.
    pub camera: Entity,
    /// The camera's view. From [`UiSystems::CanvasTools`] on, it is the one that this frame will draw.
    pub view: View,
    pub ground: Shared<dyn Heights>,
}

impl Canvas {
    /// Returns the map's rectangle in the window.
    pub fn area(&self) -> egui::Rect {
        self.response.rect
    }

    /// Converts a point of the window to a pixel of the viewport.
    pub fn to_viewport(&self, point: Pos2) -> DVec2 {
        let pixel = (point - self.area().min) * self.painter.pixels_per_point();
        DVec2::new(pixel.x.into(), pixel.y.into())
    }

    /// Returns the point of the window that shows a map position, or `None` if that is behind the camera.
    pub fn project(&self, position: DVec3) -> Option<Pos2> {
        let offset = self.view.project(position)?.as_vec2() / self.painter.pixels_per_point();
        Some(self.area().min + egui::vec2(offset.x, offset.y))
    }

    /// Returns the point of the window that shows the ground at a map position.
    pub fn project_ground(&self, position: DVec2) -> Option<Pos2> {
        self.project(position.extend(self.ground.height_m(position)?))
    }

    /// Returns the map position of the ground that is visible at a point of the window.
    pub fn ground_at(&self, point: Pos2) -> Option<DVec3> {
        let (origin, direction) = self.view.ray(self.to_viewport(point));
        self.ground.intersect(origin, direction)
    }

    /// Returns the map position of the ground under the cursor.
    pub fn ground_under_cursor(&self) -> Option<DVec3> {
        self.ground_at(self.response.hover_pos()?)
    }

    /// Returns where the map was clicked in this frame. The second click of a double click does not count.
    pub fn single_click(&self) -> Option<Pos2> {
        if self.response.clicked() && !self.response.double_clicked() {
            self.response.interact_pointer_pos()
        } else {
            None
        }
    }

    /// Draws a dot on the ground at a map position.
    pub fn draw_dot(&self, position: DVec2, colour: Color32) {
        if let Some(centre) = self.project_ground(position) {
            self.painter.circle(centre, 5.0, colour, Stroke::new(1.5, MARKER_OUTLINE));
        }
    }
}

pub fn plugin(app: &mut App) {
    app.add_systems(Update, update_canvas.in_set(UiSystems::Canvas));
}

fn update_canvas(layout: Res<Layout>, camera: Single<(Entity, &View)>, ground: Res<Ground>, mut commands: Commands) {
    let (camera, view) = *camera;
    let area = layout.free_area();
    let response = layout.root.interact(area, "canvas".into(), Sense::CLICK | Sense::DRAG);
    match &ground.0 {
        Some(ground) if area.is_positive() && view.is_active => {
            let painter = layout.root.painter_at(area);
            commands.insert_resource(Canvas { response, painter, camera, view: view.clone(), ground: ground.clone() });
        }
        _ => commands.remove_resource::<Canvas>(),
    }
}
