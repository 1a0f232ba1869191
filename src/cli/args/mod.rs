//! The commands and their arguments. The doc comments on them are the text of `--help`.

mod commands;
mod settings;
mod values;
mod view;

pub use self::commands::{
    BenchArgs, CacheAction, CaptureArgs, Cli, Command, GlobalArgs, InfoArgs, PageArgs, RenderArgs, SingleViewArgs,
};
pub use self::view::{DebugView, ViewArgs};
