//! The `body` detector: fits the body in each track's gate, and then wherever something like it is left over.

use super::Body;
use super::fit::{Fit, Start};
use super::outline::Outline;
use crate::math::statistics::evenly;
use crate::measurement::{CLEAR_FIT, Detection, SearchRegion};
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
/// Beside a clear one, a rival needs this share of that quality, and of a body's pixels.
const RIVAL: f64 = 0.35;
/// While all the bodies are found, one too many is sought only every so many frames.
const SURPLUS_FRAMES: u64 = 8;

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
    /// How many clear ones most of these pictures show, or 1 if they do not agree.
    pub fn usual_count(&self, views: &[View]) -> usize {
        const MOST_VIEWS: usize = 5;
        const MOST_COUNTED: usize = 100;
        let count = |index: usize| {
            let starts = self.unexplained(&views[index], &[]).into_iter().take(MOST_COUNTED);
            let likely = starts.filter(|(_, share)| *share > CLEAR_FIT / 2.0).map(|(start, _)| start);
            let mut fits = self.fit(&views[index], likely, false);
            self.keep_the_best(&views[index], &mut fits, MOST_COUNTED, false);
            fits.iter().filter(|fit| fit.quality(self) > CLEAR_FIT * self.usual_quality).count()
        };
        let mut counts: Vec<usize> = evenly(views.len(), MOST_VIEWS).map(count).collect();
        counts.sort_unstable();
        // Two that touch count as one or none, so the higher counts are the truer.
        match counts[..] {
            [_, least, .., usual, _] if 2 * least >= usual && least > 1 && usual < MOST_COUNTED => usual,
            _ => 1,
        }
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
        let is_clear = |fit: &&Fit| fit.quality(self) > CLEAR_FIT * self.usual_quality;
        let clear = fits.iter().filter(is_clear).count();
        let has_all = share && clear >= most * view.scene.arenas.len().max(1);
        if has_all && !view.frame.is_multiple_of(SURPLUS_FRAMES) {
            return fits;
        }
        // A blob of several bodies gives up one of them at a time.
        for _ in 0..if share && !has_all { 3 } else { 1 } {
            let mut tried = vec![0; view.scene.arenas.len() + 1];
            let mut is_wanted = |start: &Start| {
                let count = &mut tried[start.arena.map_or(0, usize::from)];
                *count += 1;
                *count <= most + usize::from(share)
            };
            let least = if !share && clear >= view.scene.arenas.len().max(1) { RIVAL } else { 0.0 };
            let starts = self.unexplained(view, &fits).into_iter().filter(|own| own.1 > least).map(|(start, _)| start);
            let (before, mut new) = (fits.len(), self.fit(view, starts.filter(|start| is_wanted(start)), false));
            new.retain(|fit| fit.tally.found > 0.0);
            if new.is_empty() {
                break;
            }
            if share {
                new.iter_mut().for_each(|fit| fit.outline.centre = fit.start.outline.centre);
                let is_near = |old: &Fit| new.iter().any(|own| old.is_near(own));
                // Fitted alone, one body lies along the whole huddle. Those that no track knows start again as circles.
                let mut unknown: Vec<_> = fits.extract_if(.., |old| old.start.is_unknown() && is_near(old)).collect();
                if !unknown.is_empty() {
                    new.append(&mut unknown);
                    new.iter_mut().for_each(|fit| fit.outline = Outline::circle(fit.outline.centre, self.axes[1]));
                }
            }
            let first = fits.len();
            fits.append(&mut new);
            if share {
                self.settle(view, &mut fits, first, share);
            }
            self.keep_the_best(view, &mut fits, most, share);
            if fits.len() <= before {
                break;
            }
        }
        fits
    }

    fn keep_the_best(&self, view: &View, fits: &mut Vec<Fit>, most: usize, share: bool) {
        let rank = |fit: &Fit| if share { fit.worth(self) } else { fit.quality(self) };
        fits.sort_by(|a, b| a.start.arena.cmp(&b.start.arena).then(rank(b).total_cmp(&rank(a))));
        let (mut kept, mut first, mut frees_pixels) = (Vec::<Fit>::new(), 0, false);
        for fit in fits.drain(..) {
            if kept.last().is_some_and(|last| last.start.arena != fit.start.arena) {
                first = kept.len();
            }
            // One clear body too many is passed on, so that the count can be doubted.
            let is_surplus = share && !fit.touches && fit.quality(self) > CLEAR_FIT * self.usual_quality;
            // Only a count says that two bodies lie on each other.
            let may_overlap = share && most < MOST_UNCOUNTED;
            let is_double =
                !may_overlap && kept[first..].iter().any(|other| other.outline.contains(fit.outline.centre));
            let has_clear_one = kept.get(first).is_some_and(|best| best.quality(self) > CLEAR_FIT * self.usual_quality);
            let least = if has_clear_one && !share { RIVAL.max(LEAST_QUALITY) } else { LEAST_QUALITY };
            if fit.quality(self) > least * self.usual_quality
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
            self.settle(view, fits, 0, share);
        }
    }
}
