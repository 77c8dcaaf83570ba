//! A TIFF of several pictures, as the frames of one channel.

mod description;
mod imagej;
mod ome;
mod pages;
mod scan_image;

pub(crate) use description::PixelSize;
pub(super) use pages::{EXTENSIONS, Pages};

use crate::series::channels::{self, Channel};
use anyhow::{Context, Result, ensure};
use description::{Description, Plane};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// ImageJ overlays no more channels than this. Some writers call any third dimension channels, and then there are more.
const MOST_CHANNELS: usize = 7;
/// With fewer pages than one in this many frames, their numbers are not to be believed.
const SPARSEST: usize = 100;

/// Whether this is a TIFF of several pages. Thumbnails do not count.
pub(crate) fn is_stack(path: &Path) -> bool {
    Pages::open(path, 2).is_some_and(|pages| pages.len() > 1)
}

/// The file in which a recording begins, if this stack goes on from another.
pub(crate) fn first_part(path: &Path) -> Option<PathBuf> {
    let own = describe(path, &mut Pages::open(path, 2)?).ok()?;
    own.other_files.get(own.planes.iter().min_by_key(|plane| plane.time)?.file.checked_sub(1)?).cloned()
}

/// What a stack says of time and space.
#[derive(Clone, Default)]
pub(super) struct Stated {
    /// Of each frame, in seconds since the first.
    pub times: Option<Vec<f64>>,
    pub pixel_size: Option<PixelSize>,
}

impl Stated {
    /// Of stills that each say when they were taken. `frames` tells which frames have one.
    pub fn of_stills(files: &[PathBuf], frames: impl Iterator<Item = bool>) -> Self {
        let (mut taken, mut pixel_size) = (HashMap::new(), None);
        // One file of a set speaks for all.
        let time_of = |path: &PathBuf| {
            if !taken.contains_key(path) {
                let own = describe(path, &mut Pages::open(path, 1)?).ok()?;
                let file = |plane: &Plane| plane.file.checked_sub(1).map_or(path, |other| &own.other_files[other]);
                let by_interval = |plane: &Plane| Some(plane.time as f64 * own.interval_s?);
                taken.extend(own.planes.iter().map(|own| (file(own).clone(), own.taken_s.or(by_interval(own)))));
                pixel_size = pixel_size.take().or(own.pixel_size);
            }
            *taken.get(path)?
        };
        let times = files.iter().map(time_of).collect::<Option<_>>().and_then(|times| from_zero(times, frames));
        Self { times, pixel_size }
    }

    /// That of two parts together. A part begins one of its own intervals after the last.
    pub fn followed_by(self, next: Self) -> Self {
        let times = self.times.zip(next.times).and_then(|(mut times, later)| {
            let start = times.last()? + later.get(1).or(times.get(1))?;
            times.extend(later.iter().map(|t| start + t));
            Some(times)
        });
        Self { times, pixel_size: self.pixel_size.filter(|own| Some(own) == next.pixel_size.as_ref()) }
    }
}

pub(super) struct Stack {
    pub pages: Pages,
    /// Its own path first, and then the others of its set.
    pub files: Vec<PathBuf>,
    /// The file and the page of each frame. None where that time point is not stored.
    pub frames: Vec<Option<(usize, usize)>>,
    pub stated: Stated,
    pub warning: Option<String>,
}

impl Stack {
    /// `channel` counts from 1.
    pub fn open(path: &Path, channel: Option<usize>) -> Result<Self> {
        let mut pages = Pages::open(path, usize::MAX).context("it cannot be read as a TIFF")?;
        let Description { mut planes, other_files, channel_names, interval_s, pixel_size, has_true_slices } =
            describe(path, &mut pages)?;
        let (files, promised) = ([vec![path.into()], other_files].concat(), planes.len());
        let is_there: Vec<bool> = files.iter().map(|file| file.is_file()).collect();
        planes.retain(|plane| is_there[plane.file]);
        pages.is_cut_short |= planes.len() < promised;
        let warning = find_time_axis(&mut planes, has_true_slices);
        let numbered =
            |own: usize| Channel { number: own + 1, name: channel_names.get(own).cloned().unwrap_or_default() };
        let all: Vec<Channel> = values(&planes, |plane| plane.channel).into_iter().map(numbered).collect();
        let (slices, times) = (values(&planes, |plane| plane.slice).len(), values(&planes, |plane| plane.time).len());
        ensure!(
            slices == 1,
            "it has {slices} slices{} at each of {times} time points, and kaltrack tracks in one plane; \
             save one slice or a projection, as with Image > Stacks > Z Project in ImageJ",
            if all.len() > 1 { format!(" of {} channels", all.len()) } else { String::new() }
        );
        let chosen = all[channels::choose(&all, channel)?].number - 1;
        planes.retain(|plane| plane.channel == chosen);
        planes.sort_by_key(|plane| plane.time);
        let (first, last) = (planes[0].time, planes[planes.len() - 1].time);
        ensure!((last - first) / SPARSEST < planes.len(), "its description lists time points that it does not hold");
        let mut frames = vec![None; last - first + 1];
        planes.iter().for_each(|plane| frames[plane.time - first] = Some((plane.file, plane.page)));
        let evenly = interval_s.map(|interval| (0..frames.len()).map(|frame| frame as f64 * interval).collect());
        let taken = planes.iter().map(|plane| plane.taken_s).collect::<Option<_>>();
        let times = taken.and_then(|taken| from_zero(taken, frames.iter().map(Option::is_some))).or(evenly);
        let pixel_size = pixel_size.map(|size| if pages.orientation().transposed { size.transposed() } else { size });
        Ok(Self { pages, files, frames, stated: Stated { times, pixel_size }, warning })
    }
}

fn describe(path: &Path, pages: &mut Pages) -> Result<Description> {
    let first = pages.first_page();
    let own = ome::description(path, &first.text, pages.len())?.or_else(|| scan_image::description(&first.text, pages));
    let mut own = own.unwrap_or_else(|| imagej::description(&first, pages.len()));
    // The other files of a set may be of other channels or slices, or the rest of this recording.
    let here: BTreeSet<_> = own.planes.iter().filter(|own| own.file == 0).map(|own| (own.channel, own.slice)).collect();
    own.planes.retain(|plane| here.contains(&(plane.channel, plane.slice)));
    Ok(own)
}

fn values(planes: &[Plane], of: impl Fn(&Plane) -> usize) -> BTreeSet<usize> {
    planes.iter().map(of).collect()
}

/// Programs often call the frames of a plain stack slices or channels. It says so where the file may have meant that.
fn find_time_axis(planes: &mut [Plane], has_true_slices: bool) -> Option<String> {
    let count = |of: fn(&Plane) -> usize| values(planes, of).len();
    let (channels, slices) = (count(|plane| plane.channel), count(|plane| plane.slice));
    let said = |count, what| format!("the stack has one time point, so its {count} {what} were taken for frames");
    if count(|plane| plane.time) > 1 {
        None
    } else if slices > 1 {
        planes.iter_mut().for_each(|plane| plane.time = std::mem::take(&mut plane.slice));
        has_true_slices.then(|| said(slices, "slices"))
    } else if channels > MOST_CHANNELS {
        planes.iter_mut().for_each(|plane| plane.time = std::mem::take(&mut plane.channel));
        Some(said(channels, "channels"))
    } else {
        None
    }
}

/// The times of all the frames, if those of the frames that are there rise.
fn from_zero(taken: Vec<f64>, frames: impl Iterator<Item = bool>) -> Option<Vec<f64>> {
    let times: Vec<f64> = taken.iter().map(|t| t - taken[0]).collect();
    (times.len() > 1 && times.is_sorted_by(|a, b| a < b)).then(|| super::clock::across_gaps(&times, frames))?
}
