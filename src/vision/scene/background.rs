//! The scene without its objects.
//!
//! It is the median of frames from all over the clip. `body::uncover` then takes out the objects that have rested in it.

use super::light::Light;
use super::plate::Plate;
use crate::platform::prefetch;
use crate::vision::raster::Histogram;
use crate::vision::raster::Region;
use crate::vision::raster::difference;
use crate::vision::raster::{Coarse, Grey, Picture};
use anyhow::Result;
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;
use rayon::prelude::*;

/// The least change that counts, in grey levels: above what compression does to a still scene.
pub(super) const LEAST_CHANGE: u8 = 11;
/// And in multiples of a pixel's usual change.
const NOISE_FACTOR: u8 = 4;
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
