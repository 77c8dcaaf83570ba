//! Which of everything that was seen is the object, when there is just one.
//!
//! Each kind of blob in the clip gets its best path through all the frames, by Viterbi's algorithm, and the paths are
//! ranked by the verifier. No early mistake can hold the track.

use super::associator::{Associator, Linked, TrackState};
use super::viterbi::{BlobKind, PathOptions, best_path};
use super::{Dynamics, LinkOptions, Linker, Path, Scan, pda, range};
use crate::math::statistics::best_by;
use crate::measurement::{CameraPose, Detection, Measurement, SearchRegion};
use crate::settings::{Association, Target};
use anyhow::Result;

const MOST_KINDS: usize = 10;
const SURVEYED_SCANS: usize = 2000;
/// Sightings before a path counts as an object.
const FEWEST_SIGHTINGS: usize = 4;

/// How strong a path's claim is to be the object.
pub(crate) type Ranking = Box<dyn Fn(&Path) -> f64 + Send>;

pub(crate) struct SingleObject {
    options: PathOptions,
    link: LinkOptions,
    /// Where the object is known to be, and in which frame.
    marks: Vec<(u64, Target)>,
    rank: Ranking,
    scans: Vec<Scan>,
    /// It is run only for those who ask how things stand, and has been given this many of the scans.
    linker: (Linker, usize),
    /// Its detector wants to be told where to look.
    gives_gates: bool,
}

impl SingleObject {
    pub fn new(
        diagonal: f64,
        interval_s: f64,
        link: LinkOptions,
        marks: Vec<(u64, Target)>,
        rank: Ranking,
        gives_gates: bool,
    ) -> Self {
        let options = PathOptions { diagonal, interval_s, anchors: Vec::new(), gate: link.gate };
        Self {
            options,
            link,
            marks,
            rank,
            scans: Vec::new(),
            linker: (Linker::new(dynamics(interval_s), link), 0),
            gives_gates,
        }
    }

    /// With its rank.
    fn best_among(&self, scans: &[Scan], kinds: impl IntoIterator<Item = BlobKind>) -> Option<(Path, f64)> {
        let (options, mut tried) = (&self.options, Vec::new());
        // A path made for a slow thing never finds a fast one, however alike they look.
        let starts = kinds.into_iter().flat_map(|kind| [kind, kind.fast()]);
        let paths = starts.filter_map(|kind| settled_path(scans, kind, options, &mut tried));
        // The path of any kind would rather stay on a lookalike that is always there than go with a ball that flies past.
        let objects = paths.chain(self.farthest_traveller(scans)).map(|path| extended(path, scans));
        let ranked =
            objects.filter(|path| path.sightings.len() >= FEWEST_SIGHTINGS.min(scans.len()).max(1)).map(|path| {
                let rank = (self.rank)(&path);
                (path, rank)
            });
        best_by(ranked, |(_, rank)| *rank)
    }

    /// The unbroken piece of track that goes furthest for its size, if that is far. None with marks or a body.
    fn farthest_traveller(&self, scans: &[Scan]) -> Option<Path> {
        const FAR_BODIES: f64 = 8.0;
        let is_open = self.marks.is_empty() && scans.len() <= SURVEYED_SCANS && !are_of_a_body(scans);
        let dynamics = Some(dynamics(self.options.interval_s)).filter(|_| is_open)?;
        let travel =
            |piece: &Path| range(&piece.sightings) / piece.sightings[piece.sightings.len() / 2].measurement.body();
        let pieces =
            dynamics.pieces(scans, self.link).into_iter().filter(|own| own.sightings.len() > 2 * FEWEST_SIGHTINGS);
        best_by(pieces, travel).filter(|own| travel(own) > FAR_BODIES)
    }
}

impl Associator for SingleObject {
    fn predict(&mut self, frame: u64, t: f64, _: &CameraPose) -> Vec<SearchRegion> {
        if !self.gives_gates {
            return Vec::new();
        }
        self.linker.0.forget();
        self.linker.0.predict(frame, t);
        self.linker.0.search_regions(frame)
    }

    fn update(&mut self, frame: u64, t: f64, detections: &[Detection]) {
        let scan = Scan::of(frame, t, detections);
        let targets = self.marks.iter().filter(|(marked, _)| *marked == frame);
        let marked = targets.filter_map(|(_, target)| Measurement::under(target, scan.measurements.iter().copied()));
        self.options.anchors.extend(marked.take(1).map(|seen| scan.sighting(seen)));
        if self.gives_gates {
            self.linker.0.update(&scan);
            self.linker.1 += 1;
        }
        self.scans.push(scan);
    }

    fn current(&mut self) -> Vec<TrackState<'_>> {
        let (linker, linked) = &mut self.linker;
        self.scans[std::mem::replace(linked, self.scans.len())..].iter().for_each(|scan| linker.step(scan));
        // Once the linker runs, its gates cost nothing, and a body that is learnt later will want them.
        self.gives_gates = true;
        linker.forget();
        linker.current()
    }

    fn forget(&mut self) {
        self.scans.drain(..std::mem::take(&mut self.linker.1));
    }

    fn finish(mut self: Box<Self>) -> Result<Linked> {
        let (mut scans, anchors) = (std::mem::take(&mut self.scans), &self.options.anchors);
        let marked = anchors.iter().take(MOST_KINDS).map(|anchor| BlobKind::of(&anchor.measurement));
        let first_kinds = if anchors.is_empty() { kinds(&scans) } else { marked.collect() };
        let Some((mut path, rank)) = self.best_among(&scans, first_kinds) else { return Ok(Linked::default()) };
        if are_of_a_body(&scans) && !has_lookalike(&path, &scans) {
            fill_gaps(&mut path, &scans);
        }
        let mut runner_up = None;
        if self.marks.is_empty() {
            let taken = take_out(&path, &mut scans);
            let second = self.best_among(&scans, kinds(&scans));
            taken.into_iter().for_each(|(scan, seen)| scans[scan].measurements.push(seen));
            // With the first out of the way, a path no longer strays to it, and may prove the better.
            runner_up = second.map(|(mut second, second_rank)| {
                if second_rank > rank {
                    std::mem::swap(&mut path, &mut second);
                }
                second
            });
        }
        if self.link.association == Association::Pda {
            pda::blend_along(&mut path, &scans, Dynamics::of_blobs(self.options.interval_s), self.link.gate_sigmas());
        }
        Ok(Linked { runner_up, ..Linked::from(vec![path]) })
    }
}

/// With so few things in view, a new one may be taken to be far faster than one of a crowd.
fn dynamics(interval_s: f64) -> Dynamics {
    Dynamics { speed: 1.5, ..Dynamics::of_blobs(interval_s) }
}

fn are_of_a_body(scans: &[Scan]) -> bool {
    scans.iter().flat_map(|scan| &scan.measurements).next().is_some_and(|seen| seen.fit.is_some())
}

/// Whether something else fits the body well in more than a few of the frames that a path has it in.
fn has_lookalike(path: &Path, scans: &[Scan]) -> bool {
    const FEW: f64 = 0.05;
    let has_another = |scan: &&Scan| {
        path.at(scan.frame)
            .is_some_and(|own| scan.measurements.iter().any(|seen| seen.fits_clearly() && *seen != own.measurement))
    };
    scans.iter().filter(has_another).count() as f64 > FEW * path.sightings.len() as f64
}

/// A body with no lookalike is the object wherever it clearly fits, however briefly it is in view.
fn fill_gaps(path: &mut Path, scans: &[Scan]) {
    let clear =
        |scan: &Scan| scan.measurements.iter().find(|seen| seen.fits_clearly()).map(|seen| scan.sighting(*seen));
    let found: Vec<_> = scans.iter().filter(|scan| path.at(scan.frame).is_none()).filter_map(clear).collect();
    path.sightings.extend(found);
    path.sightings.sort_unstable_by_key(|seen| seen.frame);
}

/// Takes a path's blobs out of the scans, and gives each with the index of its scan.
fn take_out(path: &Path, scans: &mut [Scan]) -> Vec<(usize, Measurement)> {
    let take = |(index, scan): (usize, &mut Scan)| {
        let own = path.at(scan.frame)?.measurement;
        Some((index, scan.measurements.remove(scan.measurements.iter().position(|seen| *seen == own)?)))
    };
    scans.iter_mut().enumerate().filter_map(take).collect()
}

/// The best path for a kind of blob that is the path's own. A path made for another kind would stray to that kind.
///
/// None if that leads to a kind that has been `tried`, whose path is known.
fn settled_path(scans: &[Scan], mut kind: BlobKind, options: &PathOptions, tried: &mut Vec<BlobKind>) -> Option<Path> {
    const MOST_ROUNDS: usize = 6;
    let earlier = tried.len();
    for round in 1.. {
        if tried[..earlier].iter().any(|other| other.is_settled_at(&kind)) {
            break;
        }
        tried.push(kind);
        let path = best_path(scans, &kind, options);
        // Only what leads to a mark is known to be the object.
        let anchored: Vec<_> = path.stretches().filter(|own| options.anchors_any(own)).flatten().copied().collect();
        let own = BlobKind::of_path(if anchored.len() < FEWEST_SIGHTINGS { &path.sightings } else { &anchored })?;
        if std::mem::replace(&mut kind, own).is_settled_at(&own) || round == MOST_ROUNDS {
            return Some(path);
        }
    }
    None
}

/// An object that comes or goes far ends up unlike its kind, but is still like itself a frame before.
fn extended(mut path: Path, scans: &[Scan]) -> Path {
    let mut own: Vec<Option<&Measurement>> = scans
        .iter()
        .map(|scan| {
            scan.measurements.iter().find(|&seen| path.at(scan.frame).is_some_and(|own| own.measurement == *seen))
        })
        .collect();
    let forwards = (2..scans.len()).map(|next| [next - 2, next - 1, next]);
    for [before, last, next] in forwards.clone().chain(forwards.rev().map(|[a, b, c]| [c, b, a])) {
        let (Some(before), Some(last), None) = (own[before], own[last], own[next]) else { continue };
        let miss = |seen: &Measurement| (seen.position - 2.0 * last.position + before.position).norm() / last.body();
        let alike =
            scans[next].measurements.iter().filter(|seen| BlobKind::of(seen).difference(&BlobKind::of(last)) < 1.0);
        own[next] = best_by(alike, |seen| -miss(seen)).filter(|seen| miss(seen) < 0.5);
    }
    // A long path takes much memory, so it is written over.
    path.sightings.clear();
    path.sightings.extend(scans.iter().zip(own).filter_map(|(scan, seen)| Some(scan.sighting(*seen?))));
    path
}

/// The kinds of blob that are most in evidence.
fn kinds(scans: &[Scan]) -> Vec<BlobKind> {
    let mut groups: Vec<(BlobKind, f64)> = Vec::new();
    for seen in scans.iter().step_by(scans.len().div_ceil(SURVEYED_SCANS).max(1)).flat_map(|scan| &scan.measurements) {
        let (kind, weight) = (BlobKind::of(seen), seen.strength.powi(2) * seen.body().sqrt());
        match groups.iter_mut().find(|(other, _)| kind.difference(other) < 1.0) {
            Some(group) => group.1 += weight,
            None => groups.push((kind, weight)),
        }
    }
    groups.sort_by(|a, b| b.1.total_cmp(&a.1));
    // A learnt body is one kind, whatever it measures in a frame.
    groups.into_iter().take(if are_of_a_body(scans) { 1 } else { MOST_KINDS }).map(|(kind, _)| kind).collect()
}
