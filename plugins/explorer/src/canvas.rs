//! The part of the window that shows the scene: clicks on it, and the instruments over it.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_egui::egui::{self, Align2, Color32, FontId, Pos2, Stroke, vec2};
use drape_gis::format_length;
use drape_lod::{Level, Levels};
use drape_overlay::Highlight;
use drape_scene::Document;
use drape_view::{Lens, View};

use crate::actions::Action;
use crate::desk::{Desk, Selection, Session};
use crate::panels::Tab;

const LENS_RADIUS: f32 = 90.0;
const PAPER: Color32 = Color32::from_rgba_premultiplied(215, 215, 215, 215);
const INK: Color32 = Color32::from_gray(30);
pub const HIGHLIGHT: Color32 = Color32::from_rgb(255, 225, 0);
pub const MEASURE: Color32 = Color32::from_rgb(255, 120, 40);

/// From a point of the window to a pixel of the view.
pub fn pixel(canvas: &egui::Response, at: Pos2) -> DVec2 {
    let offset = (at - canvas.rect.min) * canvas.ctx.pixels_per_point();
    DVec2::new(offset.x.into(), offset.y.into())
}

/// The painter of the view's area, which also takes positions on the map.
struct Glass<'a> {
    painter: egui::Painter,
    area: egui::Rect,
    view: &'a View,
}

impl Glass<'_> {
    fn point(&self, position: DVec3) -> Option<Pos2> {
        let pixel = self.view.project(position)?.as_vec2() / self.painter.pixels_per_point();
        Some(self.area.min + vec2(pixel.x, pixel.y))
    }

    fn dot(&self, position: DVec3, colour: Color32) {
        if let Some(centre) = self.point(position) {
            self.painter.circle(centre, 5.0, colour, Stroke::new(1.5, INK));
        }
    }

    /// A bar of a round length, true at the ground in the middle of the view.
    fn scale(&self, middle: DVec3) {
        let point_m = self.view.pixel_m(middle) * f64::from(self.painter.pixels_per_point());
        let decade = 10_f64.powf((140.0 * point_m).log10().floor());
        let length_m =
            [5.0, 2.0].into_iter().map(|factor| factor * decade).find(|&own| own < 140.0 * point_m).unwrap_or(decade);
        let (left, width) = (self.area.left_bottom() + vec2(20.0, -20.0), (length_m / point_m) as f32);
        self.painter.rect_filled(
            egui::Rect::from_two_pos(left + vec2(-8.0, 8.0), left + vec2(width + 8.0, -22.0)),
            4.0,
            PAPER,
        );
        let bar = [vec2(0.0, -5.0), vec2(0.0, 0.0), vec2(width, 0.0), vec2(width, -5.0)].map(|offset| left + offset);
        self.painter.line(bar.into(), Stroke::new(1.5, INK));
        self.painter.text(
            left + vec2(width / 2.0, -3.0),
            Align2::CENTER_BOTTOM,
            format_length(length_m),
            FontId::proportional(12.0),
            INK,
        );
    }

    fn compass(&self, centre: Pos2) {
        let right = self.view.axes[0].as_vec3();
        let north = vec2(right.y, -right.x);
        self.painter.circle_filled(centre, 26.0, PAPER);
        for (tip, colour) in [(13.0, Color32::from_rgb(205, 60, 40)), (-13.0, Color32::from_gray(110))] {
            let corners =
                [north * tip, north.rot90() * tip * 0.35, north.rot90() * tip * -0.35].map(|offset| centre + offset);
            self.painter.add(egui::Shape::convex_polygon(corners.into(), colour, Stroke::NONE));
        }
        self.painter.text(centre + north * 19.0, Align2::CENTER_CENTER, "N", FontId::proportional(11.0), INK);
    }

    /// The top of each block's box, in the colour of its level.
    fn blocks(&self, desk: &Desk) {
        let (Some(map), gauges) = (&desk.map, desk.gauges) else { return };
        let levels =
            Levels::new(map, self.view, &gauges.thresholds, gauges.settings.overlay, desk.inspection, (0.0, 0.0), &[]);
        for (block, detail) in
            map.blocks.iter().zip(levels.iter()).filter(|(_, detail)| detail.level != Level::Invisible)
        {
            let corners =
                block.bounds.footprint().corners().map(|corner| self.point(corner.extend(block.bounds.max.z)));
            if let Some(corners) = corners.into_iter().collect() {
                self.painter.add(egui::Shape::closed_line(
                    corners,
                    Stroke::new(1.0, crate::panels::LEVEL_COLOURS[detail.level as usize]),
                ));
            }
        }
    }
}

pub fn show(ui: &mut egui::Ui, area: egui::Rect, desk: &mut Desk) {
    let canvas = ui.interact(area, "canvas".into(), egui::Sense::CLICK | egui::Sense::DRAG);
    let Some(ground) = desk.ground.clone().filter(|_| !desk.session.needs_camera && area.is_positive()) else { return };
    let gauges = desk.gauges;
    desk.session.pilot.steer(&canvas, &gauges.view, &*ground.0, desk.step_s, desk.pose);
    let mut view = View::new(*desk.pose, gauges.view.size_px, gauges.view.exaggeration);
    (view.pixel_scale, view.lod_eye) = (gauges.view.pixel_scale, gauges.view.lod_eye);
    let under = |at: Pos2| {
        let (eye, step) = view.ray(pixel(&canvas, at));
        ground.intersect(eye, step)
    };
    let glass = Glass { painter: ui.painter_at(area), area, view: &view };

    let cursor = canvas.hover_pos().and_then(under);
    if std::mem::replace(&mut desk.session.under_cursor, cursor) != cursor {
        ui.ctx().request_repaint();
    }
    let radius_px = f64::from(LENS_RADIUS) * view.pixel_scale;
    let lens = cursor.map(|at| Lens { centre: at.truncate(), radius_m: radius_px * view.pixel_m(at) });
    desk.inspection.lens = lens.filter(|_| desk.session.has_lens);
    if let Some(lens) = desk.inspection.lens {
        let rim = (0..64)
            .map(|i| lens.centre + DVec2::from_angle(f64::from(i) * std::f64::consts::TAU / 64.0) * lens.radius_m);
        let rim = rim.filter_map(|at| glass.point(at.extend(ground.height_m(at)?)));
        glass.painter.add(egui::Shape::closed_line(rim.collect(), Stroke::new(1.5, Color32::WHITE)));
    }
    if canvas.clicked() && !canvas.double_clicked() {
        click(canvas.interact_pointer_pos().and_then(under), &view, desk);
        ui.ctx().request_repaint();
    }
    if desk.session.is_measuring {
        canvas.clone().on_hover_cursor(egui::CursorIcon::Crosshair);
        desk.session.is_measuring &= !canvas.secondary_clicked();
    }

    if desk.session.shows_blocks {
        glass.blocks(desk);
    }
    let on_ground = |at: DVec2| Some(at.extend(ground.height_m(at)?));
    let drawn = desk.session.measured.iter().filter(|_| desk.session.is_measuring);
    drawn.filter_map(|&at| on_ground(at)).chain(desk.session.probed).for_each(|at| glass.dot(at, MEASURE));
    if let Some((features, feature)) =
        desk.session.selection.and_then(|own| Some((own.features(desk.document)?, own.feature)))
    {
        let points = features.paths.points.iter().filter(|point| point.1 == feature);
        points.take(1000).filter_map(|point| on_ground(point.0)).for_each(|at| glass.dot(at, HIGHLIGHT));
    }
    under(area.center()).into_iter().for_each(|middle| glass.scale(middle));
    let compass = egui::Rect::from_center_size(area.right_top() + vec2(-40.0, 40.0), vec2(52.0, 52.0));
    glass.compass(compass.center());
    if ui.interact(compass, "compass".into(), egui::Sense::CLICK).on_hover_text("Face north").clicked() {
        desk.session.actions.push(Action::FaceNorth);
    }
}

fn click(at: Option<DVec3>, view: &View, desk: &mut Desk) {
    if desk.session.is_measuring {
        return desk.session.measured.extend(at.map(DVec3::truncate));
    }
    let mut visible = desk.document.items.iter().rev().filter(|item| !item.entry.hidden);
    desk.session.selection = visible.find_map(|item| {
        let (_, picker, draped) = desk.pickers.iter().find(|own| own.0 == item.id)?;
        Some(Selection { item: item.id, feature: picker.pick(at?, view, &*desk.ground.as_ref()?.0, draped.styled())? })
    });
    if desk.session.selection.is_some() {
        desk.session.tab = Tab::Identify;
    }
}

impl Selection {
    pub fn features(self, document: &Document) -> Option<&drape_gis::Features> {
        document.items.iter().find(|item| item.id == self.item)?.features().map(|features| &**features)
    }

    /// Its lines and rings.
    pub fn chains(self, document: &Document) -> Vec<Vec<DVec2>> {
        let Some(map) = self.features(document).map(|features| &features.paths) else { return Vec::new() };
        map.paths.iter().filter(|path| path.feature == self.feature).map(|path| map.of(path).to_vec()).collect()
    }
}

/// Keeps the highlight and the measured line on the ground.
pub fn sketch(
    session: Res<Session>,
    document: Res<Document>,
    mut entities: Local<Option<[Entity; 2]>>,
    mut drawn: Local<(Option<Selection>, Vec<DVec2>)>,
    mut commands: Commands,
) {
    if (drawn.0, &drawn.1) == (session.selection, &session.measured) {
        return;
    }
    *drawn = (session.selection, session.measured.clone());
    let selected = session.selection.map(|selection| selection.chains(&document)).unwrap_or_default();
    let entities = *entities.get_or_insert_with(|| [(); 2].map(|()| commands.spawn_empty().id()));
    for (entity, (chains, colour)) in
        entities.into_iter().zip([(selected, HIGHLIGHT), (vec![session.measured.clone()], MEASURE)])
    {
        let sketch = Highlight { chains: chains.into(), colour: Srgba::from_u8_array(colour.to_array()) };
        commands.entity(entity).insert(sketch);
    }
}
