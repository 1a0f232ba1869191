//! `drape` with no command: opens the window, or writes a picture if there is no display.

mod app;
mod surface;

use std::path::PathBuf;
use std::process::Command;

use bevy_drape::DrapePlugins;
use drape_data::output::Output;
use drape_explorer::{DesktopPlugin, ExplorerPlugin};
use drape_lite::report::{Failure, note, say};
use drape_render::ADAPTER_VARIABLE;
use drape_scene::{Document, InputOptions};

use self::app::Exit;
use super::args::{GlobalArgs, PageArgs, SingleViewArgs, ViewArgs};
use super::render::{Outputs, render_scene};

pub fn run(args: &SingleViewArgs, global: &GlobalArgs) -> Result<(), Failure> {
    // Without `--allow-network`, a thread that reads files loses its right to open sockets. This thread must keep that
    // right, since the display may be reached over TCP, as with `ssh -X`. So the files are read on another.
    drape_gdal::keep_sockets_on_this_thread();
    let document = open_on_new_thread(args, global)?;

    let view = &args.view;
    let Some(mut app) = app::create(view.size, view.scale)? else {
        return render_without_display(view, document, global);
    };
    let input_options = InputOptions { allows_world: view.allows_world(), ..global.input_options() };
    app.add_plugins((DrapePlugins, ExplorerPlugin { input_options }, DesktopPlugin)).insert_resource(document);
    view.configure_engine(app.world_mut(), global);
    match app::run(app)? {
        Exit::Closed => Ok(()),
        Exit::NeedsAdapter(name) => restart_on_adapter(&name),
    }
}

fn open_on_new_thread(args: &SingleViewArgs, global: &GlobalArgs) -> Result<Document, Failure> {
    /// The usual stack size of a main thread, which is four times that of a new one.
    const STACK_BYTES: usize = 8 << 20;

    std::thread::scope(|scope| {
        let reader = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || args.view.open(args.overlay, global))
            .map_err(|error| Failure(format!("cannot start a thread: {error}")))?;
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Writes the view to `drape.png`, or to the first free name of `drape-2.png`, `drape-3.png` and so on.
fn render_without_display(view: &ViewArgs, document: Document, global: &GlobalArgs) -> Result<(), Failure> {
    let overwrite = global.shared.overwrite;
    let mut path = PathBuf::from("drape.png");
    let mut number = 1;
    while !overwrite && path.exists() {
        number += 1;
        path = format!("drape-{number}.png").into();
    }
    say(format_args!("There is no display to open a window on, so the view is written to {}.", path.display()));
    let outputs = Outputs { picture: Output::new(&path, overwrite)?, ground: None };
    render_scene(view, || Ok(document), &PageArgs::default(), outputs, global)
}

/// Runs the same command line in a new process that uses `adapter`, and exits with that process's status.
fn restart_on_adapter(adapter: &str) -> Result<(), Failure> {
    note(format_args!("the fastest graphics adapter cannot draw on this display, so {adapter} is used"));
    let status = std::env::current_exe()
        .and_then(|program| {
            Command::new(program).args(std::env::args_os().skip(1)).env(ADAPTER_VARIABLE, adapter).status()
        })
        .map_err(|error| Failure(format!("cannot restart on the adapter {adapter}: {error}")))?;
    std::process::exit(status.code().unwrap_or(1))
}
