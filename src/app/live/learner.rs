//! Learns the scene again now and then, on a thread of its own, from a bounded number of past frames.

use crate::measurement::Measurement;
use crate::pipeline::selection::{Calibration, Plan};
use crate::vision::body::Outline;
use crate::vision::scene::View;
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread::Scope;
use std::time::Instant;

/// How many frames are kept: as many as fit in this memory, within these counts.
const SAMPLE_BYTES: usize = 60 << 20;
const SAMPLES: (usize, usize) = (8, 16);
/// They are this many seconds apart at first, and ever more up to this. From then on the oldest makes room.
const SPACING_S: (f64, f64) = (0.125, 8.0);
/// The scene is learnt again after this share of the time that the samples span, within these seconds.
const RELEARNING: f64 = 0.4;
const RELEARNING_S: (f64, f64) = (0.25, 10.0);
/// And after this long at most while the background is in doubt.
const IN_DOUBT_S: f64 = 2.0;
/// A new scene is taken up this long after it was asked for, so that a file's result does not depend on the machine.
const LEARNING_S: f64 = 0.15;
/// With this share of the picture changed for this long, it is another scene, and the samples are of no use.
const OTHER_SCENE: (f32, f64) = (0.3, 0.5);

struct Sample {
    t: f64,
    image: Mat,
    /// Where the objects were.
    animals: Vec<Outline>,
}

fn learn(plan: &Plan, samples: &[Arc<Sample>]) -> Result<Calibration> {
    let mut images = samples.iter().map(|sample| sample.image.try_clone()).collect::<opencv::Result<Vec<_>>>()?;
    let tracked = samples.iter().enumerate().flat_map(|(index, own)| own.animals.iter().map(move |&at| (index, at)));
    plan.learn(&mut images, &Vec::from_iter(tracked))
}

pub(super) struct Learner<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    plan: &'a Plan<'a>,
    /// The oldest first.
    samples: Vec<Arc<Sample>>,
    spacing_s: f64,
    /// When a scene was last asked for, and when the picture was last like the background.
    asked_t: f64,
    familiar_t: f64,
    pending: Option<Receiver<Result<Calibration>>>,
}

impl<'scope, 'a> Learner<'scope, 'a> {
    /// `t` is that of the first frame.
    pub fn new(scope: &'scope Scope<'scope, 'a>, plan: &'a Plan<'a>, t: f64) -> Self {
        Self { scope, plan, samples: Vec::new(), spacing_s: SPACING_S.0, asked_t: t, familiar_t: t, pending: None }
    }

    /// Is shown every frame, with the share of it that has changed. It keeps a few.
    pub fn offer<'m>(
        &mut self,
        (image, view): (&Mat, &View),
        changed: f32,
        animals: impl Iterator<Item = &'m Measurement>,
        is_in_doubt: bool,
    ) -> Result<()> {
        let t = view.t;
        if changed < OTHER_SCENE.0 || view.scene.background.is_none() {
            self.familiar_t = t;
        } else if t > self.familiar_t + OTHER_SCENE.1 {
            *self = Self::new(self.scope, self.plan, t);
        }
        let span_s = self.samples.first().map_or(0.0, |oldest| self.asked_t - oldest.t);
        let wait_s = (RELEARNING * span_s).clamp(RELEARNING_S.0, if is_in_doubt { IN_DOUBT_S } else { RELEARNING_S.1 });
        let is_asking = self.pending.is_none() && t >= self.asked_t + wait_s;
        let is_keeping = self.samples.last().is_none_or(|newest| t >= newest.t + self.spacing_s);
        if !is_asking && !is_keeping {
            return Ok(());
        }
        let sample = Arc::new(Sample { t, image: image.try_clone()?, animals: animals.map(Outline::of).collect() });
        if is_asking {
            self.ask([&self.samples[..], std::slice::from_ref(&sample)].concat(), t);
        }
        if is_keeping {
            self.keep(sample);
        }
        Ok(())
    }

    fn keep(&mut self, sample: Arc<Sample>) {
        if self.samples.len() >= (SAMPLE_BYTES / (3 * sample.image.total())).clamp(SAMPLES.0, SAMPLES.1) {
            if self.spacing_s < SPACING_S.1 {
                self.samples = self.samples.iter().step_by(2).cloned().collect();
                self.spacing_s *= 2.0;
            } else {
                self.samples.remove(0);
            }
        }
        self.samples.push(sample);
    }

    fn ask(&mut self, samples: Vec<Arc<Sample>>, t: f64) {
        let (plan, (answer, pending)) = (self.plan, mpsc::channel());
        self.scope.spawn(move || {
            crate::video::lower_priority();
            let _ = answer.send(learn(plan, &samples));
        });
        (self.asked_t, self.pending) = (t, Some(pending));
    }

    /// The new scene, if one is ready. It is waited for until the frame at `t` is `due`, which may be never.
    pub fn take(&mut self, t: f64, due: Option<Instant>) -> Result<Option<Calibration>> {
        let Some(pending) = self.pending.as_ref().filter(|_| t >= self.asked_t + LEARNING_S) else { return Ok(None) };
        let calibration = match due {
            Some(due) => pending.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
            None => Some(pending.recv()?),
        };
        self.pending.take_if(|_| calibration.is_some());
        calibration.transpose()
    }
}
