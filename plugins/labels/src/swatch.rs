//! Small samples of symbols, for the legend and for the window's lists.

use std::f32::consts::TAU;

use bevy::color::Alpha;
use drape_style::{FillSymbol, Hatch, Marker, MarkerSymbol, StrokeSymbol, Symbol};
use epaint::emath::Rot2;
use epaint::{Mesh, Pos2, Rect, Shape, Stroke, StrokeKind, Vec2, vec2};

use crate::sheet::to_color32;

/// Distance between hatch lines, in logical pixels.
const HATCH_SPACING: f32 = 4.0;

/// Returns the shapes that show `symbol` inside `area`.
pub fn swatch(area: Rect, symbol: &Symbol) -> Shape {
    let mut shapes = Vec::new();
    if let Some(fill) = symbol.fill {
        add_fill(area, fill, &mut shapes);
    }
    if let Some(stroke) = symbol.stroke {
        add_stroke(area, stroke, &mut shapes);
    }
    if let Some(marker) = symbol.marker {
        add_marker(area, marker, &mut shapes);
    }
    Shape::Vec(shapes)
}

fn add_fill(area: Rect, fill: FillSymbol, shapes: &mut Vec<Shape>) {
    // On the map a fill lies over ground of every colour. Unless it is only a tint, it is shown opaque here.
    let colour = if fill.colour.alpha < 0.5 { fill.colour } else { fill.colour.with_alpha(1.0) };
    let mut mesh = Mesh::default();
    mesh.add_colored_rect(area, to_color32(colour));
    shapes.push(Shape::mesh(mesh));

    if let Some((hatch, hatch_colour)) = fill.hatch {
        let stroke = Stroke::new(1.0, to_color32(hatch_colour));
        shapes.extend(hatch_lines(area, hatch).into_iter().map(|ends| Shape::line_segment(ends, stroke)));
    }
}

/// Returns the ends of the lines of `hatch`, clipped to `area`.
fn hatch_lines(area: Rect, hatch: Hatch) -> Vec<[Pos2; 2]> {
    let directions: &[Vec2] = match hatch {
        Hatch::Horizontal => &[Vec2::X],
        Hatch::Vertical => &[Vec2::Y],
        Hatch::Cross => &[Vec2::X, Vec2::Y],
        Hatch::Diagonal => &[vec2(1.0, -1.0)],
        Hatch::BackDiagonal => &[vec2(1.0, 1.0)],
        _ => &[vec2(1.0, -1.0), vec2(1.0, 1.0)],
    };
    let mut lines = Vec::new();
    for &direction in directions {
        for step in -4..=4_i8 {
            let origin = area.center() + direction.normalized().rot90() * HATCH_SPACING * f32::from(step);
            // Clip by the slab method: these are the line's parameters at the sides of the area, for each axis.
            let [to_min, to_max] = [area.min, area.max].map(|corner| (corner - origin) / direction);
            let entry = to_min.min(to_max).max_elem();
            let exit = to_min.max(to_max).min_elem();
            if entry < exit {
                lines.push([origin + direction * entry, origin + direction * exit]);
            }
        }
    }
    lines
}

fn add_stroke(area: Rect, symbol: StrokeSymbol, shapes: &mut Vec<Shape>) {
    let width = (symbol.width_px() as f32).min(area.height());
    let colour = to_color32(symbol.colour);
    if symbol.is_outline {
        shapes.push(Shape::rect_stroke(area, 0.0, Stroke::new(width.min(2.0), colour), StrokeKind::Outside));
        return;
    }
    let ends = [area.left_center(), area.right_center()];
    if let Some((casing_colour, _)) = symbol.casing {
        shapes.push(Shape::line_segment(ends, Stroke::new(width + 2.0, to_color32(casing_colour))));
    }
    let stroke = Stroke::new(width, colour);
    if symbol.dash.is_some() {
        shapes.extend(Shape::dashed_line(&ends, stroke, 4.0, 2.5));
    } else {
        shapes.push(Shape::line_segment(ends, stroke));
    }
}

fn add_marker(area: Rect, marker: MarkerSymbol, shapes: &mut Vec<Shape>) {
    let centre = area.center();
    let radius = (marker.size_px as f32).min(area.height()) / 2.0;
    let fill = to_color32(marker.colour);
    let rim = to_color32(marker.outline);
    let Some(outline) = marker_outline(marker.shape, centre, radius) else {
        shapes.push(Shape::circle_filled(centre, radius, fill));
        shapes.push(Shape::circle_stroke(centre, radius, Stroke::new(1.0, rim)));
        return;
    };

    // Crosses and stars are concave, so the inside is a fan of triangles around the centre.
    let mut fan = Mesh::default();
    fan.colored_vertex(centre, fill);
    for &corner in &outline {
        fan.colored_vertex(corner, fill);
    }
    let corner_count = outline.len() as u32;
    for corner in 0..corner_count {
        fan.add_triangle(0, corner + 1, (corner + 1) % corner_count + 1);
    }
    shapes.push(Shape::closed_line(outline.clone(), Stroke::new(2.5, rim)));
    shapes.push(Shape::mesh(fan));
    // A thin line in the fill's colour smooths the edges of the fan.
    shapes.push(Shape::closed_line(outline, Stroke::new(0.8, fill)));
}

/// Returns the corners of a marker, or `None` for a circle.
fn marker_outline(shape: Marker, centre: Pos2, radius: f32) -> Option<Vec<Pos2>> {
    // Each shape repeats a few corners around its centre. They are given in radii, with Y pointing down.
    let (repeats, corners): (u8, &[Vec2]) = match shape {
        Marker::Square => (4, &[vec2(0.9, -0.9)]),
        Marker::Diamond => (4, &[vec2(0.0, -1.25)]),
        Marker::Triangle => (3, &[vec2(0.0, -1.3)]),
        Marker::Cross => (4, &[vec2(-0.38, -1.15), vec2(0.38, -1.15), vec2(0.38, -0.38)]),
        Marker::Star => (5, &[vec2(0.0, -1.4), vec2(0.37, -0.52)]),
        _ => return None,
    };
    let mut outline = Vec::new();
    for repeat in 0..repeats {
        let rotation = Rot2::from_angle(TAU * f32::from(repeat) / f32::from(repeats));
        outline.extend(corners.iter().map(|&corner| centre + rotation * corner * radius));
    }
    Some(outline)
}
