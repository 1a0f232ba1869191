//! Plain `drape`: the window, or a picture where there is no display.

use std::path::PathBuf;

use bevy_drape::DrapePlugins;
use drape_explorer::{ExplorerPlugin, windowed_app};
use drape_gis::Output;

use super::args::{Common, OneView};
use super::report::{Failure, say};

pub fn run(OneView { view, overlay }: &OneView, common: &Common) -> Result<(), Failure> {
    let document = view.open(*overlay, common)?;
    let Some(mut app) = windowed_app(view.size, drape_capture::task_pools())? else {
        let names = ["drape.png".into()].into_iter().chain((2..).map(|number| format!("drape-{number}.png")));
        let path = names.map(PathBuf::from).find(|path| common.overwrite || !path.exists()).unwrap_or_default();
        say(format_args!("There is no display to open a window on, so the view goes to {}.", path.display()));
        return super::render::draw(view, || Ok(document), Output::new(&path, common.overwrite)?, None, common);
    };
    let explorer = ExplorerPlugin { options: common.input_options(None) };
    app.add_plugins((DrapePlugins, explorer)).insert_resource(document);
    view.configure(app.world_mut(), common);
    Ok(drape_explorer::run(app)?)
}
