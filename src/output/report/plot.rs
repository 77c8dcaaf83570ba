//! A quantity against time.

use super::css_colour;
use crate::math::statistics::{decimals_for, round_to};
use crate::trajectory::{Point, Track};
use serde_json::{Value, json};
use std::fmt::Write;

/// The plotting area, in the units of its SVG.
const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 170.0;
/// Bands are this many standard deviations to either side.
const BAND_SIGMAS: f64 = 2.0;

/// What a plot shows of one point.
pub(super) struct Reading {
    pub value: f64,
    pub sigma: f64,
    pub measured: Option<f64>,
}

/// Maps values to places along one side of a plot.
struct Axis {
    low: f64,
    high: f64,
    from: f64,
    to: f64,
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        let place = self.from + (value - self.low) / (self.high - self.low) * (self.to - self.from);
        round_to(place.clamp(-WIDTH, 2.0 * WIDTH), 1)
    }

    /// About `count` round values.
    fn ticks(&self, count: f64) -> Vec<Value> {
        let rough = (self.high - self.low) / count;
        let power = 10f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0, 10.0].into_iter().map(|digit| digit * power).find(|&step| step >= rough).unwrap_or(rough);
        let values = (0..=count as u32)
            .map(|index| ((self.low / step).ceil() + f64::from(index)) * step)
            .take_while(|&value| value <= self.high);
        values
            .map(|value| json!({"at": self.place(value), "text": round_to(value, decimals_for(step, 1)).to_string()}))
            .collect()
    }
}

fn span(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// `read` gets a point and those around it. `downwards` puts high values at the bottom, as in a picture.
pub(super) fn plot(
    title: String,
    tracks: &[&Track],
    seconds: (f64, f64),
    downwards: bool,
    read: impl Fn(&[Point], usize) -> Reading,
) -> Value {
    let readings = |run: &'_ [Point]| (0..run.len()).map(|index| read(run, index)).collect::<Vec<_>>();
    let values = tracks.iter().flat_map(|track| track.runs()).flat_map(readings).map(|reading| reading.value);
    let (low, high) = span(values).unwrap_or((0.0, 1.0));
    let margin = if high > low { 0.06 * (high - low) } else { 0.01 * high.abs().max(1.0) };
    let (from, to) = if downwards { (0.0, HEIGHT) } else { (HEIGHT, 0.0) };
    let up = Axis { low: low - margin, high: high + margin, from, to };
    let across = Axis { low: seconds.0, high: seconds.1, from: 0.0, to: WIDTH };
    let series = |track: &&Track| {
        let (mut line, mut band, mut dots) = (String::new(), String::new(), String::new());
        for run in track.runs() {
            let placed: Vec<(f64, Reading)> =
                run.iter().map(|point| across.place(point.t)).zip(readings(run)).collect();
            let (mut upper, mut lower) = (String::new(), Vec::new());
            // Each column of the screen keeps its extremes, so that no spike is thinned away.
            for (index, column) in placed.chunk_by(|a, b| a.0.floor() == b.0.floor()).enumerate() {
                let (x, all, pen) =
                    (column[0].0, || column.iter().map(|(_, reading)| reading), if index == 0 { 'M' } else { 'L' });
                let (least, most) = span(all().map(|reading| reading.value)).unwrap_or_default();
                let (first, second) =
                    if column[0].1.value <= column[column.len() - 1].1.value { (least, most) } else { (most, least) };
                let _ = write!(line, "{pen}{x} {}V{}", up.place(first), up.place(second));
                let (bottom, top) =
                    span(all().flat_map(|reading| {
                        [-1.0, 1.0].map(|side| reading.value + side * BAND_SIGMAS * reading.sigma)
                    }))
                    .unwrap_or_default();
                let _ = write!(upper, "{pen}{x} {}", up.place(top));
                lower.push(format!("L{x} {}", up.place(bottom)));
                if let Some((least, most)) = span(all().filter_map(|reading| reading.measured)) {
                    let _ = write!(dots, "M{x} {}h0M{x} {}h0", up.place(least), up.place(most));
                }
            }
            band.extend([upper].into_iter().chain(lower.into_iter().rev()).chain(["Z".into()]));
        }
        json!({"colour": css_colour(track.id), "line": line, "band": band, "dots": dots})
    };
    json!({
        "title": title,
        "series": tracks.iter().map(series).collect::<Vec<_>>(),
        "times": across.ticks(10.0),
        "values": up.ticks(5.0),
    })
}

/// The stretches between these times, as one SVG path of full-height bars.
pub(super) fn bars(stretches: impl Iterator<Item = [f64; 2]>, seconds: (f64, f64)) -> String {
    let across = Axis { low: seconds.0, high: seconds.1, from: 0.0, to: WIDTH };
    let mut covered = [false; WIDTH as usize];
    for [from, to] in stretches.map(|stretch| stretch.map(|t| (across.place(t) as usize).min(WIDTH as usize - 1))) {
        covered[from..=to.max(from)].fill(true);
    }
    let (mut path, mut x) = (String::new(), 0);
    for run in covered.chunk_by(|a, b| a == b) {
        if run[0] {
            let _ = write!(path, "M{x} 0h{0}v{HEIGHT}h-{0}Z", run.len());
        }
        x += run.len();
    }
    path
}
