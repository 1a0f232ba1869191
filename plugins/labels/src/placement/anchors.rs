//! Where on the ground the labels of a layer could go.

use std::cmp::Reverse;
use std::sync::Arc;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Value;
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::Bounds;
use drape_render::Heights;
use drape_style::{DistanceRange, Field, GROUND_HEIGHT, LabelSymbol, Symbol};
use drape_vector::{LayerResources, PlacedMarker};
use rustc_hash::{FxHashMap, FxHashSet};

use super::tracks::{Track, joined};
use crate::sheet::one_line;

const LEAST_ROOM_PX: f64 = 12.0;
const MOST_LETTERS: usize = 50;
/// Unless a style names another, this attribute tells which labels matter more.
const USUAL_RANK: &str = "population";

/// What a label says, and how.
#[derive(Clone, Debug)]
pub struct Caption {
    pub text: Arc<str>,
    pub size_px: f32,
    pub colour: Srgba,
}

pub enum Place {
    Point {
        at: DVec3,
        marker: Option<PlacedMarker>,
    },
    /// With the width of its polygon there.
    Area {
        at: DVec3,
        span_m: f64,
    },
    Line {
        track: Track,
        half_width_px: f32,
    },
}

pub struct Anchor {
    pub caption: Caption,
    pub place: Place,
    pub distances: DistanceRange,
    pub priority: i32,
    pub rank: f64,
    pub feature: u32,
}

impl Anchor {
    /// The order of points, polygons and lines at one priority.
    pub fn tier(&self) -> u8 {
        match self.place {
            Place::Point { .. } => 0,
            Place::Area { .. } => 1,
            Place::Line { .. } => 2,
        }
    }

    fn size_m(&self) -> f64 {
        match &self.place {
            Place::Point { .. } => 0.0,
            Place::Area { span_m, .. } => *span_m,
            Place::Line { track, .. } => track.length_m(),
        }
    }
}

/// The middle of the widest stretch of a polygon along a few lines across its part of `ground`, and that width.
fn widest_stretch(map: &Paths, rings: &[Path], ground: Bounds) -> Option<(DVec2, f64)> {
    let bounds = Bounds::from_points(map.coords_of(&rings[0]).iter().copied()).intersection(ground);
    let stretches = [0.5, 0.35, 0.65].into_iter().zip([1.0, 0.7, 0.7]).flat_map(|(share, weight)| {
        let y = bounds.min.y + share * bounds.size().y;
        let edges = rings
            .iter()
            .flat_map(|ring| map.coords_of(ring).windows(2))
            .filter(|edge| (edge[0].y > y) != (edge[1].y > y));
        let crossings = edges.map(|edge| edge[0].lerp(edge[1], (y - edge[0].y) / (edge[1].y - edge[0].y)).x);
        let mut xs: Vec<_> = crossings.map(|x| x.clamp(ground.min.x, ground.max.x)).collect();
        xs.sort_by(f64::total_cmp);
        xs.chunks_exact(2)
            .map(|ends| (DVec2::new(ends[0].midpoint(ends[1]), y), weight * (ends[1] - ends[0])))
            .collect::<Vec<_>>()
    });
    stretches.max_by(|(_, a), (_, b)| a.total_cmp(b))
}

struct Finder<'a> {
    layer: &'a LayerResources,
    map: &'a Paths,
    ground: &'a (dyn Heights + 'static),
    /// All that the labels name, and that the layer has.
    fields: FxHashMap<&'a str, Field<'a>>,
}

impl<'a> Finder<'a> {
    fn labels_of(&self, feature: u32) -> impl Iterator<Item = (&'a Symbol, &'a LabelSymbol)> + use<'a> {
        self.layer.styled.symbology.symbols(feature).iter().filter_map(|symbol| Some((symbol, symbol.label.as_ref()?)))
    }

    fn value(&self, field: &str, feature: u32) -> Value {
        self.fields.get(field).map(|field| field.get(feature)).unwrap_or_default()
    }

    fn text(&self, label: &LabelSymbol, feature: u32) -> Option<Arc<str>> {
        let text = one_line(self.value(&label.field, feature).to_string().trim(), MOST_LETTERS);
        (!text.is_empty()).then(|| text.into())
    }

    /// Of a working set, only those count that will have some room on screen before the next set comes.
    fn has_room(&self, at: DVec3, room_m: f64) -> bool {
        let set = self.layer.mapped().working_set.as_ref();
        set.is_none_or(|set| {
            set.views.is_empty() || set.views.iter().any(|view| room_m > LEAST_ROOM_PX * view.pixel_m(at))
        })
    }

    fn anchor(&self, label: &LabelSymbol, feature: u32, at: DVec3, place: Place) -> Option<Anchor> {
        let caption = Caption { text: self.text(label, feature)?, size_px: label.size_px, colour: label.colour };
        let rank = match label.rank.as_deref().unwrap_or(USUAL_RANK) {
            GROUND_HEIGHT => at.z,
            field => self.value(field, feature).number().unwrap_or(f64::MIN),
        };
        Some(Anchor { caption, place, distances: label.distances, priority: label.priority, rank, feature })
    }

    fn on_ground(&self, at: DVec2) -> Option<DVec3> {
        Some(at.extend(self.ground.height_m(at)?))
    }

    fn of_points(&self, anchors: &mut Vec<Anchor>) {
        let key =
            |feature: u32, at: DVec2, symbol: DistanceRange| (feature, at.x.to_bits(), symbol.nearest_m.to_bits());
        let markers = self.layer.markers.all().iter();
        let markers: FxHashMap<_, _> = markers.map(|own| (key(own.feature, own.at.xy(), own.distances), own)).collect();
        let set = self.layer.mapped().working_set.as_ref();
        for (index, &(at, feature)) in self.map.points.iter().enumerate() {
            let spacing_m = set.map_or(f64::MAX, |set| set.spacings_m[index].into());
            for (symbol, label) in self.labels_of(feature) {
                if symbol.marker.is_some() && symbol.elevation.is_elevated() {
                    continue;
                }
                let Some(at) = self.on_ground(at).filter(|&at| self.has_room(at, spacing_m)) else { continue };
                let marker = markers.get(&key(feature, at.xy(), symbol.distances)).map(|&&marker| marker);
                let at = marker.map_or(at, |marker| marker.at);
                anchors.extend(self.anchor(label, feature, at, Place::Point { at, marker }));
            }
        }
    }

    /// One at each marker that is aloft, or on the ground above one that is buried.
    fn of_markers_aloft(&self, anchors: &mut Vec<Anchor>) {
        for &marker in self.layer.markers.all().iter().filter(|marker| marker.is_aloft) {
            let at = if marker.is_buried { self.on_ground(marker.at.xy()) } else { Some(marker.at) };
            let Some(at) = at.filter(|&at| self.has_room(at, marker.spacing_m.into())) else { continue };
            for (_, label) in self.labels_of(marker.feature).filter(|(symbol, _)| symbol.distances == marker.distances)
            {
                anchors.extend(self.anchor(label, marker.feature, at, Place::Point { at, marker: Some(marker) }));
            }
        }
    }

    /// One in the widest part of each feature.
    fn of_polygons(&self, anchors: &mut Vec<Anchor>) {
        let is_labelled =
            |rings: &&[Path]| rings[0].kind == PathKind::Shell && self.labels_of(rings[0].feature).next().is_some();
        let roofs: FxHashMap<u32, f64> =
            self.layer.buildings.boxes().map(|(bounds, feature)| (feature, bounds.max.z)).collect();
        let widest = |rings: &[Path]| {
            let (at, span_m) = widest_stretch(self.map, rings, self.ground.extent())?;
            let at = self.on_ground(at).filter(|&at| self.has_room(at, span_m))?;
            let feature = rings[0].feature;
            let top_m = roofs.get(&feature).map_or(at.z, |roof_m| roof_m.max(at.z));
            Some((feature, at.with_z(top_m), span_m))
        };
        let mut parts: Vec<_> = self.map.parts().filter(is_labelled).filter_map(widest).collect();
        parts.sort_by(|(.., a), (.., b)| b.total_cmp(a));
        let mut named = FxHashSet::default();
        for (feature, at, span_m) in parts.into_iter().filter(|&(feature, ..)| named.insert(feature)) {
            let anchor = |(_, label)| self.anchor(label, feature, at, Place::Area { at, span_m });
            anchors.extend(self.labels_of(feature).filter_map(anchor));
        }
    }

    /// One on each line that is aloft or under the ground: at the middle of its longest stretch, or on the ground above.
    fn of_lines_aloft(&self, anchors: &mut Vec<Anchor>) {
        let mut lines: Vec<_> = self.layer.aloft.iter().flat_map(|aloft| aloft.lines()).collect();
        lines.sort_by_key(|line| (line.is_buried, Reverse(line.vertices.len())));
        let mut named = FxHashSet::default();
        for line in lines.into_iter().filter(|line| named.insert(line.feature)) {
            let half = line.vertices.len() / 2;
            let middle = line.vertices[half - 1].midpoint(line.vertices[half]);
            let Some(at) = (if line.is_buried { self.on_ground(line.vertices[0].xy()) } else { Some(middle) }) else {
                continue;
            };
            for (_, label) in
                self.labels_of(line.feature).filter(|(symbol, _)| symbol.marker.is_none() && symbol.fill.is_none())
            {
                anchors.extend(self.anchor(label, line.feature, at, Place::Point { at, marker: None }));
            }
        }
    }

    /// Lines that have one name and one look, and that meet end to end, count as one.
    fn of_lines(&self, anchors: &mut Vec<Anchor>) {
        let (mut groups, mut known) = (Vec::<Vec<&Path>>::new(), FxHashMap::default());
        let is_draped = |path: &&Path| self.labels_of(path.feature).all(|(symbol, _)| !symbol.elevation.is_elevated());
        for path in self.map.paths.iter().filter(|path| path.kind == PathKind::Line).filter(is_draped) {
            let Some(text) = self.labels_of(path.feature).find_map(|(_, label)| self.text(label, path.feature)) else {
                continue;
            };
            let look = self.layer.styled.symbology.look_of_feature[path.feature as usize];
            let group = *known.entry((text, look)).or_insert(groups.len());
            groups.resize_with(known.len(), Vec::new);
            groups[group].push(path);
        }
        for group in groups {
            let (feature, lines) = (group[0].feature, group.iter().map(|path| self.map.coords_of(path)).collect());
            for track in joined(lines).iter().flat_map(|line| Track::along(line, self.ground)) {
                let middle = track.at(track.length_m() / 2.0);
                for (symbol, label) in self.labels_of(feature).filter(|_| self.has_room(middle, track.length_m())) {
                    let half_width_px = symbol.stroke.map_or(0.0, |stroke| stroke.width_px() as f32 / 2.0);
                    let place = Place::Line { track: track.clone(), half_width_px };
                    anchors.extend(self.anchor(label, feature, middle, place));
                }
            }
        }
    }
}

/// The most important first: by priority, by kind, by rank, and then the largest.
pub fn find(layer: &LayerResources, ground: &(dyn Heights + 'static)) -> Vec<Anchor> {
    let (features, map) = (&**layer.mapped().features, &layer.mapped().shapes().paths);
    let labels = layer.styled.symbology.looks.iter().flatten().filter_map(|symbol| symbol.label.as_ref());
    let names: FxHashSet<&str> =
        labels.flat_map(|own| [&*own.field, own.rank.as_deref().unwrap_or(USUAL_RANK)]).collect();
    let fields = names.into_iter().filter_map(|name| Some((name, Field::find(features, name)?))).collect();
    let (finder, mut anchors) = (Finder { layer, map, ground, fields }, Vec::new());
    finder.of_points(&mut anchors);
    finder.of_markers_aloft(&mut anchors);
    finder.of_polygons(&mut anchors);
    finder.of_lines(&mut anchors);
    finder.of_lines_aloft(&mut anchors);
    anchors.sort_by(|a, b| {
        let by_class = (Reverse(a.priority), a.tier()).cmp(&(Reverse(b.priority), b.tier()));
        by_class.then(b.rank.total_cmp(&a.rank)).then(b.size_m().total_cmp(&a.size_m()))
    });
    anchors
}
