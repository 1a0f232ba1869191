//! Joins a folder of frames into a video, with ffmpeg.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

const FRAMES_PER_SECOND: &str = "30";

/// Encodes `00000.png`, `00001.png` and so on in `frames_folder` as `NAME.mp4`, beside that folder.
///
/// Fails with [`io::ErrorKind::NotFound`] if ffmpeg is not installed.
pub fn encode(frames_folder: &Path, name: &str) -> io::Result<()> {
    let output = Command::new("ffmpeg")
        // ffmpeg would read a `%` or a `:` in the folder's path as its own syntax, so it is never given that path.
        .current_dir(frames_folder)
        .args(["-loglevel", "error", "-y", "-framerate", FRAMES_PER_SECOND, "-i", "%05d.png"])
        // Most players need yuv420p, which needs an even width and height.
        .args(["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-pix_fmt", "yuv420p"])
        .arg(format!("../{name}.mp4"))
        .stdin(Stdio::null())
        .output()?;
    if !output.status.success() {
        return Err(io::Error::other(format!("ffmpeg failed: {}", String::from_utf8_lossy(&output.stderr).trim())));
    }
    Ok(())
}
