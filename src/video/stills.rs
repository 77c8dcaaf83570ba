//! Folders of stills and stacks, as one sequence of frames.

use super::ffmpeg_log;
use super::image_file::read_still;
use super::levels::{self, Levels, Range};
use super::stack::{Pages, Stack, Stated, is_stack};
use crate::series;
use crate::settings::Settings;
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat, Size};
use opencv::prelude::*;
use std::path::{Path, PathBuf};

/// A file, or one page of it.
#[derive(Clone, Copy)]
struct Still {
    file: usize,
    page: Option<usize>,
}

/// Image files and the pages of stacks, as one sequence.
pub(super) struct Stills {
    /// That of the first one that can be read.
    pub size: Size,
    pub stated: Stated,
    /// The stacks whose last pages are missing.
    pub cut_short: Vec<PathBuf>,
    pub warnings: Vec<String>,
    files: Vec<PathBuf>,
    /// None for a frame that has no picture. The first and the last have one.
    frames: Vec<Option<Still>>,
    /// The stack that was read last, and which file it is.
    open_stack: Option<(usize, Pages)>,
    levels: Levels,
}

impl Stills {
    /// Each part is a list of files. A part of one file may be a stack.
    pub fn new(parts: &[Vec<PathBuf>], settings: &Settings) -> Result<Self> {
        ffmpeg_log::silence();
        let mut all = Self {
            size: Size::default(),
            stated: Stated::default(),
            cut_short: Vec::new(),
            warnings: Vec::new(),
            files: Vec::new(),
            frames: Vec::new(),
            open_stack: None,
            levels: Range::EMPTY.levels(),
        };
        for part in parts {
            let start = all.len();
            let stated = match &part[..] {
                // An earlier part has named it as its sequel.
                [path] if all.files.iter().any(|own| same_file::is_same_file(own, path).unwrap_or(false)) => continue,
                [path] if is_stack(path) => all.add_stack(path, settings)?,
                files => all.add_files(files, settings)?,
            };
            all.stated = if start == 0 { stated } else { std::mem::take(&mut all.stated).followed_by(stated) };
            let first = (start..all.len()).find_map(|index| all.decode(index).ok());
            let size = first.map_or_else(|| all.decode(start), Ok)?.size()?;
            all.size = if start == 0 { size } else { all.size };
            all.check_size(start, size).context("cannot join the parts")?;
        }
        all.warnings.dedup();
        all.learn_levels()?;
        Ok(all)
    }

    fn add_stack(&mut self, path: &Path, settings: &Settings) -> Result<Stated> {
        let (file, stack) = (self.files.len(), Stack::open(path, settings.channel));
        // The caller names the first part.
        let stack = if file == 0 { stack } else { stack.with_context(|| path.display().to_string()) };
        let Stack { pages, files, frames, stated, warning } = stack?;
        self.files.extend(files);
        self.cut_short.extend(pages.is_cut_short.then(|| path.into()));
        self.warnings.extend(warning);
        let still = |(other, page)| Still { file: file + other, page: Some(page) };
        self.frames.extend(frames.into_iter().map(|own| own.map(still)));
        self.open_stack = Some((file, pages));
        Ok(stated)
    }

    fn add_files(&mut self, files: &[PathBuf], settings: &Settings) -> Result<Stated> {
        let (mut files, may_be_mixed) = series::of_channel(files, settings.channel)?;
        let (start, (frames, uneven)) = (self.len(), series::frames_of(&mut files));
        for (path, frame) in files.iter().zip(frames) {
            self.frames.resize(start + frame, None);
            self.frames.push(Some(Still { file: self.files.len(), page: None }));
            self.files.push(path.clone());
        }
        let stated = Stated::of_stills(&files, self.frames[start..].iter().map(Option::is_some));
        let uneven = uneven.filter(|_| settings.times.is_none() && stated.times.is_none());
        self.warnings.extend(may_be_mixed.into_iter().chain(uneven));
        Ok(stated)
    }

    fn learn_levels(&mut self) -> Result<()> {
        let mut range = Range::EMPTY;
        for index in (0..self.len()).step_by(self.len().div_ceil(levels::SAMPLES).max(1)) {
            let Ok(image) = self.decode(self.last_present(index)) else { continue };
            if image.depth() == core::CV_8U {
                break;
            }
            range = range.with(Range::of(&image)?);
        }
        self.levels = range.levels();
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    pub fn is_missing(&self, index: usize) -> bool {
        self.frames[index].is_none()
    }

    /// This frame, or else the last before it that has a picture.
    pub fn last_present(&self, index: usize) -> usize {
        self.frames[..=index].iter().rposition(Option::is_some).unwrap_or(0)
    }

    /// Says how many of these frames have no picture, if any.
    pub fn gaps_warning(&self, frames: std::ops::Range<usize>) -> Option<String> {
        let mut missing = frames.filter(|&index| self.is_missing(index));
        let before = self.name(self.last_present(missing.next()?));
        let count = 1 + missing.count();
        Some(format!(
            "{count} of the numbered stills are missing, the first after {before}; the others keep their frames"
        ))
    }

    pub fn first_file(&self) -> &Path {
        &self.files[0]
    }

    fn name(&self, index: usize) -> String {
        let Some(Still { file, page }) = self.frames[index] else { return format!("frame {index}") };
        let file = self.files[file].display();
        page.map_or_else(|| file.to_string(), |page| format!("page {} of {file}", page + 1))
    }

    fn decode(&mut self, index: usize) -> Result<Mat> {
        let Still { file, page } = self.frames[index].with_context(|| format!("frame {index} has no still"))?;
        let Some(page) = page else { return read_still(&self.files[file]) };
        let open = self.open_stack.take().filter(|(open, _)| *open == file).map(|(_, pages)| pages);
        let pages = open.or_else(|| Pages::open(&self.files[file], usize::MAX)).context("it cannot be read");
        let image = pages.and_then(|pages| self.open_stack.insert((file, pages)).1.read(page));
        image.with_context(|| self.name(index))
    }

    fn check_size(&self, index: usize, size: Size) -> Result<()> {
        let [own, wanted] = [size, self.size].map(|size| format!("{}x{}", size.width, size.height));
        ensure!(own == wanted, "the resolution of {} is {own}, not {wanted}", self.name(index));
        Ok(())
    }

    /// One still, in 8-bit BGR.
    pub fn read(&mut self, index: usize, out: &mut Mat) -> Result<()> {
        let image = self.decode(index)?;
        self.check_size(index, image.size()?)?;
        self.levels.apply(image, out)
    }
}
