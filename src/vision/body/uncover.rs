//! Takes bodies out of the background, where they have rested for long enough to be part of its median.

use super::Body;
use super::outline::Outline;
use super::palette::{colour_of, planes_of};
use crate::math::geometry::Vec2;
use crate::math::statistics::median;
use crate::vision::raster::{Grey, Picture, colour_distance, regions};
use crate::vision::scene::Scene;
use anyhow::Result;
use opencv::core::Mat;
use rayon::prelude::*;

/// The median may show a body where this share of the samples do.
const COVERED: f64 = 0.35;
/// As a share of the body's contrast.
const SAME_COLOUR: f32 = 0.08;

/// Takes these bodies, each in its sample, out of the background wherever they are often enough to show in it.
///
/// The background there becomes the median of the samples without them, or else their surroundings. False if nowhere.
pub(super) fn where_covered(scene: &mut Scene, samples: &[&Mat], bodies: &[(usize, Outline)]) -> Result<bool> {
    let (factor, Some(background)) = (scene.factor, &mut scene.background) else { return Ok(false) };
    let (width, height) = (background.plate.coarse.width(), background.plate.coarse.height());
    // One bit for each sample.
    let (mut cores, mut covers) = (vec![0u32; width * height], vec![0u32; width * height]);
    for &(sample, outline) in bodies {
        let wide = outline.grown(0.3 * outline.radius() + factor as f64);
        let [columns, rows] = [(0, width), (1, height)].map(|(axis, limit)| {
            let at = |way: f64| ((wide.centre[axis] + way * wide.reach()[axis]) / factor as f64) as usize;
            at(-1.0)..limit.min(at(1.0) + 1)
        });
        let metrics = [outline.metric(), wide.metric()];
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let offset = Vec2::new(x as f64, y as f64).add_scalar(0.5) * factor as f64 - outline.centre;
            for (bits, metric) in [&mut cores, &mut covers].into_iter().zip(metrics) {
                bits[y * width + x] |= u32::from(offset.dot(&(metric * offset)) <= 1.0) << sample;
            }
        }
    }
    let is_often = |bits: &u32| f64::from(bits.count_ones()) > COVERED * samples.len() as f64;
    let mut places =
        regions(&Grey { width, height, data: covers.iter().map(|bits| u8::from(is_often(bits))).collect() })?;
    places.retain(|place| place.pixels().any(|(x, y)| is_often(&cores[y * width + x])));
    let pictures = samples.iter().map(|sample| Picture::of(sample)).collect::<Result<Vec<_>>>()?;
    for place in &places {
        let (outer, inner) = (place.stencil(3, (0, 0), width, height), place.stencil(1, (0, 0), width, height));
        let rim: Vec<_> = (0..width * height).filter(|&index| outer.data[index] > inner.data[index]).collect();
        let around = background
            .plate
            .coarse
            .planes
            .each_ref()
            .map(|plane| median(rim.iter().map(|&index| plane.data[index].into())).unwrap_or(0.0) as u8);
        // An outline may have fallen short, so what has just the colour of its middle is no floor.
        let near = bodies.iter().filter(|(_, own)| {
            outer.at((own.centre.x as usize / factor).min(width - 1), (own.centre.y as usize / factor).min(height - 1))
                > 0
        });
        let middles: Vec<_> = near.map(|(sample, own)| pictures[*sample].interpolated(own.centre)).collect();
        let middle =
            [0, 1, 2].map(|channel| median(middles.iter().map(|own| own[channel].into())).unwrap_or(0.0) as f32);
        let distance = |a: [u8; 3], b: [f32; 3]| colour_distance(a.map(f32::from), b, 1.0);
        let is_floor = |colour: [u8; 3]| distance(colour, middle) >= SAME_COLOUR * distance(around, middle);
        background.repaint(place, |x, y| {
            let (bits, mut bare, mut count) = (covers[y / factor * width + x / factor], [[0u8; 32]; 3], 0);
            let uncovered = pictures.iter().enumerate().filter(|(sample, _)| bits >> sample & 1 == 0);
            for colour in uncovered.map(|(_, picture)| picture.at(x, y)).filter(|&colour| is_floor(colour)) {
                bare.iter_mut().zip(colour).for_each(|(levels, level)| levels[count] = level);
                count += 1;
            }
            if count == 0 { around } else { bare.map(|mut levels| *levels[..count].select_nth_unstable(count / 2).1) }
        })?;
    }
    Ok(!places.is_empty())
}

/// Takes a body out of the background wherever that has its colours, and some samples show its usual floor instead.
///
/// This finds one that rests against a wall of its own shade, and so has no outline there. False if there is none.
pub(super) fn by_colour(scene: &mut Scene, samples: &[&Mat], body: &Body) -> Result<bool> {
    /// Once may be something of the floor's colour that passes in front.
    const FEWEST_SAMPLES: usize = 2;
    /// How usual a colour must be, and how many times more so than as the other of body and floor.
    const USUAL: (f32, f32) = (0.1, 4.0);
    let (factor, Some(background)) = (scene.factor, &mut scene.background) else { return Ok(false) };
    let (plate, pictures) =
        (&background.plate.coarse, samples.iter().map(|sample| Picture::of(sample)).collect::<Result<Vec<_>>>()?);
    let is_mostly = |which: usize, colours: Vec<[u8; 3]>| -> Vec<bool> {
        let usual =
            body.appearance.as_body_and_floor(&planes_of(colours.iter().map(|own| colour_of(own.map(f32::from)))));
        usual[which].iter().zip(&usual[1 - which]).map(|(&own, other)| own > USUAL.0.max(USUAL.1 * other)).collect()
    };
    let suspects: Vec<usize> =
        (0..).zip(is_mostly(0, plate.pixels().collect())).filter_map(|(index, is)| is.then_some(index)).collect();
    let middle = |index: usize| [index % plate.width(), index / plate.width()].map(|at| at * factor + factor / 2);
    let shows_floor = |picture: &Picture| {
        is_mostly(1, suspects.iter().map(|&index| middle(index)).map(|[x, y]| picture.at(x, y)).collect())
    };
    // One bit for each sample.
    let mut bare = vec![0u64; plate.width() * plate.height()];
    for (sample, floors) in pictures.par_iter().take(64).map(shows_floor).collect::<Vec<_>>().into_iter().enumerate() {
        suspects.iter().zip(floors).for_each(|(&index, is_floor)| bare[index] |= u64::from(is_floor) << sample);
    }
    let data = bare.iter().map(|bits| u8::from(bits.count_ones() as usize >= FEWEST_SAMPLES)).collect();
    let thin = (body.axes[1] / 3.0 / factor as f64).ceil() as usize;
    let mut places = regions(&Grey { data, ..plate.planes[0] }.morphed(opencv::imgproc::MORPH_OPEN, thin)?)?;
    places.retain(|place| (4 * place.area() * factor * factor) as f64 > body.area());
    let width = plate.width();
    for place in &places {
        let barest = |sample: usize| place.pixels().filter(|(x, y)| bare[y * width + x] >> sample & 1 == 1).count();
        let usual = (0..pictures.len().min(64)).max_by_key(|&sample| barest(sample)).unwrap_or(0);
        background.repaint(place, |x, y| {
            let bits = bare[y / factor * width + x / factor];
            pictures[if bits == 0 || bits >> usual & 1 == 1 { usual } else { bits.trailing_zeros() as usize }].at(x, y)
        })?;
    }
    Ok(!places.is_empty())
}
