//! Learns one body from a few rough outlines, by fitting it in every sample and learning again from the best fits.

use super::Body;
use super::appearance::{Appearance, Examples};
use super::axis::Axis;
use super::cutout::{Cutout, stride_for};
use super::fit::{Fit, Start};
use super::outline::Outline;
use super::palette::colour_of;
use crate::math::statistics::{median, quantile};
use crate::settings::Objects;
use crate::vision::scene::View;
use rayon::prelude::*;

/// While it is learnt, a body takes the size that its pixels show, and its outline has this much slack.
const FREE: f64 = 0.85;
const FIRST_SLACK: f64 = 0.25;
/// Afterwards its axes follow the pixels no further than this, or it would take in its reflection.
const MOST_FREEDOM: f64 = 0.75;
/// One of several that took any size would swallow its neighbour.
const FREE_AMONG_OTHERS: f64 = 0.42;
/// The least and the most slack that an outline has afterwards, as a share of its size.
const SLACK: (f64, f64) = (0.04, 0.35);
/// A fit is of the body if it has this share of the quality of the best ones: for one object, and for several.
const SAME_BODY: (f64, f64) = (0.5, 0.3);
/// In pixels: a smaller thing has no outline to fit.
const LEAST_RADIUS: f64 = 2.0;
const MOST_EXAMPLES: usize = 32;
const SOME_OF_A_CROWD: usize = 40;

/// The body in one sample.
#[derive(Clone, Copy)]
pub(super) struct Instance {
    pub sample: usize,
    pub outline: Outline,
    pub arena: Option<u16>,
    pub overlap: f64,
    pub quality: f64,
    /// The area of the pixels that show it.
    pub found: f64,
    pub touches: bool,
}

/// A body, and where the samples show it.
#[derive(Clone)]
pub(crate) struct LearntBody {
    pub body: Body,
    /// In order of sample.
    pub(super) instances: Vec<Instance>,
    /// In each arena.
    pub objects: Objects,
}

impl LearntBody {
    /// `outlines` come with the indices of their samples. None if nothing like them is found again.
    pub fn of(views: &[View], outlines: &[(usize, Outline)], objects: Objects) -> Option<Self> {
        let instance = |&(sample, outline): &(usize, Outline)| {
            let arena = views[sample].arena_at(outline.centre);
            Instance { sample, outline, arena, overlap: 1.0, quality: 1.0, found: outline.area(), touches: false }
        };
        Self::from_instances(views, outlines.iter().map(instance).collect(), objects)?.revised(views)
    }

    /// Finds the body in each sample again, and learns from that.
    pub fn revised(&self, views: &[View]) -> Option<Self> {
        let (objects, has_arenas) = (self.objects, !views[0].scene.arenas.is_empty());
        let is_single = objects == Objects::Exactly(1);
        let freedom = if is_single { FREE } else { FREE_AMONG_OTHERS };
        let body = Body { freedom: [freedom; 2], slack: self.body.slack.max(FIRST_SLACK / 2.0), ..self.body.clone() };
        let found_in = |(sample, view): (usize, &View)| {
            let known = self.instances.iter().filter(|own| own.sample == sample);
            let starts: Vec<_> = known.map(|own| Start::rough(own.outline, own.arena)).collect();
            let mut fits = match objects {
                // The subject has been chosen, and a better fit elsewhere is another thing.
                Objects::Exactly(1) if !starts.is_empty() && !has_arenas => body.fit(view, starts, false),
                // With no count, some of a crowd teach as much as all would.
                Objects::Auto => body.find(view, starts, Objects::Exactly(SOME_OF_A_CROWD)),
                _ => body.find(view, starts, objects),
            };
            fits.dedup_by(|next, best| is_single && next.start.arena == best.start.arena);
            if let (Objects::Exactly(count), false) = (objects, has_arenas) {
                fits.truncate(count);
            }
            Vec::from_iter(fits.iter().map(|fit: &Fit| Instance {
                sample,
                outline: fit.outline,
                arena: fit.start.arena,
                overlap: fit.overlap(),
                quality: fit.quality(&body),
                found: fit.tally.found,
                touches: fit.touches,
            }))
        };
        let mut instances: Vec<_> = views.par_iter().enumerate().flat_map_iter(found_in).collect();
        let best = quantile(instances.iter().map(|own| own.quality), 0.9)?;
        instances.retain(|own| own.quality > best * if is_single && !has_arenas { SAME_BODY.0 } else { SAME_BODY.1 });
        Self::from_instances(views, instances, objects)
    }

    fn from_instances(views: &[View], instances: Vec<Instance>, objects: Objects) -> Option<Self> {
        let is_whole = |own: &&Instance| !own.touches && own.outline.lies_within(views[0].scene.size);
        // Frames in which a body is alone and in full view teach, if there are any.
        let mut teachers: Vec<&Instance> = instances.iter().filter(is_whole).collect();
        let all_apart = |sample: &&[Instance]| {
            objects == Objects::Exactly(sample.len()) && sample.len() > 1 && !sample.iter().any(|own| own.touches)
        };
        let apart: Vec<_> = instances.chunk_by(|a, b| a.sample == b.sample).filter(all_apart).collect();
        // One that seems alone while others are missing may be a huddle.
        if apart.len() > 1 {
            teachers = apart.into_iter().flatten().collect();
        } else if 4 * teachers.len() < instances.len() {
            teachers = instances.iter().collect();
        }
        let mut examples = Examples::default();
        // Each sample lists its bodies in the same order, so an even step might always land on the same animal.
        let groups = teachers.chunks(teachers.len().div_ceil(MOST_EXAMPLES).max(1));
        let turn = |index: usize| if objects == Objects::Exactly(1) { 0 } else { index };
        for own in groups.enumerate().map(|(index, group)| group[turn(index) % group.len()]) {
            let (view, area) = (&views[own.sample], Examples::area_for(&own.outline));
            let cutout = Cutout::of(view, &area, stride_for(own.outline.radius()), own.arena);
            let Some(cutout) = cutout.filter(|cutout| !cutout.is_ghost(&own.outline)) else { continue };
            let is_near = |other: &&Instance| {
                let apart = (other.outline.centre - own.outline.centre).norm();
                other.sample == own.sample && apart > 0.0 && apart < 2.0 * (area.axes.major + other.outline.axes.major)
            };
            let others: Vec<_> = instances.iter().filter(is_near).map(|other| other.outline).collect();
            examples.add(&cutout, &own.outline, &others);
            if view.scene.background.is_none() {
                let spacing = (view.coarse.width() * view.coarse.height() / cutout.seen[0].len()) | 1;
                examples.add_elsewhere(view.coarse.pixels().step_by(spacing).map(|own| colour_of(own.map(f32::from))));
            }
        }
        let most_freedom = if objects == Objects::Exactly(1) { MOST_FREEDOM } else { FREE_AMONG_OTHERS };
        let outlines: Vec<Outline> = teachers.iter().map(|own| own.outline).collect();
        let [major, minor] = Axis::both(&outlines, most_freedom)?;
        let misfit = 1.0 - quantile(teachers.iter().map(|own| own.overlap), 0.6)?;
        // Both axes vary if it comes and goes, and then it may be far larger or smaller between the samples.
        let growth = major.variation.min(minor.variation);
        let spread = (growth + 10.0 * (growth - 0.1).max(0.0)).exp();
        let body = Body {
            appearance: Appearance::learn(&examples)?,
            axes: [major.half_length, minor.half_length],
            freedom: [major.freedom, minor.freedom],
            scales: spread.recip()..=spread,
            slack: (1.5 * misfit).max(0.35 / minor.half_length).clamp(SLACK.0, SLACK.1),
            usual_quality: median(teachers.iter().map(|own| own.quality))?,
        };
        (body.radius() > LEAST_RADIUS).then_some(Self { body, instances, objects })
    }

    /// Each with the index of its sample.
    pub fn outlines(&self) -> impl Iterator<Item = (usize, Outline)> {
        self.instances.iter().map(|own| (own.sample, own.outline))
    }
}
