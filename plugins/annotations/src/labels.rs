//! Names on points and polygons. They give way to each other, and the terrain hides them.

use std::collections::HashSet;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::internal::{Bounds, Path, PathKind, Paths};
use drape_lod::{Layer, LayerMap, WorkingSet};
use drape_overlay::Style;
use drape_view::{Activity, Footing, Ground, Heights, Job, Shared, View};
use epaint::emath::{self, Align2};
use epaint::{Color32, Shape, vec2};

use crate::sheet::{Sheet, one_line};

const MOST_LABELS: usize = 120;
/// How many anchors a frame tries, after one in each square of so many points.
const MOST_TRIES: usize = 500;
const SQUARE: f32 = 28.0;
const LEAST_ROOM_PX: f64 = 12.0;
const MOST_LETTERS: usize = 40;

pub struct Anchor {
    at: DVec3,
    text: String,
    /// The size of a polygon. A point has none.
    span_m: Option<f64>,
}

/// Where the label of a feature could go.
struct Site {
    at: DVec2,
    span_m: Option<f64>,
    feature: u32,
}

/// All that a layer's anchors follow from.
#[derive(Clone, PartialEq)]
struct Labelled {
    features: Shared<Features>,
    /// If it is streamed.
    working_set: Option<Shared<WorkingSet>>,
    field: String,
    ground: Shared<dyn Heights>,
}

#[derive(Component, Default)]
pub struct Labels {
    job: Job<Labelled, Vec<Anchor>>,
    /// The most important first.
    pub anchors: Vec<Anchor>,
}

/// The middle of the widest stretch of a polygon along a few lines across its part of `ground`, and that width.
fn inside(map: &Paths, rings: &[Path], ground: Bounds) -> Option<(DVec2, f64)> {
    let bounds = Bounds::of(map.of(&rings[0]).iter().copied()).intersection(ground);
    let stretches = [0.5, 0.35, 0.65].into_iter().zip([1.0, 0.7, 0.7]).flat_map(|(share, weight)| {
        let y = bounds.min.y + share * bounds.size().y;
        let edges =
            rings.iter().flat_map(|ring| map.of(ring).windows(2)).filter(|edge| (edge[0].y > y) != (edge[1].y > y));
        let crossings = edges.map(|edge| edge[0].lerp(edge[1], (y - edge[0].y) / (edge[1].y - edge[0].y)).x);
        let mut xs: Vec<_> = crossings.map(|x| x.clamp(ground.min.x, ground.max.x)).collect();
        xs.sort_by(f64::total_cmp);
        xs.chunks_exact(2)
            .map(|ends| (DVec2::new(ends[0].midpoint(ends[1]), y), weight * (ends[1] - ends[0])))
            .collect::<Vec<_>>()
    });
    stretches.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Points in the file's order, or by population if it has that, and then polygons from the largest down.
fn anchors(Labelled { features, working_set, field, ground }: Labelled) -> Vec<Anchor> {
    let Some(column) = features.column(&field) else { return Vec::new() };
    let map = &working_set.as_ref().map_or(&features, |set| &set.shapes).paths;
    // Of a working set, only those count that will have some room on screen before the next set comes.
    let has_room = |at: DVec2, room_m: f64| {
        let (Some(set), Some(height_m)) = (&working_set, ground.height_m(at)) else { return true };
        set.views.iter().any(|view| room_m > LEAST_ROOM_PX * view.pixel_m(at.extend(height_m)))
    };
    let spacing_m = |point: usize| working_set.as_ref().map_or(f64::MAX, |set| set.spacings_m[point].into());
    let population = features.column("population");
    let size = |feature: u32| population.and_then(|column| column.get(feature as usize).number()).unwrap_or(0.0);
    let roomy = map.points.iter().enumerate().filter(|&(index, &(at, _))| has_room(at, spacing_m(index)));
    let mut points: Vec<_> = roomy.map(|(_, &(at, feature))| Site { at, span_m: None, feature }).collect();
    points.sort_by(|a, b| size(b.feature).total_cmp(&size(a.feature)));
    let in_polygon = |rings: &[Path]| {
        let (at, span_m) = inside(map, rings, ground.extent()).filter(|&(at, span_m)| has_room(at, span_m))?;
        Some(Site { at, span_m: Some(span_m), feature: rings[0].feature })
    };
    let mut polygons: Vec<_> =
        map.parts().filter(|rings| rings[0].kind == PathKind::Shell).filter_map(in_polygon).collect();
    polygons.sort_by(|a, b| b.span_m.unwrap_or(0.0).total_cmp(&a.span_m.unwrap_or(0.0)));
    let mut named = HashSet::new();
    polygons.retain(|site| named.insert(site.feature));
    let anchor = |Site { at, span_m, feature }| {
        let text = one_line(column.get(feature as usize).to_string().trim(), MOST_LETTERS);
        Some(Anchor { at: at.extend(ground.height_m(at)?), text, span_m }).filter(|anchor| !anchor.text.is_empty())
    };
    points.into_iter().chain(polygons).filter_map(anchor).collect()
}

pub fn prepare(
    mut layers: Query<(&Layer, &LayerMap, &Style, &mut Labels)>,
    ground: Res<Ground>,
    footing: Res<Footing>,
    mut activity: ResMut<Activity>,
) {
    let Some(ground) = footing.0.as_ref().or(ground.0.as_ref()) else { return };
    for (layer, map, style, mut labels) in &mut layers {
        let Some(field) = style.label.clone() else {
            *labels = default();
            continue;
        };
        let own_map = map.latest().filter(|mapped| mapped.features == *layer.features());
        let working_set = own_map.and_then(|mapped| mapped.working_set.clone());
        let input = Labelled { features: layer.features().clone(), working_set, field, ground: ground.clone() };
        if let Some(anchors) = labels.job.run(&mut activity, "Placing labels", input, anchors) {
            labels.anchors = anchors;
        }
    }
}

fn is_hidden(at: DVec3, view: &View, ground: &dyn Heights, profile: &mut Vec<drape_view::ProfileSample>) -> bool {
    let Some((eye, _)) = view.project(at).map(|pixel| view.ray(pixel)) else { return true };
    let raised = at + DVec3::Z * 3.0 * view.pixel_m(at) / view.exaggeration;
    // The sight line is only followed while it is below the highest ground.
    let highest_m = ground.range_m(Bounds::of([at.truncate(), eye.truncate()]))[1];
    let end = if eye.z > highest_m {
        raised.lerp(eye, ((highest_m - raised.z) / (eye.z - raised.z)).clamp(0.0, 1.0))
    } else {
        eye
    };
    ground.profile(raised.truncate(), end.truncate(), profile);
    profile.iter().any(|sample| sample.height_m - sample.slack_m > raised.lerp(end, sample.share).z)
}

/// Paints the labels that fit on the sheet, clear of each other and of `taken`.
pub fn paint(sheet: &mut Sheet, taken: emath::Rect, layers: &[&[Anchor]], view: &View, ground: &dyn Heights) {
    let area = sheet.area;
    let (mut taken, mut tried, mut profile) = (vec![taken], HashSet::new(), Vec::new());
    let on_screen = layers.iter().copied().flatten().filter_map(|anchor| {
        let point = (view.project(anchor.at)? / view.pixel_scale).as_vec2();
        let span = anchor.span_m.map(|span_m| (span_m / view.pixel_m(anchor.at) / view.pixel_scale) as f32);
        let (point, square) = (emath::pos2(point.x, point.y), (point / SQUARE).as_ivec2());
        (area.contains(point) && span.is_none_or(|span| span > SQUARE) && tried.insert(square))
            .then_some((anchor, point, span))
    });
    for (anchor, point, span) in on_screen.take(MOST_TRIES) {
        let galley = sheet.set_line(anchor.text.clone(), 13.0);
        let places: &[(Align2, emath::Vec2)] = match span {
            Some(span) if span < 0.6 * galley.size().x => &[],
            Some(_) => &[(Align2::CENTER_CENTER, emath::Vec2::ZERO)],
            None => &[
                (Align2::LEFT_BOTTOM, vec2(6.0, -1.0)),
                (Align2::RIGHT_BOTTOM, vec2(-6.0, -1.0)),
                (Align2::CENTER_TOP, vec2(0.0, 6.0)),
            ],
        };
        let mut rooms =
            places.iter().map(|&(align, offset)| align.anchor_size((point + offset).round(), galley.size()));
        let is_free =
            |room: &emath::Rect| area.contains_rect(*room) && !taken.iter().any(|other| other.intersects(*room));
        let Some(room) = rooms.find(is_free).filter(|_| !is_hidden(anchor.at, view, ground, &mut profile)) else {
            continue;
        };
        for (x, y) in
            [(-1.0, -1.0), (0.0, -1.0), (1.0, -1.0), (-1.0, 0.0), (1.0, 0.0), (-1.0, 1.0), (0.0, 1.0), (1.0, 1.0)]
        {
            sheet.shapes.push(Shape::galley(room.min + vec2(x, y), galley.clone(), Color32::from_white_alpha(200)));
        }
        // The font is light, and twice is a medium weight.
        (0..2).for_each(|_| sheet.shapes.push(Shape::galley(room.min, galley.clone(), Color32::from_gray(15))));
        taken.push(room.expand2(vec2(8.0, 4.0)));
        if taken.len() > MOST_LABELS {
            return;
        }
    }
}
