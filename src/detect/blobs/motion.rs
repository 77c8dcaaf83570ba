//! The `motion` cue: the difference from the background, in the light of the moment.

use super::background::Background;
use super::light::Light;
use super::segment::{Cue, Window};
use crate::detect::grey::{Coarse, Grey, Picture};
use crate::settings::Polarity;
use anyhow::Result;

/// A change of hue counts this much more than one of brightness, in squares, since a shadow makes none.
const HUE_WEIGHT: f32 = 2.5;

/// The greatest change of any channel, in the direction asked for.
pub(super) fn difference(frame: &Coarse, background: &Coarse, polarity: Option<Polarity>) -> Grey {
    let mut change = Grey::new(frame.width(), frame.height());
    let (darker, lighter) = (u8::from(polarity != Some(Polarity::Light)), u8::from(polarity != Some(Polarity::Dark)));
    let (darker, lighter) = (darker.wrapping_neg(), lighter.wrapping_neg());
    for (now, before) in frame.planes.iter().zip(&background.planes) {
        for ((most, &now), &before) in change.data.iter_mut().zip(&now.data).zip(&before.data) {
            *most = (*most).max(before.saturating_sub(now) & darker | now.saturating_sub(before) & lighter);
        }
    }
    change
}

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
    fn coarse(&mut self, frame: &Coarse) -> Result<Grey> {
        let light = self.light.insert(Light::between(&self.background.coarse, frame));
        light.shine_on(&self.background.coarse, &mut self.lit);
        let mut change = difference(frame, &self.lit, self.polarity);
        change
            .data
            .iter_mut()
            .zip(&self.background.tolerance.data)
            .for_each(|(change, &noise)| *change = change.saturating_sub(noise));
        Ok(change)
    }

    fn fine(&self, frame: Picture, window: &Window) -> Result<Grey> {
        let background = Picture::of(&self.background.image)?;
        let middle =
            |range: &std::ops::Range<usize>, length: usize| (range.start + range.end) as f32 / (2 * length) as f32;
        let (gains, offset) = self.light.map_or(([1.0; 3], 0.0), |light| {
            let gain = light.gain(middle(&window.columns, frame.width), middle(&window.rows, frame.height));
            (light.tint.map(|tint| tint * gain), light.offset())
        });
        Ok(window.map(|x, y| {
            let (now, before) = (frame.at(x, y), background.at(x, y));
            let before = [0, 1, 2].map(|c| (f32::from(before[c]) * gains[c] + offset).clamp(0.0, 255.0));
            let change = [0, 1, 2].map(|c| f32::from(now[c]) - before[c]);
            // Split into a change along the background's own colour, which is all that shade makes, and one across.
            let own = before.map(|level| level + 20.0);
            let dot = |a: [f32; 3], b: [f32; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
            let along = dot(change, own);
            let along_squared = along * along / dot(own, own);
            let wrong_way = self.polarity.is_some_and(|polarity| (along < 0.0) != (polarity == Polarity::Dark));
            if wrong_way {
                0
            } else {
                ((along_squared + HUE_WEIGHT * (dot(change, change) - along_squared)) / 3.0).sqrt() as u8
            }
        }))
    }
}
