//! A grid of numbers that is draped, and is not the terrain.

use std::collections::BTreeMap;

use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::Grid;

/// What a file says of one value of a grid of classes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GridClass {
    /// What it stands for.
    pub name: Option<String>,
    /// In sRGB, with straight alpha.
    pub colour: Option<[u8; 4]>,
}

/// One band of numbers, square to the frame.
pub struct Measurements {
    /// What it covers.
    pub bounds: Bounds,
    /// From the southern row up, with NaN where there is none.
    pub values: Grid<f32>,
    /// The values that it has, if they stand for classes and not for amounts.
    pub classes: BTreeMap<i64, GridClass>,
    /// That of its values, if its file names one.
    pub unit: Option<String>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
}

impl Measurements {
    /// The value of the cell at a place in the frame.
    pub fn value_at(&self, place: DVec2) -> Option<f32> {
        let cell = ((place - self.bounds.min) / self.bounds.size() * self.values.size.as_dvec2()).as_ivec2();
        Some(self.values.at(cell.x, cell.y)).filter(|value| self.bounds.contains(place) && !value.is_nan())
    }

    /// A value for people: with the name of its class, or with its unit.
    pub fn describe(&self, value: f32) -> String {
        match (self.classes.get(&(value as i64)).and_then(|class| class.name.as_ref()), &self.unit) {
            (Some(name), _) => format!("{name} ({value})"),
            (None, Some(unit)) => format!("{value} {unit}"),
            (None, None) => value.to_string(),
        }
    }
}
