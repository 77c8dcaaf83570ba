//! Objects that never leave their place, and so are in every sample and in the background.
//!
//! They are found as spots that differ from their own surroundings, and are painted over with those surroundings.

use super::background::Background;
use super::motion::difference;
use super::regions::{Region, regions};
use super::threshold::Histogram;
use super::{Brief, Census};
use crate::detect::grey::Coarse;
use crate::geometry::{Rect, Vec2};
use crate::measurement::Measurement;
use crate::settings::{Objects, Polarity};
use crate::statistics::median;
use anyhow::Result;
use nalgebra::Vector3;

/// A spot covers at most this share of the picture.
const LARGEST: f64 = 0.02;
/// With nothing moving to compare with, a spot must have this much contrast.
const STARK: u8 = 45;
/// A spot beside which something stirs in this share of the samples is a fidgeting animal.
const FIDGETING: f64 = 0.7;

struct Spot {
    region: Region,
    rect: Rect,
    area: f64,
    colour: Vector3<f64>,
    contrast: f64,
}

/// Returns how many were painted over.
pub(super) fn uncover(background: &mut Background, census: &Census, brief: &Brief) -> Result<usize> {
    let missing = match brief.objects {
        Objects::Exactly(count) => count.saturating_sub(census.most_at_once()),
        Objects::Auto => 0,
    };
    let coarse = &background.coarse;
    let side = (coarse.width().min(coarse.height()) / 4).clamp(3, 101);
    let mut surroundings = coarse.clone();
    for plane in &mut surroundings.planes {
        *plane = plane.median(side)?;
    }
    let mut spots = spots(coarse, &surroundings, census, brief)?;
    let is_alike = |spot: &Spot, moving: &Measurement| {
        (spot.colour - moving.look.mean()).amax() < 0.45 * spot.contrast.max(moving.strength)
    };
    let wanted = if let Objects::Exactly(count) = brief.objects { count } else { usize::MAX };
    let fidgets = |spot: &Spot| {
        let touches = |seen: &Measurement| {
            Rect::around(seen.position, seen.size.add_scalar(2.0)).intersection(&spot.rect).is_some()
        };
        let share = |holds: &dyn Fn(&[Measurement]) -> bool| {
            census.samples.iter().filter(|sample| holds(sample)).count() as f64 / census.samples.len() as f64
        };
        let stirs = share(&|sample| sample.iter().any(|seen| touches(seen) && is_alike(spot, seen) && !seen.clipped));
        // If the objects are all to be seen elsewhere, this is something that they like to sit beside.
        let all_elsewhere = share(&|sample| {
            sample.iter().filter(|seen| !touches(seen) && seen.area > 0.3 * spot.area).count() >= wanted
        });
        stirs >= FIDGETING
            && all_elsewhere < 0.2
            && census.typical.is_some_and(|typical| spot.area > 0.3 * typical.area)
    };
    let mut chosen: Vec<Spot> = spots.extract_if(.., |spot| fidgets(spot)).collect();
    if let Some(typical) = &census.typical {
        spots.retain(|spot| is_alike(spot, typical) && (0.2..5.0).contains(&(spot.area / typical.area)));
        let unlikeness =
            |spot: &Spot| (spot.area / typical.area).ln().abs() + (spot.colour - typical.look.mean()).amax() / 20.0;
        spots.sort_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)));
        chosen.extend(spots.into_iter().take(missing));
    } else {
        // Among more spots than objects there is no telling which are meant.
        let weight = |spot: &Spot| spot.contrast * spot.area.sqrt();
        let heaviest = spots.iter().map(weight).fold(0.0, f64::max);
        spots.retain(|spot| weight(spot) > 0.3 * heaviest);
        if spots.len() <= missing {
            chosen.extend(spots);
        }
    }
    let (factor, last) = (surroundings.factor, (surroundings.width() - 1, surroundings.height() - 1));
    for spot in &chosen {
        background.paint(&spot.region, |x, y| {
            surroundings.pixel((y / factor).min(last.1) * (last.0 + 1) + (x / factor).min(last.0))
        })?;
    }
    Ok(chosen.len())
}

fn spots(coarse: &Coarse, surroundings: &Coarse, census: &Census, brief: &Brief) -> Result<Vec<Spot>> {
    let (factor, width, height) = (coarse.factor as f64, coarse.width(), coarse.height());
    let mut spots = Vec::new();
    for polarity in
        [Polarity::Dark, Polarity::Light].into_iter().filter(|&own| brief.polarity.is_none_or(|asked| asked == own))
    {
        let contrast = difference(coarse, surroundings, Some(polarity));
        let texture = Histogram::of(contrast.data.iter().copied()).quantile(0, 0.85);
        let least = census
            .typical
            .map_or(STARK, |typical| (typical.strength * 0.45) as u8)
            .max(texture.saturating_mul(3))
            .max(15);
        for region in regions(&contrast.map(|level| u8::from(level > least)))? {
            let (columns, rows, area) = (&region.columns, &region.rows, region.area());
            let at_edge = columns.start == 0 || rows.start == 0 || columns.end == width || rows.end == height;
            let is_solid = 4 * area >= columns.len() * rows.len();
            let (corner, size) = (
                Vec2::new(columns.start as f64, rows.start as f64) * factor,
                Vec2::new(columns.len() as f64, rows.len() as f64) * factor,
            );
            let rect = Rect { left: corner.x, top: corner.y, width: size.x, height: size.y };
            if at_edge
                || !is_solid
                || area < 6
                || area as f64 > LARGEST * (width * height) as f64
                || !brief.allows(rect.centre())
            {
                continue;
            }
            let middle = |value: &dyn Fn(usize) -> u8| {
                median(region.pixels().map(|(x, y)| value(y * width + x).into())).unwrap_or(0.0)
            };
            let colour = Vector3::from_fn(|channel, _| middle(&|index| coarse.planes[channel].data[index]));
            let contrast = middle(&|index| contrast.data[index]);
            spots.push(Spot { region, rect, area: area as f64 * factor * factor, colour, contrast });
        }
    }
    Ok(spots)
}
