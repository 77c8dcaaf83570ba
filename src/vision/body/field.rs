//! The evidence for a body around one place, and the sums over it that a fit needs.

use super::appearance::PixelEvidence;
use super::cutout::Cutout;
use super::outline::Outline;
use crate::math::geometry::{Mat2, Vec2};
use std::ops::Range;

/// Rows are padded to whole vectors of this many samples.
const LANES: usize = 8;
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
    /// Row by row, `width` vectors each.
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

impl Kernel {
    /// The squared distance from the centre, where the outline is at 1.
    #[inline(always)]
    fn squares(&self, first: usize, y: usize) -> Lanes {
        let dy = y as f32 - self.centre[1];
        std::array::from_fn(|lane| {
            let dx = (first as i32 + lane as i32) as f32 - self.centre[0];
            (self.metric[0] * dx + 2.0 * self.metric[1] * dy) * dx + self.metric[2] * dy * dy
        })
    }

    /// Its share of each pixel, as in a mixture of Gaussians.
    #[inline(always)]
    fn shares(&self, rivals: &[Self], first: usize, y: usize) -> Lanes {
        if rivals.is_empty() {
            return [1.0; LANES];
        }
        let own = self.claims(first, y);
        let mut total = own;
        for rival in rivals {
            let claims = rival.claims(first, y);
            (0..LANES).for_each(|lane| total[lane] += claims[lane]);
        }
        std::array::from_fn(|lane| own[lane] / total[lane])
    }

    #[inline(always)]
    fn claims(&self, first: usize, y: usize) -> Lanes {
        let mut claims = self.squares(first, y);
        for claim in &mut claims {
            let base = 1.0 + if *claim < 50.0 { *claim } else { 50.0 } * (1.0 / 3.0);
            let fourth = (base * base) * (base * base);
            *claim = self.weight / (fourth * fourth);
        }
        claims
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
            let dy = row as f32 - y;
            let (middle, half) = (x - slant * dy, (square / xx - narrowing * dy * dy).max(0.0).sqrt());
            (row, (middle - half) as u32 as usize / LANES..((middle + half) as u32 as usize / LANES + 1).min(width))
        })
    }

    /// How much of each sample of one vector is this body.
    ///
    /// Within `slack` of the outline, as a share of its size, the evidence decides. Further in and out, the outline does.
    #[inline(always)]
    fn covers(&self, own: &Kernel, rivals: &[Kernel], slack: f32, vector: usize, y: usize) -> Lanes {
        let (squares, shares) = (own.squares(vector * LANES, y), own.shares(rivals, vector * LANES, y));
        let (evidence, slope) = (&self.evidence[y * self.width + vector], 0.25 / slack);
        std::array::from_fn(|lane| {
            // One may lie under another, so what is well inside its outline stays largely its own.
            let share = shares[lane] + (1.0 - shares[lane]) * OVERLAP * (2.0 * (1.0 - squares[lane])).clamp(0.0, 1.0);
            let said = if evidence[lane] > HIDDEN { evidence[lane] } else { HIDDEN };
            (0.5 + said + slope * (1.0 - squares[lane])).clamp(0.0, 1.0) * share
        })
    }

    /// The place and the cover of each sample that is part of the body.
    pub fn body(&self, own: &Kernel, rivals: &[Kernel], slack: f64, mut visit: impl FnMut(Vec2, f32)) {
        let rows = self.around(own, 1.0 + 6.0 * slack as f32);
        for (y, vector) in rows.flat_map(|(y, vectors)| vectors.map(move |vector| (y, vector))) {
            for (x, cover) in (vector * LANES..).zip(self.covers(own, rivals, slack as f32, vector, y)) {
                if cover > 0.0 {
                    visit(self.corner + Vec2::new(x as f64, y as f64) * self.stride, cover);
                }
            }
        }
    }

    /// The outline that has the area, centre and proportions of the body's samples. None if there are none.
    pub fn moments(&self, own: &Kernel, rivals: &[Kernel], slack: f64) -> Option<Outline> {
        let [mass, x, y, xx, xy, yy] = moments(self, own, rivals, slack as f32).map(f64::from);
        let mean = Some(Vec2::new(x, y) / mass).filter(|_| mass > 0.5)?;
        let spread = Mat2::new(xx, xy, xy, yy) / mass - mean * mean.transpose() + Mat2::identity() / 12.0;
        let centre = self.corner + (Vec2::from(own.centre.map(f64::from)) + mean) * self.stride;
        Some(Outline::of_moments(centre, &spread, mass * self.stride.powi(2)))
    }

    pub fn tally(&self, own: &Kernel, rivals: &[Kernel]) -> Tally {
        let [found, missing, spilt, familiar] =
            tally(self, own, rivals).map(|sum| f64::from(sum) * self.stride.powi(2));
        Tally { found, missing, spilt, familiar }
    }

    /// The evidence at the nearest sample.
    pub fn at(&self, place: Vec2) -> f64 {
        let at = ((place - self.corner) / self.stride).map(|at| (at + 0.5) as usize);
        let vector = self.evidence.get(at.y * self.width + at.x / LANES).filter(|_| at.x < self.width * LANES);
        vector.map_or(0.0, |vector| vector[at.x % LANES].into())
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn moments(field: &Field, own: &Kernel, rivals: &[Kernel], slack: f32) -> [f32; 6] {
    let mut sums = [[0.0; LANES]; 6];
    for (y, vectors) in field.around(own, 1.0 + 6.0 * slack) {
        let dy = y as f32 - own.centre[1];
        for vector in vectors {
            let covers = field.covers(own, rivals, slack, vector, y);
            for (lane, cover) in covers.into_iter().enumerate() {
                let dx = ((vector * LANES) as i32 + lane as i32) as f32 - own.centre[0];
                let terms = [cover, cover * dx, cover * dy, cover * dx * dx, cover * dx * dy, cover * dy * dy];
                (0..terms.len()).for_each(|term| sums[term][lane] += terms[term]);
            }
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn tally(field: &Field, own: &Kernel, rivals: &[Kernel]) -> [f32; 4] {
    let mut sums = [[0.0; LANES]; 4];
    for (y, vectors) in field.around(own, SPILL_REACH) {
        for vector in vectors {
            let (squares, shares) = (own.squares(vector * LANES, y), own.shares(rivals, vector * LANES, y));
            let (evidence, likeness) =
                (field.evidence[y * field.width + vector], field.likeness[y * field.width + vector]);
            for lane in 0..LANES {
                let (inside, near) = (f32::from(squares[lane] <= 1.0), f32::from(squares[lane] <= SPILL_REACH));
                let (yes, no) = (evidence[lane].max(0.0) * shares[lane], (-evidence[lane]).max(0.0));
                let terms = [inside * yes, inside * no, (near - inside) * yes, inside * yes * likeness[lane]];
                (0..terms.len()).for_each(|term| sums[term][lane] += terms[term]);
            }
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}
