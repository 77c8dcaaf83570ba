//! The body model. A thing keeps its size, shape and colours, so they are learnt once and then looked for.
//!
//! `proposals` says where something stands out, `learn` makes a body of that, and `census` says which bodies a clip is
//! about. In each frame, `fit` places a body on the `field` of evidence that its `appearance` makes of the pixels.

mod appearance;
mod axis;
mod census;
mod change;
mod cutout;
mod detector;
mod field;
mod fit;
mod learn;
mod marked;
mod movers;
mod outline;
mod palette;
mod proposals;
mod resting;
mod salience;
mod search;
mod uncover;

pub(crate) use census::{Candidate, Wanted, bodies_in, body_at_mark};
pub(crate) use detector::Bodies;

use appearance::Appearance;
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub(crate) struct Body {
    appearance: Appearance,
    /// Otherwise it is told from its surroundings by its colours alone.
    uses_background: bool,
    /// Half its usual length and width, in pixels.
    pub axes: [f64; 2],
    /// From 0 to 1: how far each of those follows the pixels of a frame.
    freedom: [f64; 2],
    /// The sizes that it may come to have, over its usual one.
    scales: RangeInclusive<f64>,
    /// How far its edge may lie from the ellipse, as a share of its size: little for a ball, and more for a mouse.
    slack: f64,
    usual_quality: f64,
}

impl Body {
    /// That of a circle of the same area.
    pub fn radius(&self) -> f64 {
        (self.axes[0] * self.axes[1]).sqrt()
    }

    pub fn area(&self) -> f64 {
        std::f64::consts::PI * self.axes[0] * self.axes[1]
    }

    fn scale_of(&self, radius: f64) -> f64 {
        (radius / self.radius()).clamp(*self.scales.start(), *self.scales.end())
    }
}
