//! Takes bodies out of the background, where they have rested for long enough to be part of its median.

use super::outline::Outline;
use crate::math::geometry::Vec2;
use crate::math::statistics::median;
use crate::vision::raster::{Grey, Picture, colour_distance, regions};
use crate::vision::scene::Scene;
use anyhow::Result;
use opencv::core::Mat;

/// The median may show a body where this share of the samples do.
const COVERED: f64 = 0.35;
/// As shares of the body's contrast: a colour is its own within the first, and surely floor beyond the second.
const SAME_COLOUR: f32 = 0.08;
const BARE: f32 = 0.9;

/// Takes these bodies, each in its sample, out of the background wherever they are often enough to show in it.
///
/// The background there becomes the median of the samples without them, or else their surroundings. False if nowhere.
pub(crate) fn uncover(scene: &mut Scene, samples: &[&Mat], bodies: &[(usize, Outline)]) -> Result<bool> {
    let has_walls = !scene.arenas.is_empty();
    let (factor, Some(background)) = (scene.factor, &mut scene.background) else { return Ok(false) };
    let (width, height) = (background.plate.coarse.width(), background.plate.coarse.height());
    // One bit for each sample.
    let (mut cores, mut covers) = (vec![0u32; width * height], vec![0u32; width * height]);
    let bodies: Vec<_> = bodies.iter().filter(|(sample, _)| *sample < samples.len()).collect();
    for &&(sample, outline) in &bodies {
        let wide = outline.grown(0.3 * outline.radius() + factor as f64);
        let [columns, rows] = [(0, width), (1, height)].map(|(axis, limit)| {
            let at = |way: f64| ((wide.centre[axis] + way * wide.reach()[axis]) / factor as f64) as usize;
            at(-1.0)..limit.min(at(1.0) + 1)
        });
        let tests = [outline.inside_test(), wide.inside_test()];
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let place = Vec2::new(x as f64, y as f64).add_scalar(0.5) * factor as f64;
            for (bits, contains) in [&mut cores, &mut covers].into_iter().zip(&tests) {
                bits[y * width + x] |= u32::from(contains(place)) << sample;
            }
        }
    }
    let is_often = |bits: &u32| f64::from(bits.count_ones()) > COVERED * samples.len() as f64;
    let mut places =
        regions(&Grey { width, height, data: covers.iter().map(|bits| u8::from(is_often(bits))).collect() })?;
    places.retain(|place| place.pixels().any(|(x, y)| is_often(&cores[y * width + x])));
    let pictures = samples.iter().map(|sample| Picture::of(sample)).collect::<Result<Vec<_>>>()?;
    let old = background.plate.coarse.clone();
    for place in &places {
        let (outer, inner) = (place.stencil(3, (0, 0), width, height), place.stencil(1, (0, 0), width, height));
        // An outline may have fallen short, so what has just the colour of its middle is no floor.
        let near = bodies.iter().filter(|(_, own)| {
            outer.at((own.centre.x as usize / factor).min(width - 1), (own.centre.y as usize / factor).min(height - 1))
                > 0
        });
        let middles: Vec<_> = near.map(|(sample, own)| pictures[*sample].interpolated(own.centre)).collect();
        let middle =
            [0, 1, 2].map(|channel| median(middles.iter().map(|own| own[channel].into())).unwrap_or(0.0) as f32);
        let distance = |a: [u8; 3], b: [f32; 3]| colour_distance(a.map(f32::from), b, 1.0);
        // In an arena the rim may be partly wall, so the floor is the half of it that is least like the body.
        let rim = (0..width * height).filter(|&index| outer.data[index] > inner.data[index]);
        let mut rim: Vec<[u8; 3]> = rim.map(|index| old.pixel(index)).collect();
        rim.sort_by(|a, b| distance(*a, middle).total_cmp(&distance(*b, middle)));
        let usual =
            |half: &[[u8; 3]]| [0, 1, 2].map(|at| median(half.iter().map(|own| own[at].into())).unwrap_or(0.0) as u8);
        let (wall, floor) = if has_walls { rim.split_at(rim.len() / 2) } else { (&rim[..], &rim[..]) };
        let (wall, around) = (usual(wall).map(f32::from), usual(floor));
        let contrast = distance(around, middle);
        background.repaint(place, |x, y| {
            let (bits, mut bare, mut count) = (covers[y / factor * width + x / factor], [[0u8; 32]; 3], 0);
            // Nor is a colour that is much more like the body than the background there already is.
            let before = old.pixel(y / factor * width + x / factor);
            let least = (SAME_COLOUR * contrast).max(distance(before, middle).min(contrast) / 2.0);
            let uncovered = pictures.iter().enumerate().filter(|(sample, _)| bits >> sample & 1 == 0);
            for colour in uncovered.map(|(_, picture)| picture.at(x, y)).filter(|&own| distance(own, middle) >= least) {
                bare.iter_mut().zip(colour).for_each(|(levels, level)| levels[count] = level);
                count += 1;
            }
            match count {
                0 if distance(before, middle) > BARE * contrast => before,
                0 if distance(before, wall) < distance(before, middle).min((1.0 - BARE) * contrast) => before,
                0 => around,
                _ => bare.map(|mut levels| *levels[..count].select_nth_unstable(count / 2).1),
            }
        })?;
    }
    Ok(!places.is_empty())
}
