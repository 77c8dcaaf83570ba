//! The cue of learnt colours: the chance that a pixel is the object's, from its colour and from the background.
//!
//! It parts the object from a hand or a shadow that moves with it, and finds it again anywhere in the picture.

use super::motion::contrast;
use super::segment::Cue;
use super::shadow::Shading;
use crate::math::geometry::{Vec2, disc_points};
use crate::math::statistics::median;
use crate::measurement::Measurement;
use crate::vision::raster::{Grey, Window, colour_distance};
use crate::vision::scene::View;
use anyhow::Result;
use opencv::core::Size;
use opencv::imgproc;
use std::sync::{Arc, LazyLock};

/// The colour cube has this many steps a side.
const STEPS: usize = 32;
/// How many pixels are sampled from the object, from around it and from the whole picture.
const SAMPLED: usize = 400;
/// Any colour may turn up elsewhere, at this share of how common a typical one is on the object.
const UNSEEN: f32 = 0.1;
/// A pixel that the background also explains counts this much: the object may be in front of its own colour.
const UNCHANGED: f32 = 0.3;
/// As shares of the object's size: the blur that evens out its pattern, and the gaps that are closed.
const BLUR: f64 = 0.25;
const BRIDGE: f64 = 0.2;

/// In half sizes of the object: on it, and around it. Then all over the picture.
static PROBES: LazyLock<[Vec<Vec2>; 3]> =
    LazyLock::new(|| [0.0..0.9, 1.4..3.0, 0.0..1.0].map(|radii| disc_points(SAMPLED, radii).collect()));

fn bin([blue, green, red]: [u8; 3]) -> usize {
    [blue, green, red].iter().fold(0, |bin, &level| bin * STEPS + usize::from(level) * STEPS / 256)
}

/// The bins of the colours on an object and off it, in one frame.
pub(crate) struct PaletteSamples {
    object: Vec<u16>,
    other: Vec<u16>,
    body: f64,
}

impl PaletteSamples {
    pub fn of(view: &View, seen: &Measurement) -> Self {
        let bin_of = |colour: [f32; 3]| bin(colour.map(|level| level as u8)) as u16;
        let half = seen.size.add_scalar(1.0) / 2.0;
        let at = |offset: Vec2| seen.position + offset.component_mul(&half);
        let [on, around, all_over] = PROBES.each_ref().map(|offsets| offsets.iter().copied());
        let inside: Vec<_> = on.map(|offset| view.colours_at(at(offset))).collect();
        // A box holds floor too, which the background tells apart unless the object is at rest in it.
        let change = |&[colour, background]: &[[f32; 3]; 2]| f64::from(colour_distance(colour, background, 1.0));
        let strong = crate::math::statistics::quantile(inside.iter().map(change), 0.8).unwrap_or(0.0);
        let least = if strong > 2.0 * f64::from(view.least_change) { 0.4 * strong } else { 0.0 };
        let object = inside.iter().filter(|pair| change(pair) >= least).map(|[colour, _]| bin_of(*colour)).collect();
        let picture = all_over.map(|offset| offset.add_scalar(1.0).component_mul(&view.scene.size) / 2.0);
        let is_off = |place: &Vec2| (place - seen.position).component_div(&half).norm() > 1.3;
        let elsewhere = around.map(at).chain(picture).filter(is_off);
        let other = elsewhere.map(|place| bin_of(view.picture.interpolated(place))).collect();
        Self { object, other, body: seen.body() }
    }
}

/// The histogram of these bins, blurred so that a colour vouches for its neighbours.
fn density(bins: &[usize]) -> Vec<f32> {
    let mut density = vec![0.0; STEPS.pow(3)];
    bins.iter().for_each(|&bin| density[bin] += 1.0 / bins.len() as f32);
    // Along each axis, and twice along the diagonal, since the light on an object changes more than its hue.
    let diagonal = STEPS * STEPS + STEPS + 1;
    for stride in [1, STEPS, STEPS * STEPS, diagonal, diagonal] {
        let at = |index: usize| density.get(index).copied().unwrap_or(0.0);
        density = (0..density.len())
            .map(|bin| (at(bin.wrapping_sub(stride)) + 2.0 * at(bin) + at(bin + stride)) / 4.0)
            .collect();
    }
    density
}

#[derive(Clone)]
pub(crate) struct Palette {
    /// For each bin of the colour cube, out of 255.
    chances: Arc<[u8]>,
    /// The chance that a place must reach.
    least: u8,
    body: f64,
}

impl Palette {
    pub fn of(samples: &[&PaletteSamples]) -> Self {
        let all = |bins: fn(&PaletteSamples) -> &Vec<u16>| {
            samples.iter().flat_map(|own| bins(own)).map(|&bin| usize::from(bin)).collect::<Vec<_>>()
        };
        let bins = all(|own| &own.object);
        let (object, other) = (density(&bins), density(&all(|own| &own.other)));
        let typical = median(bins.iter().map(|&bin| object[bin].into())).unwrap_or(1.0) as f32;
        let chance = |(own, other): (&f32, f32)| (255.0 * own / (own + 2.0 * other + UNSEEN * typical)) as u8;
        let chances: Arc<[u8]> = object.iter().zip(other).map(chance).collect();
        let usual = median(bins.iter().map(|&bin| chances[bin].into())).unwrap_or(0.0);
        Self {
            chances,
            least: (usual / 2.5).max(20.0) as u8,
            body: median(samples.iter().map(|own| own.body)).unwrap_or(1.0),
        }
    }

    fn chance(&self, view: &View, colour: [u8; 3], has_changed: bool) -> u8 {
        let chance = self.chances[bin(colour)];
        if has_changed || !view.has_background() { chance } else { (f32::from(chance) * UNCHANGED) as u8 }
    }
}

impl Cue for Palette {
    fn least_contrast(&self, _: &View) -> u8 {
        self.least
    }

    fn bridge(&self) -> f64 {
        BRIDGE * self.body
    }

    fn coarse(&mut self, view: &View) -> Result<Grey> {
        let pixels = view.coarse.pixels().zip(&view.excess.data);
        let data = pixels.map(|(colour, &excess)| self.chance(view, colour, excess > 0).saturating_sub(self.least));
        Ok(Grey { data: data.collect(), ..*view.excess })
    }

    fn fine(&self, view: &View, window: &Window) -> Result<(Grey, Option<Shading>)> {
        let [seen, background] = view.planes_in(window);
        let (mut chances, _) = contrast(&seen, &background, None);
        for (index, level) in chances.data.iter_mut().enumerate() {
            *level = self.chance(view, seen.each_ref().map(|plane| plane.data[index]), *level > view.least_change);
        }
        let side = (BLUR * self.body / window.stride as f64) as i32 | 1;
        Ok((chances.filtered(|from, to| imgproc::blur_def(from, to, Size::new(side, side)))?, None))
    }
}
