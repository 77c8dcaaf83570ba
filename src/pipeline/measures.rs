//! The figures of a result follow from its points, so other zones, another scale and the like need no tracking.

use super::{accept, aligning, flight, warnings};
use crate::alignment::ScenePicture;
use crate::error::usage;
use crate::math::geometry::Rect;
use crate::settings::{BodyPart, Calibration, Layer, Settings, TrialStart};
use crate::tracking::verify::verdict;
use crate::trajectory::analysis::{Rules, Trial, diffusion, place_in_world, place_noses, summarise, with_error};
use crate::trajectory::{Doubt, Reason, Track, Trajectory, Verdict};
use anyhow::{Result, ensure};
use rayon::prelude::*;

/// The warnings that make a `zones` doubt of every track start so.
pub(crate) const SHIFTED: &str = "the scene has shifted";
const UNALIGNED: &str = "the scene cannot be aligned";
/// And these are the starts of the others that are worked out with the figures.
const OF_FIGURES: [&str; 5] = ["the trial ", "no nose ", "no pivot ", "--mass ", "--remove-drift "];

/// Whether a result that was made with `then` can be given the settings `wanted`.
pub(crate) fn can_measure_again(then: &Settings, wanted: &Settings) -> bool {
    let is_same_scale = then.clone().with_scale_of(wanted) == *then;
    // Gravity steers the estimate in real units, and without a given scale a stack's own would hold.
    let may_rescale = wanted.gravity.is_none() && (wanted.has_scale() || !then.has_scale());
    let steers_tracking = wanted.mask.is_some() || wanted.roi.is_some() || !wanted.arena_shapes.is_empty();
    then.clone().with_measures_of(wanted).record() == wanted.record()
        && (is_same_scale || may_rescale)
        && (then.align == wanted.align || !steers_tracking)
}

/// With flags in place of the settings that it was made with.
pub(crate) fn measure_with(
    trajectory: &mut Trajectory,
    flags: &Layer,
    scene: impl FnOnce() -> Result<ScenePicture>,
) -> Result<()> {
    let then = trajectory.given_settings()?;
    let wanted = then.under(flags)?;
    // These two change no total, and stored totals stay as they are where they can.
    if (Settings { bin: wanted.bin, subjects: wanted.subjects.clone(), ..then.clone() }) == wanted {
        trajectory.settings.extend(wanted.record().into_iter().filter(|(key, _)| key == "bin" || key == "subjects"));
        return Ok(());
    }
    ensure!(
        can_measure_again(&then, &wanted),
        usage!("with its gravity, region, mask or arenas, that needs tracking again")
    );
    measure_again(trajectory, &wanted, scene)
}

/// Gives a result the zones, the scale and the other measures of these settings. `scene` is that of its video.
pub(crate) fn measure_again(
    trajectory: &mut Trajectory,
    wanted: &Settings,
    scene: impl FnOnce() -> Result<ScenePicture>,
) -> Result<()> {
    let (then, before) = (Settings::from_record(&trajectory.settings)?, Rules::of(trajectory)?);
    ensure!(
        wanted.trial_from != Some(TrialStart::Release)
            || trajectory.tracks.is_empty()
            || trajectory.kaltrack_version.is_some(),
        "an earlier version tracked it, and did not look for the release; track it again, as with --force"
    );
    if then.clone().with_files_of(wanted).align != wanted.align {
        aligning::note_map(trajectory, aligning::find(wanted, scene)?);
    }
    let mut settings = then.clone().with_measures_of(wanted);
    match trajectory.settings.get_mut("chosen").and_then(|chosen| chosen.as_object_mut()) {
        Some(chosen) if wanted.has_scale() => drop(chosen.shift_remove("pixel_size")),
        Some(chosen) if chosen.contains_key("pixel_size") => {
            (settings.scale, settings.unit) = (then.scale, then.unit.clone())
        }
        _ => {}
    }
    let chosen = trajectory.settings.shift_remove("chosen");
    trajectory.settings = settings.record();
    trajectory.settings.extend(chosen.map(|chosen| ("chosen".into(), chosen)));
    let keeps_shift = then.zones == wanted.zones && wanted.align.is_none();
    trajectory.warnings.retain(|own| !warnings::is_of_zones(own) && (keeps_shift || !own.starts_with(SHIFTED)));
    let (video, placed) = (&trajectory.video, trajectory.placed_settings()?);
    let region = placed.roi.unwrap_or(Rect::picture(video.width.into(), video.height.into()));
    trajectory.warnings.extend(warnings::of_zones(&placed, &region).into_iter().filter(|_| video.width > 0));
    measure(trajectory, Some(&before.calibration))?;
    judge_zones(trajectory)
}

/// Works out every figure. A flight's acceleration is in the units of `before`, or else in pixels.
pub(super) fn measure(trajectory: &mut Trajectory, before: Option<&Calibration>) -> Result<()> {
    let (rules, pixels) = (Rules::of(trajectory)?, Calibration::pixels());
    let of_track = |track: &mut Track| {
        place_in_world(track, rules.has_scale.then_some(&rules.calibration));
        place_noses(track);
        let doubts = track.summary.doubts.clone();
        let said = flight::in_real_units(track, before.unwrap_or(&pixels), &rules)?;
        summarise(track, &rules);
        Ok((said.map(|said| (format!("track {}: ", track.label()), said)), track.summary.doubts != doubts))
    };
    let outcomes: Vec<_> = trajectory.tracks.par_iter_mut().map(of_track).collect::<Result<_>>()?;
    for (start, said) in outcomes.iter().filter_map(|own| own.0.as_ref()) {
        trajectory.warnings.retain(|warning| !warning.starts_with(start));
        trajectory.warnings.extend(said.iter().map(|text| format!("{start}{text}")));
    }
    if outcomes.iter().any(|own| own.1) {
        judge(trajectory);
    }
    let found = diffusion(&Vec::from_iter(&trajectory.tracks), &rules);
    let overall = trajectory.overall.get_or_insert_default();
    (overall.diffusion, overall.diffusion_error) = with_error(found.map(|own| (own.constant, own.error)));
    doubt_zones(trajectory, &rules);
    Ok(())
}

/// Says that the scene has shifted against those of the other videos with the same zones, or with None that it has not.
pub(crate) fn note_shift(trajectory: &mut Trajectory, warning: Option<&str>) -> Result<()> {
    trajectory.warnings.retain(|own| !own.starts_with(SHIFTED));
    trajectory.warnings.extend(warning.map(String::from));
    judge_zones(trajectory)
}

/// For a result that has been through [`accept`].
pub(super) fn judge_zones(trajectory: &mut Trajectory) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    doubt_zones(trajectory, &rules);
    accept(trajectory, &rules.settings)
}

/// Warns of what was asked for and cannot be measured, and doubts the tracks whose totals suffer by it.
fn doubt_zones(trajectory: &mut Trajectory, rules: &Rules) {
    let (settings, tracks) = (&rules.settings, &trajectory.tracks);
    let lacks_trial = |track: &Track| !Trial::of(track, rules).has_begun();
    let needs_nose = rules.zones.iter().any(|zone| zone.by == BodyPart::Nose);
    let lacks_nose = |track: &Track| {
        needs_nose && 2 * track.points.iter().filter(|own| own.nose.is_some()).count() < track.points.len()
    };
    let is_cut_short = |track: &Track| {
        let (trial, last) = (Trial::of(track, rules), track.points.last().map_or(0.0, |point| point.t));
        let missing_s =
            settings.trial_length.map_or(0.0, |length| trial.from + length.seconds_at(rules.fps) - trial.to);
        trial.has_begun() && trial.to >= last - 1e-6 && missing_s > 1.5 / rules.fps
    };
    let about = |is_such: &dyn Fn(&Track) -> bool, start: &str, rest: &str| {
        let (first, more) =
            (tracks.iter().find(|own| is_such(own))?.title(), tracks.iter().filter(|own| is_such(own)).count() - 1);
        Some(format!(
            "{start} track {first}{} {rest}",
            if more > 0 { format!(" and {more} more") } else { String::new() }
        ))
    };
    let stray_mass = settings
        .masses
        .iter()
        .filter_map(|own| own.0.as_ref())
        .find(|name| !tracks.iter().any(|own| own.is_called(name)));
    let due = [
        settings.align.as_ref().map(|video| {
            format!("{UNALIGNED} with that of {}, so zones and rulers stay as they were drawn", video.display())
        }),
        about(&lacks_trial, "the trial of", "never begins, so there are no totals; check --trial-from"),
        about(&is_cut_short, "the trial of", "is shorter than --trial-length, as the track ends first"),
        about(
            &lacks_nose,
            "no nose is known for most of",
            "and --zone-by nose needs one; the animal must be longer than it is wide",
        ),
        about(
            &|own| settings.pivot.is_some() && own.summary.pivot.is_none(),
            "no pivot fits",
            "as it hardly curves; give --pivot X,Y",
        ),
        stray_mass.map(|name| format!("--mass names {name:?}, but there is no such track")),
        (settings.remove_drift && rules.calibration.drift.is_empty())
            .then(|| "--remove-drift needs two or more tracks at once, so none was removed".into()),
    ];
    trajectory
        .warnings
        .retain(|own| !own.starts_with(UNALIGNED) && !OF_FIGURES.iter().any(|start| own.starts_with(start)));
    trajectory.warnings.extend(due.into_iter().flatten());
    let is_misplaced = trajectory.warnings.iter().any(|own| own.starts_with(SHIFTED) || own.starts_with(UNALIGNED));
    let mut has_changed = false;
    for track in &mut trajectory.tracks {
        let is_due = is_misplaced || lacks_trial(track) || lacks_nose(track);
        if is_due != track.summary.doubts.iter().any(|doubt| doubt.reason == Reason::Zones) {
            let ends = track.points.first().zip(track.points.last()).filter(|_| is_due);
            track.summary.doubts.retain(|doubt| doubt.reason != Reason::Zones);
            track.summary.doubts.extend(ends.map(|(first, last)| Doubt::of(first.frame, last.frame, Reason::Zones)));
            has_changed = true;
        }
    }
    if has_changed {
        judge(trajectory);
    }
}

/// The verdicts, after doubts have changed.
fn judge(trajectory: &mut Trajectory) {
    let (frames, fps) = (trajectory.frames_tracked(), trajectory.video.fps);
    for summary in trajectory.tracks.iter_mut().map(|track| &mut track.summary) {
        summary.doubts.sort_by_key(|doubt| (doubt.first, doubt.last));
        let own = verdict(&summary.doubts, frames, fps);
        // A result from before there were verdicts has not been looked at for anything else.
        summary.verdict = (summary.verdict.is_some() || own == Verdict::Check).then_some(own);
    }
    let is_to_check = trajectory.was_interrupted() || trajectory.tracks.iter().any(Track::needs_a_look);
    trajectory.verdict = if is_to_check { Some(Verdict::Check) } else { trajectory.verdict.and(Some(Verdict::Good)) };
}
