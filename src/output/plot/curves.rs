//! A track's quantities against time, and their lines within a panel.

use super::axes::{Panel, Range};
use crate::math::geometry::Vec2;
use crate::trajectory::analysis::motion::{self, Components};
use crate::trajectory::analysis::{Body, Circle, Rules};
use crate::trajectory::{Point, Track};

/// The place of the speed among the curves of a velocity, after the two components.
pub(super) const SPEED: usize = 2;
/// Bands are this many standard errors to either side.
const BAND_SIGMAS: f64 = 2.0;
/// Within this many points across, only the lowest and the highest value are drawn.
const COLUMN_WIDTH: f64 = 0.7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Position,
    Velocity,
    Acceleration,
    Angle,
    Momentum,
    Energy,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        ["position", "velocity", "acceleration", "angle", "momentum", "energy"][self as usize]
    }

    /// One for each of its curves.
    pub fn symbols(self) -> &'static [&'static str] {
        [
            &["x", "y"][..],
            &["vx", "vy", "speed"],
            &["ax", "ay"],
            &["angle", "angular speed"],
            &["px", "py"],
            &["kinetic energy"],
        ][self as usize]
    }

    pub fn unit(self, component: usize, length: &str) -> String {
        match self {
            Self::Angle => ["°", "°/s"][component].into(),
            Self::Momentum => format!("kg {length}/s"),
            Self::Energy if length == "m" => "J".into(),
            Self::Energy => format!("kg {length}²/s²"),
            _ => format!("{length}{}", ["", "/s", "/s²"][self as usize]),
        }
    }

    /// It is known of every track, in x and in y.
    pub fn is_kinematic(self) -> bool {
        matches!(self, Self::Position | Self::Velocity | Self::Acceleration)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub t: f64,
    pub value: f64,
    pub error: f64,
    pub measured: Option<f64>,
    pub is_seen: bool,
}

/// Stretches without a break.
pub(super) struct Curve(pub Vec<Vec<Reading>>);

/// One for each of the quantity's symbols, or none if the track has no pivot or no mass for it.
pub(super) fn curves(track: &Track, quantity: Quantity, rules: &Rules) -> Vec<Curve> {
    let calibration = &rules.calibration;
    let each = |read: fn(&Point, &crate::settings::Calibration) -> Components| -> Vec<_> {
        track.points.iter().map(|point| Some(read(point, calibration))).collect()
    };
    let components = match quantity {
        Quantity::Position => each(motion::position),
        Quantity::Velocity => each(motion::velocity),
        Quantity::Acceleration => motion::acceleration(track, calibration),
        Quantity::Angle => {
            let Some(circle) = Circle::of(track, rules) else { return Vec::new() };
            let pair = |[angle, speed]: [(f64, f64); 2]| Components {
                value: Vec2::new(angle.0, speed.0),
                error: Vec2::new(angle.1, speed.1),
            };
            circle.angles(track, rules).into_iter().map(pair).map(Some).collect()
        }
        Quantity::Momentum | Quantity::Energy => {
            let bodies = rules
                .mass_of(track)
                .map(|mass| Vec::from_iter(track.points.iter().map(|point| Body::of(point, mass, rules))));
            return body_curves(&bodies.unwrap_or_default(), quantity);
        }
    };
    let known: Vec<_> = track.points.iter().zip(components).filter_map(|(point, own)| Some((point, own?))).collect();
    let curve = |axis: usize| {
        let reading = |&(point, Components { value, error }): &(&Point, Components)| {
            let measured = motion::measured_position(point, calibration).filter(|_| quantity == Quantity::Position);
            let (value, error) = if axis < SPEED { (value[axis], error[axis]) } else { (value.norm(), error.mean()) };
            Reading { t: point.t, value, error, measured: measured.map(|at| at[axis]), is_seen: point.is_measured() }
        };
        let runs = known.chunk_by(|a, b| a.0.frame + 1 == b.0.frame);
        Curve(runs.map(|run| run.iter().map(reading).collect()).collect())
    };
    (0..quantity.symbols().len()).map(curve).collect()
}

/// The momentum or the energy of one body in its frames.
pub(super) fn body_curves(bodies: &[Body], quantity: Quantity) -> Vec<Curve> {
    let curve = |axis: usize| {
        let reading = |body: &Body| {
            let (value, error) = if quantity == Quantity::Energy {
                body.energy
            } else {
                (body.momentum.value[axis], body.momentum.error[axis])
            };
            Reading { t: body.t, value, error, measured: None, is_seen: body.is_seen }
        };
        Curve(bodies.chunk_by(|a, b| a.frame + 1 == b.frame).map(|run| run.iter().map(reading).collect()).collect())
    };
    (0..quantity.symbols().len()).filter(|_| !bodies.is_empty()).map(curve).collect()
}

impl Curve {
    pub fn readings(&self) -> impl Iterator<Item = &Reading> + Clone {
        self.0.iter().flatten()
    }

    /// Each column keeps its extremes, so that no spike is thinned away.
    pub fn line(&self, panel: &Panel) -> Vec<Vec<Vec2>> {
        let extremes = |column: &[Reading]| {
            let Range(low, high) = Range::of(column.iter().map(|own| own.value)).unwrap_or(Range(0.0, 0.0));
            let values = if column[0].value <= column[column.len() - 1].value { [low, high] } else { [high, low] };
            let ends = [column[0].t, column[column.len() - 1].t].into_iter().zip(values).take(column.len());
            ends.map(|(t, value)| panel.place(Vec2::new(t, value)))
        };
        self.0.iter().map(|run| columns(run, panel).flat_map(extremes).collect()).collect()
    }

    pub fn band(&self, panel: &Panel) -> Vec<Vec<Vec2>> {
        let outline = |run: &Vec<Reading>| {
            let edges = |column: &[Reading]| {
                let values =
                    column.iter().flat_map(|own| [-1.0, 1.0].map(|side| own.value + side * BAND_SIGMAS * own.error));
                let (Range(low, high), t) = (Range::of(values)?, column[column.len() / 2].t);
                Some((panel.place(Vec2::new(t, low)), panel.place(Vec2::new(t, high))))
            };
            let (lower, upper): (Vec<_>, Vec<_>) = columns(run, panel).filter_map(edges).unzip();
            upper.into_iter().chain(lower.into_iter().rev()).collect()
        };
        self.0.iter().map(outline).collect()
    }

    pub fn dots(&self, panel: &Panel) -> Vec<Vec<Vec2>> {
        self.readings().filter_map(|own| Some(vec![panel.place(Vec2::new(own.t, own.measured?))])).collect()
    }
}

fn columns<'a>(run: &'a [Reading], panel: &Panel) -> impl Iterator<Item = &'a [Reading]> + use<'a> {
    let column_s = panel.across.span() * COLUMN_WIDTH / panel.area.size().x;
    run.chunk_by(move |a, b| (a.t / column_s).floor() == (b.t / column_s).floor())
}
