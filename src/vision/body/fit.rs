//! Places bodies so that they explain the pixels, by expectation–maximisation. Those that touch are placed together.

use super::Body;
use super::cutout::{Cutout, stride_for};
use super::field::{Field, Kernel, Tally};
use super::outline::Outline;
use crate::math::assignment::Grid;
use crate::math::geometry::{Ellipse, Mat2, Vec2};
use crate::measurement::{Measurement, Source};
use crate::vision::raster::{Blob, Pixel};
use crate::vision::scene::View;
use rayon::prelude::*;

/// A fit starts this loose, to find a body that is off its prediction, and tightens by this factor a round.
const LOOSENING: (f64, f64) = (0.4, 0.65);
/// How much slack an outline gets for each radius that the body moves in a frame, beyond half of one.
const BLUR: f64 = 0.2;
/// A fit is clearly worse than another below this share of its quality.
const POOR: f64 = 0.92;
/// A fit with this overlap is clean, and is measured with this much slack.
const CLEAN: (f64, f64) = (0.97, 0.2);
/// Fewer are not worth handing to another thread.
const FITS_FOR_A_THREAD: usize = 6;
const MOST_NEIGHBOURS: usize = 6;
const MOST_ROUNDS: usize = 16;
/// In samples: a step that ends the fit, alone and in contact, and the error of a clear point of the edge.
const SETTLED: f64 = 0.01;
const SETTLED_IN_CONTACT: f64 = 0.04;
const EDGE_ERROR: f64 = 0.25;
const EDGE_POINTS: usize = 16;
/// A body that shares its pixels reaches further for them, and its axes follow them less.
const SLACK_IN_CONTACT: f64 = 0.3;
const FREEDOM_IN_CONTACT: f64 = 0.3;
/// And it counts for this much, since its neighbours would explain some of its pixels.
const WORTH_IN_CONTACT: f64 = 0.8;

/// Where to look for one body.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub outline: Outline,
    /// The size of this one over that of the usual one.
    pub scale: f64,
    pub arena: Option<u16>,
    /// How far it has come since the last frame, if a track expects it here.
    pub step: Option<f64>,
    /// The fit keeps near its start wherever the pixels leave the place open.
    pub is_held: bool,
}

impl Start {
    pub fn rough(outline: Outline, arena: Option<u16>) -> Self {
        Self { outline, scale: 1.0, arena, step: None, is_held: false }
    }

    /// Nothing says which way the body points.
    pub fn is_unknown(&self) -> bool {
        self.outline.axes.major == self.outline.axes.minor
    }
}

/// A body as it was found in one picture.
pub(super) struct Fit {
    pub start: Start,
    pub outline: Outline,
    pub tally: Tally,
    /// It shares pixels with another.
    pub touches: bool,
    field: Field,
    /// Its claim on shared pixels, which is raised until it has its due.
    weight: f64,
    /// That of its last round.
    slack: f64,
    rivals: Vec<Kernel>,
    found_area: f64,
    last_step: Vec2,
}

impl Fit {
    fn new(body: &Body, view: &View, start: Start) -> Option<Self> {
        let (outline, radius) = (start.outline, start.outline.radius());
        // The body may have turned, or the start may not know which way it points.
        let longest = outline.axes.major.max(body.axes[0] / body.radius() * radius);
        let area = Outline::circle(outline.centre, longest + 0.8 * radius + 2.0);
        let stride = stride_for(body.radius().clamp(radius / 1.5, radius * 1.5));
        let cutout = Cutout::of(view, &area, stride, start.arena)?;
        let field = Field::of(&cutout, &area, body.appearance.judge(&cutout.seen, cutout.behind.as_ref()));
        let (tally, rivals, last_step) = Default::default();
        Some(Self {
            start,
            outline,
            tally,
            touches: false,
            field,
            weight: 1.0,
            slack: body.slack,
            rivals,
            found_area: outline.area(),
            last_step,
        })
    }

    fn kernel(&self) -> Kernel {
        self.field.kernel(&self.outline, self.weight)
    }

    /// One round. Gives how far it moved, in samples.
    fn improve(&mut self, body: &Body, slack: f64) -> f64 {
        let Some(found) = self.field.moments(&self.kernel(), &self.rivals, slack) else { return 0.0 };
        let most = if self.touches { FREEDOM_IN_CONTACT } else { 1.0 };
        let axis = |index: usize, found: f64| {
            let usual = body.axes[index] * self.start.scale;
            (usual * (found / usual).powf(body.freedom[index].min(most))).max(self.field.stride / 2.0)
        };
        let (major, minor) = (axis(0, found.axes.major), axis(1, found.axes.minor));
        let step = found.centre - self.outline.centre;
        // Where the outline decides many of the pixels, each step falls short in the same direction.
        let haste = if step.dot(&self.last_step) > 0.5 * self.last_step.norm_squared() { 2.0 } else { 1.0 };
        let growth = (major - self.outline.axes.major).abs();
        self.outline = Outline {
            centre: self.outline.centre + step * haste,
            axes: Ellipse { major: major.max(minor), minor: minor.min(major), angle: found.axes.angle },
        };
        (self.last_step, self.found_area, self.slack) = (step, found.area(), slack);
        step.norm().max(growth / 4.0) / self.field.stride
    }

    /// Whether one may come to claim the other's pixels.
    pub fn is_near(&self, other: &Self) -> bool {
        let (a, b) = (&self.outline, &other.outline);
        let gap = (a.centre - b.centre).norm() - a.axes.major - b.axes.major;
        other.start.arena == self.start.arena && gap < a.radius() + b.radius()
    }

    /// Its field no longer lies all around it.
    fn has_strayed(&self) -> bool {
        let start = &self.start.outline;
        (self.outline.centre - start.centre).norm() + self.outline.radius() > 1.5 * start.radius() + 1.0
    }

    /// From 0 to 1: how well the outline and the pixels that show a body agree.
    pub fn overlap(&self) -> f64 {
        let Tally { found, missing, spilt, .. } = self.tally;
        found / (found + missing + spilt).max(f64::MIN_POSITIVE)
    }

    /// From 0 to 1: the share of the outline that shows a body, and the share of that which has this body's colours.
    pub fn visible(&self) -> f64 {
        (self.tally.found / self.outline.area()).min(1.0)
    }

    pub fn likeness(&self) -> f64 {
        (self.tally.familiar / self.tally.found.max(f64::MIN_POSITIVE)).min(1.0)
    }

    /// From 0 to 1: how surely this is the body.
    pub fn quality(&self, body: &Body) -> f64 {
        let oddness = (self.outline.radius() / body.radius() / self.start.scale).ln().powi(2);
        self.overlap() * self.visible().sqrt() * self.likeness() / (1.0 + 2.0 * oddness)
    }

    /// What it adds to the picture's explanation. Two halves of one long animal fit well, but each adds little.
    pub fn worth(&self, body: &Body) -> f64 {
        let share = self.tally.found / (body.area() * self.start.scale.powi(2));
        self.quality(body) * share.min(1.0) * if self.touches { WORTH_IN_CONTACT } else { 1.0 }
    }

    /// Each point of the edge that shows fixes the centre across it. One that is hidden, faint or blurred does not.
    fn covariance(&self) -> Mat2 {
        let (radius, stride) = (self.outline.radius(), self.field.stride);
        let depth = (0.2 * radius).max(stride);
        let sigma = (EDGE_ERROR * stride).hypot((1.0 - self.overlap()) * radius / 2.0);
        let information = self.outline.edge(EDGE_POINTS).map(|(place, outwards)| {
            let [inside, outside] = [-depth, depth].map(|by| self.field.at(place + outwards * by));
            outwards * outwards.transpose() * (inside.max(0.0) * (-outside).max(0.0) / sigma.powi(2))
        });
        let unknown = Mat2::identity() * (radius / 2.0).powi(2);
        (information.sum::<Mat2>() + Mat2::identity() / unknown.m11).try_inverse().unwrap_or(unknown)
    }

    pub fn measurement(&self, body: &Body, view: &View) -> Option<Measurement> {
        /// More than a body of any size is sampled at, so a fit that has run wild reserves no more.
        const MOST_RESERVED: f64 = 4096.0;
        let reserved = (2.0 * self.outline.area() / self.field.stride.powi(2)).min(MOST_RESERVED);
        let (mut pixels, last) = (Vec::with_capacity(reserved as usize), view.scene.size.add_scalar(-1.0));
        let contrast = body.appearance.contrast as u8;
        self.field.body(&self.kernel(), &self.rivals, self.slack, |place, cover| {
            let colour = view.picture.at(place.x.min(last.x) as usize, place.y.min(last.y) as usize);
            pixels.push(Pixel { x: place.x as f32, y: place.y as f32, cover, contrast, colour });
        });
        let clipped = !self.outline.lies_within(view.scene.size);
        let mut seen = Blob::new(pixels, self.field.stride, clipped)?.measurement;
        if self.touches {
            (seen.spread, seen.area) = (self.outline.axes.covariance() / 4.0, self.outline.area());
        }
        let fit = (self.quality(body) / body.usual_quality).min(1.0) as f32;
        let (covariance, arena) = (Some(self.covariance()), self.start.arena);
        Some(Measurement {
            shared: self.touches,
            noise: f64::from(fit).max(0.25).recip(),
            covariance,
            fit: Some(fit),
            source: Source::Fit,
            arena,
            ..seen
        })
    }
}

impl Body {
    /// Fits one body from each start. With `share`, bodies that touch divide the pixels among them.
    pub(super) fn fit(&self, view: &View, starts: impl IntoIterator<Item = Start>, share: bool) -> Vec<Fit> {
        let starts = starts.into_iter().collect::<Vec<_>>().into_par_iter().with_min_len(FITS_FOR_A_THREAD);
        let mut fits: Vec<Fit> = starts.filter_map(|start| Fit::new(self, view, start)).collect();
        if share {
            self.settle(view, &mut fits, 0, share);
        } else {
            let threads = fits.par_chunks_mut(FITS_FOR_A_THREAD);
            threads.for_each(|fits| self.settle(view, fits, 0, share));
        }
        // A loose fit centres on what shows, so a half-hidden body is better placed from its prediction.
        let is_poor =
            |fit: &Fit| fit.start.step.is_some() && !fit.touches && fit.quality(self) < POOR * self.usual_quality;
        for fit in fits.iter_mut().filter(|fit| !fit.start.is_held && is_poor(fit) && fit.tally.found > 0.0) {
            let held = self.fit(view, [Start { is_held: true, ..fit.start }], false).pop();
            if let Some(held) = held.filter(|held| held.quality(self) > POOR * fit.quality(self)) {
                *fit = held;
            }
        }
        // Where nothing is hidden or attached, all the pixels place a body more finely than a tight outline does.
        for fit in fits.iter_mut().filter(|fit| !fit.touches && fit.overlap() > CLEAN.0) {
            fit.slack = fit.slack.max(CLEAN.1);
        }
        fits
    }

    /// Fits them again from where they are: those from the index `first` on, and any that these come near.
    pub(super) fn settle(&self, view: &View, fits: &mut [Fit], first: usize, share: bool) {
        let mut is_loose: Vec<bool> = (0..fits.len()).map(|index| index >= first).collect();
        for is_last in [false, false, true] {
            let neighbours = if share { neighbours(fits) } else { vec![Vec::new(); fits.len()] };
            self.iterate(fits, &neighbours, is_loose);
            is_loose = fits.iter().map(|fit| fit.has_strayed() && !is_last).collect();
            for (fit, _) in fits.iter_mut().zip(&is_loose).filter(|(_, is_loose)| **is_loose) {
                if let Some(moved) = Fit::new(self, view, Start { outline: fit.outline, ..fit.start }) {
                    *fit = moved;
                }
            }
            if !is_loose.contains(&true) {
                break;
            }
        }
        fits.iter_mut().for_each(|fit| fit.tally = fit.field.tally(&fit.kernel(), &fit.rivals));
    }

    fn iterate(&self, fits: &mut [Fit], neighbours: &[Vec<usize>], mut is_moving: Vec<bool>) {
        for round in 0..MOST_ROUNDS {
            for (index, near) in neighbours.iter().enumerate() {
                if !is_moving[index] && !near.iter().any(|&other| is_moving[other]) {
                    continue;
                }
                let (own, others) = (&fits[index], || near.iter().map(|&other| &fits[other]));
                let rivals = others().map(|other| own.field.kernel(&other.outline, other.weight)).collect();
                let touching: Vec<_> = others().filter(|other| touch(&own.outline, &other.outline)).collect();
                // Bodies in one blob take shares in proportion to their sizes, so that none withers.
                let fullness = |fit: &Fit| fit.found_area / fit.start.scale.powi(2);
                let theirs = touching.iter().map(|other| fullness(other)).sum::<f64>() / touching.len() as f64;
                let touches = !touching.is_empty();
                let weight =
                    if touches { (own.weight * (theirs / fullness(own)).sqrt()).clamp(0.1, 10.0) } else { 1.0 };
                let own = &mut fits[index];
                // What moves fast is drawn out by blur.
                let blur = (BLUR * (own.start.step.unwrap_or(0.0) / self.radius() - 0.5)).min(SLACK_IN_CONTACT);
                let least = self.slack.max(if touches { SLACK_IN_CONTACT } else { blur });
                let loosest = if own.start.is_held { LOOSENING.0 / 3.0 } else { LOOSENING.0 };
                let slack = (loosest * LOOSENING.1.powi(round as i32)).max(least);
                (own.rivals, own.weight, own.touches) = (rivals, weight, touches);
                is_moving[index] =
                    own.improve(self, slack) > if touches { SETTLED_IN_CONTACT } else { SETTLED } || slack > least;
            }
        }
    }
}

/// Whether their edges meet on the line between their centres, or all but.
fn touch(a: &Outline, b: &Outline) -> bool {
    const NEAR: f64 = 0.85;
    let between = b.centre - a.centre;
    let reach = |own: &Outline| between.dot(&(own.metric() * between)).sqrt().recip();
    a.axes.major + b.axes.major > NEAR * between.norm() && reach(a) + reach(b) > NEAR
}

/// For each, the others of its arena that may come to claim its pixels.
fn neighbours(fits: &[Fit]) -> Vec<Vec<usize>> {
    let grid = Grid::new(fits.iter().map(|fit| fit.outline.centre));
    let longest = fits.iter().map(|fit| fit.outline.axes.major).fold(0.0, f64::max);
    let of = |(index, own): (usize, &Fit)| {
        let is_near = |&other: &usize| other != index && own.is_near(&fits[other]);
        let mut near: Vec<usize> = grid.near(own.outline.centre, Vec2::repeat(4.0 * longest)).filter(is_near).collect();
        let apart = |other: &usize| (fits[*other].outline.centre - own.outline.centre).norm_squared();
        near.sort_by(|a, b| apart(a).total_cmp(&apart(b)));
        near.truncate(MOST_NEIGHBOURS);
        near
    };
    fits.iter().enumerate().map(of).collect()
}
