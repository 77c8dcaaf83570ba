//! Finds the frames and the tracks that the user's marks and absences name, and refuses those that name none.

use super::clip::Clip;
use crate::error::usage;
use crate::measurement::{Measurement, Sighting};
use crate::pipeline::selection::Footage;
use crate::settings::{Mark, Moment, Settings, Target};
use crate::tracking::link::{Path, path_under};
use crate::trajectory::{Doubt, Reason};
use anyhow::{Result, ensure};
use std::cmp::Ordering;

/// A mark in the pixels of the region of interest.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub mark: &'a Mark,
    pub frame: u64,
    pub target: Target,
}

/// All the marks, in order of frame.
pub(super) fn place<'a>(clip: &mut Clip, settings: &'a Settings) -> Result<Vec<Placed<'a>>> {
    let mut placed: Vec<Placed> = Vec::new();
    let is_alone = settings.marks.len() == 1 && settings.absences.is_empty();
    for mark in &settings.marks {
        let (target, first) = (clip.roi.target_of(mark)?, clip.span().start);
        let frame = match mark.when {
            None => first,
            Some(Moment::Frames(frame)) if frame == first => first,
            Some(Moment::Frames(frame)) if is_alone && clip.fetch_marked(frame)? => frame,
            Some(when) => {
                let seeker = clip.seeker()?;
                let range = seeker.range(settings.start, settings.end);
                let last = range.end.saturating_sub(1);
                let outside = || usage!("{mark} is outside the frames tracked, which are {first} to {last}");
                let frame = seeker.index_at(when).filter(|frame| range.contains(frame)).ok_or_else(outside)?;
                let t = seeker.times()[frame as usize];
                for absence in
                    settings.absences.iter().filter(|absence| absence.name.is_none() || absence.name == mark.name)
                {
                    ensure!(
                        !is_within(absence.from, absence.to, frame, t),
                        usage!("{mark} and {absence} contradict each other; remove one")
                    );
                }
                frame
            }
        };
        let is_same_object =
            |other: &&Placed| other.frame == frame && mark.name.is_some() && other.mark.name == mark.name;
        if let Some(Placed { mark: other, .. }) = placed.iter().find(is_same_object) {
            ensure!(
                other.target.agrees_with(&mark.target),
                usage!("{other} and {mark} contradict each other: they put one object in two places; remove one")
            );
        }
        placed.push(Placed { mark, frame, target });
    }
    for absence in &settings.absences {
        let seeker = clip.seeker()?;
        let last = seeker.range(settings.start, settings.end).end.saturating_sub(1);
        let starts_in_time = seeker.index_at(absence.from).is_some_and(|frame| frame <= last);
        ensure!(starts_in_time, usage!("{absence} is outside the frames tracked, which end at {last}"));
    }
    // A box says more than a point in the same frame.
    placed.sort_by_key(|placed| (placed.frame, matches!(placed.target, Target::Point(_))));
    Ok(placed)
}

fn is_within(from: Moment, to: Moment, frame: u64, t: f64) -> bool {
    from.place(frame, t) != Ordering::Less && to.place(frame, t) != Ordering::Greater
}

/// The marks of each object that marks define.
pub(super) fn of_objects(placed: &[Placed], settings: &Settings) -> Vec<Vec<(u64, Target)>> {
    let of = |marks: Vec<&Mark>| {
        let own = placed.iter().filter(|placed| marks.iter().any(|&mark| std::ptr::eq(mark, placed.mark)));
        own.map(|placed| (placed.frame, placed.target)).collect()
    };
    settings.marked_objects().into_iter().map(of).collect()
}

fn index_of(id: i64, paths: &[Path], flag: &dyn std::fmt::Display) -> Result<usize> {
    let exists = |index: &usize| paths.get(*index).is_some_and(|path| !path.sightings.is_empty());
    let found = paths.iter().filter(|path| !path.sightings.is_empty()).count();
    usize::try_from(id - 1)
        .ok()
        .filter(exists)
        .ok_or_else(|| usage!("{flag} names track {id}, but there is none; {found} were found"))
}

/// Makes each track that a mark names by its id pass through that mark. Gives the doubts that this leaves, by path.
pub(super) fn correct(
    paths: &mut [Path],
    placed: &[Placed],
    settings: &Settings,
    times: &[f64],
) -> Result<Vec<(usize, Doubt)>> {
    let mut doubts = Vec::new();
    for &Placed { mark, frame, target } in placed {
        let Some((id, &t)) = settings.track_id(mark.name.as_deref()).zip(times.get(frame as usize)) else { continue };
        let own = index_of(id, paths, mark)?;
        if path_under(&paths[own..=own], frame, &target).is_none() {
            doubts.push((own, Doubt::of(frame, frame, Reason::Lost)));
        }
        if paths[own].at(frame).is_none_or(|seen| seen.measurement.fit_to(&target) <= 0.0) {
            let size = paths[own].nearest(frame).map(|near| near.measurement.size).unwrap_or_default();
            let measurement =
                Measurement::new(target.centre(), if let Target::Box(rect) = target { rect.size() } else { size });
            paths[own].replace(&(frame..frame + 1), Path::of(vec![Sighting { frame, t, measurement }]));
        }
        crate::tracking::verify::add_jumps(&mut paths[own]);
    }
    Ok(doubts)
}

/// Takes out of each path the frames in which the user says that its object is not in view.
pub(super) fn remove_absent(paths: &mut [Path], settings: &Settings, times: &[f64]) -> Result<()> {
    let names: Vec<_> = settings.marked_objects().iter().map(|marks| marks[0].name.clone()).collect();
    let mut removals = Vec::new();
    for absence in &settings.absences {
        let inside = || {
            (0..)
                .zip(times)
                .filter(|&(frame, &t)| is_within(absence.from, absence.to, frame, t))
                .map(|(frame, _)| frame)
        };
        let last = times.len().saturating_sub(1);
        let (from, to) = inside()
            .min()
            .zip(inside().max())
            .ok_or_else(|| usage!("{absence} is outside the frames tracked, which end at {last}"))?;
        let about = match absence.name.as_ref().map(|name| (names.iter().position(|own| *own == absence.name), name)) {
            None => 0..paths.len(),
            Some((Some(index), _)) => index..index + 1,
            Some((None, id)) => index_of(id.parse().unwrap_or(0), paths, absence).map(|index| index..index + 1)?,
        };
        removals.extend(about.map(|index| (index, from..to + 1)));
    }
    for (index, frames) in removals {
        if let Some(path) = paths.get_mut(index) {
            path.replace(&frames, Path::default());
            path.absences.push(frames);
        }
    }
    Ok(())
}
