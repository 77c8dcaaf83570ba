//! What is learnt before the frames are played: the scene, which thing is meant, and its looks and body.

use super::{Pictures, Request, marks};
use crate::measurement::{Measurement, same_size};
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects};
use crate::vision::Thing;
use crate::vision::body::{LearntBody, Outline, uncover};
use crate::vision::detect::{BlobOptions, Blobs, Detector as _, Seed};
use crate::vision::scene::{Rig, Scene, SceneOptions, View, Viewer};
use crate::vision::subject::{OnlyBlobs, Subject, Survey, expected_count};
use anyhow::Result;
use opencv::core::Mat;
use std::sync::Arc;

/// The whole frame is searched at no more than this many pixels, or the second where only boxes are followed.
const COARSE_PIXELS: (usize, usize) = (140_000, 30_000);
/// In log-odds: below this the samples have missed the object, if there is one, and teach nothing of it.
const NO_SUBJECT: f32 = -4.0;

/// One kind of thing to track. Marked objects that look alike are one kind, and without marks there is one.
#[derive(Default)]
pub(super) struct Kind {
    pub subject: Subject,
    pub thing: Arc<Thing>,
    /// The index of each marked object of this kind, and what is at its marks.
    pub objects: Vec<(usize, Vec<Seed>)>,
    pub is_box: bool,
}

impl Kind {
    pub fn is_alive(&self) -> bool {
        self.subject.log_odds > 0.0
    }
}

/// The samples are steadied on the way.
pub(crate) fn learn_scene(samples: &mut [Mat], request: &Request) -> Result<Scene> {
    let settings = request.settings;
    let are_boxes = !request.marks.is_empty() && request.marks.iter().all(|marks| request.is_box(marks));
    let coarse_pixels = if are_boxes { COARSE_PIXELS.1 } else { COARSE_PIXELS.0 };
    let options = SceneOptions { polarity: settings.polarity, mask: request.mask.clone(), coarse_pixels };
    let mut scene = Scene::survey(samples, options)?;
    if let Some(arenas) = &request.arenas {
        super::arenas::divide(&mut scene, samples, arenas, settings)?;
    }
    Ok(scene)
}

pub(super) fn survey<'v>(views: &'v [View], pictures: &Pictures, request: &Request) -> Result<Survey<'v>> {
    let (task, detector) = (request.task(views[0].scene), request.detector());
    // A colour that was not given is taken from the subject, and so cannot say what that is.
    let is_named = detector == Detector::Otsu || detector == Detector::Color && request.settings.color.is_some();
    let cue = is_named.then(|| task.intensity(detector, pictures.all_samples)).transpose()?;
    let options = BlobOptions {
        objects: if task.objects == Objects::Exactly(1) { task.objects } else { Objects::Auto },
        ..task.blob_options()
    };
    let only = cue.map(|(cue, ..)| move |view: &View| Blobs::new(cue.clone(), view.scene, options).detect(view, &[]));
    let count = expected_count(task.objects, task.scene.arenas.len());
    Survey::of(views, pictures.surveyed.len(), count, task.areas(), only.as_ref().map(|own| own as OnlyBlobs))
}

/// Also takes the things out of the scene's background, where they have rested.
///
/// `tracked` are the places of the objects in the samples, where they are known already.
pub(super) fn learn(
    scene: &mut Scene,
    pictures: &Pictures,
    request: &Request,
    tracked: &[(usize, Outline)],
) -> Result<Vec<Kind>> {
    if matches!(request.detector(), Detector::Features | Detector::Lines) {
        return Ok(vec![Kind::default()]);
    }
    let mut compared = pictures.compared(scene, false)?;
    let mut kinds = which_things(&compared.views(scene)?, pictures, request, tracked)?;
    let places: Vec<_> = kinds.iter().flat_map(|kind| &kind.subject.places).chain(tracked).copied().collect();
    if uncover(scene, &pictures.surveyed, &places)? {
        compared = pictures.compared(scene, false)?;
    }
    let (views, task) = (compared.views(scene)?, request.task(scene));
    let first_body = |kind: &Kind| LearntBody::of(&views, &kind.subject.places, count_of(kind, &task, &views));
    let bodies: Vec<_> = kinds.iter().map(first_body).collect();
    // The body's fits know its outline better, and find it in more samples.
    uncover(scene, &pictures.surveyed, &Vec::from_iter(bodies.iter().flatten().flat_map(LearntBody::outlines)))?;
    // Chance in a few samples would move the outline, and with it every position, so it is learnt again from all.
    let compared = pictures.compared(scene, bodies.iter().any(Option::is_some))?;
    let views = compared.views(scene)?;
    for (kind, body) in kinds.iter_mut().zip(bodies) {
        let body = body.and_then(|own| own.revised(&views)?.revised(&views));
        kind.thing = Arc::new(thing(kind, body, &views, pictures, request));
    }
    Ok(kinds)
}

fn which_things(
    views: &[View],
    pictures: &Pictures,
    request: &Request,
    tracked: &[(usize, Outline)],
) -> Result<Vec<Kind>> {
    let task = request.task(views[0].scene);
    let as_tracked = |subject| Kind { subject: Subject { places: tracked.to_vec(), ..subject }, ..Kind::default() };
    if task.is_marked {
        return if pictures.marked.is_empty() {
            Ok(vec![as_tracked(Subject::default())])
        } else {
            marks::kinds(views, pictures, request)
        };
    }
    // If nothing moves, an animal cannot be told from furniture, so the user must say that one is there.
    let are_there = !task.may_be_empty() && task.objects != Objects::Auto;
    let mut kind = Kind { subject: survey(views, pictures, request)?.subject(task.objects), ..Kind::default() };
    // A file's path can show by its moving that a doubtful subject is one. Live frames cannot wait for that.
    let least = if request.is_live { 0.0 } else { NO_SUBJECT };
    if kind.subject.log_odds < least && !(are_there && tracked.is_empty()) {
        kind = as_tracked(kind.subject);
    }
    Ok(vec![kind])
}

/// How many of a kind its body is learnt from in each sample.
fn count_of(kind: &Kind, task: &Task, views: &[View]) -> Objects {
    if task.is_marked && 2 * kind.subject.places.len() > 3 * views.len() { Objects::Auto } else { task.objects }
}

fn thing(kind: &Kind, body: Option<LearntBody>, views: &[View], pictures: &Pictures, request: &Request) -> Thing {
    let (task, detector) = (request.task(views[0].scene), request.detector());
    let fits: Vec<_> =
        body.iter().flat_map(LearntBody::outlines).map(|(view, own)| (view, own.measurement())).collect();
    let finest = |&(view, place): &(usize, Outline)| {
        let rough = place.measurement();
        let is_same = |own: &&(usize, Measurement)| {
            own.0 == view && own.1.agrees_with(&rough) && same_size(own.1.area, rough.area)
        };
        fits.iter().find(is_same).copied().unwrap_or((view, rough))
    };
    let seeds = kind.objects.iter().flat_map(|(_, seeds)| seeds).filter(|_| kind.is_box);
    let boxes = seeds.filter_map(|seed| Some((pictures.of_frame(seed.sighting.frame)?, seed.sighting.measurement)));
    let seen: Vec<_> = kind.subject.places.iter().map(finest).chain(boxes).collect();
    let others: Vec<_> = kind.subject.others.iter().map(|(view, own)| (*view, own.centre)).collect();
    let thing = Thing::learn(views, &seen, (detector == Detector::Auto).then_some(&others));
    let is_alone = task.objects == Objects::Exactly(1) && task.scene.arenas.is_empty();
    let body = body.filter(|own| is_alone || detector == Detector::Body || own.accounts_for_all(views));
    // By colours alone, too much looks like a body for it to be counted.
    let counted = body.as_ref().filter(|_| is_alone && task.scene.background.is_some());
    thing.with_body(counted.map_or(1, |own| own.body.usual_count(views)), body)
}

/// The blobs that one picture of the scene shows, and the arenas.
pub(crate) fn candidates_in(
    image: &Mat,
    samples: &mut [Mat],
    request: &Request,
) -> Result<(Vec<Measurement>, Option<Rig>)> {
    let mut scene = learn_scene(samples, request)?;
    learn(&mut scene, &Pictures::new(samples, &[]), request, &[])?;
    let detector = match request.detector() {
        named @ (Detector::Otsu | Detector::Color) => named,
        // One picture shows no motion under a camera that roams.
        _ if scene.background.is_none() => Detector::Otsu,
        _ => Detector::Motion,
    };
    let method = Method::of(detector, &request.task(&scene), &Arc::default(), samples)?;
    Ok((method.tracker(&[]).step(&Viewer::new(&scene).look(image, 0, 0.0)?)?, scene.rig))
}
