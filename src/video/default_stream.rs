//! OpenCV decodes a file's first video stream, and players its default one. Where they differ, that is copied out.

use super::header::Container;
use super::probe::{self, Answers, Probe};
use super::{child, mp4};
use anyhow::{Result, ensure};
use std::sync::{Arc, Weak};
use tempfile::TempPath;

pub(super) fn copy_of(Probe { path, stop }: Probe) -> Result<Option<Arc<TempPath>>> {
    static COPIES: Answers<Weak<TempPath>> = Answers::new();
    let format = match Container::of(path) {
        Container::Mp4 if mp4::Movie::read(path).is_some_and(|movie| movie.video_tracks().count() > 1) => "mp4",
        Container::Matroska if probe::picture(path).is_some_and(|first| !first.is_default) => "matroska",
        _ => return Ok(None),
    };
    if let Some(copy) = COPIES.get(path).and_then(|copy| copy.upgrade()) {
        return Ok(Some(copy));
    }
    let Some(stream @ 1..) = probe::default_picture(path) else { return Ok(None) };
    let (copy, mut command) = (Arc::new(tempfile::NamedTempFile::new()?.into_temp_path()), child::command("ffmpeg"));
    command.args(child::input(path)).args(["-map", &format!("0:v:{stream}"), "-c", "copy", "-y", "-f", format]);
    command.args(["-movflags", "use_metadata_tags"].iter().filter(|_| format == "mp4")).arg(child::local(&copy));
    let is_copied = child::output(&mut command, stop).is_some_and(|(_, errors)| errors.is_empty());
    ensure!(is_copied, "its default stream cannot be copied out; is there room in the temporary folder?");
    COPIES.set(path, Arc::downgrade(&copy));
    Ok(Some(copy))
}
