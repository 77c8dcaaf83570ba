//! Detectors that are shown a thing once, and stay with it.

use super::Detector;
use crate::measurement::{Detail, Detection, Measurement, SearchRegion, Sighting, Source};
use crate::settings::Target;
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

/// Where an object is known to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    /// As it was marked, and what was taken to be there.
    pub target: Target,
    pub sighting: Sighting,
    /// The last frame to follow it in, which is an earlier one in a pass backwards.
    pub until: u64,
}

pub(crate) trait Follower: Sized + Send {
    /// None if there is nothing there that it can follow.
    fn start(view: &View, seed: &Seed) -> Result<Option<(Self, Measurement)>>;

    /// None while it does not see its object.
    fn follow(&mut self, view: &View, region: &SearchRegion) -> Result<Option<(Measurement, Detail)>>;
}

/// One for each seed, whose place in the list is its identity.
pub(crate) struct Followers<F>(Vec<(Seed, Option<F>)>);

impl<F> Followers<F> {
    pub fn new(seeds: &[Seed]) -> Self {
        Self(seeds.iter().map(|&seed| (seed, None)).collect())
    }
}

impl<F: Follower> Detector for Followers<F> {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let step = |(identity, (seed, follower)): (usize, &mut (Seed, Option<F>))| {
            let region = regions.iter().find(|region| region.identity == Some(identity));
            let seen = match follower.as_mut().zip(region) {
                Some((follower, region)) => follower.follow(view, region)?,
                None if view.frame == seed.sighting.frame => F::start(view, seed)?.map(|(started, first)| {
                    *follower = Some(started);
                    (first, Detail::None)
                }),
                None => None,
            };
            follower.take_if(|_| view.frame == seed.until);
            let detection = |(seen, detail)| Detection {
                measurement: Measurement { source: Source::Follower, ..seen },
                identity: Some(identity),
                detail,
            };
            Ok(seen.map(detection))
        };
        // Handing one follower to another thread would only cost time.
        let found: Result<Vec<_>> = if self.0.iter().filter(|(_, follower)| follower.is_some()).count() > 1 {
            self.0.par_iter_mut().enumerate().map(step).collect()
        } else {
            self.0.iter_mut().enumerate().map(step).collect()
        };
        Ok(found?.into_iter().flatten().collect())
    }
}
