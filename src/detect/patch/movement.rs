//! Where the picture differs from the background. That tells a moving object whatever has become of its shape.

use crate::geometry::Vec2;
use crate::scene::View;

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
        for y in 0..side {
            let (row, mut along) = (place(1, y, excess.height), 0.0);
            for x in 0..side {
                along += (f32::from(excess.at(place(0, x, excess.width), row)) / FULL_CHANGE).min(1.0);
                self.sums[(y + 1) * (side + 1) + x + 1] = self.sums[y * (side + 1) + x + 1] + along;
            }
        }
    }

    /// The change within a box of this many times the object's size, and its area. `offset` is from the middle.
    fn within(&self, offset: Vec2, scale: f64) -> (f32, f32) {
        let edge = |axis: usize, sign: f64| {
            ((self.side as f64 / 2.0 + offset[axis] + sign * scale * self.object[axis] / 2.0 + 0.5) as usize)
                .min(self.side)
        };
        let ([left, right], [top, bottom]) =
            ([-1.0, 1.0].map(|sign| edge(0, sign)), [-1.0, 1.0].map(|sign| edge(1, sign)));
        let at = |x: usize, y: usize| self.sums[y * (self.side + 1) + x];
        (
            at(right, bottom) - at(left, bottom) - at(right, top) + at(left, top),
            ((right - left) * (bottom - top)) as f32,
        )
    }

    /// By how much more the object's box has changed than the ring around it, with its middle this many cells off.
    pub fn respond(&self, offset: Vec2) -> f32 {
        let ((inside, area), (all, whole)) = (self.within(offset, 1.0), self.within(offset, 2.0));
        (inside / area.max(1.0) - (all - inside) / (whole - area).max(1.0)).max(0.0)
    }

    pub fn learn(&mut self, offset: Vec2) {
        self.distinctness += LEARNING_RATE * (self.respond(offset) - self.distinctness);
    }
}
