//! Sorts a layer's features by all that their style depends on. Millions of them come down to a few *looks*.

use std::hash::Hash;

use drape_data::tiles::GeometryKinds;
use drape_data::{Features, Value};
use rustc_hash::FxHashMap;

use crate::fields::{Field, ValueKey};

/// The attributes that style a feature by the simplestyle convention, and by that of KML.
#[derive(Clone, Default)]
pub(crate) struct Simplestyle {
    pub fill: Value,
    pub fill_opacity: Value,
    pub stroke: Value,
    pub stroke_opacity: Value,
    pub stroke_width: Value,
    pub marker_colour: Value,
    pub altitude_mode: Value,
    pub extrude: Value,
}

const SIMPLESTYLE: [(&str, fn(&mut Simplestyle) -> &mut Value); 6] = [
    ("fill", |own| &mut own.fill),
    ("fill-opacity", |own| &mut own.fill_opacity),
    ("stroke", |own| &mut own.stroke),
    ("stroke-opacity", |own| &mut own.stroke_opacity),
    ("stroke-width", |own| &mut own.stroke_width),
    ("marker-color", |own| &mut own.marker_colour),
];

/// These count only in a layer that has the first, and Z.
const KML_HEIGHTS: [(&str, fn(&mut Simplestyle) -> &mut Value); 2] =
    [("altitudeMode", |own| &mut own.altitude_mode), ("extrude", |own| &mut own.extrude)];

/// Whether a layer's attributes give it colours or widths.
pub fn has_simplestyle(features: &Features) -> bool {
    SIMPLESTYLE.iter().any(|(name, _)| features.column(name).is_some())
}

#[derive(Clone)]
pub(crate) struct Look {
    pub kinds: GeometryKinds,
    /// Its place in `Choices::all`.
    pub choice: u32,
    /// Its class in each classification that applies to it, by their numbers.
    pub classes: Vec<(usize, usize)>,
    pub simplestyle: Simplestyle,
}

impl Look {
    pub fn class_in(&self, classification: usize) -> Option<usize> {
        self.classes.iter().find(|&&(own, _)| own == classification).map(|&(_, class)| class)
    }
}

pub(crate) struct Looks {
    /// In the order in which features first have them.
    pub all: Vec<Look>,
    pub of_feature: Vec<u32>,
}

impl Looks {
    /// `kinds` and `choices` have those of each feature.
    pub fn new(features: &Features, kinds: Vec<GeometryKinds>, choices: &[u32]) -> Self {
        let (mut all, mut known) = (Vec::new(), FxHashMap::default());
        let index = |(kinds, &choice): (GeometryKinds, &u32)| {
            *known.entry((kinds, choice)).or_insert_with(|| {
                all.push(Look { kinds, choice, classes: Vec::new(), simplestyle: Default::default() });
                all.len() as u32 - 1
            })
        };
        let of_feature = kinds.into_iter().zip(choices).map(index).collect();
        let mut looks = Self { all, of_feature };
        let [(mode_field, _), _] = KML_HEIGHTS;
        let is_kml = features.has_z() && features.column(mode_field).is_some();
        for (name, attribute) in SIMPLESTYLE.into_iter().chain(KML_HEIGHTS.into_iter().filter(|_| is_kml)) {
            // Only columns count: a tag of OpenStreetMap is no style.
            if let Some(field) = features.column(name).and_then(|_| Field::find(features, name)) {
                let set =
                    |look: &mut Look, _: &ValueKey, value: &Value| *attribute(&mut look.simplestyle) = value.clone();
                looks.divide(field, |value| ValueKey::from(value), set);
            }
        }
        looks
    }

    /// Parts the features of each look by the `class` of their value in `field`.
    pub fn divide<K: Hash + Eq>(
        &mut self,
        field: Field,
        class: impl Fn(&Value) -> K,
        set: impl Fn(&mut Look, &K, &Value),
    ) {
        let (undivided, mut known) = (std::mem::take(&mut self.all), FxHashMap::default());
        let mut place = |index: &mut u32, value: &Value| {
            let look = &undivided[*index as usize];
            *index = *known.entry((*index, class(value))).or_insert_with_key(|(_, class)| {
                set(self.all.push_mut(look.clone()), class, value);
                self.all.len() as u32 - 1
            });
        };
        // A column may be shorter than its layer.
        let mut rest = self.of_feature.iter_mut();
        field.for_each(|value| rest.next().into_iter().for_each(|index| place(index, value)));
        rest.for_each(|index| place(index, &Value::Null));
    }
}
