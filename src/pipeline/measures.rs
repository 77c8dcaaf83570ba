//! Other zones, another scale and the like need no tracking: the figures follow from a result's points.

use super::{flight, warnings};
use crate::math::geometry::Rect;
use crate::settings::{Calibration, Settings};
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::{Rules, place_in_world, summarise};
use anyhow::Result;
use rayon::prelude::*;

/// Whether a result that was made with `then` can be given the settings `wanted`.
pub(crate) fn can_measure_again(then: &Settings, wanted: &Settings) -> bool {
    let is_same_scale = then.clone().with_scale_of(wanted) == *then;
    // Gravity steers the estimate in real units, and without a given scale a stack's own would hold.
    let may_rescale = wanted.gravity.is_none() && wanted.has_scale();
    then.clone().with_measures_of(wanted).record() == wanted.record() && (is_same_scale || may_rescale)
}

/// Gives a result the zones, the scale and the other measures of these settings.
pub(crate) fn measure_again(trajectory: &mut Trajectory, wanted: &Settings) -> Result<()> {
    let (then, before) = (Settings::from_record(&trajectory.settings)?, Rules::of(trajectory)?);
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

    let (rules, is_rescaled) = (Rules::of(trajectory)?, then.clone().with_scale_of(&settings) != then);
    let calibration: Option<&Calibration> = rules.has_scale.then_some(&rules.calibration);
    trajectory.tracks.par_iter_mut().try_for_each(|track| {
        if is_rescaled {
            place_in_world(track, calibration);
            flight::rescale(track, &before.calibration, &rules.calibration)?;
        }
        summarise(track, &rules);
        anyhow::Ok(())
    })?;
    let video = &trajectory.video;
    let region = settings.roi.unwrap_or(Rect::picture(video.width.into(), video.height.into()));
    trajectory.warnings.retain(|warning| !warnings::is_of_zones(warning));
    trajectory.warnings.extend(warnings::of_zones(&settings, &region).into_iter().filter(|_| video.width > 0));
    Ok(())
}
