//! The frame times of several runs as one SVG chart.

use drape_style::OverlayMethod;

use super::run::{FrameRecord, Run};

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 440.0;
/// The plot's left, right, top and bottom.
const PLOT: [f64; 4] = [70.0, WIDTH - 25.0, 80.0, HEIGHT - 50.0];

fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn colour(overlay: OverlayMethod) -> &'static str {
    match overlay {
        OverlayMethod::Hybrid => "#0072b2",
        OverlayMethod::Volumes => "#d55e00",
        OverlayMethod::Deferred => "#009e73",
        _ => "#777777",
    }
}

/// A round step that cuts `span` into about five.
fn tick(span: f64) -> f64 {
    let decade = 10_f64.powf((span / 5.0).log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|factor| span / (factor * decade) <= 7.0).unwrap_or(10.0) * decade
}

/// One curve for each run, over a time axis that starts at zero.
pub fn chart(title: &str, runs: &[Run]) -> String {
    let [left, right, top, bottom] = PLOT;
    let last_frame = runs.iter().map(|run| run.frames.len() - 1).max().unwrap_or(0).max(1) as f64;
    let slowest_ms = runs.iter().flat_map(|run| &run.frames).map(|frame| frame.total_ms).fold(1e-3, f64::max);
    let (step_ms, step) = (tick(slowest_ms), tick(last_frame).max(1.0));
    let steps_ms = (slowest_ms / step_ms).ceil();
    let x = |frame: f64| left + (right - left) * frame / last_frame;
    let y = |ms: f64| bottom - (bottom - top) * ms / (steps_ms * step_ms);
    let text = |x: f64, y: f64, attributes: &str, text: &str| {
        format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escaped(text))
    };

    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">"#
        ),
        format!(r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#),
        text(left, 28.0, r#"font-size="16""#, title),
        text((left + right) / 2.0, HEIGHT - 12.0, r#"text-anchor="middle""#, "frame"),
        text(-(top + bottom) / 2.0, 20.0, r#"text-anchor="middle" transform="rotate(-90)""#, "ms a frame"),
    ];
    for ms in (0..=steps_ms as u32).map(|i| f64::from(i) * step_ms) {
        parts.push(format!(r##"<path d="M{left} {:.1}H{right}" stroke="#dddddd"/>"##, y(ms)));
        parts.push(text(left - 8.0, y(ms) + 4.0, r#"text-anchor="end""#, &(ms as f32).to_string()));
    }
    for frame in (0..=(last_frame / step) as u32).map(|i| f64::from(i) * step) {
        parts.push(text(x(frame), bottom + 18.0, r#"text-anchor="middle""#, &frame.to_string()));
    }
    for (index, run) in runs.iter().enumerate() {
        let point = |(i, frame): (usize, &FrameRecord)| format!("{:.1},{:.1} ", x(i as f64), y(frame.total_ms));
        let points: String = run.frames.iter().enumerate().map(point).collect();
        let pen = format!(r#"fill="none" stroke="{}" stroke-width="2""#, colour(run.overlay));
        let key_x = left + 205.0 * index as f64;
        parts.push(format!(r#"<polyline points="{points}" {pen}/><path d="M{key_x} 54h18" {pen}/>"#));
        let key = format!("{}, mean {:.1} ms", run.overlay.name(), run.summary().mean_ms);
        parts.push(text(key_x + 24.0, 58.0, "", &key));
    }
    parts.join("\n") + "\n</svg>\n"
}
