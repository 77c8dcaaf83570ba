//! The object's size, by a correlation filter across scales (DSST; Danelljan et al., 2017).

use super::gradients::{self, CELL, CHANNELS};
use super::sample::Sample;
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::vision::raster::Picture;
use rustfft::num_complex::Complex32;
use std::f32::consts::{PI, TAU};

const SCALES: usize = 13;
const FREQUENCIES: usize = SCALES / 2 + 1;
const STEP: f64 = 1.045;
/// A little more than the box is looked at, so that the object's outline is in it.
const CONTEXT: f64 = 1.2;
const MODEL_AREA: f64 = 512.0;
const LEARNING_RATE: f32 = 0.025;
/// The width of the wanted response, in steps.
const LABEL_WIDTH: f32 = 0.9;
const REGULARISATION: f32 = 1e-2;

/// The real and imaginary parts of each feature, at one frequency along the scale axis.
type Wave = [Vec<f32>; 2];

#[derive(Clone)]
pub(super) struct ScaleFilter {
    /// The power of the step along x and y: (1, 1) follows size, and (1, −1) follows shape.
    direction: Vec2,
    /// The share of a measured change that is made.
    trust: f64,
    sample: Sample,
    template: Vec<Wave>,
    energy: [f32; FREQUENCIES],
}

impl ScaleFilter {
    pub fn new(size: Vec2, direction: Vec2, trust: f64) -> Self {
        let cells = (size * (MODEL_AREA / size.product()).sqrt())
            .map(|length| ((length / CELL as f64).round() as usize).clamp(2, 16));
        Self {
            direction,
            trust,
            sample: Sample::new(cells.x * CELL, cells.y * CELL),
            template: Vec::new(),
            energy: [0.0; FREQUENCIES],
        }
    }

    fn factor(&self, steps: f64) -> Vec2 {
        self.direction.map(|power| STEP.powf(power * steps))
    }

    fn waves(&mut self, picture: Picture, centre: Vec2, size: Vec2) -> Vec<Wave> {
        let pixels = Vec2::new(self.sample.width as f64, self.sample.height as f64);
        let mut features = vec![0.0; CHANNELS * self.sample.width * self.sample.height / (CELL * CELL)];
        let mut waves = vec![[features.clone(), features.clone()]; FREQUENCIES];
        for scale in 0..SCALES {
            let steps = scale as f32 - (SCALES / 2) as f32;
            self.sample.cut(
                picture,
                centre,
                size.component_mul(&self.factor(steps.into())).component_div(&pixels) * CONTEXT,
            );
            gradients::describe(&self.sample, &mut features);
            let window = (PI * steps / (SCALES + 1) as f32).cos().powi(2);
            for (frequency, wave) in waves.iter_mut().enumerate() {
                let turn = Complex32::cis(-TAU * frequency as f32 * steps / SCALES as f32) * window;
                for (part, weight) in wave.iter_mut().zip([turn.re, turn.im]) {
                    part.iter_mut().zip(&features).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        waves
    }

    /// The factor by which the size has changed. It learns the object at that size, as if `frames` had passed.
    pub fn measure(&mut self, picture: Picture, centre: Vec2, size: Vec2, frames: f32) -> Vec2 {
        let waves = self.waves(picture, centre, size);
        let (rate, steps) = if self.template.is_empty() {
            self.template = waves.clone();
            (1.0, 0.0)
        } else {
            (LEARNING_RATE * frames, self.best_shift(&waves))
        };
        for (frequency, ([re, im], [old_re, old_im])) in waves.iter().zip(&mut self.template).enumerate() {
            let back = Complex32::cis(TAU * frequency as f32 * steps / SCALES as f32);
            for ((re, im), (old_re, old_im)) in re.iter().zip(im).zip(old_re.iter_mut().zip(old_im)) {
                *old_re += rate * (re * back.re - im * back.im - *old_re);
                *old_im += rate * (re * back.im + im * back.re - *old_im);
            }
            self.energy[frequency] += rate * (dot(re, re) + dot(im, im) - self.energy[frequency]);
        }
        self.factor(f64::from(steps) * self.trust)
    }

    fn best_shift(&self, waves: &[Wave]) -> f32 {
        let spectrum: Vec<(f32, Complex32)> = (1..FREQUENCIES)
            .map(|frequency| {
                let ([re, im], [old_re, old_im]) = (&waves[frequency], &self.template[frequency]);
                let product = Complex32::new(dot(old_re, re) + dot(old_im, im), dot(old_re, im) - dot(old_im, re));
                let rate = TAU * frequency as f32 / SCALES as f32;
                (
                    rate,
                    product * (-0.5 * (rate * LABEL_WIDTH).powi(2)).exp() / (self.energy[frequency] + REGULARISATION),
                )
            })
            .collect();
        let response = |steps: &f32| {
            spectrum.iter().map(|(rate, value)| f64::from((value * Complex32::cis(rate * steps)).re)).sum()
        };
        // No change comes first, so that it wins on a blank picture.
        best_by((0..=40).flat_map(|step| [0.1, -0.1].map(|sign| step as f32 * sign)), response).unwrap_or(0.0)
    }
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum()
}
