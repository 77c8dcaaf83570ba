//! Zones and arenas, outlined and named.

use super::canvas::{BLACK, Canvas, Colour, Pen};
use crate::math::geometry::Vec2;
use crate::settings::Zone;
use anyhow::Result;
use opencv::core::{CV_8UC3, Mat, Scalar, Size};
use opencv::prelude::*;

const ARENA: Colour = [255, 240, 170];

/// The topmost corner of an outline, and of those the leftmost.
pub(crate) fn top_corner(outline: &[Vec2]) -> Vec2 {
    crate::math::statistics::best_by(outline, |corner| -corner.y - 1e-3 * corner.x).copied().unwrap_or_default()
}

/// The [`Canvas::unit`] for what is drawn in an arena whose shorter side has this many pixels.
pub(super) fn unit_within(side: f64, usual: f64) -> f64 {
    (side / 90.0).clamp(0.65 * usual.min(1.0), usual)
}

/// `place` takes a point of the picture to the canvas.
pub(super) fn draw_arenas(canvas: &mut Canvas, arenas: &[Zone], place: impl Fn(Vec2) -> Vec2) {
    let corners = |arena: &Zone| arena.shape.outline().into_iter().map(&place).collect::<Vec<_>>();
    for arena in arenas {
        canvas.line(&corners(arena), true, Pen { opacity: 0.7, ..Pen::new(ARENA, 0.9) });
    }
    let usual = canvas.unit;
    for arena in arenas {
        // A name sits in the corner of the arena's box, which a round well leaves free, and shrinks with the arena.
        let bounds = arena.shape.bounds();
        let (corner, far) = (place(bounds.corner()), place(bounds.corner() + bounds.size()));
        canvas.unit = unit_within((far - corner).min(), usual);
        canvas.label(&arena.name, corner, BLACK);
    }
    canvas.unit = usual;
}

/// A drawing that is the same in every frame. Laying it on is far quicker than drawing it again.
pub(super) struct Stencil {
    /// For each byte that it changes: its index, what is added, and how much of 255 shows through.
    bytes: Vec<(u32, u8, u8)>,
}

impl Stencil {
    pub fn new(size: Size, draw: impl Fn(&mut Canvas)) -> Result<Self> {
        let on = |level: f64| -> Result<Mat> {
            let mut image = Mat::new_size_with_default(size, CV_8UC3, Scalar::all(level))?;
            draw(&mut Canvas::new(&mut image)?);
            Ok(image)
        };
        let (black, white) = (on(0.0)?, on(255.0)?);
        let pairs = (0..).zip(black.data_bytes()?.iter().zip(white.data_bytes()?));
        let bytes = pairs.map(|(index, (&black, &white))| (index, black, white.saturating_sub(black)));
        Ok(Self { bytes: bytes.filter(|&(.., through)| through < 255).collect() })
    }

    pub fn lay_on(&self, image: &mut Mat) -> Result<()> {
        let levels = image.data_bytes_mut()?;
        for &(index, added, through) in &self.bytes {
            if let Some(level) = levels.get_mut(index as usize) {
                *level = added.saturating_add((u16::from(*level) * u16::from(through) / 255) as u8);
            }
        }
        Ok(())
    }
}
