//! How large the thing under a point is.

use super::sample::Sample;
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::best_by;
use crate::vision::raster::Picture;

/// Each trial size is judged in a window of this many pixels, of which the object spans about a third.
const SIDE: usize = 48;
const BITS: u32 = 3;
const BINS: usize = 1 << (3 * BITS);
/// The power of its size by which a box is favoured.
const WHOLENESS: f64 = 0.05;
const SMALLEST: f64 = 8.0;

/// The box around the point whose colours differ most from those just outside it.
pub(crate) fn extent(picture: Picture, point: Vec2) -> Rect {
    let largest = picture.width.min(picture.height) as f64 / 2.5;
    let smallest = SMALLEST.max(largest / 25.0);
    let mut sample = Sample::new(SIDE, SIDE);
    let trials = std::iter::successors(Some(smallest), |size| Some(size * 1.25).filter(|&size| size <= largest))
        .filter_map(|size| {
            let step = 3.0 * size / SIDE as f64;
            sample.cut(picture, point, Vec2::repeat(step));
            let mut bins = vec![0; sample.width * sample.height];
            sample.colour_bins(BITS, &mut bins);
            let shapes: [[i32; 2]; 7] = [[16, 16], [14, 18], [18, 14], [12, 22], [22, 12], [10, 26], [26, 10]];
            let boxes =
                shapes.into_iter().flat_map(|shape| (0..25).map(move |place| (shape, [place % 5 - 2, place / 5 - 2])));
            let judged = boxes.map(|(shape, shift)| {
                // The user points near the middle of a thing, and a whole thing matters more than a spot on it.
                let shift = [0, 1].map(|axis| shift[axis] * shape[axis] / 8);
                let off_centre = f64::from(shift[0].pow(2) + shift[1].pow(2)) / 256.0;
                (distinctness(&bins, shape, shift) * (1.0 - off_centre) * size.powf(WHOLENESS), shape, shift)
            });
            let (score, shape, shift) = best_by(judged, |trial| trial.0)?;
            let vector = |pair: [i32; 2]| Vec2::from(pair.map(f64::from)) * step;
            Some((score, Rect::around(point + vector(shift), vector(shape))))
        });
    best_by(trials, |trial| trial.0).map_or(Rect::around(point, Vec2::repeat(smallest)), |trial| trial.1)
}

/// How well the colours at the point set a box off from all four of its sides, by the χ² distance.
fn distinctness(bins: &[u16], shape: [i32; 2], shift: [i32; 2]) -> f64 {
    const BAND: i32 = 4;
    let middle = SIDE as i32 / 2;
    let [[left, right], [top, bottom]] =
        [0, 1].map(|axis| [-1, 1].map(|sign| middle + shift[axis] + sign * shape[axis] / 2));
    let histogram = |columns: [i32; 2], rows: [i32; 2]| {
        let [columns, rows] = [columns, rows].map(|[from, to]| from.max(0) as usize..to.min(SIDE as i32) as usize);
        let (mut shares, each) = ([0.0f32; BINS], 1.0 / (columns.len() * rows.len()) as f32);
        rows.flat_map(|y| &bins[y * SIDE..][columns.clone()]).for_each(|&bin| shares[usize::from(bin)] += each);
        shares
    };
    let (inside, core) =
        (histogram([left, right], [top, bottom]), histogram([middle - 3, middle + 3], [middle - 3, middle + 3]));
    let sides = [
        histogram([left - BAND, left], [top, bottom]),
        histogram([right, right + BAND], [top, bottom]),
        histogram([left, right], [top - BAND, top]),
        histogram([left, right], [bottom, bottom + BAND]),
    ];
    let distance =
        |a: &[f32; BINS], b: &[f32; BINS]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2) / (a + b + 1e-9)).sum::<f32>();
    let apart = sides.each_ref().map(|side| distance(&inside, side).min(distance(&core, side)));
    // One side may well join something else, as a head does a neck, but it still counts most.
    f64::from(apart.iter().sum::<f32>() / 4.0 + apart.iter().copied().fold(f32::MAX, f32::min))
}
