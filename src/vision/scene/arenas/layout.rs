//! Sorts compartments into rows and columns, and names them as a plate's wells.

use super::occupancy::Animals;
use super::outline::{Outline, extent};
use crate::math::geometry::{Mat2, Vec2, rotation};
use crate::math::statistics::{best_by, median, quantile};
use crate::settings::Zone;
use nalgebra::{Matrix3, Matrix3x2, Vector3};

/// How far a rig may be turned, in half degrees. Further on, the diagonals of a honeycomb would pass for its rows.
const MOST_TURN: i32 = 50;
/// Neighbours in a row are offset by less than this share of their height, and likewise in a column.
const IN_LINE: f64 = 0.4;
/// With at least this share of the places of its grid taken, a compartment is numbered by its column.
const FULL: f64 = 0.6;
/// A step from row to row is not the pitch beyond this logarithm of their ratio.
const OFF_PITCH: f64 = 0.25;
/// Tubes that fan out in perspective stay within this many radians of their rows.
const PARALLEL: f64 = 0.12;
/// The middle of a lane is this share of its length, to either side.
const MIDDLE: f64 = 0.03;

/// The directions of the rows and of the columns: those along which most compartments line up.
pub(super) fn axes_of(outlines: &[Outline]) -> Mat2 {
    const MOST_COMPARED: usize = 200;
    let some = &outlines[..outlines.len().min(MOST_COMPARED)];
    let pairs = || some.iter().enumerate().flat_map(|(index, a)| some[..index].iter().map(move |b| (a, b)));
    let alignment = |axes: &Mat2| {
        let of = |(a, b): (&Outline, &Outline)| {
            let offset = axes.tr_mul(&(a.bounds.centre() - b.bounds.centre())).abs().min() / (0.15 * a.width());
            1.0 / (1.0 + offset * offset)
        };
        pairs().map(of).sum()
    };
    let turns = (0..=MOST_TURN).flat_map(|step| [step, -step]);
    best_by(turns.map(|step| rotation((f64::from(step) / 2.0).to_radians())), alignment).unwrap_or_default()
}

pub(super) struct Layout {
    /// Each with its column and its row.
    cells: Vec<(Outline, [usize; 2])>,
    /// The numbers of columns and of rows.
    pub size: [usize; 2],
    axes: Mat2,
}

impl Layout {
    pub fn of(outlines: Vec<Outline>) -> Self {
        let axes = axes_of(&outlines);
        let boxes: Vec<_> = outlines.iter().map(|outline| extent(&outline.corners, &axes)).collect();
        let [columns, rows] = [0, 1].map(|axis| lines(&boxes, axis));
        let size = [&columns, &rows].map(|own| own.iter().max().map_or(0, |last| last + 1));
        Self { cells: outlines.into_iter().zip(columns.into_iter().zip(rows).map(Into::into)).collect(), size, axes }
    }

    /// One box, to be divided.
    pub fn of_box(outline: Outline, axes: Mat2) -> Self {
        Self { cells: vec![(outline, [0, 0])], size: [1, 1], axes }
    }

    pub fn outlines(&self) -> Vec<Outline> {
        self.cells.iter().map(|(outline, _)| outline.clone()).collect()
    }

    fn line(&self, axis: usize, number: usize) -> impl Iterator<Item = &Outline> + Clone {
        self.cells.iter().filter(move |(_, place)| place[axis] == number).map(|(outline, _)| outline)
    }

    /// The axis along which its compartments lie, if they are tubes or lanes and nearly all lie along one.
    fn long_axis(&self) -> Option<usize> {
        let lies_along = |outline: &Outline, axis: usize| {
            let (sin, cos) = outline.spread.angle.sin_cos();
            outline.is_long() && self.axes.column(axis).perp(&Vec2::new(cos, sin)).abs() < PARALLEL
        };
        let count = |axis: usize| self.cells.iter().filter(|(outline, _)| lies_along(outline, axis)).count();
        (0..2).find(|&axis| 4 * count(axis) > 3 * self.cells.len())
    }

    /// The first column or row, the last, or both, if they are not as far from the next as the others are.
    fn ends_off_pitch(&self, axis: usize) -> Vec<usize> {
        let place = |number| median(self.line(axis, number).map(|outline| self.axes.tr_mul(&outline.centre)[axis]));
        let places: Vec<f64> = (0..self.size[axis]).filter_map(place).collect();
        let steps: Vec<f64> = places.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let Some(pitch) = median(steps.iter().copied()).filter(|_| steps.len() >= 3) else { return Vec::new() };
        let ends = [(0, steps[0]), (steps.len(), steps[steps.len() - 1])];
        ends.into_iter().filter(|(_, step)| (step / pitch).ln().abs() > OFF_PITCH).map(|(number, _)| number).collect()
    }

    /// Without the empty things that only look like compartments: those out of line or of step, and the gaps between tubes.
    pub fn without_strays(self, animals: &Animals) -> Self {
        let is_empty = |outline: &Outline| animals.share_in(outline) == 0.0;
        let off_pitch = [0, 1].map(|axis| {
            let lines = self.ends_off_pitch(axis).into_iter();
            lines.filter(|&number| animals.are_seen() && self.line(axis, number).all(is_empty)).collect::<Vec<_>>()
        });
        let is_off_pitch = |place: &[usize; 2]| (0..2).any(|axis| off_pitch[axis].contains(&place[axis]));
        let count = |axis: usize, place: &[usize; 2]| self.line(axis, place[axis]).count() as f64;
        let usual = [0, 1].map(|axis| median(self.cells.iter().map(|(_, place)| count(axis, place))).unwrap_or(0.0));
        let is_alone = |place: &[usize; 2]| {
            let is_alone = |axis: usize| count(axis, place) == 1.0;
            (0..2).any(|axis| is_alone(axis) && usual[axis] >= if is_alone(1 - axis) { 2.0 } else { 3.0 })
        };
        let gaps = self.long_axis().and_then(|long| {
            let taken = |parity: usize| {
                let own = self.cells.iter().filter(|(_, place)| place[1 - long] % 2 == parity);
                own.filter(|(outline, _)| !is_empty(outline)).count()
            };
            let are_gaps = |&parity: &usize| taken(parity) == 0 && taken(1 - parity) >= 3.max(self.cells.len() / 4);
            Some((1 - long, (0..2).find(are_gaps)?))
        });
        let is_gap = |place: &[usize; 2]| gaps.is_some_and(|(axis, parity)| place[axis] % 2 == parity);
        let kept = self.cells.iter().filter(|(outline, place)| {
            !(is_empty(outline) && (is_alone(place) || is_gap(place) || is_off_pitch(place)))
        });
        let kept = Self::of(kept.map(|(outline, _)| outline.clone()).collect());
        // One stray can hide another.
        if kept.cells.len() < self.cells.len() { kept.without_strays(animals) } else { kept }
    }

    /// Glare, food and plugs cut a tube's outline short. Each is made as long as those beside it, and as its animals' walks.
    pub fn lengthened(mut self, animals: &Animals) -> Self {
        let Some(long) = self.long_axis() else { return self };
        let boxes: Vec<_> = self.cells.iter().map(|(outline, _)| extent(&outline.corners, &self.axes)).collect();
        let mut walks = vec![Vec::new(); self.size[long]];
        for at in animals.all().map(|at| self.axes.tr_mul(at)) {
            let lanes = boxes.iter().zip(&self.cells);
            let lanes = lanes.filter(|((low, high), _)| (low[1 - long]..high[1 - long]).contains(&at[1 - long]));
            if let Some((_, (_, place))) = best_by(lanes, |((low, high), _)| (at - low)[long].min((high - at)[long])) {
                // The tube that it is in may have been missed, and then it is beside those of another column.
                let is_beside = |((low, high), (_, other)): (&(Vec2, Vec2), &(_, [usize; 2]))| {
                    other[long] != place[long] && (low[long]..high[long]).contains(&at[long])
                };
                walks[place[long]].extend((!boxes.iter().zip(&self.cells).any(is_beside)).then_some(at[long]));
            }
        }
        let ends = |line: usize| {
            let own = || boxes.iter().zip(&self.cells).filter(|(_, (_, place))| place[long] == line).map(|own| own.0);
            let lows = [quantile(own().map(|own| own.0[long]), 0.2), quantile(walks[line].iter().copied(), 0.02)];
            let highs = [quantile(own().map(|own| own.1[long]), 0.8), quantile(walks[line].iter().copied(), 0.98)];
            (lows.into_iter().flatten().fold(f64::MAX, f64::min), highs.into_iter().flatten().fold(f64::MIN, f64::max))
        };
        let ends: Vec<_> = (0..self.size[long]).map(ends).collect();
        for ((outline, place), (mut low, mut high)) in self.cells.iter_mut().zip(boxes) {
            (low[long], high[long]) = (low[long].min(ends[place[long]].0), high[long].max(ends[place[long]].1));
            *outline = Outline::of_box(low, high, &self.axes).unwrap_or_else(|| outline.clone());
        }
        self
    }

    /// Two tubes that lie end to end may look like one. Then each half has its own animals, and none is in the middle.
    pub fn parted(self, animals: &Animals) -> Self {
        let Some(long) = self.long_axis() else { return self };
        let (mut apart, mut together) = (0, 0);
        for (outline, _) in &self.cells {
            let (low, high) = extent(&outline.corners, &self.axes);
            for sample in &animals.samples {
                let inside = sample.iter().filter(|&&at| outline.contains(at));
                let places = inside.map(|at| (self.axes.tr_mul(at) - low)[long] / (high - low)[long] - 0.5);
                let [before, after] = [-1.0, 1.0].map(|side| places.clone().filter(|at| at * side > MIDDLE).count());
                apart += usize::from(before > 0 && after > 0 && before + after > animals.each);
                together += usize::from(before.max(after) > animals.each || before + after < places.count());
            }
        }
        let is_often = 2 * apart > animals.samples.len();
        if is_often && apart > 5 * together { self.divided([2 - long, 1 + long]) } else { self }
    }

    /// Each compartment cut evenly into these many columns and rows.
    pub fn divided(self, parts: [usize; 2]) -> Self {
        if parts == [1, 1] {
            return self;
        }
        let mut cells = Vec::new();
        for (outline, [column, row]) in &self.cells {
            let (low, high) = extent(&outline.corners, &self.axes);
            let step = (high - low).component_div(&Vec2::new(parts[0] as f64, parts[1] as f64));
            for (x, y) in (0..parts[1]).flat_map(|y| (0..parts[0]).map(move |x| (x, y))) {
                let corner = low + step.component_mul(&Vec2::new(x as f64, y as f64));
                let place = [column * parts[0] + x, row * parts[1] + y];
                cells.extend(Outline::of_box(corner, corner + step, &self.axes).map(|outline| (outline, place)));
            }
        }
        Self { cells, size: [0, 1].map(|axis| self.size[axis] * parts[axis]), ..self }
    }

    /// The share of the places of its grid that are taken.
    pub fn fullness(&self) -> f64 {
        let places: std::collections::BTreeSet<_> = self.cells.iter().map(|(_, place)| place).collect();
        places.len() as f64 / (self.size[0] * self.size[1]).max(1) as f64
    }

    /// Into how many columns and rows to cut each compartment for a grid of this size, if it is one. Only tubes are cut.
    pub fn parts_for(&self, size: [usize; 2]) -> Option<[usize; 2]> {
        let fits = |axis: usize| {
            size[axis] == self.size[axis]
                || self.long_axis() == Some(axis) && size[axis].is_multiple_of(self.size[axis])
        };
        (self.fullness() >= FULL && fits(0) && fits(1)).then(|| [0, 1].map(|axis| size[axis] / self.size[axis]))
    }

    /// With a copy of the nearest compartment in each empty place of the grid.
    pub fn filled(mut self) -> Self {
        let terms = |[column, row]: [usize; 2]| Vector3::new(column as f64, row as f64, 1.0);
        let (mut normal, mut right) = (Matrix3::identity() * 1e-9, Matrix3x2::zeros());
        for (outline, place) in &self.cells {
            normal += terms(*place) * terms(*place).transpose();
            right += terms(*place) * outline.centre.transpose();
        }
        let (steps, found) = (normal.try_inverse().unwrap_or_default() * right, self.cells.clone());
        for place in (0..self.size[1]).flat_map(|row| (0..self.size[0]).map(move |column| [column, row])) {
            let shift = |from: &[usize; 2]| steps.tr_mul(&(terms(place) - terms(*from)));
            let nearest = best_by(&found, |(_, from)| -shift(from).norm()).filter(|(_, from)| *from != place);
            self.cells.extend(nearest.map(|(outline, from)| (outline.mapped(|at| at + shift(from)), place)));
        }
        self
    }

    /// Row by row, in a picture this many times as large. Staggered rows are each numbered from 1.
    pub fn named(mut self, factor: f64) -> Vec<Zone> {
        let places: std::collections::BTreeSet<_> = self.cells.iter().map(|(_, place)| place).collect();
        let is_grid = places.len() == self.cells.len() && self.fullness() >= FULL;
        self.cells.sort_by_key(|(_, [column, row])| (*row, *column));
        let zone = |(index, (outline, [column, row])): (usize, &(Outline, [usize; 2]))| Zone {
            name: format!("{}{}", letters(*row), 1 + if is_grid { *column } else { index }),
            shape: outline.mapped(|at| (at.add_scalar(0.5) * factor).add_scalar(-0.5)).shape(),
        };
        self.cells.chunk_by(|a, b| a.1[1] == b.1[1]).flat_map(|row| row.iter().enumerate().map(zone)).collect()
    }
}

/// A to Z, and then AA.
fn letters(row: usize) -> String {
    let before = (row / 26).checked_sub(1).map(letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (row % 26) as u8))
}

/// The number of each box's column, for axis 0, or row. Lines grow from neighbour to neighbour, so they may bend and fan.
fn lines(boxes: &[(Vec2, Vec2)], axis: usize) -> Vec<usize> {
    let centre = |index: usize| (boxes[index].0 + boxes[index].1) / 2.0;
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| centre(a)[1 - axis].total_cmp(&centre(b)[1 - axis]));
    let mut lines: Vec<Vec<usize>> = Vec::new();
    for index in order {
        let offset = |line: &[usize]| (centre(line[line.len() - 1]) - centre(index))[axis].abs();
        let most = IN_LINE * (boxes[index].1 - boxes[index].0)[axis];
        match best_by(lines.iter_mut(), |line| -offset(line)).filter(|line| offset(line) < most) {
            Some(line) => line.push(index),
            None => lines.push(vec![index]),
        }
    }
    let place = |line: &[usize]| line.iter().map(|&index| centre(index)[axis]).sum::<f64>() / line.len() as f64;
    lines.sort_by(|a, b| place(a).total_cmp(&place(b)));
    let mut numbers = vec![0; boxes.len()];
    lines.iter().enumerate().for_each(|(number, line)| line.iter().for_each(|&index| numbers[index] = number));
    numbers
}
