//! Sorts a layer's features by all that their style depends on. Millions of them come down to a few *looks*.

use std::hash::Hash;
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Column, Features, Value};
use drape_tiles::Kinds;
use rustc_hash::FxHashMap;

use super::colours::UNKNOWN;
use super::theme::Theme;

/// A [`Value`] that can be hashed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum ValueKey {
    Null,
    Integer(i64),
    Real(u64),
    Text(Arc<str>),
}

impl From<&Value> for ValueKey {
    fn from(value: &Value) -> Self {
        match value {
            Value::Integer(integer) => Self::Integer(*integer),
            Value::Real(real) => Self::Real(real.to_bits()),
            Value::Text(text) => Self::Text(text.clone()),
            _ => Self::Null,
        }
    }
}

/// A feature's geometry, its colour in the theme, and its simplestyle attributes.
#[derive(Clone, Default)]
pub(super) struct Look {
    pub kinds: Kinds,
    pub themed: Option<Srgba>,
    pub fill: Value,
    pub fill_opacity: Value,
    pub stroke: Value,
    pub stroke_opacity: Value,
    pub stroke_width: Value,
    pub marker_colour: Value,
}

const SIMPLESTYLE: [(&str, fn(&mut Look) -> &mut Value); 6] = [
    ("fill", |look| &mut look.fill),
    ("fill-opacity", |look| &mut look.fill_opacity),
    ("stroke", |look| &mut look.stroke),
    ("stroke-opacity", |look| &mut look.stroke_opacity),
    ("stroke-width", |look| &mut look.stroke_width),
    ("marker-color", |look| &mut look.marker_colour),
];

pub(super) struct Looks {
    /// In the order in which features first have them.
    pub all: Vec<Look>,
    pub of_feature: Vec<u32>,
}

impl Looks {
    pub fn new(features: &Features, theme: Option<&Theme>) -> Self {
        let (mut all, mut known) = (Vec::new(), FxHashMap::default());
        let by_kinds = |kinds: Kinds| {
            *known.entry(kinds).or_insert_with(|| {
                all.push(Look { kinds, themed: theme.map(|_| UNKNOWN), ..default() });
                all.len() as u32 - 1
            })
        };
        let of_feature = features.kinds().into_iter().map(by_kinds).collect();
        let mut looks = Self { all, of_feature };
        if let Some(theme) = theme {
            looks.divide(
                theme.column,
                |value| theme.class_of(value),
                |look, value| look.themed = Some(theme.colour_of(value)),
            );
        }
        for (name, field) in SIMPLESTYLE {
            if let Some(column) = features.column(name) {
                looks.divide(column, |value| ValueKey::from(value), |look, value| *field(look) = value.clone());
            }
        }
        looks
    }

    /// Parts the features of each look by the `class` of their value in `column`.
    fn divide<K: Hash + Eq>(&mut self, column: &Column, class: impl Fn(&Value) -> K, set: impl Fn(&mut Look, &Value)) {
        let (undivided, mut known) = (std::mem::take(&mut self.all), FxHashMap::default());
        let mut place = |look: &mut u32, value: &Value| {
            *look = *known.entry((*look, class(value))).or_insert_with(|| {
                set(self.all.push_mut(undivided[*look as usize].clone()), value);
                self.all.len() as u32 - 1
            });
        };
        // A column may be shorter than its layer.
        let mut rest = self.of_feature.iter_mut();
        column.for_each(|_, value| rest.next().into_iter().for_each(|look| place(look, value)));
        rest.for_each(|look| place(look, &Value::Null));
    }
}
