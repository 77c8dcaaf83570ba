//! Each detector, set up for a scene and paired with the way of linking that suits it.

use super::Tracker;
use crate::math::statistics::{best_by, significant};
use crate::measurement::{Learnt, Origin, Sighting};
use crate::settings::{Detector, Objects, Polarity, Settings, Target};
use crate::tracking::link::{
    Associator, Dynamics, FeatureTrails, FollowOptions, Following, LineGroup, LineOptions, LinkOptions, ManyObjects,
    MeasurementKind, Path, PerArena, SingleObject,
};
use crate::tracking::verify::{Verifier, salience};
use crate::vision::body::{Bodies, Candidate};
use crate::vision::detect::{
    BlobOptions, Blobs, Cue, Features, Followers, Harris, Intensity, Lines, Motion, MovingCorner, Palette, Patch, Seed,
};
use crate::vision::raster::{Coarse, Picture};
use crate::vision::scene::{Camera, Scene};
use anyhow::Result;
use opencv::core::Mat;
use serde_json::{Map, Value, json};
use std::ops::RangeInclusive;

/// How long a piece of track waits for its object. Longer gaps are joined in hindsight.
const PATIENCE_FRAMES: u64 = 8;
/// An animal never leaves its arena, so the logarithm of how often a path has it adds this much to its salience.
const PRESENCE: f64 = 2.0;

/// What is to be tracked, and in which scene.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub settings: &'a Settings,
    pub scene: &'a Scene,
    /// How many objects a detector should look for, which includes any lookalikes of marked ones.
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
    /// None unless it follows a body.
    pub learnt: Option<Learnt>,
    /// How many things like its object are plainly in view, where the user gave no count.
    pub alike: usize,
    build: Build,
}

impl Task<'_> {
    /// Whether the user has said what the object is, other than by its moving.
    pub fn is_specified(&self) -> bool {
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

    /// Only a count says that the objects are there, so one that never moves may be a fixture.
    pub fn is_only_counted(&self) -> bool {
        self.settings.objects.is_some() && !self.is_specified() && !self.is_one_picture
    }

    pub fn verifier(&self, origin: Origin) -> Verifier {
        let may_rest = self.is_specified() || self.scene.camera == Camera::Roaming;
        Verifier { origin, may_rest, is_confined: !self.scene.arenas.is_empty(), interval_s: self.interval_s }
    }

    /// Those that the user allows an object to have.
    pub fn areas(&self) -> RangeInclusive<f64> {
        self.settings.min_area.unwrap_or(0.0)..=self.settings.max_area.unwrap_or(f64::INFINITY)
    }

    pub fn blob_options(&self) -> BlobOptions {
        BlobOptions { objects: self.objects, min_area: self.settings.min_area, max_area: self.settings.max_area }
    }

    fn follow_options(&self, dynamics: Dynamics, gate_sigmas: f64) -> FollowOptions {
        let (gate, longest_gap) = (self.settings.gate, self.longest_gap);
        FollowOptions { dynamics, gate_sigmas: gate.unwrap_or(gate_sigmas), is_strict: gate.is_some(), longest_gap }
    }
}

impl Method {
    /// `samples` are those that the scene was learnt from.
    pub fn of(detector: Detector, task: &Task, samples: &[Mat]) -> Result<Self> {
        match detector {
            Detector::Auto | Detector::Body | Detector::Motion => Self::motion(task, samples),
            Detector::Otsu => Self::brightness(task, samples, task.settings.polarity),
            Detector::Color => Self::colour(task, samples, task.settings.color),
            Detector::Patch => Ok(Self::patch(task)),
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
        Self { detector, description, chosen, origin, gate_sigmas, follows_seeds: false, learnt: None, alike: 1, build }
    }

    fn blobs(
        name: Detector,
        description: &str,
        cue: impl Cue + Sync + 'static,
        task: &Task,
        samples: &[Mat],
    ) -> Result<Self> {
        let mut blobs = Blobs::new(cue, task.scene, task.blob_options());
        if task.objects != Objects::Exactly(1) {
            let statistics = blobs.statistics(task.scene, samples)?;
            blobs = blobs.calibrated(&statistics);
        }
        let least_area = significant(blobs.least_area(), 3);
        Ok(Self::searching(name, description, blobs, task, None).noting("min_area", json!(least_area)))
    }

    pub fn body(task: &Task, Candidate { body, learnt, alike, .. }: &Candidate) -> Self {
        let sizes = [body.area(), 2.0 * body.axes[0], 2.0 * body.axes[1]].map(|size| significant(size, 3));
        let (areas, description) =
            (task.areas(), format!("following a body of {:.0} by {:.0} pixels", sizes[1], sizes[2]));
        let least_area = *areas.start();
        let detector = Bodies { body: body.clone().into(), objects: task.objects, areas };
        Self { alike: *alike, ..Self::searching(Detector::Body, &description, detector, task, Some(*learnt)) }
            .noting("bodies", json!([{"area": sizes[0], "length": sizes[1], "width": sizes[2]}]))
            .noting("min_area", json!(least_area))
    }

    /// Its object is known to stay in one place.
    pub fn rests(&self) -> bool {
        self.learnt.is_some_and(|own| own.rests)
    }

    /// For a detector that finds whatever is like an object in each frame, and leaves the choice to the linking.
    fn searching(
        name: Detector,
        description: &str,
        blobs: impl crate::vision::detect::Detector + Clone + Sync + 'static,
        task: &Task,
        learnt: Option<Learnt>,
    ) -> Self {
        let Task { settings, scene, objects, interval_s, longest_gap, .. } = *task;
        let (kind, patience) = (MeasurementKind::Blobs, PATIENCE_FRAMES.min(longest_gap));
        let link = LinkOptions { kind, gate: settings.gate, association: settings.associate, patience, stride: 1 };
        let (diagonal, verifier) = (scene.size.norm(), task.verifier(Origin::Blobs));
        let presence = if scene.arenas.is_empty() { 0.0 } else { PRESENCE };
        let associator = move |known: Vec<Sighting>, marks: Vec<(u64, Target)>| -> Box<dyn Associator> {
            if objects != Objects::Exactly(1) {
                return Box::new(ManyObjects::new(interval_s, link, objects, longest_gap));
            }
            let rank = Box::new(move |path: &Path| {
                salience(&verifier.assessed(path, &known), learnt, diagonal)
                    + presence * (path.sightings.len() as f64).ln_1p()
            });
            Box::new(SingleObject::new(diagonal, interval_s, link, marks, rank, learnt.is_some()))
        };
        let arenas: Vec<_> = scene.arenas.iter().map(|arena| arena.marks.clone()).collect();
        let build = move |seeds: &[Seed]| {
            if !arenas.is_empty() {
                let each = arenas.iter().map(|marks| associator(Vec::new(), marks.clone()));
                return Tracker::new(blobs.clone(), PerArena(each.collect()));
            }
            let (known, marks) = seeds.iter().map(|seed| (seed.sighting, (seed.sighting.frame, seed.target))).unzip();
            Tracker { detector: Box::new(blobs.clone()), associator: associator(known, marks) }
        };
        Self { learnt, ..Self::new(name, description, Origin::Blobs, link.gate_sigmas(), Box::new(build)) }
    }

    fn noting(mut self, key: &str, value: Value) -> Self {
        self.chosen.insert(key.into(), value);
        self
    }

    fn motion(task: &Task, samples: &[Mat]) -> Result<Self> {
        let description = match task.scene.camera {
            Camera::Still => "following what moves, under a still camera",
            Camera::Shaky => "following what moves, with the camera's shake undone",
            Camera::Roaming => "following what moves unlike the scene, under a camera that roams",
        };
        Self::blobs(Detector::Motion, description, Motion, task, samples)
    }

    /// With no polarity, the one in which something stands out more clearly.
    fn brightness(task: &Task, samples: &[Mat], polarity: Option<Polarity>) -> Result<Self> {
        let clarity = |&polarity: &Polarity| {
            let cue = Intensity::of_brightness(polarity);
            let views = samples.iter().step_by(4).flat_map(Picture::of).map(|view| Coarse::of(view, task.scene.factor));
            views.map(|view| cue.clarity(&view, task.scene.coarse_mask.as_ref())).sum()
        };
        let polarity = polarity.or_else(|| best_by([Polarity::Dark, Polarity::Light], clarity)).unwrap_or_default();
        let description = format!("following what is {polarity} against the rest");
        let method = Self::blobs(Detector::Otsu, &description, Intensity::of_brightness(polarity), task, samples)?;
        Ok(method.noting("polarity", json!(polarity.to_string())))
    }

    /// With no colour, that of what moves, or else the most vivid one.
    fn colour(task: &Task, samples: &[Mat], colour: Option<[u8; 3]>) -> Result<Self> {
        let colour @ [red, green, blue] = match colour {
            Some(colour) => colour,
            None => {
                match Blobs::new(Motion, task.scene, task.blob_options()).statistics(task.scene, samples)?.typical {
                    Some(typical) => [2, 1, 0].map(|channel| typical.look.mean()[channel] as u8),
                    None => Intensity::most_vivid(&Coarse::of(
                        Picture::of(&samples[samples.len() / 2])?,
                        task.scene.factor,
                    ))?,
                }
            }
        };
        let description = format!("following the colour #{red:02x}{green:02x}{blue:02x}");
        let method = Self::blobs(Detector::Color, &description, Intensity::of_colour(colour), task, samples)?;
        Ok(method.noting("color", json!(colour)))
    }

    /// For one object.
    pub fn learnt_colours(task: &Task, palette: Palette) -> Result<Self> {
        let task = Task { objects: Objects::Exactly(1), ..*task };
        Self::blobs(Detector::Color, "following the colours of the object", palette, &task, &[])
    }

    pub fn patch(task: &Task) -> Self {
        const GATE_SIGMAS: f64 = 5.0;
        let options = task.follow_options(Dynamics::of_patches(task.interval_s), GATE_SIGMAS);
        let build =
            move |seeds: &[Seed]| Tracker::new(Followers::<Patch>::new(seeds), Following::new(seeds.len(), options));
        let description = "following what was marked by its appearance";
        Self {
            follows_seeds: true,
            ..Self::new(Detector::Patch, description, Origin::Patches, options.gate_sigmas, Box::new(build))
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
