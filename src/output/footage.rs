//! The video that a trajectory is of, found again for the sake of its pictures.

use crate::pipeline::recorded_parts;
use crate::settings::{Moment, Settings};
use crate::trajectory::Trajectory;
use crate::video::{Seeker, Source};
use anyhow::{Context, Result, ensure};
use opencv::core::Mat;
use opencv::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

static NEVER_STOP: AtomicBool = AtomicBool::new(false);
/// So many pixels are decoded in the time that it takes to find out where a file can be jumped to.
const MOST_PASSED_PIXELS: u64 = 150_000_000;

pub(crate) struct Footage<'a> {
    pub(super) trajectory: &'a Trajectory,
    pub path: PathBuf,
    settings: Settings,
    /// The trajectory's frame that is this file's frame 0.
    offset: u64,
    /// It is the annotated video, as the source was not found.
    pub is_annotated: bool,
    /// The first frame tracked.
    pub(super) first_frame: Mat,
}

impl<'a> Footage<'a> {
    /// The source if it can be found, or else the annotated video. `known` is where the source was.
    pub fn find(json: &Path, trajectory: &'a Trajectory, known: Option<&Path>) -> Option<Self> {
        let (video, recorded) = (&trajectory.video, Settings::from_record(&trajectory.settings).ok()?);
        let (named, near) = (Path::new(&video.path), std::path::absolute(json).ok().filter(|_| video.width > 0)?);
        let places = near.ancestors().skip(1).take(4);
        let places = places.flat_map(|folder| [folder.join(named), folder.join(named.file_name().unwrap_or_default())]);
        let open = |path: PathBuf, offset: Option<u64>| {
            let parts = if offset.is_none() { recorded_parts(&path, &recorded) } else { Vec::new() };
            let start = Some(Moment::Frames(trajectory.first_frame() - offset.unwrap_or(0)));
            let settings =
                Settings { parts, channel: recorded.channel.filter(|_| offset.is_none()), ..Settings::default() };
            let source = Source::open(&path, &Settings { start, ..settings.clone() }, &NEVER_STOP).ok()?;
            let is_same = video.fingerprint.is_none() || source.fingerprint() == video.fingerprint;
            let is_it = offset.is_some() || source.info.width as u32 == video.width && is_same;
            let (first_frame, is_annotated) =
                (source.peek().ok().filter(|_| is_it)?.image.try_clone().ok()?, offset.is_some());
            Some(Self { trajectory, path, settings, offset: offset.unwrap_or(0), is_annotated, first_frame })
        };
        let sources = known.into_iter().chain([named]).map(PathBuf::from).chain(places);
        let original = sources.filter(|path| path.is_file() || path.is_dir()).find_map(|path| open(path, None));
        original.or_else(|| open(video_beside(json, trajectory)?, Some(trajectory.first_frame())))
    }

    /// `frames` are the trajectory's, and are quickest in rising order.
    pub fn each_frame(
        &self,
        frames: impl Iterator<Item = u64>,
        mut visit: impl FnMut(&Mat) -> Result<()>,
    ) -> Result<()> {
        let frames: Vec<u64> = frames.map(|frame| frame.saturating_sub(self.offset)).collect();
        let unreadable = |index: u64| format!("frame {index} of {} cannot be read", self.path.display());
        if frames.is_sorted()
            && frames.last().is_some_and(|&last| last * self.first_frame.total() as u64 <= MOST_PASSED_PIXELS)
        {
            let mut source = Source::open(&self.path, &self.settings, &NEVER_STOP)?;
            return frames
                .into_iter()
                .try_for_each(|index| visit(&source.skip_to(index)?.with_context(|| unreadable(index))?.image));
        }
        let mut seeker = Seeker::open(&self.path, &self.settings, &NEVER_STOP)?;
        for index in frames {
            // Unlike `Seeker::frame`, this keeps no frames for going back.
            let mut image = Mat::default();
            seeker.each_frame(index..index + 1, |frame| Ok(frame.image.copy_to(&mut image)?))?;
            ensure!(!image.empty(), unreadable(index));
            visit(&image)?;
        }
        Ok(())
    }
}

pub(super) fn videos_beside(json: &Path) -> impl Iterator<Item = PathBuf> {
    let names = ["mp4", "mov", "m4v", "mkv"].into_iter().map(|extension| crate::files::sibling(json, extension));
    names.filter(|path| path.is_file())
}

/// The annotated video beside a trajectory, unless it shows another result.
pub(super) fn video_beside(json: &Path, trajectory: &Trajectory) -> Option<PathBuf> {
    videos_beside(json).find(|video| crate::output::annotate::shows(video, json, trajectory))
}
