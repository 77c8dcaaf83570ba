//! What the user says of an object: where it is in some frame, when it is out of view, and where it is rightly tracked.

use super::values::{Moment, number_list, numbers, rect};
use crate::math::geometry::{Rect, Vec2};
use anyhow::{Context, Result, ensure};
use std::fmt::{self, Display};
use std::str::FromStr;

/// Something that the user pointed at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Point(Vec2),
    Box(Rect),
}

impl Target {
    pub fn centre(&self) -> Vec2 {
        match self {
            Self::Point(point) => *point,
            Self::Box(rect) => rect.centre(),
        }
    }

    /// As they are typed.
    pub(super) fn numbers(&self) -> Vec<f64> {
        match self {
            Self::Point(point) => vec![point.x, point.y],
            Self::Box(rect) => vec![rect.left, rect.top, rect.width, rect.height],
        }
    }

    /// Whether one object can be at both at once.
    pub fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Box(rect), Self::Point(point)) | (Self::Point(point), Self::Box(rect)) => rect.contains(*point),
            _ => self == other,
        }
    }
}

/// `--point` or `--box`. It prints as the whole flag.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mark {
    /// Marks of one name are one object.
    pub name: Option<String>,
    pub target: Target,
    /// None for the first frame tracked.
    pub when: Option<Moment>,
}

impl Mark {
    /// `key` is `point` or `box`, or `targets` for either.
    pub(super) fn parse(key: &str, text: &str) -> Result<Self> {
        let (name, text) = split_name(text)?;
        let (place, when) = match text.split_once('@') {
            Some((place, when)) => (place, Some(when.trim().parse().context("after the @")?)),
            None => (text, None),
        };
        let is_point = key == "point" || key == "targets" && number_list(place).is_some_and(|list| list.len() == 2);
        let target = if is_point { Target::Point(numbers(place, "X,Y")?.into()) } else { Target::Box(rect(place)?) };
        Ok(Self { name, target, when })
    }

    /// The name of its flag.
    pub fn key(&self) -> &'static str {
        if matches!(self.target, Target::Point(_)) { "point" } else { "box" }
    }

    /// The value of its flag.
    pub fn value(&self) -> String {
        let place = self.target.numbers().iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let when = self.when.map(|when| format!("@{when}")).unwrap_or_default();
        format!("{}{place}{when}", name_prefix(self.name.as_deref()))
    }
}

impl Display for Mark {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "--{} {}", self.key(), self.value())
    }
}

/// `--absent`, with both ends included. It prints as the whole flag.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Absence {
    /// A mark's name or a track's id. None stands for every object.
    pub name: Option<String>,
    pub from: Moment,
    pub to: Moment,
}

impl Absence {
    /// The value of its flag.
    pub fn value(&self) -> String {
        format!("{}{}..{}", name_prefix(self.name.as_deref()), self.from, self.to)
    }
}

impl FromStr for Absence {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        let (name, text) = split_name(text)?;
        let (from, to) = stretch(text)?;
        Ok(Self { name, from, to })
    }
}

impl Display for Absence {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "--absent {}", self.value())
    }
}

/// Where a track is in each third of a stretch.
pub(crate) type Places = [Vec2; 3];

/// `--accept`, with both ends included. It prints as the flag, without its places.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Acceptance {
    /// A mark's name or a track's id. None stands for every object.
    pub name: Option<String>,
    pub from: Moment,
    pub to: Moment,
    /// Where the track was when the person looked. The review page adds this.
    pub places: Option<Places>,
}

impl Acceptance {
    /// The value of its flag.
    pub fn value(&self) -> String {
        let numbers = |places: Places| places.map(|at| format!("{},{}", at.x, at.y)).join(",");
        let places = self.places.map(|places| format!("@{}", numbers(places))).unwrap_or_default();
        format!("{}{}..{}{places}", name_prefix(self.name.as_deref()), self.from, self.to)
    }
}

impl FromStr for Acceptance {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        let (name, text) = split_name(text)?;
        let (text, places) = text.split_once('@').map_or((text, None), |(text, places)| (text, Some(places)));
        let places: Option<[f64; 6]> =
            places.map(|own| numbers(own, "X1,Y1,X2,Y2,X3,Y3")).transpose().context("after the @")?;
        let (from, to) = stretch(text)?;
        Ok(Self { name, from, to, places: places.map(|all| [0, 2, 4].map(|at| Vec2::new(all[at], all[at + 1]))) })
    }
}

impl Display for Acceptance {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "--accept {}", Self { places: None, ..self.clone() }.value())
    }
}

fn stretch(text: &str) -> Result<(Moment, Moment)> {
    let (from, to) = text.split_once("..").context("write FROM..TO, such as 120..180 or 4s..6s")?;
    let (from, to): (Moment, Moment) = (from.trim().parse()?, to.trim().parse()?);
    ensure!(!from.is_after(to), "{from} is after {to}; swap them");
    Ok((from, to))
}

fn split_name(text: &str) -> Result<(Option<String>, &str)> {
    let Some((name, rest)) = text.rsplit_once('=') else { return Ok((None, text)) };
    ensure!(!name.trim().is_empty(), "give a name before the =, or leave it out");
    Ok((Some(name.trim().to_owned()), rest))
}

fn name_prefix(name: Option<&str>) -> String {
    name.map(|name| format!("{name}=")).unwrap_or_default()
}
