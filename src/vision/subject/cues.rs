//! What the subject model is told of a proposal. Nothing is decided here: each cue is a number, and its weight is fitted.

use super::rarity::Rarity;
use super::sources::{Proposed, Source};
use crate::math::geometry::{Mat2, Vec2, disc_points, rotation};
use crate::vision::body::Outline;
use crate::vision::raster::{Grey, colour_distance};
use crate::vision::scene::View;
use std::sync::LazyLock;

pub(crate) const CUES: usize = 53;
pub(super) type Cues = [f32; CUES];

/// The user has said that there are several, so some may never move.
pub(super) const ARE_SEVERAL: usize = CUES - 1;

const INSIDE: usize = 24;
/// The edge is read at this many points, just inside and just outside, and the surroundings at as many.
const AROUND: usize = 16;

/// In units of the outline's axes.
static PROBES: LazyLock<Vec<Vec2>> = LazyLock::new(|| {
    let ring = |radius: f64| disc_points(AROUND, radius..radius);
    disc_points(INSIDE, 0.0..0.85).chain(ring(0.75)).chain(ring(1.3)).chain(disc_points(AROUND, 1.5..2.3)).collect()
});

/// What is quick to compare between any two proposals.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    /// In the scene, wherever the camera points.
    pub place: Vec2,
    pub log_radius: f32,
    pub log_roundness: f32,
    pub colour: [f32; 3],
    /// In grey levels.
    pub contrast: f32,
}

impl Traits {
    /// About 1 where two stop looking alike.
    pub fn squared_distance(&self, other: &Self) -> f32 {
        self.squared_distance_to(other.compared())
    }

    fn compared(&self) -> [f32; 5] {
        [self.log_radius, self.log_roundness, self.colour[0], self.colour[1], self.colour[2]]
    }

    #[inline(always)]
    fn squared_distance_to(&self, other: [f32; 5]) -> f32 {
        let own = self.compared();
        let [radius, roundness, blue, green, red] = std::array::from_fn(|at| (own[at] - other[at]).powi(2));
        8.0 * radius + 3.0 * roundness + (blue + green + red) / (self.contrast + 12.0).powi(2)
    }
}

/// The traits of one sample's proposals, each in a column of its own, since every proposal is compared with every other.
pub(super) struct TraitColumns {
    pub places: Vec<Vec2>,
    compared: [Vec<f32>; 5],
}

impl TraitColumns {
    pub fn of<'a>(all: impl Iterator<Item = &'a Traits> + Clone) -> Self {
        let compared = std::array::from_fn(|at| all.clone().map(|own| own.compared()[at]).collect());
        Self { places: all.map(|own| own.place).collect(), compared }
    }
}

/// The squared distance and the place of the most alike. `distances` is only room to work in.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn best_match(traits: &Traits, sample: &TraitColumns, distances: &mut Vec<u32>) -> Option<(f32, Vec2)> {
    let count = sample.places.len();
    let [a, b, c, d, e] = sample.compared.each_ref().map(|column| &column[..count]);
    distances.resize(count, 0);
    // The bits of positive floats are in the same order as they are, and their least is found in vectors.
    for (at, distance) in distances[..count].iter_mut().enumerate() {
        *distance = traits.squared_distance_to([a[at], b[at], c[at], d[at], e[at]]).to_bits();
    }
    let least = distances.iter().fold(u32::MAX, |least, &own| least.min(own));
    Some((f32::from_bits(least), sample.places[distances.iter().position(|&own| own == least)?]))
}

/// Where the samples have changed, in shrunk pixels of the scene.
pub(super) struct Activity {
    /// The sum of the change, and the number of samples with any.
    levels: Vec<f32>,
    counts: Grey,
    total: f32,
    samples: f32,
}

impl Activity {
    pub fn of(samples: &[View]) -> Self {
        let mut counts = Grey::new(samples[0].excess.width, samples[0].excess.height);
        let mut levels = vec![0.0; counts.data.len()];
        for view in samples {
            for ((sum, count), &level) in levels.iter_mut().zip(&mut counts.data).zip(&view.excess.data) {
                (*sum, *count) = (*sum + f32::from(level), *count + u8::from(level > 0));
            }
        }
        Self { total: levels.iter().sum(), levels, counts, samples: samples.len() as f32 }
    }
}

/// What all the proposals of one picture are compared with.
pub(super) struct Context<'a> {
    view: &'a View<'a>,
    rarity: &'a Rarity,
    activity: &'a Activity,
    /// The share of the picture in each bin of colour.
    colours: Vec<f32>,
    total_change: f32,
}

fn bin(colour: [f32; 3]) -> usize {
    colour.iter().fold(0, |bin, &level| bin * 8 + level as usize / 32)
}

fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len() as f32;
    values.sum::<f32>() / count
}

fn brightness(colour: [f32; 3]) -> f32 {
    mean(colour.into_iter())
}

impl<'a> Context<'a> {
    pub fn new(view: &'a View<'a>, rarity: &'a Rarity, activity: &'a Activity) -> Self {
        let (mut colours, pixels) = (vec![0.0; 512], view.coarse.pixels().step_by(13));
        let each = 1.0 / pixels.len() as f32;
        pixels.for_each(|colour| colours[bin(colour.map(f32::from))] += each);
        let total_change = view.excess.data.iter().map(|&level| u32::from(level)).sum::<u32>() as f32;
        Self { view, rarity, activity, colours, total_change }
    }

    /// The cues that need no other proposal. [`compare`] adds the rest. `mark` is the point that it was proposed for.
    pub fn describe(&self, (source, proposal): &Proposed, mark: Option<Vec2>) -> (Traits, Cues) {
        let Self { view, rarity, activity, .. } = *self;
        let (outline, size, factor) = (proposal.outline, view.scene.size, view.coarse.factor as f64);
        let axes = rotation(outline.axes.angle) * Mat2::new(outline.axes.major, 0.0, 0.0, outline.axes.minor);
        // The outer probes are a pixel further out, so that they clear a speck's blur.
        let probe = |index: usize| {
            let offset = axes * PROBES[index];
            outline.centre + offset + offset.normalize() * f64::from(index >= INSIDE + AROUND)
        };
        let places: [Vec2; INSIDE + 3 * AROUND] = std::array::from_fn(probe);
        let colours = view.colours_in(view.light_at(outline.centre), &places);
        let (inside, rings) = colours.split_at(INSIDE);
        let [inner, outer, around] = [0, 1, 2].map(|ring| &rings[ring * AROUND..][..AROUND]);

        let apart = |a, b| colour_distance(a, b, 1.0);
        let mean_colour =
            |probes: &[[[f32; 3]; 2]]| [0, 1, 2].map(|channel| mean(probes.iter().map(|own| own[0][channel])));
        let (colour, surround) = (mean_colour(inside), mean_colour(around));
        let contrast = mean(inside.iter().map(|own| apart(own[0], surround)));
        let variety = |probes: &[[[f32; 3]; 2]], middle| mean(probes.iter().map(|own| apart(own[0], middle)));
        // As a mean of logarithms, it is low if the outline is open on any side.
        let edge = |which: usize| mean(inner.iter().zip(outer).map(|(a, b)| apart(a[which], b[which]).ln_1p()));
        let change = |probes: &[[[f32; 3]; 2]]| mean(probes.iter().map(|own| apart(own[0], own[1])));
        let noise = f32::from(view.least_change);
        let share_changed =
            |probes: &[[[f32; 3]; 2]]| mean(probes.iter().map(|own| f32::from(apart(own[0], own[1]) > noise)));

        let to_scene = view.camera.from_scene.inverse();
        let index = |at: Vec2| {
            let within = |at: f64, length: usize| ((at / factor) as usize).min(length - 1);
            within(at.y, view.excess.height) * view.excess.width + within(at.x, view.excess.width)
        };
        let (inside_places, around_places) = (&places[..INSIDE], &places[INSIDE + 2 * AROUND..]);
        let pixels = (outline.area() / factor.powi(2)) as f32;
        let excess = pixels * mean(inside_places.iter().map(|&at| view.excess.data[index(at)].into()));
        let in_scene = |at: &Vec2| index(to_scene.apply(*at));
        let active = pixels * mean(places[..INSIDE + 2 * AROUND].iter().map(|at| activity.levels[in_scene(at)]));
        let often = |places: &[Vec2]| {
            mean(places.iter().map(|at| activity.counts.data[in_scene(at)].into())) / activity.samples
        };
        let rare = |map: usize, places: &[Vec2]| {
            mean(places.iter().step_by(2).map(|&at| rarity.cells.interpolated(&rarity.maps[map], at)))
        };
        let rarities = [0, 1, 2].map(|map| rare(map, inside_places));

        let (radius, off_centre) =
            (outline.radius() as f32, (outline.centre.component_div(&size).add_scalar(-0.5) * 2.0).abs());
        let log_size = (radius / size.norm() as f32).ln() + 3.5;
        let miss = mark
            .map_or(0.0, |point| (point - outline.centre).dot(&(outline.metric() * (point - outline.centre))) as f32);
        let log_roundness = (outline.axes.minor / outline.axes.major).ln() as f32;
        let own = [
            change(inside).ln_1p(),
            excess.ln_1p() / 3.0,
            edge(0),
            rarities[0],
            rarities[1],
            rarities[2],
            log_size,
            log_size.powi(2) / 2.0,
            2.0 / radius.max(1.0),
            log_roundness,
            proposal.overlap as f32,
            edge(0) - edge(1),
            contrast.ln_1p(),
            (variety(inside, colour) / (contrast + 3.0)).ln_1p(),
            (variety(around, surround) / (contrast + 3.0)).ln_1p(),
            (change(inside) / (contrast + 3.0)).ln_1p(),
            share_changed(inside),
            share_changed(outer),
            share_changed(around),
            (excess / (self.total_change + 100.0)).min(1.0).sqrt(),
            (active / (activity.total + 100.0)).min(1.0).sqrt(),
            often(inside_places),
            often(around_places),
            rarities[0] - rare(0, around_places),
            rarities[2] - rare(2, around_places),
            -mean(inside.iter().map(|own| (self.colours[bin(own[0])] + 1e-3).ln())) / 3.0,
            colour_distance(colour, surround, 0.0).ln_1p(),
            (brightness(colour) - brightness(surround)) / (contrast + 3.0),
            translucency(inside),
            mean(inside.iter().map(|&pair| shade(pair))),
            off_centre.norm_squared() as f32,
            f32::from(!outline.grown(0.2 * outline.radius()).lies_within(size)),
            f32::from(view.scene.background.is_none()),
            f32::from(*source == Source::Change),
            f32::from(*source == Source::Blob),
            f32::from(*source == Source::Network),
            f32::from(*source == Source::Circle),
            f32::from(mark.is_some()),
            miss.sqrt(),
        ];
        let traits =
            Traits { place: to_scene.apply(outline.centre), log_radius: radius.ln(), log_roundness, colour, contrast };
        (traits, std::array::from_fn(|cue| own.get(cue).copied().unwrap_or(0.0)))
    }
}

/// The correlation of the frame with the background. The floor's pattern shows through a shadow.
fn translucency(inside: &[[[f32; 3]; 2]]) -> f32 {
    let levels = || inside.iter().map(|pair| pair.map(brightness));
    let means = [0, 1].map(|which| mean(levels().map(|pair| pair[which])));
    let product = |a: usize, b: usize| mean(levels().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])));
    product(0, 1) / ((product(0, 0) + 2.0) * (product(1, 1) + 2.0)).sqrt()
}

/// From 0 to 1: how much a colour is the background's own, somewhat darker.
fn shade([seen, behind]: [[f32; 3]; 2]) -> f32 {
    let light_left = (brightness(seen) / (brightness(behind) + 1.0)).min(1.0);
    let tint = colour_distance(seen, behind.map(|level| level * light_left), 1.0);
    6.75 * light_left.powi(2) * (1.0 - light_left) * (-tint / 8.0).exp()
}

/// Adds what the whole clip says of a proposal: where its best match lies in each of the other samples, and how its
/// first few cues stand beside the highest of the clip.
pub(super) fn compare(traits: &Traits, cues: &mut Cues, others: &[&TraitColumns], highest: &Cues, diagonal: f32) {
    let (mut weights, mut best, mut stays, mut travel, mut reach) = (1e-3, 0.0f32, 0.0, 0.0, 0.0);
    let mut distances = Vec::new();
    for (distance, place) in others.iter().filter_map(|sample| best_match(traits, sample, &mut distances)) {
        let (weight, away) = ((-distance).exp(), (place - traits.place).norm() as f32);
        let radii = away / traits.log_radius.exp();
        (weights, best) = (weights + weight, best.max(weight));
        stays += weight * (-radii).exp();
        travel += weight * radii.ln_1p();
        reach += weight * (away / diagonal).sqrt();
    }
    let count = others.len().max(1) as f32;
    let added =
        [best, weights / count, stays / count, stays / weights, travel / weights, reach / weights, 3.0 * reach / count];
    let relative: [f32; 6] = std::array::from_fn(|cue| cues[cue] - highest[cue]);
    cues[ARE_SEVERAL - 13..ARE_SEVERAL].copy_from_slice(&[&added[..], &relative].concat());
}

/// People point near the middle of a thing.
pub(super) fn is_on(point: Vec2, outline: &Outline) -> bool {
    outline.grown(2.0).contains(outline.centre + (point - outline.centre) / 0.75)
}
