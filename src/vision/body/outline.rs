//! Where a body is, and how far it extends.

use crate::math::geometry::{Ellipse, Mat2, Vec2, rotation};
use crate::measurement::Measurement;

/// An ellipse in the picture. Its axes are half its length and half its width.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub centre: Vec2,
    pub axes: Ellipse,
}

impl Outline {
    pub fn circle(centre: Vec2, radius: f64) -> Self {
        Self { centre, axes: Ellipse { major: radius, minor: radius, angle: 0.0 } }
    }

    /// The ellipse of this area whose pixels are spread in these proportions.
    pub fn of_moments(centre: Vec2, spread: &Mat2, area: f64) -> Self {
        let Ellipse { major, minor, angle } = Ellipse::of(spread);
        let (radius, stretch) = ((area / std::f64::consts::PI).sqrt(), (major / minor.max(1e-3 * major)).sqrt());
        Self { centre, axes: Ellipse { major: radius * stretch, minor: radius / stretch, angle } }
    }

    pub fn of(seen: &Measurement) -> Self {
        Self::of_moments(seen.position, &seen.spread, seen.area)
    }

    pub fn measurement(&self) -> Measurement {
        let spread = self.axes.covariance() / 4.0;
        Measurement { area: self.area(), spread, ..Measurement::new(self.centre, self.reach() * 2.0) }
    }

    /// Whether the two are about the same outline.
    pub fn repeats(&self, other: &Self) -> bool {
        (self.centre - other.centre).norm() + (self.radius() - other.radius()).abs() < 0.25 * self.radius()
    }

    /// That of a circle of the same area.
    pub fn radius(&self) -> f64 {
        (self.axes.major * self.axes.minor).sqrt()
    }

    pub fn area(&self) -> f64 {
        std::f64::consts::PI * self.axes.major * self.axes.minor
    }

    /// Half the sides of its bounding box.
    pub fn reach(&self) -> Vec2 {
        self.axes.covariance().diagonal().map(f64::sqrt)
    }

    /// With this many pixels more on every side.
    pub fn grown(&self, margin: f64) -> Self {
        Self {
            axes: Ellipse { major: self.axes.major + margin, minor: self.axes.minor + margin, ..self.axes },
            ..*self
        }
    }

    /// The matrix Q for which dᵀ Q d is 1 at any offset d from the centre to the edge.
    pub fn metric(&self) -> Mat2 {
        Ellipse { major: self.axes.major.recip(), minor: self.axes.minor.recip(), ..self.axes }.covariance()
    }

    /// Whether all of it is in a picture of this size.
    pub fn lies_within(&self, size: Vec2) -> bool {
        let reach = self.reach();
        (self.centre - reach).min() >= 0.0 && (size - self.centre - reach).min() >= 1.0
    }

    pub fn contains(&self, point: Vec2) -> bool {
        let offset = point - self.centre;
        offset.norm_squared() <= self.axes.major.powi(2) && offset.dot(&(self.metric() * offset)) <= 1.0
    }

    /// The same as `contains`, made ready for many points.
    pub fn inside_test(&self) -> impl Fn(Vec2) -> bool + use<> {
        let (centre, metric) = (self.centre, self.metric());
        move |point| (point - centre).dot(&(metric * (point - centre))) <= 1.0
    }

    /// Points around its edge, each with the direction that leads out.
    pub fn edge(&self, count: usize) -> impl Iterator<Item = (Vec2, Vec2)> {
        let (Self { centre, axes }, turn) = (*self, rotation(self.axes.angle));
        (0..count).map(move |index| {
            let (sin, cos) = (std::f64::consts::TAU * index as f64 / count as f64).sin_cos();
            let outwards = Vec2::new(cos * axes.minor, sin * axes.major).normalize();
            (centre + turn * Vec2::new(cos * axes.major, sin * axes.minor), turn * outwards)
        })
    }
}
