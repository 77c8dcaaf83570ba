//! The annotated video, drawn from a finished trajectory so that the two always agree.

use super::{Event, Watch};
use crate::files::Destination;
use crate::output::annotate::{Overlay, Style, stamp};
use crate::settings::{Moment, Settings};
use crate::trajectory::Trajectory;
use crate::video::{Encoder, Playback, Purpose, Source};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

/// The frames that the trajectory covers, on its clock.
fn open<'a>(input: &Path, parts: &[PathBuf], trajectory: &Trajectory, watch: Watch<'a>) -> Result<Source<'a>> {
    let span = Settings {
        start: Some(Moment::Frames(trajectory.first_frame())),
        end: Some(Moment::Frames(trajectory.video.frames.saturating_sub(1))),
        parts: parts.into(),
        ..Settings::from_record(&trajectory.settings)?.for_reading()
    };
    Source::open_for(Purpose::Encoding, input, &span, watch.stop)
}

/// Writes the draft of the video, and gives a warning if it lacks something. After a stop the draft is of no use.
pub(super) fn annotate(
    input: &Path,
    parts: &[PathBuf],
    trajectory: &Trajectory,
    playback_times: &[f64],
    style: &Style,
    destination: &Destination,
    watch: Watch,
) -> Result<Option<String>> {
    let (overlay, mut source) = (Overlay::new(trajectory, style)?, open(input, parts, trajectory, watch)?);
    let first = trajectory.first_frame();
    let times = playback_times.get(first as usize..).unwrap_or_default();
    let cannot_write = || format!("cannot write {}", destination.name().display());
    let playback = Playback { info: &source.info, times, container: source.container() };
    let mut encoder = Encoder::start(destination, &playback).with_context(cannot_write)?;
    (watch.report)(Event::Stage("drawing", Some(times.len() as u64)));
    source.each_frame(|frame| {
        (watch.report)(Event::Frame);
        let shown_at =
            times.get((frame.index - first) as usize).context("the video changed while it was being read")?;
        overlay.draw(&mut frame.image, frame.index, frame.t)?;
        encoder.write(&frame.image, shown_at - times[0]).with_context(cannot_write)
    })?;
    let warning = encoder.warning.take();
    if !watch.is_stopped() {
        encoder.finish().with_context(cannot_write)?;
        stamp(destination.draft_path(), trajectory).with_context(cannot_write)?;
    }
    Ok(warning)
}

/// Draws a stored trajectory again. `insist` allows another copy of the video, such as a sharper one.
pub(crate) fn render(
    input: &Path,
    trajectory: &Trajectory,
    style: &Style,
    out: Destination,
    insist: bool,
    watch: Watch,
) -> Result<Option<String>> {
    let (video, name) = (&trajectory.video, input.display());
    let other = |how: String| format!("the trajectory belongs to another video ({}) than {name}: {how}", video.path);
    let recorded = Settings::from_record(&trajectory.settings)?;
    let parts = super::recorded_parts(input, &recorded);
    crate::files::refuse_to_replace(out.name(), parts.iter().map(PathBuf::as_path))?;
    let whole = Source::open(
        input,
        &Settings { parts: parts.clone(), channel: recorded.channel, ..Settings::default() },
        watch.stop,
    )?;
    let (width, height) = (whole.info.width as u32, whole.info.height as u32);
    // A table of positions does not know its video.
    let is_table = video.width == 0;
    ensure!(
        is_table || (video.width, video.height) == (width, height),
        other(format!("{}x{}, not {width}x{height}", video.width, video.height))
    );
    let is_same = video.fingerprint.is_none() || video.fingerprint == whole.fingerprint();
    ensure!(
        is_same || insist,
        other("their contents differ; add --force if this is a copy of the same footage".into())
    );
    (watch.report)(Event::Stage("looking", None));
    let times = whole.all_times()?;
    if watch.is_stopped() {
        return Ok(None);
    }
    ensure!(times.len() as u64 >= video.frames, other(format!("{} frames, not {}", video.frames, times.len())));
    let warning = annotate(input, &parts, trajectory, &times[..video.frames as usize], style, &out, watch)?;
    if !watch.is_stopped() {
        out.commit()?;
    }
    Ok(warning)
}
