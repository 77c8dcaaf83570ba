//! Learns one body from a few rough outlines, by fitting it in every sample and learning again from the best fits.

use super::Body;
use super::appearance::{Appearance, Examples};
use super::axis::Axis;
use super::cutout::{Cutout, stride_for};
use super::fit::{Fit, Start};
use super::outline::Outline;
use super::palette::colour_of;
use crate::math::statistics::{best_by, median, quantile};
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
/// A body roams if it travels this share of the picture's diagonal.
const ROAMING: f64 = 0.1;
/// The least and the most slack that an outline has afterwards, as a share of its size.
const SLACK: (f64, f64) = (0.04, 0.35);
/// A fit is of the body if it has this share of the quality of the best ones: for one object, and for several.
const SAME_BODY: (f64, f64) = (0.5, 0.3);
const MOST_EXAMPLES: usize = 32;
const FEW_OF_A_CROWD: usize = 6;
/// How often the body that is chosen is learnt again.
const REFINEMENTS: usize = 2;

/// Where a body is sought in the samples.
#[derive(Clone, Copy)]
pub(super) enum Whereabouts {
    /// Wherever the picture differs from the background.
    Changes,
    /// Wherever its colours are.
    Anywhere,
    /// By its colours, at one place.
    At(Start),
}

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
pub(super) struct Hypothesis {
    pub body: Body,
    /// In order of sample.
    pub instances: Vec<Instance>,
    whereabouts: Whereabouts,
    pub objects: Objects,
    /// The share of it through which the background shows.
    pub translucency: f64,
    /// The usual step in colour across its outline, in grey levels.
    pub edge: f64,
    /// The share by which its length and width vary.
    pub variation: f64,
    /// It rests, but moves its parts, and these make much of the change in the clip.
    pub is_alive: bool,
}

impl Hypothesis {
    /// `outlines` come with the indices of their samples. None if nothing like them is found again.
    pub fn first_guess(
        views: &[View],
        outlines: &[(usize, Outline)],
        whereabouts: Whereabouts,
        objects: Objects,
    ) -> Option<Self> {
        let instance = |&(sample, outline): &(usize, Outline)| {
            let arena = views[sample].arena_at(outline.centre);
            Instance { sample, outline, arena, overlap: 1.0, quality: 1.0, found: outline.area(), touches: false }
        };
        Self::from_instances(views, outlines.iter().map(instance).collect(), whereabouts, objects)
    }

    /// The same, once it has been found again.
    pub fn of(
        views: &[View],
        outlines: &[(usize, Outline)],
        whereabouts: Whereabouts,
        objects: Objects,
    ) -> Option<Self> {
        Self::first_guess(views, outlines, whereabouts, objects)?.revised(views)
    }

    /// Learns it anew from more samples, among which its own have these indices.
    pub fn refined(mut self, views: &[View], indices: &[usize]) -> Option<Self> {
        self.instances.iter_mut().for_each(|own| own.sample = indices[own.sample]);
        (0..REFINEMENTS).try_fold(self, |own, _| own.revised(views))
    }

    /// As the clearest one of each sample shows it. Where others are missing, scraps may have been taken for them.
    pub fn at_its_clearest(&self, views: &[View]) -> Option<Self> {
        let travel = self.travel();
        let is_elsewhere =
            |own: &Instance, other: &Instance| (own.outline.centre - other.outline.centre).norm() > travel / 8.0;
        let rarity = |own: &&Instance| self.instances.iter().filter(|other| is_elsewhere(own, other)).count() as f64;
        let each = self.instances.chunk_by(|a, b| a.sample == b.sample);
        let clearest = each.filter_map(|own| best_by(own, |own| own.quality * rarity(own)).copied());
        Self::from_instances(views, clearest.collect(), self.whereabouts, self.objects)
    }

    /// Finds the body in each sample again, and learns from that.
    pub fn revised(&self, views: &[View]) -> Option<Self> {
        self.revised_in_every(1, views)
    }

    /// The same with every so many of the samples.
    pub fn revised_in_every(&self, step: usize, views: &[View]) -> Option<Self> {
        let Self { whereabouts, objects, .. } = *self;
        let is_single = objects == Objects::Exactly(1);
        // What stays in one place may be only the rim of an animal that is in the background, and must be free to grow.
        let is_free = is_single || self.travel() < ROAMING * views[0].scene.size.norm();
        let freedom = if is_free { FREE } else { FREE_AMONG_OTHERS };
        let body = Body { freedom: [freedom; 2], slack: self.body.slack.max(FIRST_SLACK / 2.0), ..self.body.clone() };
        // With no count, a few of a crowd teach as much as all would.
        let sought = if objects == Objects::Auto { Objects::Exactly(FEW_OF_A_CROWD) } else { objects };
        let found_in = |(sample, view): (usize, &View)| {
            let mut fits = match whereabouts {
                Whereabouts::At(start) => body.fit(view, [start], false),
                _ => {
                    // One that is known in a single sample may rest there in all.
                    let known = self.instances.iter().filter(|own| own.sample == sample || self.instances.len() == 1);
                    body.find(view, known.map(|own| Start::rough(own.outline, own.arena)), sought)
                }
            };
            fits.dedup_by(|next, best| is_single && next.start.arena == best.start.arena);
            if let (Objects::Exactly(count), true) = (objects, view.scene.arenas.is_empty()) {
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
        let mut instances: Vec<_> = views.par_iter().enumerate().step_by(step).flat_map_iter(found_in).collect();
        let best = quantile(instances.iter().map(|own| own.quality), 0.9)?;
        let is_alone = is_single && views[0].scene.arenas.is_empty();
        instances.retain(|own| own.quality > best * if is_alone { SAME_BODY.0 } else { SAME_BODY.1 });
        Self::from_instances(views, instances, whereabouts, objects)
    }

    fn from_instances(
        views: &[View],
        instances: Vec<Instance>,
        whereabouts: Whereabouts,
        objects: Objects,
    ) -> Option<Self> {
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
        let (uses_background, mut examples) = (matches!(whereabouts, Whereabouts::Changes), Examples::default());
        // Each sample lists its bodies in the same order, so an even step might always land on the same animal.
        let groups = teachers.chunks(teachers.len().div_ceil(MOST_EXAMPLES).max(1));
        let turn = |index: usize| if objects == Objects::Exactly(1) { 0 } else { index };
        for own in groups.enumerate().map(|(index, group)| group[turn(index) % group.len()]) {
            let (view, area) = (&views[own.sample], Examples::area_for(&own.outline));
            let cutout = Cutout::of(view, &area, stride_for(own.outline.radius()), own.arena, uses_background);
            let Some(cutout) = cutout.filter(|cutout| !cutout.is_ghost(&own.outline)) else { continue };
            let is_near = |other: &&Instance| {
                let apart = (other.outline.centre - own.outline.centre).norm();
                other.sample == own.sample && apart > 0.0 && apart < 2.0 * (area.axes.major + other.outline.axes.major)
            };
            let others: Vec<_> = instances.iter().filter(is_near).map(|other| other.outline).collect();
            examples.add(&cutout, &own.outline, &others);
            if matches!(whereabouts, Whereabouts::Anywhere) {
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
            uses_background,
            axes: [major.half_length, minor.half_length],
            freedom: [major.freedom, minor.freedom],
            scales: spread.recip()..=spread,
            slack: (1.5 * misfit).max(0.35 / minor.half_length).clamp(SLACK.0, SLACK.1),
            usual_quality: median(teachers.iter().map(|own| own.quality))?,
        };
        Some(Self {
            body,
            whereabouts,
            objects,
            translucency: examples.translucency(),
            edge: examples.edge(),
            variation: (major.variation + minor.variation) / 2.0,
            is_alive: false,
            instances,
        })
    }

    /// Each with the index of its sample.
    pub fn outlines(&self) -> impl Iterator<Item = (usize, Outline)> {
        self.instances.iter().map(|own| (own.sample, own.outline))
    }

    pub fn rests(&self) -> bool {
        matches!(self.whereabouts, Whereabouts::At(_))
    }
}
