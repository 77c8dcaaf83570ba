//! Following what the user pointed at, by its appearance or by a corner.

use super::{Clip, Found, Origin, blobs};
use crate::detect::{Follower, Harris, Lead, Patch, extent};
use crate::geometry::{Rect, Vec2};
use crate::measurement::{Measurement, Sighting};
use crate::scene::CameraMotion;
use crate::settings::{Detector, Objects, Target};
use crate::track::{Dynamics, Path, Predictor};
use crate::video::Frame;
use anyhow::Result;
use opencv::core::Mat;
use rayon::prelude::*;

const HARRIS_GATE: f64 = 2.0;
const PATCH_GATE: f64 = 5.0;
/// How far from `--point` its corner may be, in pixels.
const POINTING_ERROR: f64 = 6.0;

const BRIEF_MISS: u64 = 10;
const FAR_BODIES: f64 = 3.0;

/// One object being followed.
struct Pursuit {
    follower: Box<dyn Follower>,
    predictor: Predictor,
    path: Path,
}

struct Rules<'a> {
    dynamics: Dynamics,
    gate_sigmas: f64,
    /// With a gate that the user gave, nothing outside it is accepted until the object is lost.
    is_strict: bool,
    longest_gap: u64,
    view: &'a super::Roi,
}

impl Pursuit {
    fn new(follower: impl Follower + 'static, frame: &Frame, measurement: Measurement, dynamics: Dynamics) -> Self {
        let first = Sighting { frame: frame.index, t: frame.t, measurement };
        Self { follower: Box::new(follower), predictor: Predictor::new(&first, dynamics), path: Path::of(vec![first]) }
    }

    fn step(&mut self, frame: &Frame, camera: &CameraMotion, rules: &Rules) -> Result<()> {
        let last = *self.path.last();
        let Some(misses) = frame.index.checked_sub(last.frame + 1) else { return Ok(()) };
        self.predictor.predict(frame.t);
        if (1..=rules.longest_gap).contains(&misses) {
            // A hidden object's velocity in the picture changes with the camera's.
            self.predictor.kick(camera.change_at(self.predictor.position()));
        }
        let lead =
            Lead { gate: self.predictor.gate(rules.gate_sigmas), last_seen: last.measurement.position, misses, camera };
        let is_lost = misses > rules.longest_gap;
        let accepted = |seen: &Measurement| {
            rules.view.allows(seen.position) && (!rules.is_strict || is_lost || lead.gate.contains(seen.position))
        };
        let seen = self.follower.follow(&frame.image, &lead)?;
        let mistaken = self.follower.take_back();
        self.path.sightings.truncate(self.path.sightings.len().saturating_sub(mistaken).max(1));
        let Some(measurement) = seen.filter(accepted) else { return Ok(()) };
        let sighting = Sighting { frame: frame.index, t: frame.t, measurement };
        // After a while the gate takes in everything, and being inside it no longer says how the object got there.
        let is_far =
            misses > BRIEF_MISS && (measurement.position - lead.gate.centre).norm() > FAR_BODIES * measurement.body();
        if mistaken > 0 {
            self.predictor = Predictor::new(&sighting, rules.dynamics);
        } else if is_lost || is_far || misses > 2 && !lead.gate.contains(measurement.position) {
            self.predictor = Predictor::new(&sighting, rules.dynamics);
            self.path.jumps.push(frame.index);
        } else {
            self.predictor.update(&measurement);
        }
        self.path.sightings.push(sighting);
        Ok(())
    }
}

/// `start` is offered each frame for as long as nothing is being followed.
fn pursue(
    clip: &mut Clip,
    origin: Origin,
    dynamics: Dynamics,
    mut also: impl FnMut(&Frame) -> Result<()> + Send,
    mut start: impl FnMut(&Frame) -> Result<Vec<Option<Pursuit>>> + Send,
) -> Result<Found> {
    let gate_sigmas = clip.settings.gate.unwrap_or(if origin == Origin::Corners { HARRIS_GATE } else { PATCH_GATE });
    let view = clip.view.clone();
    let rules = Rules {
        dynamics,
        gate_sigmas,
        is_strict: clip.settings.gate.is_some(),
        longest_gap: clip.longest_gap(),
        view: &view,
    };
    let (mut pursuits, mut camera) = (Vec::new(), CameraMotion::default());
    clip.each_frame(|frame| {
        also(frame)?;
        camera.advance(&frame.image)?;
        if pursuits.is_empty() {
            pursuits = start(frame)?;
        }
        match &mut pursuits[..] {
            [Some(only)] => only.step(frame, &camera, &rules),
            all => all.par_iter_mut().flatten().try_for_each(|pursuit| pursuit.step(frame, &camera, &rules)),
        }
    })?;
    for (_, id) in pursuits.iter().zip(1..).filter(|(pursuit, _)| pursuit.is_none()) {
        clip.warnings.push(format!("there is no corner at target {id}; point at one, or try --detector patch"));
    }
    let paths = pursuits.into_iter().map(|pursuit| pursuit.map(|pursuit| pursuit.path).unwrap_or_default());
    Ok(Found::new(paths.collect(), origin, gate_sigmas))
}

/// `known` has the blob of each target that has one, which tells its extent. `also` is shown every frame too.
pub(super) fn by_appearance(
    clip: &mut Clip,
    known: &[Option<Measurement>],
    also: impl FnMut(&Frame) -> Result<()> + Send,
) -> Result<Found> {
    let image = clip.first_image()?;
    let rect_of = |(index, target): (usize, &Target)| match (target, known.get(index)) {
        (Target::Box(rect), _) => Ok(*rect),
        (_, Some(Some(blob))) => Ok(Rect::around(blob.position, blob.size)),
        (Target::Point(point), _) => extent(&image, *point),
    };
    let rects = clip.view.targets.iter().enumerate().map(rect_of).collect::<Result<Vec<_>>>()?;
    let corner = clip.view.region.corner();
    let record = |rect: &Rect| [rect.left + corner.x, rect.top + corner.y, rect.width, rect.height].map(f64::round);
    clip.chosen.insert("boxes".into(), serde_json::json!(rects.iter().map(record).collect::<Vec<_>>()));
    let dynamics = Dynamics::of_patches(clip.interval_s());
    pursue(clip, Origin::Patches, dynamics, also, |frame| {
        let pursuit = |rect: &Rect| {
            Ok(Some(Pursuit::new(
                Patch::new(&frame.image, rect)?,
                frame,
                Measurement::new(rect.centre(), rect.size()),
                dynamics,
            )))
        };
        rects.iter().map(pursuit).collect()
    })
}

pub(super) fn by_corner(clip: &mut Clip) -> Result<Found> {
    let (targets, dynamics) =
        (clip.view.targets.clone(), Dynamics::of_corners(clip.interval_s(), clip.view.region.size().norm()));
    let begin = |frame: &Frame, started: Option<(Harris, Measurement)>| {
        started.map(|(harris, first)| Pursuit::new(harris, frame, first, dynamics))
    };
    if targets.is_empty() {
        let (mut detector, _) = blobs::survey(clip, Objects::Exactly(1))?;
        clip.announce(Detector::Harris, "following the best corner of what moves");
        return pursue(
            clip,
            Origin::Corners,
            dynamics,
            |_| Ok(()),
            |frame| {
                let Some((rect, pixels)) = detector.main_object(&frame.image)? else { return Ok(Vec::new()) };
                let is_on_it =
                    |corner: Vec2| pixels.iter().any(|pixel| (pixel - corner).norm() < 2.0 + rect.size().max() / 100.0);
                Ok(begin(frame, Harris::start(&frame.image, rect.centre(), rect.size() / 2.0, is_on_it)?)
                    .into_iter()
                    .map(Some)
                    .collect())
            },
        );
    }
    clip.announce(Detector::Harris, "following the corner that was pointed at");
    let start = |image: &Mat, target: &Target| {
        let rect = match target {
            Target::Box(rect) => *rect,
            Target::Point(point) => Rect::around(*point, Vec2::repeat(2.0 * POINTING_ERROR)),
        };
        Harris::start(image, rect.centre(), rect.size() / 2.0, |corner| rect.contains(corner))
    };
    pursue(
        clip,
        Origin::Corners,
        dynamics,
        |_| Ok(()),
        |frame| targets.iter().map(|target| Ok(begin(frame, start(&frame.image, target)?))).collect(),
    )
}
