//! From pixels to real units, with y up.

use super::lens::{Lens, slope_of};
use super::{Axis, Settings};
use crate::error::usage;
use crate::math::geometry::{Mat2, Vec2, rotation};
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
    lens: Option<Lens>,
    homography: Matrix3<f64>,
    pub unit: String,
    /// In order of frame. Empty unless it is removed.
    pub drift: Vec<Drift>,
}

/// How far the motion that all tracks share has carried them by one frame, in real units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Drift {
    pub frame: u64,
    pub offset: Vec2,
    pub velocity: Vec2,
}

impl Calibration {
    /// None when the settings leave pixels as they are.
    pub fn new(settings: &Settings, Raster { size, pixel_aspect, y_up }: Raster) -> Result<Option<Self>> {
        let up = if y_up { 1.0 } else { -1.0 };
        let lens = Lens::new(settings, size)?;
        let straight =
            |x: f64, y: f64| lens.as_ref().map_or(Vec2::new(x, y), |lens| lens.straightened(Vec2::new(x, y)));
        let scaled = |per_unit: f64| Matrix3::from_diagonal(&Vector3::new(pixel_aspect / per_unit, up / per_unit, 1.0));
        let bottom_left = Vec2::new(0.0, (size.y - 1.0).max(0.0));
        let (homography, usual_origin) = if let Some(per_unit) = settings.scale {
            (scaled(per_unit), bottom_left)
        } else if let Some([x1, y1, x2, y2, length]) = settings.ruler {
            let span = straight(x2, y2) - straight(x1, y1);
            let pixels = (span.x * pixel_aspect).hypot(span.y);
            ensure!(pixels > 0.0 && length > 0.0, usage!("--ruler needs two different points and a length above 0"));
            (scaled(pixels / length), bottom_left)
        } else if let Some(plane) = &settings.plane {
            (
                plane_homography(
                    std::array::from_fn(|i| straight(plane[2 * i], plane[2 * i + 1])),
                    plane[8],
                    plane[9],
                )?,
                Vec2::new(plane[6], plane[7]),
            )
        } else if lens.is_some() || settings.axis.is_some() || settings.remove_drift {
            (scaled(1.0), bottom_left)
        } else {
            return Ok(None);
        };
        let unit = settings.unit.clone().unwrap_or_else(|| if settings.has_scale() { "unit" } else { "px" }.into());
        let mut calibration = Self { lens, homography, unit, drift: Vec::new() };
        let origin = calibration.position(settings.origin.map_or(usual_origin, Vec2::from));
        let tilt = match settings.axis {
            None => 0.0,
            Some(Axis::Degrees(degrees)) => degrees.to_radians(),
            Some(Axis::Through(pixel)) => {
                let along = calibration.position(pixel.into()) - origin;
                ensure!(along.norm() > 0.0, usage!("--axis is at the origin; give a pixel further along it"));
                along.y.atan2(along.x)
            }
        };
        calibration.homography = rotation(-tilt).to_homogeneous() * Matrix3::new_translation(&-origin) * homography;
        Ok(Some(calibration))
    }

    /// Pixels as they are.
    pub fn pixels() -> Self {
        Self { lens: None, homography: Matrix3::identity(), unit: "px".into(), drift: Vec::new() }
    }

    /// Straight lines stay straight, and equal steps equal.
    pub fn is_linear(&self) -> bool {
        self.lens.is_none() && self.homography.m31 == 0.0 && self.homography.m32 == 0.0
    }

    pub fn drift_at(&self, frame: u64) -> Drift {
        self.drift[..self.drift.partition_point(|own| own.frame <= frame)].last().copied().unwrap_or_default()
    }

    /// Without the drift.
    pub fn position_in(&self, frame: u64, pixel: Vec2) -> Vec2 {
        self.position(pixel) - self.drift_at(frame).offset
    }

    pub fn position(&self, pixel: Vec2) -> Vec2 {
        let mapped = self.homography * self.lens.as_ref().map_or(pixel, |lens| lens.straightened(pixel)).push(1.0);
        mapped.xy() / mapped.z
    }

    /// Takes a place in real units to its pixel. A place behind the camera has none.
    pub fn inverse(&self) -> impl Fn(Vec2) -> Option<Vec2> + use<> {
        let (inverse, lens) = (self.homography.try_inverse(), self.lens.clone());
        move |place| {
            let mapped = inverse? * place.push(1.0);
            // The origin is in view, so what is in view has a depth of its sign.
            let straight = (mapped.z * inverse?.m33 > 0.0).then(|| mapped.xy() / mapped.z)?;
            Some(lens.as_ref().map_or(straight, |lens| lens.bent(straight)))
        }
    }

    /// How a small step at `pixel` maps.
    pub fn jacobian(&self, pixel: Vec2) -> Mat2 {
        if self.lens.is_some() {
            return slope_of(|at| self.position(at), pixel);
        }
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
fn plane_homography(seen: [Vec2; 4], width: f64, height: f64) -> Result<Matrix3<f64>> {
    ensure!(width > 0.0 && height > 0.0, usage!("--plane needs a width and a height above 0"));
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
