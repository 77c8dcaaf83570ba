//! A group of lines under one rigid motion. Each line becomes a track, whose position is its middle.

use super::{Clip, Event, Found, Origin};
use crate::detect::{Line, LineView, moving_lines};
use crate::geometry::{Segment, Vec2};
use crate::measurement::{Measurement, Sighting};
use crate::settings::{Detector, Objects};
use crate::statistics::round_to;
use crate::track::{Path, RigidGroup};
use crate::trajectory::Trajectory;
use anyhow::Result;

const GATE_SIGMAS: f64 = 4.0;
/// A line that moves with the group in fewer than this share of the frames that the best one does is not part of it.
const LEAST_SHARE: f64 = 0.3;
/// How many samples tell the scene's own lines from those that move.
const COMPARED_SAMPLES: usize = 12;

/// Where each track's line is, in each frame.
pub(super) type Courses = Vec<Vec<(u64, Segment)>>;

pub(super) fn find(clip: &mut Clip) -> Result<Found> {
    clip.announce(Detector::Lines, "following the straight lines that move together");
    (clip.watch.report)(Event::Stage("looking", None));
    let (samples, view, interval_s) = (clip.source.samples()?, clip.view.clone(), clip.interval_s());
    let later = samples.iter().skip(1).step_by(samples.len().div_ceil(COMPARED_SAMPLES));
    let later = later.map(|sample| LineView::of(&view.owned_crop(sample)?)).collect::<Result<Vec<_>>>()?;
    drop(samples);
    let (gate_sigmas, objects) = (clip.settings.gate.unwrap_or(GATE_SIGMAS), clip.settings.objects());
    let (mut lines, mut group): (Vec<Line>, Option<RigidGroup>) = (Vec::new(), None);
    let mut frames: Vec<(u64, f64, Vec<bool>)> = Vec::new();
    clip.each_frame(|frame| {
        let picture = LineView::of(&frame.image)?;
        let Some((group, (_, last_t, _))) = group.as_mut().zip(frames.last()) else {
            lines = moving_lines(picture.lines(|middle| view.allows(middle))?, &later);
            if let Objects::Exactly(count) = objects {
                lines.truncate(count);
            }
            let segments: Vec<_> = lines.iter().map(|line| line.segment).collect();
            group = (!lines.is_empty()).then(|| RigidGroup::new(&segments, view.region.size().norm(), gate_sigmas));
            frames = vec![(frame.index, frame.t, vec![true; lines.len()])];
            return Ok(());
        };
        group.predict((frame.t - last_t) / interval_s);
        let search = |(index, line)| {
            let (expected, reach, turn) = group.gate(index);
            picture.find(line, &expected, reach, turn)
        };
        let seen: Vec<_> = lines.iter().enumerate().map(search).collect();
        frames.push((frame.index, frame.t, group.update(&seen)));
        Ok(())
    })?;
    let mut found = Found::new(Vec::new(), Origin::Corners, gate_sigmas);
    let Some(group) = group else { return Ok(found) };
    let states = group.states(!clip.settings.no_smooth)?;
    let times_seen = |line: usize| frames.iter().filter(|(.., used)| used[line]).count() as f64;
    let most = (0..lines.len()).map(times_seen).fold(0.0, f64::max);
    for line in (0..lines.len()).filter(|&line| times_seen(line) >= LEAST_SHARE * most) {
        let course = || frames.iter().zip(&states).map(|(frame, state)| (frame, group.placed(line, &state.mean)));
        // The other lines place a hidden one as well as they do themselves.
        let in_view = |segment: &Segment| view.region.contains(segment.middle + view.region.corner());
        let is_placed = |((.., used), segment): &(&(u64, f64, Vec<bool>), Segment)| {
            used[line] || used.contains(&true) && in_view(segment)
        };
        let placed = course().filter(is_placed).map(|(&(frame, t, ref used), segment)| {
            let measurement =
                Measurement::new(segment.middle, (segment.direction() * segment.length).abs().sup(&Vec2::repeat(1.0)));
            Sighting { frame, t, measurement: Measurement { inferred: !used[line], ..measurement } }
        });
        found.paths.push(Path::of(placed.collect()));
        let in_picture = |segment: Segment| Segment { middle: segment.middle + view.region.corner(), ..segment };
        found.courses.push(course().map(|((frame, ..), segment)| (*frame, in_picture(segment))).collect());
    }
    Ok(found)
}

pub(super) fn add_rho_and_theta(trajectory: &mut Trajectory, courses: &Courses) {
    for (track, course) in trajectory.tracks.iter_mut().zip(courses) {
        for point in &mut track.points {
            if let Ok(index) = course.binary_search_by_key(&point.frame, |(frame, _)| *frame) {
                let (rho, theta) = course[index].1.rho_theta();
                (point.rho, point.theta) = (Some(round_to(rho, 3)), Some((theta * 1e6).floor() / 1e6));
            }
        }
    }
}
