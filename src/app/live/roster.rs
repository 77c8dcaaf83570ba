//! Which of the tracker's pieces of track are the objects, and under which ids. It decides at once what a file's
//! tracker leaves to hindsight.

use crate::math::assignment::{Choice, assign};
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::{best_by, median};
use crate::measurement::{Measurement, Sighting, has_moved, same_size};
use crate::settings::{Objects, Target};
use crate::tracking::link::{Predictor, TrackState};
use std::collections::{BTreeMap, BTreeSet};

/// A lost object is predicted for this long, as in a trajectory.
const COAST_S: f64 = 0.5;
/// A piece takes an object's place if its log-odds are higher by this much.
const MARGIN: f64 = 2.0;
/// Those of a lost object fall by this much a second at first, and then ever more slowly: it may be in a shelter.
const LAPSING: f64 = 2.0;
/// A lost object may turn up this many bodies from its prediction, and this many more for each second.
const REACH: (f64, f64) = (2.0, 6.0);
/// A piece is judged by its latest sightings: at least the first number of them, and at most the second.
const JUDGED: (usize, usize) = (4, 12);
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

/// What a piece of track has shown so far.
#[derive(Clone, Copy)]
struct Record {
    /// The step of its first sighting, and the place.
    since: u64,
    home: Vec2,
    has_moved: bool,
    /// The median score of its latest sightings.
    log_odds: f64,
}

impl Record {
    fn updated(self, piece: &TrackState) -> Self {
        let (seen, latest) = (&piece.last().measurement, piece.recent.iter().rev().take(JUDGED.1));
        let log_odds = median(latest.map(|own| own.measurement.support.log_odds.into())).unwrap_or(0.0);
        Self {
            has_moved: self.has_moved || has_moved((seen.position - self.home).norm(), seen.body()),
            log_odds,
            ..self
        }
    }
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
    record: Record,
    /// The user has said which it is, so nothing takes its place for a better claim.
    is_marked: bool,
}

impl Object {
    fn standing(&self, t: f64) -> f64 {
        if self.is_marked { f64::INFINITY } else { self.record.log_odds - LAPSING * (t - self.last.t).ln_1p() }
    }

    fn take(&mut self, piece: &TrackState, record: Record) {
        self.record = Record { has_moved: record.has_moved || self.record.has_moved, ..record };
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
    records: BTreeMap<usize, Record>,
    /// Ids that the user has placed on the first frame, and that no piece has yet.
    marks: Vec<(i64, Target)>,
}

impl Roster {
    pub fn new(options: RosterOptions, arena: usize, marks: Vec<(i64, Target)>) -> Self {
        let id_before = if let Objects::Exactly(count) = options.objects { (arena * count) as i64 } else { 0 };
        Self { options, objects: Vec::new(), records: BTreeMap::new(), marks, id_before }
    }

    /// Where objects come and go, `last_id` is the highest that any roster has given.
    pub fn update(&mut self, pieces: &[TrackState], step: u64, t: f64, last_id: &mut i64) {
        let record = |piece: &TrackState| {
            let new = Record { since: step, home: piece.last().measurement.position, has_moved: false, log_odds: 0.0 };
            (piece.id, self.records.get(&piece.id).unwrap_or(&new).updated(piece))
        };
        self.records = pieces.iter().map(record).collect();
        let seen: BTreeMap<_, _> =
            pieces.iter().filter(|own| own.last().frame == step).map(|own| (own.id, own)).collect();
        for object in &mut self.objects {
            object.filter.predict(t);
            (object.estimate, object.predicted) = (object.filter, object.filter.position());
            if let Some(piece) = seen.get(&object.piece) {
                object.take(piece, self.records[&piece.id]);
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
        let (filter, last, record) = (*piece.filter, *piece.last(), self.records[&piece.id]);
        let object = Object {
            id,
            filter,
            estimate: filter,
            last,
            predicted: filter.position(),
            piece: piece.id,
            record,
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
                let (record, first) = (&self.records[&free[*index].id], &free[*index].recent[0].measurement);
                let away = (first.position - target.centre()).norm() / first.body();
                let is_it = if step == 0 { first.fit_to(&target) > 0.0 } else { record.has_moved && away < REACH.0 };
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
                let (record, seen, last) = (&self.records[&piece.id], &piece.last().measurement, &object.last);
                let away = [object.predicted, last.measurement.position].map(|at| (seen.position - at).norm());
                // Where objects come and go, what turns up further along the edge is another one.
                let may_have_left = !is_counted && last.measurement.clipped;
                let unseen_s = if may_have_left { 0.0 } else { (t - last.t).min(COAST_S) };
                let reach = last.measurement.body() * (REACH.0 + REACH.1 * unseen_s) + object.filter.velocity().norm();
                let away = away[0].min(away[1]) / reach;
                // What was in view beside the object is something else. A piece that had a gap then was not.
                let was_unseen = |pair: &[Sighting]| pair[0].frame + 2 < last.frame && last.frame < pair[1].frame;
                let is_new = record.since + 2 > last.frame || piece.recent.windows(2).any(was_unseen);
                let has_left = may_have_left && t - last.t > COAST_S;
                let is_near = away < 1.0 && is_new && !has_left && (t - last.t <= COAST_S || piece.recent.len() > 2);
                let is_back = is_counted && record.has_moved && (is_new || !object.is_marked && t - last.t > COAST_S);
                let is_alike = seen.clipped || last.measurement.clipped || same_size(seen.area, last.measurement.area);
                let fits = (is_near || is_back && is_alike) && record.log_odds > 0.0;
                fits.then_some(Choice { column, cost: 2.0 * away.ln_1p() + f64::from(!is_alike) })
            };
            free.iter().enumerate().filter(|_| object.last.frame < step).filter_map(choice).collect()
        };
        let pairs = assign(&self.objects.iter().map(choices).collect::<Vec<_>>(), free.len(), 100.0);
        for (object, column) in self.objects.iter_mut().zip(&pairs) {
            let Some(piece) = column.map(|column| free[column]) else { continue };
            object.take(piece, self.records[&piece.id]);
        }
        free.retain(|piece| self.objects.iter().all(|object| object.piece != piece.id));
    }

    /// Gives the pieces with the best claims the ids that are free, or else those of objects with clearly worse ones.
    fn admit(&mut self, mut free: Vec<&TrackState>, t: f64, last_id: &mut i64) {
        let is_counted = self.options.objects != Objects::Auto;
        free.retain(|piece| {
            let own = &self.records[&piece.id];
            // The first pictures may have taught only one of several objects, and the others look less likely then.
            let is_due = own.has_moved && matches!(self.options.objects, Objects::Exactly(2..));
            piece.recent.len() >= JUDGED.0 && (is_due || own.log_odds > 0.0 && (is_counted || own.has_moved))
        });
        free.sort_by(|a, b| self.records[&b.id].log_odds.total_cmp(&self.records[&a.id].log_odds));
        for piece in free {
            let standing = self.records[&piece.id].log_odds;
            let is_free = |id: &i64| {
                self.objects.iter().all(|object| object.id != *id) && self.marks.iter().all(|(own, _)| own != id)
            };
            let id = match self.options.objects {
                Objects::Exactly(count) => (self.id_before + 1..).take(count).find(is_free).or_else(|| {
                    let weakest = best_by(&self.objects, |object| -object.standing(t))?;
                    (standing > weakest.standing(t) + MARGIN).then_some(weakest.id)
                }),
                Objects::Auto => Some(*last_id + 1),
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

    /// What must not become background by resting: the objects in this frame that have moved, or were marked.
    pub fn animals(&self, step: u64) -> impl Iterator<Item = &Measurement> {
        let known =
            self.objects.iter().filter(move |own| own.last.frame == step && (own.is_marked || own.record.has_moved));
        known.map(|own| &own.last.measurement)
    }

    /// Whether any object is taken on its looks alone.
    pub fn has_still_object(&self) -> bool {
        self.objects.iter().any(|object| !object.is_marked && !object.record.has_moved)
    }

    /// Whether the background is likely to hide an object.
    pub fn doubts_background(&self, step: u64) -> bool {
        let seen = self.objects.iter().filter(|object| object.last.frame == step).count();
        matches!(self.options.objects, Objects::Exactly(count) if seen < count)
    }
}
