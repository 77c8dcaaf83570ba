//! Refuses the settings that need frames which have not come yet.

use crate::error::usage;
use crate::settings::{Detector, Model, Moment, Settings};
use anyhow::{Result, ensure};

const INSTEAD: &str = "record the video and track the file";

/// `has_json` says that a trajectory will be made at the end.
pub(crate) fn check(settings: &Settings, has_json: bool) -> Result<()> {
    let is_first = |when: Moment| match settings.start {
        Some(start) => when == start,
        None => when.place(0, 0.0).is_eq(),
    };
    if let Some(mark) = settings.marks.iter().find(|mark| !mark.when.is_none_or(is_first)) {
        return Err(usage!(
            "{mark} needs hindsight, to track back from a later frame; mark the first frame, or {INSTEAD}"
        ));
    }
    if let Some(absence) = settings.absences.first() {
        return Err(usage!("{absence} needs hindsight, as it corrects a track that has been seen; {INSTEAD}"));
    }
    ensure!(
        !matches!(settings.detector, Detector::Features | Detector::Lines),
        usage!(
            "--detector {} needs hindsight, as it picks what moves from the whole clip; {INSTEAD}",
            settings.detector
        )
    );
    ensure!(!settings.join, usage!("--join needs files that are recorded already, and live reads one source"));
    ensure!(settings.align.is_none(), usage!("--align needs hindsight, as it looks at the whole scene; {INSTEAD}"));
    let of_whole_track = [
        ("zone-by", !settings.zone_by.is_empty()),
        ("min-visit", settings.min_visit.is_some()),
        ("alternation", !settings.arms.is_empty()),
        ("trial-from", settings.trial_from.is_some()),
        ("trial-until", settings.trial_until.is_some()),
        ("trial-length", settings.trial_length.is_some()),
        ("subjects", settings.subjects.is_some()),
        ("pivot", settings.pivot.is_some()),
        ("mass", !settings.masses.is_empty()),
        ("remove-drift", settings.remove_drift),
        ("gravity", settings.gravity.is_some()),
        ("model", settings.model != Model::default()),
        ("process-noise", settings.process_noise.is_some()),
        ("measurement-noise", settings.measurement_noise.is_some()),
        ("accept", !settings.acceptances.is_empty()),
        ("rest-speed", settings.rest_speed.is_some()),
        ("rest-time", settings.rest_time.is_some()),
        ("contact", settings.contact.is_some()),
        ("bin", settings.bin.is_some()),
        ("strict", settings.strict),
    ];
    if let Some((flag, _)) = of_whole_track.iter().find(|(_, is_given)| *is_given && !has_json) {
        return Err(usage!(
            "--{flag} needs hindsight, as it applies to the whole track and not to the lines; add --json FILE"
        ));
    }
    settings.check()
}
