//! Fits an even grid where no compartments can be outlined.
//!
//! Along each axis the grid is a start and a pitch. It is right where the cells look alike and symmetrical, share the
//! animals evenly, and have none on their borders.

use super::layout::Layout;
use super::occupancy::Animals;
use super::outline::{Outline, extent};
use crate::math::geometry::{Mat2, Vec2, rotation};
use crate::math::statistics::best_by;
use crate::vision::raster::Grey;
use rayon::prelude::*;

/// In degrees.
const MOST_TURN: i32 = 10;
/// A grid spans at least this share of the picture.
const SMALLEST: f64 = 0.25;
/// It holds at least this share of the animals.
const HELD: f64 = 0.85;
/// A grid of unknown size has at most this many cells along an axis, and along one at least this many with this score.
const MOST_CELLS: usize = 20;
const PLAIN: (usize, f64) = (4, 0.5);
/// Half a cell is compared in this many strips. The first is its border.
const STRIPS: usize = 10;
/// What the animals alone count for, beside a picture that repeats perfectly.
const UNWALLED: f64 = 0.3;
/// Below this score, from 0 to 1, nothing speaks for a grid.
const LEAST_SCORE: f64 = 0.12;

/// The picture and the animals, summed across one axis and then cumulated along it.
struct Profile {
    start: f64,
    levels: Vec<f64>,
    animals: Vec<f64>,
}

/// Cells along one axis.
#[derive(Clone, Copy)]
struct Span {
    cells: usize,
    from: f64,
    to: f64,
    score: f64,
}

/// The picture's profiles along the rows and the columns, and the directions of those.
fn profiles(grey: &Grey, animals: &Animals) -> Option<([Profile; 2], Mat2)> {
    let along = |step: i32| {
        let axes = rotation((f64::from(step) / 2.0).to_radians());
        ([0, 1].map(|axis| Profile::of(grey, animals, &axes, axis)), axes)
    };
    let turns = (0..=2 * MOST_TURN).into_par_iter().flat_map_iter(|step| [step, -step]);
    best_by(turns.map(along).collect::<Vec<_>>(), |(profiles, _)| profiles.iter().map(Profile::crispness).sum())
}

fn layout([across, down]: [Span; 2], axes: Mat2, animals: &Animals) -> Option<Layout> {
    let whole = Outline::of_box(Vec2::new(across.from, down.from), Vec2::new(across.to, down.to), &axes)?;
    Some(Layout::of_box(whole, axes).divided([across.cells, down.cells])).filter(|own| animals.fit(&own.outlines()))
}

pub(super) fn of_size(size: [usize; 2], grey: &Grey, animals: &Animals) -> Option<Layout> {
    let ([across, down], axes) = profiles(grey, animals)?;
    layout([across.best_span(size[0])?, down.best_span(size[1])?], axes, animals)
}

/// The grid that accounts for the animals best. Unasked, it needs a picture that plainly repeats.
pub(super) fn of_any_size(grey: &Grey, animals: &Animals) -> Option<Layout> {
    let (profiles, axes) = profiles(grey, animals).filter(|_| animals.are_seen())?;
    let [across, down] = profiles.map(|profile| {
        (1..=MOST_CELLS).into_par_iter().filter_map(|cells| profile.best_span(cells)).collect::<Vec<_>>()
    });
    let pairs = across.iter().flat_map(|&across| down.iter().map(move |&down| [across, down]));
    let plain = pairs.filter(|spans| spans.iter().any(|span| span.cells >= PLAIN.0 && span.score > PLAIN.1));
    let scored = plain.filter_map(|spans| {
        let layout = layout(spans, axes, animals)?;
        Some((animals.share_among(&layout.outlines()) * (spans[0].score * spans[1].score).powf(0.25), layout))
    });
    best_by(scored, |(score, _)| *score).map(|(_, layout)| layout)
}

impl Profile {
    fn of(grey: &Grey, animals: &Animals, axes: &Mat2, axis: usize) -> Self {
        let size = Vec2::new(grey.width as f64, grey.height as f64);
        let (low, high) = extent(&[Vec2::zeros(), Vec2::x() * size.x, Vec2::y() * size.y, size], axes);
        let bin = |at: Vec2| (axes.column(axis).dot(&at) - low[axis]) as usize;
        let length = (high - low)[axis] as usize + 2;
        let (mut sums, mut counts) = (vec![(0.0, 0.0); length], vec![0.0; length]);
        for (x, y) in (0..grey.height).flat_map(|y| (0..grey.width).map(move |x| (x, y))) {
            let (sum, count) = &mut sums[bin(Vec2::new(x as f64, y as f64))];
            (*sum, *count) = (*sum + f64::from(grey.at(x, y)), *count + 1.0);
        }
        animals.all().for_each(|&at| counts[bin(at).min(length - 1)] += 1.0);
        // The corners of a turned picture have too few pixels to tell anything.
        let (fewest, mut last) = (size[1 - axis] / 4.0, None);
        let is_full = |&&(_, count): &&(f64, f64)| count > fewest;
        let first = sums.iter().find(is_full).map_or(0.0, |(sum, count)| sum / count);
        let levels = sums.iter().map(|own| {
            last = Some(own).filter(is_full).map(|(sum, count)| sum / count).or(last);
            last.unwrap_or(first)
        });
        Self { start: low[axis], levels: cumulated(levels), animals: cumulated(counts) }
    }

    /// Greatest when the walls run straight across the axis.
    fn crispness(&self) -> f64 {
        self.levels.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).powi(2)).sum()
    }

    fn best_span(&self, cells: usize) -> Option<Span> {
        let (length, all) = (self.levels.len() - 1, self.animals[self.animals.len() - 1]);
        let span = |from: usize, to: usize, score| Span {
            cells,
            from: self.start + from as f64,
            to: self.start + to as f64,
            score,
        };
        if cells == 1 {
            return Some(span(0, length, UNWALLED));
        }
        let shortest = ((SMALLEST * length as f64) as usize).max(2 * cells);
        let ends = (0..length).flat_map(|from| (from + shortest..=length).map(move |to| (from, to)));
        let spans = ends
            .filter(|&(from, to)| self.animals[to] - self.animals[from] >= HELD * all)
            .map(|(from, to)| span(from, to, self.score(from as f64, to as f64, cells)));
        best_by(spans, |span| span.score).filter(|span| span.score > LEAST_SCORE)
    }

    fn score(&self, from: f64, to: f64, cells: usize) -> f64 {
        let (pitch, all) = ((to - from) / cells as f64, self.animals[self.animals.len() - 1]);
        let strip = pitch / (2 * STRIPS) as f64;
        let (mut folded, mut squares, mut evenness, mut on_borders) = ([0.0; STRIPS], 0.0, 0.0, 0.0);
        for start in (0..cells).map(|cell| from + cell as f64 * pitch) {
            let mean = between(&self.levels, start, pitch) / pitch;
            for index in 0..2 * STRIPS {
                let level = between(&self.levels, start + index as f64 * strip, strip) / strip - mean;
                folded[index.min(2 * STRIPS - 1 - index)] += level;
                squares += level * level;
            }
            evenness += (between(&self.animals, start, pitch) / cells as f64).sqrt();
            on_borders += between(&self.animals, start, strip) + between(&self.animals, start + pitch - strip, strip);
        }
        // A grey level squared in each strip keeps the noise of a blank floor from counting as a pattern.
        let noise = (2 * STRIPS * cells) as f64;
        let repetition = folded.iter().map(|sum| sum * sum).sum::<f64>() / (2 * cells) as f64 / (squares + noise);
        if all == 0.0 {
            return repetition.powi(3);
        }
        let clear_borders = (1.0 - STRIPS as f64 * on_borders / all).max(0.0);
        (evenness * evenness / all).powi(2) * clear_borders * (UNWALLED + repetition) / (UNWALLED + 1.0)
    }
}

/// With a zero in front.
fn cumulated(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let running = |sum: &mut f64, value: f64| {
        *sum += value;
        Some(*sum)
    };
    [0.0].into_iter().chain(values).scan(0.0, running).collect()
}

/// The sum over a stretch, from cumulated values.
fn between(cumulated: &[f64], from: f64, length: f64) -> f64 {
    let up_to = |place: f64| {
        let index = (place as usize).min(cumulated.len() - 2);
        cumulated[index] + (cumulated[index + 1] - cumulated[index]) * (place - index as f64)
    };
    (up_to(from + length) - up_to(from)).max(0.0)
}
