//! A drawing as PNG.

use super::drawing::{Anchor, Area, Colour, Drawing, FONT, Item, Style, TEXT_SIZE, Text, WHITE, text_width};
use super::picture::Picture;
use crate::math::geometry::Vec2;
use ab_glyph::{Font, OutlineCurve};
use anyhow::{Context, Result};
use tiny_skia::{
    Color, FillRule, FilterQuality, IntSize, LineCap, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, PixmapPaint,
    Stroke, StrokeDash, Transform,
};

/// What journals ask of figures with lines and text.
const DOTS_PER_INCH: f64 = 600.0;
const SCALE: f32 = (DOTS_PER_INCH / 72.0) as f32;
/// The signature and the header chunk.
const HEADER_BYTES: usize = 33;

impl Drawing {
    pub fn png(&self) -> Result<Vec<u8>> {
        let [width, height] = [self.size.x, self.size.y].map(|length| (length as f32 * SCALE).round() as u32);
        let mut canvas = Pixmap::new(width, height).context("the figure is too large for a PNG")?;
        canvas.fill(Color::WHITE);
        paint(&self.items, &mut canvas, None);
        let pixels = canvas.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
        let mut png = Picture { width: width as usize, height: height as usize, pixels }.encoded(".png")?;
        png.splice(HEADER_BYTES..HEADER_BYTES, resolution_chunk());
        Ok(png)
    }
}

/// With this, a word processor shows the figure at its true size.
fn resolution_chunk() -> Vec<u8> {
    let per_metre = ((DOTS_PER_INCH / 0.0254).round() as u32).to_be_bytes();
    let content = [&b"pHYs"[..], &per_metre, &per_metre, &[1]].concat();
    let mut checksum = flate2::Crc::new();
    checksum.update(&content);
    [&9u32.to_be_bytes()[..], &content, &checksum.sum().to_be_bytes()].concat()
}

/// What has no extent is left out.
fn paint(items: &[Item], canvas: &mut Pixmap, mask: Option<&Mask>) {
    for item in items {
        match item {
            Item::Shape(lines, style) => {
                path(lines, style.is_closed).inspect(|path| paint_path(path, style, canvas, mask));
            }
            Item::Text(text) => {
                let Some(letters) = letters(text) else { continue };
                if text.has_halo {
                    paint_path(&letters, &Style::line(WHITE, Text::HALO_WIDTH), canvas, mask);
                }
                paint_path(&letters, &Style::filled(text.colour, 1.0), canvas, mask);
            }
            Item::Picture(area, picture) => {
                paint_picture(area, picture, canvas, mask);
            }
            Item::Clipped(area, items) => {
                let Some((mut own, outline)) =
                    Mask::new(canvas.width(), canvas.height()).zip(path(&[area.corners()], true))
                else {
                    continue;
                };
                own.fill_path(&outline, FillRule::Winding, false, Transform::from_scale(SCALE, SCALE));
                paint(items, canvas, Some(&own));
            }
            Item::Titled(_, items) => paint(items, canvas, mask),
        }
    }
}

fn path(lines: &[Vec<Vec2>], is_closed: bool) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for line in lines {
        builder.move_to(line[0].x as f32, line[0].y as f32);
        line[1..].iter().for_each(|place| builder.line_to(place.x as f32, place.y as f32));
        if line.len() == 1 {
            builder.line_to(line[0].x as f32 + 0.01, line[0].y as f32);
        } else if is_closed {
            builder.close();
        }
    }
    builder.finish()
}

fn paint_path(path: &Path, style: &Style, canvas: &mut Pixmap, mask: Option<&Mask>) {
    let paint = |[red, green, blue]: Colour| {
        let mut paint = Paint { anti_alias: !style.is_crisp, ..Paint::default() };
        paint.set_color_rgba8(red, green, blue, (255.0 * style.opacity).round() as u8);
        paint
    };
    let to_pixels = Transform::from_scale(SCALE, SCALE);
    if let Some(colour) = style.fill {
        canvas.fill_path(path, &paint(colour), FillRule::Winding, to_pixels, mask);
    }
    if let Some(colour) = style.stroke {
        let stroke = Stroke {
            width: style.width as f32,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(style.dashes.into(), 0.0),
            ..Stroke::default()
        };
        canvas.stroke_path(path, &paint(colour), &stroke, to_pixels, mask);
    }
}

fn paint_picture(area: &Area, picture: &Picture, canvas: &mut Pixmap, mask: Option<&Mask>) -> Option<()> {
    let bytes = picture.pixels.iter().flat_map(|&[red, green, blue]| [red, green, blue, 255]).collect();
    let source = Pixmap::from_vec(bytes, IntSize::from_wh(picture.width as u32, picture.height as u32)?)?;
    let (zoom, corner) =
        (area.size().component_div(&picture.size()).cast::<f32>() * SCALE, area.low.cast::<f32>() * SCALE);
    let smoothly = PixmapPaint { quality: FilterQuality::Bilinear, ..PixmapPaint::default() };
    let placing = Transform::from_row(zoom.x, 0.0, 0.0, zoom.y, corner.x, corner.y);
    canvas.draw_pixmap(0, 0, source.as_ref(), &smoothly, placing, mask);
    Some(())
}

fn letters(text: &Text) -> Option<Path> {
    let (font, mut builder, mut pen) = (FONT.as_ref()?, PathBuilder::new(), 0.0);
    for glyph in text.content.chars().map(|letter| font.glyph_id(letter)) {
        let mut end = None;
        for curve in font.outline(glyph).into_iter().flat_map(|outline| outline.curves) {
            let (OutlineCurve::Line(from, to) | OutlineCurve::Quad(from, _, to) | OutlineCurve::Cubic(from, _, _, to)) =
                curve;
            if end.replace(to) != Some(from) {
                builder.move_to(pen + from.x, from.y);
            }
            match curve {
                OutlineCurve::Line(..) => builder.line_to(pen + to.x, to.y),
                OutlineCurve::Quad(_, via, _) => builder.quad_to(pen + via.x, via.y, pen + to.x, to.y),
                OutlineCurve::Cubic(_, a, b, _) => builder.cubic_to(pen + a.x, a.y, pen + b.x, b.y, pen + to.x, to.y),
            }
        }
        pen += font.h_advance_unscaled(glyph);
    }
    let share_before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let (zoom, width) = (text.size as f32 / font.units_per_em()?, text_width(&text.content) * text.size / TEXT_SIZE);
    let placing = Transform::from_scale(zoom, -zoom)
        .post_translate((-share_before * width) as f32, (Text::BASELINE * text.size) as f32)
        .post_rotate(if text.is_turned { -90.0 } else { 0.0 })
        .post_translate(text.at.x as f32, text.at.y as f32);
    builder.finish()?.transform(placing)
}
