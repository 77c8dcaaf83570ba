//! The pictures of a TIFF, read one at a time.

use super::imagej::{self, FirstPage};
use crate::files::has_extension;
use crate::video::memory::check_size;
use crate::video::orientation::Orientation;
use anyhow::{Context, Result, bail, ensure};
use opencv::core::{self, DataType, Mat, Vector};
use opencv::prelude::*;
use opencv::{imgcodecs, imgproc};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use tiff::ColorType;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

pub(in crate::video) const EXTENSIONS: &[&str] = &["tif", "tiff", "btf", "tf8", "tf2", "stk"];
/// It has an entry for each plane of a MetaMorph stack.
const METAMORPH_PLANES: Tag = Tag::Unknown(33629);
const MOST_DESCRIPTION_BYTES: u64 = 256 << 20;
/// OpenCV prints each failure, so it is not asked again once it has failed this often and never succeeded.
const MOST_FAILURES: usize = 2;

/// A file whose every offset is moved on, so that the first page's directory serves for a later page.
struct Shifted {
    file: BufReader<File>,
    bytes: u64,
    /// Where a page says that it has a colour table. The decoder refuses those, so it is told that the page is grey.
    palette_mark: Option<u64>,
}

impl Read for Shifted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(mark) = self.palette_mark else { return self.file.read(buffer) };
        let (start, count) = (self.file.stream_position()?, self.file.read(buffer)?);
        let marked = buffer[..count].iter_mut().zip(start..).filter(|(_, at)| (mark..mark + 4).contains(at));
        marked.for_each(|(byte, _)| *byte &= 1);
        Ok(count)
    }
}

impl Seek for Shifted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let to = if let SeekFrom::Start(offset) = to { SeekFrom::Start(offset.saturating_add(self.bytes)) } else { to };
        Ok(self.file.seek(to)?.saturating_sub(self.bytes))
    }
}

enum Storage {
    /// The directory of each page.
    Listed(Vec<usize>),
    /// End to end behind the only directory, as ImageJ stores more than 4 GB.
    Unlisted { count: usize, page_bytes: u64 },
}

pub(in crate::video) struct Pages {
    path: PathBuf,
    reader: Decoder<Shifted>,
    storage: Storage,
    /// Further pages were promised, and cannot be read.
    pub is_cut_short: bool,
    /// None once OpenCV has read a page.
    opencv_failures: Option<usize>,
}

impl Pages {
    /// Looks for no more than `most` pages. None if it is not a TIFF.
    pub fn open(path: &Path, most: usize) -> Option<Self> {
        /// The flags of a reduced copy and of a transparency mask.
        const AUXILIARY: u32 = 0b101;
        let file = has_extension(path, EXTENSIONS).then(|| File::open(path).ok())??;
        let length = file.metadata().ok()?.len();
        let mut reader = Decoder::new(Shifted { file: BufReader::new(file), bytes: 0, palette_mark: None }).ok()?;
        let (mut listed, mut is_cut_short) = (Vec::new(), false);
        for directory in 0.. {
            listed.extend((reader.get_tag_u32(Tag::NewSubfileType).unwrap_or(0) & AUXILIARY == 0).then_some(directory));
            if listed.len() >= most || !reader.more_images() {
                break;
            }
            is_cut_short = reader.next_image().is_err();
            if is_cut_short {
                break;
            }
        }
        let (has_one, storage) = (listed == [0], Storage::Listed(listed));
        let mut pages = Self { path: path.into(), reader, storage, is_cut_short, opencv_failures: Some(0) };
        pages.reader.seek_to_image(0).ok()?;
        if has_one && most > 1 {
            pages.find_unlisted(length);
        }
        Some(pages)
    }

    fn find_unlisted(&mut self, file_bytes: u64) -> Option<()> {
        let [offsets, lengths] =
            [Tag::StripOffsets, Tag::StripByteCounts].map(|tag| self.reader.find_tag_unsigned_vec::<u64>(tag));
        let (offsets, lengths) = (offsets.ok()??, lengths.ok()??);
        let page_bytes = lengths.iter().try_fold(0u64, |sum, &length| sum.checked_add(length))?;
        // A page that was taken out of a stack may keep its description, so the file has to have the room.
        let held = file_bytes.checked_sub(*offsets.first()?)?.checked_div(page_bytes)? as usize;
        (held > 1 && self.reader.get_tag_u32(Tag::Compression).unwrap_or(1) == 1).then_some(())?;
        let planes = self.reader.image_ifd().find_entry(METAMORPH_PLANES).map(|entry| entry.count() as usize);
        let promised =
            planes.or_else(|| imagej::promised_pages(&self.first_page())).filter(|&promised| promised > 1)?;
        (self.storage, self.is_cut_short) =
            (Storage::Unlisted { count: promised.min(held), page_bytes }, held < promised);
        Some(())
    }

    pub fn len(&self) -> usize {
        match &self.storage {
            Storage::Listed(directories) => directories.len(),
            Storage::Unlisted { count, .. } => *count,
        }
    }

    /// Goes to the first entry of a tag in this page's directory, and gives its count. Its value comes next.
    fn go_to_entry(&mut self, tag: Tag) -> Option<u64> {
        const BIG_TIFF: u16 = 43;
        let (reader, entries) = (&mut self.reader, 0..256);
        reader.image_ifd().find_entry(tag)?;
        let start = reader.ifd_pointer()?.0;
        let mut short_at = |at: u64| reader.goto_offset_u64(at).and_then(|()| reader.read_short()).ok();
        let (first, size) = if short_at(2)? == BIG_TIFF { (start + 8, 20) } else { (start + 2, 12) };
        entries.into_iter().find(|entry| short_at(first + size * entry) == Some(tag.to_u16()))?;
        reader.read_short().and_then(|_kind| reader.read_ifd_offset()).ok()
    }

    /// Of the page that was read last, or else of the first. Micro-Manager writes two, and the first is the true one.
    pub(super) fn text(&mut self, tag: Tag) -> Option<String> {
        let (count, mut bytes) = (self.go_to_entry(tag)?.min(MOST_DESCRIPTION_BYTES), Vec::new());
        self.reader.read_ifd_offset().and_then(|offset| self.reader.goto_offset_u64(offset)).ok()?;
        self.reader.inner().take(count).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next()?).into_owned())
    }

    pub(super) fn descriptions(&mut self) -> Option<Vec<String>> {
        let Storage::Listed(directories) = &self.storage else { return None };
        let directories = directories.clone();
        let of = |directory| self.reader.seek_to_image(directory).ok().and_then(|()| self.text(Tag::ImageDescription));
        directories.into_iter().map(of).collect()
    }

    pub(super) fn first_page(&mut self) -> FirstPage {
        let resolution = [Tag::XResolution, Tag::YResolution].map(|tag| match self.reader.find_tag(tag) {
            Ok(Some(Value::Rational(above, below))) => Some(f64::from(above) / f64::from(below)),
            _ => None,
        });
        FirstPage {
            text: self.text(Tag::ImageDescription).unwrap_or_default(),
            pixels: self.reader.dimensions().map_or(0, |(width, height)| u64::from(width) * u64::from(height)),
            samples_per_pixel: self.reader.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1).max(1) as usize,
            resolution,
            is_per_centimetre: self.reader.get_tag_u32(Tag::ResolutionUnit).ok() == Some(3),
        }
    }

    pub(super) fn orientation(&mut self) -> Orientation {
        Orientation::from_tiff(self.reader.get_tag_u32(Tag::Orientation).unwrap_or(1))
    }

    /// Grey or BGR, upright, at the file's depth.
    pub fn read(&mut self, page: usize) -> Result<Mat> {
        let (directory, shift) = match &self.storage {
            Storage::Listed(directories) => (*directories.get(page).context("it has no picture")?, 0),
            Storage::Unlisted { page_bytes, .. } => (0, page as u64 * page_bytes),
        };
        self.reader.inner().palette_mark = None;
        self.reader.seek_to_image(directory)?;
        let has_palette = self.reader.get_tag_u32(Tag::PhotometricInterpretation).ok() == Some(3);
        let palette = self.reader.get_tag_u16_vec(Tag::ColorMap).ok().filter(|own| has_palette && own.len() == 3 * 256);
        if palette.is_some() && self.go_to_entry(Tag::PhotometricInterpretation).is_some() {
            self.reader.inner().palette_mark = Some(self.reader.inner().stream_position()?);
            self.reader.seek_to_image(directory)?;
        }
        let (width, height) = self.reader.dimensions()?;
        let side = |pixels: u32| i32::try_from(pixels).unwrap_or(i32::MAX);
        check_size(side(width), side(height))?;
        let (stored, mut upright) = match self.read_plain(side(height), shift) {
            Ok(stored) => {
                (if let Some(palette) = palette { coloured(&stored, &palette)? } else { stored }, Mat::default())
            }
            Err(_) if shift == 0 && self.suits_opencv() => return self.read_by_opencv(directory),
            Err(error) => bail!("it cannot be decoded ({error})"),
        };
        if self.orientation().is_upright() {
            return Ok(stored);
        }
        self.orientation().apply(&stored, &mut upright)?;
        Ok(upright)
    }

    fn read_plain(&mut self, rows: i32, shift: u64) -> Result<Mat> {
        let (channels, order) = match self.reader.colortype()? {
            ColorType::Gray(8 | 16 | 32 | 64) => (1, None),
            ColorType::RGB(8 | 16 | 32 | 64) => (3, Some(imgproc::COLOR_RGB2BGR)),
            ColorType::RGBA(8 | 16 | 32 | 64) => (4, Some(imgproc::COLOR_RGBA2BGR)),
            other => bail!("its pixels are {other:?}; save it as grey or RGB"),
        };
        let is_planar = channels > 1 && self.reader.get_tag_u32(Tag::PlanarConfiguration).unwrap_or(1) != 1;
        let mut samples = DecodingResult::U8(Vec::new());
        self.reader.inner().bytes = shift;
        let layout = self.reader.read_image_to_buffer(&mut samples);
        self.reader.inner().bytes = 0;
        ensure!(layout?.complete_len <= samples.as_buffer(0).byte_len(), "it is too large");
        let mut image = matrix_of(samples, channels, rows)?;
        if is_planar {
            image = image.reshape(1, channels)?.t()?.to_mat()?.reshape(channels, rows)?.try_clone()?;
        }
        let Some(order) = order else { return Ok(image) };
        if ![core::CV_8U, core::CV_16U].contains(&image.depth()) {
            std::mem::take(&mut image).convert_to_def(&mut image, core::CV_32F)?;
        }
        imgproc::cvt_color_def(&std::mem::take(&mut image), &mut image, order)?;
        Ok(image)
    }

    /// It prints a complaint about whole numbers of over 16 bits.
    fn suits_opencv(&mut self) -> bool {
        const FLOAT: u32 = 3;
        let mut first = |tag| self.reader.find_tag_unsigned_vec::<u32>(tag).ok()??.first().copied();
        let is_known = first(Tag::BitsPerSample) <= Some(16) || first(Tag::SampleFormat) == Some(FLOAT);
        is_known && self.opencv_failures < Some(MOST_FAILURES)
    }

    /// OpenCV knows more kinds of page, but walks through all the earlier ones to reach each. It turns them itself.
    fn read_by_opencv(&mut self, directory: usize) -> Result<Mat> {
        let (mut images, flags) = (Vector::<Mat>::new(), imgcodecs::IMREAD_ANYCOLOR | imgcodecs::IMREAD_ANYDEPTH);
        let _ = imgcodecs::imreadmulti_range(&self.path, &mut images, directory as i32, 1, flags);
        let image = images.get(0).ok().filter(|image| !image.empty());
        self.opencv_failures = self.opencv_failures.filter(|_| image.is_none()).map(|failures| failures + 1);
        image.context("it cannot be decoded")
    }
}

/// The table has all the reds, then the greens and the blues, in 16 bits.
fn coloured(indices: &Mat, palette: &[u16]) -> Result<Mat> {
    let bgr = |&index: &u8| [512, 256, 0].map(|start| (palette[start + usize::from(index)] >> 8) as u8);
    matrix_of(DecodingResult::U8(indices.data_typed()?.iter().flat_map(bgr).collect()), 3, indices.rows())
}

fn matrix_of(samples: DecodingResult, channels: i32, rows: i32) -> Result<Mat> {
    fn matrix<T: DataType>(samples: &[T], channels: i32, rows: i32) -> Result<Mat> {
        let mut image = Mat::default();
        core::copy_to(&Mat::from_slice(samples)?.reshape(channels, rows)?, &mut image, &core::no_array())?;
        Ok(image)
    }
    let widened: Vec<f64> = match samples {
        DecodingResult::U8(samples) => return matrix(&samples, channels, rows),
        DecodingResult::I8(samples) => return matrix(&samples, channels, rows),
        DecodingResult::U16(samples) => return matrix(&samples, channels, rows),
        DecodingResult::I16(samples) => return matrix(&samples, channels, rows),
        DecodingResult::F32(samples) => return matrix(&samples, channels, rows),
        DecodingResult::F16(samples) => samples.into_iter().map(f64::from).collect(),
        DecodingResult::U32(samples) => samples.into_iter().map(f64::from).collect(),
        DecodingResult::I32(samples) => samples.into_iter().map(f64::from).collect(),
        DecodingResult::U64(samples) => samples.into_iter().map(|sample| sample as f64).collect(),
        DecodingResult::I64(samples) => samples.into_iter().map(|sample| sample as f64).collect(),
        DecodingResult::F64(samples) => samples,
    };
    matrix(&widened, channels, rows)
}
