//! The pixels that belong to each arena. No pixel belongs to two.

use super::outline::filled;
use crate::math::geometry::{Rect, Vec2};
use crate::settings::Zone;
use crate::vision::raster::{Grey, Window};
use anyhow::Result;
use std::ops::Range;

pub(crate) struct Territory {
    /// The column and the row of the mask's first pixel.
    corner: [isize; 2],
    /// 1 on the arena, and 0 off it.
    mask: Grey,
}

impl Territory {
    pub fn box_area(&self) -> f64 {
        self.mask.data.len() as f64
    }

    pub fn centre(&self) -> Vec2 {
        let [left, top] = self.corner.map(|at| at as f64);
        Vec2::new(left + self.mask.width as f64 / 2.0, top + self.mask.height as f64 / 2.0)
    }

    fn corner_after(&self, shift: Vec2) -> [isize; 2] {
        [0, 1].map(|axis| self.corner[axis] + shift[axis].round() as isize)
    }

    pub fn contains(&self, point: Vec2) -> bool {
        let [x, y] = [0, 1].map(|axis| (point[axis].round() as isize).wrapping_sub(self.corner[axis]) as usize);
        x < self.mask.width && y < self.mask.height && self.mask.at(x, y) > 0
    }

    /// Its box in a picture of this size, when the camera has moved it by `shift`. None if it is out of view.
    pub fn window(&self, shift: Vec2, width: usize, height: usize) -> Option<Window> {
        let within = |start: isize, length: usize, limit: usize| {
            start.max(0) as usize..length.saturating_add_signed(start).min(limit)
        };
        let [left, top] = self.corner_after(shift);
        let (columns, rows) = (within(left, self.mask.width, width), within(top, self.mask.height, height));
        (!columns.is_empty() && !rows.is_empty()).then_some(Window { columns, rows, stride: 1 })
    }

    /// 1 where a window's pixels are on it, and 0 elsewhere.
    pub fn mask_in(&self, window: &Window, shift: Vec2) -> Grey {
        let [left, top] = self.corner_after(shift);
        let from = |range: &Range<usize>, start: isize, length: usize| {
            let first = range.start.checked_add_signed(-start)?;
            (first + range.len() <= length && window.stride == 1).then(|| first..first + range.len())
        };
        // Most windows lie wholly in its box, and are copied row by row.
        if let Some((columns, rows)) =
            from(&window.columns, left, self.mask.width).zip(from(&window.rows, top, self.mask.height))
        {
            return Window { columns, rows, stride: 1 }.cut_from(&self.mask);
        }
        window.map(|x, y| {
            let (x, y) = (x.wrapping_add_signed(-left), y.wrapping_add_signed(-top));
            if x < self.mask.width && y < self.mask.height { self.mask.at(x, y) } else { 0 }
        })
    }

    /// The blocks whose middle is on it.
    pub(super) fn shrunk(&self, factor: usize) -> Self {
        let first = self.corner.map(|at| at as usize / factor);
        let middles = |axis: usize, length: usize| {
            first[axis] * factor + factor / 2..self.corner[axis] as usize + length + factor
        };
        let window =
            Window { columns: middles(0, self.mask.width), rows: middles(1, self.mask.height), stride: factor };
        Self { corner: first.map(|at| at as isize), mask: self.mask_in(&window, Vec2::zeros()) }
    }
}

/// Gives each pixel of a picture to the arena that it is deepest in, or else to the nearest within `reach`.
pub(super) fn divide(arenas: &[Zone], reach: f64, size: Vec2) -> Result<Vec<Territory>> {
    let (width, height) = (size.x as usize, size.y as usize);
    let mut owners = vec![(-reach as f32, u32::MAX); width * height];
    let mut windows = Vec::new();
    for (arena, index) in arenas.iter().zip(0..) {
        let bounds = arena.shape.bounds();
        let wider = Rect::around(bounds.centre(), bounds.size().add_scalar(2.0 * reach.max(0.0) + 4.0));
        let part = wider.intersection(&Rect::picture(size.x, size.y)).unwrap_or(Rect::picture(1.0, 1.0));
        let span = |start: f64, length: f64| start as usize..(start + length).ceil() as usize;
        let window = Window { columns: span(part.left, part.width), rows: span(part.top, part.height), stride: 1 };
        let inside = filled(&arena.shape.outline(), &window)?;
        let (inward, outward) = (inside.depths()?, inside.map(|level| 1 - level).depths()?);
        let places = window.rows.clone().flat_map(|y| window.columns.clone().map(move |x| y * width + x));
        for (place, (inward, outward)) in places.zip(inward.into_iter().zip(outward)) {
            if inward - outward > owners[place].0 {
                owners[place] = (inward - outward, index);
            }
        }
        windows.push(window);
    }
    let territory = |(window, index): (&Window, u32)| Territory {
        corner: [window.columns.start as isize, window.rows.start as isize],
        mask: window.map(|x, y| u8::from(owners[y * width + x].1 == index)),
    };
    Ok(windows.iter().zip(0..).map(territory).collect())
}
