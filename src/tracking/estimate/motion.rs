//! The motion models. Every state starts with x and y, and keeps each quantity's two axes side by side.

use crate::kalman::Linearised;
use crate::math::geometry::Vec2;
use nalgebra::{SMatrix, SVector};

type Vector<const N: usize> = SVector<f64, N>;
type Matrix<const N: usize> = SMatrix<f64, N, N>;

/// A fitted parameter beyond the two noise levels. Its values are in time steps.
#[derive(Clone, Copy)]
pub(crate) struct ExtraParameter {
    pub name: &'static str,
    pub time_power: i32,
    pub guess: f64,
    pub range: (f64, f64),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Parameters {
    pub process: f64,
    pub extra: f64,
    pub gravity: Vec2,
}

pub(crate) trait Motion<const N: usize> {
    /// The process noise is in length² over time to this power.
    const NOISE_TIME_POWER: i32;
    /// How many measurements it takes to have a prediction.
    const SETTLES_AFTER: usize;
    const EXTRA: Option<ExtraParameter> = None;
    /// How many numbers at the end of the state are constants, which outlast a restart.
    const CONSTANT_STATES: usize = 0;
    const HAS_PROCESS_NOISE: bool = true;
    const HAS_VELOCITY: bool = true;
    /// It is the plain velocity model, whose likelihood has a short cut.
    const IS_WHITE_ACCELERATION: bool = false;

    fn advance(state: &Vector<N>, dt: f64, parameters: &Parameters) -> Linearised<N, N>;

    fn noise(dt: f64, parameters: &Parameters) -> Matrix<N>;

    /// The shape of the extra noise at a sudden manoeuvre.
    fn manoeuvre_noise(dt: f64) -> Matrix<N> {
        white_noise(if Self::HAS_VELOCITY { 2 } else { 1 }, dt)
    }

    /// The variances of knowing nothing, given a length far beyond any step.
    fn diffuse_prior(far: f64) -> Vector<N> {
        Vector::repeat(far * far)
    }

    fn velocity(state: &Vector<N>) -> Option<Vec2> {
        Self::HAS_VELOCITY.then(|| Vec2::new(state[2], state[3]))
    }
}

/// The same small matrix on both axes, for the first `order` quantities.
#[inline(always)]
fn on_both_axes<const N: usize>(order: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix<N> {
    let mut matrix = Matrix::zeros();
    for row in 0..order {
        for column in 0..order {
            let value = entry(row, column);
            matrix[(2 * row, 2 * column)] = value;
            matrix[(2 * row + 1, 2 * column + 1)] = value;
        }
    }
    matrix
}

/// Position and its derivatives, each the integral of the next.
#[inline(always)]
fn integrator<const N: usize>(order: usize, dt: f64) -> Matrix<N> {
    on_both_axes(order, |row, column| column.checked_sub(row).map_or(0.0, |gap| [1.0, dt, dt * dt / 2.0][gap]))
}

/// What continuous white noise of unit density in the last derivative adds. Two short steps equal one long one.
#[inline(always)]
fn white_noise<const N: usize>(order: usize, dt: f64) -> Matrix<N> {
    let response = [1.0, dt, dt * dt / 2.0];
    on_both_axes(order, |row, column| {
        let (a, b) = (order - 1 - row, order - 1 - column);
        response[a] * response[b] * dt / (a + b + 1) as f64
    })
}

#[inline(always)]
fn linear<const N: usize>(matrix: Matrix<N>, state: &Vector<N>) -> Linearised<N, N> {
    Linearised { value: matrix * state, jacobian: matrix }
}

/// A random walk.
pub(crate) struct Drift;

impl Motion<2> for Drift {
    const NOISE_TIME_POWER: i32 = 1;
    const SETTLES_AFTER: usize = 1;
    const HAS_VELOCITY: bool = false;

    #[inline(always)]
    fn advance(state: &Vector<2>, _: f64, _: &Parameters) -> Linearised<2, 2> {
        linear(Matrix::identity(), state)
    }

    #[inline(always)]
    fn noise(dt: f64, parameters: &Parameters) -> Matrix<2> {
        white_noise(1, dt) * parameters.process
    }
}

/// White acceleration.
pub(crate) struct Velocity;

impl Motion<4> for Velocity {
    const IS_WHITE_ACCELERATION: bool = true;
    const NOISE_TIME_POWER: i32 = 3;
    const SETTLES_AFTER: usize = 2;

    #[inline(always)]
    fn advance(state: &Vector<4>, dt: f64, _: &Parameters) -> Linearised<4, 4> {
        linear(integrator(2, dt), state)
    }

    #[inline(always)]
    fn noise(dt: f64, parameters: &Parameters) -> Matrix<4> {
        white_noise(2, dt) * parameters.process
    }
}

/// White jerk.
pub(crate) struct Acceleration;

impl Motion<6> for Acceleration {
    const NOISE_TIME_POWER: i32 = 5;
    const SETTLES_AFTER: usize = 3;

    #[inline(always)]
    fn advance(state: &Vector<6>, dt: f64, _: &Parameters) -> Linearised<6, 6> {
        linear(integrator(3, dt), state)
    }

    #[inline(always)]
    fn noise(dt: f64, parameters: &Parameters) -> Matrix<6> {
        white_noise(3, dt) * parameters.process
    }

    fn manoeuvre_noise(dt: f64) -> Matrix<6> {
        white_noise(2, dt) + white_noise(3, dt) * 0.1
    }
}

/// One unknown constant acceleration. With no process noise the filter is recursive least squares.
pub(crate) struct Ballistic;

impl Motion<6> for Ballistic {
    const NOISE_TIME_POWER: i32 = 3;
    const SETTLES_AFTER: usize = 3;
    const CONSTANT_STATES: usize = 2;
    const HAS_PROCESS_NOISE: bool = false;

    #[inline(always)]
    fn advance(state: &Vector<6>, dt: f64, _: &Parameters) -> Linearised<6, 6> {
        linear(integrator(3, dt), state)
    }

    #[inline(always)]
    fn noise(_: f64, _: &Parameters) -> Matrix<6> {
        Matrix::zeros()
    }
}

/// A known acceleration, as the control input.
pub(crate) struct KnownAcceleration;

impl Motion<4> for KnownAcceleration {
    const NOISE_TIME_POWER: i32 = 3;
    const SETTLES_AFTER: usize = 2;
    const HAS_PROCESS_NOISE: bool = false;

    #[inline(always)]
    fn advance(state: &Vector<4>, dt: f64, parameters: &Parameters) -> Linearised<4, 4> {
        let (mut step, g) = (linear(integrator(2, dt), state), parameters.gravity);
        // B u
        step.value += Vector::<4>::new(g.x * dt * dt / 2.0, g.y * dt * dt / 2.0, g.x * dt, g.y * dt);
        step
    }

    #[inline(always)]
    fn noise(_: f64, _: &Parameters) -> Matrix<4> {
        Matrix::zeros()
    }
}

/// A coordinated turn: position, velocity, and a turn rate that wanders.
pub(crate) struct Turn;

impl Motion<5> for Turn {
    const NOISE_TIME_POWER: i32 = 3;
    const SETTLES_AFTER: usize = 2;
    const EXTRA: Option<ExtraParameter> =
        Some(ExtraParameter { name: "turn_noise", time_power: -3, guess: 1e-5, range: (1e-12, 0.1) });

    #[inline(always)]
    fn advance(state: &Vector<5>, dt: f64, _: &Parameters) -> Linearised<5, 5> {
        let (vx, vy, rate) = (state[2], state[3], state[4]);
        let angle = rate * dt;
        let (sin, cos) = angle.sin_cos();
        // sin(ω t)/ω and (1 − cos(ω t))/ω with their derivatives in ω; by series where the division loses digits.
        let (along, across, d_along, d_across) = if angle.abs() < 1e-3 {
            let square = angle * angle;
            (
                dt * (1.0 - square / 6.0),
                dt * angle * (0.5 - square / 24.0),
                -dt * dt * angle / 3.0,
                dt * dt * (0.5 - square / 8.0),
            )
        } else {
            let (along, across) = (sin / rate, (1.0 - cos) / rate);
            (along, across, (dt * cos - along) / rate, (dt * sin - across) / rate)
        };
        let (turned_x, turned_y) = (cos * vx - sin * vy, sin * vx + cos * vy);
        #[rustfmt::skip]
        let jacobian = Matrix::<5>::new(
            1.0, 0.0, along, -across, d_along * vx - d_across * vy,
            0.0, 1.0, across, along, d_across * vx + d_along * vy,
            0.0, 0.0, cos, -sin, -dt * turned_y,
            0.0, 0.0, sin, cos, dt * turned_x,
            0.0, 0.0, 0.0, 0.0, 1.0,
        );
        let (x, y) = (state[0] + along * vx - across * vy, state[1] + across * vx + along * vy);
        Linearised { value: Vector::<5>::new(x, y, turned_x, turned_y, rate), jacobian }
    }

    #[inline(always)]
    fn noise(dt: f64, parameters: &Parameters) -> Matrix<5> {
        let mut noise = white_noise(2, dt) * parameters.process;
        noise[(4, 4)] = parameters.extra * dt;
        noise
    }

    fn diffuse_prior(far: f64) -> Vector<5> {
        // A wider prior on the turn rate would let the linearisation settle on an alias.
        Vector::<4>::repeat(far * far).push(0.15f64.powi(2))
    }
}

/// An Ornstein–Uhlenbeck process about an unknown anchor: s(n) = α s(n−1) + noise, with α = exp(−dt/τ).
pub(crate) struct Tethered;

impl Motion<4> for Tethered {
    const NOISE_TIME_POWER: i32 = 1;
    const SETTLES_AFTER: usize = 2;
    const EXTRA: Option<ExtraParameter> =
        Some(ExtraParameter { name: "relaxation_s", time_power: 1, guess: 10.0, range: (0.3, 1e5) });
    const CONSTANT_STATES: usize = 2;
    const HAS_VELOCITY: bool = false;

    #[inline(always)]
    fn advance(state: &Vector<4>, dt: f64, parameters: &Parameters) -> Linearised<4, 4> {
        let alpha = (-dt / parameters.extra).exp();
        linear(on_both_axes(2, |row, column| [[alpha, 1.0 - alpha], [0.0, 1.0]][row][column]), state)
    }

    #[inline(always)]
    fn noise(dt: f64, parameters: &Parameters) -> Matrix<4> {
        let tau = parameters.extra;
        white_noise(1, -tau / 2.0 * (-2.0 * dt / tau).exp_m1()) * parameters.process
    }
}
