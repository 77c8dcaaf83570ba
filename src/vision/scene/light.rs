//! How the light of one frame differs from that of the background.

use crate::math::statistics::median;
use crate::vision::raster::{Coarse, to_level};
use nalgebra::{SMatrix, SVector};

const PROBES: f64 = 500.0;
/// In grey levels.
const SLIGHT: f32 = 3.0;
const TERMS: usize = 7;
/// How strongly the fit is drawn towards an even gain, in squared grey levels.
const STIFFNESS: [f64; TERMS] = [1e-3, 2e4, 2e4, 1e5, 1e5, 1e5, 0.5];

/// A gain that varies smoothly across the picture, an offset, and a tint: frame = background × gain × tint + offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Light {
    /// For 1, x, y, x², xy and y², with x and y from −1 to 1, and then the offset.
    terms: SVector<f64, TERMS>,
    tint: [f32; 3],
}

impl Light {
    /// A robust fit on a sparse grid, so that objects do not sway it. The probes take the channels in turn, since in a
    /// plain picture of one colour, brightness alone cannot tell an offset from a gain.
    pub fn between(background: &Coarse, frame: &Coarse) -> Self {
        let (width, height) = (frame.width(), frame.height());
        let step = (((width * height) as f64 / PROBES).sqrt() as usize).clamp(1, width.min(height));
        let mut probes = Vec::with_capacity((height / step + 1) * (width / step + 1));
        for y in (step / 2..height).step_by(step) {
            let v = 2.0 * y as f64 / height as f64 - 1.0;
            probes.extend((step / 2..width).step_by(step).map(|x| {
                let channel = (x / step + y / step) % 3;
                let (was, is) = (background.pixel(y * width + x), frame.pixel(y * width + x));
                let (u, level) = (2.0 * x as f64 / width as f64 - 1.0, f64::from(was[channel]));
                let basis = [level, level * u, level * v, level * u * u, level * u * v, level * v * v, 1.0];
                let place = [x as f32 / width as f32, y as f32 / height as f32];
                (SVector::from(basis), f64::from(is[channel]), was, is, place)
            }));
        }
        let gain =
            median(probes.iter().filter(|probe| probe.0[0] > 8.0).map(|probe| probe.1 / probe.0[0])).unwrap_or(1.0);
        let even = SVector::<f64, TERMS>::ith(0, gain);
        let (mut terms, stiffness) = (even, SMatrix::from_diagonal(&SVector::from(STIFFNESS)));
        for _ in 0..3 {
            let misses: Vec<f64> = probes.iter().map(|probe| (probe.1 - terms.dot(&probe.0)).abs()).collect();
            let typical = median(misses.iter().copied()).unwrap_or(0.0);
            if typical < 1.0 && terms == even {
                break;
            }
            let (mut normal, mut right) = (stiffness, stiffness * even);
            for (probe, _) in probes.iter().zip(misses).filter(|(_, miss)| *miss <= 3.0 * typical + 1.0) {
                // The factorisation reads only the lower triangle.
                for column in 0..TERMS {
                    (column..TERMS).for_each(|row| normal[(row, column)] += probe.0[row] * probe.0[column]);
                }
                right += probe.0 * probe.1;
            }
            terms = normal.cholesky().map_or(terms, |factor| factor.solve(&right));
        }
        let plain = Self { terms, tint: [1.0; 3] };
        let tint = [0, 1, 2].map(|channel| {
            let lit = probes.iter().filter(|probe| probe.2[channel] > 16).map(|(.., was, is, [x, y])| {
                (f64::from(is[channel]) - terms[6]) / f64::from(f32::from(was[channel]) * plain.gain(*x, *y)).max(1.0)
            });
            median(lit).unwrap_or(1.0).clamp(0.5, 2.0) as f32
        });
        Self { terms, tint }
    }

    fn gain(&self, x: f32, y: f32) -> f32 {
        let (u, v, term) = (2.0 * x - 1.0, 2.0 * y - 1.0, |index: usize| self.terms[index] as f32);
        (term(0) + term(2) * v + term(5) * v * v + u * (term(1) + term(4) * v + term(3) * u)).clamp(0.02, 7.0)
    }

    pub fn offset(&self) -> f32 {
        self.terms[6].clamp(-255.0, 255.0) as f32
    }

    /// The gain of each channel at a place given as shares of the picture's width and height.
    pub fn gains(&self, x: f32, y: f32) -> [f32; 3] {
        let gain = self.gain(x, y);
        self.tint.map(|tint| tint * gain)
    }

    /// Whether it changes no pixel by as much as noise does.
    pub fn is_slight(&self) -> bool {
        let places = [(0.0, 0.0), (1.0, 0.0), (0.5, 0.5), (0.0, 1.0), (1.0, 1.0)];
        let change =
            |(x, y), level: f32| self.tint.map(|tint| (level * self.gain(x, y) * tint + self.offset() - level).abs());
        places.into_iter().flat_map(|at| [change(at, 40.0), change(at, 200.0)]).flatten().all(|change| change < SLIGHT)
    }

    /// Gives each band of rows the gains of its columns, which are smooth enough to serve them all.
    fn by_bands(&self, width: usize, height: usize, mut apply: impl FnMut(std::ops::Range<usize>, &[f32])) {
        const BAND: usize = 8;
        let (places, mut gains) =
            (Vec::from_iter((0..width as u32).map(|x| x as f32 / width as f32)), vec![0.0; width]);
        for top in (0..height).step_by(BAND) {
            let y = ((top + BAND / 2) as f32 / height as f32).min(1.0);
            gains.iter_mut().zip(&places).for_each(|(gain, &x)| *gain = self.gain(x, y));
            apply(top..height.min(top + BAND), &gains);
        }
    }

    /// The background as it would look in this light.
    pub fn shine_on(&self, background: &Coarse, lit: &mut Coarse) {
        let width = background.width();
        if lit.width() != width {
            lit.clone_from(background);
        }
        self.by_bands(width, background.height(), |rows, gains| {
            for ((from, to), tint) in background.planes.iter().zip(&mut lit.planes).zip(self.tint) {
                let band = rows.start * width..rows.end * width;
                to.data[band.clone()].copy_from_slice(&from.data[band.clone()]);
                rescale(&mut to.data[band], 0.0, gains, tint, self.offset());
            }
        });
    }

    /// Takes this light off a BGR picture.
    pub fn undo(&self, bytes: &mut [u8], width: usize) {
        self.by_bands(width, bytes.len() / (3 * width), |rows, gains| {
            let inverse: Vec<f32> = gains.iter().flat_map(|gain| self.tint.map(|tint| (gain * tint).recip())).collect();
            rescale(&mut bytes[3 * rows.start * width..3 * rows.end * width], -self.offset(), &inverse, 1.0, 0.0);
        });
    }
}

/// Each row has the same gains.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn rescale(rows: &mut [u8], before: f32, gains: &[f32], factor: f32, after: f32) {
    for row in rows.chunks_exact_mut(gains.len()) {
        for (level, gain) in row.iter_mut().zip(gains) {
            *level = to_level((f32::from(*level) + before) * gain * factor + after);
        }
    }
}
