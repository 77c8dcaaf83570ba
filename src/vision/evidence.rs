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

/// The value that this share of them lie below. For so few, counting in vectors is quicker than partitioning.
fn ranked<const N: usize>(values: [f32; N], share: f32) -> f32 {
    let (mut below, rank) = ([0; N], (N as f32 * share) as i32);
    for other in values {
        below.iter_mut().zip(&values).for_each(|(count, &own)| *count += i32::from(other < own));
    }
    let low = values.iter().zip(below).map(|(&own, count)| if count <= rank { own } else { f32::MIN });
    low.fold(f32::MIN, |most, own| if own > most { own } else { most })
}

pub(crate) fn observe(view: &View, seen: &Measurement) -> Evidence {
    let shape = Ellipse::of(&(seen.spread + Mat2::identity() * 0.5));
    let axes = rotation(shape.angle) * Mat2::new(shape.major, 0.0, 0.0, shape.minor);
    let light = view.light_at(seen.position);
    let places: [_; INSIDE + AROUND] = std::array::from_fn(|index| seen.position + axes * PROBES[index]);
    let colours = view.colours_in(light, &places);
    let inside: [_; INSIDE] = std::array::from_fn(|index| colours[index]);
    let around: [_; AROUND] = std::array::from_fn(|index| colours[INSIDE + index]);
    let surround = [0, 1, 2].map(|channel| ranked(around.map(|[colour, _]| colour[channel]), 0.5));
    let change = |[colour, background]: [[f32; 3]; 2]| colour_distance(colour, background, 1.0);
    // An object that barely moves, or is in front of its own colour, changes only in part.
    let changes = [ranked(inside.map(change), 0.75), ranked(around.map(change), 0.6)];
    let mean = |channel: usize| inside.iter().map(|[colour, _]| colour[channel]).sum::<f32>() / INSIDE as f32;
    let contrasts = inside.map(|[colour, _]| colour_distance(colour, surround, 1.0));
    Evidence {
        colour: [0, 1, 2].map(|channel| to_level(mean(channel))),
        contrast: to_level(ranked(contrasts, 0.6)),
        change: view.has_background().then(|| changes.map(to_level)),
        lopsidedness: lopsidedness(contrasts),
        noise: view.least_change,
        markings: markings(inside.map(|[colour, _]| colour), surround, light),
    }
}

/// The offset of the contrast's centroid, in hundredths of the radius. Three grey levels a probe keep noise from counting.
fn lopsidedness(levels: [f32; INSIDE]) -> u8 {
    let moment: Vec2 = levels.iter().zip(PROBES.iter()).map(|(&level, probe)| probe * f64::from(level)).sum();
    to_level(50.0 * moment.norm() as f32 / levels.iter().map(|level| level + 3.0).sum::<f32>())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_is_the_one_that_sorting_gives_also_among_equals() {
        let values: [f32; 32] = std::array::from_fn(|index| (index * index % 13) as f32 - 4.0);
        let mut sorted = values;
        sorted.sort_by(f32::total_cmp);
        (0..32).for_each(|rank| assert_eq!(ranked(values, rank as f32 / 32.0), sorted[rank]));
    }
}
