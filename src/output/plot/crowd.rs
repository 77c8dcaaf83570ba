//! Too many tracks for a row each: all of them against time, in one panel.

use super::axes::{Range, lone_panel};
use super::curves::{Curve, Quantity, curves};
use super::drawing::{Drawing, Style};
use super::legend::{Key, legend, note};
use super::{PRINT_LINES, Subject};
use crate::math::statistics::quantile;

const MOST_TRACKS: usize = 500;
/// This share of the velocities or accelerations may lie beyond either end of the axis.
const SPIKES: f64 = 0.002;

pub(super) fn crowd(subject: &Subject, quantity: Quantity, mut drawing: Drawing) -> Drawing {
    let mut tracks = subject.tracks.clone();
    tracks.sort_by_key(|track| std::cmp::Reverse(track.points.len()));
    tracks.truncate(MOST_TRACKS);
    let is_position = quantity == Quantity::Position;
    let from_start = |mut curve: Curve| {
        let start = curve.readings().next().filter(|_| is_position).map_or(0.0, |first| first.value);
        curve.0.iter_mut().flatten().for_each(|own| (own.t, own.value) = (own.t - subject.zero_t(), own.value - start));
        curve
    };
    let all: Vec<Vec<Curve>> = tracks
        .iter()
        .map(|track| curves(track, quantity, &subject.rules).into_iter().take(2).map(from_start).collect())
        .collect();
    let sizes = all.iter().flatten().flat_map(Curve::readings).map(|own| own.value.abs());
    let most = 1.05 * quantile(sizes, if is_position { 1.0 } else { 1.0 - SPIKES }).unwrap_or(1.0).max(1e-9);
    let (start, end) = subject.trajectory.span_s();
    let name = if is_position { "displacement from the start" } else { quantity.name() };
    let titles = ["time (s)", &format!("{name} ({})", quantity.unit(0, subject.unit()))];
    let line = |axis: usize| Style::line(PRINT_LINES[axis].0, 0.3);
    let ranges = [Range(start - subject.zero_t(), end - subject.zero_t()), Range(-most, most)];
    let panel = lone_panel(&mut drawing, ranges, titles, |drawing, panel| {
        for (axis, curve) in all.iter().flat_map(|own| own.iter().enumerate()) {
            drawing.shape(curve.line(panel), Style { opacity: 0.35, class: "estimate", ..line(axis) });
        }
    });
    let keys = (0..2).map(|axis| (Key::Line(Style { width: 1.0, ..line(axis) }), quantity.symbols()[axis].into()));
    legend(&mut drawing, panel.area.low.x, keys.collect());
    let count = subject.tracks.len();
    let text = if count > MOST_TRACKS {
        format!("The longest {MOST_TRACKS} of {count} tracks")
    } else {
        format!("{count} tracks")
    };
    note(&mut drawing, panel.area.low.x, &text);
    drawing.take_row(2.0);
    drawing
}
