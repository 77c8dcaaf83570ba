//! A blob's pixels, and what they measure.

use crate::math::geometry::{Ellipse, Mat2, Vec2};
use crate::measurement::{BANDS, Look, Measurement};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pixel {
    pub x: f32,
    pub y: f32,
    /// How much of the pixel the object covers, from 0 to 1.
    pub cover: f32,
    pub contrast: u8,
    pub colour: [u8; 3],
}

impl Pixel {
    pub fn position(&self) -> Vec2 {
        Vec2::new(self.x.into(), self.y.into())
    }

    pub fn is_solid(&self) -> bool {
        self.cover >= 0.5
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Blob {
    pub pixels: Vec<Pixel>,
    /// Large blobs are sampled at every so many pixels.
    pub stride: f64,
    pub measurement: Measurement,
}

impl Blob {
    /// None if there is nothing solid among the pixels.
    pub fn new(pixels: Vec<Pixel>, stride: f64, clipped: bool) -> Option<Self> {
        let solid = || pixels.iter().filter(|pixel| pixel.is_solid());
        let origin = solid().next()?.position();
        let (low, high) =
            solid().map(Pixel::position).fold((origin, origin), |(low, high), at| (low.inf(&at), high.sup(&at)));
        let (mut mass, mut first, mut second) = (0.0, Vec2::zeros(), Mat2::zeros());
        for pixel in &pixels {
            let (weight, at) = (f64::from(pixel.cover), pixel.position() - origin);
            mass += weight;
            first += at * weight;
            second += at * (at.transpose() * weight);
        }
        let (centre, size) = (first / mass, (high - low).add_scalar(stride));
        let (mut bands, mut whole, mut contrast) = ([[0u32; 4]; BANDS], [0u32; 4], 0u32);
        for pixel in solid() {
            let band = ((f64::from(pixel.y) - low.y) / size.y * BANDS as f64) as usize;
            let [blue, green, red] = pixel.colour.map(u32::from);
            for sums in [&mut bands[band.min(BANDS - 1)], &mut whole] {
                *sums = [sums[0] + blue, sums[1] + green, sums[2] + red, sums[3] + 1];
            }
            contrast += u32::from(pixel.contrast);
        }
        let mean = |sums: [u32; 4]| [0, 1, 2].map(|channel| (sums[channel] / sums[3]) as u8);
        let spread = second / mass - centre * centre.transpose() + Mat2::identity() * (stride * stride / 12.0);
        let shape = Ellipse::of(&spread);
        let along = Vec2::new(shape.angle.cos(), shape.angle.sin()) / shape.major;
        let cubed = |pixel: &Pixel| f64::from(pixel.cover) * along.dot(&(pixel.position() - origin - centre)).powi(3);
        let measurement = Measurement {
            area: mass * stride * stride,
            spread,
            skew: (pixels.iter().map(cubed).sum::<f64>() / mass) as f32,
            strength: (f64::from(contrast) / f64::from(whole[3])).max(1.0),
            look: Look(bands.map(|sums| mean(if sums[3] > 0 { sums } else { whole }))),
            clipped,
            ..Measurement::new(origin + centre, size)
        };
        Some(Self { pixels, stride, measurement })
    }

    /// The pixels of both, at the coarser stride.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let stride = self.stride.max(other.stride);
        let thinned = |blob: &Self| {
            blob.pixels.iter().step_by((stride / blob.stride).powi(2).round() as usize).copied().collect::<Vec<_>>()
        };
        Self::new(
            [thinned(self), thinned(other)].concat(),
            stride,
            self.measurement.clipped || other.measurement.clipped,
        )
    }

    /// The distance to its nearest pixel.
    pub fn distance_to(&self, point: Vec2) -> f64 {
        self.pixels.iter().map(|pixel| (pixel.position() - point).norm_squared()).fold(f64::INFINITY, f64::min).sqrt()
    }
}
