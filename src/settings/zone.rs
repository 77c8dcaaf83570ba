//! Named regions of the picture.

use super::values::{filled_rect, number_list, numbers};
use crate::math::geometry::{Affine, Mat2, Rect, Vec2};
use anyhow::{Context, Result, bail, ensure};
use std::fmt::{self, Display};
use std::str::FromStr;

const FORMS: &str = "write NAME=rect:X,Y,W,H or NAME=circle:X,Y,RADIUS or NAME=polygon:X1,Y1,X2,Y2,X3,Y3,... \
    or NAME=ring:X,Y,R1,R2 or NAME=outside:OTHER";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Zone {
    pub name: String,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Rect(Rect),
    Circle {
        centre: Vec2,
        radius: f64,
    },
    Polygon(Vec<Vec2>),
    Ring {
        centre: Vec2,
        inner: f64,
        outer: f64,
    },
    /// Of the zone with this name. It has no outline or depth of its own; see [`Region`](super::Region).
    Outside(String),
}

impl Zone {
    pub fn shifted(&self, by: Vec2) -> Self {
        self.mapped(&Affine::new(Mat2::identity(), by))
    }

    /// Shifted, turned and zoomed. It is rounded to a thousandth of a pixel, so that it is written briefly.
    pub fn mapped(&self, map: &Affine) -> Self {
        let brief = |value: f64| crate::math::statistics::round_to(value, 3);
        let moved = |point: &Vec2| map.apply(*point).map(brief);
        let zoomed = |length: &f64| brief(length * map.linear().determinant().sqrt());
        let shape = match &self.shape {
            Shape::Rect(rect) if map.linear() == Mat2::identity() => {
                Shape::Rect(Rect { left: moved(&rect.corner()).x, top: moved(&rect.corner()).y, ..*rect })
            }
            Shape::Rect(_) | Shape::Polygon(_) => Shape::Polygon(self.shape.outline().iter().map(moved).collect()),
            Shape::Circle { centre, radius } => Shape::Circle { centre: moved(centre), radius: zoomed(radius) },
            Shape::Ring { centre, inner, outer } => {
                Shape::Ring { centre: moved(centre), inner: zoomed(inner), outer: zoomed(outer) }
            }
            Shape::Outside(_) => self.shape.clone(),
        };
        Self { name: self.name.clone(), shape }
    }
}

impl Shape {
    /// The corners of the outline; a circle gets enough of them to look round.
    pub fn outline(&self) -> Vec<Vec2> {
        const ROUND: u32 = 120;
        match self {
            Self::Rect(rect) => [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]
                .map(|(x, y)| rect.corner() + Vec2::new(x * rect.width, y * rect.height))
                .to_vec(),
            Self::Circle { centre, radius } | Self::Ring { centre, outer: radius, .. } => (0..ROUND)
                .map(|step| std::f64::consts::TAU * f64::from(step) / f64::from(ROUND))
                .map(|angle| centre + Vec2::new(angle.cos(), angle.sin()) * *radius)
                .collect(),
            Self::Polygon(corners) => corners.clone(),
            Self::Outside(_) => Vec::new(),
        }
    }

    pub fn bounds(&self) -> Rect {
        let (far, outline) = (Vec2::repeat(f64::INFINITY), self.outline());
        let (low, high) = outline.iter().fold((far, -far), |(low, high), corner| (low.inf(corner), high.sup(corner)));
        Rect::around((low + high) / 2.0, high - low)
    }

    /// The distance from the outline: positive inside, negative outside.
    pub fn depth(&self, point: Vec2) -> f64 {
        match self {
            Self::Circle { centre, radius } => radius - (point - centre).norm(),
            Self::Ring { centre, inner, outer } => {
                (outer - (point - centre).norm()).min((point - centre).norm() - inner)
            }
            Self::Rect(rect) => {
                let beyond = (rect.corner() - point).sup(&(point - rect.corner() - rect.size()));
                if beyond.max() > 0.0 { -beyond.sup(&Vec2::zeros()).norm() } else { -beyond.max() }
            }
            Self::Outside(_) => f64::NEG_INFINITY,
            Self::Polygon(corners) => polygon_depth(corners, point),
        }
    }
}

fn edges(corners: &[Vec2]) -> impl Iterator<Item = (&Vec2, &Vec2)> {
    corners.iter().zip(corners.iter().cycle().skip(1))
}

fn polygon_depth(corners: &[Vec2], point: Vec2) -> f64 {
    let (mut inside, mut nearest) = (false, f64::INFINITY);
    for (a, b) in edges(corners).filter(|(a, b)| a != b) {
        let edge = b - a;
        // Even-odd rule, on a ray towards +x.
        inside ^= (a.y > point.y) != (b.y > point.y) && point.x < a.x + edge.x * (point.y - a.y) / edge.y;
        let along = ((point - a).dot(&edge) / edge.norm_squared()).clamp(0.0, 1.0);
        nearest = nearest.min((a + edge * along - point).norm());
    }
    if inside { nearest } else { -nearest }
}

impl FromStr for Zone {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        let (name, shape) = text.rsplit_once('=').context(FORMS)?;
        let (kind, values) = shape.split_once(':').context(FORMS)?;
        ensure!(!name.trim().is_empty(), FORMS);
        let shape = match kind.trim().to_lowercase().as_str() {
            "rect" | "rectangle" => Shape::Rect(filled_rect(values)?),
            "circle" => {
                let [x, y, radius] = numbers(values, "circle:X,Y,RADIUS")?;
                ensure!(radius > 0.0, "the radius must be above 0");
                Shape::Circle { centre: Vec2::new(x, y), radius }
            }
            "ring" => {
                let [x, y, inner, outer] = numbers(values, "ring:X,Y,R1,R2")?;
                let (inner, outer) = (inner.min(outer), inner.max(outer));
                ensure!(inner >= 0.0 && outer > inner, "give two different radii");
                Shape::Ring { centre: Vec2::new(x, y), inner, outer }
            }
            "outside" => Shape::Outside(values.trim().into()),
            "polygon" | "poly" => {
                let list = number_list(values).filter(|list| list.len() >= 6 && list.len() % 2 == 0);
                let list = list.context("a polygon needs three or more corners, as X1,Y1,X2,Y2,X3,Y3")?;
                let corners: Vec<_> = list.chunks(2).map(Vec2::from_column_slice).collect();
                let encloses = edges(&corners).any(|(a, b)| (a - corners[0]).perp(&(b - corners[0])) != 0.0);
                ensure!(encloses, "the polygon's corners lie on one line");
                Shape::Polygon(corners)
            }
            _ => bail!(FORMS),
        };
        Ok(Self { name: name.trim().to_owned(), shape })
    }
}

impl Display for Zone {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (kind, values) = match &self.shape {
            Shape::Rect(rect) => ("rect", vec![rect.left, rect.top, rect.width, rect.height]),
            Shape::Circle { centre, radius } => ("circle", vec![centre.x, centre.y, *radius]),
            Shape::Ring { centre, inner, outer } => ("ring", vec![centre.x, centre.y, *inner, *outer]),
            Shape::Outside(other) => return write!(out, "{}=outside:{other}", self.name),
            Shape::Polygon(corners) => ("polygon", corners.iter().flat_map(|corner| [corner.x, corner.y]).collect()),
        };
        write!(out, "{}={kind}:{}", self.name, values.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
    }
}
