//! Objects that their detector tells apart: a filter for each says where to look. Time may run either way.

use super::associator::{Associator, Linked, TrackState};
use super::{Dynamics, Path, Predictor};
use crate::measurement::{CameraPose, Detail, Detection, SearchRegion, Sighting};
use anyhow::Result;

/// After this many misses the gate takes in everything, and a match this many bodies away may have come any way.
const BRIEF_MISS: u64 = 10;
const FAR_BODIES: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct FollowOptions {
    pub dynamics: Dynamics,
    pub gate_sigmas: f64,
    /// With a gate that the user gave, nothing outside it is accepted until the object is lost.
    pub is_strict: bool,
    pub longest_gap: u64,
}

struct Followed {
    predictor: Predictor,
    /// In the order seen.
    path: Path,
}

impl Followed {
    fn misses_before(&self, frame: u64) -> u64 {
        frame.abs_diff(self.path.last().frame).saturating_sub(1)
    }

    fn update(&mut self, sighting: Sighting, retracted: usize, options: &FollowOptions) {
        let (seen, gate) = (&sighting.measurement, self.predictor.gate(options.gate_sigmas));
        let (misses, last_frame) = (self.misses_before(sighting.frame), self.path.last().frame);
        let (is_lost, is_gated) = (misses > options.longest_gap, gate.contains(seen.position));
        self.path.sightings.truncate(self.path.sightings.len().saturating_sub(retracted).max(1));
        if options.is_strict && !is_lost && !is_gated {
            return;
        }
        let is_far = misses > BRIEF_MISS && (seen.position - gate.centre).norm() > FAR_BODIES * seen.body();
        let jumped = retracted == 0 && (is_lost || is_far || misses > 2 && !is_gated);
        self.path.jumps.extend(jumped.then_some(sighting.frame.max(last_frame)));
        if jumped || retracted > 0 {
            self.predictor = Predictor::new(&sighting, options.dynamics);
        } else {
            self.predictor.update(seen);
        }
        self.path.sightings.push(sighting);
    }
}

pub(crate) struct Following {
    options: FollowOptions,
    /// By identity.
    objects: Vec<Option<Followed>>,
}

impl Following {
    pub fn new(count: usize, options: FollowOptions) -> Self {
        Self { options, objects: (0..count).map(|_| None).collect() }
    }
}

impl Associator for Following {
    fn predict(&mut self, frame: u64, t: f64, camera: &CameraPose) -> Vec<SearchRegion> {
        let region = |(identity, own): (usize, &mut Option<Followed>)| {
            let own = own.as_mut()?;
            let misses = own.misses_before(frame);
            own.predictor.predict(t);
            if (1..=self.options.longest_gap).contains(&misses) {
                // A hidden object's velocity in the picture changes with the camera's.
                let at = own.predictor.position();
                own.predictor.kick(camera.step.shift_at(at) - camera.previous_step.shift_at(at));
            }
            let (gate, like) = (own.predictor.gate(self.options.gate_sigmas), own.path.last().measurement);
            Some(SearchRegion { gate, like, misses, identity: Some(identity), line: None })
        };
        self.objects.iter_mut().enumerate().filter_map(region).collect()
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        for &Detection { measurement, identity, detail } in detections {
            let sighting = Sighting { frame, t, measurement };
            let retracted = if let Detail::Retracts(count) = detail { count } else { 0 };
            match identity.and_then(|identity| self.objects.get_mut(identity)) {
                Some(Some(own)) => own.update(sighting, retracted, &self.options),
                Some(new) => {
                    let predictor = Predictor::new(&sighting, self.options.dynamics);
                    *new = Some(Followed { predictor, path: Path::of(vec![sighting]) });
                }
                None => {}
            }
        }
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        let started = self.objects.iter().enumerate().filter_map(|(identity, own)| Some((identity, own.as_ref()?)));
        started.map(|(identity, own)| TrackState::new(identity, &own.predictor, &own.path)).collect()
    }

    fn forget(&mut self) {
        self.objects.iter_mut().flatten().for_each(|own| own.path.keep_only_recent());
    }

    fn finish(self: Box<Self>) -> Result<Linked> {
        let in_order = |own: Option<Followed>| {
            let mut path = own.map(|own| own.path).unwrap_or_default();
            path.sightings.sort_by_key(|sighting| sighting.frame);
            path.jumps.sort_unstable();
            path
        };
        Ok(self.objects.into_iter().map(in_order).collect::<Vec<_>>().into())
    }
}
