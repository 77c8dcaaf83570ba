//! What the picture shows at a measurement. Only its place and its extent are taken from the detector.

use crate::math::geometry::{Ellipse, Mat2, Vec2, disc_points, rotation};
use crate::measurement::{Evidence, MARKINGS, Measurement};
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
    let light = view.light_at(seen.position);
    let probe = |index: usize| view.colours_in(light, seen.position + axes * PROBES[index]);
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
        markings: markings(inside.map(|[colour, _]| colour), surround, light),
    }
}

/// Its mean brightness and hue, three quantiles of its brightness, that of its middle, the step between its ends, and the floor's.
fn markings(inside: [[f32; 3]; INSIDE], surround: [f32; 3], (gains, offset): ([f32; 3], f32)) -> [u8; MARKINGS] {
    /// In standard deviations along the body: where its middle ends.
    const MIDDLE: f64 = 0.5;
    let unlit = |colour: [f32; 3]| [0, 1, 2].map(|channel| (colour[channel] - offset) / gains[channel]);
    let (inside, level) = (inside.map(unlit), |colour: [f32; 3]| colour.iter().sum::<f32>() / 3.0);
    let (levels, mut thirds) = (inside.map(level), [(0.0, 0.0); 3]);
    for (level, probe) in levels.iter().zip(PROBES.iter()) {
        let (sum, count) = &mut thirds[usize::from(probe.x > -MIDDLE) + usize::from(probe.x > MIDDLE)];
        (*sum, *count) = (*sum + level, *count + 1.0);
    }
    let [back, middle, front] = thirds.map(|(sum, count)| sum / count);
    let [blue, green, red] =
        [0, 1, 2].map(|channel| inside.iter().map(|own| own[channel]).sum::<f32>() / INSIDE as f32);
    let [dark, usual, light] = [0.1, 0.5, 0.9].map(|share| ranked(levels, share));
    // The floor is no marking, but it shows the local light, which can then be allowed for.
    let mean = level([blue, green, red]);
    let [warm, green] = [red - blue, 2.0 * green - red - blue].map(|tint| 128.0 + tint / 2.0);
    [mean, warm, green, dark, usual, light, middle, (front - back).abs(), level(unlit(surround))].map(to_level)
}
