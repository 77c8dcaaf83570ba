//! One input, from claiming its outputs to putting them in place.

use super::{Watch, capacity, render, track};
use crate::files::{Destination, refuse_to_replace};
use crate::output::annotate::Style;
use crate::output::json;
use crate::settings::Settings;
use crate::trajectory::{Trajectory, Verdict};
use crate::video::{Purpose, Source, stills_in};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub(crate) struct Job<'a> {
    pub input: &'a Path,
    pub settings: &'a Settings,
    pub video: Option<PathBuf>,
    /// None leaves it to the caller.
    pub json: Option<PathBuf>,
    /// Where a small picture of the scene is kept, to tell whether the camera was nudged between videos.
    pub scene: Option<PathBuf>,
    /// A finished result is there, which is worth more than a partial one.
    pub keeps_earlier: bool,
}

impl Job<'_> {
    /// After an interrupt there is a trajectory of what was tracked, and no video. After an error nothing has changed.
    pub fn run(&self, watch: Watch) -> Result<Trajectory> {
        let stills = if self.input.is_dir() { stills_in(self.input)? } else { Vec::new() };
        let times = self.settings.times_files(self.input);
        let others = self
            .settings
            .mask
            .iter()
            .chain(&self.settings.parts)
            .chain(&stills)
            .chain(&times)
            .chain(&self.settings.align)
            .chain(&self.settings.subjects)
            .map(PathBuf::as_path);
        let inputs = || [self.input].into_iter().chain(others.clone());
        let claim = |path: &Option<PathBuf>, other: Option<&Path>| {
            let claimed = path
                .as_deref()
                .map(|path| refuse_to_replace(path, inputs().chain(other)).and_then(|()| Destination::claim(path)));
            claimed.transpose()
        };
        let (mut video, json) = (claim(&self.video, self.json.as_deref())?, claim(&self.json, None)?);
        let frames =
            || Source::open_for(Purpose::Tracking, self.input, self.settings, watch.stop).ok()?.expected_left();
        if let Some(json) = json.as_ref().filter(|_| self.input.is_file() || self.input.is_dir()) {
            capacity::check_disk(json, self.settings, frames)?;
        }

        let super::Tracked { mut trajectory, playback_times, scene } = track(self.input, self.settings, watch)?;
        if let Some(video) = video.as_ref().filter(|_| !watch.is_stopped()) {
            let drawn = render::annotate(
                self.input,
                &self.settings.parts,
                &trajectory,
                &playback_times,
                &Style::default(),
                video,
                watch,
            );
            // A scheduler's signal reaches the encoder too, and its death is then no reason to lose the track.
            if !watch.is_stopped() {
                trajectory.warnings.extend(drawn?);
            }
        }
        if watch.is_stopped() && video.take().is_some() {
            trajectory.complete = false;
            trajectory.warnings.push("interrupted, so the annotated video was not written".into());
        }
        if watch.is_stopped() && !trajectory.complete {
            trajectory.verdict = Some(Verdict::Check);
        }
        if watch.is_stopped() && self.keeps_earlier {
            return Ok(trajectory);
        }
        if let Some((path, scene)) = self.scene.as_ref().zip(scene) {
            Destination::quickly(path, |out| Ok(out.write_all(&scene.to_bytes()?)?))?;
        }
        json.iter().try_for_each(|json| json.write(|out| json::write(&trajectory, out)))?;
        video.into_iter().chain(json).try_for_each(Destination::commit)?;
        Ok(trajectory)
    }
}
