//! The scene that a benchmark runs on.

use std::error::Error;
use std::path::PathBuf;

use drape_scene::Document;

/// Opens and prepares the inputs on the command line, or else `demo`. The flags there are Cargo's.
pub fn open(demo: &str) -> Result<Document, Box<dyn Error>> {
    let words = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    let mut inputs: Vec<PathBuf> = words.map(Into::into).collect();
    if inputs.is_empty() {
        inputs.push(demo.into());
    }
    let mut document = bevy_drape::loader().open(&inputs, &Default::default(), None)?;
    document.wait_until_prepared(|_| {})?;
    Ok(document)
}
