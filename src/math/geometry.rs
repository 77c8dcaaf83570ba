//! Points, boxes and ellipses in the picture. (0, 0) is the centre of the top-left pixel and y points down.

use nalgebra::{Matrix2, Matrix2x3, Vector2};

pub(crate) type Vec2 = Vector2<f64>;
pub(crate) type Mat2 = Matrix2<f64>;

/// A box of pixels: the column and row of its top-left pixel, and how many it spans.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    /// The first column.
    pub left: f64,
    /// The first row.
    pub top: f64,
    /// The number of columns.
    pub width: f64,
    /// The number of rows.
    pub height: f64,
}

impl Rect {
    pub(crate) fn picture(width: f64, height: f64) -> Self {
        Self { left: 0.0, top: 0.0, width, height }
    }

    pub(crate) fn around(centre: Vec2, size: Vec2) -> Self {
        Self {
            left: centre.x - (size.x - 1.0) / 2.0,
            top: centre.y - (size.y - 1.0) / 2.0,
            width: size.x,
            height: size.y,
        }
    }

    pub(crate) fn corner(&self) -> Vec2 {
        Vec2::new(self.left, self.top)
    }

    pub(crate) fn size(&self) -> Vec2 {
        Vec2::new(self.width, self.height)
    }

    pub(crate) fn centre(&self) -> Vec2 {
        self.corner() + self.size().add_scalar(-1.0) / 2.0
    }

    pub(crate) fn area(&self) -> f64 {
        self.width * self.height
    }

    /// Pixels reach half a unit beyond their centres.
    pub(crate) fn contains(&self, point: Vec2) -> bool {
        let offset = point - self.centre();
        offset.x.abs() <= self.width / 2.0 && offset.y.abs() <= self.height / 2.0
    }

    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        let corner = self.corner().sup(&other.corner());
        let size = (self.corner() + self.size()).inf(&(other.corner() + other.size())) - corner;
        (size.min() > 0.0).then(|| Self { left: corner.x, top: corner.y, width: size.x, height: size.y })
    }

    /// Intersection over union.
    pub(crate) fn overlap(&self, other: &Self) -> f64 {
        self.intersection(other).map_or(0.0, |common| common.area() / (self.area() + other.area() - common.area()))
    }
}

/// The squared length of `offset` in standard deviations of `covariance`.
pub(crate) fn sigmas_squared(offset: Vec2, covariance: &Mat2) -> f64 {
    let (a, b, c) = (covariance.m11, covariance.m12, covariance.m22);
    let determinant = a * c - b * b;
    if determinant <= 0.0 {
        return f64::INFINITY;
    }
    (c * offset.x * offset.x - 2.0 * b * offset.x * offset.y + a * offset.y * offset.y) / determinant
}

/// The one-sigma ellipse of a covariance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ellipse {
    pub major: f64,
    pub minor: f64,
    /// Of the major axis, in radians from x towards y.
    pub angle: f64,
}

impl Ellipse {
    /// Inlined, it skips the angle for those who do not use it.
    #[inline(always)]
    pub fn of(covariance: &Mat2) -> Self {
        let half_difference = (covariance.m11 - covariance.m22) / 2.0;
        let (mean, spread) = (covariance.trace() / 2.0, half_difference.hypot(covariance.m12));
        Self {
            major: (mean + spread).max(0.0).sqrt(),
            minor: (mean - spread).max(0.0).sqrt(),
            angle: covariance.m12.atan2(half_difference) / 2.0,
        }
    }

    pub fn covariance(&self) -> Mat2 {
        let turn = rotation(self.angle);
        turn * Mat2::new(self.major.powi(2), 0.0, 0.0, self.minor.powi(2)) * turn.transpose()
    }
}

pub(crate) fn rotation(angle: f64) -> Mat2 {
    let (sin, cos) = angle.sin_cos();
    Mat2::new(cos, -sin, sin, cos)
}

/// Points spread evenly over the ring between two radii, on a sunflower's spiral.
pub(crate) fn disc_points(count: usize, radii: std::ops::Range<f64>) -> impl Iterator<Item = Vec2> + Clone {
    const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
    (0..count).map(move |index| {
        let share = (index as f64 + 0.5) / count as f64;
        let radius = (radii.start.powi(2) + share * (radii.end.powi(2) - radii.start.powi(2))).sqrt();
        let (sin, cos) = (index as f64 * GOLDEN_ANGLE).sin_cos();
        Vec2::new(cos, sin) * radius
    })
}

/// A map from one view of a scene to another. The default leaves every point in place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine(pub Matrix2x3<f64>);

impl Default for Affine {
    fn default() -> Self {
        Self(Matrix2x3::identity())
    }
}

impl Affine {
    pub fn new(linear: Mat2, shift: Vec2) -> Self {
        Self(Matrix2x3::from_columns(&[linear.column(0).into(), linear.column(1).into(), shift]))
    }

    pub fn linear(&self) -> Mat2 {
        self.0.fixed_columns::<2>(0).into()
    }

    pub fn apply(&self, point: Vec2) -> Vec2 {
        self.0 * point.push(1.0)
    }

    /// How far it moves this point.
    pub fn shift_at(&self, point: Vec2) -> Vec2 {
        self.apply(point) - point
    }

    pub fn inverse(&self) -> Self {
        let linear = self.linear().try_inverse().unwrap_or_else(Mat2::identity);
        Self::new(linear, -linear * self.0.column(2))
    }

    /// This map, and then the other.
    pub fn then(&self, other: &Self) -> Self {
        Self::new(other.linear() * self.linear(), other.apply(self.0.column(2).into()))
    }

    /// The same map between pictures this many times as large.
    pub fn zoomed(&self, factor: f64) -> Self {
        let centre = Vec2::repeat((factor - 1.0) / 2.0);
        Self::new(self.linear(), self.0.column(2) * factor + centre - self.linear() * centre)
    }
}

/// A stretch of a straight line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub middle: Vec2,
    /// Of its normal, in radians from x towards y. It is not wrapped, so the line has two distinct sides.
    pub angle: f64,
    pub length: f64,
}

impl Segment {
    pub fn normal(&self) -> Vec2 {
        Vec2::new(self.angle.cos(), self.angle.sin())
    }

    pub fn direction(&self) -> Vec2 {
        Vec2::new(-self.angle.sin(), self.angle.cos())
    }

    pub fn point(&self, along: f64, across: f64) -> Vec2 {
        self.middle + self.direction() * along + self.normal() * across
    }

    /// How far along and across a point lies.
    pub fn local(&self, point: Vec2) -> Vec2 {
        Vec2::new(self.direction().dot(&(point - self.middle)), self.normal().dot(&(point - self.middle)))
    }

    /// The same line in a picture this many times as large.
    pub fn zoomed(&self, factor: f64) -> Self {
        Self {
            middle: (self.middle.add_scalar(0.5) * factor).add_scalar(-0.5),
            angle: self.angle,
            length: self.length * factor,
        }
    }

    /// With θ from 0 to π: (ρ, θ) and (−ρ, θ + π) are one line.
    pub fn rho_theta(&self) -> (f64, f64) {
        let wrapped = Self { angle: self.angle.rem_euclid(std::f64::consts::PI), ..*self };
        (wrapped.normal().dot(&self.middle), wrapped.angle)
    }
}
