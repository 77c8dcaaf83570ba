//! The spatially and temporally regularised correlation filter (STRCF; Li, Tian, Zuo, Zhang and Yang, 2018).
//!
//! The filter sees a window several times the object's size but is held to zero outside the object, so it learns against
//! the real background and can search widely. Each frame moves it only as far from the last as the new sample demands.

use super::fourier::{Fourier, Spectrum};
use crate::math::geometry::Vec2;
use std::f32::consts::{PI, TAU};

/// The weight μ of staying like the last filter.
const INERTIA: f32 = 15.0;
/// The penalties γ of the two rounds of ADMM.
const PENALTIES: [f32; 2] = [1.0, 10.0];
/// The width of the wanted response, as a share of the object's size.
const LABEL_WIDTH: f32 = 1.0 / 16.0;

#[derive(Clone)]
pub(super) struct Filter {
    side: usize,
    fourier: Fourier,
    window: Vec<f32>,
    /// The share of each cell that the object, with half a cell around it, covers.
    support: Vec<f32>,
    support_rows: std::ops::Range<usize>,
    label: Vec<f32>,
    /// The spectra of the window that was last looked at.
    pub seen: Vec<Spectrum>,
    pub weights: Vec<Spectrum>,
    work: [Vec<Spectrum>; 2],
    is_trained: bool,
}

impl Filter {
    /// `object` is its size in cells. There must be an even number of channels.
    pub fn new(side: usize, channels: usize, object: Vec2) -> Self {
        let fourier = Fourier::new(side);
        let plane = |along: &dyn Fn(usize, usize) -> f32| {
            (0..side * side).map(|cell| along(cell % side, 0) * along(cell / side, 1)).collect::<Vec<_>>()
        };
        let cover = |cell: usize, axis: usize| {
            (object[axis].max(2.0) as f32 / 2.0 + 1.0 - (cell as f32 - (side - 1) as f32 / 2.0).abs()).clamp(0.0, 1.0)
        };
        let margin = (0..side).take_while(|&row| cover(row, 1) == 0.0).count();
        // A Gaussian's transform is a Gaussian.
        let sigma = object.product().sqrt() as f32 * LABEL_WIDTH;
        let label = fourier
            .frequencies()
            .map(|(u, v)| TAU * sigma * sigma * (-2.0 * (PI * sigma / side as f32).powi(2) * (u * u + v * v)).exp());
        let spectra = vec![fourier.zeros(); channels];
        Self {
            side,
            window: plane(&|cell, _| (PI * (cell as f32 + 0.5) / side as f32).sin().powi(2)),
            support: plane(&cover),
            support_rows: margin..side - margin,
            label: label.collect(),
            fourier,
            seen: spectra.clone(),
            weights: spectra.clone(),
            work: [spectra.clone(), spectra],
            is_trained: false,
        }
    }

    /// Takes in a window's features, one plane a channel.
    pub fn look(&mut self, features: &[f32]) {
        let cells = self.side * self.side;
        for (planes, out) in features.chunks_exact(2 * cells).zip(self.seen.chunks_exact_mut(2)) {
            self.fourier.forward([&planes[..cells], &planes[cells..]], &self.window, out);
        }
    }

    /// The responses of this filter and of another to that window, for each shift from its middle cell (side / 2).
    pub fn respond(&mut self, other: &[Spectrum]) -> [Vec<f32>; 2] {
        let spectra = [correlate(&self.weights, &self.seen), correlate(other, &self.seen)];
        let (side, both) = (self.side, self.fourier.inverse(&spectra));
        let (upper, lower) = both.split_at(side / 2 * side);
        let mut centred = [(); 2].map(|()| Vec::with_capacity(side * side));
        for row in lower.chunks_exact(side).chain(upper.chunks_exact(side)) {
            for half in [&row[side / 2..], &row[..side / 2]] {
                centred[0].extend(half.iter().map(|value| value.re / (side * side) as f32));
                centred[1].extend(half.iter().map(|value| value.im / (side * side) as f32));
            }
        }
        centred
    }

    /// Learns from that window, in which the object was this many cells off centre.
    pub fn learn(&mut self, offset: Vec2) {
        let turn =
            |(u, v): (f32, f32)| (TAU * (u * offset.x as f32 + v * offset.y as f32) / self.side as f32).sin_cos();
        let (im, re) = self.fourier.frequencies().map(turn).unzip();
        rotate(&mut self.seen, &Spectrum { re, im });
        let inertia = if std::mem::replace(&mut self.is_trained, true) { INERTIA } else { 0.0 };
        let energy = correlate(&self.seen, &self.seen).re;
        let ([first, second], [free, confined]) = (PENALTIES, &mut self.work);
        let cells = (self.side * self.side) as f32;

        // f = argmin |xᴴf − y|² + T μ |f − f′|² + T γ |f|²
        combine(free, 0.0, &[(inertia / (first + inertia), &self.weights)]);
        fit(free, &self.seen, &self.label, &energy, cells * (first + inertia));
        // g = f within the object, and the multiplier becomes h = γ (f − g).
        combine(confined, 0.0, &[(1.0, free)]);
        confined
            .chunks_exact_mut(2)
            .for_each(|pair| self.fourier.weigh(pair, &self.support, self.support_rows.clone()));
        // The same again, about (γ g − h + μ f′) / (γ + μ).
        let total = second + inertia;
        combine(&mut self.weights, inertia / total, &[((second + first) / total, confined), (-first / total, free)]);
        fit(&mut self.weights, &self.seen, &self.label, &energy, cells * total);
    }
}

/// Σ conj(a) b over the channels.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn correlate(a: &[Spectrum], b: &[Spectrum]) -> Spectrum {
    let length = b[0].re.len();
    let (mut re, mut im) = (vec![0.0; length], vec![0.0; length]);
    for (a, b) in a.iter().zip(b) {
        let [a_re, a_im, b_re, b_im] = [&a.re, &a.im, &b.re, &b.im].map(|part| &part[..length]);
        for (k, (re, im)) in re.iter_mut().zip(&mut im).enumerate() {
            *re += a_re[k] * b_re[k] + a_im[k] * b_im[k];
            *im += a_re[k] * b_im[k] - a_im[k] * b_re[k];
        }
    }
    Spectrum { re, im }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn rotate(spectra: &mut [Spectrum], by: &Spectrum) {
    for spectrum in spectra {
        for ((re, im), (cos, sin)) in spectrum.re.iter_mut().zip(&mut spectrum.im).zip(by.re.iter().zip(&by.im)) {
            (*re, *im) = (*re * cos - *im * sin, *re * sin + *im * cos);
        }
    }
}

/// out = kept × out + Σ weight × term
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn combine(out: &mut [Spectrum], kept: f32, terms: &[(f32, &[Spectrum])]) {
    for (channel, out) in out.iter_mut().enumerate() {
        for (number, (weight, term)) in terms.iter().enumerate() {
            let kept = if number == 0 { kept } else { 1.0 };
            for (out, term) in [(&mut out.re, &term[channel].re), (&mut out.im, &term[channel].im)] {
                out.iter_mut().zip(term).for_each(|(out, term)| *out = *out * kept + weight * term);
            }
        }
    }
}

/// Moves q to the filter that best gives the label, by Sherman and Morrison: q + x (y − xᴴq) / (xᴴx + penalty).
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn fit(filter: &mut [Spectrum], sample: &[Spectrum], label: &[f32], energy: &[f32], penalty: f32) {
    let mut miss = correlate(sample, filter);
    for (((re, im), wanted), energy) in miss.re.iter_mut().zip(&mut miss.im).zip(label).zip(energy) {
        (*re, *im) = ((wanted - *re) / (energy + penalty), -*im / (energy + penalty));
    }
    for (f, x) in filter.iter_mut().zip(sample) {
        let steps = x.re.iter().zip(&x.im).zip(miss.re.iter().zip(&miss.im));
        for ((re, im), ((x_re, x_im), (m_re, m_im))) in f.re.iter_mut().zip(&mut f.im).zip(steps) {
            *re += x_re * m_re - x_im * m_im;
            *im += x_re * m_im + x_im * m_re;
        }
    }
}
