//! High dynamic range, as an ordinary screen can show it. The curves are those of ITU-R BT.2100.

use anyhow::Result;
use opencv::core::{Mat, Vec3b};
use opencv::prelude::*;
use rayon::prelude::*;

/// The shares of red and of blue in luma.
pub(super) const BT_2020: (f64, f64) = (0.2627, 0.0593);
/// The brightness of white paper, and of the brightest that HLG shows, in cd/m².
const WHITE: f64 = 203.0;
const HLG_PEAK: f64 = 1000.0;
/// HLG's display multiplies the scene's light by its luminance to this power.
const HLG_POWER: f64 = 0.2;
const SCREEN_GAMMA: f64 = 2.4;
/// Light up to this share of white is shown as it is. What is brighter is squeezed into the rest.
const KNEE: f32 = 0.8;
/// From the blue, green and red of BT.2020 to those of BT.709.
const NARROWER_GAMUT: [[f32; 3]; 3] =
    [[1.1187, -0.1006, -0.0182], [-0.0083, 1.1329, -0.1246], [-0.0728, -0.5876, 1.6605]];
const STEPS: usize = 1024;

/// A function on 0 to 1, in finer steps near 0.
struct Curve(Vec<f32>);

impl Curve {
    fn of(function: impl Fn(f64) -> f64) -> Self {
        Self((0..=STEPS).map(|step| function((step as f64 / STEPS as f64).powi(2)) as f32).collect())
    }

    fn at(&self, value: f32) -> f32 {
        self.0[((value.max(0.0).sqrt() * STEPS as f32 + 0.5) as usize).min(STEPS)]
    }
}

pub(super) struct ToneMap {
    /// Of each of the 256 levels.
    light: Vec<f32>,
    /// By a pixel's luminance, what makes its light a share of white.
    gain: Curve,
    screen_level: Curve,
}

impl ToneMap {
    /// None unless FFmpeg's name for a transfer curve is that of HLG or PQ.
    pub fn of(transfer: &str) -> Option<Self> {
        let (light, gain): (fn(f64) -> f64, _) = match transfer {
            "arib-std-b67" => (hlg_light, Curve::of(|luminance| HLG_PEAK / WHITE * luminance.powf(HLG_POWER))),
            "smpte2084" => (pq_light, Curve::of(|_| 10_000.0 / WHITE)),
            _ => return None,
        };
        let light = (0..=255).map(|level| light(f64::from(level) / 255.0) as f32).collect();
        Some(Self { light, gain, screen_level: Curve::of(|light| 255.0 * light.powf(1.0 / SCREEN_GAMMA)) })
    }

    pub fn apply(&self, image: &mut Mat) -> Result<()> {
        let pixels = image.data_typed_mut::<Vec3b>()?;
        pixels.par_chunks_mut(1 << 14).for_each(|run| run.iter_mut().for_each(|pixel| pixel.0 = self.shown(pixel.0)));
        Ok(())
    }

    fn shown(&self, levels: [u8; 3]) -> [u8; 3] {
        let light = levels.map(|level| self.light[usize::from(level)]);
        let weighed = |weights: [f32; 3]| weights[0] * light[0] + weights[1] * light[1] + weights[2] * light[2];
        let (red, blue) = (BT_2020.0 as f32, BT_2020.1 as f32);
        let gain = self.gain.at(weighed([blue, 1.0 - red - blue, red]));
        let on_screen = NARROWER_GAMUT.map(|row| gain * weighed(row));
        // All three are dimmed alike, which keeps the hue.
        let brightest = on_screen[0].max(on_screen[1]).max(on_screen[2]).max(KNEE);
        let excess = (brightest - KNEE) / (1.0 - KNEE);
        let dimming = (KNEE + (1.0 - KNEE) * excess / (1.0 + excess)) / brightest;
        on_screen.map(|light| (self.screen_level.at(dimming * light) + 0.5) as u8)
    }
}

fn hlg_light(signal: f64) -> f64 {
    let (a, b, c) = (0.178_832_77, 0.284_668_92, 0.559_910_73);
    if signal <= 0.5 { signal * signal / 3.0 } else { (((signal - c) / a).exp() + b) / 12.0 }
}

fn pq_light(signal: f64) -> f64 {
    let (m1, m2) = (2610.0 / 16384.0, 2523.0 / 32.0);
    let (c1, c2, c3) = (3424.0 / 4096.0, 2413.0 / 128.0, 2392.0 / 128.0);
    let root = signal.powf(1.0 / m2);
    ((root - c1).max(0.0) / (c2 - c3 * root)).powf(1.0 / m1)
}
