//! Motion trajectories, for scenes with no single object.

use super::{Clip, Found, Origin};
use crate::detect::Features;
use crate::geometry::Vec2;
use crate::measurement::{Measurement, Sighting};
use crate::settings::{Detector, Objects};
use crate::track::Path;
use anyhow::Result;
use std::collections::BTreeMap;

const FEWEST_SIGHTINGS: usize = 8;
/// A trajectory must get this far from where the background would have taken it, as a share of the diagonal.
const LEAST_TRAVEL: f64 = 0.012;
const GATE_SIGMAS: f64 = 3.0;

#[derive(Default)]
struct Trail {
    path: Path,
    travel: Vec2,
    farthest: f64,
}

pub(super) fn find(clip: &mut Clip) -> Result<Found> {
    clip.announce(Detector::Features, "following the points that move unlike their surroundings");
    let (view, mut features) = (clip.view.clone(), Features::default());
    let least_travel = LEAST_TRAVEL * view.region.size().norm();
    let is_real = |trail: &Trail| trail.path.sightings.len() >= FEWEST_SIGHTINGS && trail.farthest >= least_travel;
    let (mut live, mut ended, mut before) = (BTreeMap::<usize, Trail>::new(), Vec::new(), (0, 0.0));
    clip.each_frame(|frame| {
        let sighting =
            |(frame, t), position| Sighting { frame, t, measurement: Measurement::new(position, Vec2::zeros()) };
        for (feature, origin) in
            features.detect(&frame.image)?.into_iter().filter(|(feature, _)| view.allows(feature.position))
        {
            let trail = live.entry(feature.number).or_default();
            trail.path.sightings.extend(origin.map(|origin| sighting(before, origin)));
            trail.path.sightings.push(sighting((frame.index, frame.t), feature.position));
            trail.travel += feature.own_motion;
            trail.farthest = trail.farthest.max(trail.travel.norm());
        }
        let over: BTreeMap<_, _>;
        (live, over) =
            std::mem::take(&mut live).into_iter().partition(|(_, trail)| trail.path.last().frame == frame.index);
        ended.extend(over.into_iter().filter(|(_, trail)| is_real(trail)));
        before = (frame.index, frame.t);
        Ok(())
    })?;
    ended.extend(live.into_iter().filter(|(_, trail)| is_real(trail)));
    if let Objects::Exactly(count) = clip.settings.objects() {
        ended.sort_by(|a, b| b.1.farthest.total_cmp(&a.1.farthest));
        ended.truncate(count);
    }
    ended.sort_by_key(|(number, _)| *number);
    let paths = ended.into_iter().map(|(_, trail)| trail.path).collect();
    Ok(Found::new(paths, Origin::Corners, clip.settings.gate.unwrap_or(GATE_SIGMAS)))
}
