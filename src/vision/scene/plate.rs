//! A picture of the scene that frames are compared with.

use crate::vision::raster::{Coarse, Picture, Region};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use rayon::prelude::*;

/// In full detail and shrunk.
#[derive(Clone)]
pub(crate) struct Plate {
    pub image: Mat,
    pub coarse: Coarse,
}

impl Plate {
    pub fn new(image: Mat, factor: usize) -> Result<Self> {
        Ok(Self { coarse: Coarse::of(Picture::of(&image)?, factor), image })
    }

    /// Replaces a region and its blurred rim.
    pub fn paint(&mut self, region: &Region, colour_at: impl Fn(usize, usize) -> [u8; 3] + Sync) -> Result<()> {
        const RIM: usize = 2;
        const BLOCKS_FOR_A_THREAD: usize = 500;
        let (factor, width) = (self.coarse.factor, self.image.cols() as usize);
        let corner = (region.columns.start.saturating_sub(RIM), region.rows.start.saturating_sub(RIM));
        let size = (
            self.coarse.width().min(region.columns.end + RIM) - corner.0,
            self.coarse.height().min(region.rows.end + RIM) - corner.1,
        );
        let stencil = region.stencil(RIM, corner, size.0, size.1);
        let all = (0..size.1).flat_map(|y| (0..size.0).map(move |x| (x, y)));
        let blocks: Vec<_> =
            all.filter(|&(x, y)| stencil.at(x, y) > 0).map(|(x, y)| (corner.0 + x, corner.1 + y)).collect();
        let pixels_of = |&(x, y): &(usize, usize)| {
            (y * factor..(y + 1) * factor).flat_map(move |y| (x * factor..(x + 1) * factor).map(move |x| (x, y)))
        };
        let places = blocks.par_iter().with_min_len(BLOCKS_FOR_A_THREAD).flat_map_iter(pixels_of);
        let colours: Vec<[u8; 3]> = places.map(|(x, y)| colour_at(x, y)).collect();
        let pixels = self.image.data_bytes_mut()?.as_chunks_mut().0;
        for (&(x, y), colours) in blocks.iter().zip(colours.chunks(factor * factor)) {
            let mut sums = [0; 3];
            for ((x, y), colour) in pixels_of(&(x, y)).zip(colours) {
                pixels[y * width + x] = *colour;
                sums = [0, 1, 2].map(|channel| sums[channel] + usize::from(colour[channel]));
            }
            for (plane, sum) in self.coarse.planes.iter_mut().zip(sums) {
                plane.data[y * plane.width + x] = ((sum + factor * factor / 2) / (factor * factor)) as u8;
            }
        }
        Ok(())
    }
}
