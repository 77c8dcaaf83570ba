//! The least-squares parabola through some points, and what it leaves unexplained.

use crate::math::geometry::Vec2;
use nalgebra::{DVector, Matrix3, Matrix3x2, MatrixXx2, Vector3};

/// One measured row of a series.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    pub row: usize,
    pub t: f64,
    pub at: Vec2,
    /// Its standard deviation, relative to that of a clean one.
    pub noise: f64,
}

pub(super) struct Parabola {
    pub middle: f64,
    pub half_span: f64,
    coefficients: Matrix3x2<f64>,
    unit_covariance: Matrix3<f64>,
    /// Each point's miss counts in units of its relative noise.
    pub squared_error: f64,
    count: usize,
}

impl Parabola {
    pub fn through(points: &[Seen]) -> Option<Self> {
        let [first, _, .., last] = points else { return None };
        let mut fit = Self {
            middle: (first.t + last.t) / 2.0,
            half_span: Some((last.t - first.t) / 2.0).filter(|half| *half > 0.0)?,
            coefficients: Matrix3x2::zeros(),
            unit_covariance: Matrix3::zeros(),
            squared_error: 0.0,
            count: points.len(),
        };
        let weighted = |point: &Seen| fit.basis(point.t) / point.noise.powi(2);
        let normal: Matrix3<f64> = points.iter().map(|point| weighted(point) * fit.basis(point.t).transpose()).sum();
        let moments: Matrix3x2<f64> = points.iter().map(|point| weighted(point) * point.at.transpose()).sum();
        fit.unit_covariance = normal.try_inverse()?;
        fit.coefficients = fit.unit_covariance * moments;
        fit.squared_error = points.iter().map(|point| (fit.miss(point) / point.noise).powi(2)).sum();
        Some(fit)
    }

    fn basis(&self, t: f64) -> Vector3<f64> {
        let u = (t - self.middle) / self.half_span;
        Vector3::new(1.0, u, u * u)
    }

    pub fn position(&self, t: f64) -> Vec2 {
        self.coefficients.transpose() * self.basis(t)
    }

    pub fn velocity(&self, t: f64) -> Vec2 {
        self.coefficients.row(1).transpose() / self.half_span + self.acceleration() * (t - self.middle)
    }

    pub fn acceleration(&self) -> Vec2 {
        self.coefficients.row(2).transpose() * 2.0 / self.half_span.powi(2)
    }

    pub fn miss(&self, point: &Seen) -> f64 {
        (self.position(point.t) - point.at).norm()
    }

    /// The standard deviation of the points about the curve, along one axis.
    pub fn scatter(&self) -> f64 {
        (self.squared_error / (2 * (self.count - 3).max(1)) as f64).sqrt()
    }

    /// How far the middle lies from the straight line between the ends.
    pub fn sag(&self) -> f64 {
        self.coefficients.row(2).norm()
    }

    /// `sigma` is the least noise to believe.
    pub fn acceleration_error(&self, sigma: f64) -> f64 {
        sigma.max(self.scatter()) * self.unit_covariance.m33.sqrt() * 2.0 / self.half_span.powi(2)
    }

    /// The acceleration, in its standard errors.
    pub fn significance(&self, sigma: f64) -> f64 {
        self.acceleration().norm() / self.acceleration_error(sigma)
    }

    /// The variance of the curve at this time, over that of a clean point.
    pub fn leverage(&self, t: f64) -> f64 {
        self.basis(t).dot(&(self.unit_covariance * self.basis(t)))
    }
}

/// What is left of some points as one shape after another is fitted to them.
#[derive(Clone)]
pub(super) struct Residuals<'a> {
    points: &'a [Seen],
    left: MatrixXx2<f64>,
    /// The shapes so far, made orthonormal.
    shapes: Vec<DVector<f64>>,
}

impl<'a> Residuals<'a> {
    /// There must be some points.
    pub fn new(points: &'a [Seen]) -> Self {
        let left = MatrixXx2::from_fn(points.len(), |row, axis| points[row].at[axis] / points[row].noise);
        Self { points, left, shapes: Vec::new() }
    }

    /// Fits a function of time on each axis, and gives the squared error that it took away.
    pub fn remove(&mut self, shape: impl Fn(f64) -> f64) -> f64 {
        let mut new = DVector::from_iterator(self.points.len(), self.points.iter().map(|own| shape(own.t) / own.noise));
        let length = new.norm();
        for earlier in &self.shapes {
            new.axpy(-earlier.dot(&new), earlier, 1.0);
        }
        let Some(new) = new.try_normalize(1e-9 * length) else { return 0.0 };
        let amounts = new.transpose() * &self.left;
        self.left -= &new * amounts;
        self.shapes.push(new);
        amounts.norm_squared()
    }

    pub fn remove_power(&mut self, power: i32) -> f64 {
        let (first, last) = (self.points[0].t, self.points[self.points.len() - 1].t);
        self.remove(|t| ((2.0 * t - first - last) / (last - first).max(f64::MIN_POSITIVE)).powi(power))
    }

    /// Without the polynomial of this degree.
    pub fn beyond(mut self, degree: i32) -> Self {
        for power in 0..=degree {
            self.remove_power(power);
        }
        self
    }

    pub fn squared_error(&self) -> f64 {
        self.left.norm_squared()
    }
}
