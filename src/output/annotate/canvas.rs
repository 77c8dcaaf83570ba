//! Smooth lines and text on a BGR image.

use crate::math::geometry::{Rect, Vec2};
use ab_glyph::{Font, FontRef, PxScale, ScaleFont};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use tiny_skia::{FillRule, LineCap, LineJoin, Mask, Path, PathBuilder, Stroke, StrokeDash, Transform};

/// Red, green, blue.
pub(crate) type Colour = [u8; 3];
pub(super) const WHITE: Colour = [255; 3];
pub(super) const BLACK: Colour = [0; 3];
/// Lines are cut off this far outside the picture.
const FAR: f64 = 50_000.0;

/// Black or white, whichever has more contrast as WCAG measures it. That is always over 4.5 to 1.
pub(super) fn ink_on(plate: Colour) -> Colour {
    let [red, green, blue] = plate.map(|level| ((f64::from(level) / 255.0 + 0.055) / 1.055).powf(2.4));
    if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 { BLACK } else { WHITE }
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: Colour,
    /// In units of [`Canvas::unit`].
    pub width: f64,
    pub opacity: f32,
    pub dashed: bool,
}

impl Pen {
    pub fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, opacity: 1.0, dashed: false }
    }
}

pub(super) struct Canvas<'a> {
    pixels: &'a mut [[u8; 3]],
    pub width: usize,
    pub height: usize,
    /// The length that everything drawn scales with: 1 px in a small picture, about 5 in 4K.
    pub unit: f64,
    font: FontRef<'static>,
}

impl<'a> Canvas<'a> {
    pub fn new(image: &'a mut Mat) -> Result<Self> {
        let (width, height) = (image.cols() as usize, image.rows() as usize);
        let unit = (((width * height) as f64).sqrt() / 540.0).max(0.85);
        let font = FontRef::try_from_slice(dejavu::sans::regular())?;
        Ok(Self { pixels: image.data_bytes_mut()?.as_chunks_mut().0, width, height, unit, font })
    }

    fn blend(&mut self, x: usize, y: usize, [red, green, blue]: Colour, opacity: f32) {
        for (old, new) in self.pixels[y * self.width + x].iter_mut().zip([blue, green, red]) {
            *old = (f32::from(*old) + (f32::from(new) - f32::from(*old)) * opacity + 0.5) as u8;
        }
    }

    fn fill(&mut self, path: &Path, colour: Colour, opacity: f32) {
        let bounds = path.bounds();
        let (left, top) = (bounds.left().max(0.0) as usize, bounds.top().max(0.0) as usize);
        let (right, bottom) =
            (self.width.min(bounds.right().ceil() as usize), self.height.min(bounds.bottom().ceil() as usize));
        let Some(mut mask) = Mask::new(right.saturating_sub(left) as u32, bottom.saturating_sub(top) as u32) else {
            return;
        };
        mask.fill_path(path, FillRule::Winding, true, Transform::from_translate(-(left as f32), -(top as f32)));
        for (y, row) in mask.data().chunks(right - left).enumerate() {
            for (block, covers) in
                row.chunks(32).enumerate().filter(|(_, covers)| covers.iter().fold(0, |any, cover| any | cover) != 0)
            {
                for (x, &cover) in covers.iter().enumerate().filter(|(_, cover)| **cover > 0) {
                    self.blend(left + 32 * block + x, top + y, colour, opacity * f32::from(cover) / 255.0);
                }
            }
        }
    }

    /// A line through the points, on a faint dark rim that sets it off from any background.
    pub fn line(&mut self, points: &[Vec2], closed: bool, pen: Pen) {
        let Some(mut path) = path_through(points, closed) else { return };
        if pen.dashed {
            let pattern = StrokeDash::new(vec![3.0 * self.unit as f32, 4.0 * self.unit as f32], 0.0);
            path = pattern.and_then(|pattern| path.dash(&pattern, 1.0)).unwrap_or(path);
        }
        for (colour, width, opacity) in
            [(BLACK, pen.width + 1.2, 0.3 * pen.opacity), (pen.colour, pen.width, pen.opacity)]
        {
            let stroke = Stroke {
                width: (width * self.unit) as f32,
                line_cap: LineCap::Round,
                line_join: LineJoin::Round,
                ..Stroke::default()
            };
            if let Some(outline) = path.stroke(&stroke, 1.0) {
                self.fill(&outline, colour, opacity);
            }
        }
    }

    pub fn frame(&mut self, rect: &Rect, pen: Pen) {
        self.line(&corners(rect), true, pen);
    }

    pub fn dot(&mut self, centre: Vec2, radius: f64, colour: Colour, opacity: f32) {
        let (x, y) = on_canvas(centre);
        if let Some(circle) = PathBuilder::from_circle(x, y, (radius * self.unit) as f32) {
            self.fill(&circle, colour, opacity);
        }
    }

    /// The size of a [`label`](Self::label).
    pub fn label_size(&self, text: &str) -> Vec2 {
        let font = self.font.as_scaled(self.text_scale());
        let width: f32 = text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum();
        Vec2::new(f64::from(width) + 7.0 * self.unit, f64::from(font.height()) + 2.0 * self.unit).map(f64::round)
    }

    fn text_scale(&self) -> PxScale {
        PxScale::from((14.0 * self.unit) as f32)
    }

    /// Text on a plate whose top-left corner is as near `corner` as the picture allows.
    pub fn label(&mut self, text: &str, corner: Vec2, plate: Colour) {
        if text.is_empty() {
            return;
        }
        let size = self.label_size(text);
        let corner =
            corner.map(f64::round).inf(&(Vec2::new(self.width as f64, self.height as f64) - size)).sup(&Vec2::zeros());
        if let Some(path) =
            path_through(&corners(&Rect { left: corner.x, top: corner.y, width: size.x, height: size.y }), true)
        {
            self.fill(&path, plate, if plate == BLACK { 0.65 } else { 0.9 });
        }
        let ink = ink_on(plate);
        let font = self.font.clone().into_scaled(self.text_scale());
        let mut pen = ab_glyph::point(
            (corner.x + 3.5 * self.unit) as f32,
            ((corner.y + self.unit) as f32 + font.ascent()).round(),
        );
        for letter in text.chars() {
            let glyph = font.glyph_id(letter).with_scale_and_position(font.scale(), pen);
            pen.x += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let origin = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                let (x, y) = (origin.x + x as f32, origin.y + y as f32);
                if (0.0..self.width as f32).contains(&x) && (0.0..self.height as f32).contains(&y) {
                    self.blend(x as usize, y as usize, ink, cover.min(1.0));
                }
            });
        }
    }
}

/// The drawing library puts (0, 0) at the corner of a pixel, not at its centre.
fn on_canvas(point: Vec2) -> (f32, f32) {
    let [x, y] = [point.x, point.y].map(|value| (value + 0.5).clamp(-FAR, FAR) as f32);
    (x, y)
}

fn corners(rect: &Rect) -> [Vec2; 4] {
    [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
        .map(|(x, y)| rect.centre() + Vec2::new(x * rect.width, y * rect.height))
}

fn path_through(points: &[Vec2], closed: bool) -> Option<Path> {
    let mut builder = PathBuilder::new();
    let (x, y) = on_canvas(*points.first()?);
    builder.move_to(x, y);
    points[1..].iter().map(|&point| on_canvas(point)).for_each(|(x, y)| builder.line_to(x, y));
    if closed {
        builder.close();
    }
    builder.finish()
}
