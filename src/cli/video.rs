//! Joins frames into a video.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

const FRAMES_PER_SECOND: &str = "30";

/// Has ffmpeg make `../NAME.mp4` of the numbered PNGs in `folder`. Fails with `NotFound` if there is no ffmpeg.
pub fn encode_video(folder: &Path, name: &str) -> io::Result<()> {
    // It runs in the folder, since ffmpeg would read a `%` or a `:` in a path as its own syntax.
    let run = Command::new("ffmpeg")
        .current_dir(folder)
        .args(["-loglevel", "error", "-y", "-framerate", FRAMES_PER_SECOND, "-i", "%05d.png"])
        .args(["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-pix_fmt", "yuv420p", &format!("../{name}.mp4")])
        .stdin(Stdio::null())
        .output()?;
    match run.status.success() {
        true => Ok(()),
        false => Err(io::Error::other(format!("ffmpeg failed: {}", String::from_utf8_lossy(&run.stderr).trim()))),
    }
}
