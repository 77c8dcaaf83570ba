//! One thing through the samples, and how likely it is to be what the clip was filmed for.

use super::cues::{ACTIVITY_SHARE, CHANGE, CHANGE_SHARE, CHANGED_INSIDE, LOG_SIZE, NO_BACKGROUND};
use super::survey::Item;
use crate::math::statistics::best_by;
use crate::vision::fitted::{chance, weights};
use rayon::prelude::*;

pub(crate) const KIND_FEATURES: usize = 16;
/// The power of the mean that pools the samples' odds. Under 1, one lucky sample counts for less.
const POWER: f32 = 0.5;
const MOST_KINDS: usize = 48;

pub(crate) struct Kind<'a> {
    seed: &'a Item,
    /// Its best proposals, the best first.
    pub(super) members: Vec<&'a Item>,
    /// The first is the pooled log-odds of its proposals, which the model corrects.
    pub features: [f32; KIND_FEATURES],
    pub(super) log_odds: f32,
}

impl<'a> Kind<'a> {
    /// One for each of the likeliest proposals. `lists` has those of each sample.
    pub fn all_in(lists: &'a [Vec<Item>]) -> Vec<Self> {
        let (mut ranked, mut seeds) = (Vec::from_iter(lists.iter().flatten()), Vec::<&Item>::new());
        ranked.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
        for item in ranked {
            let is_new = seeds.len() < MOST_KINDS && !seeds.iter().any(|own| own.outline.repeats(&item.outline));
            seeds.extend(is_new.then_some(item));
        }
        seeds.par_iter().map(|seed| Self::of(seed, lists)).collect()
    }

    fn of(seed: &'a Item, lists: &'a [Vec<Item>]) -> Self {
        let mut best: Vec<_> = lists.iter().filter_map(|own| best_match(seed, own)).collect();
        let pooled = (best.iter().map(|own| own.0).sum::<f32>() / lists.len() as f32).ln() / POWER;
        best.sort_by(|a, b| b.0.total_cmp(&a.0));
        let alike = best.iter().map(|own| own.1).filter(|&item| std::ptr::eq(item, seed) || seed.likeness(item) > 0.0);
        let alike = Some(Vec::from_iter(alike)).filter(|own| !own.is_empty()).unwrap_or_else(|| vec![seed]);
        let members = alike[..alike.len().div_ceil(2)].to_vec();

        let mean = |items: &[&Item], value: &dyn Fn(&Item) -> f32| {
            items.iter().map(|own| value(own)).sum::<f32>() / items.len() as f32
        };
        let cue = |cue: usize| mean(&members, &|own| own.cues[cue]);
        let radii_away =
            |own: &Item| (own.traits.place - seed.traits.place).norm() as f32 / seed.traits.log_radius.exp();
        let present = alike.len() as f32 / lists.len() as f32;
        let features = [
            pooled,
            seed.log_odds - pooled,
            mean(&members, &|own| own.log_odds) - pooled,
            present.ln(),
            mean(&members, &|own| radii_away(own).ln_1p()),
            alike.iter().map(|own| radii_away(own).ln_1p()).fold(0.0, f32::max),
            mean(&alike, &|own| (-radii_away(own)).exp()) * present,
            mean(&alike, &|own| own.cues[CHANGE_SHARE]) * present,
            cue(CHANGE_SHARE),
            cue(CHANGED_INSIDE),
            cue(CHANGE),
            cue(ACTIVITY_SHARE),
            cue(LOG_SIZE),
            cue(NO_BACKGROUND),
            mean(&members, &|own| seed.likeness(own)),
            mean(&members, &|own| (own.traits.log_radius - seed.traits.log_radius).abs()),
        ];
        Self { seed, members, features, log_odds: pooled + weights().kind.log_odds(&features) }
    }

    /// The one that it would take of a picture's proposals, if that is like it.
    pub fn among<'b>(&self, items: &'b [Item]) -> Option<&'b Item> {
        best_match(self.seed, items).map(|own| own.1).filter(|own| self.seed.likeness(own) > 0.0)
    }

    /// Whether most of it is like the other, or lies on it.
    pub(super) fn is_part_of(&self, other: &Self) -> bool {
        let is_on = |own: &Item| other.members.iter().any(|other| other.view == own.view && own.overlaps(other));
        2 * self.members.iter().filter(|own| is_on(own) || own.likeness_to(&other.members) > 0.0).count()
            >= self.members.len()
    }
}

fn best_match<'a>(seed: &Item, items: &'a [Item]) -> Option<(f32, &'a Item)> {
    let weighed = |item: &'a Item| (chance(seed.likeness(item)) * (POWER * item.log_odds).exp(), item);
    best_by(items.iter().map(weighed), |own| own.0.into())
}
