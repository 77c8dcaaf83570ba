//! A stroboscopic picture: the object at equal times, on the empty scene.

use super::axes::number_text;
use super::drawing::{Area, Drawing, INK, Item, LINE_HEIGHT, Style, WHITE, circle, text_width};
use super::exposures::{Exposures, exposures};
use super::legend::note;
use super::map::{Map, whole_view, zoom_for};
use super::picture::{Picture, colour_of, shade_of};
use super::{COLUMN, Subject};
use crate::math::geometry::Vec2;
use crate::math::number_format::figure_text;
use crate::math::statistics::decimals_for;
use crate::output::footage::Footage;
use crate::trajectory::Point;
use anyhow::Result;

/// The empty scene is the median of this many frames.
const SAMPLES: u64 = 7;
/// The view closes in on the pictures, but shows at least this share of the scene each way.
const LEAST_VIEW: f64 = 0.45;
/// Around an object, a frame is taken up to the first distance and fades out by the second, in halves of its box.
const REACH: (f64, f64) = (1.5, 2.0);
/// Within that, it is taken as far as it differs from the empty scene: from the first level to the second.
const DIFFERENCE: (f32, f32) = (6.0, 22.0);
const DOT: Style = Style { fill: Some(INK), class: "exposures", ..Style::outline(WHITE, 0.4) };

pub(super) fn strobe(subject: &Subject) -> Result<Drawing> {
    let Exposures { interval_s, points } = exposures(subject)?;
    let mut in_order: Vec<&Point> = points.iter().flatten().copied().collect();
    in_order.sort_by_key(|point| point.frame);
    let (mut drawing, view) = (Drawing::new("stroboscopic picture", COLUMN), view_of(subject, &in_order));
    let time_text =
        |point: &Point| format!("{} s", number_text(point.t - subject.zero_t(), decimals_for(interval_s, 2).max(0)));
    let mut outcome = Ok(());
    let all = Map::grid(subject, &mut drawing, view, &[String::new()], |drawing, map, _| {
        match subject.footage.map(|footage| expose(map, footage, view, &in_order)) {
            Some(Ok(picture)) => drawing.items.push(Item::Picture(map.panel.area, picture)),
            Some(Err(error)) => outcome = Err(error),
            None => {}
        }
        map.draw_regions(drawing, true);
        for (points, track) in points.iter().zip(&subject.tracks) {
            let places: Vec<Vec2> = points.iter().map(|point| map.place(point.scene_position())).collect();
            if subject.footage.is_none() {
                drawing.shape(places.iter().map(|&place| circle(place, 1.8)).collect(), DOT);
            }
            let Some((first, last)) = points.first().zip(points.last()) else { continue };
            if subject.tracks.len() == 1 {
                label(drawing, map, &time_text(first), first, points.get(1).copied());
                label(drawing, map, &time_text(last), last, points.iter().rev().nth(1).copied());
            } else if subject.tracks.len() <= super::MOST_PANELS {
                // A line tells whose pictures they are.
                let within = track.points.iter().filter(|point| (first.frame..=last.frame).contains(&point.frame));
                drawing.shape(
                    vec![within.map(|point| map.place(point.scene_position())).collect()],
                    Style::line([230, 90, 0], 0.4),
                );
                label(drawing, map, &track.label(), last, points.iter().rev().nth(1).copied());
            }
        }
    });
    outcome?;
    if let Some((first, last)) = in_order.first().zip(in_order.last()) {
        let numbers =
            if (2..=super::MOST_PANELS).contains(&subject.tracks.len()) { "; labels mark the last" } else { "" };
        let text =
            format!("Every {} s from {} to {}{numbers}", figure_text(interval_s), time_text(first), time_text(last));
        note(&mut drawing, all.low.x, &text);
    }
    drawing.take_row(2.0);
    Ok(drawing)
}

fn view_of(subject: &Subject, points: &[&Point]) -> Area {
    let whole = whole_view(subject);
    let corners = points.iter().flat_map(|point| surroundings(point).corners());
    let Some(covered) = Area::around(corners.map(|corner| subject.rules.calibration.position(corner))) else {
        return whole;
    };
    let size = covered.size().add_scalar(0.2 * covered.size().max()).sup(&(whole.size() * LEAST_VIEW));
    let size = size.sup(&Vec2::repeat(0.5 * size.max())).inf(&whole.size());
    let low = covered.with_size(size).low.sup(&whole.low).inf(&(whole.high - size));
    Area { low, high: low + size }
}

/// In the pixels of the scene.
fn surroundings(point: &Point) -> Area {
    Area { low: point.scene_position(), high: point.scene_position() }.with_size(half_box(point) * 2.0 * REACH.1)
}

/// A blurred or slanting object is longer than its box is either way.
fn half_box(point: &Point) -> Vec2 {
    point.size().sup(&Vec2::repeat(0.7 * point.size().max())).add_scalar(3.0) / 2.0
}

/// `points` are in order of frame.
fn expose(map: &Map, footage: &Footage, view: Area, points: &[&Point]) -> Result<Picture> {
    let (trajectory, zoom) = (map.subject.trajectory, zoom_for(map.subject, view, COLUMN));
    // Only the first frame is known to lie as the scene does, if the camera moves.
    let is_still = points.iter().all(|point| point.scene.is_none());
    let mut samples = Vec::new();
    let spread = (0..SAMPLES).map(|step| trajectory.first_frame() + trajectory.frames_tracked() / SAMPLES * step);
    footage
        .each_frame(spread.filter(|_| is_still), |frame| Picture::of_frame(frame, zoom).map(|own| samples.push(own)))?;
    let empty = Picture::median(&samples).map_or_else(|| Picture::of_frame(&footage.first_frame, zoom), Ok)?;
    let empty = map.backdrop(&empty, 0.0);
    let (mut picture, pixel_at, area) = (empty.clone(), map.pixel_finder(), map.panel.area);
    let mut is_object = vec![false; empty.pixels.len()];
    let mut moments = points.chunk_by(|a, b| a.frame == b.frame);
    footage.each_frame(moments.clone().map(|moment| moment[0].frame), |frame| {
        let frame = Picture::of_frame(frame, zoom)?;
        for point in moments.next().unwrap_or_default() {
            let in_picture =
                |corner: Vec2| (map.place(corner) - area.low).component_div(&area.size()).component_mul(&empty.size());
            let Some(Area { low, high }) = Area::around(surroundings(point).corners().into_iter().map(in_picture))
            else {
                continue;
            };
            let columns = low.x as usize..empty.width.min(high.x as usize);
            let indices = (low.y as usize..empty.height.min(high.y as usize))
                .flat_map(|row| columns.clone().map(move |column| (row, column)));
            for index in indices.map(|(row, column)| row * empty.width + column) {
                let Some(offset) = pixel_at(empty.middle_of(index)).map(|pixel| pixel - point.scene_position()) else {
                    continue;
                };
                let Some(shade) = map.shade_in(&frame, point.position() + offset) else { continue };
                let distance = offset.component_div(&half_box(point)).norm();
                // What lies around one picture, such as its shadow, must not cover another.
                if distance > 1.0 && is_object[index] {
                    continue;
                }
                let nearness = ((REACH.1 - distance) / (REACH.1 - REACH.0)).clamp(0.0, 1.0) as f32;
                let difference = (shade - shade_of(empty.pixels[index])).amax();
                let weight = nearness * ((difference - DIFFERENCE.0) / (DIFFERENCE.1 - DIFFERENCE.0)).clamp(0.0, 1.0);
                is_object[index] |= distance <= 1.0 && weight > 0.5;
                picture.pixels[index] = colour_of(shade_of(picture.pixels[index]).lerp(&shade, weight));
            }
        }
        Ok(())
    })?;
    Ok(picture)
}

/// Beside a picture, on the side away from its neighbour.
fn label(drawing: &mut Drawing, map: &Map, text: &str, point: &Point, neighbour: Option<&Point>) {
    let centre = map.place(point.scene_position());
    let radius = (map.place(point.scene_position() + Vec2::x() * point.size().max() / 2.0) - centre).norm();
    let away = neighbour.and_then(|other| (centre - map.place(other.scene_position())).try_normalize(1e-6));
    let half = Vec2::new(text_width(text), LINE_HEIGHT) / 2.0;
    let middle = |away: Vec2| {
        centre + away * (radius + 2.0) + (away * 1.4).map(|share| share.clamp(-1.0, 1.0)).component_mul(&half)
    };
    let area = map.panel.area;
    let has_room = |at: &Vec2| at - half >= area.low && at + half <= area.high;
    let away = away.unwrap_or(-Vec2::y());
    let places = [away, Vec2::new(away.y, -away.x), Vec2::new(-away.y, away.x)].map(middle);
    map.label(drawing, text, places.into_iter().find(has_room).unwrap_or(places[0]) - Vec2::x() * half.x);
}
