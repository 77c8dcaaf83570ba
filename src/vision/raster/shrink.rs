//! Averages blocks of pixels. Every frame passes through here, so it is written to go as fast as memory does.

use super::lanes::vectorised;
use super::{Grey, Picture};
use crate::platform::prefetch;
use fearless_simd::{Simd, prelude::*, u8x16, u16x8};

/// How many blocks are finished at once.
const GROUP: usize = 16;

/// Fills the blue, green and red planes, whose size is the picture's over the factor.
pub(super) fn average_blocks(picture: Picture, factor: usize, planes: &mut [Grey; 3]) {
    // With the common factors as constants, the compiler unrolls the loops and divides by multiplying.
    vectorised!(simd => match factor {
        1 => split(picture, planes),
        2 => average(simd, picture, 2, planes),
        3 => average(simd, picture, 3, planes),
        4 => average(simd, picture, 4, planes),
        5 => average(simd, picture, 5, planes),
        6 => average(simd, picture, 6, planes),
        7 => average(simd, picture, 7, planes),
        8 => average(simd, picture, 8, planes),
        _ => average(simd, picture, factor, planes),
    })
}

#[inline(always)]
fn split(picture: Picture, [blue, green, red]: &mut [Grey; 3]) {
    for (((blue, green), red), pixel) in
        blue.data.iter_mut().zip(&mut green.data).zip(&mut red.data).zip(picture.pixels)
    {
        [*blue, *green, *red] = *pixel;
    }
}

/// Some of the rows are enough in a large block, save reading memory, and keep the sums within 16 bits.
#[inline(always)]
fn row_step(factor: usize) -> usize {
    if factor >= 4 { 2.max(factor / 4) } else { 1 }
}

#[inline(always)]
fn average<S: Simd>(simd: S, picture: Picture, factor: usize, planes: &mut [Grey; 3]) {
    let (width, height, bytes) = (planes[0].width, planes[0].height, picture.pixels.as_flattened());
    let (rows, group_bytes) = (factor.div_ceil(row_step(factor)), 3 * factor * GROUP);
    let (count, groups) = ((factor * rows) as u16, width.div_ceil(GROUP));
    let (mut down, mut totals) = (vec![0u16; (groups + 1) * group_bytes], vec![[0u16; 4 * GROUP]; groups]);
    let mut means = [(); 3].map(|()| vec![[0u8; GROUP]; groups]);
    for y in 0..height {
        let row = |y: usize, row: usize| y * factor + row * row_step(factor);
        add_rows((0..rows).map(|own| picture.row(row(y, own)).as_flattened()), &mut down);
        for (group, totals) in totals.iter_mut().enumerate() {
            // The next rows arrive while these are added up.
            for first in (0..rows).map(|own| 3 * picture.width * row(y + 1, own) + group * group_bytes) {
                prefetch(bytes.get(first..first + group_bytes).unwrap_or_default());
            }
            // A pixel's three sums are the first lanes of a vector.
            let sums = &down[group * group_bytes..][..group_bytes + 8];
            for (block, out) in totals.chunks_exact_mut(4).enumerate() {
                let mut total = u16x8::from_slice(simd, &sums[3 * factor * block..][..8]);
                for pixel in 1..factor {
                    total += u16x8::from_slice(simd, &sums[3 * (factor * block + pixel)..][..8]);
                }
                out.copy_from_slice(&total.to_array()[..4]);
            }
        }
        for (group, totals) in totals.iter().enumerate() {
            let mut levels = [0; 4 * GROUP];
            levels.iter_mut().zip(totals).for_each(|(level, total)| *level = ((total + count / 2) / count) as u8);
            for (means, channel) in means.iter_mut().zip(u8x16::load_four_interleaved(simd, &levels)) {
                channel.store_array(&mut means[group]);
            }
        }
        for (plane, means) in planes.iter_mut().zip(&means) {
            plane.data[y * width..][..width].copy_from_slice(&means.as_flattened()[..width]);
        }
    }
}

/// Two at a time, so that the sums are written half as often.
#[inline(always)]
fn add_rows<'a>(mut rows: impl ExactSizeIterator<Item = &'a [u8]>, sums: &mut [u16]) {
    if rows.len() % 2 == 1 {
        sums.iter_mut().zip(rows.next().unwrap_or_default()).for_each(|(sum, &level)| *sum = level.into());
    } else if let (Some(a), Some(b)) = (rows.next(), rows.next()) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, &a), &b)| *sum = u16::from(a) + u16::from(b));
    }
    while let (Some(a), Some(b)) = (rows.next(), rows.next()) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, &a), &b)| *sum += u16::from(a) + u16::from(b));
    }
}

#[cfg(test)]
mod tests {
    use super::super::Coarse;
    use super::*;

    #[test]
    fn each_block_is_the_rounded_mean_of_its_rows_at_any_factor_and_width() {
        for (factor, width) in (1..=40).flat_map(|factor| [factor, 17 * factor + factor / 2].map(|own| (factor, own))) {
            let height = 3 * factor - 1;
            let noise = |index: usize| [(index * index / 3) as u8, (index * 7) as u8, 255];
            let pixels: Vec<_> = (0..width * height).map(noise).collect();
            let picture = Picture { width, height, pixels: &pixels };
            let coarse = Coarse::of(picture, factor);
            for (index, own) in coarse.pixels().enumerate() {
                let (left, top) = (index % coarse.width() * factor, index / coarse.width() * factor);
                let rows = (top..top + factor).step_by(row_step(factor));
                let block: Vec<_> = rows.flat_map(|y| &picture.row(y)[left..left + factor]).collect();
                let sum = |channel: usize| block.iter().map(|pixel| f64::from(pixel[channel])).sum::<f64>();
                let mean = [0, 1, 2].map(|channel| (sum(channel) / block.len() as f64).round() as u8);
                assert_eq!(own, mean, "block {index} of {width} pixels, at a factor of {factor}");
            }
        }
    }
}
