//! The two ends of a live run that it shares with a file's: what is asked for, and the trajectory.

use super::marks::Placed;
use super::roi::Roi;
use super::timeline::Timeline;
use super::{Reading, arenas, conclude, request, warnings};
use crate::pipeline::selection::{Outcome, Request};
use crate::settings::{Settings, Target};
use crate::trajectory::Trajectory;
use crate::video::Info;
use crate::vision::scene::Rig;
use anyhow::Result;

/// The tracker counts only the frames that it is given, from 0. Those numbers are called steps.
pub(crate) struct LiveRun<'a> {
    pub roi: Roi,
    pub info: Info,
    settings: &'a Settings,
    /// All on step 0.
    placed: Vec<Placed<'a>>,
}

/// What was read.
#[derive(Default)]
pub(crate) struct History {
    pub name: String,
    pub fingerprint: Option<String>,
    /// The frame and the time of each step.
    pub steps: Vec<(u64, f64)>,
    pub complete: bool,
    pub is_stopped: bool,
    pub warnings: Vec<String>,
}

impl<'a> LiveRun<'a> {
    pub fn new(settings: &'a Settings, info: Info) -> Result<Self> {
        let roi = Roi::new(settings, &info)?;
        let placed = settings.marks.iter().map(|mark| Ok(Placed { mark, frame: 0, target: roi.target_of(mark)? }));
        let mut placed = placed.collect::<Result<Vec<_>>>()?;
        // A box says more than a point.
        placed.sort_by_key(|placed| matches!(placed.target, Target::Point(_)));
        Ok(Self { roi, info, settings, placed })
    }

    pub fn request(&self) -> Result<Request<'a>> {
        request(&self.roi, self.info.fps, self.settings, &self.placed)
    }

    /// Refuses a mark that is not in its track's arena. Gives the warnings that are due before a frame is tracked.
    pub fn check(&self, rig: Option<&Rig>) -> Result<Vec<String>> {
        let objects = self.settings.objects();
        rig.map_or(Ok(()), |rig| {
            arenas::Roster::new(rig, &mut Vec::new(), objects).check(&self.placed, self.settings)
        })?;
        let mut warnings = warnings::of_zones(self.settings, &self.roi.region);
        warnings.extend(warnings::of_longest_gap(self.settings, self.info.fps));
        warnings.extend(rig.and_then(arenas::warning));
        Ok(warnings)
    }

    /// The marks that name a track by its id.
    pub fn marked_ids(&self) -> impl Iterator<Item = (i64, Target)> {
        self.placed.iter().filter_map(|own| Some((self.settings.track_id(own.mark.name.as_deref())?, own.target)))
    }

    /// The outcome is in steps, of which there must be some.
    pub fn trajectory(&self, mut outcome: Outcome, history: History) -> Result<Trajectory> {
        let History { name, fingerprint, steps, complete, is_stopped, warnings } = history;
        let renumber = |step: &mut u64| *step = steps[(*step as usize).min(steps.len() - 1)].0;
        for path in &mut outcome.paths {
            let sightings = path.sightings.iter_mut().map(|sighting| &mut sighting.frame);
            sightings.chain(&mut path.close_calls).chain(&mut path.jumps).for_each(renumber);
        }
        outcome.records.iter_mut().for_each(|record| renumber(&mut record.frame));
        let frames = steps[0].0..steps[steps.len() - 1].0 + 1;
        // A mark whose object was never found must not cost the other tracks.
        let is_found = |id: i64| outcome.paths.get(id as usize - 1).is_some_and(|path| !path.sightings.is_empty());
        let is_met = |own: &&Placed| {
            outcome.rig.is_none() && self.settings.track_id(own.mark.name.as_deref()).is_some_and(is_found)
        };
        let placed: Vec<_> =
            self.placed.iter().filter(is_met).map(|&own| Placed { frame: frames.start, ..own }).collect();
        let timeline = Timeline(steps);
        let times = (0..frames.end).map(|frame| timeline.t(frame)).collect();
        let reading =
            Reading { name, info: self.info.clone(), fingerprint, frames, times, complete, warnings, is_stopped };
        conclude(&mut outcome, &self.request()?, (&placed, Default::default()), &self.roi, reading)
    }
}
