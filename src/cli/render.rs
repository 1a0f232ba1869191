//! `drape render`: draws one picture, and reports what is in it.

use std::path::Path;

use bevy::math::DVec3;
use bevy_drape::capture::{PosterOptions, Studio};
use drape_data::FileError;
use drape_data::output::Output;
use drape_gdal::write_positions;
use drape_labels::{Decorations, LegendEntry, PlacedLabel, ViewAnnotations};
use drape_lite::report::{Failure, STARTED, note, print_outcome, progress, seconds};
use drape_render::{DrapeSettings, View};
use drape_scene::Document;
use drape_vector::{OverlayMemory, ViewLevels, ViewPaint};
use serde_json::{Value, json};

use super::args::{GlobalArgs, PageArgs, RenderArgs, SingleViewArgs, ViewArgs};
use super::scene::{adapter_name, backend_name};

/// The files that a render writes.
pub struct Outputs {
    pub picture: Output,
    /// The raster of ground positions that `--ground` asks for.
    pub ground: Option<Output>,
}

pub fn run(args: &RenderArgs, global: &GlobalArgs) -> Result<(), Failure> {
    let outputs = Outputs {
        picture: create_output(&args.output, &["png"], global)?,
        ground: args.ground.as_ref().map(|path| create_output(path, &["tif", "tiff"], global)).transpose()?,
    };
    let SingleViewArgs { view, overlay } = &args.single_view;
    render_scene(view, || view.open(*overlay, global), &args.page, outputs, global)
}

/// Checks that `path` has one of the `extensions` and may be written, before any long work starts.
fn create_output(path: &Path, extensions: &[&str], global: &GlobalArgs) -> Result<Output, FileError> {
    let extension = path.extension().unwrap_or_default();
    if !extensions.iter().any(|allowed| extension.eq_ignore_ascii_case(allowed)) {
        return Err(FileError::new(path, format!("the name must end in .{}", extensions[0])));
    }
    Output::new(path, global.shared.overwrite)
}

/// Draws the scene that `open` returns, writes the outputs, and prints the summary.
pub fn render_scene(
    view: &ViewArgs,
    open: impl FnOnce() -> Result<Document, Failure> + Send,
    page: &PageArgs,
    outputs: Outputs,
    global: &GlobalArgs,
) -> Result<(), Failure> {
    let options = PosterOptions { is_transparent: page.transparent, allows_tiles: true, ..view.poster_options() };
    let mut poster = view.start_studio(open, options, global)?;
    let document = poster.world().resource::<Document>().clone();
    for output in outputs.ground.iter().chain([&outputs.picture]) {
        if document.reads(output.target()) {
            return Err(FileError::new(output.target(), "is one of the inputs; choose another name").into());
        }
    }
    add_decorations(&mut poster, page);

    let bar = progress("Drawing", Some(100));
    let image = poster.render(outputs.ground.is_some(), |fraction| bar.set_position((100.0 * fraction) as u64))?;
    drop(bar);

    if let (Some(output), Some(mut positions)) = (outputs.ground, image.ground_positions) {
        for position in &mut positions.values {
            let in_map = DVec3::from(*position);
            *position = document.dem.frame.to_crs(in_map.truncate()).extend(in_map.z).into();
        }
        write_positions(output, &positions)?;
    }
    let path = outputs.picture.target().to_owned();
    let png = image.picture.to_png().map_err(|error| FileError::new(&path, error))?;
    outputs.picture.write(&png)?;

    if !image.shows_terrain {
        note("the camera sees no ground; check that --eye and --target have X and Y in the DEM's CRS");
    }
    let report = json_report(&poster, &document, &path)?;
    print_outcome(
        format_args!("Wrote {} in {:.1} s", path.display(), STARTED.elapsed().as_secs_f64()),
        global.shared.json.then_some(report),
    )
}

/// Adds the title, the scale bar and the north arrow, if any of them was asked for.
fn add_decorations(studio: &mut Studio, page: &PageArgs) {
    let decorations =
        Decorations { title: page.title.clone(), has_scale_bar: page.scale_bar, has_north_arrow: page.north_arrow };
    if decorations != Decorations::default() {
        let camera = studio.camera();
        studio.world_mut().entity_mut(camera).insert(decorations);
    }
}

/// Describes the last frame that `studio` drew, for `--json`.
fn json_report(studio: &Studio, document: &Document, path: &Path) -> Result<Value, Failure> {
    let world = studio.world();
    let dem = &document.dem;
    let extent = dem.frame.bounds_in_crs(dem.extent());
    let view = studio.camera_component::<View>()?;
    let annotations = studio.camera_component::<ViewAnnotations>()?;
    let [full, medium, coarse, invisible] = studio.camera_component::<ViewLevels>()?.counts.0;
    Ok(json!({
        "output": path.to_string_lossy(),
        "adapter": adapter_name(studio),
        "backend": backend_name(studio),
        "overlay": world.resource::<DrapeSettings>().overlay.name(),
        "crs": dem.frame.crs.as_ref().map(|crs| &crs.name),
        "extent": [extent.min.x, extent.min.y, extent.max.x, extent.max.y],
        "heights": dem.range_m,
        "eye": dem.frame.to_crs(view.eye.truncate()).extend(view.eye.z / view.exaggeration).to_array(),
        "pieces": { "full": full, "medium": medium, "coarse": coarse, "invisible": invisible },
        "vertices": studio.camera_component::<ViewPaint>()?.vertices(),
        "gpu_bytes": world.resource::<OverlayMemory>().0,
        "legend": annotations.legend.iter().map(legend_entry_json).collect::<Value>(),
        "labels": annotations.labels.iter().map(label_json).collect::<Value>(),
        "notes": document.notes(),
        "seconds": seconds(STARTED.elapsed()),
    }))
}

fn legend_entry_json(LegendEntry { layer, label, colour }: &LegendEntry) -> Value {
    json!({ "layer": layer, "label": label, "colour": colour.to_hex().to_lowercase() })
}

/// Each box is left, top, right and bottom, rounded to a tenth of a pixel.
fn label_json(label: &PlacedLabel) -> Value {
    let round = |pixels: f32| (f64::from(pixels) * 10.0).round() / 10.0;
    let boxes: Vec<_> =
        label.boxes.iter().map(|rect| [rect.min.x, rect.min.y, rect.max.x, rect.max.y].map(round)).collect();
    json!({ "text": label.text, "boxes": boxes })
}
