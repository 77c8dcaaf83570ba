//! Tells a hard shadow from the object that casts it, which it would otherwise pull off centre.

use crate::vision::raster::{Grey, Histogram};
use nalgebra::Vector3;

/// Shade is a shadow if what is beside it is at least this share of the piece.
const LEAST_CASTER: f64 = 0.2;
/// The floor shows through where the frame's correlation with it is this much above that of the caster, and of nothing.
const SHOWS_THROUGH: f64 = 0.4;
/// A correlation over fewer tells nothing.
const FEWEST_PIXELS: usize = 20;

/// What a pixel is, beside the background.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tone {
    /// The same colour, somewhat darker.
    Shade,
    /// Too dark for shade.
    Dark,
    /// Lighter, or of another hue.
    Vivid,
}

/// One window of a frame, beside the background.
pub(crate) struct Shading {
    pub(super) tones: Vec<Tone>,
    /// The green of the frame, and of the background.
    pub(super) levels: [Grey; 2],
}

impl Shading {
    /// Shade beside something vivid is a shadow. Beside something dark it may be body, unless the floor shows through.
    pub(super) fn clear_shadows(&self, contrast: &mut Grey, threshold: u8) {
        let inside: Vec<usize> = (0..contrast.data.len()).filter(|&index| contrast.data[index] > threshold).collect();
        let count = |tone| inside.iter().filter(|&&index| self.tones[index] == tone).count();
        let (dark, vivid) = (count(Tone::Dark), count(Tone::Vivid));
        if vivid > dark && vivid as f64 > LEAST_CASTER * inside.len() as f64 {
            contrast
                .data
                .iter_mut()
                .zip(&self.tones)
                .for_each(|(level, &tone)| *level *= u8::from(tone != Tone::Shade));
        } else if let Some(darkest) = self.translucent_level(&inside) {
            (0..contrast.data.len())
                .filter(|&index| self.light_left(index) > darkest)
                .for_each(|index| contrast.data[index] = 0);
        }
    }

    /// As a share of 255.
    fn light_left(&self, index: usize) -> u8 {
        let [seen, floor] = self.levels.each_ref().map(|levels| u32::from(levels.data[index]));
        (255 * seen / floor.max(1)).min(255) as u8
    }

    /// The share of light above which these pixels keep the floor's texture, if those below it do not.
    fn translucent_level(&self, inside: &[usize]) -> Option<u8> {
        if inside.len() <= 2 * FEWEST_PIXELS {
            return None;
        }
        let split = Histogram::of(inside.iter().map(|&index| self.light_left(index))).otsu(0);
        let mut classes = vec![None; self.tones.len()];
        inside.iter().for_each(|&index| classes[index] = Some(self.light_left(index) > split));
        // Pixels at an edge mix the object with the floor, and so look translucent.
        let interior = |is_lighter: bool| -> Vec<usize> {
            let is_own = |index: usize| classes.get(index) == Some(&Some(is_lighter));
            let steps = [2, 2 * self.levels[0].width];
            let is_deep = |&index: &usize| steps.iter().all(|&by| is_own(index + by) && is_own(index.wrapping_sub(by)));
            inside.iter().copied().filter(|&index| is_own(index)).filter(is_deep).collect()
        };
        let (caster, shade) = (interior(false), interior(true));
        let fewest = FEWEST_PIXELS.max((LEAST_CASTER / 2.0 * inside.len() as f64) as usize);
        let is_shadow = caster.len().min(shade.len()) > fewest
            && self.correlation(&shade) > self.correlation(&caster).max(0.0) + SHOWS_THROUGH;
        is_shadow.then_some(split)
    }

    fn correlation(&self, pixels: &[usize]) -> f64 {
        let pair = |&index: &usize| self.levels.each_ref().map(|levels| f64::from(levels.data[index]));
        let mean = |which: usize| pixels.iter().map(|index| pair(index)[which]).sum::<f64>() / pixels.len() as f64;
        let means = [mean(0), mean(1)];
        let centred = pixels.iter().map(pair).map(|[a, b]| (a - means[0], b - means[1]));
        let sums: Vector3<f64> = centred.map(|(a, b)| Vector3::new(a * b, a * a, b * b)).sum();
        // The floor must have more texture than noise gives it.
        sums.x / (sums.y * (sums.z + 9.0 * pixels.len() as f64)).sqrt().max(1.0)
    }
}
