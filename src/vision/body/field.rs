//! The evidence for a body around one place, and the sums over it that a fit needs.

use super::appearance::PixelEvidence;
use super::cutout::Cutout;
use super::outline::Outline;
use crate::math::geometry::{Mat2, Vec2};
use crate::vision::raster::lanes::{LANES, share, squared, vectorised};
use fearless_simd::{Simd, f32x8, prelude::*};
use std::ops::Range;

/// A body may be hidden, so a pixel without it says less than a pixel with it.
const HIDDEN: f32 = -0.5;
/// Evidence counts as spilt up to this square of the outline's size.
const SPILL_REACH: f32 = 2.6;
/// Where two bodies overlap, each keeps this much of what the other claims.
const OVERLAP: f32 = 0.5;

type Lanes = [f32; LANES];

/// A grid of samples. It is 0 beyond the picture, which says nothing of a body.
pub(super) struct Field {
    pub corner: Vec2,
    pub stride: f64,
    /// Row by row, each padded to `width` whole vectors.
    width: usize,
    evidence: Vec<Lanes>,
    likeness: Vec<Lanes>,
}

/// An outline on a field's grid, with its claim on the pixels that it shares with others.
#[derive(Clone, Copy)]
pub(super) struct Kernel {
    centre: [f32; 2],
    metric: [f32; 3],
    half_height: f32,
    weight: f32,
}

/// The places of one vector of samples on a field's grid.
#[derive(Clone, Copy)]
struct Places<S: Simd> {
    x: f32x8<S>,
    y: f32,
}

impl<S: Simd> Places<S> {
    #[inline(always)]
    fn of(simd: S, vector: usize, y: usize) -> Self {
        let x = f32x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + (vector * LANES) as i32 as f32;
        Self { x, y: y as i32 as f32 }
    }
}

impl Kernel {
    /// The squared distance from the centre, where the outline is at 1.
    #[inline(always)]
    fn squares<S: Simd>(&self, at: Places<S>) -> f32x8<S> {
        let (dx, dy) = (at.x - self.centre[0], at.y - self.centre[1]);
        (dx * self.metric[0] + 2.0 * self.metric[1] * dy) * dx + self.metric[2] * dy * dy
    }

    /// Its share of each pixel, as in a mixture of Gaussians.
    #[inline(always)]
    fn shares<S: Simd>(&self, rivals: &[Self], at: Places<S>) -> f32x8<S> {
        let own = self.claims(at);
        let mut total = own;
        for rival in rivals {
            total += rival.claims(at);
        }
        own / total
    }

    #[inline(always)]
    fn claims<S: Simd>(&self, at: Places<S>) -> f32x8<S> {
        let base = self.squares(at).min(50.0) * (1.0 / 3.0) + 1.0;
        self.weight / squared(squared(squared(base)))
    }
}

/// The evidence in and around an outline, in pixels.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// For the body and against it inside the outline, and for it just outside.
    pub found: f64,
    pub missing: f64,
    pub spilt: f64,
    /// As much of what was found as has the body's colours.
    pub familiar: f64,
}

impl Field {
    fn blank(corner: Vec2, stride: f64, width: usize, height: usize) -> Self {
        let width = width.div_ceil(LANES);
        let evidence = vec![[0.0; LANES]; width * height];
        Self { corner, stride, width, likeness: evidence.clone(), evidence }
    }

    /// It covers `area`, of which the cutout is the part in view.
    pub fn of(cutout: &Cutout, area: &Outline, PixelEvidence { mut evidence, likeness }: PixelEvidence) -> Self {
        let (window, stride) = (&cutout.window, cutout.window.stride as f64);
        let first = Vec2::new(window.columns.start as f64, window.rows.start as f64);
        let before = ((first - area.centre + area.reach()) / stride).map(|samples| samples.ceil() as usize);
        let size = ((area.centre + area.reach() - first) / stride).map(|samples| samples as usize + 2) + before;
        let mut field = Self::blank(first - before.cast() * stride, stride, size.x, size.y);
        for (evidence, &open) in evidence.iter_mut().zip(cutout.open.iter().flat_map(|open| &open.data)) {
            *evidence = if open > 0 { *evidence } else { -1.0 };
        }
        for (to, from) in [(&mut field.evidence, evidence), (&mut field.likeness, likeness)] {
            for (to, from) in to.chunks_mut(field.width).skip(before.y).zip(from.chunks(cutout.width)) {
                to.as_flattened_mut()[before.x..][..from.len()].copy_from_slice(from);
            }
        }
        field
    }

    /// Of a plain mask, which is given by column and row.
    pub fn of_mask(corner: Vec2, stride: f64, size: [usize; 2], is_inside: impl Fn(usize, usize) -> bool) -> Self {
        let mut field = Self::blank(corner, stride, size[0], size[1]);
        for (y, row) in field.evidence.chunks_mut(field.width).enumerate() {
            for (x, evidence) in row.as_flattened_mut().iter_mut().enumerate() {
                *evidence = if is_inside(x, y) { 1.0 } else { -1.0 };
            }
        }
        field
    }

    pub fn kernel(&self, outline: &Outline, weight: f64) -> Kernel {
        let pair = |vector: Vec2| [vector.x as f32, vector.y as f32];
        let spread = outline.axes.covariance() / self.stride.powi(2);
        let metric = Mat2::new(spread.m22, -spread.m12, -spread.m21, spread.m11) / spread.determinant();
        Kernel {
            centre: pair((outline.centre - self.corner) / self.stride),
            metric: [metric.m11, metric.m12, metric.m22].map(|value| value as f32),
            half_height: spread.m22.sqrt() as f32,
            weight: weight as f32,
        }
    }

    /// Each row that reaches within this squared distance of a kernel, with the indices of its vectors that do.
    #[inline(always)]
    fn around(&self, own: &Kernel, square: f32) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (Kernel { centre: [x, y], metric: [xx, xy, yy], half_height, .. }, width) = (*own, self.width);
        let (reach, slant, narrowing) = (half_height * square.sqrt(), xy / xx, (yy - xy * xy / xx) / xx);
        let rows = (y - reach) as usize..((y + reach) as usize).saturating_add(2).min(self.evidence.len() / width);
        rows.map(move |row| {
            // Where the row crosses the ellipse.
            let dy = row as i32 as f32 - y;
            let (middle, half) = (x - slant * dy, (square / xx - narrowing * dy * dy).max(0.0).sqrt());
            (row, (middle - half) as u32 as usize / LANES..((middle + half) as u32 as usize / LANES + 1).min(width))
        })
    }

    /// How much of each sample of one vector is this body.
    ///
    /// Within `slack` of the outline, as a share of its size, the evidence decides. Further in and out, the outline does.
    #[inline(always)]
    fn covers<S: Simd>(&self, simd: S, fit: (&Kernel, &[Kernel]), slack: f32, vector: usize, y: usize) -> f32x8<S> {
        let ((own, rivals), at) = (fit, Places::of(simd, vector, y));
        let (depth, evidence) =
            (1.0 - own.squares(at), f32x8::load_array(simd, self.evidence[y * self.width + vector]));
        let covers = share(evidence.max(HIDDEN) + 0.5 + depth * (0.25 / slack));
        if rivals.is_empty() {
            return covers;
        }
        // One may lie under another, so what is well inside its outline stays largely its own.
        let shares = own.shares(rivals, at);
        covers * (shares + (1.0 - shares) * OVERLAP * share(depth * 2.0))
    }

    /// The place and the cover of each sample that is part of the body.
    pub fn body(&self, own: &Kernel, rivals: &[Kernel], slack: f64, mut visit: impl FnMut(Vec2, f32)) {
        vectorised!(simd => for (y, vectors) in self.around(own, 1.0 + 6.0 * slack as f32) {
            for vector in vectors {
                let covers = self.covers(simd, (own, rivals), slack as f32, vector, y).to_array();
                for (x, cover) in (vector as i32 * LANES as i32..).zip(covers).filter(|(_, cover)| *cover > 0.0) {
                    visit(self.corner + Vec2::new(x.into(), (y as i32).into()) * self.stride, cover);
                }
            }
        })
    }

    /// The outline that has the area, centre and proportions of the body's samples. None if there are none.
    pub fn moments(&self, own: &Kernel, rivals: &[Kernel], slack: f64) -> Option<Outline> {
        let [mass, x, y, xx, xy, yy] = vectorised!(simd => moments(simd, self, own, rivals, slack as f32));
        let mean = Some(Vec2::new(x, y) / mass).filter(|_| mass > 0.5)?;
        let spread = Mat2::new(xx, xy, xy, yy) / mass - mean * mean.transpose() + Mat2::identity() / 12.0;
        let centre = self.corner + (Vec2::from(own.centre.map(f64::from)) + mean) * self.stride;
        Some(Outline::of_moments(centre, &spread, mass * self.stride.powi(2)))
    }

    pub fn tally(&self, own: &Kernel, rivals: &[Kernel]) -> Tally {
        let [found, missing, spilt, familiar] =
            vectorised!(simd => tally(simd, self, own, rivals)).map(|sum| sum * self.stride.powi(2));
        Tally { found, missing, spilt, familiar }
    }

    /// The evidence at the nearest sample.
    pub fn at(&self, place: Vec2) -> f64 {
        let at = ((place - self.corner) / self.stride).map(|at| (at + 0.5) as usize);
        let vector = self.evidence.get(at.y * self.width + at.x / LANES).filter(|_| at.x < self.width * LANES);
        vector.map_or(0.0, |vector| vector[at.x % LANES].into())
    }
}

#[inline(always)]
fn moments<S: Simd>(simd: S, field: &Field, own: &Kernel, rivals: &[Kernel], slack: f32) -> [f64; 6] {
    let mut sums = [f32x8::splat(simd, 0.0); 6];
    for (y, vectors) in field.around(own, 1.0 + 6.0 * slack) {
        for vector in vectors {
            let (cover, at) = (field.covers(simd, (own, rivals), slack, vector, y), Places::of(simd, vector, y));
            let (dx, dy) = (at.x - own.centre[0], at.y - own.centre[1]);
            add(&mut sums, [cover, cover * dx, cover * dy, cover * dx * dx, cover * dx * dy, cover * dy * dy]);
        }
    }
    totals(sums)
}

#[inline(always)]
fn tally<S: Simd>(simd: S, field: &Field, own: &Kernel, rivals: &[Kernel]) -> [f64; 4] {
    let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
    let mut sums = [zero; 4];
    for (y, vectors) in field.around(own, SPILL_REACH) {
        for vector in vectors {
            let (at, index) = (Places::of(simd, vector, y), y * field.width + vector);
            let (squares, shares) = (own.squares(at), if rivals.is_empty() { one } else { own.shares(rivals, at) });
            let evidence = f32x8::load_array(simd, field.evidence[index]);
            let likeness = f32x8::load_array(simd, field.likeness[index]);
            let (inside, near) =
                (squares.simd_le(1.0).select(one, zero), squares.simd_le(SPILL_REACH).select(one, zero));
            let (yes, no) = (evidence.max(0.0) * shares, (-evidence).max(0.0));
            add(&mut sums, [inside * yes, inside * no, (near - inside) * yes, inside * yes * likeness]);
        }
    }
    totals(sums)
}

#[inline(always)]
fn add<S: Simd, const N: usize>(sums: &mut [f32x8<S>; N], terms: [f32x8<S>; N]) {
    for term in 0..N {
        sums[term] += terms[term];
    }
}

#[inline(always)]
fn totals<S: Simd, const N: usize>(sums: [f32x8<S>; N]) -> [f64; N] {
    let mut totals = [0.0; N];
    for term in 0..N {
        totals[term] = sums[term].to_array().iter().sum::<f32>().into();
    }
    totals
}
