//! Where the picture differs from the background. That tells a moving object whatever has become of its shape.

use crate::math::geometry::Vec2;
use crate::vision::scene::View;

/// A change of this many grey levels beyond noise counts in full.
const FULL_CHANGE: f32 = 16.0;
const LEARNING_RATE: f32 = 0.15;

#[derive(Clone)]
pub(super) struct Movement {
    /// Of the window, and the object's size in it, in cells.
    side: usize,
    object: Vec2,
    /// The integral image of the change in the window that was last looked at.
    sums: Vec<f32>,
    /// From 0 where the object changes no more than its surroundings, to 1 where it alone does.
    pub distinctness: f32,
}

impl Movement {
    pub fn new(side: usize, object: Vec2) -> Self {
        Self { side, object, sums: vec![0.0; (side + 1) * (side + 1)], distinctness: 0.5 }
    }

    /// `cell` is the size of one in the picture.
    pub fn look(&mut self, view: &View, centre: Vec2, cell: Vec2) {
        let (side, excess) = (self.side, view.excess);
        let place = |axis: usize, index: usize, limit: usize| {
            let at = centre[axis] + (index as f64 - (side - 1) as f64 / 2.0) * cell[axis];
            ((at / view.coarse.factor as f64) as usize).min(limit - 1)
        };
        let columns: Vec<usize> = (0..side).map(|x| place(0, x, excess.width)).collect();
        for y in 0..side {
            let (row, mut along) = (place(1, y, excess.height), 0.0);
            for (x, &column) in columns.iter().enumerate() {
                along += (f32::from(excess.at(column, row)) / FULL_CHANGE).min(1.0);
                self.sums[(y + 1) * (side + 1) + x + 1] = self.sums[y * (side + 1) + x + 1] + along;
            }
        }
    }

    /// The first and the last edge, along one axis, of the object's box and of one of twice its size.
    fn edges(&self, axis: usize, offset: f64) -> [[usize; 2]; 2] {
        let edge = |halves: f64| {
            ((self.side as f64 / 2.0 + offset + halves * self.object[axis] / 2.0 + 0.5) as usize).min(self.side)
        };
        [[edge(-1.0), edge(1.0)], [edge(-2.0), edge(2.0)]]
    }

    /// By how much more the object's box has changed than the ring around it.
    fn contrast(&self, columns: &[[usize; 2]; 2], rows: &[[usize; 2]; 2]) -> f32 {
        let at = |x: usize, y: usize| self.sums[y * (self.side + 1) + x];
        let within = |[left, right]: [usize; 2], [top, bottom]: [usize; 2]| {
            let area = ((right - left) * (bottom - top)) as u32;
            (at(right, bottom) - at(left, bottom) - at(right, top) + at(left, top), area as f32)
        };
        let ((inside, area), (all, whole)) = (within(columns[0], rows[0]), within(columns[1], rows[1]));
        (inside / area.max(1.0) - (all - inside) / (whole - area).max(1.0)).max(0.0)
    }

    /// That contrast for each shift by whole cells from the middle one.
    pub fn respond(&self) -> Vec<f32> {
        let along = |axis| (0..self.side).map(move |cell| self.edges(axis, cell as f64 - (self.side / 2) as f64));
        let (columns, mut response) = (along(0).collect::<Vec<_>>(), Vec::with_capacity(self.side * self.side));
        along(1).for_each(|rows| response.extend(columns.iter().map(|columns| self.contrast(columns, &rows))));
        response
    }

    /// The object is this many cells off the middle.
    pub fn learn(&mut self, offset: Vec2) {
        self.distinctness +=
            LEARNING_RATE * (self.contrast(&self.edges(0, offset.x), &self.edges(1, offset.y)) - self.distinctness);
    }
}
