//! Objects that never quite leave their place, and so are in every sample and in the background.
//!
//! They are found as spots that differ from their own surroundings, and are painted over with those surroundings.

use super::blob_statistics::BlobStatistics;
use super::options::SceneOptions;
use super::plate::Plate;
use crate::math::geometry::Vec2;
use crate::math::statistics::median;
use crate::measurement::Measurement;
use crate::settings::{Objects, Polarity};
use crate::vision::raster::Histogram;
use crate::vision::raster::difference;
use crate::vision::raster::{Coarse, Grey, Picture};
use crate::vision::raster::{Region, regions};
use anyhow::Result;
use nalgebra::Vector3;
use opencv::core::Mat;
use std::rc::Rc;

/// A spot that does not stir covers at most this share of the picture.
const LARGEST_STILL: f64 = 0.02;
/// The least contrast of a spot, and of one that has nothing moving to be compared with.
const FAINTEST: u8 = 25;
const CLEAR: f64 = 45.0;
/// A spot is a restless animal if this share of its outline is bare floor in one sample or another.
const RESTLESS: f64 = 0.3;
/// How many of those there may be when the number of objects is not known.
const MOST_UNCOUNTED: usize = 3;
/// A blob on a spot, with less than this share of its area, is a part of it.
const TWITCH: f64 = 0.25;
/// A spot with this many times the area of another in its place is the whole of which that is a part.
const WHOLE: f64 = 1.15;

struct Spot {
    region: Region,
    /// In full-size pixels.
    area: f64,
    colour: Vector3<f64>,
    contrast: f64,
    middle: Vec2,
    size: Vec2,
}

impl Spot {
    /// Within half its size of it.
    fn is_near(&self, point: Vec2) -> bool {
        ((point - self.middle).abs() - self.size).max() < 0.0
    }

    /// The indices of the coarse pixels that are.
    fn vicinity(&self, picture: &Coarse) -> impl Iterator<Item = usize> {
        let wider = |range: &std::ops::Range<usize>, limit: usize| {
            range.start.saturating_sub(range.len() / 2)..limit.min(range.end + range.len() / 2)
        };
        wider(&self.region.rows, picture.height())
            .flat_map(move |y| wider(&self.region.columns, picture.width()).map(move |x| y * picture.width() + x))
    }
}

/// The background as it would be without anything smaller than about half of `side` across.
fn surroundings(coarse: &Coarse, side: usize) -> Result<Coarse> {
    let mut smooth = coarse.clone();
    for plane in &mut smooth.planes {
        *plane = plane.median(side.clamp(3, 255))?;
    }
    Ok(smooth)
}

fn distance(a: [u8; 3], b: [u8; 3]) -> u8 {
    (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap_or(0)
}

/// Spots whose outlines shift from sample to sample, each with its surroundings.
pub(super) struct StillObjects(Vec<(Spot, Rc<Coarse>)>);

impl StillObjects {
    pub fn find(median: &Coarse, samples: &[Coarse], options: &SceneOptions) -> Result<Self> {
        let most = if let Objects::Exactly(count) = options.objects { count } else { MOST_UNCOUNTED };
        let mut changes = vec![0u32; median.width() * median.height()];
        for sample in samples {
            changes
                .iter_mut()
                .zip(difference(sample, median, None).data)
                .for_each(|(sum, change)| *sum += u32::from(change.saturating_sub(FAINTEST)));
        }
        let all_change: u64 = changes.iter().copied().map(u64::from).sum();
        let (mut found, shorter) = (Vec::<(Spot, _)>::new(), median.width().min(median.height()));
        for side in [shorter / 4, shorter] {
            let floor = Rc::new(surroundings(median, side)?);
            for spot in spots(median, &floor, FAINTEST, options)? {
                let is_bare = |index: usize| {
                    let apart = |picture: &Coarse| {
                        f64::from(distance(picture.pixel(index), floor.pixel(index))) / spot.contrast
                    };
                    // Twice, since once may be something of the floor's colour passing in front.
                    (apart(median) > 0.5).then(|| samples.iter().filter(|sample| apart(sample) < 0.25).nth(1).is_some())
                };
                let outline: Vec<bool> = rim(&spot.region, floor.width()).filter_map(is_bare).collect();
                let shifts =
                    outline.iter().filter(|&&bare| bare).count() as f64 > RESTLESS * outline.len().max(8) as f64;
                // If most of what moves is elsewhere, this is a thing that is often walked in front of.
                let own_change: u64 = spot.vicinity(median).map(|index| u64::from(changes[index])).sum();
                if !shifts || 2 * most as u64 * own_change <= all_change {
                    continue;
                }
                // Narrow surroundings keep the core of a large thing, and make spots only of its rim.
                found.retain(|(rim, _)| !spot.is_near(rim.middle) || spot.area < WHOLE * rim.area);
                if !found.iter().any(|(other, _)| other.is_near(spot.middle)) {
                    found.push((spot, floor.clone()));
                }
            }
        }
        // More of them than objects are the edges of a trembling picture.
        Ok(Self(if found.len() <= most { found } else { Vec::new() }))
    }

    /// Paints out what is left of them.
    pub fn paint_out(self, background: &mut Plate, samples: &[Mat]) -> Result<()> {
        self.0.iter().try_for_each(|(spot, floor)| paint(background, spot, floor, samples).map(drop))
    }
}

/// Paints out as many spots as the objects that move are short of, and returns how many that was.
pub(super) fn uncover_missing(
    background: &mut Plate,
    samples: &[Mat],
    statistics: &BlobStatistics,
    options: &SceneOptions,
) -> Result<usize> {
    let Objects::Exactly(wanted) = options.objects else { return Ok(0) };
    let (coarse, mut missing) = (&background.coarse, wanted.saturating_sub(statistics.most_at_once()));
    let floor = surroundings(coarse, coarse.width().min(coarse.height()) / 4)?;
    let small_spots = |least: f64| -> Result<Vec<Spot>> {
        let most_area = LARGEST_STILL * (coarse.width() * coarse.height() * coarse.factor.pow(2)) as f64;
        Ok(spots(coarse, &floor, (least as u8).max(FAINTEST / 2), options)?
            .into_iter()
            .filter(|spot| spot.area < most_area)
            .collect())
    };
    let mut spots = small_spots(CLEAR)?;
    // What moves may be no more than the legs and wings of animals that stand still.
    let is_twitch =
        |seen: &&Measurement| spots.iter().any(|spot| spot.is_near(seen.position) && seen.area < TWITCH * spot.area);
    let moving = || statistics.samples.iter().flatten();
    let only_twitches = moving().filter(is_twitch).map(Measurement::prominence).sum::<f64>()
        > 0.7 * moving().map(Measurement::prominence).sum::<f64>();
    if only_twitches {
        missing = wanted;
    }
    let mut alike = Vec::new();
    if let Some(typical) = statistics.typical.filter(|_| !only_twitches && missing > 0) {
        let colour_change = |spot: &Spot| (spot.colour - typical.look.mean()).amax();
        alike = small_spots(typical.strength * 0.45)?;
        alike.retain(|spot| {
            colour_change(spot) < 0.45 * spot.contrast.max(typical.strength)
                && (0.2..5.0).contains(&(spot.area / typical.area))
        });
        let unlikeness = |spot: &Spot| (spot.area / typical.area).ln().abs() + colour_change(spot) / 20.0;
        alike.sort_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)));
        alike.truncate(missing);
    }
    let weight = |spot: &Spot| spot.contrast * spot.area.sqrt();
    let heaviest = spots.iter().map(weight).fold(0.0, f64::max);
    spots.retain(|spot| weight(spot) > 0.3 * heaviest);
    if spots.len() > missing && only_twitches {
        spots.retain(|spot| moving().any(|seen| spot.is_near(seen.position)));
    }
    // Those that are like the movers are meant. Among more of the others than are missing, there is no telling.
    if !alike.is_empty() || spots.len() > missing {
        spots = alike;
    }
    spots.iter().map(|spot| paint(background, spot, &floor, samples).map(usize::from)).sum()
}

/// Paints out the spot that each of these points is on, where there is a clear one.
pub(super) fn uncover_at(
    background: &mut Plate,
    samples: &[Mat],
    points: &[Vec2],
    options: &SceneOptions,
) -> Result<()> {
    let (coarse, factor) = (&background.coarse, background.coarse.factor);
    let floor = surroundings(coarse, coarse.width().min(coarse.height()) / 4)?;
    let pixels: Vec<_> = points.iter().map(|point| (point.x as usize / factor, point.y as usize / factor)).collect();
    let mut marked = spots(coarse, &floor, CLEAR as u8, options)?;
    marked.retain(|spot| spot.region.pixels().any(|pixel| pixels.contains(&pixel)));
    marked.iter().try_for_each(|spot| paint(background, spot, &floor, samples).map(drop))
}

/// The indices of the pixels within two of a region's edge.
fn rim(region: &Region, width: usize) -> impl Iterator<Item = usize> {
    let (corner, size) = ((region.columns.start, region.rows.start), (region.columns.len(), region.rows.len()));
    let inside = region.stencil(0, corner, size.0, size.1);
    let is_inside = move |x: usize, y: usize| x < size.0 && y < size.1 && inside.at(x, y) > 0;
    let is_near_edge = move |&(x, y): &(usize, usize)| {
        let (x, y) = (x - corner.0, y - corner.1);
        ![(x + 2, y), (x.wrapping_sub(2), y), (x, y + 2), (x, y.wrapping_sub(2))]
            .into_iter()
            .all(|(x, y)| is_inside(x, y))
    };
    region.pixels().filter(is_near_edge).map(move |(x, y)| y * width + x)
}

/// With the real floor where some sample shows it, and the smooth surroundings where none does. False if it is gone already.
fn paint(background: &mut Plate, spot: &Spot, floor: &Coarse, samples: &[Mat]) -> Result<bool> {
    let apart = |(x, y): (usize, usize)| {
        distance(background.coarse.pixel(y * floor.width() + x), floor.pixel(y * floor.width() + x))
    };
    if !spot.region.pixels().any(|pixel| f64::from(apart(pixel)) > 0.6 * spot.contrast) {
        return Ok(false);
    }
    let samples = samples.iter().map(Picture::of).collect::<Result<Vec<_>>>()?;
    background.paint(&spot.region, |x, y| {
        let smooth = floor.pixel(y / floor.factor * floor.width() + x / floor.factor);
        let nearest = samples.iter().map(|sample| sample.at(x, y)).min_by_key(|&colour| distance(colour, smooth));
        nearest.filter(|&colour| f64::from(distance(colour, smooth)) < 0.25 * spot.contrast).unwrap_or(smooth)
    })?;
    Ok(true)
}

fn spots(coarse: &Coarse, floor: &Coarse, least: u8, options: &SceneOptions) -> Result<Vec<Spot>> {
    let (factor, width, height) = (coarse.factor as f64, coarse.width(), coarse.height());
    let mut spots = Vec::new();
    for polarity in
        [Polarity::Dark, Polarity::Light].into_iter().filter(|&own| options.polarity.is_none_or(|asked| asked == own))
    {
        let contrast: Grey = difference(coarse, floor, Some(polarity));
        let least = least.max(Histogram::of(contrast.data.iter().copied()).quantile(0, 0.7).saturating_mul(5));
        for region in regions(&contrast.map(|level| u8::from(level > least)))? {
            let (columns, rows, area) = (&region.columns, &region.rows, region.area());
            let at_edge = columns.start == 0 || rows.start == 0 || columns.end == width || rows.end == height;
            let middle = Vec2::new((columns.start + columns.end) as f64, (rows.start + rows.end) as f64) * factor / 2.0;
            if at_edge || area < 6 || 8 * area < columns.len() * rows.len() || !options.allows(middle) {
                continue;
            }
            let typical = |plane: &Grey| median(region.pixels().map(|(x, y)| plane.at(x, y).into())).unwrap_or(0.0);
            let (colour, contrast) = (Vector3::from(coarse.planes.each_ref().map(typical)), typical(&contrast));
            // The core of a thing too large for these surroundings is still in them, and would be painted back in.
            let in_floor = |&(x, y): &(usize, usize)| {
                f64::from(distance(floor.pixel(y * width + x), colour.map(|level| level as u8).into()))
                    < 0.25 * contrast
            };
            // A ring around something else is no spot either.
            if 50 * region.pixels().filter(in_floor).count() <= area && contrast > f64::from(least) {
                let size = Vec2::new(columns.len() as f64, rows.len() as f64) * factor;
                spots.push(Spot { middle, size, region, area: area as f64 * factor * factor, colour, contrast });
            }
        }
    }
    Ok(spots)
}
