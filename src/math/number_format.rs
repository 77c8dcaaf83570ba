//! Numbers as people read them, the same in the terminal, on the video and in the report.

use crate::math::statistics::decimals_for;
use crate::trajectory::{Track, Trajectory};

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

/// With as many decimals as show two digits of the error.
pub(crate) fn with_error_text(value: f64, error: f64) -> String {
    let decimals = decimals_for(error, 2).clamp(0, 15) as usize;
    format!("{value:.decimals$} ± {error:.decimals$}")
}

/// The name and the text of each figure of a swing or a turn.
pub(crate) fn swing_texts(track: &Track) -> Vec<(&'static str, String)> {
    let (own, length) = (&track.summary, format!(" {}", track.summary.unit));
    let figures = [
        ("period", own.period_s, own.period_error_s, " s"),
        ("amplitude", own.amplitude, own.amplitude_error, if own.pivot.is_some() { "°" } else { &length }),
        ("decay time", own.decay_s, own.decay_s_error, " s"),
        ("radius", own.radius, own.radius_error, &length),
        // That of a swing is near nothing.
        (
            "angular speed",
            own.angular_speed.filter(|_| own.period_s.is_none() || own.amplitude.is_none()),
            own.angular_speed_error,
            "°/s",
        ),
    ];
    figures
        .into_iter()
        .filter_map(|(name, value, error, unit)| Some((name, with_error_text(value?, error?) + unit)))
        .collect()
}

pub(crate) fn diffusion_text(trajectory: &Trajectory) -> Option<String> {
    let (overall, unit) = (trajectory.overall.as_ref()?, &trajectory.tracks.first()?.summary.unit);
    Some(format!("{} {unit}²/s", with_error_text(overall.diffusion?, overall.diffusion_error?)))
}

/// The name and the text of what is known of its trial and its arms.
pub(crate) fn trial_texts(track: &Track) -> Vec<(&'static str, String)> {
    let own = &track.summary;
    let trial = own
        .trial_start_s
        .zip(own.trial_end_s)
        .map(|(from, to)| ("trial", format!("{} to {}", clock_text(from), clock_text(to))));
    let entries = own.arm_sequence.as_ref().map_or(0, Vec::len);
    trial
        .into_iter()
        .chain(own.alternation.map(|share| ("alternation", format!("{:.0}% in {entries} entries", 100.0 * share))))
        .collect()
}

pub(crate) fn acceleration_text(track: &Track) -> Option<String> {
    let summary = &track.summary;
    let ([x, y], [x_error, y_error]) = summary.acceleration.zip(summary.acceleration_error)?;
    let (error, unit) = (x_error.max(y_error), &summary.unit);
    let decimals = decimals_for(if error > 0.0 { error } else { x.hypot(y) / 100.0 }, 2).clamp(0, 15) as usize;
    let way = if track.has_world() { " (up)" } else { "" };
    let caveat = if track.open_doubts().any(|doubt| doubt.reason.is_misfit()) { " (in doubt)" } else { "" };
    Some(match error {
        0.0 => format!("x {x:.decimals$}, y{way} {y:.decimals$} {unit}/s², as given{caveat}"),
        _ => format!(
            "x {x:.decimals$} ± {x_error:.decimals$}, y{way} {y:.decimals$} ± {y_error:.decimals$} {unit}/s²{caveat}"
        ),
    })
}

/// Which frames the acceleration was fitted to, and which were left out.
pub(crate) fn flights_text(track: &Track) -> Option<String> {
    let (flights, last) = (&track.summary.flights, track.points.last()?.frame);
    let starts = [track.points.first()?.frame].into_iter().chain(flights.iter().map(|[_, end]| end.saturating_add(1)));
    let ends = flights.iter().map(|[start, _]| *start).chain([last.saturating_add(1)]);
    let others: Vec<_> =
        starts.zip(ends).filter(|(from, until)| from < until).map(|(from, until)| [from, until - 1]).collect();
    let is_flying = |frame: &&u64| flights.iter().any(|[first, last]| (first..=last).contains(frame));
    let strays = track.summary.outliers.iter().filter(is_flying).count();
    let left_out =
        [(!others.is_empty()).then(|| stretches_text(&others)), (strays > 0).then(|| counted(strays, "stray point"))];
    let left_out = left_out.into_iter().flatten().reduce(|a, b| format!("{a} and {b}")).unwrap_or("nothing".into());
    let fitted = if flights.len() > 1 { format!("{} flights, ", flights.len()) } else { String::new() }
        + &stretches_text(flights);
    (!flights.is_empty()).then(|| format!("fitted to {fitted}; left out: {left_out}"))
}

fn stretches_text(stretches: &[[u64; 2]]) -> String {
    const MOST: usize = 6;
    let text = |[first, last]: &[u64; 2]| if first == last { first.to_string() } else { format!("{first}-{last}") };
    let noun = if matches!(stretches, [[first, last]] if first == last) { "frame" } else { "frames" };
    let more = if stretches.len() > MOST { format!(" and {} more", stretches.len() - MOST) } else { String::new() };
    format!("{noun} {}{more}", stretches.iter().take(MOST).map(text).collect::<Vec<_>>().join(", "))
}

/// Rounded down, since nothing is certain.
pub(crate) fn confidence_text(chance: f64) -> String {
    format!("{:.0}%", (100.0 * chance).floor().min(99.0))
}
