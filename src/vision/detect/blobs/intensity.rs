//! The cues that need no background: brightness (`otsu`) and nearness to a colour (`color`).

use super::segment::Cue;
use super::shadow::Shading;
use crate::math::statistics::best_by;
use crate::settings::Polarity;
use crate::vision::raster::{Coarse, Grey, Histogram, LEAST_CONTRAST, Window, luma};
use crate::vision::scene::View;
use anyhow::Result;

#[derive(Clone, Copy)]
enum Scale {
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

#[derive(Clone)]
pub(crate) struct Intensity {
    scale: Scale,
    floor: u8,
}

impl Intensity {
    pub fn of_brightness(polarity: Polarity) -> Self {
        Self { scale: Scale::Brightness(polarity), floor: 0 }
    }

    pub fn of_colour([red, green, blue]: [u8; 3]) -> Self {
        Self { scale: Scale::Colour([blue, green, red]), floor: 0 }
    }

    /// The most vivid colour, as red, green and blue.
    pub fn most_vivid(frame: &Coarse) -> Result<[u8; 3]> {
        let vividness =
            frame.mapped(|[b, g, r]| b.max(g).max(r) - b.min(g).min(r)).morphed(opencv::imgproc::MORPH_ERODE, 1)?;
        let index = best_by(0..vividness.data.len(), |&index| vividness.data[index].into()).unwrap_or(0);
        let [blue, green, red] = frame.pixel(index);
        Ok([red, green, blue])
    }

    fn split(&self, levels: &Grey, mask: Option<&Grey>) -> Option<(u8, u8)> {
        let histogram = match mask {
            Some(mask) => Histogram::of(
                levels.data.iter().zip(&mask.data).filter(|(_, open)| **open > 0).map(|(&level, _)| level),
            ),
            None => Histogram::of(levels.data.iter().copied()),
        };
        let (floor, threshold) = histogram.standing_out()?;
        // Being the least unlike a colour is not being like it.
        Some((floor, if matches!(self.scale, Scale::Colour(_)) { threshold.max(40) } else { threshold }))
    }

    /// Above the threshold that the levels within the mask call for.
    fn excess(&mut self, levels: &Grey, mask: Option<&Grey>) -> Grey {
        let (floor, threshold) = self.split(levels, mask).unwrap_or((0, u8::MAX));
        self.floor = floor;
        levels.map(|level| level.saturating_sub(threshold))
    }

    /// How clearly a small part of the frame stands out; 0 if none does.
    pub fn clarity(&self, frame: &Coarse, mask: Option<&Grey>) -> f64 {
        let levels = frame.mapped(|pixel| self.scale.level(pixel));
        self.split(&levels, mask).map_or(0.0, |(floor, threshold)| {
            let share =
                levels.data.iter().filter(|&&level| level > threshold).count() as f64 / levels.data.len() as f64;
            f64::from(threshold - floor) * (1.0 - share).powi(2)
        })
    }
}

impl Cue for Intensity {
    fn least_contrast(&self, _: &View) -> u8 {
        LEAST_CONTRAST as u8
    }

    fn coarse(&mut self, view: &View) -> Result<Grey> {
        Ok(self.excess(&view.coarse.mapped(|pixel| self.scale.level(pixel)), view.scene.coarse_mask.as_ref()))
    }

    fn coarse_within(&mut self, view: &View, window: &Window, mask: &Grey) -> Result<Grey> {
        let levels = window.map(|x, y| self.scale.level(view.coarse.pixel(y * view.coarse.width() + x)));
        Ok(self.excess(&levels, Some(mask)))
    }

    fn fine(&self, view: &View, window: &Window) -> Result<(Grey, Option<Shading>)> {
        Ok((window.map(|x, y| self.scale.level(view.picture.at(x, y)).saturating_sub(self.floor)), None))
    }
}
