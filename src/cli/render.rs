//! `drape render`.

use std::path::Path;

use bevy::math::DVec3;
use bevy_drape::capture::PosterOptions;
use drape_data::FileError;
use drape_data::output::Output;
use drape_gdal::write_positions;
use drape_labels::{Decorations, LegendEntry, PlacedLabel, ViewAnnotations};
use drape_lite::report::{Failure, STARTED, conclude, note, progress, seconds};
use drape_render::{DrapeSettings, View};
use drape_scene::Document;
use drape_vector::lod::ViewLevels;
use drape_vector::{OverlayMemory, ViewPaint};
use serde_json::{Value, json};

use super::args::{Common, Render, Sheet, ViewArgs};
use super::scene::hardware;

fn output(path: &Path, extensions: &[&str], common: &Common) -> Result<Output, FileError> {
    if !path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension))) {
        return Err(FileError::new(path, format!("its name must end in .{}", extensions[0])));
    }
    Output::new(path, common.shared.overwrite)
}

fn legend_row(LegendEntry { layer, label, colour }: &LegendEntry) -> Value {
    json!({ "layer": layer, "label": label, "colour": colour.to_hex().to_lowercase() })
}

fn label(PlacedLabel { text, boxes, .. }: &PlacedLabel) -> Value {
    let sides = boxes.iter().map(|own| [own.min.x, own.min.y, own.max.x, own.max.y]);
    let rounded: Vec<_> = sides.map(|sides| sides.map(|side| (f64::from(side) * 10.0).round() / 10.0)).collect();
    json!({ "text": text, "boxes": rounded })
}

pub fn run(Render { output: picture, ground, sheet, one }: &Render, common: &Common) -> Result<(), Failure> {
    let picture = output(picture, &["png"], common)?;
    let ground = ground.as_ref().map(|path| output(path, &["tif", "tiff"], common)).transpose()?;
    draw(&one.view, || one.view.open(one.overlay, common), sheet, picture, ground, common)
}

pub fn draw(
    args: &ViewArgs,
    open: impl FnOnce() -> Result<Document, Failure> + Send,
    sheet: &Sheet,
    picture: Output,
    ground: Option<Output>,
    common: &Common,
) -> Result<(), Failure> {
    let options = PosterOptions { is_transparent: sheet.transparent, may_tile: true, ..args.poster_options() };
    let mut studio = args.start_studio(open, options, common)?;
    let (camera, document) = (studio.camera(), studio.world().resource::<Document>().clone());
    let decorations =
        Decorations { title: sheet.title.clone(), has_scale_bar: sheet.scale_bar, has_north_arrow: sheet.north_arrow };
    if decorations != Decorations::default() {
        studio.world_mut().entity_mut(camera).insert(decorations);
    }
    let (dem, path) = (&document.dem, picture.target().to_owned());
    if let Some(output) = ground.iter().chain([&picture]).find(|output| document.reads(output.target())) {
        return Err(FileError::new(output.target(), "is one of the inputs; choose another name").into());
    }
    let bar = progress("Drawing", Some(100));
    let print = studio.print(ground.is_some(), |share| bar.set_position((100.0 * share) as u64))?;
    drop(bar);
    if let Some((ground, mut positions)) = ground.zip(print.ground) {
        for position in &mut positions.values {
            *position = dem.frame.to_crs(DVec3::from(*position).truncate()).extend(position[2]).into();
        }
        write_positions(ground, &positions)?;
    }
    print.picture.write(picture)?;

    let world = studio.world();
    let (adapter, backend) = hardware(&studio);
    if !print.has_ground {
        note("the camera sees no ground; --eye and --target take X and Y in the DEM's own CRS");
    }
    let extent = dem.frame.bounds_in_crs(dem.extent());
    let [full, medium, coarse, invisible] = studio.of_camera::<ViewLevels>()?.counts.0;
    let (view, annotations) = (studio.of_camera::<View>()?, studio.of_camera::<ViewAnnotations>()?);
    let json = json!({
        "output": path.to_string_lossy(),
        "adapter": adapter,
        "backend": backend,
        "overlay": world.resource::<DrapeSettings>().overlay.name(),
        "crs": dem.frame.crs.as_ref().map(|crs| &crs.name),
        "extent": [extent.min.x, extent.min.y, extent.max.x, extent.max.y],
        "heights": dem.range_m,
        "eye": dem.frame.to_crs(view.eye.truncate()).extend(view.eye.z / view.exaggeration).to_array(),
        "pieces": { "full": full, "medium": medium, "coarse": coarse, "invisible": invisible },
        "vertices": studio.of_camera::<ViewPaint>()?.vertices(),
        "gpu_bytes": world.resource::<OverlayMemory>().0,
        "legend": annotations.legend.iter().map(legend_row).collect::<Value>(),
        "labels": annotations.labels.iter().map(label).collect::<Value>(),
        "notes": document.notes(),
        "seconds": seconds(STARTED.elapsed()),
    });
    conclude(
        format_args!("Wrote {} in {:.1} s", path.display(), STARTED.elapsed().as_secs_f64()),
        common.shared.json.then_some(json),
    )
}
