//! One object in one frame.

use crate::math::geometry::{Mat2, Rect, Vec2};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Whether an object was seen in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It was seen.
    Measured,
    /// It was not seen, and the motion model bridged the gap.
    Predicted,
}

/// One object in one frame, in pixels and seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// From 0 at the start of the file.
    pub frame: u64,
    /// Seconds since frame 0.
    pub t: f64,
    /// Whether it was seen.
    pub status: Status,
    /// The best estimate of the centre, rightwards.
    pub x: f64,
    /// The best estimate of the centre, downwards.
    pub y: f64,
    /// The velocity, rightwards.
    pub vx: f64,
    /// The velocity, downwards.
    pub vy: f64,
    /// The width of its box.
    pub w: f64,
    /// The height of its box.
    pub h: f64,
    /// The covariance of the centre: xx, xy, yy.
    pub cov: [f64; 3],
    /// Where it was seen.
    pub measured: Option<Position>,
    /// Where the filter expected it, before this frame.
    pub predicted: Position,
    /// The covariance of a measurement about that prediction. None where there was nothing to predict from.
    #[serde(default)]
    pub gate: Option<[f64; 3]>,
    /// The standard deviation of the velocity along one axis.
    #[serde(default)]
    pub speed_sigma: Option<f64>,
    /// Where the front of an elongated object points, in radians from +x towards +y.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heading: Option<f64>,
    /// The front end of its body, where its heading is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nose: Option<[f32; 2]>,
    /// Fixed to the scene, if the camera moves. It is boxed because long runs, which have a still camera, must fit in memory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scene: Option<Box<Scene>>,
    /// In real units, if there is a scale.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub world: Option<World>,
    /// For a line, its distance from (0, 0).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rho: Option<f64>,
    /// For a line, the angle of its normal, from 0 to π.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
}

/// A place in the picture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// Rightwards.
    pub x: f64,
    /// Downwards.
    pub y: f64,
}

/// Position and velocity without the camera's motion, in the pixels of the first frame tracked.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scene {
    /// Rightwards.
    pub x: f64,
    /// Downwards.
    pub y: f64,
    /// Pixels per second, rightwards.
    pub vx: f64,
    /// Pixels per second, downwards.
    pub vy: f64,
}

/// Position and velocity in real units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct World {
    /// Rightwards.
    pub x: f64,
    /// Upwards.
    pub y: f64,
    /// Units per second, rightwards.
    pub vx: f64,
    /// Units per second, upwards.
    pub vy: f64,
}

impl Point {
    pub(crate) fn is_measured(&self) -> bool {
        self.status == Status::Measured
    }

    pub(crate) fn position(&self) -> Vec2 {
        Vec2::new(self.x, self.y)
    }

    /// Without the camera's motion. Distances, zones and maps go by this.
    pub(crate) fn scene_position(&self) -> Vec2 {
        self.scene.as_ref().map_or(self.position(), |scene| Vec2::new(scene.x, scene.y))
    }

    pub(crate) fn scene_velocity(&self) -> Vec2 {
        self.scene.as_ref().map_or(Vec2::new(self.vx, self.vy), |scene| Vec2::new(scene.vx, scene.vy))
    }

    pub(crate) fn nose_position(&self) -> Option<Vec2> {
        self.nose.map(|[x, y]| Vec2::new(x.into(), y.into()))
    }

    pub(crate) fn size(&self) -> Vec2 {
        Vec2::new(self.w, self.h)
    }

    pub(crate) fn rect(&self) -> Rect {
        Rect::around(self.position(), self.size())
    }

    /// Without the camera's motion, and in real units if there are any.
    pub(crate) fn speed(&self) -> f64 {
        self.world.map_or(self.scene_velocity(), |world| Vec2::new(world.vx, world.vy)).norm()
    }

    /// The standard deviation of the centre along one axis, on average.
    pub(crate) fn sigma(&self) -> f64 {
        ((self.cov[0] + self.cov[2]) / 2.0).max(0.0).sqrt()
    }
}

impl Position {
    pub(crate) fn of(vector: Vec2) -> Self {
        Self { x: vector.x, y: vector.y }
    }

    pub(crate) fn vector(self) -> Vec2 {
        Vec2::new(self.x, self.y)
    }
}

pub(crate) fn packed(covariance: &Mat2) -> [f64; 3] {
    [covariance.m11, covariance.m12, covariance.m22]
}

pub(crate) fn unpacked([xx, xy, yy]: [f64; 3]) -> Mat2 {
    Mat2::new(xx, xy, xy, yy)
}

/// In a track that has headings, a point without one says so. Other tracks leave the field out.
pub(super) fn serialize_all<S: Serializer>(points: &[Point], out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Written<'a> {
        #[serde(flatten)]
        point: &'a Point,
        #[serde(skip_serializing_if = "Option::is_none")]
        heading: Option<()>,
    }
    let is_elongated = points.iter().any(|point| point.heading.is_some());
    let null = |point: &Point| (is_elongated && point.heading.is_none()).then_some(());
    out.collect_seq(points.iter().map(|point| Written { point, heading: null(point) }))
}

/// A list that grew by doubling would hold on to up to twice the memory.
pub(super) fn deserialize_all<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Point>, D::Error> {
    let mut points = Vec::deserialize(input)?;
    points.shrink_to_fit();
    Ok(points)
}
