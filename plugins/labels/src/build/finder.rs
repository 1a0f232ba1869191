//! Gives each labelled point, polygon and line of a layer its anchors.

use std::cmp::Reverse;
use std::sync::Arc;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Value;
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_render::Heights;
use drape_style::{DistanceRange, Field, GROUND_HEIGHT, LabelSymbol, Symbol};
use drape_vector::DrawnLayer;
use rustc_hash::{FxHashMap, FxHashSet};

use super::geometry::{join_lines, widest_interval};
use crate::anchor::{Anchor, AnchorShape, LabelText};
use crate::text::truncate_to_line;
use crate::track::Track;

/// In a streamed layer, a feature gets no anchor if it has less room than this on screen.
const MIN_ROOM_PX: f64 = 12.0;
const MAX_LABEL_CHARS: usize = 50;
/// The attribute that ranks labels, unless the style names another.
const DEFAULT_RANK_FIELD: &str = "population";

/// Returns the anchors of `layer`, the most important first: by priority, then kind of shape, then rank, then size.
pub fn find_anchors(layer: &DrawnLayer, ground: &(dyn Heights + 'static)) -> Vec<Anchor> {
    let finder = AnchorFinder::new(layer, ground);
    let mut anchors = Vec::new();
    finder.add_points(&mut anchors);
    finder.add_elevated_markers(&mut anchors);
    finder.add_polygons(&mut anchors);
    finder.add_draped_lines(&mut anchors);
    finder.add_elevated_lines(&mut anchors);
    anchors.sort_by(|a, b| {
        b.priority
            .cmp(&a.priority)
            .then(a.shape.placement_order().cmp(&b.shape.placement_order()))
            .then(b.rank.total_cmp(&a.rank))
            .then(b.shape.size_m().total_cmp(&a.shape.size_m()))
    });
    anchors
}

fn rank_field(label: &LabelSymbol) -> &str {
    label.rank.as_deref().unwrap_or(DEFAULT_RANK_FIELD)
}

struct AnchorFinder<'a> {
    layer: &'a DrawnLayer,
    paths: &'a Paths,
    ground: &'a (dyn Heights + 'static),
    /// The fields that give labels their text or their rank, by name. A field that the layer lacks is absent.
    fields: FxHashMap<&'a str, Field<'a>>,
}

impl<'a> AnchorFinder<'a> {
    fn new(layer: &'a DrawnLayer, ground: &'a (dyn Heights + 'static)) -> Self {
        let features = &**layer.snapshot.features;
        let labels = layer.snapshot.style.symbology.looks.iter().flatten().filter_map(|symbol| symbol.label.as_ref());
        let names: FxHashSet<&str> = labels.flat_map(|label| [&*label.field, rank_field(label)]).collect();
        let fields = names.into_iter().filter_map(|name| Some((name, Field::find(features, name)?))).collect();
        Self { layer, paths: &layer.snapshot.shapes().paths, ground, fields }
    }

    /// Returns the symbols of `feature` that have a label, each with that label.
    fn labels(&self, feature: u32) -> impl Iterator<Item = (&'a Symbol, &'a LabelSymbol)> + use<'a> {
        let symbols = self.layer.snapshot.style.symbology.symbols(feature);
        symbols.iter().filter_map(|symbol| Some((symbol, symbol.label.as_ref()?)))
    }

    fn attribute(&self, field: &str, feature: u32) -> Value {
        self.fields.get(field).map(|field| field.get(feature)).unwrap_or_default()
    }

    /// Returns what `label` says for `feature`, or `None` if that is blank.
    fn string(&self, label: &LabelSymbol, feature: u32) -> Option<Arc<str>> {
        let string = truncate_to_line(self.attribute(&label.field, feature).to_string().trim(), MAX_LABEL_CHARS);
        (!string.is_empty()).then(|| string.into())
    }

    /// Returns whether a feature with `room_m` of space around `position` is worth an anchor.
    ///
    /// A streamed layer gets new anchors whenever its working set is reloaded. Until then, it needs only those that
    /// are large enough in the views that the set was loaded for.
    fn has_room(&self, position: DVec3, room_m: f64) -> bool {
        let Some(working_set) = self.layer.snapshot.working_set.as_ref() else { return true };
        let views = &working_set.views;
        views.is_empty() || views.iter().any(|view| room_m > MIN_ROOM_PX * view.pixel_m(position))
    }

    /// Returns `None` if the label's text is blank. `position` matters only to a label that is ranked by its height.
    fn anchor(&self, label: &LabelSymbol, feature: u32, position: DVec3, shape: AnchorShape) -> Option<Anchor> {
        let text = LabelText { string: self.string(label, feature)?, size_px: label.size_px, colour: label.colour };
        let rank = match rank_field(label) {
            GROUND_HEIGHT => position.z,
            field => self.attribute(field, feature).number().unwrap_or(f64::MIN),
        };
        Some(Anchor { text, shape, distances: label.distances, priority: label.priority, rank, feature })
    }

    /// Returns the point of the ground at `position`, or `None` outside the terrain.
    fn ground_point(&self, position: DVec2) -> Option<DVec3> {
        Some(position.extend(self.ground.height_m(position)?))
    }

    /// Adds an anchor for each point on the ground.
    fn add_points(&self, anchors: &mut Vec<Anchor>) {
        // A feature may have several points, and each point a marker for each range of distances.
        let marker_key = |feature: u32, position: DVec2, distances: DistanceRange| {
            (feature, position.x.to_bits(), distances.nearest_m.to_bits())
        };
        let mut markers = FxHashMap::default();
        for marker in self.layer.markers.iter().flat_map(|markers| markers.all()) {
            markers.insert(marker_key(marker.feature, marker.position.xy(), marker.distances), marker);
        }

        let working_set = self.layer.snapshot.working_set.as_ref();
        for (index, &(point, feature)) in self.paths.points.iter().enumerate() {
            let spacing_m = working_set.map_or(f64::MAX, |set| set.spacings_m[index].into());
            for (symbol, label) in self.labels(feature) {
                if symbol.marker.is_some() && symbol.elevation.is_elevated() {
                    continue;
                }
                let Some(on_ground) = self.ground_point(point) else { continue };
                if !self.has_room(on_ground, spacing_m) {
                    continue;
                }
                let marker = markers.get(&marker_key(feature, point, symbol.distances)).map(|&&marker| marker);
                let position = marker.map_or(on_ground, |marker| marker.position);
                anchors.extend(self.anchor(label, feature, position, AnchorShape::Point { position, marker }));
            }
        }
    }

    /// Adds an anchor at each elevated marker. For a marker under the ground, it is on the ground above.
    fn add_elevated_markers(&self, anchors: &mut Vec<Anchor>) {
        for &marker in self.layer.markers.iter().flat_map(|markers| markers.all()).filter(|marker| marker.is_elevated) {
            let position =
                if marker.is_buried { self.ground_point(marker.position.xy()) } else { Some(marker.position) };
            let Some(position) = position else { continue };
            if !self.has_room(position, marker.spacing_m.into()) {
                continue;
            }
            for (symbol, label) in self.labels(marker.feature) {
                if symbol.distances == marker.distances {
                    let shape = AnchorShape::Point { position, marker: Some(marker) };
                    anchors.extend(self.anchor(label, marker.feature, position, shape));
                }
            }
        }
    }

    /// Adds an anchor in the widest polygon of each feature. For a building, it is on the roof.
    fn add_polygons(&self, anchors: &mut Vec<Anchor>) {
        let buildings = self.layer.buildings.iter().flat_map(|buildings| buildings.boxes());
        let roof_heights_m: FxHashMap<u32, f64> = buildings.map(|(bounds, feature)| (feature, bounds.max.z)).collect();
        let mut polygons = Vec::new();
        for rings in self.paths.parts() {
            let feature = rings[0].feature;
            if rings[0].kind != PathKind::Shell || self.labels(feature).next().is_none() {
                continue;
            }
            let Some((middle, width_m)) = widest_interval(self.paths, rings, self.ground.extent()) else { continue };
            let Some(position) = self.ground_point(middle) else { continue };
            if self.has_room(position, width_m) {
                let top_m = roof_heights_m.get(&feature).map_or(position.z, |roof_m| roof_m.max(position.z));
                polygons.push((feature, position.with_z(top_m), width_m));
            }
        }

        polygons.sort_by(|(.., a), (.., b)| b.total_cmp(a));
        let mut labelled = FxHashSet::default();
        for (feature, position, width_m) in polygons {
            if !labelled.insert(feature) {
                continue;
            }
            for (_, label) in self.labels(feature) {
                anchors.extend(self.anchor(label, feature, position, AnchorShape::Area { position, width_m }));
            }
        }
    }

    /// Groups the labelled lines on the ground by their text and their look.
    fn group_draped_lines(&self) -> Vec<Vec<&'a Path>> {
        let mut groups: Vec<Vec<&Path>> = Vec::new();
        let mut group_indices = FxHashMap::default();
        for path in self.paths.paths.iter().filter(|path| path.kind == PathKind::Line) {
            if self.labels(path.feature).any(|(symbol, _)| symbol.elevation.is_elevated()) {
                continue;
            }
            let Some(string) = self.labels(path.feature).find_map(|(_, label)| self.string(label, path.feature)) else {
                continue;
            };
            let look = self.layer.snapshot.style.symbology.look_of_feature[path.feature as usize];
            let group = *group_indices.entry((string, look)).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[group].push(path);
        }
        groups
    }

    /// Adds an anchor along each line on the ground. Lines with the same text and look that meet count as one.
    fn add_draped_lines(&self, anchors: &mut Vec<Anchor>) {
        for group in self.group_draped_lines() {
            let feature = group[0].feature;
            let lines = join_lines(group.iter().map(|path| self.paths.coords_of(path)).collect());
            for track in lines.iter().flat_map(|line| Track::drape(line, self.ground)) {
                let middle = track.point_at(track.length_m() / 2.0);
                if !self.has_room(middle, track.length_m()) {
                    continue;
                }
                for (symbol, label) in self.labels(feature) {
                    let half_width_px = symbol.stroke.map_or(0.0, |stroke| stroke.width_px() as f32 / 2.0);
                    let shape = AnchorShape::Line { track: track.clone(), half_width_px };
                    anchors.extend(self.anchor(label, feature, middle, shape));
                }
            }
        }
    }

    /// Adds one point anchor for each elevated line, at the middle of its longest part above the ground.
    ///
    /// A line that is wholly under the ground is labelled on the ground above its start.
    fn add_elevated_lines(&self, anchors: &mut Vec<Anchor>) {
        let mut lines: Vec<_> = self.layer.elevated_lines.iter().flat_map(|elevated| elevated.lines()).collect();
        lines.sort_by_key(|line| (line.is_buried, Reverse(line.vertices.len())));
        let mut labelled = FxHashSet::default();
        for line in lines {
            if !labelled.insert(line.feature) {
                continue;
            }
            let position = if line.is_buried {
                self.ground_point(line.vertices[0].xy())
            } else {
                let half = line.vertices.len() / 2;
                Some(line.vertices[half - 1].midpoint(line.vertices[half]))
            };
            let Some(position) = position else { continue };
            for (symbol, label) in self.labels(line.feature) {
                // The stems of markers and the outlines of polygons are elevated lines too, but have their own anchors.
                if symbol.marker.is_none() && symbol.fill.is_none() {
                    let shape = AnchorShape::Point { position, marker: None };
                    anchors.extend(self.anchor(label, line.feature, position, shape));
                }
            }
        }
    }
}
