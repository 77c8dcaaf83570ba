//! Each detector, set up for a scene and paired with the way of linking that suits it.

use super::Tracker;
use crate::math::statistics::{best_by, significant};
use crate::measurement::{Origin, Source};
use crate::settings::{Detector, Objects, Polarity, Settings};
use crate::tracking::link::{
    Associator, CandidatePieces, Dynamics, FeatureTrails, FollowOptions, Following, LineGroup, LineOptions,
    LinkOptions, ManyObjects, MeasurementKind, PerArena,
};
use crate::vision::Thing;
use crate::vision::body::Bodies;
use crate::vision::detect::{
    BlobOptions, Blobs, Candidates, Cue, Features, Followers, Harris, Intensity, Lines, Motion, MovingCorner, Patch,
    Seed,
};
use crate::vision::raster::{Coarse, Picture};
use crate::vision::scene::{Camera, Scene};
use anyhow::Result;
use opencv::core::Mat;
use serde_json::{Map, Value, json};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// How long a piece of track waits for its object. Longer gaps are joined in hindsight.
const PATIENCE_FRAMES: u64 = 8;

/// What is to be tracked, and in which scene.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub settings: &'a Settings,
    pub scene: &'a Scene,
    /// In each arena. With marks it is 1, since each marked object has a path of its own.
    pub objects: Objects,
    pub is_marked: bool,
    pub interval_s: f64,
    pub longest_gap: u64,
    pub is_one_picture: bool,
}

type Build = Box<dyn Fn(&[Seed]) -> Tracker + Send + Sync>;

/// Makes any number of trackers of one kind.
pub(crate) struct Method {
    pub detector: Detector,
    /// What it follows, in words.
    pub description: String,
    /// What was decided on the user's behalf.
    pub chosen: Map<String, Value>,
    pub origin: Origin,
    pub gate_sigmas: f64,
    /// It gives a path for each seed, from there on. The others search every frame.
    pub follows_seeds: bool,
    /// How many things like its object are plainly in view, where one is wanted.
    pub alike: usize,
    build: Build,
}

impl Task<'_> {
    /// Whether the user has said what the object is, other than by its moving.
    fn is_specified(&self) -> bool {
        self.is_marked
            || self.settings.has_arenas()
            || self.settings.color.is_some()
            || !matches!(self.settings.detector, Detector::Auto | Detector::Body | Detector::Motion)
    }

    /// Unless the user says that something is there, the scene may be empty.
    pub fn may_be_empty(&self) -> bool {
        self.settings.objects.is_none()
            && self.objects == Objects::Exactly(1)
            && !self.is_specified()
            && !self.is_one_picture
    }

    /// Those that the user allows an object to have.
    pub fn areas(&self) -> RangeInclusive<f64> {
        self.settings.min_area.unwrap_or(0.0)..=self.settings.max_area.unwrap_or(f64::INFINITY)
    }

    pub fn blob_options(&self) -> BlobOptions {
        BlobOptions { objects: self.objects, min_area: self.settings.min_area, max_area: self.settings.max_area }
    }

    /// Others look like the marked object, so all must be tracked: they are what it might be mistaken for.
    pub fn is_among_lookalikes(&self, thing: &Thing) -> bool {
        self.is_marked && thing.alike > 1
    }

    /// How many objects a detector should look for.
    fn sought(&self, thing: &Thing) -> Objects {
        if self.is_among_lookalikes(thing) { Objects::Auto } else { self.objects }
    }

    fn bodies(&self, thing: &Thing) -> Option<Bodies> {
        let body = thing.body.as_ref()?.body.clone().into();
        Some(Bodies { body, objects: self.sought(thing), areas: self.areas() })
    }

    /// The cue of `otsu` or `color`, what it follows in words, and the setting that it comes from.
    pub fn intensity(&self, detector: Detector, samples: &[Mat]) -> Result<(Intensity, String, (&'static str, Value))> {
        if detector == Detector::Otsu {
            let polarity = self.settings.polarity.unwrap_or_else(|| self.clearer_polarity(samples));
            let description = format!("following what is {polarity} against the rest");
            return Ok((Intensity::of_brightness(polarity), description, ("polarity", json!(polarity.to_string()))));
        }
        let colour @ [red, green, blue] = self.settings.color.map_or_else(|| self.likely_colour(samples), Ok)?;
        let description = format!("following the colour #{red:02x}{green:02x}{blue:02x}");
        Ok((Intensity::of_colour(colour), description, ("color", json!(colour))))
    }

    fn clearer_polarity(&self, samples: &[Mat]) -> Polarity {
        let clarity = |&polarity: &Polarity| {
            let cue = Intensity::of_brightness(polarity);
            let views = samples.iter().step_by(4).flat_map(Picture::of).map(|view| Coarse::of(view, self.scene.factor));
            views.map(|view| cue.clarity(&view, self.scene.coarse_mask.as_ref())).sum()
        };
        best_by([Polarity::Dark, Polarity::Light], clarity).unwrap_or_default()
    }

    /// That of what moves, or else the most vivid one.
    fn likely_colour(&self, samples: &[Mat]) -> Result<[u8; 3]> {
        match Blobs::new(Motion, self.scene, self.blob_options()).statistics(self.scene, samples)?.typical {
            Some(typical) => Ok([2, 1, 0].map(|channel| typical.look.mean()[channel] as u8)),
            None => Intensity::most_vivid(&Coarse::of(Picture::of(&samples[samples.len() / 2])?, self.scene.factor)),
        }
    }

    fn follow_options(&self, dynamics: Dynamics, gate_sigmas: f64) -> FollowOptions {
        let (gate, longest_gap) = (self.settings.gate, self.longest_gap);
        FollowOptions { dynamics, gate_sigmas: gate.unwrap_or(gate_sigmas), is_strict: gate.is_some(), longest_gap }
    }
}

impl Method {
    /// `samples` are those that the scene was learnt from. `auto` is for a thing that is not followed from a box.
    pub fn of(detector: Detector, task: &Task, thing: &Arc<Thing>, samples: &[Mat]) -> Result<Self> {
        match detector {
            Detector::Auto if task.objects == Objects::Exactly(1) && task.scene.arenas.is_empty() => {
                Ok(Self::auto(task, thing))
            }
            Detector::Auto | Detector::Body if thing.body.is_some() => Ok(Self::body(task, thing)),
            Detector::Auto | Detector::Body | Detector::Motion => {
                Self::blobs(Detector::Motion, describe_motion(task.scene), Motion, task, thing, samples)
            }
            Detector::Otsu | Detector::Color => {
                let (cue, description, (key, value)) = task.intensity(detector, samples)?;
                Ok(Self::blobs(detector, &description, cue, task, thing, samples)?.noting(key, value))
            }
            Detector::Patch => Ok(Self::patch(task, thing)),
            Detector::Harris => Self::harris(task, samples),
            Detector::Features => Ok(Self::features(task)),
            Detector::Lines => Self::lines(task, samples),
        }
    }

    pub fn tracker(&self, seeds: &[Seed]) -> Tracker {
        (self.build)(seeds)
    }

    fn new(detector: Detector, description: &str, origin: Origin, gate_sigmas: f64, build: Build) -> Self {
        let (description, chosen) = (description.into(), Map::new());
        Self { detector, description, chosen, origin, gate_sigmas, follows_seeds: false, alike: 1, build }
    }

    fn blobs(
        name: Detector,
        description: &str,
        cue: impl Cue + Sync + 'static,
        task: &Task,
        thing: &Arc<Thing>,
        samples: &[Mat],
    ) -> Result<Self> {
        let objects = task.sought(thing);
        let mut blobs = Blobs::new(cue, task.scene, BlobOptions { objects, ..task.blob_options() });
        if objects != Objects::Exactly(1) {
            let statistics = blobs.statistics(task.scene, samples)?;
            blobs = blobs.calibrated(&statistics);
        }
        let least_area = significant(blobs.least_area(), 3);
        Ok(Self::searching(name, description, blobs, None, task, thing).noting("min_area", json!(least_area)))
    }

    /// The body's fits alone.
    fn body(task: &Task, thing: &Arc<Thing>) -> Self {
        Self::searching(Detector::Body, &describe_body(thing), task.bodies(thing), None, task, thing)
            .noting_body(task, thing)
    }

    /// For one object: the body's fits, blobs, and the peaks of its looks.
    fn auto(task: &Task, thing: &Arc<Thing>) -> Self {
        if task.is_among_lookalikes(thing) {
            return Self::body(task, thing);
        }
        let (name, description) =
            Self::name_of(if thing.body.is_some() { Source::Fit } else { Source::Blob }, task, thing);
        let blobs = Blobs::new(Motion, task.scene, task.blob_options());
        Self::searching(name, &description, task.bodies(thing), Some(blobs), task, thing).noting_body(task, thing)
    }

    /// The detector that a source of candidates counts as, and what it follows.
    pub fn name_of(source: Source, task: &Task, thing: &Thing) -> (Detector, String) {
        match source {
            Source::Fit => (Detector::Body, describe_body(thing)),
            Source::Blob => (Detector::Motion, describe_motion(task.scene).into()),
            Source::Follower => (Detector::Patch, "following what was marked by its appearance".into()),
            Source::Peak => (Detector::Patch, "following the looks that were learnt from the clip".into()),
        }
    }

    /// For a detector that finds whatever is like an object in each frame, and leaves the choice to the linking.
    fn searching(
        name: Detector,
        description: &str,
        first: impl crate::vision::detect::Detector + Clone + Sync + 'static,
        second: Option<Blobs<Motion>>,
        task: &Task,
        thing: &Arc<Thing>,
    ) -> Self {
        let Task { settings, scene, objects, interval_s, longest_gap, .. } = *task;
        let (kind, patience) = (MeasurementKind::Blobs, PATIENCE_FRAMES.min(longest_gap));
        let link = LinkOptions { kind, gate: settings.gate, association: settings.associate, patience, stride: 1 };
        let (is_crowd, arenas, alike, thing) =
            (task.is_among_lookalikes(thing), scene.arenas.len(), thing.alike, thing.clone());
        let associator = move || -> Box<dyn Associator> {
            match objects {
                Objects::Exactly(1) => Box::new(CandidatePieces::new(interval_s, link, is_crowd)),
                _ => Box::new(ManyObjects::new(interval_s, link, objects, longest_gap)),
            }
        };
        let build = move |_: &[Seed]| Tracker {
            detector: Box::new(match objects {
                Objects::Exactly(1) => Candidates::likely(first.clone(), second.clone(), thing.clone()),
                _ => Candidates::all_of(first.clone(), thing.clone()),
            }),
            associator: if arenas == 0 {
                associator()
            } else {
                Box::new(PerArena((0..arenas).map(|_| associator()).collect()))
            },
        };
        Self { alike, ..Self::new(name, description, Origin::Blobs, link.gate_sigmas(), Box::new(build)) }
    }

    fn noting_body(self, task: &Task, thing: &Thing) -> Self {
        let sizes = |[area, length, width]: [f64; 3]| json!([{"area": area, "length": length, "width": width}]);
        self.noting("bodies", body_sizes(thing).map_or(Value::Null, sizes))
            .noting("min_area", json!(task.areas().start()))
    }

    fn noting(mut self, key: &str, value: Value) -> Self {
        self.chosen.insert(key.into(), value);
        self
    }

    fn patch(task: &Task, thing: &Arc<Thing>) -> Self {
        const GATE_SIGMAS: f64 = 5.0;
        let options = task.follow_options(Dynamics::of_patches(task.interval_s), GATE_SIGMAS);
        let ((_, description), thing) = (Self::name_of(Source::Follower, task, thing), thing.clone());
        let build = move |seeds: &[Seed]| {
            Tracker::new(
                Candidates::all_of(Followers::<Patch>::new(seeds), thing.clone()),
                Following::new(seeds.len(), options),
            )
        };
        Self {
            follows_seeds: true,
            ..Self::new(Detector::Patch, &description, Origin::Patches, options.gate_sigmas, Box::new(build))
        }
    }

    fn harris(task: &Task, samples: &[Mat]) -> Result<Self> {
        const GATE_SIGMAS: f64 = 2.0;
        let options = task.follow_options(Dynamics::of_corners(task.interval_s, task.scene.size.norm()), GATE_SIGMAS);
        let method =
            |description, build| Self::new(Detector::Harris, description, Origin::Corners, options.gate_sigmas, build);
        if task.is_marked {
            let build = move |seeds: &[Seed]| {
                Tracker::new(Followers::<Harris>::new(seeds), Following::new(seeds.len(), options))
            };
            return Ok(Self { follows_seeds: true, ..method("following the corner that was marked", Box::new(build)) });
        }
        let mut blobs =
            Blobs::new(Motion, task.scene, BlobOptions { objects: Objects::Exactly(1), ..task.blob_options() });
        let statistics = blobs.statistics(task.scene, samples)?;
        let blobs = blobs.calibrated(&statistics);
        let build = move |_: &[Seed]| Tracker::new(MovingCorner::new(blobs.clone()), Following::new(1, options));
        Ok(method("following the best corner of what moves", Box::new(build)))
    }

    fn features(task: &Task) -> Self {
        const GATE_SIGMAS: f64 = 3.0;
        let (objects, diagonal) = (task.objects, task.scene.size.norm());
        let build = move |_: &[Seed]| Tracker::new(Features::default(), FeatureTrails::new(objects, diagonal));
        let description = "following the points that move unlike their surroundings";
        Self::new(
            Detector::Features,
            description,
            Origin::Corners,
            task.settings.gate.unwrap_or(GATE_SIGMAS),
            Box::new(build),
        )
    }

    fn lines(task: &Task, samples: &[Mat]) -> Result<Self> {
        const GATE_SIGMAS: f64 = 4.0;
        let lines = Lines::new(samples, if let Objects::Exactly(count) = task.objects { count } else { usize::MAX })?;
        let (gate_sigmas, smooths) = (task.settings.gate.unwrap_or(GATE_SIGMAS), !task.settings.no_smooth);
        let options = LineOptions { size: task.scene.size, interval_s: task.interval_s, gate_sigmas, smooths };
        let build = move |_: &[Seed]| Tracker::new(lines.clone(), LineGroup::new(options));
        let description = "following the straight lines that move together";
        Ok(Self::new(Detector::Lines, description, Origin::Corners, gate_sigmas, Box::new(build)))
    }
}

/// Its area, length and width.
fn body_sizes(thing: &Thing) -> Option<[f64; 3]> {
    let body = &thing.body.as_ref()?.body;
    Some([body.area(), 2.0 * body.axes[0], 2.0 * body.axes[1]].map(|size| significant(size, 3)))
}

fn describe_body(thing: &Thing) -> String {
    let [_, length, width] = body_sizes(thing).unwrap_or_default();
    format!("following a body of {length:.0} by {width:.0} pixels")
}

fn describe_motion(scene: &Scene) -> &'static str {
    match scene.camera {
        Camera::Still => "following what moves, under a still camera",
        Camera::Shaky => "following what moves, with the camera's shake undone",
        Camera::Roaming => "following what moves unlike the scene, under a camera that roams",
    }
}
