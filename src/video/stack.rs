//! The pages of a multi-page TIFF, read one at a time.

use super::check_size;
use crate::files::has_extension;
use anyhow::{Context, Result, bail, ensure};
use opencv::core::{self, DataType, Mat, Vector};
use opencv::prelude::*;
use opencv::{imgcodecs, imgproc};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

type Reader = Decoder<BufReader<File>>;

/// Whether this is a TIFF of several pages. Thumbnails do not count.
pub(crate) fn is_stack(path: &Path) -> bool {
    reader(path).is_some_and(|mut reader| {
        // A page that was taken out of a stack may keep its description.
        let length = std::fs::metadata(path).map_or(0, |metadata| metadata.len());
        let page_bytes = reader.image_buffer_layout().map_or(u64::MAX, |layout| layout.complete_len as u64);
        let has_unlisted_pages = imagej_count(&mut reader, "images") > Some(1) && length / 2 >= page_bytes;
        has_unlisted_pages || pages(&mut reader).take(2).count() == 2
    })
}

fn reader(path: &Path) -> Option<Reader> {
    let file = has_extension(path, &["tif", "tiff"]).then(|| File::open(path).ok())??;
    Decoder::new(BufReader::new(file)).ok()
}

/// The numbers of the directories that hold full pictures, as far as they can be read.
fn pages(reader: &mut Reader) -> impl Iterator<Item = usize> {
    /// The flags of a reduced copy and of a transparency mask.
    const AUXILIARY: u32 = 0b101;
    let kinds = (0..).map_while(|directory| {
        (directory == 0 || reader.next_image().is_ok()).then(|| reader.get_tag_u32(Tag::NewSubfileType).unwrap_or(0))
    });
    kinds.enumerate().filter(|(_, kind)| kind & AUXILIARY == 0).map(|(directory, _)| directory)
}

/// A figure from the description that ImageJ puts on the first page.
fn imagej_count(reader: &mut Reader, key: &str) -> Option<usize> {
    let text = reader.get_tag_ascii_string(Tag::ImageDescription).ok().filter(|text| text.starts_with("ImageJ="))?;
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')?.trim().parse().ok())
}

pub(super) struct Stack {
    path: PathBuf,
    reader: Reader,
    /// The directory of each page.
    pub pages: Vec<usize>,
    /// Further pages were promised, and cannot be read.
    pub is_cut_short: bool,
}

impl Stack {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let [Some(mut reader), Some(mut counter)] = [path, path].map(reader) else { bail!("{name} cannot be read") };
        let [images, channels, slices, frames] =
            ["images", "channels", "slices", "frames"].map(|key| imagej_count(&mut reader, key).unwrap_or(1));
        ensure!(
            [channels, slices, frames].into_iter().filter(|&count| count > 1).count() <= 1,
            "{name} interleaves {channels} channels, {slices} slices and {frames} frames; save one channel of one slice"
        );
        let directories: Vec<usize> = pages(&mut counter).collect();
        let is_cut_short = directories.last().is_some_and(|&last| {
            reader.seek_to_image(last).is_err() || reader.more_images() && reader.next_image().is_err()
        });
        ensure!(
            directories.len() > 1,
            "{name} lists only the first of its {images} pages, as ImageJ does beyond 4 GB or a copy that is cut short; \
             save it as BigTIFF or as single images"
        );
        Ok(Self { path: path.into(), reader, pages: directories, is_cut_short })
    }

    /// Grey or BGR, at the file's depth.
    pub fn read(&mut self, page: usize) -> Result<Mat> {
        let directory = self.pages[page];
        self.reader.seek_to_image(directory)?;
        let (width, height) = self.reader.dimensions()?;
        let side = |pixels: u32| i32::try_from(pixels).unwrap_or(i32::MAX);
        check_size(side(width), side(height))?;
        self.read_plain(side(height)).or_else(|_| self.read_by_opencv(directory))
    }

    fn read_plain(&mut self, rows: i32) -> Result<Mat> {
        let (channels, conversion) = match self.reader.colortype()? {
            ColorType::Gray(8 | 16 | 32) => (1, None),
            ColorType::RGB(8 | 16) => (3, Some(imgproc::COLOR_RGB2BGR)),
            ColorType::RGBA(8 | 16) => (4, Some(imgproc::COLOR_RGBA2BGR)),
            other => bail!("{other:?} is not read here"),
        };
        ensure!(channels == 1 || self.reader.get_tag_u32(Tag::PlanarConfiguration).unwrap_or(1) == 1, "planar");
        let image = match self.reader.read_image()? {
            DecodingResult::U8(samples) => matrix(&samples, channels, rows),
            DecodingResult::U16(samples) => matrix(&samples, channels, rows),
            DecodingResult::I16(samples) => matrix(&samples, channels, rows),
            DecodingResult::F32(samples) => matrix(&samples, channels, rows),
            _ => bail!("this depth is not read here"),
        }?;
        let Some(conversion) = conversion else { return Ok(image) };
        let mut bgr = Mat::default();
        imgproc::cvt_color_def(&image, &mut bgr, conversion)?;
        Ok(bgr)
    }

    /// OpenCV knows more kinds of page, but walks through all the earlier ones to reach each.
    fn read_by_opencv(&self, directory: usize) -> Result<Mat> {
        let (mut images, flags) = (Vector::<Mat>::new(), imgcodecs::IMREAD_ANYCOLOR | imgcodecs::IMREAD_ANYDEPTH);
        let _ = imgcodecs::imreadmulti_range(&self.path, &mut images, directory as i32, 1, flags);
        images.get(0).ok().filter(|image| !image.empty()).context("it cannot be decoded")
    }
}

fn matrix<T: DataType>(samples: &[T], channels: i32, rows: i32) -> Result<Mat> {
    let mut image = Mat::default();
    core::copy_to(&Mat::from_slice(samples)?.reshape(channels, rows)?, &mut image, &core::no_array())?;
    Ok(image)
}
