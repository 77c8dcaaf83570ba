//! What a user's path turns out to be: video files or still images.

use super::colour::{Correction, Purpose};
use super::image_file::{is_still, stills_in};
use super::parts::{Parts, cannot_join};
use super::stack::{PixelSize, is_stack};
use super::stills::Stills;
use crate::files::fingerprint;
use crate::series::channels;
use crate::settings::{ASSUMED_FPS, Settings};
use anyhow::{Context, Result, anyhow, bail, ensure};
use opencv::core::Mat;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

pub(crate) struct Frame {
    pub index: u64,
    /// Seconds since frame 0.
    pub t: f64,
    /// 8-bit BGR, upright.
    pub image: Mat,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Info {
    pub width: i32,
    pub height: i32,
    /// The true rate if it was given, or else the file's.
    pub fps: f64,
    /// Nothing states the rate, so times and speeds are guesses.
    pub is_rate_assumed: bool,
    /// A pixel's width and height.
    pub pixel_shape: (u32, u32),
    /// A guess at the number of frames in the file, good for progress only.
    pub expected_frames: Option<u64>,
    /// The mean seconds from frame to frame, if a stack or a phone's tag states them.
    pub stated_interval_s: Option<f64>,
    /// Upright, if a stack states it.
    pub pixel_size: Option<PixelSize>,
}

impl Info {
    pub(super) fn frame_bytes(&self) -> u64 {
        (3 * self.width as u64 * self.height as u64).max(1)
    }
}

pub(super) enum Input<'a> {
    Video(Box<Parts<'a>>),
    Stills(Box<Stills>),
}

impl<'a> Input<'a> {
    /// `path`, followed by the settings' further parts.
    pub fn open(path: &Path, settings: &Settings, stop: &'a AtomicBool) -> Result<Self> {
        let paths: Vec<PathBuf> = [path.into()].into_iter().chain(settings.parts.iter().cloned()).collect();
        let mut stills = stills_of(path)?.map(|files| vec![files]);
        for (before, part) in paths.iter().enumerate().skip(1) {
            join(&mut stills, &paths[..before], part).with_context(|| cannot_join(part))?;
        }
        Ok(match stills {
            Some(parts) => Self::Stills(Box::new(Stills::new(&parts, settings)?)),
            None => {
                let parts = Parts::open(paths, settings.fps, stop)?;
                channels::refuse_others(settings.channel)?;
                parts.settle_levels()?;
                Self::Video(Box::new(parts))
            }
        })
    }

    /// Going by the file alone.
    pub fn info(&self) -> Info {
        let (size, file_fps, pixel_shape, expected_frames) = match self {
            Self::Video(parts) => {
                let capture = &parts.capture;
                (capture.size(), capture.fps(), capture.pixel_shape(), parts.frame_counts.iter().copied().sum())
            }
            Self::Stills(stills) => {
                (stills.size, None, shape_of(stills.stated.pixel_size.as_ref()), Some(stills.len() as u64))
            }
        };
        let pixel_size = if let Self::Stills(stills) = self { stills.stated.pixel_size.clone() } else { None };
        Info {
            width: size.width,
            height: size.height,
            fps: file_fps.unwrap_or(ASSUMED_FPS),
            pixel_shape,
            expected_frames,
            is_rate_assumed: !matches!(self, Self::Video(parts) if parts.capture.states_its_rate()),
            stated_interval_s: None,
            pixel_size,
        }
    }

    /// What its frames need for this purpose. The first part speaks for all.
    pub fn correction(&self, purpose: Purpose, settings: &Settings) -> Result<Correction> {
        match self {
            Self::Video(parts) => Correction::of(parts.capture.file().path, purpose, settings),
            Self::Stills(_) => Ok(Correction::default()),
        }
    }

    /// That of the first file.
    pub fn fingerprint(&self) -> Option<String> {
        match self {
            Self::Video(parts) => fingerprint(&parts.paths[0]).ok(),
            Self::Stills(stills) => fingerprint(stills.first_file()).ok(),
        }
    }
}

fn shape_of(pixel: Option<&PixelSize>) -> (u32, u32) {
    const FINENESS: u32 = 10_000;
    let width = pixel.map_or(FINENESS, |pixel| (f64::from(FINENESS) * pixel.width / pixel.height).round() as u32);
    if width == FINENESS { (1, 1) } else { (width, FINENESS) }
}

fn join(stills: &mut Option<Vec<Vec<PathBuf>>>, earlier: &[PathBuf], part: &Path) -> Result<()> {
    match (stills, stills_of(part)?) {
        (Some(stills), Some(more)) => stills.push(more),
        (None, None) => {}
        _ => bail!("video and still images cannot be parts of one recording"),
    }
    let is_repeated = earlier.iter().any(|other| same_file::is_same_file(other, part).unwrap_or(false));
    ensure!(!is_repeated, "it is given twice");
    Ok(())
}

/// The image files that a path stands for. None if it may be a video.
fn stills_of(path: &Path) -> Result<Option<Vec<PathBuf>>> {
    let metadata = std::fs::metadata(path).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => anyhow!("no such file; check the name (only local files are read)"),
        _ => error.into(),
    })?;
    if metadata.is_dir() {
        let files = stills_in(path)?;
        ensure!(!files.is_empty(), "the folder has no still images; for a folder of videos add --out-dir");
        if let Some(stack) = files.iter().find(|file| files.len() > 1 && is_stack(file)) {
            bail!(
                "{} has several pages; add --out-dir to track each stack, or --join if they are one recording",
                stack.display()
            );
        }
        return Ok(Some(files));
    }
    ensure!(metadata.is_file(), "this is a pipe or a device; save the video to a file first");
    ensure!(metadata.len() > 0, "the file is empty; copy or record it again");
    std::fs::File::open(path)?;
    Ok(is_still(path).then(|| vec![path.into()]))
}
