//! Standard input and output. Each goes through a temporary file, so that every format and every note works as on files.

use std::fmt::Display;
use std::fs::File;
use std::io::{ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};

use drape_data::FileError;
use tempfile::TempDir;

const STDIN: &str = "stdin";
const STDOUT: &str = "stdout";
/// A format is known by so many of its first bytes.
const HEAD_BYTES: u64 = 4096;

/// Whether `path` stands for standard input or output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

#[derive(Default)]
pub struct Pipes {
    folder: Option<TempDir>,
    /// The files that stand in for the pipes, each with its pipe's name.
    files: Vec<(PathBuf, &'static str)>,
}

/// The extension of a file that starts with `head`.
fn extension_of(head: &[u8]) -> &'static str {
    let text = String::from_utf8_lossy(head);
    match text.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}').as_bytes() {
        _ if head.starts_with(b"SQLite format 3") => "gpkg",
        _ if head.starts_with(b"fgb\x03") => "fgb",
        [b'P', b'K', 3, 4, ..] => "zip",
        [0x1e, ..] => "geojsons",
        [b'<', ..] if text.contains("<gpx") => "gpx",
        [b'<', ..] if text.contains("<kml") => "kml",
        [b'<', ..] => "gml",
        [b'{' | b'[', ..] if text.contains("\"Topology\"") => "topojson",
        [b'{' | b'[', ..] | [] => "geojson",
        _ => "csv",
    }
}

impl Pipes {
    fn stand_in(&mut self, name: &'static str, extension: &str) -> Result<PathBuf, FileError> {
        if self.files.iter().any(|&(_, own)| own == name) {
            return Err(FileError::new(name, "is named twice, and can be read only once"));
        }
        let folder = match &mut self.folder {
            Some(folder) => folder,
            none => none.insert(tempfile::tempdir().map_err(|error| FileError::new(std::env::temp_dir(), error))?),
        };
        let path = folder.path().join(name).with_extension(extension);
        self.files.push((path.clone(), name));
        Ok(path)
    }

    /// `path`, or for `-` a file with all of standard input.
    pub fn input(&mut self, path: &Path) -> Result<PathBuf, FileError> {
        if !is_pipe(path) {
            return Ok(path.to_owned());
        }
        let (mut stdin, mut head, failed) = (std::io::stdin().lock(), Vec::new(), |error| FileError::new(STDIN, error));
        if stdin.is_terminal() {
            return Err(FileError::new(STDIN, "is a terminal; pipe a map in, or name a file"));
        }
        stdin.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(failed)?;
        let path = self.stand_in(STDIN, extension_of(&head))?;
        File::create(&path).and_then(|mut file| std::io::copy(&mut head.chain(stdin), &mut file)).map_err(failed)?;
        Ok(path)
    }

    /// A file to write, which [`Pipes::flush`] sends to standard output.
    pub fn output(&mut self, extension: &str) -> Result<PathBuf, FileError> {
        if ["shp", "gdb", "tab", "mif"].contains(&extension) {
            return Err(FileError::new(STDOUT, format!("a .{extension} is several files; try --format zip or gpkg")));
        }
        self.stand_in(STDOUT, extension)
    }

    /// A reader that has had enough, such as `head`, is no failure.
    pub fn flush(&self) -> Result<(), FileError> {
        let send = |path: &Path| std::io::copy(&mut File::open(path)?, &mut std::io::stdout().lock());
        match self.files.iter().find(|&&(_, name)| name == STDOUT).map(|(path, _)| send(path)) {
            Some(Err(error)) if error.kind() != ErrorKind::BrokenPipe => Err(FileError::new(STDOUT, error)),
            _ => Ok(()),
        }
    }

    /// A message, with the pipes' names for their files'.
    pub fn named(&self, message: impl Display) -> String {
        self.files.iter().fold(message.to_string(), |text, (path, name)| text.replace(&*path.to_string_lossy(), name))
    }
}
