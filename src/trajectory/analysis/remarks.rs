//! The stretches of a track that are worth a word: its doubts, and where it was not seen.

use crate::math::number_format::clock_text;
use crate::trajectory::{Doubt, Point, Reason, Track, Trajectory};

/// Marked frames this close together are one stretch.
const TOGETHER_FRAMES: u64 = 5;
/// A glitch smaller than this share of the object's size is not worth a look.
const GROSS: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Why {
    Doubt,
    Accepted,
    Predicted,
    Lost,
    CloseCall,
    Outlier,
}

pub(crate) struct Remark {
    pub why: Why,
    pub doubt: Option<Doubt>,
    pub text: String,
    pub frames: [u64; 2],
    pub seconds: [f64; 2],
}

impl Remark {
    fn new(trajectory: &Trajectory, track: &Track, why: Why, text: String, frames: [u64; 2]) -> Self {
        Self { why, doubt: None, text, frames, seconds: frames.map(|frame| time_of(trajectory, track, frame)) }
    }

    pub fn of_doubt(trajectory: &Trajectory, track: &Track, doubt: &Doubt) -> Self {
        let label =
            |id: i64| trajectory.tracks.iter().find(|other| other.id == id).map_or(id.to_string(), Track::title);
        let text = match (doubt.reason, doubt.other.map(label)) {
            (Reason::Swap, Some(other)) => format!("may have been swapped with track {other}"),
            (Reason::Merged, Some(other)) => format!("merged with track {other}"),
            (reason, Some(other)) => format!("{} (see track {other})", reason_text(reason)),
            (reason, None) => reason_text(reason).into(),
        };
        if doubt.accepted {
            return Self::new(
                trajectory,
                track,
                Why::Accepted,
                format!("accepted as right; the doubt was: {text}"),
                [doubt.first, doubt.last],
            );
        }
        Self { doubt: Some(*doubt), ..Self::new(trajectory, track, Why::Doubt, text, [doubt.first, doubt.last]) }
    }

    pub fn is_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    /// Both tracks of a swap have its doubt. A list of a whole run has it once, under the lower number.
    pub fn is_listed_with_the_other(&self, trajectory: &Trajectory, track: &Track) -> bool {
        let Some(own) = self.doubt.filter(|own| own.reason == Reason::Swap) else { return false };
        let other = trajectory.tracks.iter().find(|other| Some(other.id) == own.other && other.id < track.id);
        other.iter().flat_map(|other| other.open_doubts()).any(|its| {
            its.reason == Reason::Swap && its.other == Some(track.id) && its.first <= own.last && own.first <= its.last
        })
    }

    pub fn time_text(&self) -> String {
        let [from, to] = self.seconds.map(clock_text);
        if from == to { from } else { format!("{from} to {to}") }
    }

    pub fn frames_text(&self) -> String {
        let [from, to] = self.frames;
        if from == to { format!("frame {from}") } else { format!("frames {from}-{to}") }
    }

    /// When and why.
    pub fn line(&self) -> String {
        format!("{} ({}): {}", self.time_text(), self.frames_text(), self.text)
    }

    /// Doubts come first, and then the longest. A close call is brief, but can spoil all that follows.
    pub fn weight(&self) -> (bool, u64) {
        let is_swap = self.why == Why::CloseCall || self.doubt.is_some_and(|doubt| doubt.reason == Reason::Swap);
        let least = if is_swap { 10 } else { 0 };
        (self.is_doubt(), self.frames[1].saturating_sub(self.frames[0]).max(least))
    }
}

pub(crate) fn reason_text(reason: Reason) -> &'static str {
    match reason {
        Reason::Background => "on the background",
        Reason::Switch => "probably on another object",
        Reason::Merged => "merged with something",
        Reason::Jump => "an impossible jump",
        Reason::Lost => "lost while something unexplained moves",
        Reason::Swap => "may have been swapped with another",
        Reason::Count => "more or fewer objects than were asked for",
        Reason::Rival => "something else is as likely to be the object",
        Reason::Weak => "too little evidence either way",
        Reason::Model => "the motion model does not fit",
        Reason::Gravity => "the flight contradicts the given gravity",
        Reason::Camera => "the camera's motion is not known",
        Reason::Rate => "the playing rate changes, or is not known",
        Reason::Zones => "the zones or the trial do not fit this video",
        Reason::Unknown => "for a reason that a newer kaltrack gave",
    }
}

/// From the track's next point, or its last.
pub(crate) fn time_of(trajectory: &Trajectory, track: &Track, frame: u64) -> f64 {
    let near = track.points.get(track.points.partition_point(|point| point.frame < frame)).or(track.points.last());
    let (known_frame, t) = near.map_or((0, 0.0), |point| (point.frame, point.t));
    if known_frame == frame {
        t
    } else {
        (t + (frame as f64 - known_frame as f64) / trajectory.video.fps).max(t.min(0.0))
    }
}

/// In order of time. What lies within a doubt is left to that.
pub(crate) fn remarks(trajectory: &Trajectory, track: &Track) -> Vec<Remark> {
    let doubts = &track.summary.doubts;
    let is_covered = |[first, last]: [u64; 2]| doubts.iter().any(|doubt| doubt.first <= first && last <= doubt.last);
    let others = unseen(trajectory, track).into_iter().chain(incidents(track));
    let mut all: Vec<Remark> = (others.filter(|&(.., frames)| !is_covered(frames)))
        .map(|(why, text, frames)| Remark::new(trajectory, track, why, text.into(), frames))
        .chain(doubts.iter().map(|doubt| Remark::of_doubt(trajectory, track, doubt)))
        .collect();
    all.sort_by_key(|remark| remark.frames);
    all
}

type Stretch = (Why, &'static str, [u64; 2]);

/// Being out of view at the start or the end counts only where the object was meant to stay.
fn unseen(trajectory: &Trajectory, track: &Track) -> Vec<Stretch> {
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return Vec::new() };
    let alike = track.points.chunk_by(|a, b| a.status == b.status && a.frame + 1 == b.frame);
    let predicted = alike
        .filter(|run| !run[0].is_measured())
        .map(|run| (Why::Predicted, "not seen, and predicted", [run[0].frame, run[run.len() - 1].frame]));
    let breaks = track.points.windows(2).map(|pair| (pair[0].frame + 1, pair[1].frame));
    let ends = [(trajectory.first_frame(), first.frame), (last.frame + 1, trajectory.video.frames)]
        .into_iter()
        .filter(|_| trajectory.objects().is_some());
    let lost = breaks.chain(ends).filter(|(from, until)| from < until);
    predicted.chain(lost.map(|(from, until)| (Why::Lost, "lost or out of view", [from, until - 1]))).collect()
}

fn incidents(track: &Track) -> Vec<Stretch> {
    let is_gross = |point: &Point| {
        point.measured.is_some_and(|at| (at.vector() - point.position()).norm() > GROSS * point.size().max())
    };
    let glitches: Vec<u64> =
        track.summary.outliers.iter().copied().filter(|&frame| track.at(frame).is_some_and(is_gross)).collect();
    let kinds = [
        (Why::CloseCall, reason_text(Reason::Swap), &track.summary.close_calls),
        (Why::Outlier, "a glitch was set aside", &glitches),
    ];
    let stretches = kinds.into_iter().flat_map(|(why, text, frames)| {
        let runs = frames.chunk_by(|a, b| b.abs_diff(*a) <= TOGETHER_FRAMES);
        runs.map(move |run| (why, text, [run[0], run[run.len() - 1]]))
    });
    stretches.collect()
}

/// The doubts and close calls of the tracks that there is no room to show, the weightiest first.
pub(crate) fn remarks_on_others<'a>(trajectory: &'a Trajectory, shown: &[&Track]) -> Vec<(&'a Track, Remark)> {
    let others = trajectory.tracks.iter().filter(|track| shown.iter().all(|own| own.id != track.id));
    let all = others.flat_map(|track| remarks(trajectory, track).into_iter().map(move |remark| (track, remark)));
    let mut all: Vec<_> = all.filter(|(_, remark)| remark.is_doubt() || remark.why == Why::CloseCall).collect();
    all.sort_by_key(|(_, remark)| std::cmp::Reverse(remark.weight()));
    all
}

/// The weightiest few, still in order of time.
pub(crate) fn worst(mut remarks: Vec<Remark>, most: usize) -> Vec<Remark> {
    remarks.sort_by_key(|remark| std::cmp::Reverse(remark.weight()));
    remarks.truncate(most);
    remarks.sort_by_key(|remark| remark.frames);
    remarks
}

/// Every open doubt of a run: first those of the tracks to check, and of them the weightiest.
pub(crate) fn ranked_doubts(trajectory: &Trajectory) -> Vec<(&Track, Remark)> {
    let doubts = trajectory
        .tracks
        .iter()
        .flat_map(|track| track.open_doubts().map(move |doubt| (track, Remark::of_doubt(trajectory, track, doubt))));
    let mut doubts: Vec<_> = doubts.collect();
    doubts.retain(|(track, remark)| !remark.is_listed_with_the_other(trajectory, track));
    doubts.sort_by_key(|(track, remark)| std::cmp::Reverse((track.needs_a_look(), remark.weight())));
    doubts
}

/// How well looks told the animals apart, where that was measured.
pub(crate) fn told_apart_text(trajectory: &Trajectory) -> Option<String> {
    let share = trajectory.in_force("told_apart")?.as_f64()?;
    Some(format!(
        "looks told two of the objects apart in {:.0}% of held-out views; alike ones score 50 to 80%",
        100.0 * share
    ))
}
