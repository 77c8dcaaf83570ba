//! Paths in, a trajectory out: bridges the gaps, estimates, rounds and summarises.

pub(super) use crate::measurement::Origin;

use super::flight;
use super::scene_frame::CameraPath;
use super::timeline::Timeline;
use crate::math::geometry::{Mat2, Rect, Vec2};
use crate::math::statistics::{decimals_for, median, round_to, significant};
use crate::measurement::Measurement;
use crate::settings::{Calibration, Model, Moment, Objects, Settings};
use crate::tracking::estimate::{self, Estimates, Misfit, Noise, Options, Pose, Sample, Weights};
use crate::tracking::link::Path;
use crate::tracking::verify;
use crate::trajectory::analysis::settle_long_gaps;
use crate::trajectory::{
    Doubt, FORMAT, Point, Position, Scene, Status, Summary, Track, Trajectory, VERSION, Verdict, Video, packed,
};
use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use std::ops::RangeInclusive;

/// How long a lost object is still predicted, if it is not found again in time to bridge the gap.
const COAST_S: f64 = 0.5;
/// Prediction errors below this share of the object's size are not worth a warning about the default model.
const NEGLIGIBLE_MISS: f64 = 0.15;
/// How well the camera's motion is known, in pixels.
const CAMERA_NOISE: f64 = 0.3;
/// A small table of rows far apart would otherwise fill the memory.
const MOST_BRIDGED: u64 = 2_000_000;
/// Beside estimating a path of this many sightings, giving back the memory of the earlier ones costs nothing.
const LONG_PATH: usize = 2000;
/// With more tracks than this, the fitted noise of each would bury the settings.
const MOST_NOISE_RECORDS: usize = 10_000;

pub(super) struct Assembly<'a> {
    pub settings: &'a Settings,
    pub timeline: Timeline,
    pub origin: Origin,
    /// Where an object can be seen.
    pub region: Option<Rect>,
    pub longest_gap: u64,
    pub chosen: Map<String, Value>,
}

/// One frame of a track, seen or not.
struct Slot<'a> {
    frame: u64,
    seen: Option<&'a Measurement>,
    restart: bool,
}

impl Assembly<'_> {
    /// Empty paths are left out. `camera` is None if it is still.
    pub fn under_camera(
        mut self,
        video: Video,
        mut paths: Vec<(i64, Option<String>, Path)>,
        camera: Option<&CameraPath>,
    ) -> Result<Trajectory> {
        let frames = self
            .chosen
            .get("first_frame")
            .and_then(Value::as_u64)
            .map_or(0, |first| video.frames.saturating_sub(first));
        paths.retain(|(.., path)| !path.sightings.is_empty());
        let calibration = Calibration::new(self.settings, video.raster())?;
        let gaps =
            paths.iter().flat_map(|(.., path)| path.sightings.windows(2)).map(|pair| pair[1].frame - pair[0].frame - 1);
        let bridged: u64 = gaps.filter(|&gap| gap <= self.longest_gap).sum();
        ensure!(
            self.region.is_some() || bridged <= MOST_BRIDGED,
            "filling the gaps would make {bridged} points, over the limit of {MOST_BRIDGED}; lower --max-gap"
        );
        // Judging a model takes many fits, so one track speaks for all.
        let longest = paths.iter().max_by_key(|(.., path)| path.sightings.len()).map(|(id, ..)| *id);
        let taper = estimate::common_taper(paths.iter().map(|(.., path)| &path.sightings[..]));
        let estimated = paths.into_par_iter().map(|(id, name, mut path)| {
            if path.sightings.len() > LONG_PATH {
                crate::files::release_freed_memory();
            }
            if self.origin == Origin::Blobs {
                crate::tracking::link::discount_odd_sizes(&mut path);
            }
            let leaps = verify::set_leaps_aside(&mut path, |frames| self.is_vouched_for(frames));
            let confidence = path.confidence.map(|own| round_to(own.into(), 3));
            let release_s = path.release().map(|frame| round_to(self.timeline.t(frame), 6));
            let summary =
                Summary { doubts: std::mem::take(&mut path.doubts), confidence, release_s, ..Summary::default() };
            let track = Track { id, name, arena: None, summary, points: Vec::new() };
            let (mut track, noise, warnings) = self
                .track(track, &path, calibration.as_ref(), camera, &video, (Some(id) == longest, taper))
                .with_context(|| format!("track {id}"))?;
            track.summary.outliers.extend(leaps);
            track.summary.outliers.sort_unstable();
            track.summary.doubts.sort_by_key(|doubt| (doubt.first, doubt.last));
            track.summary.verdict = Some(verify::verdict(&track.summary.doubts, frames, video.fps));
            // A tether keeps a path from wandering off by itself, and the forward filter has no hindsight.
            if self.settings.model != Model::Tethered && !self.settings.no_smooth {
                settle_long_gaps(&mut track);
            }
            // Only now is it known which predicted points are out of view.
            let is_in_view = |point: &Point| self.region.is_none_or(|region| region.contains(point.position()));
            track.points.retain(|point| point.is_measured() || is_in_view(point));
            let warnings: Vec<_> = warnings.iter().map(|text| format!("track {}: {text}", track.label())).collect();
            Ok((track, noise, warnings))
        });
        let (mut tracks, mut noises, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for (track, noise, warning) in estimated.collect::<Result<Vec<_>>>()? {
            noises.extend((noises.len() < MOST_NOISE_RECORDS).then(|| noise_record(track.id, &noise)));
            warnings.extend(warning);
            tracks.push(track);
        }
        if tracks.iter().any(|track| track.points.len() > LONG_PATH) {
            crate::files::release_freed_memory();
        }
        self.chosen.insert("first_t".into(), json!(round_to(self.timeline.start_t(), 9)));
        self.chosen.extend([("max_gap".into(), json!(self.longest_gap)), ("noise".into(), json!(noises))]);
        self.chosen.retain(|_, value| !value.is_null());
        let mut settings = self.settings.record();
        settings.insert("chosen".into(), Value::Object(self.chosen));
        let is_good = !tracks.is_empty() && tracks.iter().all(|track| track.summary.verdict == Some(Verdict::Good));
        let mut trajectory = Trajectory {
            format: FORMAT.into(),
            version: VERSION,
            kaltrack_version: Some(env!("CARGO_PKG_VERSION").into()),
            overall: Default::default(),
            video,
            complete: true,
            verdict: Some(if is_good { Verdict::Good } else { Verdict::Check }),
            settings,
            warnings,
            tracks,
        };
        super::measures::measure(&mut trajectory, None)?;
        Ok(trajectory)
    }

    /// Whether the user has marked one of these frames, or has accepted whatever is tracked in them.
    fn is_vouched_for(&self, frames: RangeInclusive<u64>) -> bool {
        let [first, last] =
            [*frames.start(), *frames.end()].map(|frame| move |when: Moment| when.place(frame, self.timeline.t(frame)));
        let is_marked = self
            .settings
            .marks
            .iter()
            .filter_map(|mark| mark.when)
            .any(|when| first(when).is_le() && last(when).is_ge());
        let mut accepted = self.settings.acceptances.iter().filter(|own| own.places.is_none());
        is_marked || accepted.any(|own| first(own.from).is_ge() && last(own.to).is_le())
    }

    fn slots<'a>(&self, path: &'a Path, fps: f64) -> Vec<Slot<'a>> {
        let is_followed = self.region.is_some() && self.settings.objects() != Objects::Auto;
        let coast = if is_followed { self.longest_gap.min((COAST_S * fps).ceil() as u64) } else { 0 };
        let (mut slots, mut restart) = (Vec::new(), true);
        for (index, here) in path.sightings.iter().enumerate() {
            slots.push(Slot { frame: here.frame, seen: Some(&here.measurement), restart });
            let next = path.sightings.get(index + 1);
            let gap = next.map_or(self.timeline.last_frame(), |next| next.frame - 1).saturating_sub(here.frame);
            let absence = path
                .absences
                .iter()
                .map(|absence| absence.start)
                .filter(|start| (here.frame..=here.frame + gap).contains(start))
                .min();
            let is_bridged = absence.is_none()
                && next.is_some_and(|next| {
                    let was_out_of_view = gap > 2 && here.measurement.clipped && next.measurement.clipped;
                    gap <= self.longest_gap && !was_out_of_view && !path.jumps.contains(&next.frame)
                });
            let gap = absence.map_or(gap, |start| start - here.frame - 1);
            let can_coast = !restart && !here.measurement.clipped;
            let unseen = if is_bridged { gap } else { gap.min(coast * u64::from(can_coast)) };
            slots.extend((1..=unseen).map(|step| Slot { frame: here.frame + step, seen: None, restart: false }));
            restart = !is_bridged;
        }
        slots
    }

    fn track(
        &self,
        mut track: Track,
        path: &Path,
        calibration: Option<&Calibration>,
        camera: Option<&CameraPath>,
        video: &Video,
        (judge, taper): (bool, f64),
    ) -> Result<(Track, Noise, Vec<String>)> {
        let slots = self.slots(path, video.fps);
        let down = if video.y_up { -Vec2::y() } else { Vec2::y() };
        let weights = Weights::of(&path.sightings);
        let sample = |slot: &Slot| {
            let (noise, shape) = slot.seen.map_or((1.0, Mat2::identity()), |seen| weights.noise_and_shape(seen));
            let position = slot.seen.map(|seen| seen.position);
            Sample { t: self.timeline.t(slot.frame), position, noise, shape, restart: slot.restart }
        };
        let samples: Vec<Sample> = slots.iter().map(sample).collect();
        let (settings, start) = (self.settings, path.first().measurement.position);
        let body = median(path.sightings.iter().map(|seen| seen.measurement.area.sqrt())).unwrap_or(0.0);
        // A table may be of anything, and a noise that the user gives is all of the error.
        let has_slow_error = self.origin != Origin::Table && settings.measurement_noise.is_none();
        let may_last = self.origin == Origin::Table && settings.measurement_noise.is_none();
        let lasting = may_last.then(|| estimate::lasting_error(&samples)).flatten();
        let options = Options {
            model: settings.model,
            gravity: settings.gravity.map(|g| {
                down * g / calibration.map_or(1.0, |calibration| calibration.jacobian(start).column(1).norm())
            }),
            process_noise: settings.process_noise,
            measurement_noise: settings.measurement_noise,
            noise_floor: lasting.unwrap_or(self.origin.noise_floor()),
            most_noise: weights.most_noise(&path.sightings),
            slow_error: if has_slow_error {
                estimate::slow_error(&path.sightings, body, self.origin.noise_floor())
            } else {
                0.0
            },
            body,
            tolerance: self.origin.tolerance(body),
            is_fitted: path.sightings.iter().any(|seen| seen.measurement.fit.is_some()),
            no_smooth: settings.no_smooth,
        };
        let estimates = estimate::estimate(&samples, &options)?;
        // After a jump it may be another thing, of another size.
        let sizes_of = |own: &[Slot]| {
            estimate::sizes(
                own.iter().map(|slot| slot.seen.map(|seen| (seen.size, seen.noise))),
                self.origin.size_agility(),
            )
        };
        let sizes: Vec<Vec2> = slots.chunk_by(|_, next| !next.restart).flat_map(sizes_of).collect();
        // Under a moving camera the path is estimated again in the scene, where the object's own motion shows.
        let in_scene = |camera: &CameraPath| {
            let fixed = |(slot, sample): (&Slot, &Sample)| Sample {
                position: sample.position.map(|at| camera.in_scene(slot.frame, at)),
                ..*sample
            };
            let samples: Vec<Sample> = slots.iter().zip(&samples).map(fixed).collect();
            let options = Options { noise_floor: options.noise_floor.max(CAMERA_NOISE), ..options };
            estimate::estimate(&samples, &options).map(|estimates| (samples, estimates))
        };
        let in_scene = camera.map(in_scene).transpose()?;
        track.points = self.points(&slots, &samples, (&estimates, in_scene.as_ref().map(|own| &own.1)), &sizes);
        let (samples, estimates) = in_scene.unwrap_or((samples, estimates));
        if self.origin == Origin::Blobs {
            add_headings(&mut track.points, &slots, &samples, &estimates, taper);
        }

        track.summary.outliers = slots
            .iter()
            .zip(&estimates.states)
            .filter(|(_, state)| state.outlier)
            .map(|(slot, _)| slot.frame)
            .collect();
        track.summary.close_calls =
            path.close_calls.iter().copied().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        track.summary.slow_error_px = (options.slow_error > 0.0).then(|| significant(options.slow_error, 4));
        let mut misfits = Vec::new();
        if let Some(own) = &estimates.flight {
            misfits = flight::record(own.clone(), &mut track.summary, |sample| slots[sample].frame);
        }
        let is_fitted_again = settings.model == Model::Ballistic && calibration.is_some_and(|own| !own.is_linear());
        if judge
            && !(is_fitted_again && estimates.flight.is_some())
            && misfits.iter().all(|misfit| misfit.reason.is_none())
        {
            misfits.extend(self.misfit(&samples, &estimates, &options, &sizes));
        }
        track.summary.doubts.extend(misfits.iter().filter_map(|Misfit { reason, samples, .. }| {
            reason.map(|reason| Doubt::of(slots[samples.start].frame, slots[samples.end - 1].frame, reason))
        }));
        misfits.dedup_by(|a, b| a.reason.is_some() && a.reason == b.reason);
        Ok((track, estimates.noise, misfits.into_iter().map(|misfit| misfit.text).collect()))
    }

    fn misfit(&self, samples: &[Sample], estimates: &Estimates, options: &Options, sizes: &[Vec2]) -> Option<Misfit> {
        let body = median(sizes.iter().map(|size| size.product().sqrt())).unwrap_or(0.0);
        // Among things that come and go, no one track speaks for the rest.
        let is_passing =
            self.origin == Origin::Detections || self.region.is_some() && self.settings.objects() == Objects::Auto;
        let is_default = options.model == Model::default();
        let unavoidable = (4.0 * options.noise_floor).max(2.0 * options.slow_error);
        let negligible = if is_default { NEGLIGIBLE_MISS * body } else { 0.0 }.max(unavoidable);
        if is_default && is_passing { None } else { estimate::misfit(samples, estimates, options, negligible) }
    }

    fn points(
        &self,
        slots: &[Slot],
        samples: &[Sample],
        (estimates, in_scene): (&Estimates, Option<&Estimates>),
        sizes: &[Vec2],
    ) -> Vec<Point> {
        // A table may be in any unit, so its digits follow its noise.
        let decimals = if self.origin == Origin::Table { decimals_for(estimates.noise.measurement, 4) } else { 3 };
        let interval = median(samples.windows(2).map(|pair| pair[1].t - pair[0].t)).unwrap_or(1.0);
        let (time_decimals, speed_decimals) =
            (decimals_for(interval, 5).max(6), decimals + interval.log10().ceil() as i32);
        let place = |at: Vec2| Position::of(at.map(|value| round_to(value, decimals)));
        let spread = |matrix| packed(&matrix).map(|value| round_to(value, decimals_for(packed(&matrix)[0], 4)));
        let frames = slots
            .iter()
            .zip(samples)
            .zip(estimates.states.iter().zip(sizes))
            .zip(&in_scene.unwrap_or(estimates).states);
        let in_view = frames.filter(|(((slot, _), (state, _)), _)| {
            // A sliver at the edge is seen, but its object is not yet in view.
            slot.seen.is_none_or(|seen| !seen.clipped)
                || self.region.is_none_or(|region| region.contains(state.position))
        });
        let points = in_view.map(|(((slot, sample), (state, size)), fixed)| Point {
            frame: slot.frame,
            t: round_to(sample.t, time_decimals),
            status: if slot.seen.is_some_and(|seen| !seen.inferred) { Status::Measured } else { Status::Predicted },
            x: round_to(state.position.x, decimals),
            y: round_to(state.position.y, decimals),
            vx: round_to(state.velocity.x, speed_decimals),
            vy: round_to(state.velocity.y, speed_decimals),
            w: round_to(size.x, decimals - 1),
            h: round_to(size.y, decimals - 1),
            cov: spread(state.covariance),
            measured: slot.seen.filter(|seen| !seen.inferred).map(|seen| place(seen.position)),
            predicted: place(state.predicted),
            gate: state.gate.map(spread),
            speed_sigma: Some(significant(state.speed_sigma, 3)),
            world: None,
            heading: None,
            nose: None,
            scene: in_scene.map(|_| {
                let (at, velocity) =
                    (place(fixed.position), fixed.velocity.map(|value| round_to(value, speed_decimals)));
                Box::new(Scene { x: at.x, y: at.y, vx: velocity.x, vy: velocity.y })
            }),
            rho: None,
            theta: None,
        });
        // Growing by doubling would add half as much again to the peak memory of a long video.
        let mut all = Vec::with_capacity(slots.len());
        all.extend(points);
        all
    }
}

/// A slot that is out of view has no point.
fn add_headings(points: &mut [Point], slots: &[Slot], samples: &[Sample], estimates: &Estimates, taper: f64) {
    let poses = slots.iter().zip(samples).zip(&estimates.states);
    let poses: Vec<_> = poses
        .map(|((slot, sample), state)| Pose {
            t: sample.t,
            velocity: state.velocity,
            seen: slot.seen,
            restart: slot.restart,
        })
        .collect();
    let mut headings = slots.iter().zip(estimate::headings(&poses, taper));
    for point in points {
        let heading = headings.find(|(slot, _)| slot.frame == point.frame).and_then(|(_, heading)| heading);
        point.heading = heading.map(|heading| (heading * 1e3).trunc() / 1e3 + 0.0);
    }
}

fn noise_record(id: i64, noise: &Noise) -> Value {
    let mut record = json!({"id": id, "process_noise": significant(noise.process, 4), "measurement_noise": significant(noise.measurement, 4)});
    if let Some((name, value)) = noise.extra {
        record[name] = json!(significant(value, 4));
    }
    record
}
