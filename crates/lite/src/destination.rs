//! Decides which files a command reads, and where their results go.

use std::path::{Path, PathBuf, is_separator};

use drape_data::FileError;
use drape_data::output::{Output, is_same_file};
use drape_gdal::{MapFile, create_output, file_of, would_replace};
use indicatif::ProgressBar;

use crate::args::{Common, Files};
use crate::pipes::{Pipes, is_pipe};
use crate::report::{note, say};

/// The inputs, with an output for each or one for all.
pub struct Job {
    pub inputs: Vec<PathBuf>,
    outputs: Vec<Output>,
    /// Dropped after the outputs, whose drafts are in it.
    _new_folder: Option<NewFolder>,
}

/// A folder that was made for the outputs. It goes again if none came.
struct NewFolder(PathBuf);

impl Drop for NewFolder {
    fn drop(&mut self) {
        std::fs::remove_dir(&self.0).ok();
    }
}

fn announce_wait(target: &Path) {
    say(format_args!("Waiting for another run of drape to finish with {}", target.display()));
}

/// The output that standard input is redirected from, as in `- -o a.gml < a.gml`.
fn behind_stdin(targets: &[PathBuf]) -> Option<&PathBuf> {
    targets.iter().find(|target| is_same_file(Path::new("/dev/stdin"), target))
}

impl Job {
    /// Where the outputs will be.
    pub fn targets(&self) -> Vec<&Path> {
        self.outputs.iter().map(Output::target).collect()
    }

    /// Writes `file`, clears `bar`, and prints the file's notes and then `remarks`. Returns all that it printed.
    pub fn finish(
        mut self,
        mut file: MapFile,
        remarks: Vec<String>,
        bar: ProgressBar,
        pipes: &Pipes,
    ) -> Result<Vec<String>, FileError> {
        let mut of_files = std::mem::take(&mut file.notes);
        Output::lock_all(&mut self.outputs, |target| bar.suspend(|| announce_wait(target)));
        of_files.extend(file.write(&mut self.outputs)?);
        file.close_leaking_rows();
        Output::finish_all(self.outputs)?;
        drop(bar);
        pipes.flush()?;
        let notes: Vec<String> = of_files.iter().map(|own| pipes.named(own)).chain(remarks).collect();
        notes.iter().for_each(note);
        Ok(notes)
    }
}

impl Files {
    fn is_to_folder(&self) -> bool {
        let looks_like_one = self.output.to_string_lossy().ends_with(is_separator) || self.output.is_dir();
        // A geodatabase is a folder too.
        (looks_like_one || (self.maps.len() > 1 && self.output.extension().is_none()))
            && !is_pipe(&self.output)
            && self.output.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("gdb"))
    }

    fn targets(&self, inputs: &[PathBuf], common: &Common, pipes: &mut Pipes) -> Result<Vec<PathBuf>, FileError> {
        if is_pipe(&self.output) {
            if common.json {
                return Err(FileError::new("stdout", "cannot take both the map and --json"));
            }
            return Ok(vec![pipes.output(self.format.as_deref().unwrap_or("geojson"))?]);
        }
        if !self.is_to_folder() {
            let is_other =
                |format: &&String| self.output.extension().is_none_or(|own| !own.eq_ignore_ascii_case(format));
            return match self.format.as_ref().filter(is_other) {
                Some(format) => {
                    Err(FileError::new(&self.output, format!("is no .{format}; its extension gives its format")))
                }
                None => Ok(vec![self.output.clone()]),
            };
        }
        let in_folder = |input: &PathBuf| {
            let own = self.output.join(file_of(input).file_name().unwrap_or_default());
            self.format.as_ref().map_or(own.clone(), |format| own.with_extension(format))
        };
        Ok(inputs.iter().map(in_folder).collect())
    }

    /// Fails at once if an output cannot be written, or would replace another input than its own.
    pub fn job(&self, control: Option<&Path>, common: &Common, pipes: &mut Pipes) -> Result<Job, FileError> {
        let mut inputs: Vec<PathBuf> = self.maps.iter().map(|map| pipes.input(map)).collect::<Result<_, _>>()?;
        let targets = self.targets(&inputs, common, pipes)?;
        if let Some(piped) = self.maps.iter().position(|map| is_pipe(map))
            && let Some(file) = behind_stdin(&targets)
        {
            inputs[piped] = file.clone();
        }
        for (index, target) in targets.iter().enumerate() {
            MapFile::check_format(target)?;
            let is_target = |path: &Path| is_same_file(&file_of(path), target);
            let is_in_place = targets.len() == inputs.len() && is_target(&inputs[index]);
            let cause = if targets[..index].contains(target) {
                "would be written twice, as two inputs have one name"
            } else if !is_in_place && inputs.iter().any(|input| is_target(input)) {
                "is one of the inputs; choose another name"
            } else if !is_in_place && control.is_some_and(|points| would_replace(target, points)) {
                "holds the control points; choose another name"
            } else {
                continue;
            };
            return Err(FileError::new(target, cause));
        }
        let new_folder = (self.is_to_folder() && !self.output.exists()).then(|| NewFolder(self.output.clone()));
        if new_folder.is_some() {
            std::fs::create_dir_all(&self.output).map_err(|error| FileError::new(&self.output, error))?;
        }
        let mut outputs: Vec<Output> =
            targets.iter().map(|target| create_output(target, common.overwrite)).collect::<Result<_, _>>()?;
        // An input that will be replaced must be read after any other run has saved it. Other jobs lock only to write.
        if outputs.iter().zip(&inputs).any(|(output, input)| would_replace(output.target(), input)) {
            Output::lock_all(&mut outputs, announce_wait);
            for (output, input) in outputs.iter_mut().zip(&inputs) {
                if would_replace(output.target(), input) {
                    output.refresh();
                }
            }
        }
        Ok(Job { inputs, outputs, _new_folder: new_folder })
    }

    /// What a summary calls the result.
    pub fn output_name(&self) -> String {
        if is_pipe(&self.output) { "stdout".into() } else { self.output.display().to_string() }
    }
}
