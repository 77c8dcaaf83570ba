//! The camera's own motion, as the one affine map that most of the picture follows.

use crate::math::geometry::{Affine, Mat2, Vec2};
use crate::math::statistics::best_by;
use crate::vision::raster::{Coarse, Grey, luma};
use crate::vision::raster::{Pyramid, Search, flow, interest_points};
use anyhow::Result;
use nalgebra::{Matrix2x3, Matrix3};
use std::collections::BTreeSet;
use std::sync::Arc;

const SEARCH: Search = Search { window: 11, levels: 3 };
const FEWEST_POINTS: usize = 12;
/// The points that agree must lie in this many cells of a 4 × 4 grid, or they are one object and not the scene.
pub(super) const FEWEST_CELLS: usize = 7;
/// In pixels of the shrunk picture.
const AGREEMENT: f64 = 0.7;
const TRIALS: usize = 40;

impl Affine {
    /// The turn, zoom and shift that take two points to two others.
    fn between((a, a_to): (Vec2, Vec2), (b, b_to): (Vec2, Vec2)) -> Self {
        let (from, to) = (b - a, b_to - a_to);
        let (cos, sin) = (from.dot(&to) / from.norm_squared(), from.perp(&to) / from.norm_squared());
        let linear = Mat2::new(cos, -sin, sin, cos);
        Self::new(linear, a_to - linear * a)
    }

    /// The map that most pairs agree on (RANSAC, with a fixed choice of trials).
    pub fn consensus(pairs: &[(Vec2, Vec2)], width: usize, height: usize) -> Option<Self> {
        let agreeing = |map: Self, slack: f64| {
            pairs.iter().filter(move |(from, to)| (map.apply(*from) - to).norm() < slack * AGREEMENT)
        };
        let pick = |number: usize| pairs[number % pairs.len()];
        let trials = (0..TRIALS)
            .filter(|_| pairs.len() >= FEWEST_POINTS)
            .map(|trial| Self::between(pick(trial * 7), pick(trial * 13 + pairs.len() / 2)));
        let mut map = best_by(trials, |&map| agreeing(map, 1.0).count() as f64)?;
        for slack in [2.0, 1.0] {
            let normal: Matrix3<f64> =
                agreeing(map, slack).map(|(from, _)| from.push(1.0) * from.push(1.0).transpose()).sum();
            let right: Matrix2x3<f64> = agreeing(map, slack).map(|(from, to)| to * from.push(1.0).transpose()).sum();
            map = Self(right * normal.try_inverse()?);
        }
        if is_framed_by_stillness(pairs, &map, Vec2::new(width as f64, height as f64)) {
            return Some(Self::default());
        }
        let cells: BTreeSet<_> =
            agreeing(map, 1.0).map(|(at, _)| (4 * at.x as usize / width, 4 * at.y as usize / height)).collect();
        (agreeing(map, 1.0).count() >= FEWEST_POINTS.max(pairs.len() / 3) && cells.len() >= FEWEST_CELLS).then_some(map)
    }
}

/// Whether what follows the map lies among points that stay where they are, on all sides. It is a large object then.
fn is_framed_by_stillness(pairs: &[(Vec2, Vec2)], map: &Affine, size: Vec2) -> bool {
    let telling = || pairs.iter().filter(|(from, _)| map.shift_at(*from).norm() > AGREEMENT);
    let moving =
        || telling().filter(|(from, to)| (map.apply(*from) - to).norm() < AGREEMENT / 2.0).map(|(from, _)| from);
    let Some((low, high)) = moving().map(|&at| (at, at)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))) else {
        return false;
    };
    let still =
        telling().filter(|(from, to)| (from - to).norm() < AGREEMENT / 2.0 && from.sup(&low).inf(&high) != *from);
    let mut quarters = [0; 4];
    still.for_each(|(at, _)| quarters[usize::from(2.0 * at.x > size.x) + 2 * usize::from(2.0 * at.y > size.y)] += 1);
    quarters.iter().all(|&count| count >= 2)
}

/// One view, to which others are compared.
#[derive(Clone)]
pub(super) struct Reference {
    pyramid: Arc<Pyramid>,
    brightness: f32,
    points: Vec<Vec2>,
    factor: usize,
    /// The last answer, as the next guess.
    last: Affine,
}

impl Reference {
    pub fn new(view: &Coarse, points_wanted: usize) -> Result<Self> {
        let grey = view.mapped(luma);
        let cell = ((grey.data.len() / points_wanted) as f64).sqrt().max(4.0) as usize;
        let (points, pyramid) = (interest_points(&grey, cell, 3 * FEWEST_POINTS), Pyramid::of(&grey, SEARCH)?.into());
        Ok(Self { pyramid, brightness: total(&grey), points, factor: view.factor, last: Affine::default() })
    }

    /// Starts the next search from this map between the full-size pictures.
    pub fn expect(&mut self, map: &Affine) {
        self.last = map.zoomed(1.0 / self.factor as f64);
    }

    /// The map from this view to another, at full size. None if the scene has too little detail to tell.
    pub fn locate(&mut self, view: &Coarse) -> Result<Option<Affine>> {
        let mut grey = view.mapped(luma);
        // Optical flow assumes that the light does not change.
        let gain = self.brightness / total(&grey);
        if (gain - 1.0).abs() > 0.02 {
            let levels: [u8; 256] = std::array::from_fn(|level| (level as f32 * gain + 0.5) as u8);
            grey = grey.map(|level| levels[usize::from(level)]);
        }
        let guesses: Vec<_> = self.points.iter().map(|&point| self.last.apply(point)).collect();
        let found = flow(&self.pyramid, &grey, &self.points, &guesses)?;
        let pairs: Vec<_> = self.points.iter().zip(found).filter_map(|(&from, to)| Some((from, to?))).collect();
        let map = Affine::consensus(&pairs, grey.width, grey.height);
        self.last = map.unwrap_or(self.last);
        Ok(map.map(|map| map.zoomed(self.factor as f64)))
    }
}

fn total(grey: &Grey) -> f32 {
    grey.data.iter().map(|&level| u32::from(level)).sum::<u32>().max(1) as f32
}
