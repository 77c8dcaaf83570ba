//! From frames to paths, always in one way: which thing, its looks and body, candidates, one score, one best path.

mod arenas;
mod footage;
mod learning;
mod live;
mod marks;
mod paths;
mod pictures;

pub(crate) use footage::{Footage, Frames, Visit};
pub(crate) use learning::{candidates_in, learn_scene};
pub(crate) use live::{Calibration, Plan};
pub(crate) use pictures::Pictures;

use crate::math::geometry::{Rect, Segment};
use crate::measurement::Origin;
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects, Settings, Target};
use crate::tracking::link::{Linked, Path};
use crate::tracking::verify::Choice;
use crate::vision::FrameRecord;
use crate::vision::raster::Grey;
use crate::vision::scene::{ArenaOptions, Rig, RigSource, Scene};
use crate::vision::subject::Subject;
use anyhow::Result;
use footage::{Pass, pass};
use learning::Kind;

/// What is to be tracked. Places are in the pixels of the frames that are played.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub objects: Objects,
    /// The marks of each marked object, in order of frame.
    pub marks: Vec<Vec<(u64, Target)>>,
    /// Not zero where objects may be.
    pub mask: Option<Grey>,
    pub arenas: Option<ArenaOptions>,
    pub interval_s: f64,
    pub longest_gap: u64,
    /// There is only one frame, in which nothing can be seen to move.
    pub is_one_picture: bool,
    pub is_live: bool,
}

impl<'a> Request<'a> {
    /// The same request, for the arenas that were found.
    fn in_rig(&self, rig: Option<&Rig>) -> Self {
        let known = |(options, rig): (_, &Rig)| ArenaOptions { source: RigSource::Known(rig.clone()), ..options };
        Self { arenas: self.arenas.clone().zip(rig).map(known), ..self.clone() }
    }

    fn task(&self, scene: &'a Scene) -> Task<'a> {
        let Self { settings, interval_s, longest_gap, is_one_picture, .. } = *self;
        let is_marked = !self.marks.is_empty();
        let objects = if is_marked { Objects::Exactly(1) } else { self.objects };
        Task { settings, scene, objects, is_marked, interval_s, longest_gap, is_one_picture }
    }

    /// The detector that the settings name or imply.
    fn detector(&self) -> Detector {
        match self.settings.detector {
            Detector::Auto if self.settings.color.is_some() => Detector::Color,
            given => given,
        }
    }

    /// Whether these marks of one object say that it is a box, which needs no outline found for it.
    fn is_box(&self, marks: &[(u64, Target)]) -> bool {
        let has_box = marks.iter().any(|(_, target)| matches!(target, Target::Box(_)));
        has_box && matches!(self.detector(), Detector::Auto | Detector::Patch | Detector::Harris)
    }
}

pub(crate) struct Outcome {
    /// In order of id. One may be empty.
    pub paths: Vec<Path>,
    /// For each path that is a line, where that is in each frame.
    pub lines: Vec<Vec<(u64, Segment)>>,
    /// What was taken to be at each mark.
    pub boxes: Vec<Rect>,
    pub records: Vec<FrameRecord>,
    /// Something that no path follows has as good a claim.
    pub has_rival: bool,
    /// The subject model sees a subject in the samples, and not only the user's word.
    pub is_alive: bool,
    /// The user has not said that anything is there.
    pub may_be_empty: bool,
    pub choice: Choice,
    pub rig: Option<Rig>,
    /// The indices of the arenas that hold more objects than were asked for.
    pub crowded_arenas: Vec<usize>,
    pub method: Method,
    /// Each source of candidates, in words, and how many of the paths' frames it gave beside the one that gave most.
    pub scores: Vec<(Detector, String, f64)>,
    /// The picture without the black bars that pad it.
    pub within_bars: Option<Rect>,
}

/// How one kind of thing is tracked.
struct Methods {
    /// Looks for it in every frame.
    search: Option<Method>,
    /// Goes with it from each mark, forwards and backwards.
    follower: Option<Method>,
}

impl Methods {
    fn of(kind: &Kind, request: &Request, scene: &Scene, samples: &[opencv::core::Mat]) -> Result<Self> {
        let (task, detector) = (request.task(scene), request.detector());
        let detector = if kind.is_box && detector == Detector::Auto { Detector::Patch } else { detector };
        let first = Method::of(detector, &task, &kind.thing, samples)?;
        if first.follows_seeds {
            return Ok(Self { search: None, follower: Some(first) });
        }
        // Among lookalikes, a follower would only carry the path from one to the next.
        let follows = detector == Detector::Auto && task.is_marked && !task.is_among_lookalikes(&kind.thing);
        let follower = follows.then(|| Method::of(Detector::Patch, &task, &kind.thing, samples)).transpose()?;
        Ok(Self { search: Some(first), follower })
    }
}

pub(crate) fn track(footage: &mut dyn Footage, request: &Request) -> Result<Outcome> {
    let mut samples = footage.samples()?;
    let request = &Request { is_one_picture: samples.len() == 1, ..request.clone() };
    let marked = marks::teaching_frames(footage, request)?;
    let mut scene = learn_scene(&mut samples, request)?;
    footage.make_room(scene.arenas.len())?;
    let kinds = learning::learn(&mut scene, &Pictures::new(&samples, &marked), request, &[])?;
    let mut methods =
        kinds.iter().map(|kind| Methods::of(kind, request, &scene, &samples)).collect::<Result<Vec<_>>>()?;
    drop((samples, marked));

    let followers = || {
        kinds.iter().zip(&methods).filter_map(|(kind, own)| Some((kind, own.follower.as_ref()?, own.search.is_some())))
    };
    let searches = methods.iter().filter_map(|own| Some(own.search.as_ref()?.tracker(&[])));
    let forwards = followers().map(|(kind, method, has_search)| method.tracker(&marks::forwards(kind, has_search)));
    let Pass { results: mut searched, records } =
        pass(footage, &scene, &Frames::All, &[], searches.chain(forwards).collect())?;
    let forwards = searched.split_off(searched.len() - followers().count());

    let seeds: Vec<_> =
        followers().map(|(kind, _, has_search)| marks::backwards(kind, has_search, footage.span().start)).collect();
    let mut backwards: Vec<Linked> = seeds.iter().map(|_| Linked::default()).collect();
    if let Some(frames) = marks::frames_of(seeds.iter().flatten()) {
        let trackers = followers().zip(&seeds).map(|((_, method, _), seeds)| method.tracker(seeds)).collect();
        backwards = pass(footage, &scene, &Frames::Backwards(frames), &records, trackers)?.results;
    }

    let (mut searched, mut followed) = (searched.into_iter(), forwards.into_iter().zip(backwards));
    let found = kinds.iter().zip(&methods).map(|(kind, own)| {
        let followed = own.follower.as_ref().and_then(|_| followed.next()).map(|(a, b)| [a.paths, b.paths]);
        (kind, own.search.as_ref().and_then(|_| searched.next()).unwrap_or_default(), followed.unwrap_or_default())
    });
    let found = found.collect();
    let Methods { search, follower } = methods.swap_remove(0);
    let method = search.or(follower).expect("a kind is searched for or followed");
    Ok(Outcome::of(request, &scene, method, found, records))
}

/// A kind of thing, what the search for it linked, and the paths forwards and backwards from each of its marks.
type Found<'a> = (&'a Kind, Linked, [Vec<Path>; 2]);

impl Outcome {
    /// `method` is that of the first kind.
    fn of(
        request: &Request,
        scene: &Scene,
        mut method: Method,
        mut found: Vec<Found>,
        records: Vec<FrameRecord>,
    ) -> Self {
        let (task, kind) = (request.task(scene), found[0].0);
        let mut linked = if task.is_marked {
            let of =
                |(kind, linked, followed): &mut Found| marks::paths(&task, kind, &linked.paths, followed, &records);
            let mut paths: Vec<_> = found.iter_mut().flat_map(of).collect();
            paths.sort_by_key(|(object, _)| *object);
            Linked::from(Vec::from_iter(paths.into_iter().map(|(_, path)| path)))
        } else {
            std::mem::take(&mut found[0].1)
        };
        if !task.is_marked && task.objects == Objects::Exactly(1) && method.origin == Origin::Blobs {
            linked = paths::one_in_each_arena(&task, linked.paths);
        }
        let mut seeds: Vec<_> = found.iter().flat_map(|(kind, ..)| &kind.objects).collect();
        seeds.sort_by_key(|(object, _)| *object);
        let Subject { log_odds, rival_log_odds, .. } = kind.subject;
        let is_auto = request.detector() == Detector::Auto;
        let scores =
            if is_auto { paths::name_by_sources(&mut method, &linked.paths, &task, &kind.thing) } else { Vec::new() };
        Self {
            boxes: seeds.iter().flat_map(|(_, own)| own).map(|seed| seed.sighting.measurement.rect()).collect(),
            has_rival: linked.has_surplus,
            is_alive: kind.is_alive(),
            may_be_empty: task.may_be_empty(),
            choice: if task.is_marked {
                Choice::Marked { is_searched: !method.follows_seeds }
            } else {
                Choice::Subject { log_odds, lead: log_odds - rival_log_odds }
            },
            paths: linked.paths,
            lines: linked.lines,
            crowded_arenas: linked.crowded_arenas,
            rig: scene.rig.clone(),
            within_bars: scene.within_bars(),
            scores: if scores.is_empty() { vec![(method.detector, method.description.clone(), 1.0)] } else { scores },
            records,
            method,
        }
    }
}
