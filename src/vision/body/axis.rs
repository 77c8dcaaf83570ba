//! The usual length and width of a body, and how far each may change.

use super::outline::Outline;
use crate::math::statistics::quantile;

/// An axis that varies by this share follows the pixels and its usual length equally.
const EVEN_VARIATION: f64 = 0.06;
/// A body is taken for more and more of a ball as its width goes from the first share of its length to the second.
const ROUND: (f64, f64) = (0.8, 0.88);
/// And for less of one as the freedom of its length goes from the first to the second, since a ball keeps its size.
const RIGID: (f64, f64) = (0.5, 5.0 / 6.0);

#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// In pixels.
    pub half_length: f64,
    /// From 0 to 1: how far it follows the pixels of a frame.
    pub freedom: f64,
    /// The share by which it varies.
    pub variation: f64,
}

impl Axis {
    /// The long and the short one. None without outlines.
    pub fn both(outlines: &[Outline], most_freedom: f64) -> Option<[Self; 2]> {
        let major = Self::of(outlines.iter().map(|own| own.axes.major), most_freedom)?;
        let minor = Self::of(outlines.iter().map(|own| own.axes.minor), most_freedom)?;
        // What is round whenever it shows in full is a ball.
        let proportions = outlines.iter().map(|own| own.axes.minor / major.half_length.max(own.axes.major));
        let roundness = quantile(proportions, 0.8)?;
        let share = ramp(roundness, ROUND) * (1.0 - ramp(major.freedom, RIGID));
        let ball = Self { half_length: major.half_length * roundness.sqrt(), ..major };
        Some([major, minor].map(|own| own.towards(ball, share)))
    }

    fn of(half_lengths: impl Iterator<Item = f64> + Clone, most_freedom: f64) -> Option<Self> {
        let at = |share| quantile(half_lengths.clone(), share);
        // Hiding only makes a body smaller, so the larger half tells how much it varies.
        let variation = (at(0.9)? / at(0.5)?).ln();
        let freedom = variation.powi(2) / (variation.powi(2) + EVEN_VARIATION.powi(2));
        Some(Self { half_length: at(0.55)?, freedom: freedom.min(most_freedom), variation })
    }

    fn towards(self, other: Self, share: f64) -> Self {
        let between = |own: f64, other: f64| own + share * (other - own);
        Self {
            half_length: between(self.half_length, other.half_length),
            freedom: between(self.freedom, other.freedom),
            variation: between(self.variation, other.variation),
        }
    }
}

/// From 0 at the first limit to 1 at the second.
fn ramp(value: f64, (from, to): (f64, f64)) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}
