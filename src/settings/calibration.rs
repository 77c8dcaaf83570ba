//! From pixels to real units, with y up.

use super::Settings;
use crate::error::usage;
use crate::math::geometry::{Mat2, Vec2};
use anyhow::{Result, ensure};
use nalgebra::{Matrix3, Vector3};

/// The coordinates that positions come in.
#[derive(Clone, Copy)]
pub(crate) struct Raster {
    /// Zero for a table.
    pub size: Vec2,
    /// A pixel's width over its height.
    pub pixel_aspect: f64,
    pub y_up: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Calibration {
    homography: Matrix3<f64>,
    pub unit: String,
}

impl Calibration {
    /// None when the settings give no scale.
    pub fn new(settings: &Settings, Raster { size, pixel_aspect, y_up }: Raster) -> Result<Option<Self>> {
        let up = if y_up { 1.0 } else { -1.0 };
        let scaled = |per_unit: f64| Matrix3::from_diagonal(&Vector3::new(pixel_aspect / per_unit, up / per_unit, 1.0));
        let bottom_left = Vec2::new(0.0, (size.y - 1.0).max(0.0));
        let (homography, usual_origin) = if let Some(per_unit) = settings.scale {
            (scaled(per_unit), bottom_left)
        } else if let Some([x1, y1, x2, y2, length]) = settings.ruler {
            let pixels = ((x2 - x1) * pixel_aspect).hypot(y2 - y1);
            ensure!(pixels > 0.0 && length > 0.0, usage!("--ruler needs two different points and a length above 0"));
            (scaled(pixels / length), bottom_left)
        } else if let Some(plane) = &settings.plane {
            (plane_homography(plane)?, Vec2::new(plane[6], plane[7]))
        } else {
            return Ok(None);
        };
        let mut calibration = Self { homography, unit: settings.unit.clone().unwrap_or_else(|| "unit".into()) };
        let origin = calibration.position(settings.origin.map_or(usual_origin, Vec2::from));
        calibration.homography = Matrix3::new_translation(&-origin) * homography;
        Ok(Some(calibration))
    }

    /// Pixels as they are.
    pub fn pixels() -> Self {
        Self { homography: Matrix3::identity(), unit: "px".into() }
    }

    /// Straight lines stay straight, and equal steps equal.
    pub fn is_linear(&self) -> bool {
        self.homography.m31 == 0.0 && self.homography.m32 == 0.0
    }

    pub fn position(&self, pixel: Vec2) -> Vec2 {
        let mapped = self.homography * pixel.push(1.0);
        mapped.xy() / mapped.z
    }

    /// Takes a place in real units to its pixel. A place behind the camera has none.
    pub fn inverse(&self) -> impl Fn(Vec2) -> Option<Vec2> + use<> {
        let inverse = self.homography.try_inverse();
        move |place| {
            let mapped = inverse? * place.push(1.0);
            // The origin is in view, so what is in view has a depth of its sign.
            (mapped.z * inverse?.m33 > 0.0).then(|| mapped.xy() / mapped.z)
        }
    }

    /// How a small step at `pixel` maps.
    pub fn jacobian(&self, pixel: Vec2) -> Mat2 {
        let h = &self.homography;
        let depth = (h * pixel.push(1.0)).z;
        (h.fixed_view::<2, 2>(0, 0) - self.position(pixel) * h.fixed_view::<1, 2>(2, 0)) / depth
    }

    /// The size of a pixel there, in units.
    pub fn pixel_size(&self, pixel: Vec2) -> f64 {
        self.jacobian(pixel).determinant().abs().sqrt()
    }
}

/// Maps the rectangle's top-left, top-right, bottom-right and bottom-left corners to its true shape.
fn plane_homography(plane: &[f64; 10]) -> Result<Matrix3<f64>> {
    let (width, height) = (plane[8], plane[9]);
    ensure!(width > 0.0 && height > 0.0, usage!("--plane needs a width and a height above 0"));
    let seen: [Vec2; 4] = std::array::from_fn(|i| Vec2::new(plane[2 * i], plane[2 * i + 1]));
    let turn = |i: usize| (seen[(i + 1) % 4] - seen[i]).perp(&(seen[(i + 2) % 4] - seen[(i + 1) % 4]));
    let real = [(0.0, height), (width, height), (width, 0.0), (0.0, 0.0)].map(|(x, y)| Vec2::new(x, y));
    // The map that takes the three axes and (1, 1, 1) to four corners.
    let from_basis = |corners: &[Vec2; 4]| {
        let first = Matrix3::from_columns(&[0, 1, 2].map(|i| corners[i].push(1.0)));
        Some(first * Matrix3::from_diagonal(&(first.try_inverse()? * corners[3].push(1.0))))
    };
    let homography = || Some(from_basis(&real)? * from_basis(&seen)?.try_inverse()?);
    homography().filter(|_| (0..4).all(|i| turn(i) > 0.0)).ok_or_else(|| {
        usage!("--plane needs a rectangle's corners in this order: top left, top right, bottom right, bottom left")
    })
}
