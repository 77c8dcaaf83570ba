//! Learns a scene and its bodies, and says which methods may suit them.

use super::Request;
use super::marks::Marked;
use crate::measurement::Measurement;
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects, Settings, Target};
use crate::vision::body::{Candidate, Wanted, bodies_in, body_at_mark};
use crate::vision::scene::{Camera, Rig, Scene, SceneOptions, Viewer};
use anyhow::Result;
use opencv::core::Mat;

/// The whole frame is searched at no more than this many pixels, or the second where only boxes are followed.
const COARSE_PIXELS: (usize, usize) = (140_000, 30_000);
/// A body is enough if it accounts for this share of the objects and of the change in the samples.
const MOST: f64 = 0.8;
/// Animals that may lie on each other are found whole less often.
const MOST_IN_HUDDLES: f64 = 0.7;
/// Animals this many times as long as they are wide bend too much for ellipses to tell them apart.
const SLENDER: f64 = 3.0;

/// Learns the scene, and the bodies in it. `marked` is the frame of the first mark.
pub(super) fn survey(samples: &mut [Mat], request: &Request, marked: Option<&Mat>) -> Result<(Scene, Vec<Candidate>)> {
    let mut scene = scene(samples, request)?;
    let census = census(&mut scene, &samples.iter().collect::<Vec<_>>(), request, marked)?;
    Ok((scene, census))
}

fn follows_boxes(request: &Request) -> bool {
    let has_box = request.marks.iter().flatten().any(|(_, target)| matches!(target, Target::Box(_)));
    has_box && matches!(request.settings.detector, Detector::Auto | Detector::Patch) && request.settings.color.is_none()
}

pub(super) fn scene(samples: &mut [Mat], request: &Request) -> Result<Scene> {
    let Request { settings, objects, .. } = *request;
    let coarse_pixels = if follows_boxes(request) { COARSE_PIXELS.1 } else { COARSE_PIXELS.0 };
    let options = SceneOptions { objects, polarity: settings.polarity, mask: request.mask.clone(), coarse_pixels };
    let Some(arenas) = &request.arenas else { return Scene::survey(samples, options) };
    let mut scene = Scene::survey(samples, SceneOptions { objects: Objects::Auto, ..options })?;
    super::arenas::divide(&mut scene, samples, arenas, settings)?;
    Ok(scene)
}

pub(super) fn census(
    scene: &mut Scene,
    samples: &[&Mat],
    request: &Request,
    marked: Option<&Mat>,
) -> Result<Vec<Candidate>> {
    let Request { settings, objects, .. } = *request;
    if follows_boxes(request) || matches!(settings.detector, Detector::Patch | Detector::Features | Detector::Lines) {
        return Ok(Vec::new());
    }
    // If nothing moves, an animal cannot be told from furniture, so the user must say that one is there.
    let are_there =
        (settings.objects.is_some() || settings.has_arenas() || request.is_one_picture) && objects != Objects::Auto;
    let follows_bodies = settings.detector == Detector::Body || fits_bodies(settings) && objects != Objects::Auto;
    let wanted = Wanted { objects, are_there, follows_bodies, areas: request.task(scene).areas() };
    match marked.zip(request.marks.iter().flatten().next()) {
        Some((image, (_, target))) => {
            Ok(Vec::from_iter(body_at_mark(scene, samples, (image, target.centre()), &wanted)?))
        }
        None => bodies_in(scene, samples, &wanted),
    }
}

/// The blobs that the first choice sees in one picture of the scene, and the arenas.
pub(crate) fn candidates_in(
    image: &Mat,
    samples: &mut [Mat],
    request: &Request,
) -> Result<(Vec<Measurement>, Option<Rig>)> {
    let (scene, _) = survey(samples, request, None)?;
    let task = request.task(&scene);
    let detector = Some(first_choice(&task)).filter(|own| matches!(own, Detector::Otsu | Detector::Color));
    // One picture shows no motion under a camera that roams.
    let detector = detector.unwrap_or(if scene.background.is_some() { Detector::Motion } else { Detector::Otsu });
    let found = Method::of(detector, &task, samples)?.tracker(&[]).step(&Viewer::new(&scene).look(image, 0, 0.0)?)?;
    Ok((found, scene.rig))
}

/// The detector that needs no body.
fn first_choice(task: &Task) -> Detector {
    match task.settings.detector {
        Detector::Auto if task.settings.color.is_some() => Detector::Color,
        Detector::Auto => Detector::Motion,
        given => given,
    }
}

/// The methods that follow a learnt body, the most salient first, and `motion` if they may have missed the object.
///
/// Empty if no body is wanted, or none accounts for the objects.
pub(super) fn of_bodies(task: &Task, census: &[Candidate]) -> Result<Vec<Method>> {
    let settings = task.settings;
    let Some(best) = census.first().filter(|_| fits_bodies(settings)) else { return Ok(Vec::new()) };
    if settings.detector == Detector::Body || task.is_marked {
        return Ok(vec![Method::body(task, best)]);
    } else if settings.has_arenas() || task.objects != Objects::Exactly(1) {
        let can_touch = task.objects != Objects::Exactly(1);
        let is_stiff = best.body.axes[0] < SLENDER * best.body.axes[1];
        // Two fits can share one animal, and then another that looks different is left unexplained.
        let accounts_for_all = if can_touch {
            is_stiff
                && best.are_one_size
                && task.objects != Objects::Auto
                && best.presence.min(best.explained) > MOST_IN_HUDDLES
        } else {
            best.presence > MOST
        };
        return Ok(accounts_for_all.then(|| Method::body(task, best)).into_iter().collect());
    }
    let mut methods: Vec<_> = census.iter().map(|own| Method::body(task, own)).collect();
    // What is in view only briefly, or is very small, may be in no sample.
    if best.explained.min(best.presence) < MOST || best.learnt.rests {
        methods.push(Method::of(Detector::Motion, task, &[])?);
    }
    Ok(methods)
}

pub(super) fn fits_bodies(settings: &Settings) -> bool {
    settings.detector == Detector::Body || settings.detector == Detector::Auto && settings.color.is_none()
}

/// The method where no body was learnt.
pub(super) fn without_body(task: &Task, marked: &Marked, samples: &[Mat]) -> Result<Method> {
    let settings = task.settings;
    let describes_blobs = settings.polarity.is_some() || settings.min_area.or(settings.max_area).is_some();
    let has_box = marked.seeds.iter().flatten().any(|seed| matches!(seed.target, Target::Box(_)));
    let is_free = fits_bodies(settings) && !settings.has_arenas() && !describes_blobs;
    if is_free && task.is_marked && (has_box || !marked.are_blobs || task.scene.camera != Camera::Still) {
        return Ok(Method::patch(task));
    }
    Method::of(first_choice(task), task, samples)
}
