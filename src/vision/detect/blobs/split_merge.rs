//! Makes blobs match objects: a blob of several is divided among them, and the pieces of one are joined.

use crate::math::assignment::{Choice, Grid, assign};
use crate::math::geometry::{Ellipse, Mat2, Vec2, sigmas_squared};
use crate::math::statistics::best_by;
use crate::measurement::{BANDS, Measurement, SearchRegion};
use crate::vision::raster::Picture;
use crate::vision::raster::{Blob, Pixel};
use nalgebra::Vector3;

/// An object is in a blob if its predicted centre is within this many bodies of it, beyond the gate.
const REACH: f64 = 0.35;
/// A blob this many times an object's usual area may be two that were never seen apart.
const DOUBLE: f64 = 1.5;
/// In bodies.
const PIECE_GAP: f64 = 0.35;
const ROUNDS: usize = 8;
const MOST_PIXELS: usize = 600;
/// How many pixels' worth of evidence a blob gives in all: neighbouring pixels are far from independent.
const EVIDENCE: f64 = 12.0;
/// How far a pixel's colour strays from its band's mean, in grey levels.
const COLOUR_SPREAD: f64 = 35.0;
const SHARED_NOISE: f64 = 2.5;

/// `wanted` is the number of objects, where that is known.
pub(super) fn among(
    blobs: Vec<Blob>,
    expected: &[SearchRegion],
    wanted: Option<usize>,
    usual_area: f64,
) -> Vec<Measurement> {
    let options = options(&blobs, expected);
    let mut owners: Vec<Vec<usize>> = vec![Vec::new(); blobs.len()];
    let first_choice = assign(&options, blobs.len(), 12.0);
    first_choice.iter().enumerate().for_each(|(track, blob)| blob.iter().for_each(|&blob| owners[blob].push(track)));
    let mut blobs: Vec<Option<Blob>> = blobs.into_iter().map(Some).collect();
    join_pieces(&mut blobs, &owners, expected);

    let is_substantial = |(blob, owners): (&Option<Blob>, &Vec<usize>)| {
        blob.as_ref().is_some_and(|blob| !owners.is_empty() || blob.measurement.area > 0.5 * usual_area)
    };
    let mut room = wanted.map_or(usize::MAX, |count| {
        count.saturating_sub(blobs.iter().zip(&owners).filter(|&pair| is_substantial(pair)).count())
    });
    let spare = |blob: &Blob, owners: &[usize]| {
        blob.measurement.area - owners.iter().map(|&track| expected[track].like.area).sum::<f64>()
    };
    let mut unassigned: Vec<(f64, usize, usize)> = Vec::new();
    for track in (0..expected.len()).filter(|&track| first_choice[track].is_none()) {
        let fit = |choice: &Choice| {
            let blob = blobs[choice.column].as_ref()?;
            let free = (spare(blob, &owners[choice.column]) / expected[track].like.area).clamp(0.0, 1.0);
            let away = blob.distance_to(expected[track].gate.centre) / expected[track].like.body();
            // Without a known count, an object that adds nothing to a blob is taken for hidden or gone.
            (wanted.is_some() || free > 0.2).then_some((free - 2.0 * away, track, choice.column))
        };
        unassigned.extend(best_by(options[track].iter().filter_map(fit), |fit| fit.0));
    }
    unassigned.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, track, blob) in unassigned.into_iter().take(room) {
        owners[blob].push(track);
        room -= 1;
    }

    let mut new_tracks = vec![0; blobs.len()];
    while wanted.is_some() && room > 0 {
        let crowding = |&index: &usize| {
            blobs[index].as_ref().map_or(0.0, |blob| {
                blob.measurement.area / usual_area - (owners[index].len().max(1) + new_tracks[index] - 1) as f64
            })
        };
        let Some(fullest) = best_by(0..blobs.len(), crowding)
            .filter(|fullest| crowding(fullest) > DOUBLE && is_lumpy(blobs[*fullest].as_ref()))
        else {
            break;
        };
        new_tracks[fullest] += 1;
        room -= 1;
    }

    let mut measurements = Vec::new();
    for ((blob, owners), new_tracks) in blobs.iter().zip(&owners).zip(new_tracks) {
        match blob {
            None => {}
            Some(blob) if new_tracks > 0 => {
                measurements.extend(divide(blob, evenly(blob, owners.len().max(1) + new_tracks)))
            }
            Some(blob) if owners.len() > 1 => {
                measurements.extend(divide(blob, owners.iter().map(|&track| Part::of(&expected[track])).collect()))
            }
            Some(blob) => measurements.push(blob.measurement),
        }
    }
    measurements
}

/// Joins the pieces of a lone object that bars or a string cut up: those of one colour and contrast that all but touch,
/// or that the picture shows as one, where the object lies across a part of the floor of its own shade.
pub(super) fn whole(mut blobs: Vec<Blob>, picture: Picture) -> Vec<Measurement> {
    const MOST_COMPARED: usize = 30;
    const PROBES: u8 = 12;
    let is_unbroken = |a: &Measurement, b: &Measurement| {
        let colour =
            |probe: u8| picture.interpolated(a.position.lerp(&b.position, f64::from(probe) / f64::from(PROBES)));
        (0..=PROBES).all(|probe| (Vector3::from(colour(probe)).cast() - a.look.mean()).amax() < 0.3 * a.strength)
    };
    let belong = |a: &Measurement, b: &Measurement| {
        let gap = ((a.position - b.position).abs() - (a.size + b.size) / 2.0).max();
        let all_but_touch = gap < PIECE_GAP * a.body().max(b.body())
            && (a.look.mean() - b.look.mean()).amax() < 0.15 * a.strength.min(b.strength);
        a.area.min(b.area) > 0.05 * a.area.max(b.area)
            && a.strength.min(b.strength) > 0.4 * a.strength.max(b.strength)
            && (all_but_touch || gap < a.size.max().max(b.size.max()) / 2.0 && is_unbroken(a, b))
    };
    let mut index = 0;
    while index < blobs.len().min(MOST_COMPARED) {
        let piece = (index + 1..blobs.len().min(MOST_COMPARED))
            .find(|&other| belong(&blobs[index].measurement, &blobs[other].measurement));
        match piece.and_then(|other| Some((other, blobs[index].joined(&blobs[other])?))) {
            Some((other, joined)) => {
                blobs[index] = joined;
                blobs.remove(other);
            }
            None => index += 1,
        }
    }
    blobs.iter().map(|blob| blob.measurement).collect()
}

/// One large animal fills its ellipse; two that touch leave a waist.
fn is_lumpy(blob: Option<&Blob>) -> bool {
    blob.is_some_and(|blob| {
        let shape = Ellipse::of(&blob.measurement.spread);
        blob.measurement.area < 0.975 * 4.0 * std::f64::consts::PI * shape.major * shape.minor
    })
}

/// The blobs that each object may be in.
fn options(blobs: &[Blob], expected: &[SearchRegion]) -> Vec<Vec<Choice>> {
    let grid = Grid::new(blobs.iter().map(|blob| blob.measurement.position));
    let largest = blobs.iter().fold(Vec2::zeros(), |largest, blob| largest.sup(&blob.measurement.size));
    let options_of = |SearchRegion { gate, like, .. }: &SearchRegion| {
        let sigma = (gate.covariance.trace() / 2.0).sqrt();
        let reach = REACH * like.body() + 2.5 * sigma.min(0.5 * like.body());
        let option = |column: usize| {
            let (blob, seen) = (&blobs[column], &blobs[column].measurement);
            let is_near = ((seen.position - gate.centre).abs() - seen.size).max() < reach;
            let away = is_near.then(|| blob.distance_to(gate.centre)).filter(|&away| away <= reach)?;
            let too_small = (like.area / seen.area).ln().max(0.0);
            let off_centre = (seen.position - gate.centre).norm() / like.body();
            Some(Choice {
                column,
                cost: 6.0 * (away / reach).powi(2) + 2.0 * too_small.powi(2).min(4.0) + off_centre.min(2.0),
            })
        };
        grid.near(gate.centre, largest.add_scalar(reach)).filter_map(option).collect()
    };
    expected.iter().map(options_of).collect()
}

/// Gives an unclaimed blob to an object that it lies within and that is short of it.
fn join_pieces(blobs: &mut [Option<Blob>], owners: &[Vec<usize>], expected: &[SearchRegion]) {
    let grid = Grid::new(blobs.iter().flatten().map(|blob| blob.measurement.position));
    for (main, &track) in owners.iter().enumerate().filter_map(|(main, owners)| Some((main, owners.first()?))) {
        let SearchRegion { gate, like, .. } = &expected[track];
        for piece in grid.near(gate.centre, like.size).filter(|&piece| owners[piece].is_empty()) {
            let (Some(whole), Some(part)) = (&blobs[main], &blobs[piece]) else { continue };
            let inside =
                sigmas_squared(part.measurement.position - gate.centre, &(like.spread + gate.covariance)) < 6.0;
            if inside && whole.measurement.area + part.measurement.area < 1.35 * like.area {
                blobs[main] = whole.joined(part);
                blobs[piece] = None;
            }
        }
    }
}

/// One object within a blob, as a Gaussian of known size.
struct Part {
    centre: Vec2,
    spread: Mat2,
    prior: Option<SearchRegion>,
}

impl Part {
    fn of(expectation: &SearchRegion) -> Self {
        Self { centre: expectation.gate.centre, spread: expectation.like.spread, prior: Some(*expectation) }
    }

    /// How many times less likely a pixel is to be its own, for its colour.
    fn unlikeness(&self, pixel: &Pixel) -> f64 {
        self.prior.as_ref().map_or(1.0, |SearchRegion { like, .. }| {
            let band =
                ((((f64::from(pixel.y) - self.centre.y) / like.size.y + 0.5) * BANDS as f64) as usize).min(BANDS - 1);
            let squares: f64 =
                like.look.0[band].iter().zip(pixel.colour).map(|(&a, b)| f64::from(a.abs_diff(b)).powi(2)).sum();
            1.0 + squares / (3.0 * COLOUR_SPREAD.powi(2))
        })
    }
}

/// Each part's share of a pixel. `metrics` are the inverses of their spreads.
fn shares(parts: &[Part], metrics: &[Mat2], pixel: &Pixel, shares: &mut Vec<f64>) {
    /// A part that is this much further than the nearest, in squared standard deviations, gets nothing.
    const FAR: f64 = 24.0;
    let square = |part: &Part, metric: &Mat2| {
        let offset = pixel.position() - part.centre;
        offset.dot(&(metric * offset))
    };
    shares.clear();
    shares.extend(parts.iter().zip(metrics).map(|(part, metric)| square(part, metric)));
    let (least, mut top, mut total) = (shares.iter().copied().fold(f64::MAX, f64::min), 0.0, 0.0);
    for (share, part) in shares.iter_mut().zip(parts) {
        *share = if *share < least + FAR { ((least - *share) / 2.0).exp() / part.unlikeness(pixel) } else { 0.0 };
        (top, total) = (share.max(top), total + *share);
    }
    // Where bodies overlap, a pixel belongs to each of them in full. Sharing it would push them apart.
    for ((share, part), metric) in shares.iter_mut().zip(parts).zip(metrics).filter(|((share, _), _)| **share > 0.0) {
        let within = if part.prior.is_some() { (1.5 - square(part, metric) / 3.0).clamp(0.0, 1.0) } else { 0.0 };
        *share = (*share / total).max(within * (*share / top).sqrt());
    }
}

/// Parts strung along the blob's length, for objects of which nothing is known.
fn evenly(blob: &Blob, count: usize) -> Vec<Part> {
    let shape = Ellipse::of(&blob.measurement.spread);
    let along = Vec2::new(shape.angle.cos(), shape.angle.sin()) * shape.major * 3.5;
    let spread = Mat2::identity() * blob.measurement.area / (12.0 * count as f64);
    let centre = |index: usize| blob.measurement.position + along * ((index as f64 + 0.5) / count as f64 - 0.5);
    (0..count).map(|index| Part { centre: centre(index), spread, prior: None }).collect()
}

/// Expectation–maximisation, in which each part keeps its size and is drawn towards its prediction.
fn divide(blob: &Blob, mut parts: Vec<Part>) -> Vec<Measurement> {
    let metrics = |parts: &[Part]| -> Vec<Mat2> {
        parts.iter().map(|part| part.spread.try_inverse().unwrap_or_else(Mat2::identity)).collect()
    };
    let mut buffer = Vec::new();
    for _ in 0..ROUNDS {
        let metrics = metrics(&parts);
        let mut sums = vec![(1e-9, Vec2::zeros(), Mat2::zeros()); parts.len()];
        for pixel in blob.pixels.iter().step_by(blob.pixels.len().div_ceil(MOST_PIXELS) | 1) {
            shares(&parts, &metrics, pixel, &mut buffer);
            for ((sum, part), share) in sums.iter_mut().zip(&parts).zip(&buffer).filter(|(_, share)| **share > 0.0) {
                let (weight, offset) = (share * f64::from(pixel.cover), pixel.position() - part.centre);
                *sum = (sum.0 + weight, sum.1 + offset * weight, sum.2 + offset * offset.transpose() * weight);
            }
        }
        for (part, (mass, first, second)) in parts.iter_mut().zip(sums) {
            let shift = first / mass;
            let scatter = second / mass - shift * shift.transpose() + Mat2::identity() / 12.0;
            part.centre += shift;
            let Some(SearchRegion { gate, like, .. }) = part.prior else {
                part.spread = scatter;
                continue;
            };
            part.spread =
                Ellipse { angle: Ellipse::of(&(scatter + like.spread * 0.3)).angle, ..Ellipse::of(&like.spread) }
                    .covariance();
            let doubt = part.spread / EVIDENCE;
            let pull = (doubt + gate.covariance * 4.0).try_inverse().map_or(Mat2::zeros(), |inverse| doubt * inverse);
            part.centre += pull * (gate.centre - part.centre);
        }
    }
    let (metrics, mut pixels) = (metrics(&parts), vec![Vec::new(); parts.len()]);
    for pixel in &blob.pixels {
        shares(&parts, &metrics, pixel, &mut buffer);
        pixels.iter_mut().zip(&buffer).filter(|(_, share)| **share > 0.4).for_each(|(own, _)| own.push(*pixel));
    }
    let measure = |(part, pixels): (&Part, Vec<Pixel>)| {
        let seen = Blob::new(pixels, blob.stride, blob.measurement.clipped)?.measurement;
        let size = part.prior.map_or(seen.size, |prior| seen.size.inf(&(prior.like.size * 1.3)));
        Some(Measurement {
            position: part.centre,
            size,
            spread: part.spread,
            noise: SHARED_NOISE,
            shared: true,
            ..seen
        })
    };
    parts.iter().zip(pixels).filter_map(measure).collect()
}
