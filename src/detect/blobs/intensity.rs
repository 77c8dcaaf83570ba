//! The cues that need no background: brightness (`otsu`) and nearness to a colour (`color`).

use super::segment::{Cue, Window};
use super::trim::Tone;
use crate::raster::{Coarse, Grey, Picture, luma};
use crate::raster::{Histogram, LEAST_CONTRAST};
use crate::settings::Polarity;
use anyhow::Result;

#[derive(Clone, Copy)]
pub(super) enum Scale {
    Brightness(Polarity),
    /// Blue, green, red.
    Colour([u8; 3]),
}

impl Scale {
    /// High on the object.
    fn level(self, pixel: [u8; 3]) -> u8 {
        match self {
            Self::Brightness(Polarity::Light) => luma(pixel),
            Self::Brightness(Polarity::Dark) => 255 - luma(pixel),
            Self::Colour(wanted) => nearness(pixel, wanted),
        }
    }
}

/// 255 for the colour itself, also in shade, and 0 for one that is as far from it as grey is.
fn nearness(pixel: [u8; 3], wanted: [u8; 3]) -> u8 {
    let split = |colour: [u8; 3]| {
        let [blue, green, red] = colour.map(f32::from);
        // Hue and saturation, which shade does not change. The constant keeps noise in the dark from having a hue.
        let brightest = blue.max(green).max(red) + 30.0;
        ((blue + green + red) / 765.0, (red - green) / brightest, ((red + green) / 2.0 - blue) / brightest * 1.15)
    };
    let (seen, wanted) = (split(pixel), split(wanted));
    let vividness = (wanted.1.powi(2) + wanted.2.powi(2)).sqrt();
    let brightness_weight = if vividness < 0.15 { 1.0 } else { 0.4 };
    let distance =
        (((seen.0 - wanted.0) * brightness_weight).powi(2) + (seen.1 - wanted.1).powi(2) + (seen.2 - wanted.2).powi(2))
            .sqrt();
    (255.0 * (1.0 - distance / (0.8 * vividness).max(0.35))) as u8
}

pub(super) struct Intensity {
    scale: Scale,
    /// The shrunk frame's pixels that may be used.
    allowed: Option<Grey>,
    floor: u8,
}

impl Intensity {
    pub fn new(scale: Scale, allowed: Option<Grey>) -> Self {
        Self { scale, allowed, floor: 0 }
    }

    fn split(&self, levels: &Grey) -> Option<(u8, u8)> {
        let histogram = match &self.allowed {
            Some(allowed) => Histogram::of(
                levels.data.iter().zip(&allowed.data).filter(|(_, keep)| **keep > 0).map(|(&level, _)| level),
            ),
            None => Histogram::of(levels.data.iter().copied()),
        };
        let (floor, threshold) = histogram.standing_out()?;
        // Being the least unlike a colour is not being like it.
        Some((floor, if matches!(self.scale, Scale::Colour(_)) { threshold.max(40) } else { threshold }))
    }

    /// How clearly a small part of the frame stands out; 0 if none does.
    pub fn clarity(&self, frame: &Coarse) -> f64 {
        let levels = frame.mapped(|pixel| self.scale.level(pixel));
        self.split(&levels).map_or(0.0, |(floor, threshold)| {
            let share =
                levels.data.iter().filter(|&&level| level > threshold).count() as f64 / levels.data.len() as f64;
            f64::from(threshold - floor) * (1.0 - share).powi(2)
        })
    }
}

impl Cue for Intensity {
    fn least_contrast(&self) -> u8 {
        LEAST_CONTRAST as u8
    }

    fn coarse(&mut self, frame: &Coarse) -> Result<Grey> {
        let levels = frame.mapped(|pixel| self.scale.level(pixel));
        let (floor, threshold) = self.split(&levels).unwrap_or((0, u8::MAX));
        self.floor = floor;
        Ok(levels.map(|level| level.saturating_sub(threshold)))
    }

    fn fine(&self, frame: Picture, window: &Window) -> Result<(Grey, Vec<Tone>)> {
        Ok((window.map(|x, y| self.scale.level(frame.at(x, y)).saturating_sub(self.floor)), Vec::new()))
    }
}
