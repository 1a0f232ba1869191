//! Plain `drape`: the window, or a picture where there is no display.

mod app;
mod surface;

use std::path::PathBuf;
use std::process::Command;

use bevy_drape::{DrapePlugins, without_pbr};
use drape_data::output::Output;
use drape_explorer::ExplorerPlugin;
use drape_lite::report::{Failure, note, say};
use drape_render::ADAPTER_VARIABLE;
use drape_scene::InputOptions;

use self::app::{Ending, windowed_app};
use super::args::{Common, OneView, Sheet};

/// The size of a main thread's stack, which is what the other commands read files with.
const MAIN_STACK_BYTES: usize = 8 << 20;

pub fn run(OneView { view, overlay }: &OneView, common: &Common) -> Result<(), Failure> {
    // The display may be reached over TCP, as with `ssh -X`. So this thread keeps its sockets, and another reads the files.
    drape_gdal::keep_sockets_on_this_thread();
    let document = std::thread::scope(|scope| {
        let reader = std::thread::Builder::new().stack_size(MAIN_STACK_BYTES);
        let reading = reader.spawn_scoped(scope, || view.open(*overlay, common));
        let reading = reading.map_err(|error| Failure(format!("cannot start a thread: {error}")))?;
        reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    let Some(mut app) =
        windowed_app(view.size, view.scale, |engine| without_pbr(engine.set(bevy_drape::capture::task_pools())))?
    else {
        let names = ["drape.png".into()].into_iter().chain((2..).map(|number| format!("drape-{number}.png")));
        let path = names.map(PathBuf::from).find(|path| common.shared.overwrite || !path.exists()).unwrap_or_default();
        say(format_args!("There is no display to open a window on, so the view goes to {}.", path.display()));
        return super::render::draw(
            view,
            || Ok(document),
            &Sheet::default(),
            Output::new(&path, common.shared.overwrite)?,
            None,
            common,
        );
    };
    let explorer =
        ExplorerPlugin { options: InputOptions { allows_world: view.allows_world(), ..common.input_options(None) } };
    app.add_plugins((DrapePlugins, explorer)).insert_resource(document);
    view.configure(app.world_mut(), common);
    match app::run(app)? {
        Ending::Closed => Ok(()),
        Ending::NeedsAdapter(name) => start_again_on(&name),
    }
}

/// Runs the same command on another adapter, and ends as that does.
fn start_again_on(adapter: &str) -> Result<(), Failure> {
    note(format_args!("the fastest graphics adapter cannot draw on this display, so {adapter} is used"));
    let start =
        |program| Command::new(program).args(std::env::args_os().skip(1)).env(ADAPTER_VARIABLE, adapter).status();
    match std::env::current_exe().and_then(start) {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => Err(Failure(format!("cannot start again on {adapter}: {error}"))),
    }
}
