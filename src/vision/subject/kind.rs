//! One thing through the samples, and how likely it is to be what the clip was filmed for.

use super::survey::Item;
use crate::math::statistics::best_by;
use crate::vision::fitted::chance;
use rayon::prelude::*;

/// The power of the mean that pools the samples' odds. Under 1, one lucky sample counts for less.
const POWER: f32 = 0.75;
/// In log-odds: most clips have a subject, however plain it looks.
const PRIOR: f32 = 1.0;
const MOST_KINDS: usize = 48;

pub(super) struct Kind<'a> {
    /// Its best proposals, the best first.
    pub members: Vec<&'a Item>,
    pub log_odds: f32,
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
        let weighed = |item: &'a Item| (chance(seed.likeness(item)) * (POWER * item.log_odds).exp(), item);
        let mut best: Vec<_> =
            lists.iter().filter_map(|own| best_by(own.iter().map(weighed), |own| own.0.into())).collect();
        let log_odds = PRIOR + (best.iter().map(|own| own.0).sum::<f32>() / lists.len() as f32).ln() / POWER;
        best.sort_by(|a, b| b.0.total_cmp(&a.0));
        best.retain(|(_, item)| seed.likeness(item) > 0.0);
        Self { members: best.iter().take(best.len().div_ceil(2)).map(|own| own.1).collect(), log_odds }
    }

    /// Whether most of it is like the other, or lies on it.
    pub fn is_part_of(&self, other: &Self) -> bool {
        let is_on = |own: &Item| other.members.iter().any(|other| other.view == own.view && own.overlaps(other));
        2 * self.members.iter().filter(|own| is_on(own) || own.likeness_to(&other.members) > 0.0).count()
            >= self.members.len()
    }
}
