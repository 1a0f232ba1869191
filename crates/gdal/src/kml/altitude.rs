//! The altitude mode and the extrusion of each point, line and polygon of a placemark.

use drape_data::xml::Element;

use super::geometry::{is_collection, members};

/// The `altitudeMode` and `extrude` that hold for one point, line or polygon, as they are written.
#[derive(Clone, Default)]
pub(crate) struct PartMode {
    pub altitude_mode: Option<String>,
    pub extrude: Option<String>,
}

impl PartMode {
    /// The mode of each part of a placemark's geometry, in the order of the file.
    pub fn of_parts(placemark: &Element, geometry: &Element) -> Vec<Self> {
        let mut modes = Vec::new();
        Self::default().overridden_by(placemark).collect(geometry, &mut modes);
        modes
    }

    /// Adds the modes of the parts of `geometry`, which inherit this one where they set none.
    fn collect(&self, geometry: &Element, modes: &mut Vec<Self>) {
        if is_collection(geometry) {
            let shared = self.overridden_by(geometry);
            for member in members(geometry) {
                shared.collect(member, modes);
            }
            return;
        }
        // Some writers set the mode of a polygon on its ring.
        let ring = geometry.child("outerBoundaryIs").and_then(|boundary| boundary.child("LinearRing"));
        modes.push(self.overridden_by(ring.unwrap_or(geometry)).overridden_by(geometry));
    }

    /// A copy of this mode, in which whatever `element` sets replaces the inherited value.
    fn overridden_by(&self, element: &Element) -> Self {
        let is_mode = |child: &&Element| ["altitudeMode", "seaFloorAltitudeMode"].contains(&child.name);
        let modes = element.children.iter().filter(is_mode).map(Element::text);
        // A plain mode beside one for the sea floor is the fallback for programs that lack the extension.
        let altitude_mode = modes.max_by_key(|mode| mode.ends_with("SeaFloor"));
        Self {
            altitude_mode: altitude_mode.or_else(|| self.altitude_mode.clone()),
            extrude: element.text_at(&["extrude"]).or_else(|| self.extrude.clone()),
        }
    }

    pub fn is_extruded(&self) -> bool {
        matches!(self.extrude.as_deref(), Some("1" | "true"))
    }
}
