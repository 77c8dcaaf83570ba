//! The `body` detector: fits the body in each track's gate, and then wherever something like it is left over.

use super::Body;
use super::fit::{Fit, Start};
use super::outline::Outline;
use crate::math::geometry::Vec2;
use crate::measurement::{Detection, Measurement, SearchRegion};
use crate::settings::Objects;
use crate::vision::detect::Detector;
use crate::vision::scene::View;
use anyhow::Result;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// With one object, this many candidates are kept for hindsight to choose from.
const CANDIDATES: usize = 3;
const MOST_UNCOUNTED: usize = 5000;
/// A fit is no body below this share of the usual quality.
const LEAST_QUALITY: f64 = 0.12;
/// And it surely is one above this share.
const CLEAR: f64 = 0.7;

#[derive(Clone)]
pub(crate) struct Bodies {
    pub body: Arc<Body>,
    /// In each arena.
    pub objects: Objects,
    pub areas: RangeInclusive<f64>,
}

impl Detector for Bodies {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let start = |SearchRegion { gate, like, .. }: &SearchRegion| {
            let outline = Outline { centre: gate.centre, ..Outline::of(like) };
            let is_narrow = gate.covariance.trace() < outline.radius().powi(2);
            Start {
                outline,
                scale: self.body.scale_of(outline.radius()),
                arena: like.arena,
                is_held: false,
                step: is_narrow.then(|| (gate.centre - like.position).norm()),
            }
        };
        let fits = self.body.find(view, regions.iter().map(start), self.objects);
        let found = fits.iter().filter_map(|fit| fit.measurement(&self.body, view));
        Ok(found.filter(|seen| self.areas.contains(&seen.area)).map(Detection::from).collect())
    }
}

impl Body {
    /// The bodies at these points, and any others that fit well.
    pub fn at_points(&self, view: &View, points: impl Iterator<Item = Vec2>) -> Vec<Measurement> {
        let start = |point| Start::rough(Outline::circle(point, self.radius()), None);
        let fits = self.find(view, points.map(start), Objects::Auto);
        fits.iter().filter_map(|fit| fit.measurement(self, view)).filter(|seen| seen.fit > Some(0.5)).collect()
    }

    /// In order of arena, and the best first in each.
    pub(super) fn find(&self, view: &View, expected: impl IntoIterator<Item = Start>, objects: Objects) -> Vec<Fit> {
        let (most, share) = match objects {
            Objects::Exactly(1) => (CANDIDATES, false),
            Objects::Exactly(count) => (count, true),
            Objects::Auto => (MOST_UNCOUNTED, true),
        };
        let mut fits = self.fit(view, expected, share);
        self.keep_the_best(view, &mut fits, most, share);
        // A blob of several bodies gives up one of them at a time.
        for _ in 0..if share { 3 } else { 1 } {
            let mut tried = vec![0; view.scene.arenas.len() + 1];
            let mut is_wanted = |start: &Start| {
                let count = &mut tried[start.arena.map_or(0, usize::from)];
                *count += 1;
                *count <= most + usize::from(share)
            };
            let starts = self.unexplained(view, &fits).into_iter().map(|(start, _)| start);
            let (before, mut new) = (fits.len(), self.fit(view, starts.filter(|start| is_wanted(start)), false));
            new.retain(|fit| fit.tally.found > 0.0);
            if new.is_empty() {
                break;
            }
            if share {
                new.iter_mut().for_each(|fit| fit.outline.centre = fit.start.outline.centre);
            }
            fits.append(&mut new);
            if share {
                self.settle(view, &mut fits, share);
            }
            self.keep_the_best(view, &mut fits, most, share);
            if fits.len() <= before {
                break;
            }
        }
        fits
    }

    fn keep_the_best(&self, view: &View, fits: &mut Vec<Fit>, most: usize, share: bool) {
        fits.sort_by(|a, b| a.start.arena.cmp(&b.start.arena).then(b.quality(self).total_cmp(&a.quality(self))));
        let (mut kept, mut first, mut frees_pixels) = (Vec::<Fit>::new(), 0, false);
        for fit in fits.drain(..) {
            if kept.last().is_some_and(|last| last.start.arena != fit.start.arena) {
                first = kept.len();
            }
            // One clear body too many is passed on, so that the count can be doubted.
            let is_surplus = share && !fit.touches && fit.quality(self) > CLEAR * self.usual_quality;
            let is_double = !share && kept[first..].iter().any(|other| other.outline.contains(fit.outline.centre));
            if fit.quality(self) > LEAST_QUALITY * self.usual_quality
                && !is_double
                && kept.len() - first < most + usize::from(is_surplus)
            {
                kept.push(fit);
            } else {
                frees_pixels |= fit.touches;
            }
        }
        *fits = kept;
        if frees_pixels {
            self.settle(view, fits, share);
        }
    }
}
