//! What passes between detectors and the tracker: where to look, and what was seen.

use crate::geometry::{Mat2, Segment, Vec2, sigmas_squared};

pub(crate) const BANDS: usize = 4;

/// An object's mean colour in each of a few bands from top to bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Look(pub [[u8; 3]; BANDS]);

impl Look {
    pub fn mean(&self) -> nalgebra::Vector3<f64> {
        self.0.iter().map(|&band| nalgebra::Vector3::from(band).cast()).sum::<nalgebra::Vector3<f64>>() / BANDS as f64
    }

    /// The root mean square difference, in grey levels.
    pub fn distance(&self, other: &Self) -> f64 {
        let pairs = self.0.as_flattened().iter().zip(other.0.as_flattened());
        (pairs.map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum::<f64>() / (3 * BANDS) as f64).sqrt()
    }
}

/// One object seen in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measurement {
    pub position: Vec2,
    /// Of its box; zero for a bare position.
    pub size: Vec2,
    /// The standard deviation of `position`, relative to that of a clean measurement.
    pub noise: f64,
    pub area: f64,
    /// The covariance of its pixels.
    pub spread: Mat2,
    /// A blob's contrast in grey levels, or a detection's confidence from 0 to 1.
    pub strength: f64,
    pub look: Look,
    /// It touches the edge of the picture.
    pub clipped: bool,
    /// It is one share of a blob of several objects.
    pub shared: bool,
    /// It was not seen itself, but placed by what it is rigidly tied to.
    pub inferred: bool,
}

impl Measurement {
    pub fn new(position: Vec2, size: Vec2) -> Self {
        let spread = Mat2::from_diagonal(&size.component_mul(&size)) / 12.0;
        let (area, look) = (size.x * size.y, Look::default());
        Self {
            position,
            size,
            noise: 1.0,
            area,
            spread,
            strength: 1.0,
            look,
            clipped: false,
            shared: false,
            inferred: false,
        }
    }

    /// How much it catches the eye.
    pub fn prominence(&self) -> f64 {
        self.strength.powi(2) * self.body()
    }

    /// Whether the two could be of one kind.
    pub fn resembles(&self, other: &Self) -> bool {
        (self.area / other.area).ln().abs() < 0.6
            && (self.look.mean() - other.look.mean()).amax() < 0.25 * self.strength
    }

    /// The length that noise levels and distances scale with; 1 for a bare position.
    pub fn body(&self) -> f64 {
        if self.area > 0.0 { self.area.sqrt() } else { 1.0 }
    }
}

/// A measurement and when it was made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sighting {
    pub frame: u64,
    pub t: f64,
    pub measurement: Measurement,
}

/// Where a track's next measurement should fall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    pub centre: Vec2,
    pub covariance: Mat2,
    pub sigmas: f64,
}

impl Gate {
    pub fn distance_squared(&self, position: Vec2) -> f64 {
        sigmas_squared(position - self.centre, &self.covariance)
    }

    pub fn contains(&self, position: Vec2) -> bool {
        self.distance_squared(position) <= self.sigmas.powi(2)
    }

    /// Half the sides of its bounding box.
    pub fn reach(&self) -> Vec2 {
        self.covariance.diagonal().map(f64::sqrt) * self.sigmas
    }
}

/// What a track expects of the next frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expectation {
    pub gate: Gate,
    /// The object as it has looked lately, where it was last seen.
    pub like: Measurement,
}

/// One line seen in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineSighting {
    /// Its middle is that of the part that was seen.
    pub segment: Segment,
    /// Across the line, at that middle.
    pub sigma: f64,
    pub angle_sigma: f64,
}
