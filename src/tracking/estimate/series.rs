//! A track in its own units of length and time, so that one set of constants serves pixels and metres alike.

use super::motion::Motion;
use super::types::{Options, Sample, State};
use crate::math::geometry::{Mat2, Vec2};
use crate::math::statistics::{median, quantile};

/// The median length of a two-dimensional standard normal.
pub(super) const MEDIAN_RADIUS: f64 = 1.1774;
/// Noise below this share of a step is not fitted: double precision could not carry it through the smoother.
const FINEST_SHARE_OF_STEP: f64 = 3e-4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub t: f64,
    pub position: Option<Vec2>,
    pub noise: f64,
    pub shape: Mat2,
    pub restart: bool,
    /// Extra process noise in the step to this row, for a bounce or a sudden turn.
    pub manoeuvre: f64,
    /// The variance of a step in the position alone, where the centre slips on its body.
    pub slip: f64,
    pub outlier: bool,
}

impl Row {
    pub fn measurement(&self) -> Option<Vec2> {
        self.position.filter(|_| !self.outlier)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub rows: Vec<Row>,
    origin: Vec2,
    /// The unit of length: about the measurement noise.
    pub length: f64,
    /// The unit of time: the usual step.
    pub time: f64,
    /// A long step for this track, in its own units.
    pub step: f64,
    pub least_sigma: f64,
    /// What the detector knows of its own noise.
    pub most_sigma: f64,
    pub slow_error: f64,
    pub body: f64,
    /// None where the user has fixed the noise.
    pub tolerance: Option<f64>,
    pub is_fitted: bool,
    pub fixed_sigma: Option<f64>,
    fixed_process_noise: Option<f64>,
    pub gravity: Option<Vec2>,
    pub no_smooth: bool,
}

impl Series {
    pub fn new(samples: &[Sample], options: &Options) -> Self {
        let intervals = samples.windows(2).filter(|pair| !pair[1].restart).map(|pair| pair[1].t - pair[0].t);
        let time = median(intervals).filter(|&time| time > 0.0).unwrap_or(1.0);
        let start = samples.first().map_or(0.0, |sample| sample.t);
        let seen: Vec<(f64, Vec2)> = samples.iter().filter_map(|s| Some(((s.t - start) / time, s.position?))).collect();
        let origin = seen.first().map_or(Vec2::zeros(), |&(_, position)| position);
        let steps = || seen.windows(2).map(|pair| (pair[1].1 - pair[0].1).norm() / (pair[1].0 - pair[0].0).max(1.0));
        let step =
            [0.95, 1.0].iter().filter_map(|&share| quantile(steps(), share)).find(|&step| step > 0.0).unwrap_or(0.0);
        let floor = options.noise_floor.max(step * FINEST_SHARE_OF_STEP);
        let length = options.measurement_noise.unwrap_or_else(|| {
            noise_from_differences(&seen, 2)
                .unwrap_or(step / 10.0)
                .min(options.most_noise.unwrap_or(f64::INFINITY))
                .max(floor)
        });
        // A track that never moves has no scale of its own.
        let length = Some(length.max(step * FINEST_SHARE_OF_STEP / 10.0)).filter(|length| *length > 1e-100);
        let length = length.unwrap_or(1e-6 * origin.norm().max(1e-6));
        let row = |sample: &Sample| Row {
            t: (sample.t - start) / time,
            position: sample.position.map(|position| (position - origin) / length),
            noise: sample.noise,
            shape: sample.shape,
            restart: sample.restart,
            manoeuvre: 0.0,
            slip: 0.0,
            outlier: false,
        };
        Self {
            rows: samples.iter().map(row).collect(),
            origin,
            length,
            time,
            step: (step / length).max(1.0),
            least_sigma: (floor / length).max(0.02),
            most_sigma: options.most_noise.map_or(f64::INFINITY, |own| own / length),
            slow_error: options.slow_error / length,
            body: options.body / length,
            is_fitted: options.is_fitted,
            tolerance: options
                .tolerance
                .filter(|_| options.measurement_noise.or(options.process_noise).is_none())
                .map(|own| own / length),
            fixed_sigma: options.measurement_noise.map(|_| 1.0),
            fixed_process_noise: options.process_noise,
            gravity: options.gravity.map(|gravity| gravity * time * time / length),
            no_smooth: options.no_smooth,
        }
    }

    pub fn process_unit<const N: usize, M: Motion<N>>(&self) -> f64 {
        self.length.powi(2) / self.time.powi(M::NOISE_TIME_POWER)
    }

    pub fn fixed_process_noise<const N: usize, M: Motion<N>>(&self) -> Option<f64> {
        // Above this the model already says nothing, and more would only overflow the measurement's digits.
        self.fixed_process_noise.map(|density| (density / self.process_unit::<N, M>()).min(1e11))
    }

    /// A state in the units of the samples.
    pub fn restore(&self, state: State) -> State {
        let area = self.length.powi(2);
        State {
            position: state.position * self.length + self.origin,
            velocity: state.velocity * self.length / self.time,
            covariance: state.covariance * area,
            speed_sigma: state.speed_sigma * self.length / self.time,
            predicted: state.predicted * self.length + self.origin,
            gate: state.gate.map(|gate| gate * area),
            outlier: state.outlier,
        }
    }

    /// The same track, of other rows.
    pub fn with_rows(&self, rows: Vec<Row>) -> Self {
        Self { rows, ..*self }
    }

    /// A few stretches of the track, `most` rows in all.
    pub fn excerpt(&self, most: usize) -> Self {
        const STRETCHES: usize = 6;
        if self.rows.len() <= most {
            return self.clone();
        }
        let stretch = |rows: &[Row]| {
            let mut rows: Vec<Row> =
                rows.iter().skip_while(|row| row.measurement().is_none()).take(most / STRETCHES).copied().collect();
            rows.iter_mut().take(1).for_each(|first| first.restart = true);
            rows
        };
        self.with_rows(self.rows.chunks(self.rows.len().div_ceil(STRETCHES)).flat_map(stretch).collect())
    }
}

/// The noise that would explain the typical divided difference of this order, which smooth motion hardly touches.
pub(super) fn noise_from_differences(seen: &[(f64, Vec2)], order: usize) -> Option<f64> {
    let differences = seen.windows(order + 1).map(|window| {
        let weight =
            |t: f64| 1.0 / window.iter().filter(|other| other.0 != t).map(|other| t - other.0).product::<f64>();
        let sum: Vec2 = window.iter().map(|&(t, position)| position * weight(t)).sum();
        sum.norm() / window.iter().map(|&(t, _)| weight(t).powi(2)).sum::<f64>().sqrt()
    });
    median(differences.filter(|value| value.is_finite())).map(|typical| typical / MEDIAN_RADIUS)
}
