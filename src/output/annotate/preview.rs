//! One frame with a labelled grid, for reading coordinates off without a window.

use super::canvas::{BLACK, Canvas, Pen, WHITE};
use super::colour_of;
use super::regions::{draw_arenas, unit_within};
use crate::math::geometry::{Rect, Vec2};
use crate::settings::Zone;
use anyhow::Result;
use opencv::core::{Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;

/// Small pictures are enlarged to about this, to make room for the labels.
const COMFORTABLE_SIDE: i32 = 900;
const REGION: [u8; 3] = [255, 215, 0];

/// The candidates are numbered from 1. `allowed` is a mask of the whole picture; the rest is dimmed.
pub(crate) fn preview(
    image: &Mat,
    region: Option<Rect>,
    allowed: Option<&Mat>,
    zones: &[Zone],
    arenas: &[Zone],
    candidates: &[Rect],
) -> Result<Mat> {
    let mut dimmed = image.try_clone()?;
    if let Some(allowed) = allowed {
        let pixels = dimmed.data_bytes_mut()?.chunks_mut(3).zip(allowed.data_bytes()?);
        pixels.filter(|(_, keep)| **keep == 0).flat_map(|(pixel, _)| pixel).for_each(|level| *level /= 3);
    }
    let size = Vec2::new(image.cols().into(), image.rows().into());
    let zoom = (f64::from(COMFORTABLE_SIDE) / size.max()).ceil();
    let mut enlarged = Mat::default();
    imgproc::resize(&dimmed, &mut enlarged, Size::default(), zoom, zoom, imgproc::INTER_NEAREST)?;
    let canvas = &mut Canvas::new(&mut enlarged)?;
    let place = |point: Vec2| (point.add_scalar(0.5) * zoom).add_scalar(-0.5);
    let placed = |rect: &Rect| Rect::around(place(rect.centre()), rect.size() * zoom);

    let steps = [1.0, 10.0, 100.0, 1000.0].into_iter().flat_map(|power| [power, 2.0 * power, 5.0 * power]);
    let step = steps.into_iter().find(|step| size.max() / step <= 14.0).unwrap_or(5000.0);
    for axis in [0, 1] {
        for value in (1..).map(|count| f64::from(count) * step).take_while(|&value| value < size[axis]) {
            let start = Vec2::ith(axis, value) + Vec2::ith(1 - axis, -0.5);
            canvas.line(
                &[place(start), place(start + Vec2::ith(1 - axis, size[1 - axis]))],
                false,
                Pen { opacity: 0.55, ..Pen::new(WHITE, 0.6) },
            );
            let text = value.to_string();
            canvas.label(&text, place(start) - Vec2::ith(axis, canvas.label_size(&text)[axis] / 2.0), BLACK);
        }
    }
    for zone in zones {
        let outline: Vec<_> = zone.shape.outline().into_iter().map(place).collect();
        canvas.line(&outline, true, Pen { dashed: true, ..Pen::new(WHITE, 1.2) });
        canvas.label(&zone.name, outline[0], BLACK);
    }
    if let Some(region) = region.as_ref().map(placed) {
        canvas.frame(&region, Pen::new(REGION, 1.8));
        canvas.label("--roi", region.corner(), REGION);
    }
    let usual_unit = canvas.unit;
    canvas.unit =
        arenas.iter().fold(usual_unit, |unit, arena| unit_within(zoom * arena.shape.bounds().size().min(), unit));
    for (number, rect) in (1..).zip(candidates.iter().map(placed)) {
        let rect = Rect::around(rect.centre(), rect.size().add_scalar(4.0 * canvas.unit));
        canvas.frame(&rect, Pen::new(colour_of(number), 1.7));
        let text = number.to_string();
        canvas.label(&text, rect.corner() - Vec2::y() * canvas.label_size(&text).y, colour_of(number));
    }
    canvas.unit = usual_unit;
    // Last, so that nothing hides their names.
    draw_arenas(canvas, arenas, place);
    Ok(enlarged)
}
