//! The stretch of time that a track's totals count within.

use super::rules::Rules;
use super::spells::Spell;
use super::zones::Visit;
use crate::math::statistics::round_to;
use crate::settings::{Moment, TrialStart};
use crate::trajectory::{Point, Track};

/// A trial's times are rounded, and the entry that ends it is still within it.
const SLACK_S: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct Trial {
    /// The time that its tables call 0.
    pub zero_t: f64,
    pub from: f64,
    pub to: f64,
}

impl Trial {
    /// As the track's summary has it. Without a trial, all time counts.
    pub fn of(track: &Track, rules: &Rules) -> Self {
        match track.summary.trial_start_s.zip(track.summary.trial_end_s) {
            Some((from, to)) => Self { zero_t: from, from, to },
            None if rules.settings.has_trial() => Self { zero_t: rules.start_t, from: f64::MAX, to: f64::MIN },
            None => Self { zero_t: rules.start_t, from: f64::MIN, to: f64::MAX },
        }
    }

    pub fn has_begun(&self) -> bool {
        self.from <= self.to
    }

    pub fn clip(&self, [from, to]: [f64; 2]) -> Option<[f64; 2]> {
        let overlaps = self.has_begun() && from <= self.to + SLACK_S && to >= self.from - SLACK_S;
        overlaps.then(|| [from, to].map(|t| t.clamp(self.from, self.to)))
    }

    pub fn clip_spell(&self, spell: &Spell) -> Option<Spell> {
        Some(Spell(spell.0.iter().filter_map(|&own| self.clip(own)).collect())).filter(|own| !own.0.is_empty())
    }

    /// The indices of those within it.
    pub fn range(&self, points: &[Point]) -> std::ops::Range<usize> {
        let first = points.partition_point(|point| point.t < self.from - SLACK_S);
        first..points.partition_point(|point| point.t <= self.to + SLACK_S).max(first)
    }
}

/// The start and the end. None if there is no trial, or it never begins. `visits` are those of the whole track.
pub(super) fn find(track: &Track, rules: &Rules, visits: &[Vec<Visit>]) -> Option<[f64; 2]> {
    let (settings, last_t) = (&rules.settings, track.points.last().filter(|_| rules.settings.has_trial())?.t);
    let entries = |name: &str| {
        let own = rules.zones.iter().position(|zone| zone.name == name).map_or(&[][..], |zone| &visits[zone]);
        own.iter().filter(|visit| visit.is_entry).map(|visit| visit.spell.span())
    };
    let start = match &settings.trial_from {
        None => rules.start_t,
        Some(TrialStart::Release) => track.summary.release_s?,
        Some(TrialStart::Zone(name)) => entries(name).next()?[0],
        Some(TrialStart::At(Moment::Seconds(t))) => t.max(rules.start_t),
        Some(TrialStart::At(Moment::Frames(frame))) => {
            let next = track.points.iter().find(|point| point.frame >= *frame)?;
            (next.t - (next.frame - frame) as f64 / rules.fps).max(rules.start_t)
        }
    };
    // A trial that starts in the zone that ends it lasts until the animal is back.
    let arrival = settings.trial_until.as_ref().and_then(|name| entries(name).find(|span| span[0] > start));
    let time_up = settings.trial_length.map(|length| start + length.seconds_at(rules.fps));
    let end = arrival.map(|span| span[0]).into_iter().chain(time_up).fold(last_t, f64::min);
    (start <= end).then(|| [start, end].map(|t| round_to(t, 6)))
}
