//! Georeferenced images, resampled into the local frame.

use drape_data::{Crs, Frame, Measurements, Picture};
use drape_geometry::plane::Bounds;
use glam::{DVec2, UVec2};

use super::colours::Stretch;
use super::large_image::LargeImage;
use super::source::Raster;
use super::warp::warp;
use super::{Grid, Placement, colours, measurements};
use crate::Part;
use crate::crs::{Proj, fits_degrees};
use crate::error::{Cause, FileError, in_file};

/// The longest side that every GPU can take. A larger image is streamed.
const MOST_PIXELS: f64 = 8192.0;

/// A few pixels of a coarse image are spread over this many, so that their edges land where they belong.
const LEAST_PIXELS_OF_A_PART: f64 = 256.0;

/// The part of an image that is on the ground.
struct Footprint {
    /// In the frame.
    bounds: Bounds,
    /// The side of one of the image's own pixels.
    pixel_m: f64,
    is_whole: bool,
}

/// Where an image lies. `crs` is for a file that has none.
pub fn image_placement(part: &Part, crs: Option<&Crs>) -> Result<Placement, FileError> {
    in_file(&part.address, || {
        let raster = Raster::open(part)?;
        let guess = raster.looks_angular().then(Crs::wgs84).transpose()?;
        Ok(Placement { crs: raster.placement.crs.clone().or(crs.cloned()).or(guess), ..raster.placement })
    })
}

/// A raster that is draped.
pub enum Draped {
    /// Colours.
    Image(Picture),
    /// Numbers.
    Grid(Measurements),
}

/// An open raster, and the cells in the frame that it is resampled to.
pub(super) struct Located {
    pub raster: Raster,
    pub bounds: Bounds,
    pub target: Placement,
    pub notes: Vec<String>,
    /// The side of its own pixels, if the target's are larger.
    pub finer_pixel_m: Option<f64>,
}

impl Located {
    fn new(part: &Part, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Self, Cause> {
        let (mut raster, mut notes) = (Raster::open(part)?, part.notes.clone());
        let is_assumed = raster.placement.crs.is_none();
        if is_assumed {
            let assumed = crs.cloned().map_or_else(|| likeliest_crs(&raster, frame, extent), |crs| Ok(Some(crs)))?;
            raster.assume(assumed, &mut notes);
        }
        let centre = raster.placement.bounds().centre();
        notes.extend(crate::datum_note(raster.placement.crs.as_ref(), frame.crs.as_ref(), centre));
        let Some(footprint) = footprint(&raster.placement, frame, extent)? else {
            let name = raster.placement.crs.map_or("plain metres".into(), |crs| crs.name);
            let hint = if is_assumed { "; if it is in another CRS, set that with --crs" } else { "" };
            return Err(format!("the image misses the DEM, in {name}{hint}").into());
        };
        let (bounds, longest_m) = (footprint.bounds, footprint.bounds.size().max_element());
        let coarsest_m = if footprint.is_whole { f64::INFINITY } else { longest_m / LEAST_PIXELS_OF_A_PART };
        let pixel_m = footprint.pixel_m.min(coarsest_m).max(longest_m / MOST_PIXELS);
        let size = (bounds.size() / pixel_m).round().as_uvec2().max(UVec2::ONE);
        let target = Placement::over(frame.bounds_in_crs(bounds), size, frame.crs.clone());
        Ok(Self {
            raster,
            bounds,
            target,
            notes,
            finer_pixel_m: (pixel_m > footprint.pixel_m).then_some(footprint.pixel_m),
        })
    }

    fn picture(self, part: &Part, frame: &Frame) -> Result<Picture, Cause> {
        let alpha = part.overlay.as_ref().map_or(u8::MAX, |overlay| overlay.alpha);
        let Self { raster, bounds, target, notes, finer_pixel_m } = self;
        let Some(pixel_m) = finer_pixel_m else {
            return Ok(Picture {
                bounds,
                pixels: resampled(&raster, &target, alpha, &Stretch::new())?,
                source: None,
                notes,
            });
        };
        let image = LargeImage::new(part, raster, frame, bounds, pixel_m, alpha)?;
        Ok(Picture { bounds, pixels: image.thumbnail(), source: Some(Box::new(image)), notes })
    }
}

/// Reads the part of an image that lies in `extent` of `frame`, or all of it.
pub fn read_image(part: &Part, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Picture, FileError> {
    in_file(&part.address, || Located::new(part, crs, frame, extent)?.picture(part, frame))
}

/// As [`read_image`], but a raster that holds measurements keeps its numbers.
pub fn read_draped(part: &Part, crs: Option<&Crs>, frame: &Frame, extent: Option<Bounds>) -> Result<Draped, FileError> {
    in_file(&part.address, || {
        let located = Located::new(part, crs, frame, extent)?;
        match measurements::holds_any(part, &located.raster)? {
            true => measurements::read(located).map(Draped::Grid),
            false => located.picture(part, frame).map(Draped::Image),
        }
    })
}

/// The scene's CRS, unless the image misses the ground in that and could be in degrees.
fn likeliest_crs(raster: &Raster, frame: &Frame, extent: Option<Bounds>) -> Result<Option<Crs>, Cause> {
    let Some(scene) = &frame.crs else { return Ok(None) };
    let in_scene_crs = Placement { crs: Some(scene.clone()), ..raster.placement.clone() };
    let fits =
        if extent.is_some() { footprint(&in_scene_crs, frame, extent)?.is_some() } else { !raster.looks_angular() };
    let is_in_degrees = !fits && !scene.is_geographic() && fits_degrees(raster.placement.bounds());
    Ok(Some(if is_in_degrees { scene.usual_degrees()? } else { scene.clone() }))
}

fn footprint(image: &Placement, frame: &Frame, extent: Option<Bounds>) -> Result<Option<Footprint>, Cause> {
    // Only what is near the ground is projected, since the rest of a world image may fold back over it.
    let areas = match extent.map(|extent| Placement::over(frame.bounds_in_crs(extent), UVec2::ONE, frame.crs.clone())) {
        Some(ground) => image.overlaps(&ground)?.into_iter().map(|overlap| overlap.area).collect(),
        None => vec![image.bounds()],
    };
    let is_whole = areas.iter().any(|area| area.size().abs_diff_eq(image.bounds().size(), 1e-6));
    let (mut all, mut area_m2, mut pixels) = (Bounds::EMPTY, 0.0, 0.0);
    for area in areas {
        let part = if is_whole { image.clone() } else { Placement::over(area, UVec2::ONE, image.crs.clone()) };
        let in_crs = part.bounds_in(frame)?;
        let bounds = Bounds { min: frame.to_local(in_crs.min), max: frame.to_local(in_crs.max) };
        all = all.union(bounds);
        area_m2 += bounds.size().element_product();
        pixels += part.size.as_dvec2().element_product() * part.cell_area() / image.cell_area();
    }
    let bounds = extent.map_or(all, |extent| all.intersection(extent));
    let has_area = bounds.size().cmpgt(DVec2::ZERO).all();
    Ok(has_area.then(|| Footprint { bounds, pixel_m: (area_m2 / pixels).sqrt(), is_whole }))
}

pub(super) fn resampled(
    raster: &Raster,
    target: &Placement,
    alpha: u8,
    stretch: &Stretch,
) -> Result<Grid<[u8; 4]>, Cause> {
    let warped = target.blank::<u8>(4)?;
    for window in raster.placement.windows_under(target, target.size.max_element() + 4)? {
        let channels = window.to_dataset(colours::read(raster, &window, alpha, stretch)?)?;
        warp(&channels, &warped, gdal_sys::GDALResampleAlg::GRA_Bilinear)?;
    }
    let mut pixels = Grid::filled(target.size, [0; 4]);
    for channel in 0..4 {
        let band = warped.rasterband(channel + 1)?.read_band_as::<u8>()?;
        pixels.values.iter_mut().zip(band.data()).for_each(|(pixel, &value)| pixel[channel] = value);
    }
    Ok(pixels)
}
