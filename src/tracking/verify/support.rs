//! How well the picture supports each sighting of a path.
//!
//! Each sign of trouble is scaled so that doubt begins at 1. Support is 2 to the power of minus their squares' sum.

use super::continuity::impossible_steps;
use crate::math::geometry::Ellipse;
use crate::math::statistics::{best_by, median};
use crate::measurement::{Evidence, Measurement, Origin, Recognition, Sighting, Support};
use crate::tracking::link::{Path, range};
use crate::trajectory::Reason;
use crate::vision::raster::colour_distance;
use std::ops::Range;

/// A thing is part of the background if it has changed by less than these shares of its contrast and of the noise.
const LEAST_CHANGE: (f64, f64) = (0.3, 0.7);
/// A colour is another thing's beyond this share of the object's contrast, and this many times its usual departure.
const OTHER_COLOUR: (f64, f64) = (0.55, 3.5);
/// The light on an object varies more than its hue does.
const BRIGHTNESS_WEIGHT: f32 = 0.7;
/// A box holds background too, and what is in it turns and moves through the light, so its colour counts this much,
/// and never for more than the second, which is no doubt by itself.
const BOXED_COLOUR: (f64, f64) = (0.4, 0.7);
/// A learnt body is in doubt where it fits less well than this, beside its usual fit, or half as well at the picture's edge.
const LEAST_FIT: f64 = 0.3;
/// A sign that gives a doubt, and no rejection.
const DOUBTFUL: f64 = 1.2;
/// A box that is not recognised for this long was only turning or passing behind something.
const PASSING_FRAMES: usize = 9;
/// This many frames in which a box is only half recognised count as one in which it is not.
const UNSURE_FRAMES: usize = 6;
/// An area is odd beyond this logarithm of its ratio to those around, and this many times its usual departure.
const ODD_AREA: (f64, f64) = (0.6, 4.0);
/// The most that an unusual elongation counts for. Animals stretch and curl, so it only tips a choice between two paths.
const ODD_SHAPE: f64 = 0.75;
/// Beyond this logarithm of the ratio of areas, a thing that turns up elsewhere is another.
const OTHER_AREA: f64 = 1.5;
/// What turns up for this few frames is likely to be noise if it is fainter than usual by this logarithm of the ratio.
const GLIMPSE: (usize, f64) = (8, 0.6);
/// After a gap of this many frames, what is found may be another thing.
const BRIEF_GAP: u64 = 3;
/// Areas are compared over this time to either side.
const RECENT_S: f64 = 1.0;
/// Signs count this much more where no unbroken path leads from the best part of the track, or from a mark.
const UNCONNECTED: f64 = 1.5;
/// A sighting is rejected outright beyond this.
const REJECTED: f64 = 1.6;

/// Judges paths, by what is allowed of this kind of object.
#[derive(Clone, Copy)]
pub(crate) struct Verifier {
    pub origin: Origin,
    /// The object may be part of the background: the user has pointed it out, or the background is a moment old.
    pub may_rest: bool,
    /// It is the only animal of an arena, so it may sleep between two leaps.
    pub is_confined: bool,
    pub interval_s: f64,
}

/// What the object usually looks like.
struct Profile {
    colours: Vec<[f32; 3]>,
    colour_scale: f64,
    log_areas: Vec<f64>,
    log_elongation: f64,
    strength: f64,
}

#[derive(Clone, Copy, Default)]
struct Signs {
    unchanged: f64,
    /// The most that this counts for, where the path is known to be the object's.
    rest_allowance: f64,
    unlike: f64,
    /// Positive where it is too large.
    odd_area: f64,
    odd_shape: f64,
}

fn colour_of(evidence: Evidence) -> [f32; 3] {
    evidence.colour.map(f32::from)
}

fn log_area(seen: &Measurement) -> f64 {
    seen.size.product().max(1.0).ln()
}

fn log_elongation(seen: &Measurement) -> f64 {
    let shape = Ellipse::of(&seen.spread);
    (shape.major.max(1.0) / shape.minor.max(1.0)).ln()
}

impl Profile {
    /// From the known sightings if there are any, or else from the path's own.
    fn of(path: &Path, known: &[Sighting]) -> Self {
        let evidence =
            |sightings: &[Sighting]| sightings.iter().filter_map(|s| s.measurement.evidence).collect::<Vec<_>>();
        let (own, given) = (evidence(&path.sightings), evidence(known));
        let usual = [0, 1, 2].map(|channel| median(own.iter().map(|e| e.colour[channel].into())).unwrap_or(0.0) as f32);
        let basis = if given.is_empty() { &own } else { &given };
        let contrast = median(basis.iter().map(|e| e.contrast.max(e.noise).into())).unwrap_or(1.0);
        let mut profile = Self {
            colours: given.iter().copied().map(colour_of).collect(),
            colour_scale: OTHER_COLOUR.0 * contrast,
            log_elongation: median(
                if known.is_empty() { &path.sightings } else { known }.iter().map(|s| log_elongation(&s.measurement)),
            )
            .unwrap_or(0.0),
            strength: median(path.sightings.iter().map(|s| s.measurement.strength)).unwrap_or(0.0),
            log_areas: known.iter().map(|known| log_area(&known.measurement)).collect(),
        };
        // A mark shows the object once, and the path may know its usual look better.
        if given.is_empty() || profile.unlikeness(usual) < 1.0 {
            profile.colours.push(usual);
            profile.log_areas.extend(median(path.sightings.iter().map(|s| log_area(&s.measurement))));
            let departure = median(own.iter().map(|&e| profile.unlikeness(colour_of(e)))).unwrap_or(0.0);
            profile.colour_scale *= (OTHER_COLOUR.1 * departure).clamp(1.0, 2.0);
        }
        profile
    }

    fn distance(&self, a: [f32; 3], b: [f32; 3]) -> f64 {
        f64::from(colour_distance(a, b, BRIGHTNESS_WEIGHT)) / self.colour_scale
    }

    fn unlikeness(&self, colour: [f32; 3]) -> f64 {
        self.colours.iter().map(|&own| self.distance(own, colour)).fold(f64::MAX, f64::min)
    }
}

/// The stretches that are foreign for long, or never recognised again, with the frames in which they may have begun.
fn unrecognised(sightings: &[Sighting]) -> Vec<Range<usize>> {
    let is = |recognition: Recognition| move |seen: &&Sighting| seen.measurement.recognition == recognition;
    let (mut found, mut start) = (Vec::new(), 0_usize);
    for run in sightings.chunk_by(|a, b| is(Recognition::Known)(&a) == is(Recognition::Known)(&b)) {
        let is_last = start == 0 || start + run.len() == sightings.len();
        let against = if is_last {
            run.len() - run.iter().filter(is(Recognition::Known)).count()
        } else {
            run.iter().filter(is(Recognition::Foreign)).count()
                + run.iter().filter(is(Recognition::Unsure)).count() / UNSURE_FRAMES
        };
        found.extend((against > PASSING_FRAMES).then(|| start.saturating_sub(PASSING_FRAMES / 2)..start + run.len()));
        start += run.len();
    }
    found
}

pub(crate) fn total_support(sightings: &[Sighting]) -> f64 {
    sightings.iter().map(|sighting| f64::from(sighting.measurement.support.score)).sum()
}

impl Verifier {
    /// The path with each sighting's support, and without those that are rejected outright.
    ///
    /// `known` are sightings that are the object for certain.
    pub fn assessed(&self, path: &Path, known: &[Sighting]) -> Path {
        let profile = Profile::of(path, known);
        let signs = self.signs(&path.sightings, &profile);
        let mut leaps = impossible_steps(&path.sightings);
        leaps.extend(path.jumps.iter().map(|&frame| path.count_before(frame)));
        leaps.sort_unstable();
        let is_break = |&index: &usize| {
            leaps.binary_search(&index).is_ok()
                || path.sightings[index].frame - path.sightings[index - 1].frame > BRIEF_GAP
        };
        let starts: Vec<usize> =
            [0].into_iter().chain((1..signs.len()).filter(is_break)).chain([signs.len()]).collect();
        let parts: Vec<_> = starts.windows(2).map(|pair| pair[0]..pair[1]).filter(|part| !part.is_empty()).collect();
        let is_known = |seen: &Sighting| {
            known
                .iter()
                .any(|known| known.frame == seen.frame && known.measurement.rect().contains(seen.measurement.position))
        };
        let weight = |part: &&Range<usize>| {
            signs[(*part).clone()]
                .iter()
                .map(|signs| Signs { unchanged: signs.unchanged.min(signs.rest_allowance), ..*signs }.support())
                .sum()
        };
        let main = best_by(&parts, weight).filter(|_| known.is_empty());
        let mut kept = Vec::with_capacity(signs.len());
        for part in &parts {
            let (sightings, signs) = (&path.sightings[part.clone()], &signs[part.clone()]);
            let is_connected = Some(part) == main || sightings.iter().any(is_known);
            let appearance_distance = match () {
                () if is_connected => 0.0,
                () if !self.is_confined && Self::is_fixture(path, part, &leaps, known) => REJECTED,
                () => self.appearance_distance(sightings, signs, &profile),
            };
            for (sighting, signs) in sightings.iter().zip(signs) {
                let signs = Signs {
                    unlike: signs.unlike.max(appearance_distance),
                    unchanged: signs.unchanged.min(if is_connected { signs.rest_allowance } else { f64::INFINITY }),
                    ..*signs
                };
                let support = Support { score: signs.support() as f32, doubt: signs.reason() };
                if is_known(sighting) {
                    kept.push(Sighting {
                        measurement: Measurement { support: Support::FULL, ..sighting.measurement },
                        ..*sighting
                    });
                } else if signs.unchanged.max(appearance_distance) < REJECTED || self.origin == Origin::Corners {
                    kept.push(Sighting { measurement: Measurement { support, ..sighting.measurement }, ..*sighting });
                }
            }
        }
        Path { sightings: kept, close_calls: path.close_calls.clone(), jumps: path.jumps.clone(), ..Path::default() }
    }

    /// Whether a part lies in a stretch between leaps that never moves, where the object is not known to have been.
    fn is_fixture(path: &Path, part: &Range<usize>, leaps: &[usize], known: &[Sighting]) -> bool {
        let next = leaps.partition_point(|&leap| leap <= part.start);
        let (start, end) = (next.checked_sub(1).map_or(0, |last| leaps[last]), leaps.get(next).copied());
        let stretch = &path.sightings[start..end.unwrap_or(path.sightings.len())];
        let own = &stretch[0].measurement;
        let is_here = |other: &Sighting| (other.measurement.position - own.position).norm() < own.size.max();
        let is_all = stretch.len() == path.sightings.len() && known.is_empty();
        own.evidence.is_some() && !is_all && stretch.iter().all(is_here) && !known.iter().any(is_here)
    }

    /// How unlike the object a part of the path is, as a whole.
    fn appearance_distance(&self, sightings: &[Sighting], signs: &[Signs], profile: &Profile) -> f64 {
        if sightings[0].measurement.evidence.is_none() || self.origin == Origin::Corners {
            return 0.0;
        }
        let colour = median(signs.iter().map(|signs| signs.unlike)).unwrap_or(0.0);
        let whole = sightings.iter().map(|s| &s.measurement).filter(|seen| !seen.clipped && !seen.shared);
        let area = median(whole.map(log_area))
            .map_or(0.0, |own| profile.log_areas.iter().map(|usual| (own - usual).abs()).fold(f64::MAX, f64::min));
        let strength =
            median(sightings.iter().map(|s| s.measurement.strength)).filter(|_| sightings.len() <= GLIMPSE.0);
        let faintness = strength.map_or(0.0, |own| (profile.strength / own).ln().max(0.0));
        (UNCONNECTED * colour).hypot(area / OTHER_AREA).hypot(faintness / GLIMPSE.1)
    }

    fn signs(&self, sightings: &[Sighting], profile: &Profile) -> Vec<Signs> {
        let of = |(sighting, odd_area): (&Sighting, f64)| {
            let Some(evidence) = sighting.measurement.evidence else { return Signs { odd_area, ..Signs::default() } };
            let is_whole = self.origin != Origin::Corners && !sighting.measurement.shared;
            let unlike = if is_whole { profile.unlikeness(colour_of(evidence)) } else { 0.0 };
            // A fit sums over the whole body, and so sees a change that is below the noise of one pixel.
            let noise = if sighting.measurement.fit.is_some() { 0.0 } else { f64::from(evidence.noise) };
            let least = (LEAST_CHANGE.0 * f64::from(evidence.contrast)).max(LEAST_CHANGE.1 * noise);
            let unchanged = evidence.change.map_or(0.0, |[change, _]| least / f64::from(change.max(1)));
            let odd_shape = if is_whole {
                (log_elongation(&sighting.measurement) - profile.log_elongation).clamp(0.0, ODD_SHAPE)
            } else {
                0.0
            };
            let signs = Signs { unchanged, unlike, odd_area, odd_shape, rest_allowance: f64::INFINITY };
            // The fit of a learnt body has weighed its size, shape and colours already.
            let least_fit = if sighting.measurement.clipped { LEAST_FIT / 2.0 } else { LEAST_FIT };
            let misfit = |fit: f32| (1.0 - f64::from(fit)) / (1.0 - least_fit);
            sighting.measurement.fit.map_or(signs, |fit| Signs {
                unlike: misfit(fit),
                odd_area: 0.0,
                odd_shape: 0.0,
                ..signs
            })
        };
        let mut signs: Vec<Signs> = sightings.iter().zip(self.odd_areas(sightings)).map(of).collect();
        // What moves fast is drawn out by blur.
        for (index, pair) in sightings.windows(2).enumerate() {
            let (a, b) = (&pair[0].measurement, &pair[1].measurement);
            if (b.position - a.position).norm() > a.body() / 2.0 {
                signs[index..index + 2].iter_mut().for_each(|signs| signs.odd_shape = 0.0);
            }
        }
        if self.may_rest {
            self.allow_rests(sightings, &mut signs, profile);
        }
        if self.origin == Origin::Patches {
            signs.iter_mut().for_each(|signs| signs.unlike = (signs.unlike * BOXED_COLOUR.0).min(BOXED_COLOUR.1));
            unrecognised(sightings).into_iter().flatten().for_each(|index| signs[index].unlike = DOUBTFUL);
        }
        signs
    }

    /// An object at rest is told from the background by still looking like itself, or as it did on its way there.
    fn allow_rests(&self, sightings: &[Sighting], signs: &mut [Signs], profile: &Profile) {
        let (lead, mut start) = ((RECENT_S / 2.0 / self.interval_s).ceil() as usize, 0_usize);
        // A track that never moves gets no allowance for resting.
        let has_moved = sightings.first().is_some_and(|first| range(sightings) > first.measurement.body() / 4.0);
        let least = if has_moved { 0.0 } else { DOUBTFUL };
        let colour = |index: usize| sightings.get(index)?.measurement.evidence.map(colour_of);
        for run in signs.chunk_by_mut(|a, b| (a.unchanged > 0.7) == (b.unchanged > 0.7)) {
            let moving = [start.wrapping_sub(lead), start + run.len() + lead].map(colour);
            for (index, signs) in (start..).zip(run.iter_mut()) {
                let apart = moving.iter().filter_map(|&own| Some(profile.distance(own?, colour(index)?)));
                signs.rest_allowance = (UNCONNECTED * apart.fold(signs.unlike, f64::min)).max(least);
            }
            start += run.len();
        }
    }

    fn odd_areas(&self, sightings: &[Sighting]) -> Vec<f64> {
        const MOST_COMPARED: usize = 16;
        let reach = ((RECENT_S / self.interval_s) as usize).max(MOST_COMPARED / 2);
        let departures_of = |value: fn(&Measurement) -> f64| {
            let logs: Vec<f64> = sightings.iter().map(|s| value(&s.measurement).max(1.0).ln()).collect();
            (0..logs.len()).map(move |index| {
                let departure = |reach: usize| {
                    let around = logs[index.saturating_sub(reach)..logs.len().min(index + reach + 1)].iter().copied();
                    logs[index] - median(around.step_by((2 * reach + 1).div_ceil(MOST_COMPARED + 1))).unwrap_or(0.0)
                };
                // At an end of the path, a thing that comes from afar is smaller than all that it can be compared with.
                let (own, even_reach) = (departure(reach), index.min(logs.len() - 1 - index));
                if own < 0.0 && even_reach < reach { departure(even_reach).clamp(own, 0.0) } else { own }
            })
        };
        // What is joined to an object spreads it out. A streak that comes to rest only fills in.
        let both = departures_of(|seen| seen.area).zip(departures_of(|seen| seen.spread.trace()));
        let departure = |(seen, (area, spread)): (&Sighting, (f64, f64))| {
            if self.origin == Origin::Corners || seen.measurement.shared { 0.0 } else { area.min(spread.max(0.0)) }
        };
        let departures: Vec<f64> = sightings.iter().zip(both).map(departure).collect();
        let scale = ODD_AREA.0.max(ODD_AREA.1 * median(departures.iter().map(|own| own.abs())).unwrap_or(0.0));
        departures.into_iter().map(|departure| departure / scale).collect()
    }
}

impl Signs {
    fn support(&self) -> f64 {
        // An object that is partly hidden is still the object.
        let odd_area = self.odd_area.max(-1.0);
        (-(self.unchanged.powi(2) + self.unlike.powi(2) + odd_area.powi(2) + self.odd_shape.powi(2))).exp2()
    }

    fn reason(&self) -> Option<Reason> {
        let signs =
            [(self.unchanged, Reason::Background), (self.odd_area, Reason::Merged), (self.unlike, Reason::Switch)];
        best_by(signs, |(sign, _)| *sign).filter(|(sign, _)| *sign > 1.0).map(|(_, reason)| reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::Vec2;

    fn walking(frames: Range<u64>, change: impl Fn(u64, &mut Measurement)) -> Path {
        let at = |frame: u64| {
            let evidence = Some(Evidence { contrast: 30, change: Some([30, 0]), ..Evidence::default() });
            let place = Vec2::new(3.0 * frame as f64, 50.0);
            let mut measurement =
                Measurement { evidence, strength: 30.0, ..Measurement::new(place, Vec2::repeat(5.0)) };
            change(frame, &mut measurement);
            Sighting { frame, t: frame as f64 / 25.0, measurement }
        };
        Path::of(frames.map(at).collect())
    }

    fn assessed(origin: Origin, path: &Path) -> Path {
        Verifier { origin, may_rest: false, is_confined: false, interval_s: 0.04 }.assessed(path, &[])
    }

    #[test]
    fn a_later_glimpse_is_rejected_only_if_it_is_both_brief_and_faint() {
        for (frames, strength, is_kept) in [(3, 10.0, false), (3, 28.0, true), (20, 10.0, true)] {
            let mut path = walking(0..50, |_, _| {});
            path.append(walking(80..80 + frames, |_, seen| seen.strength = strength));
            assert_eq!(assessed(Origin::Blobs, &path).at(81).is_some(), is_kept, "{frames} frames of {strength}");
        }
    }

    #[test]
    fn a_box_that_is_only_half_recognised_for_long_is_doubted() {
        for (unsure, doubt) in [(90..110, None), (60..140, Some(Reason::Switch))] {
            let path = walking(0..200, |frame, seen| {
                seen.recognition = if unsure.contains(&frame) { Recognition::Unsure } else { Recognition::Known };
            });
            assert_eq!(assessed(Origin::Patches, &path).sightings[100].measurement.support.doubt, doubt);
        }
    }
}
