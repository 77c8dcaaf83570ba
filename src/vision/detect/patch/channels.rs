//! The features of a window: gradients, brightness and colour, for each cell.

use super::gradients::{self, CELL};
use super::sample::Sample;
use std::sync::LazyLock;

/// Blue, green, red. Each pixel belongs in part to the nearest of these, as it would to the names of colours.
const PALETTE: [[f32; 3]; 11] = [
    [15.0, 15.0, 15.0],
    [125.0, 125.0, 125.0],
    [240.0, 240.0, 240.0],
    [40.0, 35.0, 190.0],
    [50.0, 130.0, 230.0],
    [60.0, 200.0, 215.0],
    [60.0, 140.0, 70.0],
    [160.0, 85.0, 45.0],
    [215.0, 185.0, 130.0],
    [160.0, 140.0, 210.0],
    [50.0, 75.0, 115.0],
];
/// The brightness, and then the palette.
const COLOUR_CHANNELS: usize = 1 + PALETTE.len();
pub(super) const CHANNELS: usize = gradients::CHANNELS + COLOUR_CHANNELS;
pub(super) const COLOUR_BITS: u32 = 4;

/// The colour channels for each bin of the colour cube.
static COLOUR_TABLE: LazyLock<Vec<[f32; COLOUR_CHANNELS]>> = LazyLock::new(|| {
    let entry = |bin: u32| {
        let colour = [2, 1, 0].map(|place| {
            ((bin >> (place * COLOUR_BITS) & ((1 << COLOUR_BITS) - 1)) as f32 + 0.5) * (256 >> COLOUR_BITS) as f32
        });
        let nearness = PALETTE.map(|name| {
            let change = [0, 1, 2].map(|channel| colour[channel] - name[channel]);
            let lighter = change.iter().sum::<f32>() / 3.0;
            let tint: f32 = change.iter().map(|change| (change - lighter).powi(2)).sum();
            (-(lighter / 55.0).powi(2) - tint / 45f32.powi(2)).exp() + 1e-12
        });
        let total: f32 = nearness.iter().sum();
        let brightness = colour.iter().sum::<f32>() / 765.0 - 0.5;
        std::array::from_fn(|channel| {
            if channel == 0 { brightness } else { nearness[channel - 1] / total - 1.0 / PALETTE.len() as f32 }
        })
    };
    (0..1 << (3 * COLOUR_BITS)).map(entry).collect()
});

/// `bins` get each pixel's colour, at [`COLOUR_BITS`].
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn describe(sample: &Sample, bins: &mut [u16], planes: &mut [f32]) {
    sample.colour_bins(COLOUR_BITS, bins);
    let (columns, cells) = (sample.width / CELL, sample.width * sample.height / (CELL * CELL));
    let (edges, colours) = planes.split_at_mut(gradients::CHANNELS * cells);
    gradients::describe(sample, edges);
    let table = &*COLOUR_TABLE;
    for (row, bins) in bins.chunks_exact(CELL * sample.width).enumerate() {
        for column in 0..columns {
            let mut sums = [0.0; COLOUR_CHANNELS];
            for &bin in bins.chunks_exact(sample.width).flat_map(|line| &line[column * CELL..][..CELL]) {
                sums.iter_mut().zip(&table[usize::from(bin)]).for_each(|(sum, value)| *sum += value);
            }
            sums.iter().enumerate().for_each(|(channel, sum)| colours[channel * cells + row * columns + column] = *sum);
        }
    }
    let (brightness, palette) = colours.split_at_mut(cells);
    for block in [edges, brightness, palette] {
        // Every kind of feature gets a mean square of one.
        let mut squares = [0.0f32; 8];
        block
            .chunks_exact(8)
            .for_each(|values| squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value));
        let scale = (block.len() as f32 / (squares.iter().sum::<f32>() + 1e-3)).sqrt();
        block.iter_mut().for_each(|value| *value *= scale);
    }
}
