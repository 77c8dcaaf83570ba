//! The `motion` cue: the difference from the background, in the light of the moment.

use super::segment::Cue;
use super::shadow::{Shading, Tone};
use crate::settings::Polarity;
use crate::vision::raster::{Grey, HUE_WEIGHT, Window, to_level};
use crate::vision::scene::View;
use anyhow::Result;

/// Shade takes away at most this share of the light, and changes hue by at most this share of that, in squares.
const DEEPEST_SHADE: f32 = 0.55;
const SHADE_TINT: f32 = 0.04;

#[derive(Clone)]
pub(crate) struct Motion;

impl Cue for Motion {
    fn least_contrast(&self, view: &View) -> u8 {
        view.least_change
    }

    fn coarse(&mut self, view: &View) -> Result<Grey> {
        Ok(view.excess.clone())
    }

    fn coarse_within(&mut self, view: &View, window: &Window, _: &Grey) -> Result<Grey> {
        Ok(window.cut_from(view.excess))
    }

    fn fine(&self, view: &View, window: &Window) -> Result<(Grey, Option<Shading>)> {
        let [seen, background] = view.planes_in(window);
        let (contrast, tones) = contrast(&seen, &background, view.scene.options.polarity);
        Ok((contrast, Some(Shading { tones, levels: [seen, background].map(|[_, green, _]| green) })))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn contrast(frame: &[Grey; 3], background: &[Grey; 3], polarity: Option<Polarity>) -> (Grey, Vec<Tone>) {
    let mut contrast = Grey::new(frame[0].width, frame[0].height);
    let length = contrast.data.len();
    let [now, before] = [frame, background].map(|planes| planes.each_ref().map(|plane| &plane.data[..length]));
    let wrong_way: f32 = polarity.map_or(0.0, |polarity| if polarity == Polarity::Dark { 1.0 } else { -1.0 });
    let mut tones = vec![Tone::Dark; length];
    for (index, (out, tone)) in contrast.data.iter_mut().zip(&mut tones).enumerate() {
        // The change is split into a part along the background's own colour, which is all that shade makes, and one across.
        let (mut along, mut whole, mut own) = (0.0, 0.0, 0.0);
        for channel in 0..3 {
            let expected = f32::from(before[channel][index]);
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
