//! The latest results, kept so that undo needs no tracking.

use super::lock;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use std::sync::{Arc, Mutex};

const MOST_KEPT: usize = 32;
/// Beyond this many points in all, only the result that the page shows and the one that replaces it are kept.
const MOST_POINTS: usize = 300_000;

#[derive(Clone)]
pub(super) struct Outcome {
    pub id: u64,
    pub run: usize,
    pub settings: Settings,
    pub trajectory: Arc<Trajectory>,
    /// The run's JSON file holds it.
    pub is_stored: bool,
}

/// The one used last comes first.
#[derive(Default)]
pub(super) struct Outcomes(Mutex<Vec<Outcome>>);

impl Outcomes {
    pub fn find(&self, wanted: impl Fn(&Outcome) -> bool) -> Option<Outcome> {
        let mut kept = lock(&self.0);
        let index = kept.iter().position(wanted)?;
        kept[..=index].rotate_right(1);
        Some(kept[0].clone())
    }

    pub fn add(&self, outcome: Outcome) {
        let mut kept = lock(&self.0);
        kept.insert(0, outcome);
        let totals = kept.iter().scan(0, |total, outcome| {
            *total += outcome.trajectory.tracks.iter().map(|track| track.points.len()).sum::<usize>();
            Some(*total)
        });
        let fitting = totals.take_while(|&total| total <= MOST_POINTS).count();
        kept.truncate(fitting.clamp(2, MOST_KEPT));
    }

    /// The other runs' files are about to change.
    pub fn keep_only(&self, run: usize) {
        lock(&self.0).retain(|outcome| outcome.run == run);
    }

    pub fn note_saved(&self, saved: &Outcome) {
        for outcome in lock(&self.0).iter_mut().filter(|outcome| outcome.run == saved.run) {
            outcome.is_stored = Arc::ptr_eq(&outcome.trajectory, &saved.trajectory);
        }
    }
}
