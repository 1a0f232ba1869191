//! The file of the user's keys and passwords, which scene files refer to but never hold.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use drape_data::{FileError, Keyring, MissingKey};
use tempfile::NamedTempFile;

const HEADING: &str =
    "# Your keys and passwords, by server. A scene names each as ${name}. Do not pass this file on.\n\n";

/// `source` is the one that needs the file.
fn key_file(source: &Path) -> Result<PathBuf, FileError> {
    match directories::BaseDirs::new() {
        Some(folders) => Ok(folders.config_dir().join("drape").join("keys.toml")),
        None => Err(FileError::new(source, "there is no home folder to keep its key in; set HOME")),
    }
}

fn read(path: &Path) -> Result<Keyring, FileError> {
    match std::fs::read_to_string(path) {
        // The whole error would quote the line, with its key.
        Ok(text) => toml::from_str(&text).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            let line = text.bytes().take(start).filter(|&byte| byte == b'\n').count() + 1;
            FileError::new(path, format!("line {line}: expected [\"https://host\"], or name = \"key\" under that"))
        }),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Keyring::default()),
        Err(error) => Err(FileError::new(path, error)),
    }
}

/// Keeps other windows from changing the file, until the result is dropped.
fn lock(path: &Path) -> io::Result<File> {
    std::fs::create_dir_all(path.with_file_name(""))?;
    let lock = File::create(path.with_extension("lock"))?;
    lock.lock()?;
    Ok(lock)
}

fn write(path: &Path, keyring: &Keyring) -> io::Result<()> {
    // A temporary file can be read by its owner alone, and stays so.
    let mut draft = NamedTempFile::new_in(path.with_file_name(""))?;
    write!(draft, "{HEADING}{}", toml::to_string(keyring).map_err(io::Error::other)?)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// Moves the keys of `source` into the user's file, and leaves their names in their place.
pub(crate) fn withhold(source: &mut PathBuf) -> Result<(), FileError> {
    let text = source.to_string_lossy().into_owned();
    if Keyring::default().withhold(&text) == text {
        return Ok(());
    }
    let path = key_file(source)?;
    let _lock = lock(&path).map_err(|error| FileError::new(&path, error))?;
    let known = read(&path)?;
    let mut keyring = known.clone();
    let withheld = keyring.withhold(&text);
    if keyring != known {
        write(&path, &keyring).map_err(|error| FileError::new(&path, error))?;
    }
    *source = withheld.into();
    Ok(())
}

/// Puts the user's keys back into `source`. Fails, and says how to give it, if one is missing.
pub(crate) fn restore(source: &mut PathBuf) -> Result<(), FileError> {
    let text = source.to_string_lossy().into_owned();
    if !Keyring::is_needed_by(&text) {
        return Ok(());
    }
    let path = key_file(source)?;
    let restored = read(&path)?.restore(&text).map_err(|MissingKey { server, name }| {
        let value = if name.starts_with("login") { "USER:PASSWORD" } else { "YOUR KEY" };
        let mut error = FileError::new(&*source, "");
        // The server's name has no secret in it, and must be shown to the letter.
        error.cause = format!(
            "needs a key, which scenes do not hold; write {name} = \"{value}\" under [{}] in {}",
            toml::Value::from(server),
            path.display()
        );
        error
    })?;
    *source = restored.into();
    Ok(())
}
