//! The scene without its objects.
//!
//! It starts as the median of frames from all over the clip. An animal that rests for most of the clip is part of that
//! median, so wherever a sample shows the floor and the median shows an outline, the sample's floor is copied in.

use super::light::Light;
use super::plate::Plate;
use crate::platform::prefetch;
use crate::settings::Polarity;
use crate::vision::raster::Histogram;
use crate::vision::raster::difference;
use crate::vision::raster::{Coarse, Grey, Picture};
use crate::vision::raster::{Region, regions};
use anyhow::Result;
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;
use rayon::prelude::*;

/// The least change that counts, in grey levels: above what compression does to a still scene.
pub(super) const LEAST_CHANGE: u8 = 11;
/// And in multiples of a pixel's usual change.
const NOISE_FACTOR: u8 = 4;
/// An outline must be this much clearer in the background than in a sample to be a resting object's.
const CLEARER: f64 = 1.8;
/// How much of the picture one thread takes the median of at a time.
const SHARE_BYTES: usize = 1 << 18;

#[derive(Clone)]
pub(crate) struct Background {
    pub plate: Plate,
    /// The change at each coarse pixel that is still noise.
    pub tolerance: Grey,
    /// The least of those.
    pub least_change: u8,
}

impl Background {
    /// The samples are brought to one light on the way. `small` are the same shrunk, and `shaky` allows for edges that
    /// do not quite line up.
    pub fn learn(samples: &mut [Mat], mut small: Vec<Coarse>, shaky: bool) -> Result<Self> {
        let factor = small[0].factor;
        let mut by_brightness: Vec<_> = small.iter().collect();
        by_brightness
            .sort_by_cached_key(|sample| sample.planes[1].data.iter().map(|&level| u64::from(level)).sum::<u64>());
        let usual = by_brightness[small.len() / 2].clone();
        samples.par_iter_mut().zip(&mut small).try_for_each(|(sample, small)| -> Result<()> {
            let (light, width) = (Light::between(&usual, small), sample.cols() as usize);
            if !light.is_slight() {
                light.undo(sample.data_bytes_mut()?, width);
                small.shrink(Picture::of(sample)?, factor);
            }
            Ok(())
        })?;
        let mut image = samples[0].try_clone()?;
        let layers = samples.iter().map(|sample| sample.data_bytes()).collect::<opencv::Result<Vec<_>>>()?;
        image.data_bytes_mut()?.par_chunks_mut(SHARE_BYTES).enumerate().for_each(|(share, out)| {
            let parts: Vec<_> = layers.iter().map(|layer| &layer[share * SHARE_BYTES..]).collect();
            rank_of_each(&parts, parts.len() / 2, out);
        });
        let mut background = Self { plate: Plate::new(image, factor)?, tolerance: Grey::default(), least_change: 0 };
        let noise = background.usual_change(&small)?;
        let least = LEAST_CHANGE.max(Histogram::of(noise.data.iter().copied()).quantile(0, 0.5).saturating_mul(5));
        // Each sample has two turns, but none is needed on a background that it has already been compared with.
        let mut idle_turns = 0;
        for (sample, own) in samples.iter().zip(&small).cycle().take(2 * small.len()) {
            let has_painted = background.uncover(Picture::of(sample)?, own, least.saturating_mul(2))?;
            idle_turns = if has_painted { 0 } else { idle_turns + 1 };
            if idle_turns == small.len() {
                break;
            }
        }
        background.least_change = least;
        background.tolerance = noise.map(|noise| noise.saturating_mul(NOISE_FACTOR).max(least));
        let edges = background.plate.coarse.planes[1].morphed(imgproc::MORPH_GRADIENT, 1)?;
        let slack = edges.data.iter().map(|edge| if shaky { edge / 2 } else { edge / 8 });
        background
            .tolerance
            .data
            .iter_mut()
            .zip(slack)
            .for_each(|(tolerance, slack)| *tolerance = tolerance.saturating_add(slack));
        Ok(background)
    }

    /// Replaces a region in which an object has rested. What changed there was the object, and no noise.
    pub fn repaint(&mut self, region: &Region, colour_at: impl Fn(usize, usize) -> [u8; 3] + Sync) -> Result<()> {
        region.pixels().for_each(|(x, y)| self.tolerance.data[y * self.tolerance.width + x] = self.least_change);
        self.plate.paint(region, colour_at)
    }

    /// Each pixel's usual change, from a low quantile so that objects do not count.
    fn usual_change(&self, samples: &[Coarse]) -> Result<Grey> {
        let changes: Vec<Grey> =
            samples.par_iter().map(|sample| difference(sample, &self.plate.coarse, None)).collect();
        let mut usual = changes[0].clone();
        rank_of_each(
            &changes.iter().map(|change| &change.data[..]).collect::<Vec<_>>(),
            changes.len() / 3,
            &mut usual.data,
        );
        usual.median(3)
    }

    /// Copies in the floor wherever this sample shows that an object of the background has gone. False if nowhere.
    fn uncover(&mut self, sample: Picture, small: &Coarse, least: u8) -> Result<bool> {
        let mut has_painted = false;
        for polarities in [[Polarity::Dark, Polarity::Light], [Polarity::Light, Polarity::Dark]] {
            let mut changes = polarities.map(|polarity| difference(small, &self.plate.coarse, Some(polarity)));
            // A colour is darker in one channel and lighter in another, which would join an object to its ghost.
            let [own, other] = &mut changes;
            for (own, other) in own.data.iter_mut().zip(&mut other.data) {
                (*own, *other) = (if *own < *other - *other / 3 { 0 } else { *own }, (*own).max(*other));
            }

            for region in regions(&changes[0].map(|change| u8::from(change > least)))? {
                if is_ghost(&region, &changes, &self.plate.coarse, small) {
                    self.plate.paint(&region, |x, y| sample.at(x, y))?;
                    has_painted = true;
                }
            }
        }
        Ok(has_painted)
    }
}

/// Whether a changed region has its outline in the background rather than in the sample.
///
/// `changes` are those in one direction and in either. A ghost is ringed by floor that has not changed, which tells it
/// from a mark on the floor that somebody is standing in front of. It leaves no edge behind, unlike a gap between two
/// stripes that an animal of their shade has filled.
fn is_ghost(region: &Region, [change, any_change]: &[Grey; 2], background: &Coarse, sample: &Coarse) -> bool {
    let half = Histogram::of(region.pixels().map(|(x, y)| change.at(x, y))).quantile(0, 0.9) / 2;
    let (width, height) = (change.width as isize, change.height as isize);
    let (mut steps, mut outline, mut on_floor, mut new_edges) = ([0.0; 2], 0, 0, 0);
    for (x, y) in region.pixels().filter(|&(x, y)| change.at(x, y) > half) {
        for (dx, dy) in [(1, 0), (-1, 0), (0, 1), (0, -1)] {
            let index = |by: isize| {
                ((y as isize + dy * by).clamp(0, height - 1) * width + (x as isize + dx * by).clamp(0, width - 1))
                    as usize
            };
            if change.data[index(1)] <= half {
                outline += 1;
                let is_on_floor = any_change.data[index(2)].max(any_change.data[index(3)]) <= half / 2;
                let inner = if change.data[index(-1)] > half { index(-1) } else { index(0) };
                let [old, new] = [background, sample].map(|picture| {
                    let (inside, outside) = (picture.pixel(inner), picture.pixel(index(2)));
                    (0..3).map(|channel| f64::from(inside[channel].abs_diff(outside[channel]))).sum::<f64>() / 3.0
                });
                steps = [steps[0] + old, steps[1] + new];
                on_floor += usize::from(is_on_floor);
                new_edges += usize::from(is_on_floor && new > old + f64::from(half));
            }
        }
    }
    steps[0] > CLEARER * steps[1] && 2 * on_floor >= outline && 8 * new_edges <= outline
}

/// For each byte, the value of this rank among the layers. Whole blocks are sorted side by side, in vector registers.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn rank_of_each(layers: &[&[u8]], rank: usize, out: &mut [u8]) {
    const BLOCK: usize = 256;
    let mut lowest = vec![[0u8; BLOCK]; rank + 1];
    for (number, out) in out.chunks_mut(BLOCK).enumerate() {
        lowest.fill([u8::MAX; BLOCK]);
        for (count, layer) in layers.iter().enumerate() {
            let (rest, mut carried) = (&layer[number * BLOCK..], [0; BLOCK]);
            match rest.first_chunk() {
                Some(whole) => carried = *whole,
                None => carried[..out.len()].copy_from_slice(&rest[..out.len()]),
            }
            prefetch(rest.get(BLOCK..2 * BLOCK).unwrap_or_default());
            // The very lowest can no longer rise to that rank, with the layers that are left.
            for kept in lowest.iter_mut().take(count + 1).skip((rank + count).saturating_sub(layers.len())) {
                kept.iter_mut()
                    .zip(&mut carried)
                    .for_each(|(kept, carried)| (*kept, *carried) = ((*kept).min(*carried), (*kept).max(*carried)));
            }
        }
        out.copy_from_slice(&lowest[rank][..out.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rank_is_the_one_that_sorting_gives() {
        for (count, rank) in (1..=12).flat_map(|count| (0..count).map(move |rank| (count, rank))) {
            let layer = |own: usize| Vec::from_iter((0..300usize).map(|at| ((at + 31 * own).pow(3) % 251) as u8));
            let (layers, mut ranked) = (Vec::from_iter((0..count).map(layer)), [0; 300]);
            rank_of_each(&Vec::from_iter(layers.iter().map(Vec::as_slice)), rank, &mut ranked);
            for (at, own) in ranked.into_iter().enumerate() {
                let mut levels: Vec<u8> = layers.iter().map(|layer| layer[at]).collect();
                levels.sort_unstable();
                assert_eq!(own, levels[rank], "rank {rank} of {count}");
            }
        }
    }
}
