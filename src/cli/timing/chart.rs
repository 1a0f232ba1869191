//! Draws the frame times of several runs as an SVG line chart.

use drape_style::OverlayMethod;

use super::run::Run;

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 440.0;

// The edges of the plot area.
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 25.0;
const TOP: f64 = 80.0;
const BOTTOM: f64 = HEIGHT - 50.0;

/// The width of each run's entry in the legend, which is one row above the plot.
const LEGEND_ENTRY_WIDTH: f64 = 205.0;

/// Returns a chart with one curve for each run. Frames go across, and their times go up from zero.
pub fn chart_svg(title: &str, runs: &[Run]) -> String {
    let axes = Axes::fitting(runs);
    let mut elements = vec![
        format!(r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#),
        text(LEFT, 28.0, r#"font-size="16""#, title),
    ];
    axes.draw(&mut elements);
    for (index, run) in runs.iter().enumerate() {
        draw_run(run, LEFT + LEGEND_ENTRY_WIDTH * index as f64, &axes, &mut elements);
    }
    let attributes = format!(r#"viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13""#);
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {attributes}>\n{}\n</svg>\n", elements.join("\n"))
}

/// The ranges and the tick marks of the two axes, which both start at zero.
struct Axes {
    last_frame: f64,
    frames_per_tick: f64,
    ms_per_tick: f64,
    /// The number of ticks above zero on the time axis, which ends at the last of them.
    time_ticks: u32,
}

impl Axes {
    fn fitting(runs: &[Run]) -> Self {
        let last_frame = runs.iter().map(|run| run.frames.len() - 1).fold(1, usize::max) as f64;
        let slowest_ms = runs.iter().flat_map(|run| &run.frames).map(|frame| frame.total_ms).fold(1e-3, f64::max);
        let ms_per_tick = tick_step(slowest_ms);
        Self {
            last_frame,
            frames_per_tick: tick_step(last_frame).max(1.0),
            ms_per_tick,
            time_ticks: (slowest_ms / ms_per_tick).ceil() as u32,
        }
    }

    fn x(&self, frame: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * frame / self.last_frame
    }

    fn y(&self, ms: f64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * ms / (f64::from(self.time_ticks) * self.ms_per_tick)
    }

    /// Adds the titles of the axes, their tick labels, and a horizontal grid.
    fn draw(&self, elements: &mut Vec<String>) {
        const CENTRED: &str = r#"text-anchor="middle""#;
        elements.push(text((LEFT + RIGHT) / 2.0, HEIGHT - 12.0, CENTRED, "frame"));
        let rotated = format!(r#"{CENTRED} transform="rotate(-90)""#);
        elements.push(text(-(TOP + BOTTOM) / 2.0, 20.0, &rotated, "frame time (ms)"));

        for tick in 0..=self.time_ticks {
            let ms = f64::from(tick) * self.ms_per_tick;
            let y = self.y(ms);
            elements.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#dddddd"/>"##));
            // As an `f32`, three times 0.1 prints as 0.3.
            elements.push(text(LEFT - 8.0, y + 4.0, r#"text-anchor="end""#, &(ms as f32).to_string()));
        }
        for tick in 0..=(self.last_frame / self.frames_per_tick) as u32 {
            let frame = f64::from(tick) * self.frames_per_tick;
            elements.push(text(self.x(frame), BOTTOM + 18.0, CENTRED, &frame.to_string()));
        }
    }
}

/// Adds a run's curve, and its entry in the legend at `legend_x`.
fn draw_run(run: &Run, legend_x: f64, axes: &Axes, elements: &mut Vec<String>) {
    let mut points = String::new();
    for (index, frame) in run.frames.iter().enumerate() {
        points += &format!("{:.1},{:.1} ", axes.x(index as f64), axes.y(frame.total_ms));
    }
    let stroke = format!(r#"fill="none" stroke="{}" stroke-width="2""#, curve_colour(run.overlay));
    elements.push(format!(r#"<polyline points="{points}" {stroke}/><path d="M{legend_x} 54h18" {stroke}/>"#));
    let label = format!("{}, mean {:.1} ms", run.overlay.name(), run.summary().mean_ms);
    elements.push(text(legend_x + 24.0, 58.0, "", &label));
}

fn curve_colour(overlay: OverlayMethod) -> &'static str {
    match overlay {
        OverlayMethod::Hybrid => "#0072b2",
        OverlayMethod::Volumes => "#d55e00",
        OverlayMethod::Deferred => "#009e73",
        _ => "#777777",
    }
}

/// Returns 1, 2 or 5 times a power of ten, such that it cuts `range` into about five parts.
fn tick_step(range: f64) -> f64 {
    const MAX_PARTS: f64 = 7.0;
    let power_of_ten = 10_f64.powf((range / 5.0).log10().floor());
    let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| range / (factor * power_of_ten) <= MAX_PARTS);
    factor.unwrap_or(10.0) * power_of_ten
}

/// Returns a `<text>` element. `content` may come from a file's name, so it is escaped.
fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    // XML has no way to write these characters, even as escapes.
    let is_forbidden = |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    let content = content.replace(is_forbidden, " ");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, html_escape::encode_text(&content))
}
