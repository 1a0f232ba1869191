//! A grid of numbers that is draped over the terrain, such as snow depth or land cover.

use std::collections::BTreeMap;

use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::grid::Grid;

/// The name and the colour that a file gives to one value of a grid of classes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GridClass {
    /// What the value stands for, such as "Forest".
    pub name: Option<String>,
    /// The colour in sRGB, with straight alpha.
    pub colour: Option<[u8; 4]>,
}

/// One band of numbers, aligned with the axes of the scene's frame.
pub struct Measurements {
    /// The area that the grid covers.
    pub bounds: Bounds,
    /// The values, starting with the southern row. A cell with no data is NaN.
    pub values: Grid<f32>,
    /// The classes by their values, if the values stand for classes. It is empty if they are amounts.
    pub classes: BTreeMap<i64, GridClass>,
    /// The unit of the values, if the file names one.
    pub unit: Option<String>,
    /// Notes on what was assumed when the grid was read.
    pub notes: Vec<String>,
}

impl Measurements {
    /// Returns the value of the cell at a position in the frame, if there is one.
    pub fn value_at(&self, position: DVec2) -> Option<f32> {
        if !self.bounds.contains(position) {
            return None;
        }
        let cell = ((position - self.bounds.min) / self.bounds.size() * self.values.size.as_dvec2()).as_ivec2();
        let value = self.values.at(cell.x, cell.y);
        (!value.is_nan()).then_some(value)
    }

    /// Formats a value for the user, with the name of its class or with its unit.
    pub fn describe(&self, value: f32) -> String {
        let class_name = self.classes.get(&(value as i64)).and_then(|class| class.name.as_ref());
        match (class_name, &self.unit) {
            (Some(name), _) => format!("{name} ({value})"),
            (None, Some(unit)) => format!("{value} {unit}"),
            (None, None) => value.to_string(),
        }
    }
}
