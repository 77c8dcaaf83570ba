//! The stretches of a track that are worth a look.

use crate::number_format::clock_text;
use crate::trajectory::{Point, Track, Trajectory};

/// Marked frames this close together are one stretch.
const TOGETHER_FRAMES: u64 = 5;
/// A glitch smaller than this share of the object's size is not worth a look.
const GROSS: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Why {
    Predicted,
    Lost,
    CloseCall,
    Outlier,
}

impl Why {
    pub fn text(self) -> &'static str {
        match self {
            Self::Predicted => "not seen, and predicted",
            Self::Lost => "lost or out of view",
            Self::CloseCall => "may have been swapped with another",
            Self::Outlier => "a glitch was set aside",
        }
    }
}

pub(crate) struct Doubt {
    pub why: Why,
    pub frames: [u64; 2],
    pub seconds: [f64; 2],
}

impl Doubt {
    pub fn time_text(&self) -> String {
        let [from, to] = self.seconds.map(clock_text);
        if from == to { from } else { format!("{from} to {to}") }
    }

    pub fn frames_text(&self) -> String {
        let [from, to] = self.frames;
        if from == to { format!("frame {from}") } else { format!("frames {from}-{to}") }
    }
}

/// In order of time. Being out of view at the start or the end counts only where the object was meant to stay.
pub(crate) fn doubts(trajectory: &Trajectory, track: &Track) -> Vec<Doubt> {
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return Vec::new() };
    let time = |frame: u64| {
        let near = track.points.get(track.points.partition_point(|point| point.frame < frame)).unwrap_or(last);
        near.t + if near.frame == frame { 0.0 } else { (frame as f64 - near.frame as f64) / trajectory.video.fps }
    };
    let mut stretches = Vec::new();
    let alike = track.points.chunk_by(|a, b| a.status == b.status && a.frame + 1 == b.frame);
    stretches.extend(
        alike.filter(|run| !run[0].is_measured()).map(|run| (Why::Predicted, [run[0].frame, run[run.len() - 1].frame])),
    );
    let breaks = track.points.windows(2).map(|pair| (pair[0].frame + 1, pair[1].frame));
    let ends = [(trajectory.first_frame(), first.frame), (last.frame + 1, trajectory.video.frames)]
        .into_iter()
        .filter(|_| trajectory.objects().is_some());
    stretches.extend(
        breaks.chain(ends).filter(|(from, until)| from < until).map(|(from, until)| (Why::Lost, [from, until - 1])),
    );
    let is_gross = |point: &Point| {
        point.measured.is_some_and(|at| (at.vector() - point.position()).norm() > GROSS * point.size().max())
    };
    let glitches: Vec<u64> =
        track.summary.outliers.iter().copied().filter(|&frame| track.at(frame).is_some_and(is_gross)).collect();
    for (why, frames) in [(Why::CloseCall, &track.summary.close_calls), (Why::Outlier, &glitches)] {
        stretches.extend(
            frames.chunk_by(|a, b| b.abs_diff(*a) <= TOGETHER_FRAMES).map(|run| (why, [run[0], run[run.len() - 1]])),
        );
    }
    stretches.sort_by_key(|(_, frames)| *frames);
    stretches.into_iter().map(|(why, frames)| Doubt { why, frames, seconds: frames.map(time) }).collect()
}

/// The close calls of the tracks that there is no room to show.
pub(crate) fn other_close_calls<'a>(trajectory: &'a Trajectory, shown: &[&Track]) -> Vec<(&'a Track, Doubt)> {
    let others = trajectory.tracks.iter().filter(|track| shown.iter().all(|own| own.id != track.id));
    let all = others.flat_map(|track| doubts(trajectory, track).into_iter().map(move |doubt| (track, doubt)));
    all.filter(|(_, doubt)| doubt.why == Why::CloseCall).collect()
}

/// The weightiest few, still in order of time.
pub(crate) fn worst(mut doubts: Vec<Doubt>, most: usize) -> Vec<Doubt> {
    doubts.sort_by_key(|doubt| {
        std::cmp::Reverse(if doubt.why == Why::CloseCall {
            10
        } else {
            doubt.frames[1].saturating_sub(doubt.frames[0])
        })
    });
    doubts.truncate(most);
    doubts.sort_by_key(|doubt| doubt.frames);
    doubts
}
