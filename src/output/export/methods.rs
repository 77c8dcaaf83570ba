//! A paragraph for a paper, from the settings that were used.

use crate::math::number_format::counted;
use crate::math::statistics::significant;
use crate::settings::{BodyPart, Model, Moment, TrialStart};
use crate::table::Subjects;
use crate::trajectory::analysis::Rules;
use crate::trajectory::{Trajectory, Verdict};
use anyhow::Result;

#[derive(Default)]
pub(crate) struct Methods {
    /// Each with its topic, which gives their order, and the number of runs that it is true of.
    sentences: Vec<(usize, String, usize)>,
    runs: usize,
    are_tables: bool,
    good: usize,
    to_check: usize,
    accepted: usize,
    corrected: usize,
    pub excluded_videos: usize,
    excluded_animals: usize,
    pub without_result: usize,
}

impl Methods {
    pub fn of(file: &str, trajectory: &Trajectory, subjects: &Subjects) -> Result<Self> {
        let (rules, tracks) = (Rules::of(trajectory)?, &trajectory.tracks);
        let sentences = sentences(trajectory, &rules).into_iter().enumerate();
        Ok(Self {
            sentences: sentences.filter_map(|(topic, text)| Some((topic, text?, 1))).collect(),
            runs: 1,
            are_tables: trajectory.video.width == 0,
            good: (trajectory.verdict == Some(Verdict::Good)).into(),
            to_check: (trajectory.verdict == Some(Verdict::Check)).into(),
            accepted: tracks.iter().flat_map(|track| &track.summary.doubts).any(|doubt| doubt.accepted).into(),
            corrected: (!rules.settings.marks.is_empty() || !rules.settings.absences.is_empty()).into(),
            excluded_animals: tracks.iter().filter(|track| subjects.cells_of(file, track).is_none()).count(),
            ..Self::default()
        })
    }

    pub fn add(&mut self, other: Self) {
        for own in other.sentences {
            match self.sentences.iter_mut().find(|known| known.1 == own.1) {
                Some(known) => known.2 += own.2,
                None => self.sentences.push(own),
            }
        }
        self.runs += other.runs;
        self.are_tables = other.are_tables;
        self.good += other.good;
        self.to_check += other.to_check;
        self.accepted += other.accepted;
        self.corrected += other.corrected;
        self.excluded_animals += other.excluded_animals;
    }

    pub fn paragraph(mut self) -> String {
        let (noun, runs) = (if self.are_tables { "table" } else { "video" }, self.runs);
        self.sentences.sort_by_key(|own| own.0);
        let sentence = |(_, text, count): &(usize, String, usize)| match *count < runs {
            true => format!("{text} ({count} of the {runs} {noun}s)."),
            false => format!("{text}."),
        };
        let some = |count: usize| if count == 0 { "none".into() } else { count.to_string() };
        let was = |count: usize| format!("{} {}", some(count), if count > 1 { "were" } else { "was" });
        let (unjudged, animals) = (runs - self.good - self.to_check, self.excluded_animals);
        let counts = [
            Some(format!(
                "Of the {} analysed, {} passed the program's quality check and {} flagged for inspection; {} corrected or guided by marks, and {} had a doubtful stretch checked by eye and accepted.",
                counted(runs, noun),
                some(self.good),
                was(self.to_check),
                was(self.corrected),
                some(self.accepted)
            )),
            (unjudged > 0).then(|| format!("Of them, {} tracked by a version without that check.", was(unjudged))),
            Some(if self.excluded_videos == 0 {
                format!("No {noun} was excluded.")
            } else {
                format!("A further {} excluded.", was(self.excluded_videos))
            }),
            (animals > 0).then(|| format!("Of the animals in the {noun}s analysed, {} excluded.", was(animals))),
            (self.without_result > 0).then(|| format!("Another {} had no finished result.", self.without_result)),
        ];
        self.sentences.iter().map(sentence).chain(counts.into_iter().flatten()).collect::<Vec<_>>().join(" ")
    }
}

fn listed(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// Without their full stops. Each topic has its own place.
fn sentences(trajectory: &Trajectory, rules: &Rules) -> Vec<Option<String>> {
    let (settings, video, unit) = (&rules.settings, &trajectory.video, rules.unit_of(trajectory));
    let length = |own: Moment| format!("{} s", significant(own.seconds_at(video.fps), 4));
    let program = trajectory
        .kaltrack_version
        .as_ref()
        .map_or("kaltrack (before version 0.4.0)".into(), |own| format!("kaltrack {own}"));
    let rate = format!("{} frames/s", significant(video.fps, 3));
    let model = match settings.model {
        Model::Velocity => "constant-velocity",
        Model::Drift => "random-walk",
        Model::Acceleration => "constant-acceleration",
        Model::Ballistic => "ballistic",
        Model::Turn => "coordinated-turn",
        Model::Tethered => "tethered",
    };
    let estimator = if settings.no_smooth { "Kalman filter" } else { "Kalman smoother" };
    let noise = if settings.process_noise.or(settings.measurement_noise).is_some() {
        "with noise levels that were set"
    } else {
        "with noise levels fitted to each track"
    };
    let scale = match (settings.ruler, settings.plane, settings.scale) {
        (Some([.., length]), ..) => Some(format!("a ruler of {length} {unit} in the picture")),
        (_, Some([.., width, height]), _) => {
            Some(format!("a rectangle of {width} × {height} {unit}, which also corrects perspective"))
        }
        (.., scale) => scale.map(|own| format!("a scale of {} px/{unit}", significant(own, 3))),
    };
    let by = |part: BodyPart, words: &str| {
        let names: Vec<String> =
            rules.zones.iter().filter(|zone| zone.by == part).map(|zone| format!("“{}”", zone.name)).collect();
        let noun = if names.len() == 1 { "zone" } else { "zones" };
        (!names.is_empty()).then(|| format!("An animal was in the {noun} {} while {words} was inside", listed(&names)))
    };
    let start = match &settings.trial_from {
        None => "the first frame tracked".into(),
        Some(TrialStart::Release) => "the animal's release".into(),
        Some(TrialStart::Zone(name)) => format!("the first entry into “{name}”"),
        Some(TrialStart::At(when)) => format!("{} into the recording", length(*when)),
    };
    let end = match (&settings.trial_until, settings.trial_length.map(length)) {
        (Some(zone), Some(most)) => format!("until it entered “{zone}”, or for {most} at most"),
        (Some(zone), None) => format!("until it entered “{zone}”"),
        (None, Some(most)) => format!("for {most}"),
        (None, None) => "to the end of the track".into(),
    };
    let rest =
        settings.rest_speed.map_or("keeping to one place".into(), |speed| format!("moving at under {speed} {unit}/s"));
    let is_flagged = trajectory.warnings.iter().any(|own| own.contains("frames/s was assumed"));
    vec![
        Some(match trajectory.in_force("detector").and_then(|own| own.as_str()) {
            Some(detector) => format!("Videos were tracked with {program}, using its “{detector}” detector"),
            None => format!("Positions that had been measured elsewhere were linked and filtered with {program}"),
        }),
        Some(if is_flagged { format!("A rate of {rate} was assumed") } else { format!("They were recorded at {rate}") }),
        (settings.start.or(settings.end).is_some()).then(|| "Only a chosen part of the recording was tracked".into()),
        Some(format!("Positions were estimated by a {model} {estimator}, {noise}")),
        (settings.lens.is_some() || !settings.straight.is_empty()).then(|| {
            format!("Lens distortion was corrected from {}", if settings.lens.is_some() { "a camera calibration" } else { "straight edges in the scene" })
        }),
        scale.map(|own| format!("Lengths were calibrated with {own}")),
        trajectory.alignment().map(|_| "Zones and rulers were drawn on one video, and aligned to each video's own scene".into()),
        (!rules.calibration.drift.is_empty()).then(|| "The mean motion of all tracks was removed as drift".into()),
        settings.has_trial().then(|| format!("A trial ran from {start} {end}")),
        by(BodyPart::Centre, "its centre"),
        by(BodyPart::Nose, "its nose"),
        by(BodyPart::Body, "its whole body but the tail"),
        settings.min_visit.filter(|own| own.seconds_at(1.0) > 0.0).map(|own| format!("Stays of under {} did not count as entries", length(own))),
        (!settings.arms.is_empty()).then(|| format!("Alternation is the share of three successive entries into {} that were to three different arms", listed(&settings.arms))),
        Some(format!("Rest was defined as {rest} for at least {} s", significant(rules.shortest_rest_s, 4))),
        settings.contact.map(|own| format!("Centres within {own} {unit} of each other were in contact")),
        trajectory.overall.as_ref().and_then(|own| own.diffusion).filter(|_| trajectory.tracks.len() > 1 && rules.zones.is_empty()).map(|_| {
            "The diffusion constant was estimated from the rise of the mean squared displacement of the measured positions".into()
        }),
    ]
}
