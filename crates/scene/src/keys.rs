//! The user's key file, which holds the keys and passwords that scene files refer to by name.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use drape_data::{FileError, Keyring, MissingKey};
use tempfile::NamedTempFile;

const HEADING: &str =
    "# Your keys and passwords, by server. A scene names each as ${name}. Do not pass this file on.\n\n";

/// Moves any keys in `address` to the key file, and leaves their names in their place.
pub(crate) fn withhold(address: &mut PathBuf) -> Result<(), FileError> {
    let text = address.to_string_lossy().into_owned();
    let has_keys = Keyring::default().withhold(&text) != text;
    if !has_keys {
        return Ok(());
    }
    let path = key_file_path(address)?;
    let _lock = lock_key_file(&path).map_err(|error| FileError::new(&path, error))?;
    let stored = read_key_file(&path)?;
    let mut keyring = stored.clone();
    let withheld = keyring.withhold(&text);
    if keyring != stored {
        write_key_file(&path, &keyring).map_err(|error| FileError::new(&path, error))?;
    }
    *address = withheld.into();
    Ok(())
}

/// Replaces the names of keys in `address` by the keys. If one is missing, the error says where to write it.
pub(crate) fn restore(address: &mut PathBuf) -> Result<(), FileError> {
    let text = address.to_string_lossy().into_owned();
    if !Keyring::is_needed_by(&text) {
        return Ok(());
    }
    let path = key_file_path(address)?;
    let restored =
        read_key_file(&path)?.restore(&text).map_err(|missing| missing_key_error(missing, address, &path))?;
    *address = restored.into();
    Ok(())
}

fn missing_key_error(MissingKey { server, name }: MissingKey, address: &Path, key_file: &Path) -> FileError {
    let placeholder = if name.starts_with("login") { "USER:PASSWORD" } else { "YOUR KEY" };
    let table = toml::Value::from(server);
    // `FileError::new` would censor parts of the server's name. That name has no secret, and must be shown exactly.
    let mut error = FileError::new(address, "");
    error.cause = format!(
        "needs a key, which scenes do not hold; write {name} = \"{placeholder}\" under [{table}] in {}",
        key_file.display()
    );
    error
}

/// Returns the path of the key file. An error names `address`, which is what needs a key.
fn key_file_path(address: &Path) -> Result<PathBuf, FileError> {
    match directories::BaseDirs::new() {
        Some(folders) => Ok(folders.config_dir().join("drape").join("keys.toml")),
        None => Err(FileError::new(address, "there is no home folder to keep its key in; set HOME")),
    }
}

fn read_key_file(path: &Path) -> Result<Keyring, FileError> {
    let text = match std::fs::read_to_string(path) {
        Ok(text) => text,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Keyring::default()),
        Err(error) => return Err(FileError::new(path, error)),
    };
    toml::from_str(&text).map_err(|error| {
        // TOML's own message would quote the line, and with it the key.
        let line = crate::format::line_of_error(&error, &text);
        FileError::new(path, format!("line {line}: expected [\"https://host\"], or name = \"key\" under that"))
    })
}

/// Keeps other processes from changing the key file until the returned file is dropped.
fn lock_key_file(path: &Path) -> io::Result<File> {
    std::fs::create_dir_all(path.with_file_name(""))?;
    let lock = File::create(path.with_extension("lock"))?;
    lock.lock()?;
    Ok(lock)
}

fn write_key_file(path: &Path, keyring: &Keyring) -> io::Result<()> {
    let text = toml::to_string(keyring).map_err(io::Error::other)?;
    // Only its owner can read a temporary file, and it keeps those permissions when it is renamed.
    let mut file = NamedTempFile::new_in(path.with_file_name(""))?;
    write!(file, "{HEADING}{text}")?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
