//! A body's colours against its surroundings', and what they make of a pixel.

use super::cutout::{Cutout, colour_at};
use super::outline::Outline;
use super::palette::{Colour, Palette, Planes, planes_of, squared_distance};
use crate::math::statistics::{median, quantile};

/// How many clusters describe the body's colours, and those of the other things around it.
const CLUSTERS: (usize, usize) = (6, 10);
/// As shares of the radius: how far inside the outline pixels are surely body, and how far outside they are surely not.
const MARGINS: (f64, f64) = (0.25, 0.3);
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
/// In grey levels. Darker pixels are mostly noise.
const DARKEST: f32 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Appearance {
    pub own: Palette,
    /// What else lies around it: shadows and hands if there is a background, and everything if not.
    other: Palette,
    /// What is usually behind it. Empty with no background.
    floor: Palette,
    /// In grey levels: how far it stands out from what is around it, and the width of a cluster.
    pub contrast: f64,
    blur: f32,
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
    /// The steps in colour across the outline, all around it.
    edges: Vec<f64>,
    /// The steps in brightness between neighbours inside, in the frame and behind it, as shares of the brightness.
    textures: Vec<[f32; 2]>,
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
        let metrics = [core, *outline, rim(outline)].map(|own| own.metric());
        self.has_background = cutout.behind.is_some();
        self.edges.extend(cutout.steps_across(outline, &cutout.seen));
        for (index, place) in cutout.places().enumerate() {
            let offset = place - outline.centre;
            let [in_core, is_inside, in_rim] = metrics.map(|metric| offset.dot(&(metric * offset)) <= 1.0);
            let pair =
                || [&cutout.seen, cutout.behind.as_ref().unwrap_or(&cutout.seen)].map(|own| colour_at(own, index));
            self.area += usize::from(is_inside);
            if in_core {
                self.inside.push(pair());
                let texture = |planes: &Planes| {
                    let [before, after] =
                        [index.saturating_sub(1), index + 1].map(|at| *planes[0].get(at).unwrap_or(&0.0));
                    (after - before) / (planes[0][index] + DARKEST)
                };
                self.textures.extend(cutout.behind.as_ref().map(|behind| [texture(&cutout.seen), texture(behind)]));
            } else if !in_rim && !near.iter().any(|contains| contains(place)) {
                self.around.push(pair());
            }
        }
    }

    /// Colours from all over the picture, for a body that must be found anywhere by its colours alone.
    pub fn add_elsewhere(&mut self, colours: impl Iterator<Item = Colour>) {
        self.around.extend(colours.map(|colour| [colour; 2]));
    }

    /// In grey levels: the geometric mean of the step across the outline. It is low if the outline is open on any side.
    pub fn edge(&self) -> f64 {
        (self.edges.iter().map(|step| step.ln_1p()).sum::<f64>() / self.edges.len().max(1) as f64).exp_m1()
    }

    /// From 0 to 1: the share of it through which the background's texture shows, as it does through a shadow.
    pub fn translucency(&self) -> f64 {
        /// A fainter texture is noise.
        const FAINTEST: f32 = 0.01;
        let count = self.textures.len().max(1) as f32;
        let usual = (self.textures.iter().map(|[_, behind]| behind.abs()).sum::<f32>() / count).max(FAINTEST);
        let sums = self.textures.iter().fold([0.0, count * FAINTEST.powi(2)], |sums, pair| {
            let [seen, behind] = pair.map(|step| step.clamp(-2.0 * usual, 2.0 * usual));
            [sums[0] + seen * behind, sums[1] + behind * behind]
        });
        f64::from(sums[0] / sums[1]).max(self.share_in_shade()).clamp(0.0, 1.0)
    }

    /// On a plain floor a shadow shows only beside something vivid: it is the floor's own hue, somewhat darker.
    fn share_in_shade(&self) -> f64 {
        /// The share of the light that shade leaves, and the shares of a change by which its hue and a vivid one's differ.
        const LIGHT_LEFT: std::ops::Range<f32> = 0.45..0.9;
        const TINT: (f32, f32) = (0.15, 0.4);
        const LEAST_SHARE: f64 = 0.25;
        let tint = |[seen, behind]: [Colour; 2]| {
            let shaded = behind.map(|level| level * seen[0] / behind[0].max(1.0));
            (squared_distance(seen, shaded) / squared_distance(seen, behind).max(1.0)).sqrt()
        };
        let share = |is: &dyn Fn([Colour; 2]) -> bool| {
            self.inside.iter().filter(|&&pair| is(pair)).count() as f64 / self.inside.len().max(1) as f64
        };
        let shade = share(&|pair| tint(pair) < TINT.0 && LIGHT_LEFT.contains(&(pair[0][0] / pair[1][0])));
        if shade.min(share(&|pair| tint(pair) > TINT.1)) > LEAST_SHARE { shade } else { 0.0 }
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
        let usual = median(own.density(&planes_of(seen(&inside).into_iter()), blur).into_iter().map(f64::from))? as f32;
        let least_change = (LEAST_CHANGE.0 * noise).max(LEAST_CHANGE.1).max(LEAST_CHANGE.2 * contrast) as f32;
        let mut appearance =
            Self { own, other: Palette::default(), floor: Palette::default(), contrast, blur, least_change, usual };
        let mut others = seen(&around);
        if examples.has_background {
            let [seen, behind] = [0, 1].map(|which| planes_of(around.iter().map(move |pair| pair[which])));
            // Where the background has the colour of the body, it may well be the body.
            let mut floors: Vec<_> = inside.iter().map(|pair| pair[1]).collect();
            let mut as_body = appearance.own.density(&planes_of(floors.iter().copied()), blur).into_iter();
            floors.retain(|_| as_body.next() < Some(usual / 4.0));
            appearance.floor = Palette::of(&floors, CLUSTERS.0);
            let mut covers = appearance.covers(&seen, &behind, &appearance.own.density(&seen, blur)).into_iter();
            others.retain(|_| covers.next() > Some(0.5));
        }
        // Each counts by how much of it there is beside the body, up to as much as the body itself.
        let share = (others.len() * examples.around.len()) as f32 / (around.len() * examples.area.max(1)) as f32;
        appearance.other = Palette::of(&others, CLUSTERS.1);
        appearance.other.0.iter_mut().for_each(|cluster| cluster.weight *= share.min(1.0));
        Some(appearance)
    }

    /// How much of each pixel something covers. `densities` say how common its colour is on the body.
    ///
    /// An edge or a blur mixes the background with one of the body's colours, and the share of that is the cover.
    #[inline(always)]
    fn covers(&self, seen: &Planes, behind: &Planes, densities: &[f32]) -> Vec<f32> {
        let (length, least) = (densities.len(), self.least_change.powi(2));
        let [seen, behind] = [seen, behind].map(|planes| planes.each_ref().map(|plane| &plane[..length]));
        let pair = |index: usize| [seen, behind].map(|planes| [planes[0][index], planes[1][index], planes[2][index]]);
        let (mut contrasts, mut weights) = (vec![0.0f32; length], vec![f32::MIN_POSITIVE; length]);
        for cluster in &self.own.0 {
            for (index, (contrasts, weights)) in contrasts.iter_mut().zip(&mut weights).enumerate() {
                let [now, before] = pair(index);
                let (change, full) = (squared_distance(now, before), squared_distance(cluster.centre, before) + 1.0);
                let along = (change + full - squared_distance(now, cluster.centre)) / 2.0;
                let share = (along / full).clamp(0.0, 1.0);
                let misfit = change - share * (2.0 * along - share * full);
                let weight = cluster.weight / (misfit + least).powi(2);
                (*contrasts, *weights) = (*contrasts + weight * full.sqrt(), *weights + weight);
            }
        }
        for (index, ((cover, weight), density)) in contrasts.iter_mut().zip(weights).zip(densities).enumerate() {
            let [now, before] = pair(index);
            let change = squared_distance(now, before);
            let mixed = change.sqrt() / (*cover / weight).max(self.least_change);
            *cover = mixed.max((change / least - 1.0).min(3.0) / 3.0 * density / self.usual).min(1.0);
        }
        contrasts
    }

    /// From 0 to about 1: how usual each colour is on the body, and behind it.
    pub fn as_body_and_floor(&self, colours: &Planes) -> [Vec<f32>; 2] {
        [&self.own, &self.floor].map(|palette| palette.density(colours, self.blur))
    }

    pub fn judge(&self, seen: &Planes, behind: Option<&Planes>) -> PixelEvidence {
        behind.map_or_else(|| judge(self, seen, None), |behind| judge_changes(self, seen, behind))
    }
}

/// Most pixels around a body have not changed, and their colours need no looking at.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn judge_changes(body: &Appearance, seen: &Planes, behind: &Planes) -> PixelEvidence {
    // A pixel that has not changed is no body, unless the body would look just the same there.
    let mut evidence = body.own.density(behind, body.least_change);
    evidence.iter_mut().for_each(|own| *own = (CAMOUFLAGE * *own - 1.0).min(0.0));
    let (length, noise) = (evidence.len(), (UNCHANGED * body.least_change).powi(2));
    let (mut changes, mut changed, mut count) = (vec![0.0; length], vec![0; length], 0);
    for (seen, behind) in seen.iter().zip(behind) {
        changes.iter_mut().zip(seen).zip(behind).for_each(|((sum, now), before)| *sum += (now - before).powi(2));
    }
    for (index, &change) in changes.iter().enumerate() {
        changed[count] = index;
        count += usize::from(change > noise);
    }
    let of_changed = |plane: &Vec<f32>| -> Vec<f32> { changed[..count].iter().map(|&index| plane[index]).collect() };
    let [seen, behind] = [seen, behind].map(|planes| planes.each_ref().map(of_changed));
    let (said, mut likeness) = (judge(body, &seen, Some((&behind, &of_changed(&evidence)))), vec![0.0; length]);
    for ((&index, own), familiar) in changed.iter().zip(said.evidence).zip(said.likeness) {
        (evidence[index], likeness[index]) = (own, familiar);
    }
    PixelEvidence { evidence, likeness }
}

/// `behind` is the background, with what each pixel would say if it had not changed.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn judge(body: &Appearance, seen: &Planes, behind: Option<(&Planes, &[f32])>) -> PixelEvidence {
    let (mut likeness, mut evidence) = (body.own.density(seen, body.blur), body.other.density(seen, body.blur));
    let behind = behind.map(|(behind, unchanged)| (behind, body.covers(seen, behind, &likeness), unchanged));
    let (rare, odds) = (UNFAMILIAR * body.usual, if behind.is_some() { UNFAMILIAR_ODDS.0 } else { UNFAMILIAR_ODDS.1 });
    for (own, other) in likeness.iter_mut().zip(&mut evidence) {
        let (is_body, is_other) = ((*own + rare * odds).powi(2), (*other + rare).powi(2));
        (*other, *own) = ((is_body - is_other) / (is_body + is_other), *own / (*own + rare) * (1.0 + UNFAMILIAR));
    }
    if let Some((behind, covers, unchanged)) = behind {
        let (length, faint) = (evidence.len(), (FAINT.0 * body.contrast).powi(2) as f32);
        let [seen, behind] = [seen, behind].map(|planes| planes.each_ref().map(|plane| &plane[..length]));
        for (index, ((evidence, cover), unchanged)) in evidence.iter_mut().zip(covers).zip(unchanged).enumerate() {
            let said = cover * *evidence + (1.0 - cover) * unchanged;
            let [now, before] = [seen, behind].map(|planes| [planes[0][index], planes[1][index], planes[2][index]]);
            let change = squared_distance(now, before) / faint;
            *evidence = said.min(change.max(FAINT.1 * change.sqrt()));
        }
    }
    PixelEvidence { evidence, likeness }
}
