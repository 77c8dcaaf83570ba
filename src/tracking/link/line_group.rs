//! A group of lines under one rigid motion. Each line becomes a path, whose position is its middle.

use super::Path;
use super::associator::{Associator, Linked};
use super::rigid::RigidGroup;
use crate::math::geometry::{Mat2, Rect, Vec2};
use crate::measurement::{CameraPose, Detail, Detection, Gate, Measurement, SearchRegion, Sighting};
use anyhow::Result;

/// A line that moves with the group in fewer than this share of the frames that the best one does is not part of it.
const LEAST_SHARE: f64 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct LineOptions {
    /// Of the picture.
    pub size: Vec2,
    pub interval_s: f64,
    pub gate_sigmas: f64,
    pub smooths: bool,
}

pub(crate) struct LineGroup {
    options: LineOptions,
    group: Option<RigidGroup>,
    /// Each frame since the lines were found, its time, and the lines that were seen in it.
    frames: Vec<(u64, f64, Vec<Option<Measurement>>)>,
}

impl LineGroup {
    pub fn new(options: LineOptions) -> Self {
        Self { options, group: None, frames: Vec::new() }
    }
}

impl Associator for LineGroup {
    fn predict(&mut self, _: u64, t: f64, _: &CameraPose) -> Vec<SearchRegion> {
        let Some((group, (_, last_t, lines))) = self.group.as_mut().zip(self.frames.last()) else { return Vec::new() };
        group.predict((t - last_t) / self.options.interval_s);
        let region = |identity: usize| {
            let line @ (expected, reach, _) = group.gate(identity);
            let gate = Gate { centre: expected.middle, covariance: Mat2::identity(), sigmas: reach };
            let like = Measurement::of_segment(&expected);
            SearchRegion { gate, like, misses: 0, identity: Some(identity), line: Some(line) }
        };
        (0..lines.len()).map(region).collect()
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        let line = |seen: &Detection| if let Detail::Line(line) = seen.detail { Some(line) } else { None };
        let Some((group, (.., lines))) = self.group.as_mut().zip(self.frames.last()) else {
            let segments: Vec<_> = detections.iter().filter_map(line).map(|line| line.segment).collect();
            let LineOptions { size, gate_sigmas, .. } = self.options;
            self.group = (!segments.is_empty()).then(|| RigidGroup::new(&segments, size.norm(), gate_sigmas));
            self.frames = vec![(frame, t, detections.iter().map(|seen| Some(seen.measurement)).collect())];
            return;
        };
        let of = |identity: usize| detections.iter().find(|seen| seen.identity == Some(identity));
        let used = group.update(&(0..lines.len()).map(|identity| of(identity).and_then(line)).collect::<Vec<_>>());
        let seen = used.iter().enumerate().map(|(identity, &used)| Some(of(identity).filter(|_| used)?.measurement));
        self.frames.push((frame, t, seen.collect()));
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        let (Self { options, group, frames }, mut linked) = (*self, Linked::default());
        let Some(group) = group else { return Ok(linked) };
        let (states, picture) = (group.states(options.smooths)?, Rect::picture(options.size.x, options.size.y));
        let times_seen = |line: usize| frames.iter().filter(|(.., seen)| seen[line].is_some()).count() as f64;
        let most = (0..frames[0].2.len()).map(times_seen).fold(0.0, f64::max);
        for line in (0..frames[0].2.len()).filter(|&line| times_seen(line) >= LEAST_SHARE * most) {
            let course = || frames.iter().zip(&states).map(|(frame, state)| (frame, group.placed(line, &state.mean)));
            let sightings = course().filter_map(|(&(frame, t, ref seen), segment)| {
                // The other lines place a hidden one as well as they do themselves.
                let is_placed = seen.iter().any(Option::is_some) && picture.contains(segment.middle);
                let (inferred, evidence) = (seen[line].is_none(), seen[line].and_then(|seen| seen.evidence));
                let measurement = Measurement { inferred, evidence, ..Measurement::of_segment(&segment) };
                (is_placed || !inferred).then_some(Sighting { frame, t, measurement })
            });
            linked.paths.push(Path::of(sightings.collect()));
            linked.lines.push(course().map(|((frame, ..), segment)| (*frame, segment)).collect());
        }
        Ok(linked)
    }
}
