//! Reads maps from standard input, and writes them to standard output.
//!
//! Each pipe goes through a temporary file, so that every format and every note works just as it does for ordinary
//! files.

use std::fmt::Display;
use std::fs::File;
use std::io::{ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};

use drape_data::FileError;
use tempfile::TempDir;

const STDIN: &str = "stdin";
const STDOUT: &str = "stdout";
/// The format of standard input is recognised from this many of its first bytes.
const HEAD_BYTES: u64 = 4096;
/// The extensions of the formats that consist of several files, and so cannot go through a pipe.
const MULTI_FILE_FORMATS: [&str; 4] = ["shp", "gdb", "tab", "mif"];

/// Whether `path` is `-`, which stands for standard input or standard output.
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

/// The extension for a file that starts with `head`.
fn guess_extension(head: &[u8]) -> &'static str {
    const RECORD_SEPARATOR: u8 = 0x1e;
    let text = String::from_utf8_lossy(head);
    match text.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}').as_bytes() {
        _ if head.starts_with(b"SQLite format 3") => "gpkg",
        _ if head.starts_with(b"fgb\x03") => "fgb",
        [b'P', b'K', 3, 4, ..] => "zip",
        [RECORD_SEPARATOR, ..] => "geojsons",
        [b'<', ..] if text.contains("<gpx") => "gpx",
        [b'<', ..] if text.contains("<kml") => "kml",
        [b'<', ..] => "gml",
        [b'{' | b'[', ..] if text.contains("\"Topology\"") => "topojson",
        [b'{' | b'[', ..] | [] => "geojson",
        _ => "csv",
    }
}

/// The temporary file that stands in for one pipe.
struct StandIn {
    path: PathBuf,
    /// [`STDIN`] or [`STDOUT`].
    pipe: &'static str,
}

/// The temporary files of one command. They are deleted when this is dropped.
#[derive(Default)]
pub struct Pipes {
    /// The folder is created when the first pipe is used.
    folder: Option<TempDir>,
    stand_ins: Vec<StandIn>,
}

impl Pipes {
    fn stand_in_for(&self, pipe: &str) -> Option<&StandIn> {
        self.stand_ins.iter().find(|stand_in| stand_in.pipe == pipe)
    }

    /// Chooses the path of the temporary file for `pipe`, without creating that file.
    fn add_stand_in(&mut self, pipe: &'static str, extension: &str) -> Result<PathBuf, FileError> {
        if self.stand_in_for(pipe).is_some() {
            return Err(FileError::new(pipe, "is named twice, but it can be read only once"));
        }
        let folder = match &mut self.folder {
            Some(folder) => folder,
            None => {
                self.folder.insert(tempfile::tempdir().map_err(|error| FileError::new(std::env::temp_dir(), error))?)
            }
        };
        let path = folder.path().join(pipe).with_extension(extension);
        self.stand_ins.push(StandIn { path: path.clone(), pipe });
        Ok(path)
    }

    /// The file to read for the input `path`. For `-`, that is a temporary copy of all of standard input.
    pub fn input(&mut self, path: &Path) -> Result<PathBuf, FileError> {
        if !is_pipe(path) {
            return Ok(path.to_owned());
        }
        let mut stdin = std::io::stdin().lock();
        if stdin.is_terminal() {
            return Err(FileError::new(STDIN, "is a terminal; pipe a map in, or name a file"));
        }
        let to_file_error = |error| FileError::new(STDIN, error);
        let mut head = Vec::new();
        stdin.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(to_file_error)?;
        let path = self.add_stand_in(STDIN, guess_extension(&head))?;
        let mut file = File::create(&path).map_err(to_file_error)?;
        std::io::copy(&mut head.chain(stdin), &mut file).map_err(to_file_error)?;
        Ok(path)
    }

    /// The path of a file to write, which [`Pipes::send_output`] then copies to standard output.
    pub fn output(&mut self, extension: &str) -> Result<PathBuf, FileError> {
        if MULTI_FILE_FORMATS.contains(&extension) {
            let cause = format!("a .{extension} consists of several files; use --format zip or --format gpkg instead");
            return Err(FileError::new(STDOUT, cause));
        }
        self.add_stand_in(STDOUT, extension)
    }

    /// Copies the file from [`Pipes::output`], if there is one, to standard output. It is not an error if the reader
    /// has closed the pipe, as `head` does.
    pub fn send_output(&self) -> Result<(), FileError> {
        let Some(stand_in) = self.stand_in_for(STDOUT) else { return Ok(()) };
        match File::open(&stand_in.path).and_then(|mut file| std::io::copy(&mut file, &mut std::io::stdout().lock())) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(FileError::new(STDOUT, error)),
            _ => Ok(()),
        }
    }

    /// Returns `message` with `stdin` and `stdout` in place of the paths of their temporary files.
    pub fn with_pipe_names(&self, message: impl Display) -> String {
        let mut text = message.to_string();
        for StandIn { path, pipe } in &self.stand_ins {
            text = text.replace(&*path.to_string_lossy(), pipe);
        }
        text
    }
}
