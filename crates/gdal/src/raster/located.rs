//! Finds the part of an image or a grid that lies on the scene's ground, and the cells to resample it to.

use drape_data::option_names::CRS;
use drape_data::{Crs, Frame};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::placement::Placement;
use super::source::Raster;
use crate::crs::{Proj, fits_degrees};
use crate::datum::datum_note;
use crate::error::Cause;
use crate::part::Part;

/// The longest side of a texture that every GPU supports.
const MAX_SIDE_PX: f64 = 8192.0;

/// If only a few pixels of a coarse image are on the ground, they are spread over at least this many along a side, so
/// that their edges land where they belong.
const MIN_CROPPED_SIDE_PX: f64 = 256.0;

/// An open raster that is to be draped, and its position in the scene.
pub(super) struct LocatedRaster {
    pub raster: Raster,
    /// The part of the frame that the raster covers.
    pub bounds: Bounds,
    /// The cells to resample it to. They cover `bounds`, and are in the frame's CRS.
    pub target: Placement,
    /// The side of the raster's own pixels, if `target` had to be coarser than that to fit a texture.
    pub finer_pixel_m: Option<f64>,
    pub notes: Vec<String>,
}

impl LocatedRaster {
    /// Opens `part`, and locates what lies within `extent` of `frame`, or all of it. Fails if nothing does.
    ///
    /// `user_crs` is for a file that declares no CRS.
    pub fn open(part: &Part, user_crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Self, Cause> {
        let mut raster = Raster::open(part)?;
        let mut notes = part.notes.clone();
        let is_crs_assumed = raster.placement.crs.is_none();
        if is_crs_assumed {
            let crs = match user_crs {
                Some(crs) => Some(crs.clone()),
                None => guess_crs(&raster, frame, extent)?,
            };
            raster.assume_crs(crs, &mut notes);
        }
        let crs = raster.placement.crs.as_ref();
        notes.extend(datum_note(crs, frame.crs.as_ref(), raster.placement.bounds().centre()));

        let Some(footprint) = Footprint::of(&raster.placement, frame, extent)? else {
            let mut cause = format!("the image misses the DEM, in {}", crs.map_or("plain metres", |crs| &crs.name));
            if is_crs_assumed {
                cause += &format!("; if it is in another CRS, set that with {CRS}");
            }
            return Err(cause.into());
        };
        let bounds = footprint.bounds;
        let longest_side_m = bounds.size().max_element();
        let mut pixel_m = footprint.pixel_m;
        if !footprint.is_whole_image {
            pixel_m = pixel_m.min(longest_side_m / MIN_CROPPED_SIDE_PX);
        }
        pixel_m = pixel_m.max(longest_side_m / MAX_SIDE_PX);
        let size = (bounds.size() / pixel_m).round().as_uvec2().max(UVec2::ONE);
        let finer_pixel_m = (pixel_m > footprint.pixel_m).then_some(footprint.pixel_m);
        Ok(Self { raster, bounds, target: cells_in_frame(frame, bounds, size), finer_pixel_m, notes })
    }
}

/// The raster of `size` cells that covers `bounds` of `frame`.
pub(super) fn cells_in_frame(frame: &Frame, bounds: Bounds, size: UVec2) -> Placement {
    Placement::covering(frame.bounds_in_crs(bounds), size, frame.crs.clone())
}

/// The CRS of a raster that declares none. It is the scene's, unless the raster does not fit that and could be in degrees.
fn guess_crs(raster: &Raster, frame: &Frame, extent: Option<Bounds>) -> Result<Option<Crs>, Cause> {
    let Some(scene_crs) = &frame.crs else { return Ok(None) };
    let fits_scene_crs = if extent.is_some() {
        let placement = Placement { crs: Some(scene_crs.clone()), ..raster.placement.clone() };
        Footprint::of(&placement, frame, extent)?.is_some()
    } else {
        !raster.looks_like_degrees()
    };
    if !fits_scene_crs && !scene_crs.is_geographic() && fits_degrees(raster.placement.bounds()) {
        return scene_crs.usual_degrees().map(Some);
    }
    Ok(Some(scene_crs.clone()))
}

/// The part of an image that is on the ground.
struct Footprint {
    /// The bounding box of the footprint, in the scene's frame.
    bounds: Bounds,
    /// The mean side length of the image's pixels within the footprint.
    pixel_m: f64,
    is_whole_image: bool,
}

impl Footprint {
    /// Returns `None` if `image` misses `extent`.
    fn of(image: &Placement, frame: &Frame, extent: Option<Bounds>) -> Result<Option<Self>, Cause> {
        // Only what is near the ground is projected, since the rest of an image of the world may fold back over it.
        let areas = match extent {
            Some(extent) => {
                let ground = cells_in_frame(frame, extent, UVec2::ONE);
                image.overlaps(&ground)?.into_iter().map(|overlap| overlap.area).collect()
            }
            None => vec![image.bounds()],
        };
        let is_whole_image = areas.iter().any(|area| area.size().abs_diff_eq(image.bounds().size(), 1e-6));

        let mut bounds = Bounds::EMPTY;
        let mut area_m2 = 0.0;
        let mut pixel_count = 0.0;
        for area in areas {
            let piece =
                if is_whole_image { image.clone() } else { Placement::covering(area, UVec2::ONE, image.crs.clone()) };
            let in_crs = piece.bounds_in(frame)?;
            let in_frame = Bounds { min: frame.to_local(in_crs.min), max: frame.to_local(in_crs.max) };
            bounds = bounds.union(in_frame);
            area_m2 += in_frame.size().element_product();
            pixel_count += piece.cell_count() * piece.cell_area() / image.cell_area();
        }
        if let Some(extent) = extent {
            bounds = bounds.intersection(extent);
        }
        if !bounds.size().cmpgt(DVec2::ZERO).all() {
            return Ok(None);
        }
        Ok(Some(Self { bounds, pixel_m: (area_m2 / pixel_count).sqrt(), is_whole_image }))
    }
}
