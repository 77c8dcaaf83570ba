//! Cuts a scaled window out of a picture.

use crate::math::geometry::Vec2;
use crate::vision::raster::{Picture, to_level};

/// Beyond this many source pixels a pixel, interpolation would skip detail, so blocks are averaged.
const ALIASING_STEP: f64 = 2.5;

/// Blue, green and red planes.
#[derive(Clone, Default)]
pub(super) struct Sample {
    pub width: usize,
    pub height: usize,
    pub planes: [Vec<f32>; 3],
}

/// For each output pixel along one axis: the two source pixels to mix, and the second one's share.
fn taps(centre: f64, step: f64, count: usize, limit: usize) -> Vec<(usize, usize, f32)> {
    let tap = |index: usize| {
        let at = centre + (index as f64 - (count as f64 - 1.0) / 2.0) * step;
        let inside = |at: f64| at.clamp(0.0, (limit - 1) as f64);
        if step > ALIASING_STEP {
            return (inside((at - step / 4.0).round()) as usize, inside((at + step / 4.0).round()) as usize, 0.5);
        }
        let first = inside(at) as usize;
        (first, (first + 1).min(limit - 1), (inside(at) - first as f64) as f32)
    };
    (0..count).map(tap).collect()
}

impl Sample {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, planes: [(); 3].map(|()| vec![0.0; width * height]) }
    }

    /// Fills the sample from around `centre`, `step` source pixels to a pixel. The picture's edge is repeated.
    pub fn cut(&mut self, picture: Picture, centre: Vec2, step: Vec2) {
        let columns = taps(centre.x, step.x, self.width, picture.width);
        let rows = taps(centre.y, step.y, self.height, picture.height);
        let (left, right) = (columns[0].0, columns[self.width - 1].1);
        let mut mixed = vec![0.0; 3 * (right + 1 - left) + 1];
        let [blue, green, red] = self.planes.each_mut().map(|plane| plane.chunks_exact_mut(self.width));
        for (((blue, green), red), &(above, below, share)) in blue.zip(green).zip(red).zip(&rows) {
            let [above, below] = [above, below].map(|y| picture.row(y)[left..=right].as_flattened());
            mix_rows(above, below, share, &mut mixed);
            for (((blue, green), red), &(first, second, share)) in blue.iter_mut().zip(green).zip(red).zip(&columns) {
                let (a, b) = (&mixed[3 * (first - left)..][..4], &mixed[3 * (second - left)..][..4]);
                // Four lanes, of which one is spare, make one vector operation.
                [*blue, *green, *red, _] = std::array::from_fn(|lane| a[lane] + (b[lane] - a[lane]) * share);
            }
        }
    }

    /// Each pixel's place in a colour cube of `1 << bits` steps a side.
    #[inline(always)]
    pub fn colour_bins(&self, bits: u32, bins: &mut [u16]) {
        let [blue, green, red] = &self.planes;
        let step = |level: f32| u16::from(to_level(level)) >> (8 - bits);
        for (((bin, &b), &g), &r) in bins.iter_mut().zip(blue).zip(green).zip(red) {
            *bin = step(b) << (2 * bits) | step(g) << bits | step(r);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix_rows(above: &[u8], below: &[u8], share: f32, out: &mut [f32]) {
    for ((out, &above), &below) in out.iter_mut().zip(above).zip(below) {
        *out = f32::from(above) + (f32::from(below) - f32::from(above)) * share;
    }
}
