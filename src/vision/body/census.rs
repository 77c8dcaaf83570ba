//! Which bodies a clip is about, going by its samples.

use super::change::Change;
use super::learn::{Lesson, Whereabouts};
use super::{Body, marked, movers, resting, uncover};
use crate::math::geometry::Vec2;
use crate::measurement::Learnt;
use crate::settings::Objects;
use crate::vision::scene::{Comparison, Scene, View, Viewer};
use anyhow::Result;
use opencv::core::Mat;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// How many samples bodies are learnt from.
const MOST_SAMPLES: usize = 16;
/// In pixels: a smaller thing has no outline to fit.
const LEAST_RADIUS: f64 = 2.0;
/// What usually fits worse than this is a piece of something.
const LEAST_QUALITY: f64 = 0.25;
/// What fills its outline this well is no scrap of something larger.
const SOLID: f64 = 0.85;
/// A faint thing that explains less of the change than this is an edge that flickers.
const LEAST_EXPLAINED: f64 = 0.05;

/// What the user has said of the objects.
#[derive(Clone)]
pub(crate) struct Wanted {
    /// In each arena.
    pub objects: Objects,
    /// They are there, even if nothing moves.
    pub are_there: bool,
    pub areas: RangeInclusive<f64>,
}

impl Wanted {
    pub(super) fn in_each_arena(&self) -> usize {
        if let Objects::Exactly(count) = self.objects { count } else { 1 }
    }
}

/// A body that may be the object.
pub(crate) struct Candidate {
    pub body: Body,
    pub salience: f64,
    pub learnt: Learnt,
    /// The shares of the objects wanted and of the change in the samples that it accounts for.
    pub presence: f64,
    pub explained: f64,
}

#[derive(Default)]
pub(crate) struct Census {
    /// Each is another thing. The most salient comes first.
    pub candidates: Vec<Candidate>,
}

/// Pictures of a scene, each compared with its background.
struct Samples<'a> {
    pictures: Vec<&'a Mat>,
    comparisons: Vec<Comparison>,
}

impl<'a> Samples<'a> {
    /// A few, spread over them all.
    fn of(scene: &Scene, all: &[&'a Mat]) -> Result<Self> {
        let count = all.len().min(MOST_SAMPLES);
        let pictures: Vec<_> = (0..count).map(|step| all[step * (all.len() - 1) / (count - 1).max(1)]).collect();
        let comparisons =
            pictures.par_iter().map(|own| Viewer::of_samples(scene).compare(own, 0.0)).collect::<Result<_>>()?;
        Ok(Self { pictures, comparisons })
    }

    fn views<'v>(&'v self, scene: &'v Scene) -> Result<Vec<View<'v>>> {
        self.comparisons.iter().zip(&self.pictures).map(|(own, picture)| own.view(scene, picture, 0, 0.0)).collect()
    }
}

impl Census {
    /// Also takes the bodies that rest out of the scene's background.
    pub fn take(scene: &mut Scene, all: &[&Mat], wanted: &Wanted) -> Result<Self> {
        let mut samples = Samples::of(scene, all)?;
        let mut lessons = movers::lessons(&samples.views(scene)?, wanted)?;
        if let Some(best) = lessons.first_mut().filter(|best| best.travels() || best.overlap() > SOLID)
            && uncover::by_colour(scene, all, &best.body)?
        {
            samples = Samples::of(scene, all)?;
            let views = samples.views(scene)?;
            *best = best.revised(&views).and_then(|own| own.revised(&views)).unwrap_or_else(|| best.clone());
        }
        let seated = resting::seated(&samples.views(scene)?, &lessons, wanted)?;
        let present: Vec<_> = seated.iter().flat_map(Lesson::outlines).collect();
        if uncover::where_covered(scene, &samples.pictures, &present)? {
            samples = Samples::of(scene, all)?;
            let views = samples.views(scene)?;
            let whole = match &seated[..] {
                [only] if only.rests() && wanted.objects == Objects::Exactly(1) && scene.arenas.is_empty() => {
                    Some(only.clone())
                }
                _ if seated.iter().any(Lesson::rests) => {
                    Lesson::of(&views, &present, Whereabouts::Changes, wanted.objects)
                }
                _ => lessons[0].revised(&views),
            };
            // One body cannot stand for things of very different sizes.
            let suits =
                |whole: &Lesson| seated.iter().all(|own| (own.body.radius() / whole.body.radius()).ln().abs() < 0.6);
            if seated.iter().any(Lesson::rests) && !whole.as_ref().is_some_and(suits) {
                return Ok(Self::default());
            }
            lessons.splice(0..0, whole);
            // A body that the median had hidden in part is known whole only now.
            if matches!(&seated[..], [only] if !only.rests())
                && uncover::where_covered(scene, &samples.pictures, &lessons[0].outlines().collect::<Vec<_>>())?
            {
                samples = Samples::of(scene, all)?;
                lessons.splice(0..0, lessons[0].revised(&samples.views(scene)?));
            }
        }
        let mut things: Vec<Lesson> = Vec::new();
        for own in lessons {
            things.extend(things.iter().all(|other| !own.coincides_with(other)).then_some(own));
        }
        let views = samples.views(scene)?;
        let candidate = |lesson: Lesson| Candidate {
            salience: lesson.salience(&views),
            learnt: Learnt { solidity: lesson.solidity(), rests: lesson.rests() },
            presence: lesson.presence(&views),
            explained: Change::of(&views, Some(&lesson)).share_explained(),
            body: lesson.body,
        };
        things.retain(|own| own.body.usual_quality > LEAST_QUALITY);
        let is_faint = |lesson: &Lesson| lesson.edge < 2.0 * f64::from(views[0].least_change);
        let fitted = things.into_iter().take_while(|own| own.body.radius() > LEAST_RADIUS);
        let candidates = fitted.map(|lesson| (is_faint(&lesson), candidate(lesson)));
        let candidates = candidates
            .filter(|(is_faint, own)| !is_faint || own.explained > LEAST_EXPLAINED)
            .map(|(_, own)| own)
            .collect();
        Ok(Self { candidates })
    }

    /// The body at a point of this picture, which is a frame of the scene. It is taken out of the background too.
    pub fn at_mark(scene: &mut Scene, all: &[&Mat], (image, point): (&Mat, Vec2), wanted: &Wanted) -> Result<Self> {
        let (samples, mut viewer) = (Samples::of(scene, all)?, Viewer::new(scene));
        let mut views = samples.views(scene)?;
        views.push(viewer.look(image, 0, 0.0)?);
        let Some(lesson) = marked::lesson(&views, point, wanted)? else { return Ok(Self::default()) };
        uncover::where_covered(scene, &samples.pictures, &lesson.outlines().collect::<Vec<_>>())?;
        let (learnt, body) = (Learnt { solidity: lesson.solidity(), rests: false }, lesson.body);
        let marked = Candidate { body, salience: 0.0, learnt, presence: 1.0, explained: 1.0 };
        Ok(Self { candidates: vec![marked] })
    }
}
