//! A body's colours against its surroundings', and what they make of a pixel.

use super::cutout::Cutout;
use super::outline::Outline;
use super::palette::{Colour, Colours, Density, Palette, Planes, colour_at, planes_of, squared_distance};
use crate::math::statistics::{median, quantile};
use crate::vision::raster::lanes::{LANES, load, share, squared, store, vectorised};
use fearless_simd::{Simd, f32x8, prelude::*};

/// How many clusters describe the body's colours, and those of the other things around it.
const CLUSTERS: (usize, usize) = (6, 10);
/// As shares of the radius: how far inside the outline pixels are surely body, and how far outside they are surely not.
const MARGINS: (f64, f64) = (0.25, 0.2);
/// Colours are the same within this share of the body's contrast.
const SAME_COLOUR: f64 = 0.25;
/// A colour is unfamiliar if it is this much rarer than a usual one of the body's.
const UNFAMILIAR: f32 = 0.05;
/// The odds that an unfamiliar colour is the body's: if the background does not explain it, and if there is none.
const UNFAMILIAR_ODDS: (f32, f32) = (1.7, 0.5);
/// A full change is at least this many times the usual noise, this many grey levels, and this share of the contrast.
const LEAST_CHANGE: (f64, f64, f64) = (4.0, 5.0, 0.1);

/// Less than this share of that is no change at all.
const UNCHANGED: f32 = 0.4;
/// An unchanged pixel says nothing once the inverse of this share of the body is within noise of the background.
const CAMOUFLAGE: f32 = 2.0;
/// A change of less than this share of the body's contrast may as well be its reflection. It counts by its square, but
/// at least by this share of itself.
const FAINT: (f64, f32) = (0.5, 0.35);

#[derive(Clone, Debug)]
pub(super) struct Appearance {
    pub own: Palette,
    /// Of its own colours: as wide as they vary, and only as wide as noise.
    on_body: Density,
    as_noise: Density,
    /// What else lies around it: shadows and hands if there is a background, and everything if not.
    other: Density,
    /// In grey levels: how far it stands out from what is around it.
    pub contrast: f64,
    least_change: f32,
    /// The density of a usual colour of its own.
    usual: f32,
}

/// What pixels say of a body.
pub(super) struct PixelEvidence {
    /// From 1 (body) through 0 (no telling) to −1 (something else).
    pub evidence: Vec<f32>,
    /// From 0 to 1: how familiar the colour is.
    pub likeness: Vec<f32>,
}

/// Pixels, each with the background behind it if there is one.
#[derive(Default)]
pub(super) struct Examples {
    inside: Vec<[Colour; 2]>,
    around: Vec<[Colour; 2]>,
    /// The area that those inside stand for, in samples.
    area: usize,
    has_background: bool,
}

impl Examples {
    /// What to cut out for an outline.
    pub fn area_for(outline: &Outline) -> Outline {
        outline.grown(outline.radius() + 3.0)
    }

    /// `others` are the other bodies in the picture.
    pub fn add(&mut self, cutout: &Cutout, outline: &Outline, others: &[Outline]) {
        let stride = cutout.window.stride as f64;
        let core = outline.grown(-(MARGINS.0 * outline.axes.minor + stride).min(outline.axes.minor / 2.0));
        let rim = |outline: &Outline| outline.grown(MARGINS.1 * outline.radius() + stride);
        let near: Vec<_> = others.iter().map(|other| rim(other).inside_test()).collect();
        let [in_core, is_inside, in_rim] = [core, *outline, rim(outline)].map(|own| own.inside_test());
        self.has_background = cutout.behind.is_some();
        for (index, place) in cutout.places().enumerate() {
            let pair =
                || [colour_at(&cutout.seen, index), colour_at(cutout.behind.as_ref().unwrap_or(&cutout.seen), index)];
            self.area += usize::from(is_inside(place));
            if in_core(place) {
                self.inside.push(pair());
            } else if !in_rim(place) && !near.iter().any(|contains| contains(place)) {
                self.around.push(pair());
            }
        }
    }

    /// Colours from all over the picture, for a body that must be found anywhere by its colours alone.
    pub fn add_elsewhere(&mut self, colours: impl Iterator<Item = Colour>) {
        self.around.extend(colours.map(|colour| [colour; 2]));
    }
}

impl Appearance {
    /// None without pixels on both sides of the outline.
    pub fn learn(examples: &Examples) -> Option<Self> {
        const MOST_PIXELS: usize = 1500;
        let thinned = |all: &[[Colour; 2]]| all.iter().step_by(all.len().div_ceil(MOST_PIXELS) | 1).copied().collect();
        let (inside, around): (Vec<_>, Vec<_>) = (thinned(&examples.inside), thinned(&examples.around));
        let seen = |pairs: &[[Colour; 2]]| pairs.iter().map(|pair| pair[0]).collect::<Vec<_>>();
        let distance = |a, b| f64::from(squared_distance(a, b).sqrt());
        let scattered = around.iter().cycle().step_by(around.len() / 7 + 1);
        let contrast = median(inside.iter().zip(scattered).map(|(own, other)| distance(own[0], other[0])))?;
        let noise = quantile(around.iter().map(|&[seen, behind]| distance(seen, behind)), 0.4)?;
        let (own, blur) = (Palette::of(&seen(&inside), CLUSTERS.0), (SAME_COLOUR * contrast).max(1.0) as f32);
        let on_body = own.density(blur);
        let usual = median(on_body.of(&planes_of(seen(&inside).into_iter())).into_iter().map(f64::from))? as f32;
        let least_change = (LEAST_CHANGE.0 * noise).max(LEAST_CHANGE.1).max(LEAST_CHANGE.2 * contrast) as f32;
        let (as_noise, other) = (own.density(least_change), Density::default());
        let appearance = Self { own, on_body, as_noise, other, contrast, least_change, usual };
        let mut others = seen(&around);
        if examples.has_background {
            let [seen, behind] = [0, 1].map(|which| planes_of(around.iter().map(move |pair| pair[which])));
            let mut covers = appearance.covers(&seen, &behind).into_iter();
            others.retain(|_| covers.next() > Some(0.5));
        }
        // Each counts by how much of it there is beside the body, up to as much as the body itself.
        let share = (others.len() * examples.around.len()) as f32 / (around.len() * examples.area.max(1)) as f32;
        let mut other = Palette::of(&others, CLUSTERS.1);
        other.0.iter_mut().for_each(|cluster| cluster.weight *= share.min(1.0));
        Some(Self { other: other.density(blur), ..appearance })
    }

    fn covers(&self, seen: &Planes, behind: &Planes) -> Vec<f32> {
        let mut covers = vec![0.0; seen[0].len()];
        vectorised!(simd => for first in (0..covers.len()).step_by(LANES) {
            let (now, before) = (Colours::of(simd, seen, first), Colours::of(simd, behind, first));
            store(self.cover(simd, now, before, self.on_body.at(simd, now)), &mut covers[first..]);
        });
        covers
    }

    /// How much of each pixel something covers. `density` says how common its colour is on the body.
    ///
    /// An edge or a blur mixes the background with one of the body's colours, and the share of that is the cover.
    #[inline(always)]
    fn cover<S: Simd>(&self, simd: S, now: Colours<S>, before: Colours<S>, density: f32x8<S>) -> f32x8<S> {
        let (change, least) = (now.squared_distance(before), self.least_change.powi(2));
        let (mut contrasts, mut weights) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, f32::MIN_POSITIVE));
        for cluster in &self.own.0 {
            let centre = Colours::all(simd, cluster.centre);
            let full = centre.squared_distance(before) + 1.0;
            let along = (change + full - now.squared_distance(centre)) * 0.5;
            let mix = share(along / full);
            let misfit = change - mix * (along * 2.0 - mix * full);
            let weight = cluster.weight / squared(misfit + least);
            (contrasts, weights) = (contrasts + weight * full.sqrt(), weights + weight);
        }
        let mixed = change.sqrt() / (contrasts / weights).max(self.least_change);
        mixed.max((change / least - 1.0).min(3.0) / 3.0 * density / self.usual).min(1.0)
    }

    /// The evidence and the likeness of colours, given how common they are on the body.
    #[inline(always)]
    fn by_colour<S: Simd>(&self, simd: S, seen: Colours<S>, density: f32x8<S>, odds: f32) -> [f32x8<S>; 2] {
        let rare = UNFAMILIAR * self.usual;
        let (is_body, is_other) = (squared(density + rare * odds), squared(self.other.at(simd, seen) + rare));
        [(is_body - is_other) / (is_body + is_other), density / (density + rare) * (1.0 + UNFAMILIAR)]
    }

    pub fn judge(&self, seen: &Planes, behind: Option<&Planes>) -> PixelEvidence {
        let mut said = PixelEvidence { evidence: vec![0.0; seen[0].len()], likeness: vec![0.0; seen[0].len()] };
        vectorised!(simd => match behind {
            Some(behind) => self.judge_changes(simd, seen, behind, &mut said),
            None => self.judge_colours(simd, seen, &mut said),
        });
        said
    }

    #[inline(always)]
    fn judge_colours<S: Simd>(&self, simd: S, seen: &Planes, said: &mut PixelEvidence) {
        for first in (0..seen[0].len()).step_by(LANES) {
            let now = Colours::of(simd, seen, first);
            let [evidence, likeness] = self.by_colour(simd, now, self.on_body.at(simd, now), UNFAMILIAR_ODDS.1);
            store(evidence, &mut said.evidence[first..]);
            store(likeness, &mut said.likeness[first..]);
        }
    }

    /// Most pixels around a body have not changed, and their colours need no looking at. The others are packed together.
    #[inline(always)]
    fn judge_changes<S: Simd>(&self, simd: S, seen: &Planes, behind: &Planes, said: &mut PixelEvidence) {
        let (length, noise) = (seen[0].len(), (UNCHANGED * self.least_change).powi(2));
        let (mut masks, mut count) = (Vec::with_capacity(length.div_ceil(LANES)), 0);
        let mut scratch = vec![0.0; 7 * (length + 2 * LANES)];
        let mut packed: [&mut [f32]; 7] = {
            let mut planes = scratch.chunks_exact_mut(length + 2 * LANES);
            std::array::from_fn(|_| planes.next().unwrap_or_default())
        };
        for first in (0..length).step_by(LANES) {
            let (now, before) = (Colours::of(simd, seen, first), Colours::of(simd, behind, first));
            // A pixel that has not changed is no body, unless the body would look just the same there.
            let unchanged = (self.as_noise.at(simd, before) * CAMOUFLAGE - 1.0).min(0.0);
            store(unchanged, &mut said.evidence[first..]);
            let has_changed = now.squared_distance(before).simd_gt(noise);
            if has_changed.any_true() {
                let (Colours([a, b, c]), Colours([d, e, f])) = (now, before);
                for (plane, values) in packed.iter_mut().zip([a, b, c, d, e, f, unchanged]) {
                    store(values.compress(has_changed), &mut plane[count..]);
                }
                masks.push((first, count, has_changed));
                count += has_changed.to_bitmask().count_ones() as usize;
            }
        }
        let ([a, b, c, d, e, f, unchanged], faint) = (packed, (FAINT.0 * self.contrast).powi(2) as f32);
        for at in (0..count).step_by(LANES) {
            let now = Colours([load(simd, &a[at..]), load(simd, &b[at..]), load(simd, &c[at..])]);
            let before = Colours([load(simd, &d[at..]), load(simd, &e[at..]), load(simd, &f[at..])]);
            let density = self.on_body.at(simd, now);
            let [evidence, likeness] = self.by_colour(simd, now, density, UNFAMILIAR_ODDS.0);
            let (cover, change) = (self.cover(simd, now, before, density), now.squared_distance(before) / faint);
            let evidence = cover * evidence + (1.0 - cover) * load(simd, &unchanged[at..]);
            // The colours have served, and the results take their place.
            store(evidence.min(change.max(change.sqrt() * FAINT.1)), &mut a[at..]);
            store(likeness, &mut b[at..]);
        }
        for (first, at, has_changed) in masks {
            let evidence = load(simd, &a[at..]).expand_merge(has_changed, load(simd, &said.evidence[first..]));
            store(evidence, &mut said.evidence[first..]);
            store(load(simd, &b[at..]).expand(has_changed), &mut said.likeness[first..]);
        }
    }
}
