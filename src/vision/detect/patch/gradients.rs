//! Histograms of oriented gradients, in the form of Felzenszwalb et al. (2010).

use super::sample::Sample;

pub(super) const CELL: usize = 4;
const DIRECTIONS: usize = 18;
/// 18 directions, 9 orientations, and the cell's energy.
pub(super) const CHANNELS: usize = DIRECTIONS + DIRECTIONS / 2 + 1;
/// No bin may have more than this share of its neighbourhood's energy.
const CLIP: f32 = 0.2;

/// Writes one plane of cells for each channel.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn describe(sample: &Sample, planes: &mut [f32]) {
    let (columns, rows) = (sample.width / CELL, sample.height / CELL);
    let cells = columns * rows;
    let votes = vote(sample);
    let (signed, rest) = planes[..CHANNELS * cells].split_at_mut(DIRECTIONS * cells);
    let (unsigned, total) = rest.split_at_mut(DIRECTIONS / 2 * cells);
    for (direction, plane) in signed.chunks_exact_mut(cells).enumerate() {
        for (y, row) in plane.chunks_exact_mut(columns).enumerate() {
            row.copy_from_slice(&votes[(direction * (rows + 2) + y + 1) * (columns + 2) + 1..][..columns]);
        }
    }
    let (one_way, other_way) = signed.split_at(DIRECTIONS / 2 * cells);
    unsigned.iter_mut().zip(one_way.iter().zip(other_way)).for_each(|(sum, (a, b))| *sum = a + b);
    total.fill(0.0);
    unsigned
        .chunks_exact(cells)
        .for_each(|plane| total.iter_mut().zip(plane).for_each(|(sum, value)| *sum += value * value));

    // Each cell is normalised by each of the four blocks of 2 × 2 cells that it is in.
    let mut blocks = Vec::with_capacity((rows + 1) * (columns + 1));
    for y in 0..=rows {
        let (upper, lower) = (&total[y.saturating_sub(1) * columns..], &total[y.min(rows - 1) * columns..]);
        for x in 0..=columns {
            let (left, right) = (x.saturating_sub(1), x.min(columns - 1));
            blocks.push(upper[left] + upper[right] + lower[left] + lower[right] + 400.0);
        }
    }
    blocks.iter_mut().for_each(|energy| *energy = energy.sqrt().recip());
    let [a, b, c, d] = [0, 1, columns + 1, columns + 2].map(|offset| {
        let mut norms = Vec::with_capacity(cells);
        (0..rows).for_each(|y| norms.extend_from_slice(&blocks[y * (columns + 1) + offset..][..columns]));
        norms
    });
    total.fill(0.0);
    for plane in signed.chunks_exact_mut(cells).chain(unsigned.chunks_exact_mut(cells)) {
        for (((value, sum), (a, b)), (c, d)) in
            plane.iter_mut().zip(&mut *total).zip(a.iter().zip(&b)).zip(c.iter().zip(&d))
        {
            let clipped = |norm: &f32| if *value * norm < CLIP { *value * norm } else { CLIP };
            *value = 0.5 * (clipped(a) + clipped(b) + clipped(c) + clipped(d));
            *sum += 0.12 * *value;
        }
    }
}

/// A plane for each direction, with a spare cell all round. Each pixel votes in the four cells nearest to it.
#[inline(always)]
fn vote(sample: &Sample) -> Vec<f32> {
    let (width, height) = (sample.width, sample.height);
    let (stride, rows) = (width / CELL + 2, height / CELL + 2);
    let mut votes = vec![0.0f32; DIRECTIONS * stride * rows];
    let (mut lengths, mut directions) = (vec![0.0; width], vec![0; width]);
    let nearest = |pixel: usize| {
        ((pixel + CELL / 2) / CELL, ((pixel + CELL / 2) % CELL) as f32 / CELL as f32 + 0.5 / CELL as f32)
    };
    for y in 1..height - 1 {
        gradients(sample, y, &mut lengths[1..width - 1], &mut directions[1..width - 1]);
        let (row, lower) = nearest(y);
        for x in 1..width - 1 {
            let (column, right) = nearest(x);
            let at = (directions[x] as usize * rows + row) * stride + column;
            let pair = [lengths[x] * (1.0 - right), lengths[x] * right];
            for (at, share) in [(at, 1.0 - lower), (at + stride, lower)] {
                votes[at..at + 2].iter_mut().zip(pair).for_each(|(sum, length)| *sum += length * share);
            }
        }
    }
    votes
}

/// The gradient of the channel that changes most, along one row without its ends.
#[inline(always)]
fn gradients(sample: &Sample, y: usize, lengths: &mut [f32], directions: &mut [u32]) {
    /// The cotangents of the borders between directions: 10°, 30°, 50° and 70°.
    const BORDERS: [f32; 4] = [5.671_282, 1.732_051, 0.839_1, 0.363_970];
    let (width, count) = (sample.width, lengths.len());
    let around = sample.planes.each_ref().map(|plane| {
        [y * width, y * width + 2, (y - 1) * width + 1, (y + 1) * width + 1].map(|start| &plane[start..start + count])
    });
    let directions = &mut directions[..count];
    for x in 0..count {
        let (mut dx, mut dy, mut most) = (0.0, 0.0, 0.0);
        for [left, right, above, below] in &around {
            let (across, down) = (right[x] - left[x], below[x] - above[x]);
            let squared = across * across + down * down;
            let wins = squared > most;
            (dx, dy, most) =
                (if wins { across } else { dx }, if wins { down } else { dy }, if wins { squared } else { most });
        }
        let from_axis: u32 = BORDERS.iter().map(|border| u32::from(dy.abs() * border > dx.abs())).sum();
        let upper = if dx < 0.0 { 9 - from_axis } else { from_axis };
        directions[x] = if dy < 0.0 && upper > 0 { 18 - upper } else { upper };
        lengths[x] = most.sqrt();
    }
}
