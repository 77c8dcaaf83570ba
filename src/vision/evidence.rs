//! What the picture shows at a measurement. Only its place and its extent are taken from the detector.

use crate::math::geometry::{Ellipse, Mat2, Vec2, disc_points, rotation};
use crate::measurement::{Evidence, Measurement};
use crate::vision::raster::{colour_distance, to_level};
use crate::vision::scene::View;
use std::sync::LazyLock;

const INSIDE: usize = 32;
const AROUND: usize = 24;
/// In standard deviations of the object's pixels, whose edge lies at 2.
static PROBES: LazyLock<Vec<Vec2>> =
    LazyLock::new(|| disc_points(INSIDE, 0.0..1.7).chain(disc_points(AROUND, 3.0..4.2)).collect());

/// The value that this share of them lie below.
fn ranked<const N: usize>(mut values: [f32; N], share: f32) -> f32 {
    *values.select_nth_unstable_by((N as f32 * share) as usize, f32::total_cmp).1
}

pub(crate) fn observe(view: &View, seen: &Measurement) -> Evidence {
    let shape = Ellipse::of(&(seen.spread + Mat2::identity() * 0.5));
    let axes = rotation(shape.angle) * Mat2::new(shape.major, 0.0, 0.0, shape.minor);
    let probe = |index: usize| view.colours_at(seen.position + axes * PROBES[index]);
    let inside: [_; INSIDE] = std::array::from_fn(probe);
    let around: [_; AROUND] = std::array::from_fn(|index| probe(INSIDE + index));
    let surround = [0, 1, 2].map(|channel| ranked(around.map(|[colour, _]| colour[channel]), 0.5));
    let change = |[colour, background]: [[f32; 3]; 2]| colour_distance(colour, background, 1.0);
    // An object that barely moves, or is in front of its own colour, changes only in part.
    let changes = [ranked(inside.map(change), 0.75), ranked(around.map(change), 0.6)];
    let mean = |channel: usize| inside.iter().map(|[colour, _]| colour[channel]).sum::<f32>() / INSIDE as f32;
    Evidence {
        colour: [0, 1, 2].map(|channel| to_level(mean(channel))),
        contrast: to_level(ranked(inside.map(|[colour, _]| colour_distance(colour, surround, 1.0)), 0.6)),
        change: view.has_background().then(|| changes.map(to_level)),
        noise: view.least_change,
    }
}
