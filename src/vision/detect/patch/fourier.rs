//! Two-dimensional transforms of real planes, two at a time as the parts of one complex plane.

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Half of a real plane's spectrum, which has it all. Real and imaginary parts are apart, for vector arithmetic.
#[derive(Clone)]
pub(super) struct Spectrum {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct Fourier {
    side: usize,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    plane: Vec<Complex32>,
    turned: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fourier {
    /// For square planes with an even side.
    pub fn new(side: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(side), planner.plan_fft_inverse(side));
        let scratch = vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        let plane = vec![Complex32::ZERO; side * side];
        Self { side, forward, inverse, turned: plane.clone(), plane, scratch }
    }

    pub fn zeros(&self) -> Spectrum {
        let length = (self.side / 2 + 1) * self.side;
        Spectrum { re: vec![0.0; length], im: vec![0.0; length] }
    }

    /// The signed frequencies along x and y of each entry of a spectrum.
    pub fn frequencies(&self) -> impl Iterator<Item = (f32, f32)> + use<> {
        let side = self.side;
        (0..=side / 2).flat_map(move |x| {
            (0..side).map(move |y| (x as f32, if y > side / 2 { y as f32 - side as f32 } else { y as f32 }))
        })
    }

    /// Transforms two planes, each multiplied by `window`.
    pub fn forward(&mut self, [a, b]: [&[f32]; 2], window: &[f32], out: &mut [Spectrum]) {
        for (((value, a), b), weight) in self.plane.iter_mut().zip(a).zip(b).zip(window) {
            *value = Complex32::new(a * weight, b * weight);
        }
        self.forward.process_with_scratch(&mut self.plane, &mut self.scratch);
        transpose(&self.plane, &mut self.turned, self.side, 0..self.side);
        self.forward.process_with_scratch(&mut self.turned, &mut self.scratch);
        unpack(&self.turned, self.side, out);
    }

    /// The two planes, as the real and imaginary parts of one, times the number of cells.
    pub fn inverse(&mut self, spectra: &[Spectrum]) -> &[Complex32] {
        self.inverse_rows(spectra, 0..self.side);
        &self.plane
    }

    fn inverse_rows(&mut self, spectra: &[Spectrum], rows: std::ops::Range<usize>) {
        pack(spectra, self.side, &mut self.turned);
        self.inverse.process_with_scratch(&mut self.turned, &mut self.scratch);
        transpose(&self.turned, &mut self.plane, self.side, rows.clone());
        self.inverse
            .process_with_scratch(&mut self.plane[rows.start * self.side..rows.end * self.side], &mut self.scratch);
    }

    /// Multiplies the planes of two spectra by `weights`, which are zero outside these rows.
    pub fn weigh(&mut self, spectra: &mut [Spectrum], weights: &[f32], rows: std::ops::Range<usize>) {
        let (side, cells) = (self.side, rows.start * self.side..rows.end * self.side);
        self.inverse_rows(spectra, rows.clone());
        let kept = &mut self.plane[cells.clone()];
        kept.iter_mut().zip(&weights[cells]).for_each(|(value, weight)| *value *= weight / (side * side) as f32);
        self.forward.process_with_scratch(kept, &mut self.scratch);
        self.turned.fill(Complex32::ZERO);
        for (y, row) in rows.zip(kept.chunks_exact(side)) {
            self.turned[y..].iter_mut().step_by(side).zip(row).for_each(|(to, from)| *to = *from);
        }
        self.forward.process_with_scratch(&mut self.turned, &mut self.scratch);
        unpack(&self.turned, side, spectra);
    }
}

fn transpose(from: &[Complex32], to: &mut [Complex32], side: usize, rows: std::ops::Range<usize>) {
    for y in rows {
        to[y * side..][..side].iter_mut().zip(from.chunks_exact(side)).for_each(|(to, column)| *to = column[y]);
    }
}

/// A = (Z(k) + Z̄(−k)) / 2 and B = (Z(k) − Z̄(−k)) / 2i.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn unpack(both: &[Complex32], side: usize, out: &mut [Spectrum]) {
    let [a, b] = out else { return };
    let mut mirror = vec![Complex32::ZERO; side];
    for x in 0..=side / 2 {
        let (own, opposite) = (&both[x * side..][..side], &both[(side - x) % side * side..][..side]);
        mirror[0] = opposite[0];
        mirror[1..].iter_mut().zip(opposite.iter().rev()).for_each(|(to, from)| *to = *from);
        let [a_re, a_im, b_re, b_im] =
            [&mut a.re, &mut a.im, &mut b.re, &mut b.im].map(|part| &mut part[x * side..][..side]);
        for (y, (z, m)) in own.iter().zip(&mirror).enumerate() {
            (a_re[y], a_im[y]) = (0.5 * (z.re + m.re), 0.5 * (z.im - m.im));
            (b_re[y], b_im[y]) = (0.5 * (z.im + m.im), 0.5 * (m.re - z.re));
        }
    }
}

/// Z(k) = A + iB and Z(−k) = Ā + iB̄.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn pack(spectra: &[Spectrum], side: usize, both: &mut [Complex32]) {
    let [a, b] = spectra else { return };
    let mut mirror = vec![Complex32::ZERO; side];
    for x in 0..=side / 2 {
        let [a_re, a_im, b_re, b_im] = [&a.re, &a.im, &b.re, &b.im].map(|part| &part[x * side..][..side]);
        for (y, (z, m)) in both[x * side..][..side].iter_mut().zip(&mut mirror).enumerate() {
            *z = Complex32::new(a_re[y] - b_im[y], a_im[y] + b_re[y]);
            *m = Complex32::new(a_re[y] + b_im[y], b_re[y] - a_im[y]);
        }
        if x > 0 && x < side / 2 {
            let opposite = &mut both[(side - x) * side..][..side];
            opposite[0] = mirror[0];
            opposite[1..].iter_mut().zip(mirror.iter().rev()).for_each(|(to, from)| *to = *from);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f32::consts::TAU;

    #[test]
    fn spectra_match_the_definition_and_invert() {
        let planes = [7, 11].map(|step| (0..36).map(|index| (index * step % 13) as f32).collect::<Vec<_>>());
        let mut fourier = Fourier::new(6);
        let mut spectra = [fourier.zeros(), fourier.zeros()];
        fourier.forward([&planes[0], &planes[1]], &[1.0; 36], &mut spectra);
        for (plane, spectrum) in planes.iter().zip(&spectra) {
            for (entry, (u, v)) in fourier.frequencies().enumerate() {
                let term = |(cell, value): (usize, &f32)| {
                    Complex32::cis(-TAU * (u * (cell % 6) as f32 + v * (cell / 6) as f32) / 6.0) * value
                };
                let expected: Complex32 = plane.iter().enumerate().map(term).sum();
                assert!((expected - Complex32::new(spectrum.re[entry], spectrum.im[entry])).norm() < 1e-3);
            }
        }
        for (cell, value) in fourier.inverse(&spectra).iter().enumerate() {
            assert!((value / 36.0 - Complex32::new(planes[0][cell], planes[1][cell])).norm() < 1e-4);
        }
    }
}
