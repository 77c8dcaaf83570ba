//! Completes a family with the places that look like its members, where a wall is too broken to give a contour.

use super::compartments::Backdrop;
use super::layout::axes_of;
use super::occupancy::Animals;
use super::outline::{Outline, extent};
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::median;
use crate::vision::raster::{Grey, Window};
use anyhow::Result;
use opencv::core::{self, Mat};
use opencv::imgproc;
use opencv::prelude::*;

/// How many members serve as templates.
const TEMPLATES: usize = 3;
/// A template takes in the walls, to this share of its width.
const WALLS: f64 = 0.25;
/// As shares of the correlation between members: what a place needs anywhere, and among the members or with an animal.
const ALIKE: (f64, f64) = (0.88, 0.55);
/// That correlation, where there is one member.
const USUAL_CORRELATION: f64 = 0.85;
/// A place has at least this share of the members' sharpness, since correlation is blind to contrast.
const FAINTEST: f64 = 0.2;
/// A compartment counts if this share of it is in the picture.
const IN_VIEW: f64 = 0.7;

struct Match {
    outline: Outline,
    correlation: f64,
    /// The index of the member that it looks like.
    template: usize,
}

pub(super) fn completed(mut members: Vec<Outline>, backdrop: &Backdrop, animals: &Animals) -> Result<Vec<Outline>> {
    let (mut matches, step) = (Vec::new(), members.len().div_ceil(TEMPLATES));
    for template in (step / 2..members.len()).step_by(step) {
        // Tubes face each other, and mazes alternate.
        for is_turned in [false, true].into_iter().take(if template == step / 2 { 2 } else { 1 }) {
            let found = places_like(&members[template], is_turned, &backdrop.grey)?;
            matches.extend(found.into_iter().map(|(correlation, outline)| Match { outline, correlation, template }));
        }
    }
    matches.sort_by(|a, b| b.correlation.total_cmp(&a.correlation));
    let correlation_at = |(index, member): (usize, &Outline)| {
        let is_there = |own: &&Match| own.template != index && member.contains(own.outline.centre);
        Some(matches.iter().find(is_there)?.correlation)
    };
    let usual = median(members.iter().enumerate().filter_map(correlation_at)).unwrap_or(USUAL_CORRELATION);
    let faintest = FAINTEST * median(members.iter().map(|member| backdrop.sharpness(member))).unwrap_or(0.0);
    let axes = axes_of(&members);
    for Match { outline, correlation, .. } in matches.into_iter().filter(|own| own.correlation > ALIKE.1 * usual) {
        if members.iter().any(|member| overlap(member, &outline)) || backdrop.sharpness(&outline) < faintest {
            continue;
        }
        let (low, high) = extent(members.iter().flat_map(|member| &member.corners), &axes);
        let is_among = Rect::around((low + high) / 2.0, high - low).contains(axes.tr_mul(&outline.centre));
        if correlation > ALIKE.0 * usual || is_among || animals.share_in(&outline) > 0.0 {
            members.push(outline);
        }
    }
    Ok(members)
}

/// By more than a touch.
fn overlap(a: &Outline, b: &Outline) -> bool {
    let enters = |a: &Outline, b: &Outline| {
        b.contains(a.centre) || a.points().step_by(3).any(|at| b.contains(at.lerp(&a.centre, 0.1)))
    };
    a.bounds.intersection(&b.bounds).is_some() && (enters(a, b) || enters(b, a))
}

/// The peaks of the correlation with a member, or with its half turn, and its outline at each.
fn places_like(member: &Outline, is_turned: bool, grey: &Grey) -> Result<Vec<(f64, Outline)>> {
    // Walls are found as well in a picture in which the member is this many pixels wide, and far sooner.
    const WIDTH: f64 = 16.0;
    let (zoom, walls) = ((WIDTH / member.width()).min(1.0), (WALLS * member.width()).max(2.0));
    let small =
        grey.filtered(|from, to| imgproc::resize(from, to, core::Size::default(), zoom, zoom, imgproc::INTER_AREA))?;
    let pad = (member.bounds.size() * (1.0 - IN_VIEW)).map(|length| ((length + walls) * zoom) as i32 + 2);
    let padded = small.filtered(|from, to| {
        core::copy_make_border_def(from, to, pad.y, pad.y, pad.x, pad.x, core::BORDER_REPLICATE)
    })?;
    let to_padded = |at: Vec2| (at.add_scalar(0.5) * zoom).add_scalar(-0.5) + pad.cast();
    let low = to_padded(member.bounds.corner().add_scalar(-walls)).map(|at| at as usize);
    let high = to_padded((member.bounds.corner() + member.bounds.size()).add_scalar(walls)).map(|at| at as usize + 1);
    let window = Window { columns: low.x..high.x.min(padded.width), rows: low.y..high.y.min(padded.height), stride: 1 };
    let mut template = window.map(|x, y| padded.at(x, y));
    if is_turned {
        template.data.reverse();
    }
    let mut scores = Mat::default();
    imgproc::match_template_def(&padded.mat()?, &template.mat()?, &mut scores, imgproc::TM_CCOEFF_NORMED)?;
    let (width, height, scores) = (scores.cols() as usize, scores.rows() as usize, scores.data_typed::<f32>()?);
    let last = Vec2::new(template.width as f64, template.height as f64).add_scalar(-1.0);
    let peak = |(x, y): (usize, usize)| {
        let at = |x: usize, y: usize| f64::from(scores[y * width + x]);
        let around = || (y - 1..=y + 1).flat_map(|y| (x - 1..=x + 1).map(move |x| at(x, y)));
        (at(x, y) > ALIKE.1 / 2.0 && around().all(|other| other <= at(x, y))).then(|| {
            let offset = |before, after| crate::math::statistics::peak_offset(before, at(x, y), after);
            let corner =
                Vec2::new(x as f64 + offset(at(x - 1, y), at(x + 1, y)), y as f64 + offset(at(x, y - 1), at(x, y + 1)));
            let moved = |point: Vec2| {
                let within = to_padded(point) - low.cast();
                let there = corner + if is_turned { last - within } else { within };
                ((there - pad.cast()).add_scalar(0.5) / zoom).add_scalar(-0.5)
            };
            (at(x, y), member.mapped(moved))
        })
    };
    Ok((1..height - 1).flat_map(|y| (1..width - 1).map(move |x| (x, y))).filter_map(peak).collect())
}
