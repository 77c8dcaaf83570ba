//! The `motion` cue: the difference from the background, in the light of the moment.

use super::segment::{Cue, Window};
use super::trim::Tone;
use crate::raster::{Coarse, Grey, Picture, difference, to_level};
use crate::scene::Background;
use crate::scene::Light;
use crate::settings::Polarity;
use anyhow::Result;

/// A change of hue counts this much more than one of brightness, in squares, since a shadow makes none.
const HUE_WEIGHT: f32 = 2.5;
/// Shade takes away at most this share of the light, and changes hue by at most this share of that, in squares.
const DEEPEST_SHADE: f32 = 0.55;
const SHADE_TINT: f32 = 0.04;

pub(super) struct Motion {
    pub background: Background,
    polarity: Option<Polarity>,
    light: Option<Light>,
    lit: Coarse,
}

impl Motion {
    pub fn new(background: Background, polarity: Option<Polarity>) -> Self {
        Self { background, polarity, light: None, lit: Coarse::default() }
    }
}

impl Cue for Motion {
    fn least_contrast(&self) -> u8 {
        self.background.least_change
    }

    fn coarse(&mut self, frame: &Coarse) -> Result<Grey> {
        let light = self.light.insert(Light::between(&self.background.coarse, frame));
        let expected = if light.is_slight() {
            &self.background.coarse
        } else {
            light.shine_on(&self.background.coarse, &mut self.lit);
            &self.lit
        };
        let mut change = difference(frame, expected, self.polarity);
        change
            .data
            .iter_mut()
            .zip(&self.background.tolerance.data)
            .for_each(|(change, &noise)| *change = change.saturating_sub(noise));
        Ok(change)
    }

    fn fine(&self, frame: Picture, window: &Window) -> Result<(Grey, Vec<Tone>)> {
        let background = Picture::of(&self.background.image)?;
        let middle =
            |range: &std::ops::Range<usize>, length: usize| (range.start + range.end) as f32 / (2 * length) as f32;
        let (gains, offset) = self.light.map_or(([1.0; 3], 0.0), |light| {
            let gain = light.gain(middle(&window.columns, frame.width), middle(&window.rows, frame.height));
            (light.tint.map(|tint| tint * gain), light.offset())
        });
        Ok(contrast(&window.planes(frame), &window.planes(background), gains, offset, self.polarity))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn contrast(
    frame: &[Grey; 3],
    background: &[Grey; 3],
    gains: [f32; 3],
    offset: f32,
    polarity: Option<Polarity>,
) -> (Grey, Vec<Tone>) {
    let mut contrast = Grey::new(frame[0].width, frame[0].height);
    let length = contrast.data.len();
    let [now, before] = [frame, background].map(|planes| planes.each_ref().map(|plane| &plane.data[..length]));
    let wrong_way: f32 = polarity.map_or(0.0, |polarity| if polarity == Polarity::Dark { 1.0 } else { -1.0 });
    let mut tones = vec![Tone::Dark; length];
    for (index, (out, tone)) in contrast.data.iter_mut().zip(&mut tones).enumerate() {
        // The change is split into a part along the background's own colour, which is all that shade makes, and one across.
        let (mut along, mut whole, mut own) = (0.0, 0.0, 0.0);
        for channel in 0..3 {
            let expected = (f32::from(before[channel][index]) * gains[channel] + offset).clamp(0.0, 255.0);
            let (change, shade) = (f32::from(now[channel][index]) - expected, expected + 20.0);
            (along, whole, own) = (along + change * shade, whole + change * change, own + shade * shade);
        }
        let along_squared = along * along / own;
        let level = to_level(((along_squared + HUE_WEIGHT * (whole - along_squared)).abs() / 3.0).sqrt());
        *out = if along * wrong_way > 0.0 { 0 } else { level };
        let darker = if along < -DEEPEST_SHADE * own { Tone::Dark } else { Tone::Shade };
        *tone = if along > 0.0 || whole - along_squared > SHADE_TINT * along_squared { Tone::Vivid } else { darker };
    }
    (contrast, tones)
}
