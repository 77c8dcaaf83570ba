//! What passes between detectors and the tracker: where to look, and what was seen.

use crate::math::geometry::{Affine, Mat2, Rect, Segment, Vec2, sigmas_squared};
use crate::settings::Target;
use crate::trajectory::Reason;

pub(crate) const BANDS: usize = 4;
pub(crate) const MARKINGS: usize = 9;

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
    /// The covariance of `position` in px², where the detector's fit gives one. Its scale may be off by a steady factor.
    pub covariance: Option<Mat2>,
    pub area: f64,
    /// The covariance of its pixels.
    pub spread: Mat2,
    /// Their skewness along the major axis of that; 0 where there are no pixels.
    pub skew: f32,
    /// A blob's contrast in grey levels, or a detection's confidence from 0 to 1.
    pub strength: f64,
    pub look: Look,
    /// It touches the edge of the picture.
    pub clipped: bool,
    /// It is one share of a blob of several objects.
    pub shared: bool,
    /// It was not seen itself, but placed by what it is rigidly tied to.
    pub inferred: bool,
    /// From 0 to 1: how well a learnt body fits here, beside its usual fit. None for the other detectors.
    pub fit: Option<f32>,
    pub source: Source,
    pub recognition: Recognition,
    /// None where there is no picture.
    pub evidence: Option<Evidence>,
    pub support: Support,
    /// The index of the arena that it is in.
    pub arena: Option<u16>,
}

/// What found a candidate, from the most precise to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    /// The fit of the learnt body.
    Fit,
    Blob,
    /// A detector that has stayed with it since a mark.
    Follower,
    /// A peak of the learnt looks.
    Peak,
}

/// What the object's look from a while ago makes of it. A look that is learnt frame by frame matches whatever it is on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Recognition {
    Known,
    Unsure,
    Foreign,
}

/// What the picture shows at a measurement, whichever detector made it. Differences are in grey levels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Evidence {
    /// Its mean blue, green and red.
    pub colour: [u8; 3],
    /// How much it differs from what is around it.
    pub contrast: u8,
    /// How much it differs from the background, and how much what is around it does. None with no background.
    pub change: Option<[u8; 2]>,
    /// How far from its centre its contrast lies, in hundredths of its radius. It is high for a candidate that is half off.
    pub lopsidedness: u8,
    /// The least change that is not noise.
    pub noise: u8,
    /// Levels that may tell it from others of its kind, whichever way it faces. They are in the background's light.
    pub markings: [u8; MARKINGS],
}

/// What the score makes of a measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Support {
    /// That it is the object, going by its own frame alone.
    pub log_odds: f32,
    /// The chance that the path passes here and not through another candidate, going by all the frames.
    pub share: f32,
    /// What speaks against it most, if it is unlikely.
    pub doubt: Option<Reason>,
}

/// With higher log-odds than this, continuity can make a candidate the object.
pub(crate) const PLAUSIBLE: f32 = -2.5;

impl Support {
    pub const FULL: Self = Self { log_odds: 10.0, share: 1.0, doubt: None };

    pub fn is_plausible(&self) -> bool {
        self.log_odds > PLAUSIBLE
    }
}

/// Whether two areas may be of one kind of thing.
pub(crate) fn same_size(a: f64, b: f64) -> bool {
    (a / b).ln().abs() < 0.6
}

/// Whether something whose area is the square of `size` has left its place by going this far.
pub(crate) fn has_moved(distance: f64, size: f64) -> bool {
    distance > size
}

/// A fit surely is the body above this share of its usual quality.
pub(crate) const CLEAR_FIT: f64 = 0.7;

impl Measurement {
    pub fn new(position: Vec2, size: Vec2) -> Self {
        let spread = Mat2::from_diagonal(&size.component_mul(&size)) / 12.0;
        let (area, look) = (size.x * size.y, Look::default());
        Self {
            position,
            size,
            noise: 1.0,
            covariance: None,
            area,
            spread,
            skew: 0.0,
            strength: 1.0,
            look,
            clipped: false,
            shared: false,
            inferred: false,
            fit: None,
            source: Source::Blob,
            recognition: Recognition::Known,
            evidence: None,
            support: Support::FULL,
            arena: None,
        }
    }

    pub fn of_segment(segment: &Segment) -> Self {
        Self::new(segment.middle, (segment.direction() * segment.length).abs().sup(&Vec2::repeat(1.0)))
    }

    pub fn is_in(&self, arena: usize) -> bool {
        self.arena.map(usize::from) == Some(arena)
    }

    pub fn rect(&self) -> Rect {
        Rect::around(self.position, self.size)
    }

    /// Above 0 if the target is on it or just beside it, and up to 1.
    pub fn fit_to(&self, target: &Target) -> f64 {
        match target {
            Target::Box(rect) => rect.overlap(&self.rect()),
            Target::Point(point) => {
                1.0 - (point - self.position).component_div(&(self.size * 0.7).add_scalar(3.0)).norm()
            }
        }
    }

    /// How much it catches the eye.
    pub fn conspicuity(&self) -> f64 {
        self.strength.powi(2) * self.body()
    }

    /// Whether the two are one thing, measured twice.
    pub fn agrees_with(&self, other: &Self) -> bool {
        (self.position - other.position).norm() < 0.3 * self.body().min(other.body())
    }

    /// In px²: what is known of its position where its source does not say.
    pub fn rough_variance(&self) -> f64 {
        (self.body() * if self.source == Source::Blob { 0.05 } else { 0.1 }).powi(2)
    }

    /// The length that noise levels and distances scale with; 1 for a bare position.
    pub fn body(&self) -> f64 {
        if self.area > 0.0 { self.area.sqrt() } else { 1.0 }
    }
}

/// Where the measurements came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    Blobs,
    Corners,
    Patches,
    Detections,
    Table,
}

impl Origin {
    /// In pixels. Compression and texture shift a measurement by about this much for many frames on end.
    pub fn noise_floor(self) -> f64 {
        match self {
            Self::Blobs => 0.065,
            Self::Corners => 0.1,
            Self::Patches | Self::Detections => 0.5,
            Self::Table => 0.0,
        }
    }

    /// In pixels: the most that a clean measurement of an object of this size is off. None if it may be anywhere.
    pub fn tolerance(self, body: f64) -> Option<f64> {
        const LEAST: f64 = 3.0;
        match self {
            Self::Blobs => Some((0.75 * body).max(LEAST)),
            Self::Patches => Some((0.15 * body).max(LEAST)),
            Self::Corners | Self::Detections | Self::Table => None,
        }
    }

    /// The variance of the size's change in a frame, over that of its measurement.
    pub fn size_agility(self) -> f64 {
        if self == Self::Detections { 0.03 } else { 3.0 }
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
pub(crate) struct SearchRegion {
    pub gate: Gate,
    /// The object as it has looked lately, where it was last seen.
    pub like: Measurement,
    /// Frames since then.
    pub misses: u64,
    /// Which of the things that the detector itself tells apart this is.
    pub identity: Option<usize>,
    /// For a line: where it should be, and how far from there to look, in pixels and in radians.
    pub line: Option<(Segment, f64, f64)>,
}

/// A measurement, with what else its detector knows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detection {
    pub measurement: Measurement,
    /// The same from frame to frame, where the detector tells its objects apart.
    pub identity: Option<usize>,
    pub detail: Detail,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Detail {
    None,
    /// This many measurements before it have proved to be of something else.
    Retracts(usize),
    /// It is new, and was here in the frame before.
    CameFrom(Vec2),
    Line(LineSighting),
}

impl From<Measurement> for Detection {
    fn from(measurement: Measurement) -> Self {
        Self { measurement, identity: None, detail: Detail::None }
    }
}

/// Where the camera points in one frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CameraPose {
    /// To this frame: from the scene, from the frame before, and the same one frame earlier.
    pub from_scene: Affine,
    pub step: Affine,
    pub previous_step: Affine,
    /// False where the picture did not tell, and the camera is taken to have stayed.
    pub is_known: bool,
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
