//! Which thing a clip was filmed for, or a mark means, and where the samples show it.
//!
//! `sources` propose outlines, `cues` and the network describe them, and two fitted models say how likely each is to be
//! the subject and how alike two are. A `kind` pools those that are alike.

mod cues;
mod kind;
mod rarity;
mod sources;
mod survey;

#[cfg(test)]
pub(crate) use {cues::CUES, survey::DIFFERENCES};

pub(crate) use survey::{Item, OnlyBlobs, Survey};

use crate::math::statistics::best_by;
use crate::measurement::has_moved;
use crate::settings::Objects;
use crate::vision::body::Outline;
use kind::Kind;
use rayon::prelude::*;

/// How many proposals of each picture the network is shown, beyond two for each object.
const SHORTLIST: usize = 8;
/// With no count, so many objects of a sample teach.
const MANY: usize = 30;
/// In log-odds. What is only a little like a marked thing must not teach with it.
const CLEARLY_ALIKE: f32 = 1.5;
/// So many of the surest sights of a thing say what else is a fixture.
const WITNESSES: usize = 3;

#[derive(Clone, Default)]
pub(crate) struct Subject {
    /// Each with the index of its picture.
    pub places: Vec<(usize, Outline)>,
    /// What it might be mistaken for.
    pub others: Vec<(usize, Outline)>,
    /// That it is there at all, and that the next best kind of thing is.
    pub log_odds: f32,
    pub rival_log_odds: f32,
}

/// About how many objects are in view.
pub(crate) fn expected_count(objects: Objects, arenas: usize) -> usize {
    arenas.max(1) * if let Objects::Exactly(count) = objects { count } else { MANY / arenas.max(1).isqrt() }
}

impl Survey<'_> {
    /// The best of each sample and arena by this rank, with the network's opinion.
    fn shortlists(&self, each: usize, rank: impl Fn(&Item) -> f32 + Sync) -> Vec<Vec<Item>> {
        let spare = SHORTLIST / self.views[0].scene.arenas.len().max(1);
        let of = |items: &Vec<Item>| {
            let mut ranked: Vec<_> = items.iter().map(|item| (rank(item), item)).collect();
            ranked.sort_by(|a, b| a.1.arena.cmp(&b.1.arena).then(b.0.total_cmp(&a.0)));
            let best = |own: &[(f32, &Item)]| {
                let mut kept: Vec<Item> = Vec::new();
                for (_, item) in own {
                    let is_new =
                        kept.len() < spare + 2 * each && !kept.iter().any(|own| own.outline.repeats(&item.outline));
                    kept.extend(is_new.then(|| (*item).clone()));
                }
                kept
            };
            self.shown_to_network(ranked.chunk_by(|a, b| a.1.arena == b.1.arena).flat_map(best).collect())
        };
        self.items[..self.samples].par_iter().map(of).collect()
    }

    /// With no mark.
    pub fn subject(&self, objects: Objects) -> Subject {
        let arenas = self.views[0].scene.arenas.len().max(1);
        let each = expected_count(objects, arenas) / arenas;
        let lists = self.shortlists(each, |item| item.log_odds);
        let kinds = Kind::all_in(&lists);
        let Some(best) = best_by(&kinds, |kind| kind.log_odds.into()) else {
            return Subject { log_odds: f32::MIN, rival_log_odds: f32::MIN, ..Subject::default() };
        };
        let rivals = kinds.iter().filter(|kind| !kind.is_part_of(best));
        let rival_log_odds = rivals.map(|kind| kind.log_odds).fold(f32::MIN, f32::max);
        let witnesses = &best.members[..best.members.len().min(WITNESSES)];
        let is_object = |item: &Item, likeness: f32| match objects {
            // An arena may be empty, and then the best of its walls must not be taken.
            _ if arenas > 1 => likeness > CLEARLY_ALIKE || likeness > 0.0 && item.log_odds > 0.0,
            Objects::Exactly(2..) => likeness > 0.0 || item.log_odds > 0.0,
            _ => likeness > 0.0 && !self.is_fixture(item, witnesses) || objects == Objects::Auto && item.log_odds > 0.0,
        };
        let with_the_alike = || {
            Vec::from_iter(
                self.shortlists(each, |item| nearness(witnesses, item))
                    .into_iter()
                    .zip(&lists)
                    .map(|(alike, own)| [alike, own.clone()].concat()),
            )
        };
        let alike = (arenas > 1).then(with_the_alike);
        let found = gather(alike.as_ref().unwrap_or(&lists), &best.members, each, is_object);
        Subject { log_odds: best.log_odds, rival_log_odds, ..found }
    }

    /// What is like these things, which marks mean. There may be many.
    pub fn like(&self, marked: &[&Item]) -> Subject {
        let mut lists = self.shortlists(1, |item| nearness(marked, item));
        // It may rest at a mark, where nothing else proposes it.
        lists.par_iter_mut().enumerate().for_each(|(sample, list)| {
            list.extend(self.shown_to_network(marked.iter().flat_map(|own| self.in_place_of(own, sample)).collect()));
        });
        let is_object = |item: &Item, likeness: f32| likeness > CLEARLY_ALIKE && !self.is_fixture(item, marked);
        let mut subject = gather(&lists, marked, MANY, is_object);
        subject.places.extend(marked.iter().map(|item| (item.view, item.outline)));
        Subject { log_odds: f32::MAX, rival_log_odds: f32::MIN, ..subject }
    }

    /// Nothing is in two places at once. What stays in its place while the object is seen elsewhere is another thing.
    fn is_fixture(&self, item: &Item, sights: &[&Item]) -> bool {
        let is_here = |own: &&Item| !has_moved((own.traits.place - item.traits.place).norm(), item.outline.radius());
        let stays = |own: &&&Item| {
            self.in_place_of(item, own.view).iter().any(|then| then.traits.squared_distance(&item.traits) < 1.0)
        };
        let others = || sights.iter().filter(|own| own.view != item.view);
        !sights.iter().any(is_here) && 2 * others().filter(stays).count() > others().count()
    }
}

/// A quick rank, for choosing what the network is to compare with the known things.
fn nearness(known: &[&Item], item: &Item) -> f32 {
    0.3 * item.log_odds - known.iter().map(|own| own.traits.squared_distance(&item.traits)).fold(f32::MAX, f32::min)
}

/// Up to `each` objects of every sample and arena. `is_object` is also told an item's likeness to the known ones.
fn gather(lists: &[Vec<Item>], known: &[&Item], each: usize, is_object: impl Fn(&Item, f32) -> bool) -> Subject {
    let mut subject = Subject::default();
    for list in lists {
        let mut ranked: Vec<_> = list.iter().map(|item| (item, item.likeness_to(known))).collect();
        ranked.sort_by(|a, b| (b.0.log_odds + b.1).total_cmp(&(a.0.log_odds + a.1)));
        let mut taken: Vec<&Item> = Vec::new();
        for &(item, _) in ranked.iter().filter(|(item, likeness)| is_object(item, *likeness)) {
            let has_room = taken.iter().filter(|own| own.arena == item.arena).count() < each;
            taken.extend((has_room && !taken.iter().any(|own| own.overlaps(item))).then_some(item));
        }
        let other =
            ranked.iter().find(|(item, likeness)| *likeness < 0.0 && !taken.iter().any(|own| own.overlaps(item)));
        subject.others.extend(other.map(|(item, _)| (item.view, item.outline)));
        subject.places.extend(taken.iter().map(|item| (item.view, item.outline)));
    }
    subject
}
