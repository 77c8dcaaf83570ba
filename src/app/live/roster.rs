//! Which of the tracker's pieces of track are the objects, and under which ids. It decides at once what a file's
//! tracker leaves to hindsight.

use super::candidates::Candidate;
use crate::math::assignment::{Choice, assign};
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::best_by;
use crate::measurement::{Measurement, Sighting};
use crate::settings::{Objects, Target};
use crate::tracking::link::{Predictor, TrackState};
use std::collections::{BTreeMap, BTreeSet};

/// A lost object is predicted for this long, as in a trajectory.
const COAST_S: f64 = 0.5;
/// A piece takes an object's place if its claim is better by this much salience.
const MARGIN: f64 = 1.0;
/// The claim of a lost object falls by this much a second at first, and then ever more slowly: it may be in a shelter.
const LAPSING: f64 = 2.0;
/// A lost object may turn up this many bodies from its prediction, and this many more for each second.
const REACH: (f64, f64) = (2.0, 6.0);
/// Where objects come and go, one may have this much less salience than the best.
const LESSER: f64 = 4.0;
/// An object that is more standard deviations than this from its prediction has bounced or darted.
const SURPRISE: f64 = 4.0;
/// To link safely, a filter takes measurements for far noisier than they are. This share of that noise is real.
const REAL_NOISE: f64 = 0.25;

#[derive(Clone, Copy)]
pub(super) struct RosterOptions {
    pub objects: Objects,
    /// The detector tells the objects apart, so each piece is one of them.
    pub is_told_apart: bool,
    /// Of the picture.
    pub size: Vec2,
    pub longest_gap_s: f64,
}

pub(super) struct Object {
    pub id: i64,
    /// It carries on from one piece to the next.
    filter: Predictor,
    /// The same, but as close to this frame's measurement as its real noise allows.
    pub estimate: Predictor,
    pub last: Sighting,
    /// Where the filter expected it in this frame.
    pub predicted: Vec2,
    piece: usize,
    candidate: Candidate,
    /// The user has said which it is, so nothing takes its place for a better claim.
    is_marked: bool,
}

impl Object {
    fn standing(&self, t: f64) -> f64 {
        let own = if self.candidate.is_ghost { f64::NEG_INFINITY } else { self.candidate.standing(t) };
        if self.is_marked { f64::INFINITY } else { own - LAPSING * (t - self.last.t).ln_1p() }
    }

    fn take(&mut self, piece: &TrackState) {
        let (seen, unseen_s) = (&piece.last().measurement, piece.last().t - self.last.t);
        if unseen_s > COAST_S {
            (self.filter, self.estimate) = (*piece.filter, *piece.filter);
        } else {
            if !seen.shared && !self.filter.gate(SURPRISE).contains(seen.position) {
                self.filter.allow_for(seen.position, unseen_s);
            }
            self.estimate = self.filter;
            self.estimate.update(&Measurement { noise: REAL_NOISE * seen.noise, ..*seen });
            self.filter.update(seen);
        }
        (self.piece, self.last) = (piece.id, *piece.last());
    }
}

/// Of one arena, or of the whole picture.
pub(super) struct Roster {
    options: RosterOptions,
    /// Where the objects are counted, theirs follow this one.
    id_before: i64,
    /// In order of id.
    objects: Vec<Object>,
    /// By piece.
    candidates: BTreeMap<usize, Candidate>,
    /// Ids that the user has placed on the first frame, and that no piece has yet.
    marks: Vec<(i64, Target)>,
}

impl Roster {
    pub fn new(options: RosterOptions, arena: usize, marks: Vec<(i64, Target)>) -> Self {
        let id_before = if let Objects::Exactly(count) = options.objects { (arena * count) as i64 } else { 0 };
        Self { options, objects: Vec::new(), candidates: BTreeMap::new(), marks, id_before }
    }

    /// Where objects come and go, `last_id` is the highest that any roster has given.
    pub fn update(&mut self, pieces: &[TrackState], step: u64, t: f64, last_id: &mut i64) {
        let mut before = std::mem::take(&mut self.candidates);
        for piece in pieces {
            let new = || Candidate::new(piece.last().measurement, step);
            let mut candidate = before.remove(&piece.id).unwrap_or_else(new);
            if piece.last().frame == step {
                candidate.observe(piece, self.options.size.norm());
            }
            self.candidates.insert(piece.id, candidate);
        }
        let seen: BTreeMap<_, _> =
            pieces.iter().filter(|own| own.last().frame == step).map(|own| (own.id, own)).collect();
        for object in &mut self.objects {
            object.filter.predict(t);
            (object.estimate, object.predicted) = (object.filter, object.filter.position());
            if let Some(piece) = seen.get(&object.piece) {
                object.take(piece);
                object.candidate = self.candidates[&piece.id].clone();
            }
        }
        let held: BTreeSet<_> = self.objects.iter().map(|object| object.piece).collect();
        let mut free: Vec<_> = seen.into_values().filter(|piece| !held.contains(&piece.id)).collect();
        if self.options.is_told_apart {
            return free.into_iter().for_each(|piece| self.seat(piece.id as i64 + 1, piece, true));
        }
        self.place_marks(&mut free, step);
        self.find_again(&mut free, step, t);
        self.admit(free, t, last_id);
        if self.options.objects == Objects::Auto {
            self.objects.retain(|object| t - object.last.t <= self.options.longest_gap_s.max(COAST_S));
        }
    }

    /// Gives the id to this piece, and takes it from any other.
    fn seat(&mut self, id: i64, piece: &TrackState, is_marked: bool) {
        let (filter, last, candidate) = (*piece.filter, *piece.last(), self.candidates[&piece.id].clone());
        let object = Object {
            id,
            filter,
            estimate: filter,
            last,
            predicted: filter.position(),
            piece: piece.id,
            candidate,
            is_marked,
        };
        match self.objects.binary_search_by_key(&id, |object| object.id) {
            Ok(index) => self.objects[index] = object,
            Err(index) => self.objects.insert(index, object),
        }
    }

    /// An object may show only once it has moved off its mark.
    fn place_marks(&mut self, free: &mut Vec<&TrackState>, step: u64) {
        for (id, target) in std::mem::take(&mut self.marks) {
            let nearness = |index: &usize| {
                let (candidate, first) = (&self.candidates[&free[*index].id], &free[*index].recent[0].measurement);
                let away = (first.position - target.centre()).norm() / first.body();
                let is_it =
                    if step == 0 { first.fit_to(&target) > 0.0 } else { candidate.has_stirred && away < REACH.0 };
                if is_it { -away } else { f64::NEG_INFINITY }
            };
            match best_by(0..free.len(), nearness).filter(|index| nearness(index).is_finite()) {
                Some(index) => self.seat(id, free.remove(index), true),
                None => self.marks.push((id, target)),
            }
        }
    }

    /// Hands the objects that are not seen to pieces that are like them.
    fn find_again(&mut self, free: &mut Vec<&TrackState>, step: u64, t: f64) {
        let is_counted = self.options.objects != Objects::Auto;
        let choices = |object: &Object| {
            let choice = |(column, piece): (usize, &&TrackState)| {
                let (candidate, seen, last) = (&self.candidates[&piece.id], &piece.last().measurement, &object.last);
                let away = [object.predicted, last.measurement.position].map(|at| (seen.position - at).norm());
                // Where objects come and go, what turns up further along the edge is another one.
                let may_have_left = !is_counted && last.measurement.clipped;
                let unseen_s = if may_have_left { 0.0 } else { (t - last.t).min(COAST_S) };
                let reach =
                    object.candidate.like.body() * (REACH.0 + REACH.1 * unseen_s) + object.filter.velocity().norm();
                let (away, unlikeness) = (
                    away[0].min(away[1]) / reach,
                    object.candidate.unlikeness(candidate, away[0].min(away[1]) < reach),
                );
                // What was in view beside the object is something else.
                let is_new = candidate.since + 2 > last.frame;
                let has_left = may_have_left && t - last.t > COAST_S;
                let is_near = away < 1.0 && is_new && !has_left && (t - last.t <= COAST_S || piece.recent.len() > 2);
                let is_back =
                    is_counted && candidate.has_stirred && (is_new || !object.is_marked && t - last.t > COAST_S);
                let fits = (is_near || is_back) && unlikeness < 1.0 && !candidate.is_ghost;
                fits.then_some(Choice { column, cost: 2.0 * away.ln_1p() + unlikeness })
            };
            free.iter().enumerate().filter(|_| object.last.frame < step).filter_map(choice).collect()
        };
        let pairs = assign(&self.objects.iter().map(choices).collect::<Vec<_>>(), free.len(), 100.0);
        for (object, column) in self.objects.iter_mut().zip(&pairs) {
            let Some(piece) = column.map(|column| free[column]) else { continue };
            self.candidates.entry(piece.id).and_modify(|candidate| candidate.inherit(&object.candidate, t));
            object.take(piece);
            object.candidate = self.candidates[&piece.id].clone();
        }
        free.retain(|piece| self.objects.iter().all(|object| object.piece != piece.id));
    }

    /// Gives the pieces with the best claims the ids that are free, or else those of objects with clearly worse ones.
    fn admit(&mut self, mut free: Vec<&TrackState>, t: f64, last_id: &mut i64) {
        let is_counted = self.options.objects != Objects::Auto;
        free.retain(|piece| {
            let own = &self.candidates[&piece.id];
            !own.is_ghost
                && if is_counted { own.has_stirred || own.is_clear } else { own.has_stirred && own.has_travelled }
        });
        free.sort_by(|a, b| self.candidates[&b.id].standing(t).total_cmp(&self.candidates[&a.id].standing(t)));
        for piece in free {
            let standing = self.candidates[&piece.id].standing(t);
            let is_free = |id: &i64| {
                self.objects.iter().all(|object| object.id != *id) && self.marks.iter().all(|(own, _)| own != id)
            };
            let id = match self.options.objects {
                Objects::Exactly(count) => (self.id_before + 1..).take(count).find(is_free).or_else(|| {
                    let weakest = best_by(&self.objects, |object| -object.standing(t))?;
                    (standing > weakest.standing(t) + MARGIN).then_some(weakest.id)
                }),
                Objects::Auto => {
                    let is_peer = self.objects.iter().all(|object| standing > object.candidate.standing(t) - LESSER);
                    is_peer.then_some(*last_id + 1)
                }
            };
            if let Some(id) = id {
                *last_id = id.max(*last_id);
                self.seat(id, piece, false);
            }
        }
    }

    /// Those that have a point in this frame.
    pub fn in_view(&self, step: u64, t: f64) -> impl Iterator<Item = &Object> {
        let (size, coast_s) = (self.options.size, COAST_S.min(self.options.longest_gap_s));
        self.objects.iter().filter(move |Object { last, filter, .. }| {
            let is_inside = Rect::picture(size.x, size.y).contains(filter.position());
            last.frame == step || t - last.t <= coast_s && !last.measurement.clipped && is_inside
        })
    }

    /// What must not become background by resting: the objects, and what they may have lost their ids to.
    pub fn animals(&self) -> impl Iterator<Item = &Measurement> {
        let best = self.objects.iter().map(|own| own.candidate.standing(own.last.t)).fold(f64::NEG_INFINITY, f64::max);
        let is_animal = move |(piece, own): &(&usize, &Candidate)| {
            let is_object = self.objects.iter().any(|object| object.piece == **piece);
            !own.is_ghost && (is_object || own.has_travelled && own.best() > best - LESSER)
        };
        self.candidates.iter().filter(is_animal).map(|(_, own)| &own.like)
    }

    /// Whether any object is taken on its looks alone.
    pub fn has_still_object(&self) -> bool {
        self.objects.iter().any(|object| !object.is_marked && !object.candidate.has_stirred)
    }

    /// Whether the background is likely to be wrong: it holds a ghost, or hides an object.
    pub fn doubts_background(&self, step: u64) -> bool {
        let seen = self.objects.iter().filter(|object| object.last.frame == step).count();
        matches!(self.options.objects, Objects::Exactly(count) if seen < count)
            || self.candidates.values().any(|own| own.is_ghost)
    }
}
