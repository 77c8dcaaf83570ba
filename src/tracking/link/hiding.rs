//! A lookalike that vanishes or turns up right beside the object is hidden in it. Beyond there, either may be the object.

use super::{Anchor, Path, range};
use crate::measurement::{Sighting, Source, has_moved};

/// In sizes: how near a lookalike is last seen before it is hidden.
const BESIDE: f64 = 1.5;

/// A frame that no mark reaches without passing such a place is at best as likely right as wrong.
pub(super) fn discount_beyond_hidings(path: &mut Path, pieces: &[&Path], marks: &[Anchor]) {
    let hidings = hidings(path, pieces);
    let is_reached = |frame: u64, mark: &Anchor| {
        !hidings.iter().any(|hiding| (frame.min(mark.frame)..frame.max(mark.frame)).contains(hiding))
    };
    for own in path.sightings.iter_mut().filter(|own| !marks.iter().any(|mark| is_reached(own.frame, mark))) {
        own.measurement.support.share = own.measurement.support.share.min(0.5);
    }
}

fn hidings(path: &Path, pieces: &[&Path]) -> Vec<u64> {
    let apart = |other: &Sighting| {
        let own = &path.at(other.frame)?.measurement;
        Some((other.measurement.position - own.position).norm() / own.body())
    };
    // A second fit on the object itself, or on a stain that it passes, is no lookalike.
    let is_lookalike = |piece: &&[Sighting]| {
        let log_odds: f32 = piece.iter().map(|own| own.measurement.support.log_odds).sum();
        let is_fitted = piece[0].measurement.source == Source::Fit && log_odds > 0.0;
        is_fitted
            && piece.iter().filter_map(apart).any(|sizes| sizes > BESIDE)
            && has_moved(range(piece), piece[0].measurement.body())
    };
    let ends =
        pieces.iter().flat_map(|own| own.stretches()).filter(is_lookalike).flat_map(|own| [own[0], own[own.len() - 1]]);
    let is_inside = |end: &Sighting| path.first().frame < end.frame && end.frame < path.last().frame;
    ends.filter(|end| apart(end).is_some_and(|sizes| 0.0 < sizes && sizes < BESIDE) && is_inside(end))
        .map(|end| end.frame)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::Vec2;
    use crate::measurement::{Measurement, Support};
    use crate::settings::Target;

    fn walk(frames: std::ops::Range<u64>, log_odds: f32, x: impl Fn(f64) -> f64) -> Path {
        let seen = |frame: u64| Measurement {
            source: Source::Fit,
            support: Support { log_odds, ..Support::FULL },
            ..Measurement::new(Vec2::new(x(frame as f64), 0.0), Vec2::repeat(10.0))
        };
        Path::of(frames.map(|frame| Sighting { frame, t: frame as f64, measurement: seen(frame) }).collect())
    }

    fn doubted(other: &Path, marked: &[u64]) -> Vec<u64> {
        let mark = |&frame| Anchor { frame, target: Target::Point(Vec2::zeros()), largest: Vec2::zeros() };
        let mut path = walk(0..100, 5.0, |_| 0.0);
        discount_beyond_hidings(&mut path, &[other], &Vec::from_iter(marked.iter().map(mark)));
        path.sightings.iter().filter(|own| own.measurement.support.share <= 0.5).map(|own| own.frame).collect()
    }

    #[test]
    fn the_frames_beyond_a_hidden_lookalike_are_doubted_until_they_have_a_mark() {
        let arriving = |log_odds| walk(0..41, log_odds, |frame| 88.0 - 2.0 * frame);
        assert_eq!(doubted(&arriving(5.0), &[10]), Vec::from_iter(41..100));
        assert_eq!(doubted(&arriving(5.0), &[70]), Vec::from_iter(0..41));
        assert!(doubted(&arriving(5.0), &[10, 70]).is_empty());
        assert!(doubted(&arriving(-5.0), &[10]).is_empty());
        let passing = walk(0..90, 5.0, |frame| 88.0 - 2.0 * frame);
        assert!(doubted(&passing, &[10]).is_empty());
    }
}
