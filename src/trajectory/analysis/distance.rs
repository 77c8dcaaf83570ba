//! Distance. Summing every step would let a sleeping animal's jitter add up to metres.

use super::rules::USUAL_REST_S;
use super::stays::{Piece, each_piece, place_radius};
use super::trial::Trial;
use crate::math::geometry::Vec2;
use crate::settings::Calibration;
use crate::trajectory::{Point, Reason, Track};

/// A piece of the path: one step, or the straight line across a stay.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub seconds: [f64; 2],
    /// In real units.
    pub ends: [Vec2; 2],
    pub distance: f64,
    pub is_stay: bool,
}

impl Leg {
    /// The part of it between two times.
    pub fn between(&self, from: f64, to: f64) -> Self {
        let ([start, end], seconds) = (self.seconds, [self.seconds[0].max(from), self.seconds[1].min(to)]);
        let [a, b] = seconds.map(|t| if end > start { (t - start) / (end - start) } else { 0.0 });
        let ends = [a, b].map(|share| self.ends[0].lerp(&self.ends[1], share));
        Self { seconds, ends, distance: self.distance * (b - a), ..*self }
    }
}

/// The stretches in which a track jumps. Its object did not travel that way, or at that speed.
pub(super) struct Jumps(Vec<[u64; 2]>);

impl Jumps {
    pub fn of(track: &Track) -> Self {
        Self(
            track
                .open_doubts()
                .filter(|doubt| doubt.reason == Reason::Jump)
                .map(|jump| [jump.first, jump.last])
                .collect(),
        )
    }

    pub fn cover(&self, first: u64, last: u64) -> bool {
        self.0[..self.0.partition_point(|jump| jump[0] <= first)].last().is_some_and(|jump| last <= jump[1])
    }
}

/// Those within the trial, in order.
pub(super) fn legs(track: &Track, calibration: &Calibration, trial: Trial) -> Vec<Leg> {
    let (jumps, mut legs) = (Jumps::of(track), Vec::new());
    let mut add = |a: &Point, b: &Point, is_stay: bool| {
        let ends = [a, b].map(|point| calibration.position_in(point.frame, point.scene_position()));
        let distance = if jumps.cover(a.frame, b.frame) { 0.0 } else { (ends[1] - ends[0]).norm() };
        let leg = Leg { seconds: [a.t, b.t], ends, distance, is_stay };
        legs.extend(trial.clip(leg.seconds).filter(|[from, to]| from < to).map(|[from, to]| leg.between(from, to)));
    };
    each_piece(track, place_radius(track), USUAL_REST_S, |piece| match piece {
        // Counting the straight line across a stay keeps the distance of a slow crawl.
        Piece::Stay(points) => add(&points[0], &points[points.len() - 1], true),
        Piece::Steps(points) => points.windows(2).for_each(|pair| add(&pair[0], &pair[1], false)),
    });
    legs
}

/// In degrees/s. Directions are taken over strides of this length, since those of shorter steps are mostly jitter.
pub(super) fn turn_rate(legs: &[Leg], stride: f64) -> Option<f64> {
    let (mut turned, mut moving_s) = (0.0, 0.0);
    for unbroken in legs.chunk_by(|a, b| a.seconds[1] == b.seconds[0] && (b.distance > 0.0 || b.is_stay)) {
        let (mut from, mut taken_s, mut last) = (unbroken[0].ends[1], 0.0, None::<(Vec2, f64)>);
        for leg in &unbroken[1..] {
            taken_s += if leg.is_stay { 0.0 } else { leg.seconds[1] - leg.seconds[0] };
            if (leg.ends[1] - from).norm() > stride {
                let step = leg.ends[1] - std::mem::replace(&mut from, leg.ends[1]);
                if let Some((before, before_s)) = last.replace((step, taken_s)) {
                    (turned, moving_s) = (turned + before.angle(&step), moving_s + before_s.midpoint(taken_s));
                }
                taken_s = 0.0;
            }
        }
    }
    (moving_s > 0.0).then(|| f64::to_degrees(turned) / moving_s)
}
