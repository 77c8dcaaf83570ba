//! How much a learnt body looks like the thing that a clip was filmed for, going by the samples.

use super::learn::{Hypothesis, Instance};
use crate::math::statistics::quantile;
use crate::measurement::Prominence;
use crate::settings::Objects;
use crate::vision::scene::View;

impl Hypothesis {
    /// As a logarithm.
    pub fn salience(&self, views: &[View]) -> f64 {
        let (scene, radius) = (views[0].scene, self.body.radius());
        let is_cut = |own: &&Instance| !own.outline.grown(0.2 * radius).lies_within(scene.size);
        let prominence = Prominence {
            solidity: self.solidity(),
            radius,
            rests: self.rests(),
            // The samples of a camera that roams share no place to measure travel from.
            travel: if scene.background.is_some() { self.travel() } else { radius },
            share_cut: self.instances.iter().filter(is_cut).count() as f64 / self.instances.len() as f64,
        };
        self.log_presence(views) + prominence.salience(scene.size.norm())
    }

    /// Its part of the salience. It counts for more with several objects, all of which one body must fit.
    pub fn log_presence(&self, views: &[View]) -> f64 {
        self.presence(views).ln() * if self.objects == Objects::Exactly(1) { 1.0 } else { 3.0 }
    }

    /// How well it holds together: it fills a steady outline that has an edge all around, and hides what is behind it.
    pub fn solidity(&self) -> f64 {
        let steadiness = self.overlap().powi(4) * (-2.0 * self.variation).exp() * (1.0 - self.translucency).powi(2);
        steadiness * Prominence::clarity(self.edge, self.body.axes[1] / self.body.axes[0])
    }

    /// The share of the objects wanted that it accounts for.
    pub fn presence(&self, views: &[View]) -> f64 {
        let each = if let Objects::Exactly(count) = self.objects { count } else { self.most_at_once() };
        // One of another size is fitted too, but badly.
        let is_alike = |own: &&Instance| {
            self.objects == Objects::Exactly(1) || (own.outline.radius() / self.body.radius()).ln().abs() < 0.35
        };
        self.instances.iter().filter(is_alike).count() as f64
            / (views.len() * each * views[0].scene.arenas.len().max(1)) as f64
    }

    /// Whether the animals, where they are apart, are near enough in size for one outline. A smaller one leaves a part
    /// of it empty, which its tail then takes.
    pub fn are_one_size(&self) -> bool {
        const LEAST_RATIO: f64 = 0.55;
        let area = |share| quantile(self.instances.iter().filter(|own| !own.touches).map(|own| own.found), share);
        area(0.3).zip(area(0.7)).is_none_or(|(smaller, larger)| smaller > LEAST_RATIO * larger)
    }

    pub fn most_at_once(&self) -> usize {
        self.instances.chunk_by(|a, b| a.sample == b.sample).map(<[_]>::len).max().unwrap_or(1)
    }

    pub fn overlap(&self) -> f64 {
        self.instances.iter().map(|own| own.overlap).sum::<f64>() / self.instances.len() as f64
    }

    /// In pixels: how far apart it usually is in two samples.
    pub fn travel(&self) -> f64 {
        let groups: Vec<_> = self.instances.chunk_by(|a, b| a.sample == b.sample).collect();
        let later =
            |index: usize| [1, 2].map(|thirds| groups[(index + (thirds * groups.len()).div_ceil(3)) % groups.len()]);
        let nearest = |own: &Instance, others: &[Instance]| {
            others.iter().map(|other| (other.outline.centre - own.outline.centre).norm()).fold(f64::MAX, f64::min)
        };
        let steps = groups.iter().enumerate().flat_map(|(index, group)| {
            group.iter().flat_map(move |own| later(index).map(|others| nearest(own, others)))
        });
        // One sample in which something else was taken for it is no travel.
        quantile(steps, 0.6).unwrap_or(0.0)
    }

    /// Whether it gets further than its own size.
    pub fn travels(&self) -> bool {
        self.travel() > 2.0 * self.body.radius()
    }

    /// Whether its edge is hardly above the noise.
    pub fn is_faint(&self, views: &[View]) -> bool {
        self.edge < 2.0 * f64::from(views[0].least_change)
    }

    /// Whether its outline shifts at all.
    pub fn stirs(&self) -> bool {
        self.travel() > 0.01 * self.body.radius()
    }

    /// The share of its instances whose centres lie on the other's.
    pub fn share_within(&self, other: &Self) -> f64 {
        let is_within = |own: &&Instance| {
            other.instances.iter().any(|whole| {
                whole.sample == own.sample
                    && whole.outline.grown(0.3 * whole.outline.radius()).contains(own.outline.centre)
            })
        };
        self.instances.iter().filter(is_within).count() as f64 / self.instances.len() as f64
    }

    /// Whether the two are one thing, or one is a part of the other.
    pub fn coincides_with(&self, other: &Self) -> bool {
        self.share_within(other).max(other.share_within(self)) > 0.5
    }
}
