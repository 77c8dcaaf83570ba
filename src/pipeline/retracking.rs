//! Tracking one input again and again as its settings change. A ruler or a zone needs no second look at the frames.

use super::clip::Clip;
use super::{Reading, Watch, aligning, conclude, marks, observe, request, strays};
use crate::pipeline::selection::Outcome;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Remembers what the last whole pass over the frames found.
#[derive(Default)]
pub(crate) struct Retracker(Option<Observed>);

struct Observed {
    input: PathBuf,
    settings: Settings,
    outcome: Outcome,
    reading: Reading,
}

impl Retracker {
    /// Gives what [`track`](super::track) gives.
    pub fn track(&mut self, input: &Path, given: &Settings, watch: Watch) -> Result<Trajectory> {
        let (settings, map) = &aligning::placed(input, given)?;
        let mut clip = Clip::open(input, settings, watch)?;
        let (placed, roi) = (marks::place(&mut clip, settings)?, clip.roi.clone());
        let request = request(&roi, clip.info.fps, settings, &placed)?;
        let settings = settings.for_observing();
        let is_current = |last: &Observed| {
            let is_same_input = last.input == input && last.reading.fingerprint == clip.fingerprint;
            is_same_input && last.settings == settings && !last.reading.is_stopped
        };
        let last = match self.0.take().filter(is_current) {
            Some(last) => last,
            None => {
                let (outcome, reading, _) = observe(input, clip, &request, watch)?;
                Observed { input: input.into(), settings, outcome, reading }
            }
        };
        let Observed { outcome, reading, .. } = self.0.insert(last);
        let paths = outcome.paths.clone();
        let strays = strays::follow(input, &request, &placed, &paths, watch);
        let trajectory =
            strays.and_then(|strays| conclude(outcome, &request, (&placed, strays), &roi, reading.clone()));
        outcome.paths = paths;
        let mut trajectory = trajectory?;
        aligning::record(&mut trajectory, given, *map)?;
        Ok(trajectory)
    }
}
