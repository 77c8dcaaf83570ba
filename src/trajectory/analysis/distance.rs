//! Distance. Summing every step would let a sleeping animal's jitter add up to metres.

use super::rules::USUAL_REST_S;
use super::stays::{Piece, each_piece, place_radius};
use crate::settings::Calibration;
use crate::trajectory::{Point, Reason, Track};

/// A piece of the path: one step, or the straight line across a stay.
pub(super) struct Leg {
    pub seconds: [f64; 2],
    pub distance: f64,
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

pub(super) fn each_leg(track: &Track, calibration: &Calibration, mut visit: impl FnMut(Leg)) {
    let jumps = Jumps::of(track);
    let leg = |a: &Point, b: &Point| {
        let distance = (calibration.position(b.scene_position()) - calibration.position(a.scene_position())).norm();
        Leg { seconds: [a.t, b.t], distance: if jumps.cover(a.frame, b.frame) { 0.0 } else { distance } }
    };
    each_piece(track, place_radius(track), USUAL_REST_S, |piece| match piece {
        // Counting the straight line across a stay keeps the distance of a slow crawl.
        Piece::Stay(points) => visit(leg(&points[0], &points[points.len() - 1])),
        Piece::Steps(points) => points.windows(2).for_each(|pair| visit(leg(&pair[0], &pair[1]))),
    });
}
