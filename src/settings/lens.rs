//! How a lens bends the picture, and the way back to the picture of a pinhole.

use super::Settings;
use crate::error::usage;
use crate::math::geometry::{Ellipse, Mat2, Vec2};
use anyhow::{Result, ensure};

/// The bends that are tried for straight edges, at the picture's corner.
const BENDS: [f64; 2] = [-0.85, 0.6];
/// Edges tell the bend only if a tenth more of it would put them out by this many pixels.
const TELLING_PX: f64 = 0.25;

/// As OpenCV calibrates one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Camera {
    /// Of the pictures that it was calibrated on. Zero if that is not known.
    pub(super) size: Vec2,
    pub(super) focal: Vec2,
    pub(super) centre: Vec2,
    /// k1, k2, p1, p2, k3, k4, k5 and k6.
    pub(super) terms: [f64; 8],
}

#[derive(Clone, Debug)]
pub(super) enum Lens {
    /// Fitzgibbon's division model (2001), about the picture's middle. `bend` is per px².
    Division {
        centre: Vec2,
        bend: f64,
    },
    Calibrated(Camera),
}

impl Lens {
    pub fn new(settings: &Settings, size: Vec2) -> Result<Option<Self>> {
        if let Some(camera) = &settings.lens {
            let known = camera.size.min() > 0.0 && size.min() > 0.0;
            let zoom = if known { size.component_div(&camera.size) } else { Vec2::repeat(1.0) };
            ensure!(
                (zoom.x / zoom.y - 1.0).abs() < 0.01,
                usage!(
                    "--lens is for pictures of {}x{}, and these are {}x{}",
                    camera.size.x,
                    camera.size.y,
                    size.x,
                    size.y
                )
            );
            let centre = (camera.centre.add_scalar(0.5) * zoom.x).add_scalar(-0.5);
            return Ok(Some(Self::Calibrated(Camera { focal: camera.focal * zoom.x, centre, ..camera.clone() })));
        }
        (!settings.straight.is_empty()).then(|| Self::straightening(&settings.straight, size)).transpose()
    }

    fn straightening(edges: &[Vec<f64>], size: Vec2) -> Result<Self> {
        ensure!(size.min() > 0.0, usage!("--straight needs a picture; for a table, give --lens"));
        let lens =
            |bend: f64| Self::Division { centre: size.add_scalar(-1.0) / 2.0, bend: 4.0 * bend / size.norm_squared() };
        let crookedness = |bend: f64| edges.iter().map(|edge| lens(bend).crookedness(edge)).sum::<f64>();
        let [mut low, mut high] = BENDS;
        while high - low > 1e-6 {
            let third = (high - low) / 3.0;
            if crookedness(low + third) < crookedness(high - third) { high -= third } else { low += third }
        }
        let is_told = crookedness(low + 0.1) - crookedness(low) > TELLING_PX.powi(2);
        ensure!(
            is_told,
            usage!("--straight tells nothing of the lens; mark a long edge far from the picture's middle")
        );
        let is_a_lens = BENDS.iter().all(|limit| (low - limit).abs() > 0.01);
        ensure!(is_a_lens, usage!("no lens bends an edge as --straight has it; check its pixels"));
        Ok(lens(low))
    }

    /// The sum of the squared distances from a line, at the edge's length in the picture.
    fn crookedness(&self, edge: &[f64]) -> f64 {
        let spread = |place: &dyn Fn(Vec2) -> Vec2| {
            let places = || edge.chunks(2).map(|pixel| place(Vec2::from_column_slice(pixel)));
            let mean = places().sum::<Vec2>() / (edge.len() / 2) as f64;
            Ellipse::of(&places().map(|at| (at - mean) * (at - mean).transpose()).sum::<Mat2>())
        };
        let straightened = spread(&|pixel| self.straightened(pixel));
        (straightened.minor / straightened.major * spread(&|pixel| pixel).major).powi(2)
    }

    /// Where a pinhole would show what is at this pixel.
    pub fn straightened(&self, pixel: Vec2) -> Vec2 {
        match self {
            Self::Division { centre, bend } => {
                centre + (pixel - centre) / (1.0 + bend * (pixel - centre).norm_squared()).max(0.05)
            }
            Self::Calibrated(_) => (0..8).fold(pixel, |guess, _| {
                let slope = slope_of(|at| self.bent(at), guess).try_inverse().unwrap_or_default();
                guess + slope * (pixel - self.bent(guess))
            }),
        }
    }

    pub fn bent(&self, straight: Vec2) -> Vec2 {
        match self {
            Self::Division { centre, bend } => {
                let root = (1.0 - 4.0 * bend * (straight - centre).norm_squared()).max(0.0).sqrt();
                centre + (straight - centre) * 2.0 / (1.0 + root)
            }
            Self::Calibrated(Camera { focal, centre, terms: [k1, k2, p1, p2, k3, k4, k5, k6], .. }) => {
                let ray = (straight - centre).component_div(focal);
                let (r2, skew) = (ray.norm_squared(), 2.0 * ray.x * ray.y);
                let radial = (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
                let tangential =
                    Vec2::new(p1 * skew + p2 * (r2 + 2.0 * ray.x * ray.x), p1 * (r2 + 2.0 * ray.y * ray.y) + p2 * skew);
                centre + (ray * radial + tangential).component_mul(focal)
            }
        }
    }
}

/// How a small step at a pixel maps.
pub(super) fn slope_of(map: impl Fn(Vec2) -> Vec2, pixel: Vec2) -> Mat2 {
    Mat2::from_columns(&[Vec2::x(), Vec2::y()].map(|step| map(pixel + step / 2.0) - map(pixel - step / 2.0)))
}
