//! Decides which files `simplify` and `clean` read and write, and saves their results.

use std::path::{Path, PathBuf, is_separator};

use drape_data::FileError;
use drape_data::output::{Output, is_same_file};
use drape_gdal::{MapFile, create_output, file_of, would_replace};
use indicatif::ProgressBar;

use crate::args::{Common, FileArgs};
use crate::pipes::{Pipes, is_pipe};
use crate::report::{note, say};

/// The input files of a command, with either one output for each of them or one output for all.
pub struct CommandFiles {
    pub inputs: Vec<PathBuf>,
    outputs: Vec<Output>,
    /// This must be dropped after `outputs`, whose unfinished files are inside it.
    _created_folder: Option<CreatedFolder>,
}

/// A folder that was created for the outputs. When this is dropped, the folder is removed if it is still empty.
struct CreatedFolder(PathBuf);

impl CreatedFolder {
    fn new(path: &Path) -> Result<Self, FileError> {
        std::fs::create_dir_all(path).map_err(|error| FileError::new(path, error))?;
        Ok(Self(path.to_owned()))
    }
}

impl Drop for CreatedFolder {
    fn drop(&mut self) {
        std::fs::remove_dir(&self.0).ok();
    }
}

impl CommandFiles {
    /// Resolves the inputs and prepares the outputs, before any work is done.
    ///
    /// Fails if an output cannot be written, or if it would replace the file of `control_points` or an input other than
    /// its own.
    pub fn new(
        args: &FileArgs,
        control_points: Option<&Path>,
        common: &Common,
        pipes: &mut Pipes,
    ) -> Result<Self, FileError> {
        let mut inputs: Vec<PathBuf> = args.maps.iter().map(|map| pipes.input(map)).collect::<Result<_, _>>()?;
        let targets = args.targets(&inputs, common, pipes)?;
        // A command such as `simplify - -o a.gml < a.gml` changes a file in place, and must be protected as such.
        if let Some(piped) = args.maps.iter().position(|map| is_pipe(map))
            && let Some(redirected) = targets.iter().find(|target| is_same_file(Path::new("/dev/stdin"), target))
        {
            inputs[piped] = redirected.clone();
        }
        check_targets(&targets, &inputs, control_points)?;

        let needs_folder = args.writes_to_folder() && !args.output.exists();
        let created_folder = if needs_folder { Some(CreatedFolder::new(&args.output)?) } else { None };
        let mut outputs: Vec<Output> =
            targets.iter().map(|target| create_output(target, common.overwrite)).collect::<Result<_, _>>()?;

        // An input that is going to be replaced must not be read until any other run has saved it. In every other case,
        // the outputs are locked only for writing.
        if outputs.iter().zip(&inputs).any(|(output, input)| would_replace(output.target(), input)) {
            Output::lock_all(&mut outputs, announce_wait);
            for (output, input) in outputs.iter_mut().zip(&inputs) {
                if would_replace(output.target(), input) {
                    output.refresh();
                }
            }
        }
        Ok(Self { inputs, outputs, _created_folder: created_folder })
    }

    /// The paths that the outputs will have.
    pub fn targets(&self) -> Vec<&Path> {
        self.outputs.iter().map(Output::target).collect()
    }

    /// Writes `file` to the outputs and clears `progress`. Then prints the notes about the files, followed by
    /// `command_notes`.
    ///
    /// Returns all the notes that it printed.
    pub fn save(
        mut self,
        mut file: MapFile,
        command_notes: Vec<String>,
        progress: ProgressBar,
        pipes: &Pipes,
    ) -> Result<Vec<String>, FileError> {
        let mut file_notes = std::mem::take(&mut file.notes);
        Output::lock_all(&mut self.outputs, |target| progress.suspend(|| announce_wait(target)));
        file_notes.extend(file.write(&mut self.outputs)?);
        file.close_leaking_rows();
        Output::finish_all(self.outputs)?;
        drop(progress);
        pipes.send_output()?;

        let mut notes: Vec<String> = file_notes.iter().map(|file_note| pipes.with_pipe_names(file_note)).collect();
        notes.extend(command_notes);
        for text in &notes {
            note(text);
        }
        Ok(notes)
    }
}

fn announce_wait(target: &Path) {
    say(format_args!("Waiting for another run of drape to finish with {}", target.display()));
}

/// Fails if any of `targets` has a format that cannot be written, or would destroy another file that the command uses.
fn check_targets(targets: &[PathBuf], inputs: &[PathBuf], control_points: Option<&Path>) -> Result<(), FileError> {
    for (index, target) in targets.iter().enumerate() {
        MapFile::check_format(target)?;
        if targets[..index].contains(target) {
            let cause = "would be written twice, because two inputs have the same name; rename one of them";
            return Err(FileError::new(target, cause));
        }
        let is_target = |input: &PathBuf| is_same_file(&file_of(input), target);
        let is_in_place = targets.len() == inputs.len() && is_target(&inputs[index]);
        if is_in_place {
            continue;
        }
        if inputs.iter().any(is_target) {
            return Err(FileError::new(target, "is one of the inputs; choose another name"));
        }
        if control_points.is_some_and(|points| would_replace(target, points)) {
            return Err(FileError::new(target, "holds the control points; choose another name"));
        }
    }
    Ok(())
}

impl FileArgs {
    fn output_has_extension(&self, extension: &str) -> bool {
        self.output.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
    }

    /// Whether `--output` names a folder, which gets a file for each input.
    fn writes_to_folder(&self) -> bool {
        // A File Geodatabase is a folder on disk, but it is a single output.
        if is_pipe(&self.output) || self.output_has_extension("gdb") {
            return false;
        }
        self.output.to_string_lossy().ends_with(is_separator)
            || self.output.is_dir()
            || (self.maps.len() > 1 && self.output.extension().is_none())
    }

    /// The paths of the files to write: a single one, or one for each of `inputs`.
    fn targets(&self, inputs: &[PathBuf], common: &Common, pipes: &mut Pipes) -> Result<Vec<PathBuf>, FileError> {
        if is_pipe(&self.output) {
            if common.json {
                return Err(FileError::new("stdout", "cannot take both the map and --json; write the map to a file"));
            }
            return Ok(vec![pipes.output(self.format.as_deref().unwrap_or("geojson"))?]);
        }
        if self.writes_to_folder() {
            let target_for = |input: &PathBuf| {
                let target = self.output.join(file_of(input).file_name().unwrap_or_default());
                match &self.format {
                    Some(format) => target.with_extension(format),
                    None => target,
                }
            };
            return Ok(inputs.iter().map(target_for).collect());
        }
        if let Some(format) = &self.format
            && !self.output_has_extension(format)
        {
            let cause = format!(
                "is no .{format} file; a file's extension gives its format, so rename it or leave out --format"
            );
            return Err(FileError::new(&self.output, cause));
        }
        Ok(vec![self.output.clone()])
    }

    /// The name of the output in messages.
    pub fn output_name(&self) -> String {
        if is_pipe(&self.output) { "stdout".into() } else { self.output.display().to_string() }
    }
}
