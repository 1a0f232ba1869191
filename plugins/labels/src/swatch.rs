//! A small sample of a symbol, for the legend and for lists.

use bevy::color::Alpha;
use drape_style::{FillSymbol, Hatch, Marker, MarkerSymbol, StrokeSymbol, Symbol};
use epaint::{Mesh, Pos2, Rect, Shape, Stroke, StrokeKind, Vec2, vec2};

use crate::sheet::colour32;

const HATCH_STEP: f32 = 4.0;

fn hatch_lines(room: Rect, hatch: Hatch) -> Vec<[Pos2; 2]> {
    let ways: &[Vec2] = match hatch {
        Hatch::Horizontal => &[Vec2::X],
        Hatch::Vertical => &[Vec2::Y],
        Hatch::Cross => &[Vec2::X, Vec2::Y],
        Hatch::Diagonal => &[vec2(1.0, -1.0)],
        Hatch::BackDiagonal => &[vec2(1.0, 1.0)],
        _ => &[vec2(1.0, -1.0), vec2(1.0, 1.0)],
    };
    let line = |way: Vec2, step: i8| {
        let through = room.center() + way.normalized().rot90() * HATCH_STEP * f32::from(step);
        let [to_min, to_max] = [room.min, room.max].map(|corner| (corner - through) / way);
        let (enter, leave) = (to_min.min(to_max).max_elem(), to_min.max(to_max).min_elem());
        (enter < leave).then(|| [through + way * enter, through + way * leave])
    };
    ways.iter().flat_map(|&way| (-4..=4).filter_map(move |step| line(way, step))).collect()
}

/// A fill is shown at full strength, since on the map it lies over ground of every colour.
fn of_fill(room: Rect, FillSymbol { colour, hatch }: FillSymbol) -> Vec<Shape> {
    let mut mesh = Mesh::default();
    mesh.add_colored_rect(room, colour32(if colour.alpha < 0.5 { colour } else { colour.with_alpha(1.0) }));
    let lines = hatch.into_iter().flat_map(|(hatch, colour)| {
        hatch_lines(room, hatch)
            .into_iter()
            .map(move |ends| Shape::line_segment(ends, Stroke::new(1.0, colour32(colour))))
    });
    [Shape::mesh(mesh)].into_iter().chain(lines).collect()
}

fn of_stroke(room: Rect, stroke: StrokeSymbol) -> Vec<Shape> {
    let (width, colour) = ((stroke.width_px() as f32).min(room.height()), colour32(stroke.colour));
    if stroke.is_outline {
        return vec![Shape::rect_stroke(room, 0.0, Stroke::new(width.min(2.0), colour), StrokeKind::Outside)];
    }
    let (ends, own) = ([room.left_center(), room.right_center()], Stroke::new(width, colour));
    let casing = stroke.casing.map(|(colour, _)| Shape::line_segment(ends, Stroke::new(width + 2.0, colour32(colour))));
    let line = match stroke.dash {
        Some(_) => Shape::Vec(Shape::dashed_line(&ends, own, 4.0, 2.5)),
        None => Shape::line_segment(ends, own),
    };
    casing.into_iter().chain([line]).collect()
}

fn of_marker(room: Rect, marker: MarkerSymbol) -> Vec<Shape> {
    let (centre, radius) = (room.center(), (marker.size_px as f32).min(room.height()) / 2.0);
    let (fill, rim) = (colour32(marker.colour), Stroke::new(1.0, colour32(marker.outline)));
    // Each shape is so many turned copies of a few corners, given in radii with y down.
    let (turns, corners): (u8, &[Vec2]) = match marker.shape {
        Marker::Square => (4, &[vec2(0.9, -0.9)]),
        Marker::Diamond => (4, &[vec2(0.0, -1.25)]),
        Marker::Triangle => (3, &[vec2(0.0, -1.3)]),
        Marker::Cross => (4, &[vec2(-0.38, -1.15), vec2(0.38, -1.15), vec2(0.38, -0.38)]),
        Marker::Star => (5, &[vec2(0.0, -1.4), vec2(0.37, -0.52)]),
        _ => return vec![Shape::circle_filled(centre, radius, fill), Shape::circle_stroke(centre, radius, rim)],
    };
    let turned = |turn: u8| {
        let rotation = epaint::emath::Rot2::from_angle(std::f32::consts::TAU * f32::from(turn) / f32::from(turns));
        corners.iter().map(move |&corner| centre + rotation * corner * radius)
    };
    let (outline, mut fan): (Vec<Pos2>, _) = ((0..turns).flat_map(turned).collect(), Mesh::default());
    [centre].iter().chain(&outline).for_each(|&corner| fan.colored_vertex(corner, fill));
    let count = outline.len() as u32;
    (0..count).for_each(|corner| fan.add_triangle(0, corner + 1, (corner + 1) % count + 1));
    vec![
        Shape::closed_line(outline.clone(), Stroke::new(2.5, rim.color)),
        Shape::mesh(fan),
        Shape::closed_line(outline, Stroke::new(0.8, fill)),
    ]
}

/// The shapes that show `symbol` in `room`.
pub fn swatch(room: Rect, symbol: &Symbol) -> Shape {
    let fill = symbol.fill.map(|fill| of_fill(room, fill));
    let stroke = symbol.stroke.map(|stroke| of_stroke(room, stroke));
    let marker = symbol.marker.map(|marker| of_marker(room, marker));
    Shape::Vec([fill, stroke, marker].into_iter().flatten().flatten().collect())
}
