//! The weights that were fitted to labelled clips. scripts/fit.py writes them, and docs/fitting.md says how.

use crate::vision::network::dot;
use anyhow::{Result, anyhow};
use serde::Deserialize;
use std::sync::OnceLock;

static WEIGHTS: OnceLock<Weights> = OnceLock::new();
static RECORDER: OnceLock<Recorder> = OnceLock::new();

/// What a model is asked about in a run.
#[derive(Clone, Copy)]
pub(crate) enum Table {
    Candidates,
    Tracks,
}

/// Is shown five numbers that say which one it is, and its features, while the weights are being fitted.
pub(crate) type Recorder = Box<dyn Fn(Table, [f64; 5], &[f32]) + Send + Sync>;

#[derive(Deserialize)]
pub(crate) struct Weights {
    /// That a proposal is what the clip was filmed for: by its cues, and what the network's descriptor adds.
    pub subject: Model,
    pub subject_descriptor: Model,
    /// That two proposals are of one kind.
    pub likeness: Model,
    /// That a candidate is the object.
    pub score: Model,
    /// That a whole track is of anything, where the scene may be empty, and that it is right.
    pub presence: Model,
    pub confidence: Model,
}

/// A logistic model. It is linear, but for a few rectified units that let features depend on each other.
#[derive(Deserialize)]
pub(crate) struct Model {
    bias: f32,
    linear: Vec<f32>,
    /// Each with its weight in the sum.
    #[serde(default)]
    units: Vec<(f32, Model)>,
}

impl Model {
    pub fn log_odds(&self, features: &[f32]) -> f32 {
        let units = self.units.iter().map(|(weight, unit)| weight * unit.log_odds(features).max(0.0));
        self.bias + dot(&self.linear, features) + units.sum::<f32>()
    }

    #[cfg(test)]
    pub fn features(&self) -> usize {
        self.linear.len()
    }
}

pub(crate) fn weights() -> &'static Weights {
    WEIGHTS.get_or_init(|| serde_json::from_str(include_str!("weights.json")).expect("a test reads the same file"))
}

/// Replaces the built-in weights, to try those from which a source was left out.
pub(crate) fn use_weights(json: &str) -> Result<()> {
    WEIGHTS.set(serde_json::from_str(json)?).map_err(|_| anyhow!("other weights are in use already"))
}

pub(crate) fn use_recorder(recorder: Recorder) -> Result<()> {
    RECORDER.set(recorder).map_err(|_| anyhow!("features are being recorded already"))
}

pub(crate) fn record(table: Table, which: [f64; 5], features: impl FnOnce() -> Vec<f32>) {
    RECORDER.get().inspect(|recorder| recorder(table, which, &features()));
}

pub(crate) fn chance(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracking::verify::CONFIDENCE_FEATURES;
    use crate::vision::{network, score, subject};

    #[test]
    fn the_weights_were_fitted_to_the_features_of_this_program() {
        let Weights { subject, subject_descriptor, likeness, score, presence, confidence } = weights();
        assert_eq!(
            [subject, subject_descriptor, likeness, score, presence, confidence].map(Model::features),
            [
                subject::CUES,
                network::CHANNELS,
                subject::DIFFERENCES,
                score::FEATURES,
                CONFIDENCE_FEATURES,
                CONFIDENCE_FEATURES
            ]
        );
    }
}
