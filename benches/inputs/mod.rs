//! Opens the scene that a benchmark runs on.

use std::error::Error;
use std::path::PathBuf;

use drape_scene::Document;

/// Opens and prepares the inputs on the command line, or `default_input` if there are none.
pub fn open(default_input: &str) -> Result<Document, Box<dyn Error>> {
    // Cargo passes flags of its own, such as `--bench`.
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let mut inputs: Vec<PathBuf> = arguments.map(PathBuf::from).collect();
    if inputs.is_empty() {
        inputs.push(default_input.into());
    }
    let mut document = bevy_drape::loader().open(&inputs, &Default::default(), None)?;
    document.wait_until_prepared(|_| {})?;
    Ok(document)
}
