//! Numbers as people read them, the same in the terminal, on the video and in the report.

use crate::math::statistics::decimals_for;
use crate::trajectory::Track;

/// Seconds, or minutes and seconds from one minute on.
pub(crate) fn clock_text(seconds: f64) -> String {
    let hundredths = (seconds * 100.0).round() as i64;
    match hundredths / 6000 {
        ..1 => format!("{:.2} s", hundredths as f64 / 100.0),
        minutes => format!("{minutes}:{:05.2}", (hundredths % 6000) as f64 / 100.0),
    }
}

/// Three significant digits, or all those before the point.
pub(crate) fn figure_text(value: f64) -> String {
    format!("{value:.*}", if value == 0.0 { 0 } else { decimals_for(value, 3).clamp(0, 15) as usize })
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn acceleration_text(track: &Track) -> Option<String> {
    let summary = &track.summary;
    let ([x, y], [x_error, y_error]) = summary.acceleration.zip(summary.acceleration_error)?;
    let (error, unit) = (x_error.max(y_error), &summary.unit);
    let decimals = decimals_for(if error > 0.0 { error } else { x.hypot(y) / 100.0 }, 2).clamp(0, 15) as usize;
    let way = if track.has_world() { " (up)" } else { "" };
    Some(match error {
        0.0 => format!("x {x:.decimals$}, y{way} {y:.decimals$} {unit}/s², as given"),
        _ => format!("x {x:.decimals$} ± {x_error:.decimals$}, y{way} {y:.decimals$} ± {y_error:.decimals$} {unit}/s²"),
    })
}
