//! Rough outlines of what stands out in a picture, at every threshold. The subject is chosen among these.

use super::field::Field;
use super::outline::Outline;
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::settings::Polarity;
use crate::vision::raster::{Coarse, Grey, Histogram, Region, difference, regions};
use anyhow::Result;
use opencv::core::Size;
use opencv::imgproc;

/// Each threshold is this many times the last. The lowest is this many times the map's median, and this many levels.
const THRESHOLD_STEP: f64 = 1.8;
const LOWEST_THRESHOLD: (f64, f64) = (2.5, 3.0);
/// A region may be several things that touch, and this many are taken from it.
const PARTS: usize = 3;
/// A region is sampled so that its box is about this many samples across.
const SAMPLES_ACROSS: f64 = 40.0;
const ROUNDS: usize = 8;
const SLACK: f64 = 0.15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub outline: Outline,
    /// From 0 to 1: how well the outline and the region agree.
    pub overlap: f64,
}

/// A part of a frame, shrunk.
pub(crate) struct Shrunk<'a> {
    pub picture: &'a Coarse,
    /// The place of its first pixel in the frame.
    pub corner: Vec2,
    /// Not zero where bodies may be.
    pub open: Option<&'a Grey>,
    /// Only regions around this place are wanted.
    pub at: Option<Vec2>,
}

impl<'a> Shrunk<'a> {
    pub fn whole(picture: &'a Coarse, open: Option<&'a Grey>) -> Self {
        Self { picture, corner: Vec2::repeat((picture.factor as f64 - 1.0) / 2.0), open, at: None }
    }

    /// What is darker or lighter than the other picture, or both. `most` regions are looked at for each threshold.
    pub fn unlike(&self, other: &Coarse, polarity: Option<Polarity>, most: usize) -> Result<Vec<Proposal>> {
        let polarities =
            polarity.map_or(vec![Some(Polarity::Dark), Some(Polarity::Light), None], |own| vec![Some(own)]);
        let blurred = |polarity| {
            difference(self.picture, other, polarity)
                .filtered(|from, to| imgproc::gaussian_blur_def(from, to, Size::new(3, 3), 0.0))
        };
        let noise = Histogram::of(blurred(None)?.data.into_iter().step_by(7)).quantile(0, 0.5);
        let lowest = (LOWEST_THRESHOLD.0 * f64::from(noise)).max(LOWEST_THRESHOLD.1);
        let (mut found, mut boxes) = (Vec::new(), Vec::new());
        for polarity in polarities {
            let mut map = blurred(polarity)?;
            self.open.inspect(|open| map.keep_within(open));
            let peak = f64::from(map.data.iter().copied().max().unwrap_or(0));
            for threshold in (0..).map(|step| lowest * THRESHOLD_STEP.powi(step)).take_while(|&level| level < peak) {
                let mut places = regions(&map.map(|level| u8::from(level > threshold as u8)))?;
                // An edge lies at half the contrast, so a region that barely clears its threshold is a smudge.
                let strength = |place: &Region| {
                    let clear = |&(x, y): &(usize, usize)| f64::from(map.at(x, y)) > 1.4 * threshold;
                    place.pixels().filter(clear).count()
                };
                places.retain(|place| self.is_wanted(place) && 8 * strength(place) > place.area());
                places.sort_by_cached_key(|place| std::cmp::Reverse(strength(place)));
                for place in places.iter().take(most) {
                    let key = (place.columns.clone(), place.rows.clone());
                    if !boxes.contains(&key) {
                        boxes.push(key);
                        found.extend(self.parts_of(place)?);
                    }
                }
            }
        }
        Ok(distinct(found))
    }

    /// What has the colour of the place that is wanted.
    pub fn like_its_point(&self) -> Result<Vec<Proposal>> {
        const TOLERANCES: [u8; 4] = [12, 22, 40, 70];
        let Some((x, y)) = self.pixel_wanted() else { return Ok(Vec::new()) };
        let mut own = self.picture.clone();
        for plane in &mut own.planes {
            let level = plane.median(3)?.at(x, y);
            plane.data.fill(level);
        }
        let (unlikeness, mut found) = (difference(self.picture, &own, None).median(3)?, Vec::new());
        for tolerance in TOLERANCES {
            let map = unlikeness.map(|level| if level < tolerance { 2 * tolerance } else { 0 });
            for place in regions(&map)?.iter().filter(|place| self.is_wanted(place)) {
                found.extend(self.parts_of(place)?);
            }
        }
        Ok(found)
    }

    fn pixel_wanted(&self) -> Option<(usize, usize)> {
        let at = ((self.at? - self.corner) / self.picture.factor as f64).map(|at| at.round() as usize);
        Some((at.x.min(self.picture.width() - 1), at.y.min(self.picture.height() - 1)))
    }

    fn is_wanted(&self, region: &Region) -> bool {
        let has = |(x, y): (usize, usize)| region.spans.iter().any(|span| span.y == y && span.x.contains(&x));
        2 * region.area() < self.picture.width() * self.picture.height() && self.pixel_wanted().is_none_or(has)
    }

    /// The ellipses that grow from the widest places of a region, so that a tail or a cable is left out.
    fn parts_of(&self, region: &Region) -> Result<Vec<Proposal>> {
        let (first, factor) = ((region.columns.start, region.rows.start), self.picture.factor as f64);
        let stencil = region.stencil(0, first, region.columns.len(), region.rows.len());
        let step = ((stencil.data.len() as f64).sqrt() / SAMPLES_ACROSS).ceil() as usize;
        let margin = stencil.width.min(stencil.height) / step / 2 + 2;
        let size = [stencil.width, stencil.height].map(|length| length / step + 2 * margin);
        let is_inside = |x: usize, y: usize| {
            let [x, y] = [x, y].map(|at| at.wrapping_sub(margin).saturating_mul(step));
            x < stencil.width && y < stencil.height && stencil.at(x, y) > 0
        };
        let stride = factor * step as f64;
        let corner =
            self.corner + Vec2::new(first.0 as f64, first.1 as f64) * factor - Vec2::repeat(margin as f64 * stride);
        let field = Field::of_mask(corner, stride, size, is_inside);
        let data = (0..size[0] * size[1]).map(|index| u8::from(is_inside(index % size[0], index / size[0]))).collect();
        let depths = Grey { width: size[0], height: size[1], data }.depths()?;
        let place = |index: usize| corner + Vec2::new((index % size[0]) as f64, (index / size[0]) as f64) * stride;
        let (mut parts, mut least_depth) = (Vec::<Proposal>::new(), 0.0);
        while parts.len() < PARTS {
            let taken: Vec<_> = parts
                .iter()
                .map(|part| part.outline.grown(0.3 * part.outline.radius() + stride).inside_test())
                .collect();
            let is_free =
                |&index: &usize| depths[index] > least_depth && !taken.iter().any(|contains| contains(place(index)));
            let Some(widest) = best_by((0..depths.len()).filter(is_free), |&index| depths[index].into()) else { break };
            least_depth = least_depth.max(0.4 * depths[widest]).max(1.5);
            let mut outline = Outline::circle(place(widest), f64::from(depths[widest]) * stride);
            for _ in 0..ROUNDS {
                outline = field.moments(&field.kernel(&outline, 1.0), &[], SLACK).unwrap_or(outline);
            }
            let tally = field.tally(&field.kernel(&outline, 1.0), &[]);
            parts.push(Proposal {
                outline,
                overlap: tally.found / (tally.found + tally.missing + tally.spilt).max(1.0),
            });
        }
        Ok(parts)
    }
}

/// The best filled first, without repeats.
pub(crate) fn distinct(mut proposals: Vec<Proposal>) -> Vec<Proposal> {
    proposals.sort_by(|a, b| b.overlap.total_cmp(&a.overlap));
    let mut kept: Vec<Proposal> = Vec::new();
    for proposal in proposals {
        kept.extend((!kept.iter().any(|other| other.outline.repeats(&proposal.outline))).then_some(proposal));
    }
    kept
}

/// The picture as it would be without anything smaller than about half of `side` across.
pub(crate) fn surroundings(picture: &Coarse, side: usize) -> Result<Coarse> {
    // A wide median changes slowly, so it is taken of every so many pixels.
    let step = (side / 15).max(1);
    let sizes =
        [step, 1].map(|step| Size::new(picture.width().div_ceil(step) as i32, picture.height().div_ceil(step) as i32));
    let mut smooth = picture.clone();
    for plane in &mut smooth.planes {
        let resized = |plane: &Grey, size| plane.filtered(|from, to| imgproc::resize_def(from, to, size));
        *plane = resized(&resized(plane, sizes[0])?.median((side / step).max(3))?, sizes[1])?;
    }
    Ok(smooth)
}
