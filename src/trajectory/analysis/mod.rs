//! What a trajectory says: distances, rests, zones, doubts, and how it compares with the truth.

mod arenas;
mod bins;
mod distance;
mod remarks;
mod score;
mod zones;

pub(crate) use arenas::{arenas, empty_arenas_text};
pub(crate) use bins::{Bin, Grid, bins};
pub(crate) use remarks::{Remark, Why, ranked_doubts, reason_text, remarks, remarks_on_others, time_of, worst};
pub(crate) use score::{Mark, Marks, PRECISION_RADIUS, Scores, score};

use crate::math::statistics::{median, round_to, significant};
use crate::settings::{Calibration, Zone};
use crate::trajectory::{Point, Summary, Track};

/// Fills in the parts of a track's summary that follow from its points. `start_t` is when tracking began.
pub(crate) fn summarise(track: &mut Track, calibration: &Calibration, zones: &[Zone], start_t: f64) {
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return };
    let (jitter, mut distance, mut rest_s) = (jitter(track), 0.0, 0.0);
    distance::each_leg(track, calibration, jitter, |leg| {
        distance += leg.distance;
        rest_s += leg.rest.map_or(0.0, |[from, to]| to - from);
    });
    let followed_s: f64 = track.runs().map(|run| run[run.len() - 1].t - run[0].t).sum();
    let measured = || track.points.iter().filter(|point| point.is_measured());
    let seen_frames: Vec<u64> = measured().map(|point| point.frame).chain([last.frame + 1]).collect();
    track.summary = Summary {
        unit: calibration.unit.clone(),
        duration_s: seconds(last.t - first.t),
        share_measured: round_to(measured().count() as f64 / (last.frame - first.frame + 1) as f64, 4),
        gaps: seen_frames
            .windows(2)
            .filter(|pair| pair[1] > pair[0] + 1)
            .map(|pair| [pair[0] + 1, pair[1] - 1])
            .collect(),
        distance: significant(distance, 6),
        mean_speed: if followed_s > 0.0 { significant(distance / followed_s, 5) } else { 0.0 },
        peak_speed: significant(measured().map(Point::speed).fold(0.0, f64::max), 5),
        rest_s: seconds(rest_s),
        zones: zones.iter().map(|zone| zones::stay(track, zone, jitter, start_t)).collect(),
        ..track.summary.clone()
    };
}

/// How much a position usually trembles.
fn jitter(track: &Track) -> f64 {
    median(track.points.iter().filter(|point| point.is_measured()).map(|point| track.jitter_at(point))).unwrap_or(0.0)
}

fn seconds(value: f64) -> f64 {
    significant(round_to(value, 6), 7)
}
