//! Which colours are the object's and which its surroundings' (Staple; Bertinetto et al., 2016).
//!
//! Colours outlast a tumble or a blur that leaves nothing of the outline.

use super::channels::COLOUR_BITS;
use super::gradients::CELL;
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;

const LEARNING_RATE: f32 = 0.04;
/// A pixel belongs in the object's box above this likelihood.
const EVEN_ODDS: f64 = 0.45;
const BINS: usize = 1 << (3 * COLOUR_BITS);

#[derive(Clone)]
pub(super) struct Colours {
    /// Of the window, in pixels.
    side: usize,
    /// In pixels of the window.
    object: Vec2,
    inside: Vec<f32>,
    around: Vec<f32>,
    /// The chance that a pixel of each colour is the object's.
    likelihood: Vec<f32>,
    /// From 0 where the object has the colours of its surroundings, to 1 where it has none of them.
    pub distinctness: f32,
    is_trained: bool,
}

impl Colours {
    pub fn new(side: usize, object: Vec2) -> Self {
        Self {
            side,
            object,
            inside: vec![0.0; BINS],
            around: vec![0.0; BINS],
            likelihood: vec![0.0; BINS],
            distinctness: 0.0,
            is_trained: false,
        }
    }

    /// Learns from a window in which the object is this many pixels off centre.
    pub fn learn(&mut self, bins: &[u16], offset: Vec2) {
        let rate = if std::mem::replace(&mut self.is_trained, true) { LEARNING_RATE } else { 1.0 };
        let (side, centre, padding) = (self.side, offset.add_scalar(self.side as f64 / 2.0), self.object.mean());
        let count = |size: Vec2, counts: &mut [f32], each: f32| {
            let span = |axis: usize| {
                let edge = |sign: f64| ((centre[axis] + sign * size[axis].max(2.0) / 2.0).round() as usize).min(side);
                edge(-1.0)..edge(1.0)
            };
            span(1).flat_map(|y| &bins[y * side..][span(0)]).for_each(|&bin| counts[usize::from(bin)] += each);
        };
        let (mut inside, mut around) = (vec![0.0; BINS], vec![0.0; BINS]);
        // A box's corners and rim are mostly background.
        count(self.object.map(|length| (length - 0.2 * padding).max(length / 2.0)), &mut inside, 1.0);
        count(self.object.add_scalar(padding), &mut around, 1.0);
        count(self.object, &mut around, -1.0);
        for (model, counts) in [(&mut self.inside, inside), (&mut self.around, around)] {
            let total = counts.iter().sum::<f32>().max(1.0);
            // The tiny constant keeps forgotten colours from decaying into slow subnormal numbers.
            model.iter_mut().zip(counts).for_each(|(share, count)| *share += rate * (count / total + 1e-12 - *share));
        }
        for ((chance, inside), around) in self.likelihood.iter_mut().zip(&self.inside).zip(&self.around) {
            *chance = inside / (inside + around + 1e-4);
        }
        self.distinctness =
            self.inside.iter().zip(&self.around).map(|(inside, around)| (inside - around).max(0.0)).sum();
    }

    /// The summed-area table of the likelihood in a window.
    fn sums(&self, bins: &[u16]) -> Vec<f32> {
        let side = self.side;
        let mut sums = vec![0.0f32; (side + 1) * (side + 1)];
        for (y, row) in bins.chunks_exact(side).enumerate() {
            let (above, here) = sums[y * (side + 1)..].split_at_mut(side + 1);
            let mut along = 0.0;
            for ((&bin, above), here) in row.iter().zip(&above[1..]).zip(&mut here[1..]) {
                along += self.likelihood[usize::from(bin)];
                *here = above + along;
            }
        }
        sums
    }

    /// The size, over the object's, of the box that best parts its colours from the others. It is this far off centre.
    pub fn extent(&self, bins: &[u16], offset: Vec2) -> Vec2 {
        let (side, sums, centre) = (self.side, self.sums(bins), offset.add_scalar(self.side as f64 / 2.0));
        // Left, top, right and bottom, in halves of the object's size.
        let mut edges = [-1.0_f64, -1.0, 1.0, 1.0];
        let gain = |edges: [f64; 4]| {
            let pixel = |edge: usize| centre[edge % 2] + edges[edge] * self.object[edge % 2] / 2.0;
            let [left, top, right, bottom] = [0, 1, 2, 3].map(|edge| (pixel(edge).round() as usize).min(side));
            let at = |x: usize, y: usize| f64::from(sums[y * (side + 1) + x]);
            let area = ((right - left) * (bottom - top)) as f64;
            at(right, bottom) - at(left, bottom) - at(right, top) + at(left, top) - EVEN_ODDS * area
        };
        for edge in [0, 2, 1, 3, 0, 2, 1, 3] {
            let moved = |step: i32| {
                std::array::from_fn(
                    |own| if own == edge { edges[own].signum() * f64::from(step) / 20.0 } else { edges[own] },
                )
            };
            edges = best_by((6..=36).map(moved), |&edges| gain(edges)).unwrap_or(edges);
        }
        Vec2::new(edges[2] - edges[0], edges[3] - edges[1]) / 2.0
    }

    /// The mean likelihood within the object's box, for each shift by whole cells from the middle one.
    pub fn respond(&self, bins: &[u16]) -> Vec<f32> {
        let (side, cells, sums) = (self.side, self.side / CELL, self.sums(bins));
        let half = self.object.map(|length| (length / 2.0).round().max(1.0) as usize);
        let span = |cell: usize, half: usize| ((cell * CELL).saturating_sub(half), (cell * CELL + half).min(side));
        let (at, area) = (|x: usize, y: usize| sums[y * (side + 1) + x], (4 * half.x * half.y) as f32);
        let mut means = Vec::with_capacity(cells * cells);
        for (top, bottom) in (0..cells).map(|row| span(row, half.y)) {
            let mean = |(left, right)| (at(right, bottom) - at(left, bottom) - at(right, top) + at(left, top)) / area;
            means.extend((0..cells).map(|column| span(column, half.x)).map(mean));
        }
        means
    }
}
