//! What is kept of a run for its trajectory, and how that gets the ids that the lines had.

use super::roster::Object;
use crate::math::assignment::{Choice, assign};
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::tracking::link::Path;
use crate::vision::FrameRecord;
use std::collections::BTreeMap;

/// Where the objects were said to be is noted at every so many steps.
const NOTED_STEPS: u64 = 4;

#[derive(Default)]
pub(super) struct Past {
    /// The frame and the time of each step.
    pub steps: Vec<(u64, f64)>,
    pub records: Vec<FrameRecord>,
    /// Steps in order, each with an id and its place.
    reported: Vec<(u64, i64, Vec2)>,
}

impl Past {
    pub fn note<'o>(&mut self, frame: u64, t: f64, record: FrameRecord, objects: impl Iterator<Item = &'o Object>) {
        let step = record.frame;
        self.steps.push((frame, t));
        self.records.push(record);
        if step.is_multiple_of(NOTED_STEPS) {
            self.reported.extend(objects.map(|object| (step, object.id, object.estimate.position())));
        }
    }

    /// The paths in order of id, each under the id that its object had the longest. An id that none has is left empty.
    pub fn in_order_of_id(&self, paths: Vec<Path>, may_reuse_ids: bool) -> Vec<Path> {
        let ids = self.reported.iter().map(|&(_, id, _)| id as usize).max().unwrap_or(0);
        let choices = |path: &Path| {
            let mut votes = BTreeMap::new();
            for seen in &path.sightings {
                let from = self.reported.partition_point(|(step, ..)| *step < seen.frame);
                let then = self.reported[from..].iter().take_while(|(step, ..)| *step == seen.frame);
                let apart = |own: &&(u64, i64, Vec2)| (own.2 - seen.measurement.position).norm();
                if let Some(near) = best_by(then, |own| -apart(own)).filter(|own| apart(own) < seen.measurement.body())
                {
                    *votes.entry(near.1 as usize - 1).or_insert(0.0) += 1.0;
                }
            }
            votes.into_iter().map(|(column, votes)| Choice { column, cost: self.steps.len() as f64 - votes }).collect()
        };
        let places = assign(&paths.iter().map(choices).collect::<Vec<_>>(), ids, self.steps.len() as f64);
        let mut unused = (if may_reuse_ids { 0 } else { ids }..).filter(|place| !places.contains(&Some(*place)));
        let mut ordered = Vec::new();
        for (path, place) in paths.into_iter().zip(&places) {
            let place = place.or_else(|| unused.next()).unwrap_or_default();
            ordered.resize(ordered.len().max(place + 1), Path::default());
            ordered[place] = path;
        }
        ordered
    }
}
