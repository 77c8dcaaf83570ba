//! Takes out of the background the animals that rest in it.
//!
//! An animal is a spot that is narrower than a morphological closing, that the other arenas do not have in that place,
//! and that is like the animals that move.

use super::{Arena, Rig};
use crate::math::geometry::{Ellipse, Vec2};
use crate::math::statistics::{best_by, median};
use crate::measurement::Measurement;
use crate::settings::{Objects, Polarity};
use crate::vision::raster::{Grey, Histogram, Picture, Region, Window, luma, regions, to_level};
use crate::vision::scene::BlobStatistics;
use crate::vision::scene::plate::Plate;
use anyhow::Result;
use opencv::core::{Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;
use rayon::prelude::*;
use std::ops::Range;

/// Arenas are sampled so that an animal is at most this many pixels long.
const LENGTH: f64 = 15.0;
/// The radius of the closing, in those lengths: wide enough to bridge the dent that an animal makes in a wall.
const DISC: f64 = 1.3;
/// An arena is compared with this many of the nearest, which are lit and seen much as it is.
const NEIGHBOURS: usize = 8;
/// A still animal's area and contrast, as shares of those of the moving ones. A wall may hide part of it.
const AREAS: Range<f64> = 0.25..2.5;
const FAINTEST: f64 = 0.4;
/// A spot that is this many times as long as they are is a scratch, or the edge of a plug.
const LONGEST: f64 = 1.6;
/// Where none moves, an animal is taken to be this share of the arena's width long, and must have this contrast.
const ASSUMED_LENGTH: f64 = 0.3;
const CLEAR: f64 = 25.0;

/// What the animals are like.
#[derive(Clone, Copy)]
struct Kind {
    polarity: Polarity,
    length: f64,
    area: f64,
}

/// One arena in the background, turned negative if its animals are light.
struct Floor {
    /// Of its first pixel, which may be outside the picture.
    corner: Vec2,
    stride: usize,
    /// Its brightness without anything as small as an animal.
    bare: Grey,
    /// How much darker the background is than that.
    spots: Grey,
    /// And how much of this the other arenas do not share.
    own_spots: Grey,
}

struct Spot {
    region: Region,
    centre: Vec2,
    area: f64,
    length: f64,
    contrast: f64,
}

/// `moving` is what was seen in each arena of the samples.
pub(in crate::vision::scene) fn uncover_still_animals(
    plate: &mut Plate,
    (rig, arenas): (&Rig, &[Arena]),
    samples: &[Mat],
    moving: &BlobStatistics,
    objects: Objects,
) -> Result<()> {
    let picture = Picture::of(&plate.image)?;
    let seen_in = |index: usize| moving.samples.iter().map(move |own| own.iter().filter(move |seen| seen.is_in(index)));
    let strength_in = |index: usize| median(seen_in(index).filter_map(|mut own| Some(own.next()?.strength)));
    let (kind, mut strengths) = match moving.typical {
        Some(_) => (Kind::of_moving(moving, picture), (0..arenas.len()).map(strength_in).collect()),
        None => Kind::of_still(rig, picture)?,
    };
    let Some(kind) = kind else { return Ok(()) };
    let usual = median(strengths.iter().flatten().copied());
    strengths = (0..arenas.len())
        .map(|index| median(neighbours(rig, index).into_iter().filter_map(|other| strengths[other])).or(usual))
        .collect();
    let samples = samples.iter().map(Picture::of).collect::<Result<Vec<_>>>()?;
    let floors = Floor::all(rig, picture, kind)?;
    for (index, (floor, arena)) in floors.iter().zip(arenas).enumerate() {
        let strength = strengths[index].unwrap_or(CLEAR);
        let whole = seen_in(index).map(|own| own.filter(|seen| seen.area > AREAS.start * kind.area).count() as f64);
        let wanted = if let Objects::Exactly(count) = objects { count } else { 1 };
        let mut missing = wanted.saturating_sub(median(whole).unwrap_or(0.0) as usize);
        let unlikeness = |spot: &Spot| (spot.area / kind.area).ln().abs() + 2.0 * (spot.contrast / strength).ln().abs();
        let is_marked = |spot: &Spot| {
            arena.marks.iter().any(|(_, target)| (target.centre() - spot.centre).norm() < kind.length / 2.0)
        };
        let spots = floor.spots(FAINTEST / 2.0 * strength, |at| rig.arena_at(at) == Some(index))?;
        let rank = |spot: &Spot| (!is_marked(spot), !floor.is_left(spot, &samples, kind), unlikeness(spot));
        let mut ranked: Vec<_> = spots.into_par_iter().map(|spot| (rank(&spot), spot)).collect();
        ranked.sort_by(|(a, _), (b, _)| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        for ((is_unmarked, stays, _), spot) in ranked {
            let is_alike = AREAS.contains(&(spot.area / kind.area))
                && spot.contrast > FAINTEST * strength
                && spot.length < LONGEST * kind.length;
            if !is_unmarked || !stays || is_alike && missing > 0 {
                floor.paint_out(&spot, &mut plate.image, kind.polarity)?;
                missing = missing.saturating_sub(usize::from(is_alike || !is_unmarked));
            }
        }
    }
    plate.coarse.shrink(Picture::of(&plate.image)?, plate.coarse.factor);
    Ok(())
}

/// The indices of the nearest other arenas.
fn neighbours(rig: &Rig, index: usize) -> Vec<usize> {
    let centres: Vec<_> = rig.arenas.iter().map(|arena| arena.shape.bounds().centre()).collect();
    let mut others: Vec<usize> = (0..centres.len()).filter(|&other| other != index).collect();
    others.sort_by_key(|&other| (centres[other] - centres[index]).norm() as u64);
    others.truncate(NEIGHBOURS);
    others
}

/// The level as it is if the animals are dark, and its negative if they are light.
fn as_dark(level: u8, polarity: Polarity) -> u8 {
    if polarity == Polarity::Dark { level } else { !level }
}

impl Kind {
    fn of_moving(moving: &BlobStatistics, background: Picture) -> Option<Self> {
        let least = moving.typical?.area * AREAS.start;
        let all = || moving.samples.iter().flatten().filter(|seen| seen.area > least);
        let lighter = |seen: &Measurement| {
            seen.look.mean().sum() - f64::from(background.interpolated(seen.position).iter().sum::<f32>())
        };
        Some(Self {
            polarity: if median(all().map(lighter))? > 0.0 { Polarity::Light } else { Polarity::Dark },
            length: median(all().map(|seen| 4.0 * Ellipse::of(&seen.spread).major))?,
            area: median(all().map(|seen| seen.area))?,
        })
    }

    /// From the plainest spot of each arena, if most have one. Also gives their contrasts.
    fn of_still(rig: &Rig, background: Picture) -> Result<(Option<Self>, Vec<Option<f64>>)> {
        let width = median(rig.arenas.iter().map(|arena| arena.shape.bounds().size().min())).unwrap_or(0.0);
        let mut best = (0.0, None, vec![None; rig.arenas.len()]);
        for polarity in [Polarity::Dark, Polarity::Light] {
            let (kind, mut plainest) = (Self { polarity, length: ASSUMED_LENGTH * width, area: 0.0 }, Vec::new());
            let weight = |spot: &Spot| spot.contrast * spot.area.sqrt();
            for (floor, arena) in Floor::all(rig, background, kind)?.iter().zip(&rig.arenas) {
                plainest.push(best_by(floor.spots(CLEAR, |at| arena.shape.depth(at) > 0.0)?, weight));
            }
            let usual = median(plainest.iter().map(|spot| spot.as_ref().map_or(0.0, weight))).unwrap_or(0.0);
            if usual > best.0 {
                let kind = median(plainest.iter().flatten().map(|spot| spot.area)).map(|area| Self { area, ..kind });
                best = (usual, kind, plainest.iter().map(|spot| Some(spot.as_ref()?.contrast)).collect());
            }
        }
        Ok((best.1, best.2))
    }
}

impl Floor {
    /// Each with its arena's middle in its own.
    fn all(rig: &Rig, background: Picture, kind: Kind) -> Result<Vec<Self>> {
        let stride = (kind.length / LENGTH).ceil().max(1.0);
        let radius = (DISC * kind.length / stride).ceil().max(2.0) as i32;
        let disc =
            imgproc::get_structuring_element_def(imgproc::MORPH_ELLIPSE, Size::new(2 * radius + 1, 2 * radius + 1))?;
        let mut floors = Vec::new();
        for arena in &rig.arenas {
            let (bounds, most) = (arena.shape.bounds(), Vec2::new(background.width as f64, background.height as f64));
            let half = (bounds.size().inf(&most) / 2.0 / stride).map(|half| half as usize + radius as usize);
            let corner = (bounds.centre() - half.cast() * stride).map(f64::round);
            let window = Window { columns: 0..2 * half.x + 1, rows: 0..2 * half.y + 1, stride: 1 };
            let colour = |x: usize, y: usize| {
                let at = (corner + Vec2::new(x as f64, y as f64) * stride).inf(&most.add_scalar(-1.0));
                background.at(at.x as usize, at.y as usize).map(|level| as_dark(level, kind.polarity))
            };
            let grey = window.map(|x, y| luma(colour(x, y)));
            // The median keeps the closing from riding on the peaks of the noise.
            let bare = grey
                .median(3)?
                .filtered(|from, to| imgproc::morphology_ex_def(from, to, imgproc::MORPH_CLOSE, &disc))?;
            let spots = window.map(|x, y| bare.at(x, y).saturating_sub(grey.at(x, y)));
            floors.push(Self { corner, stride: stride as usize, bare, own_spots: spots.clone(), spots });
        }
        // Arenas never quite line up.
        let spread =
            floors.iter().map(|floor| floor.spots.morphed(imgproc::MORPH_DILATE, 1)).collect::<Result<Vec<_>>>()?;
        for (index, floor) in floors.iter_mut().enumerate() {
            let others: Vec<&Grey> = neighbours(rig, index).into_iter().map(|other| &spread[other]).collect();
            floor.own_spots = without_shared(&floor.spots, &others);
        }
        Ok(floors)
    }

    fn place(&self, (x, y): (usize, usize)) -> Vec2 {
        self.corner + Vec2::new(x as f64, y as f64) * self.stride as f64
    }

    fn spots(&self, faintest: f64, is_inside: impl Fn(Vec2) -> bool) -> Result<Vec<Spot>> {
        let levels = self.own_spots.median(3)?;
        let spot = |region: Region| {
            let peak = Histogram::of(region.pixels().map(|(x, y)| levels.at(x, y))).quantile(0, 0.9);
            let core: Vec<_> = region.pixels().filter(|&(x, y)| levels.at(x, y) > peak / 2).collect();
            let centre = core.iter().map(|&pixel| self.place(pixel)).sum::<Vec2>() / core.len() as f64;
            let contrast = median(core.iter().map(|&(x, y)| levels.at(x, y).into()))?;
            let length = 2.0 * core.iter().map(|&pixel| (self.place(pixel) - centre).norm()).fold(0.0, f64::max);
            let area = (core.len() * self.stride.pow(2)) as f64;
            (core.len() > 3 && is_inside(centre)).then_some(Spot { region, centre, area, length, contrast })
        };
        Ok(regions(&levels.map(|level| u8::from(f64::from(level) > faintest)))?.into_iter().filter_map(spot).collect())
    }

    /// Whether some sample shows bare floor where the spot is.
    fn is_left(&self, spot: &Spot, samples: &[Picture], kind: Kind) -> bool {
        samples.iter().any(|sample| {
            let darkness = |pixel: (usize, usize)| {
                let level = as_dark(luma(sample.interpolated(self.place(pixel)).map(to_level)), kind.polarity);
                f64::from(self.bare.at(pixel.0, pixel.1).saturating_sub(level))
            };
            let whole: f64 = spot.region.pixels().map(|(x, y)| f64::from(self.spots.at(x, y))).sum();
            spot.region.pixels().map(darkness).sum::<f64>() < whole / 3.0
        })
    }

    /// With its blurred rim, in the tint of the floor there. What the other arenas share, such as a wall beside it, stays.
    fn paint_out(&self, spot: &Spot, image: &mut Mat, polarity: Polarity) -> Result<()> {
        let (width, height, stride) = (image.cols() as usize, image.rows() as usize, self.stride);
        let stencil = spot.region.stencil(2, (0, 0), self.spots.width, self.spots.height);
        let all = (0..stencil.height).flat_map(|y| (0..stencil.width).map(move |x| (x, y)));
        let covered: Vec<_> = all.filter(|&(x, y)| stencil.at(x, y) > 0).collect();
        let barest =
            best_by(&covered, |&&(x, y)| -f64::from(self.spots.at(x, y))).map_or(spot.centre, |&at| self.place(at));
        let floor = Picture::of(image)?.interpolated(barest).map(|level| as_dark(to_level(level), polarity));
        let tint = floor.map(|level| i16::from(level) - i16::from(luma(floor)));
        let pixels = image.data_bytes_mut()?.as_chunks_mut::<3>().0;
        for (x, y) in covered {
            let bare = self.bare.at(x, y).saturating_sub(self.spots.at(x, y) - self.own_spots.at(x, y));
            let first = self.place((x, y)).map(|at| at as isize - stride as isize / 2);
            let block =
                |first: isize, limit: usize| first.max(0) as usize..stride.saturating_add_signed(first).min(limit);
            for index in block(first.y, height).flat_map(|y| block(first.x, width).map(move |x| y * width + x)) {
                if luma(pixels[index].map(|level| as_dark(level, polarity))) < bare {
                    pixels[index] = tint.map(|tint| as_dark((i16::from(bare) + tint).clamp(0, 255) as u8, polarity));
                }
            }
        }
        Ok(())
    }
}

/// Takes off each pixel what a third of the others have there, when their middles are laid on its own.
fn without_shared(spots: &Grey, others: &[&Grey]) -> Grey {
    Window { columns: 0..spots.width, rows: 0..spots.height, stride: 1 }.map(|x, y| {
        let mut levels = [0; NEIGHBOURS];
        for (level, other) in levels.iter_mut().zip(others) {
            let x = (x + other.width / 2).wrapping_sub(spots.width / 2);
            let y = (y + other.height / 2).wrapping_sub(spots.height / 2);
            *level = if x < other.width && y < other.height { other.at(x, y) } else { 0 };
        }
        levels.sort_unstable();
        spots.at(x, y).saturating_sub(levels[NEIGHBOURS - 1 - others.len() / 3])
    })
}
