//! Brings deep, signed and floating-point pictures into 8 bits, by the range that they use.

use anyhow::Result;
use opencv::core::{self, Mat};
use opencv::imgproc;
use opencv::prelude::*;

/// How many pictures are read to learn the range.
pub(super) const SAMPLES: usize = 12;
/// Where the darkest and the brightest land, which leaves room for frames that were not sampled.
const BLACK: f64 = 16.0;
const WHITE: f64 = 240.0;
/// The least range, in multiples of the noise. An empty scene must not be stretched until its noise fills the scale.
const LEAST_SPAN: f64 = 40.0;

/// The values that some pictures use.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
    noise: f64,
}

impl Range {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, noise: 0.0 };

    /// Without hot and dead pixels, and without the zeros and NaNs that fill what has no data.
    pub fn of(image: &Mat) -> Result<Self> {
        let (mut values, mut calm) = (Mat::default(), Mat::default());
        image.convert_to_def(&mut values, core::CV_32F)?;
        for value in values.reshape_def_mut(1)?.data_typed_mut::<f32>()?.iter_mut().filter(|value| !value.is_finite()) {
            *value = 0.0;
        }
        imgproc::median_blur(&values, &mut calm, 3)?;
        let (values, calm) = (values.reshape_def(1)?, calm.reshape_def(1)?);
        let (mut range, mut count) = (Self::EMPTY, 0.0f64);
        let pairs = values.data_typed::<f32>()?.iter().zip(calm.data_typed::<f32>()?);
        for (&value, &calm) in pairs.filter(|&(&value, &calm)| value != 0.0 && calm != 0.0) {
            let calm = f64::from(calm);
            (range.low, range.high) = (range.low.min(calm), range.high.max(calm));
            range.noise += (f64::from(value) - calm).abs();
            count += 1.0;
        }
        Ok(Self { noise: range.noise / count.max(1.0), ..range })
    }

    pub fn with(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), noise: self.noise.max(other.noise) }
    }

    pub fn levels(self) -> Levels {
        let Self { low, high, noise } = self;
        if low > high {
            return Levels { gain: 1.0, offset: 0.0 };
        }
        // Shadows and lamps scale a picture, so zero stays black wherever that costs under half of the levels.
        if low > 0.0 && (low < high / 2.0 || low == high) {
            return Levels { gain: WHITE / high, offset: 0.0 };
        }
        let gain = (WHITE - BLACK) / (high - low).max(LEAST_SPAN * noise).max(1e-6 * low.abs());
        Levels { gain, offset: BLACK.midpoint(WHITE) - gain * low.midpoint(high) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Levels {
    gain: f64,
    offset: f64,
}

impl Levels {
    /// From grey or BGR of any depth to 8-bit BGR. An 8-bit picture keeps its values.
    pub fn apply(self, mut image: Mat, out: &mut Mat) -> Result<()> {
        if image.depth() != core::CV_8U {
            std::mem::take(&mut image).convert_to(&mut image, core::CV_8U, self.gain, self.offset)?;
        }
        if image.channels() == 1 {
            imgproc::cvt_color_def(&image, out, imgproc::COLOR_GRAY2BGR)?;
        } else {
            *out = image;
        }
        Ok(())
    }
}
