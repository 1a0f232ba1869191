//! Pictures that a KML file lays on the ground.

use std::path::{Path, PathBuf};

use drape_data::xml::{self, Element};
use glam::DVec2;

use super::folder::{default_name, folders};
use super::geometry::{numbers, tuples};
use super::link::resolve;
use super::style::Colour;
use crate::address;
use crate::error::Cause;
use crate::names::UniqueNames;

/// A `GroundOverlay` element: a picture, and where it lies.
#[derive(Clone, Debug)]
pub(crate) struct GroundOverlay {
    /// A name that no other overlay or folder of the file has.
    pub name: String,
    /// The address of the picture.
    pub image: PathBuf,
    /// The longitude and latitude of the picture's corners, anticlockwise from its lower left.
    /// `None` if the overlay has no valid box or quad.
    pub corners: Option<[DVec2; 4]>,
    /// The opacity of the whole picture.
    pub alpha: u8,
}

impl GroundOverlay {
    /// Reads the overlays of the KML file at `address`, in drawing order.
    pub fn all_in(address: &Path) -> Result<Vec<Self>, Cause> {
        let text = crate::encoding::decode_xml(&address::read(address)?, None, &mut Vec::new())?;
        if !text.contains("GroundOverlay") {
            return Ok(Vec::new());
        }
        let root = xml::parse(&text)?;
        let mut elements: Vec<_> = root.descendants().filter(|element| element.name == "GroundOverlay").collect();
        elements.sort_by_key(|element| element.number("drawOrder").unwrap_or(0.0) as i64);
        let mut names = UniqueNames::default();
        for folder in folders(&root, &default_name(address)) {
            names.take(&folder.name);
        }
        let mut overlays = Vec::new();
        for element in elements {
            let Some(href) = element.text_at(&["Icon", "href"]).filter(|href| !href.is_empty()) else { continue };
            let image = resolve(&href, address);
            let name = element.text_at(&["name"]).filter(|name| !name.is_empty()).unwrap_or(address::stem(&image));
            overlays.push(Self {
                name: names.take(&name),
                image,
                corners: corners(element),
                alpha: Colour::of(element).map_or(u8::MAX, |colour| colour.alpha),
            });
        }
        Ok(overlays)
    }
}

/// The corners that a `LatLonQuad` or a `LatLonBox` gives. Longitudes continue past 180° instead of jumping.
fn corners(overlay: &Element) -> Option<[DVec2; 4]> {
    if let Some(quad) = overlay.child("LatLonQuad") {
        let position = |tuple: &str| {
            let mut numbers = numbers(tuple);
            Some(DVec2::new(numbers.next()??, numbers.next()??))
        };
        let tuples = tuples(quad.child("coordinates")?);
        let corners: [DVec2; 4] = *tuples.into_iter().map(position).collect::<Option<Vec<_>>>()?.first_chunk()?;
        return Some(corners.map(|corner| corner + DVec2::X * ((corners[0].x - corner.x) / 360.0).round() * 360.0));
    }
    let sides = overlay.child("LatLonBox").or(overlay.child("LatLonAltBox"))?;
    let [west, south, east, north] = ["west", "south", "east", "north"].map(|side| sides.number(side));
    let [west, south, east, north] = [west?, south?, east?, north?];
    let east = if east < west { east + 360.0 } else { east };
    let centre = DVec2::new(west + east, south + north) / 2.0;
    // The box is rotated on the ground, where a degree of longitude is shorter than one of latitude.
    let to_ground = DVec2::new(centre.y.to_radians().cos(), 1.0);
    let rotation = DVec2::from_angle(sides.number("rotation").unwrap_or(0.0).to_radians());
    let corners = [[west, south], [east, south], [east, north], [west, north]].map(DVec2::from);
    Some(corners.map(|corner| centre + rotation.rotate((corner - centre) * to_ground) / to_ground))
}
