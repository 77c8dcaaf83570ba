//! The scored candidates of each frame. The quickest source comes first, and the others only where it leaves a doubt.

use super::{Blobs, Detector, Motion};
use crate::math::geometry::{Mat2, Rect, Vec2};
use crate::math::statistics::best_by;
use crate::measurement::{CLEAR_FIT, Detection, Measurement, SearchRegion, Source};
use crate::vision::fitted::{Table, record};
use crate::vision::looks::{Looks, Response};
use crate::vision::scene::View;
use crate::vision::score::{self, Resemblance};
use crate::vision::{Thing, observe};
use anyhow::Result;
use std::sync::Arc;

/// In log-odds: a candidate that leaves no doubt.
const SURE: f32 = 1.5;
/// Everything is asked once in this many frames, and what the network has said is remembered for as long.
const CHECK_FRAMES: u64 = 16;

pub(crate) struct Candidates {
    thing: Arc<Thing>,
    first: Box<dyn Detector>,
    /// For one object under `auto`: blobs are a second source, and the peaks of its looks a third.
    blobs: Option<Blobs<Motion>>,
    /// Otherwise all that the first source finds is passed on, for a linker of many objects to sort out.
    drops_the_unlikely: bool,
    /// What the network has said, each with its step and the place that its candidate has come to.
    answers: Vec<(Resemblance, u64, Vec2)>,
    step: u64,
    /// For how many steps nothing has been likely.
    lost_for: u64,
}

/// A candidate with what the network has said of it, and in which step.
struct Entry {
    detection: Detection,
    answer: Option<(Resemblance, u64)>,
}

impl Entry {
    fn seen(&self) -> &Measurement {
        &self.detection.measurement
    }
}

fn highest(entries: &[Entry]) -> f32 {
    entries.iter().map(|own| own.seen().support.log_odds).fold(f32::MIN, f32::max)
}

impl Candidates {
    /// Scores all that one source finds.
    pub fn all_of(first: impl Detector + 'static, thing: Arc<Thing>) -> Self {
        Self {
            thing,
            first: Box::new(first),
            blobs: None,
            drops_the_unlikely: false,
            answers: Vec::new(),
            step: 0,
            lost_for: 0,
        }
    }

    /// Keeps those that may be the object.
    pub fn likely(first: impl Detector + 'static, blobs: Option<Blobs<Motion>>, thing: Arc<Thing>) -> Self {
        Self { blobs, drops_the_unlikely: true, ..Self::all_of(first, thing) }
    }

    fn entry(&self, view: &View, mut detection: Detection) -> Entry {
        let seen = &mut detection.measurement;
        seen.evidence = Some(observe(view, seen));
        let away = |own: &&(Resemblance, u64, Vec2)| (own.2 - seen.position).norm() / seen.body().min(self.thing.size);
        let nearest = best_by(&self.answers, |own| -away(own)).filter(|own| away(own) < 0.5);
        let mut entry = Entry { detection, answer: nearest.map(|own| (own.0, own.1)) };
        self.judge(view, &mut entry);
        entry
    }

    fn judge(&self, view: &View, entry: &mut Entry) {
        let features = score::features(view, &self.thing, entry.seen(), entry.answer.map(|own| own.0));
        entry.detection.measurement.support = score::support(&features);
    }

    /// Tells each candidate in a crop what the looks make of it.
    fn answer(&self, view: &View, response: &Response, entries: &mut [Entry]) {
        for entry in entries.iter_mut().filter(|own| response.covers(own.seen().position)) {
            let (at, reach) = (entry.seen().position, 0.6 * self.thing.size);
            let resemblance = Resemblance { centre: response.at(at), peak: response.at(response.peak(at, reach)) };
            entry.answer = Some((resemblance, self.step));
            self.judge(view, entry);
        }
    }

    /// Adds the peak of the looks near a place, as a candidate of the shape of `like`.
    fn follow(&self, view: &View, looks: &Looks, (near, like): (Vec2, &Measurement), entries: &mut Vec<Entry>) {
        let size = self.thing.likely_size(like.body());
        let (response, growth) = (looks.around(view, near, size), size / like.body());
        let position = response.peak(near, 1.5 * size);
        let (extent, picture) = (like.size * growth, Rect::picture(view.scene.size.x, view.scene.size.y));
        let peak = Measurement {
            area: size * size,
            spread: like.spread * growth.powi(2),
            strength: self.thing.contrast.into(),
            look: like.look,
            clipped: Rect::around(position, extent)
                .intersection(&picture)
                .is_none_or(|part| part.area() < 0.9 * extent.product()),
            source: Source::Peak,
            ..Measurement::new(position, extent)
        };
        entries.extend(picture.contains(position).then(|| self.entry(view, peak.into())));
        self.answer(view, &response, entries);
    }

    fn seek_by_looks(&self, view: &View, looks: &Looks, regions: &[SearchRegion], entries: &mut Vec<Entry>) {
        let lead = best_by(regions, |own| f64::from(own.like.support.log_odds) - own.misses as f64);
        lead.inspect(|lead| self.follow(view, looks, (lead.gate.centre, &lead.like), entries));
        // The longer it has been lost, the more rarely the whole picture is searched.
        let is_due = self.lost_for.is_multiple_of((self.lost_for / 4).next_power_of_two().clamp(4, 2 * CHECK_FRAMES));
        if highest(entries) < 0.0
            && is_due
            && let Some(response) = looks.everywhere(view, self.thing.size)
        {
            let like = lead.map_or(Measurement::new(Vec2::zeros(), Vec2::repeat(self.thing.size)), |own| own.like);
            self.follow(view, looks, (response.peak(Vec2::zeros(), f64::INFINITY), &like), entries);
        }
    }

    /// Asks about the likeliest candidate that the network has not seen lately.
    fn ask_about_one(&self, view: &View, looks: &Looks, entries: &mut [Entry], is_check: bool) {
        let open = entries.iter().filter(|own| own.answer.is_none() && own.seen().support.is_plausible());
        let open = open.map(Entry::seen).filter(|seen| is_check || seen.support.log_odds < SURE);
        if let Some(seen) = best_by(open, |seen| seen.support.log_odds.into()) {
            let response = looks.around(view, seen.position, self.thing.likely_size(seen.body()));
            self.answer(view, &response, entries);
        }
    }
}

impl Detector for Candidates {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let found = self.first.detect(view, regions)?;
        let mut entries: Vec<Entry> = found.into_iter().map(|own| self.entry(view, own)).collect();
        let is_check = self.step.is_multiple_of(CHECK_FRAMES);
        let is_in_doubt = is_check || highest(&entries) < SURE;
        if let Some(blobs) = self.blobs.as_mut().filter(|_| is_in_doubt) {
            let found = blobs.detect(view, &[])?;
            entries.extend(found.into_iter().map(|own| self.entry(view, own)));
        }
        if let Some(looks) = self.thing.looks.as_ref().filter(|_| is_in_doubt) {
            if self.blobs.is_some() && (is_check || highest(&entries) < SURE) {
                self.seek_by_looks(view, looks, regions, &mut entries);
            }
            self.ask_about_one(view, looks, &mut entries, is_check);
        }
        for (seen, answer) in entries.iter().map(|own| (own.seen(), own.answer.map(|own| own.0))) {
            let which = [view.frame as f64, seen.position.x, seen.position.y, seen.size.x, seen.size.y];
            record(Table::Candidates, which, || score::features(view, &self.thing, seen, answer).into());
        }
        self.step += 1;
        self.lost_for = if highest(&entries) < 0.0 { self.lost_for + 1 } else { 0 };
        let answers = entries.iter().filter_map(|own| own.answer.map(|(said, step)| (said, step, own.seen().position)));
        self.answers = answers.filter(|own| self.step <= own.1 + CHECK_FRAMES).collect();
        let mut found: Vec<_> = entries.into_iter().map(|own| own.detection).collect();
        found.retain(|own| !self.drops_the_unlikely || own.measurement.support.is_plausible());
        Ok(if self.blobs.is_some() { one_for_each_thing(found) } else { found })
    }
}

/// Of candidates that agree, the most precise one is kept, with the best score of them all.
fn one_for_each_thing(found: Vec<Detection>) -> Vec<Detection> {
    // At the picture's edge a fit knows the part that is cut off, and the others have the centre of the rest.
    let is_same = |first: &Measurement, next: &Measurement| {
        first.agrees_with(next) || first.clipped && next.clipped && first.rect().contains(next.position)
    };
    // A body's outline is no help where the thing has a size that the samples never showed.
    let is_finer = |next: &Measurement, first: &Measurement| {
        next.source == Source::Blob && !next.clipped && first.fit.is_some_and(|fit| f64::from(fit) < CLEAR_FIT)
    };
    let mut kept: Vec<Detection> = Vec::new();
    // The sources have been asked in order of precision.
    for mut detection in found {
        let seen = &mut detection.measurement;
        seen.covariance.get_or_insert(Mat2::identity() * seen.rough_variance());
        match kept.iter_mut().map(|own| &mut own.measurement).find(|own| is_same(own, seen)) {
            Some(own) if own.support.log_odds < seen.support.log_odds && is_finer(seen, own) => *own = *seen,
            Some(own) if own.support.log_odds < seen.support.log_odds => own.support = seen.support,
            Some(_) => {}
            None => kept.push(detection),
        }
    }
    kept
}
