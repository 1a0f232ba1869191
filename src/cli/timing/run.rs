//! The frames of one flight, their statistics and their CSV table.

use std::io;

use bevy_drape::capture::Studio;
use drape_render::PassKind;
use drape_style::OverlayMethod;
use drape_vector::OverlayMemory;
use serde::Serialize;

use super::frame::FrameRecord;

/// The number of passes whose columns come before the counts. The other passes were added later, and their columns come
/// last, because scripts may read columns by position.
const PASSES_BEFORE_COUNTS: usize = 6;

/// One flight with one overlay method.
pub struct Run {
    pub overlay: OverlayMethod,
    /// The frames in the order in which they were drawn. There is at least one.
    pub frames: Vec<FrameRecord>,
    /// The GPU memory that the layers held at the end of the flight.
    gpu_bytes: u64,
}

/// The statistics of a [`Run`]. The names of the fields are those of the JSON.
#[derive(Serialize)]
pub struct Summary {
    pub overlay: OverlayMethod,
    /// The mean frame time.
    pub mean_ms: f64,
    /// The median frame time.
    pub median_ms: f64,
    /// The 99th percentile of the frame times.
    pub p99_ms: f64,
    /// The median of [`FrameRecord::cpu_ms`].
    pub cpu_ms: f64,
    /// The largest ratio of a frame's time to the mean time of its two neighbours. It is at least 1.
    pub worst_hitch: f64,
    /// The GPU memory that the layers held.
    pub gpu_bytes: u64,
}

impl Run {
    /// Creates the record of the flight that `studio` has just finished.
    pub fn new(studio: &Studio, overlay: OverlayMethod, frames: Vec<FrameRecord>) -> Self {
        Self { overlay, frames, gpu_bytes: studio.world().resource::<OverlayMemory>().0 }
    }

    /// Returns the run's statistics, rounded to three decimals.
    pub fn summary(&self) -> Summary {
        let round = |number: f64| (number * 1e3).round() / 1e3;
        let total_ms: Vec<f64> = self.frames.iter().map(|frame| frame.total_ms).collect();
        let cpu_ms: Vec<f64> = self.frames.iter().map(|frame| frame.cpu_ms).collect();
        let hitches = total_ms.array_windows().map(|&[before, frame, after]| frame / before.midpoint(after));
        Summary {
            overlay: self.overlay,
            mean_ms: round(total_ms.iter().sum::<f64>() / total_ms.len() as f64),
            median_ms: round(percentile(&total_ms, 50)),
            p99_ms: round(percentile(&total_ms, 99)),
            cpu_ms: round(percentile(&cpu_ms, 50)),
            worst_hitch: round(hitches.fold(1.0, f64::max)),
            gpu_bytes: self.gpu_bytes,
        }
    }

    /// Returns a CSV table with a header, and a row for each frame.
    pub fn to_csv(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for (index, frame) in self.frames.iter().enumerate() {
            let cells = csv_cells(index, frame);
            if index == 0 {
                writer.write_record(cells.iter().map(|(column, _)| column))?;
            }
            writer.write_record(cells.iter().map(|(_, value)| value))?;
        }
        writer.into_inner().map_err(|error| error.into_error())
    }
}

/// Returns a percentile of `values` by the nearest-rank method. `values` must not be empty.
fn percentile(values: &[f64], percent: usize) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = (sorted.len() * percent).div_ceil(100).max(1);
    sorted[rank - 1]
}

/// Returns the cells of a frame's row, each with the name of its column.
fn csv_cells(index: usize, frame: &FrameRecord) -> Vec<(String, String)> {
    let format_ms = |ms: f64| format!("{ms:.3}");
    let pass_cells = |&kind: &PassKind| {
        let name = kind.name();
        [
            (format!("{name}_cpu_ms"), format_ms(frame.pass_cpu_ms(kind))),
            (format!("{name}_gpu_ms"), frame.pass_gpu_ms(kind).map(format_ms).unwrap_or_default()),
        ]
    };
    let [full, medium, coarse, invisible] = frame.pieces.0;
    let counts = [
        ("draw_calls", frame.draw_calls),
        ("terrain_triangles", frame.terrain_triangles),
        ("vertices", frame.vertices),
        ("full", full),
        ("medium", medium),
        ("coarse", coarse),
        ("invisible", invisible),
    ];

    let (leading_passes, trailing_passes) = PassKind::ALL.split_at(PASSES_BEFORE_COUNTS);
    let mut cells = vec![
        ("frame".to_owned(), index.to_string()),
        ("total_ms".to_owned(), format_ms(frame.total_ms)),
        ("cpu_ms".to_owned(), format_ms(frame.cpu_ms)),
    ];
    cells.extend(leading_passes.iter().flat_map(pass_cells));
    cells.extend(counts.map(|(column, count)| (column.to_owned(), count.to_string())));
    cells.extend(trailing_passes.iter().flat_map(pass_cells));
    cells
}
