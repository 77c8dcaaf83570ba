//! Which detectors are worth a trial in a scene, and when a trial counts as won.

use super::Request;
use super::marks::Marked;
use crate::math::statistics::best_by;
use crate::measurement::Measurement;
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects, Polarity, Target};
use crate::vision::detect::{BlobOptions, Blobs, Intensity, Motion};
use crate::vision::raster::{Coarse, Picture};
use crate::vision::scene::{Rig, Scene, SceneOptions, Viewer};
use anyhow::Result;
use opencv::core::Mat;

/// The whole frame is searched at no more than this many pixels, or the second where only boxes are followed.
const COARSE_PIXELS: (usize, usize) = (140_000, 30_000);
/// By this factor another detector must beat the first choice: for one object, whose scores spread widely, and for many.
const CLEARLY_BETTER: (f64, f64) = (2.0, 1.1);

/// Learns the scene. Also says whether nothing moved, so that still things had to be taken for the objects.
pub(super) fn survey(samples: &mut [Mat], request: &Request) -> Result<(Scene, bool)> {
    let Request { settings, objects, .. } = *request;
    let has_box = request.marks.iter().flatten().any(|(_, target)| matches!(target, Target::Box(_)));
    let follows_boxes =
        has_box && matches!(settings.detector, Detector::Auto | Detector::Patch) && settings.color.is_none();
    let coarse_pixels = if follows_boxes { COARSE_PIXELS.1 } else { COARSE_PIXELS.0 };
    let options = SceneOptions { objects, polarity: settings.polarity, mask: request.mask.clone(), coarse_pixels };
    if let Some(arenas) = &request.arenas {
        let mut scene = Scene::survey(samples, SceneOptions { objects: Objects::Auto, ..options })?;
        super::arenas::divide(&mut scene, samples, arenas, settings)?;
        return Ok((scene, false));
    }
    let mut scene = Scene::survey(samples, options)?;
    if follows_boxes || scene.background.is_none() {
        return Ok((scene, false));
    }
    let options = BlobOptions { objects, min_area: settings.min_area, max_area: settings.max_area };
    let moving = Blobs::new(Motion, &scene, options).statistics(&scene, samples)?;
    // If nothing moves, an animal cannot be told from furniture, so the user must say that one is there.
    if request.task(&scene).may_be_empty() && !moving.is_lively() {
        return Ok((scene, false));
    }
    let uncovered = scene.uncover_still_objects(samples, &moving)?;
    Ok((scene, moving.typical.is_none() && uncovered > 0))
}

/// The blobs that the first choice sees in one picture of the scene, and the arenas.
pub(crate) fn candidates_in(
    image: &Mat,
    samples: &mut [Mat],
    request: &Request,
) -> Result<(Vec<Measurement>, Option<Rig>)> {
    let (scene, _) = survey(samples, request)?;
    let task = request.task(&scene);
    let detector = Some(first_choice(&task)).filter(|own| matches!(own, Detector::Otsu | Detector::Color));
    // One picture shows no motion under a camera that roams.
    let detector = detector.unwrap_or(if scene.background.is_some() { Detector::Motion } else { Detector::Otsu });
    let found = Method::of(detector, &task, samples)?.tracker(&[]).step(&Viewer::new(&scene).look(image, 0, 0.0)?)?;
    Ok((found, scene.rig))
}

/// The detector that runs unless a trial finds a better one.
fn first_choice(task: &Task) -> Detector {
    match task.settings.detector {
        Detector::Auto if task.settings.color.is_some() => Detector::Color,
        Detector::Auto => Detector::Motion,
        given => given,
    }
}

/// The first choice first.
pub(super) fn plausible(task: &Task, marked: &Marked, samples: &[Mat]) -> Result<Vec<Method>> {
    let (settings, first) = (task.settings, Method::of(first_choice(task), task, samples)?);
    if settings.detector != Detector::Auto || settings.color.is_some() || settings.has_arenas() {
        return Ok(vec![first]);
    }
    let describes_blobs = settings.polarity.is_some() || settings.min_area.or(settings.max_area).is_some();
    if task.is_marked && !describes_blobs {
        let has_box = marked.seeds.iter().flatten().any(|seed| matches!(seed.target, Target::Box(_)));
        return Ok(match () {
            () if has_box => vec![Method::patch(task)],
            () if marked.are_blobs => vec![first, Method::patch(task)],
            () => vec![Method::patch(task), first],
        });
    }
    let (mut methods, middle) = (vec![first], Coarse::of(Picture::of(&samples[samples.len() / 2])?, task.scene.factor));
    for polarity in [Polarity::Dark, Polarity::Light] {
        let stands_out = Intensity::of_brightness(polarity).clarity(&middle, task.scene.coarse_mask.as_ref()) > 0.0;
        if stands_out && settings.polarity.is_none_or(|asked| asked == polarity) {
            methods.push(Method::brightness(task, samples, Some(polarity))?);
        }
    }
    if let (colour, true) = Intensity::most_vivid(&middle)? {
        methods.push(Method::colour(task, samples, Some(colour))?);
    }
    Ok(methods)
}

pub(super) fn is_clearly_better(ratio: f64, task: &Task) -> bool {
    ratio > if task.objects == Objects::Exactly(1) { CLEARLY_BETTER.0 } else { CLEARLY_BETTER.1 }
}

/// The index of the method whose trial clearly beat the first choice's, if there is one.
pub(super) fn challenger(scores: &[f64], task: &Task) -> Option<usize> {
    let best = best_by(1..scores.len(), |&index| scores[index])?;
    is_clearly_better(scores[best] / scores[0].max(f64::MIN_POSITIVE), task).then_some(best)
}
