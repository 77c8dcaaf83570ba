//! A track's figures for each stretch of time. They share out the summary's own steps, so they add up to it.

use super::{Rules, Trial, distance, rest, zones};
use crate::trajectory::Track;
use std::ops::Range;

/// Times are rounded in a trajectory, so a frame this share of a bin before a border is taken to be on it.
const SLACK: f64 = 1e-5;

/// Equal stretches of time, of which the last may be shorter.
pub(crate) struct Grid {
    pub start_t: f64,
    pub end_t: f64,
    pub length_s: f64,
}

impl Grid {
    pub fn count(&self) -> usize {
        (((self.end_t - self.start_t) / self.length_s - SLACK).ceil() as usize).max(1)
    }

    pub fn index(&self, t: f64) -> usize {
        (((t - self.start_t) / self.length_s + SLACK) as usize).min(self.count() - 1)
    }

    /// The start and the end of one bin.
    pub fn borders(&self, index: usize) -> [f64; 2] {
        let border = |index: usize| self.start_t + index as f64 * self.length_s;
        [border(index), if index + 1 == self.count() { self.end_t } else { border(index + 1) }]
    }

    /// The bins that a stretch of time reaches, each with its share of it.
    fn shares(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = (usize, f64)> {
        let (first, last) = (self.index(from), self.index(to));
        let passed = move |index: usize| match index {
            _ if index <= first => 0.0,
            _ if index > last => 1.0,
            _ => ((self.borders(index)[0] - from) / (to - from)).clamp(0.0, 1.0),
        };
        (first..=last).map(move |index| (index, passed(index + 1) - passed(index)))
    }
}

/// One track in one stretch of time.
#[derive(Clone, Default)]
pub(crate) struct Bin {
    /// The time between the track's first and last point.
    pub duration_s: f64,
    /// The time that has points.
    pub followed_s: f64,
    pub points: u64,
    pub measured: u64,
    pub doubted: u64,
    pub distance: f64,
    pub peak_speed: Option<f64>,
    pub rest_s: f64,
    /// The time inside each zone, the entries, and the distance.
    pub zones: Vec<(f64, u32, f64)>,
}

/// `range` has at least the bins in which the track has points.
pub(crate) fn bins(track: &Track, grid: &Grid, range: Range<usize>, rules: &Rules) -> Vec<Bin> {
    let mut bins = vec![Bin { zones: vec![(0.0, 0, 0.0); rules.zones.len()], ..Bin::default() }; range.len()];
    let mut add = |seconds: [f64; 2], amount: f64, field: &dyn Fn(&mut Bin) -> &mut f64| {
        grid.shares(seconds).for_each(|(index, share)| *field(&mut bins[index - range.start]) += share * amount);
    };
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return bins };
    let trial = Trial::of(track, rules);
    trial
        .clip([first.t, last.t])
        .into_iter()
        .for_each(|[from, to]| add([from, to], to - from, &|bin| &mut bin.duration_s));
    for [from, to] in track.runs().filter_map(|run| trial.clip([run[0].t, run[run.len() - 1].t])) {
        add([from, to], to - from, &|bin| &mut bin.followed_s);
    }
    let legs = distance::legs(track, &rules.calibration, trial);
    legs.iter().for_each(|leg| add(leg.seconds, leg.distance, &|bin| &mut bin.distance));
    rest::rests(track, rules).into_iter().for_each(|[from, to]| add([from, to], to - from, &|bin| &mut bin.rest_s));
    let visits = zones::within(trial, &zones::all_visits(track, rules));
    for (zone, stretches) in visits.iter().map(|own| zones::inside(own)).enumerate() {
        stretches.iter().for_each(|&[from, to]| add([from, to], to - from, &|bin| &mut bin.zones[zone].0));
        zones::legs_within(&legs, &stretches)
            .for_each(|leg| add(leg.seconds, leg.distance, &|bin| &mut bin.zones[zone].2));
    }
    for (zone, visits) in visits.iter().enumerate() {
        let entries = visits.iter().filter(|visit| visit.is_entry).map(|visit| visit.spell.span()[0].max(first.t));
        entries.for_each(|t| bins[grid.index(t) - range.start].zones[zone].1 += 1);
    }
    let (doubted, jumps) = (track.doubted_stretches(), distance::Jumps::of(track));
    for point in &track.points[trial.range(&track.points)] {
        let bin = &mut bins[grid.index(point.t) - range.start];
        let next = doubted.get(doubted.partition_point(|&[_, last]| last < point.frame));
        bin.points += 1;
        bin.doubted += u64::from(next.is_some_and(|&[first, _]| first <= point.frame));
        if point.is_measured() {
            bin.measured += 1;
            bin.peak_speed = Some(point.speed())
                .filter(|_| !jumps.cover(point.frame, point.frame))
                .into_iter()
                .chain(bin.peak_speed)
                .reduce(f64::max);
        }
    }
    bins
}
