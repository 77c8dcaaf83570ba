//! The body model. A thing keeps its size, shape and colours, so they are learnt once and then looked for.
//!
//! `learn` makes a body of the places where the subject is, and `uncover` takes it out of the background. In each frame,
//! `fit` places it on the `field` of evidence that its `appearance` makes of the pixels.

mod appearance;
mod axis;
mod coverage;
mod cutout;
mod detector;
mod field;
mod fit;
mod learn;
mod outline;
mod palette;
mod proposals;
mod search;
mod uncover;

pub(crate) use detector::Bodies;
pub(crate) use learn::LearntBody;
pub(crate) use outline::Outline;
pub(crate) use proposals::{Proposal, Shrunk, distinct, surroundings};
pub(crate) use uncover::uncover;

use appearance::Appearance;
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub(crate) struct Body {
    appearance: Appearance,
    /// Half its usual length and width, in pixels.
    pub axes: [f64; 2],
    /// From 0 to 1: how far each of those follows the pixels of a frame.
    freedom: [f64; 2],
    /// The sizes that it may come to have, over its usual one.
    scales: RangeInclusive<f64>,
    /// How far its edge may lie from the ellipse, as a share of its size: little for a ball, and more for a mouse.
    slack: f64,
    pub usual_quality: f64,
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
