//! Scenes and flights as TOML files, with paths relative to the file.

use std::path::{Component, Path, PathBuf};

use drape_data::FileError;
use drape_data::output::Output;
use drape_gdal::{decode, is_remote, is_world, with_path};
use drape_style::nearest_name;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::format::VERSION;
use crate::{Bookmark, FlightFile, Scene, is_demo, keys};

const MOST_BYTES: u64 = 16 << 20;

/// Whether a path names a scene or a flight.
pub fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

impl Scene {
    /// Reads a scene file, and fills in the keys that it names from the user's settings.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let mut scene: Self = read(path)?;
        for source in scene.sources() {
            keys::restore(source)?;
            let beside = with_path(source, |written| path.with_file_name(written.to_string_lossy().replace('\\', "/")));
            // A file that is called `world` goes before the tiles of that name.
            if is_file(&beside) && (is_file(source) || (is_world(source) && beside.exists())) {
                *source = beside;
            }
        }
        Ok(scene)
    }

    /// Writes a scene file, whole or not at all. The keys and passwords of its sources go into the user's settings.
    pub fn write(mut self, path: &Path) -> Result<(), FileError> {
        self.version = VERSION;
        let folder = real(path).with_file_name("");
        for source in self.sources().filter(|source| is_file(source)) {
            *source = with_path(source, |file| relative(&real(file), &folder));
        }
        self.sources().try_for_each(keys::withhold)?;
        write(path, &self)
    }

    fn sources(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.terrain.source.iter_mut().chain(self.layers.iter_mut().map(|layer| &mut layer.source))
    }
}

impl FlightFile {
    /// Reads a flight file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let flight = Some(read::<Self>(path)?).filter(|flight| !flight.views.is_empty());
        flight.ok_or_else(|| FileError::new(path, "has no [[view]] to fly through"))
    }

    /// Writes a flight through `views`, whole or not at all.
    pub fn write(views: &[Bookmark], path: &Path) -> Result<(), FileError> {
        write(path, &Self { version: VERSION, views: views.to_vec() })
    }
}

fn is_file(source: &Path) -> bool {
    !is_demo(source) && !is_world(source) && !is_remote(source)
}

/// An absolute path with no link among its folders, so that `..` means what it says.
fn real(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    folder.zip(path.file_name()).map_or(path.clone(), |(folder, name)| folder.join(name))
}

fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 || path.to_string_lossy().starts_with("/vsi") {
        return path.to_owned();
    }
    folder.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared)).collect()
}

fn write(path: &Path, value: &impl Serialize) -> Result<(), FileError> {
    let text = toml::to_string(value).map_err(|error| FileError::new(path, error))?;
    Output::new(path, true)?.write(text.as_bytes())
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    #[derive(Deserialize)]
    struct Head {
        version: Option<i64>,
    }
    let fail = |cause: String| FileError::new(path, cause);
    let bytes = match std::fs::metadata(path) {
        Ok(found) if found.len() > MOST_BYTES => return Err(fail("is too large for a scene or a flight".into())),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Err(fail("no such file".into())),
        _ => std::fs::read(path).map_err(|error| fail(error.to_string()))?,
    };
    let mut text = decode(&bytes, None, &mut Vec::new()).replace("\r\n", "\n").replace('\r', "\n");
    // Text from a web page has no-break spaces, which TOML allows only within strings.
    if text.contains('\u{a0}') && text.parse::<toml::Table>().is_err() {
        text = text.replace('\u{a0}', " ");
    }
    let explain = |error: toml::de::Error| fail(explain(&error, &text));
    match toml::from_str::<Head>(&text).map_err(explain)?.version {
        Some(version) if version > VERSION.into() => {
            Err(fail(format!("has version {version}, and this drape reads up to {VERSION}; it needs a newer one")))
        }
        Some(1..) => toml::from_str(&text).map_err(explain),
        _ => toml::from_str::<T>(&text)
            .map_err(explain)
            .and(Err(fail(format!("needs `version = {VERSION}` at its top")))),
    }
}

/// For a misspelt key or word, what to say of it and of the nearest right one.
pub(crate) fn misspelling(message: &str) -> Option<String> {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let wrong = quoted.next().filter(|_| message.starts_with("unknown "))?;
    let kind = if message.starts_with("unknown field") { "key" } else { "value" };
    let names: Vec<&str> = quoted.collect();
    let choices = if kind == "value" { format!(" There are {}", names.join(", ")) } else { String::new() };
    Some(format!("unknown {kind} `{wrong}`; did you mean `{}`?{choices}", nearest_name(wrong, names.into_iter())?))
}

/// The line and the cause.
fn explain(error: &toml::de::Error, text: &str) -> String {
    let (message, start) = (error.message().trim(), error.span().map_or(0, |span| span.start));
    let line = text.bytes().take(start).filter(|&byte| byte == b'\n').count();
    let cause = match misspelling(message) {
        Some(cause) => cause,
        None if !message.starts_with("in the filter")
            && text.lines().nth(line).is_some_and(|line| line.contains('\\')) =>
        {
            format!("{message}; write a Windows path with / or in single quotes")
        }
        None => message.to_owned(),
    };
    format!("line {}: {cause}", line + 1)
}
