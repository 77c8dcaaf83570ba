//! What is fitted to a track.

use super::motion::{Motion, Parameters};
use super::series::{Row, Series};
use super::types::Noise;
use crate::math::geometry::Mat2;

/// A model's parameters, in the units of its series.
#[derive(Clone, Copy, Debug)]
pub(super) struct NoiseLevels {
    pub process: f64,
    pub sigma: f64,
    pub extra: f64,
}

impl NoiseLevels {
    pub fn variance(&self, row: &Row) -> Mat2 {
        row.shape * (self.sigma * row.noise).powi(2)
    }

    pub fn parameters(&self, series: &Series) -> Parameters {
        Parameters { process: self.process, extra: self.extra, gravity: series.gravity.unwrap_or_default() }
    }

    /// In the units of the samples.
    pub fn restored<const N: usize, M: Motion<N>>(&self, series: &Series) -> Noise {
        Noise {
            process: self.process * series.process_unit::<N, M>(),
            measurement: self.sigma * series.length,
            extra: M::EXTRA.map(|extra| (extra.name, self.extra * series.time.powi(extra.time_power))),
        }
    }
}
